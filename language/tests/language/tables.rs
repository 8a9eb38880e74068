//! Input tables as programs and spreadsheets write them.

use devs_core::Limits;
use devs_formats::{LoadError, parse_inputs};

use crate::support::*;

fn read(table: &str) -> Result<Vec<String>, LoadError> {
    let model = load(
        r#""Top": Atomic(inputs: {"n": Int, "x": Real, "b": Bool, "t": Time, "s": Text, "l": List(Int), "any": Any})"#,
    );
    let rows = parse_inputs("in.csv", table, &model, &Limits::default())?;
    Ok(rows
        .iter()
        .map(|row| format!("{} {} {}", row.time, model.structure.top().inputs.name(row.port), row.value))
        .collect())
}

#[test]
fn every_dialect_gives_the_clean_files_rows() {
    for table in [
        "time,port,value\n0.5,n,2\n0.5,x,1.25\n1500,n,-3\n",
        "\u{feff}time,port,value\r\n0.5,n,2\r\n0.5,x,1.25\r\n1500,n,-3",
        "sep=;\ntime;port;value\n0,5;n;2\n0,5;x;1,25\n1,5E+3;n;-3,0\n",
        "time\tport\tvalue\n0,5\tn\t2\n0,5\tx\t1,25\n1500\tn\t-3\n",
        "\"time\",\"port\",\"value\"\n\"0,5\",\"n\",\"2\"\n\"0,5\",x,\"1,25\"\n1500,n,-3\n",
        "Stimulus \"A, run 2\n\n Value , TIME,Port,note,\n2, 5e-1 ,n,first,\n,,,,\n\n1.25,.5, x ,,\n-3,1500,n\n",
        "time,port,value\n1500,n,-3\n0.5,n,+2\ntime,port,value\n0.5,x,125e-2\n",
    ] {
        assert_eq!(read(table).unwrap(), ["0.5 n 2", "0.5 x 1.25", "1500 n -3"], "{table}");
    }
}

#[test]
fn values_are_read_by_the_type_of_their_port() {
    let table = "time,port,value\n0,b,TRUE\n0,b,0\n0,t,12345678901.123456789\n0,n,9007199254740993.0\n0,s,007\n0,s,'=1\n\
                 0,l,\"[1, 2]\"\n0,any,2.5\n0,any,hello there";
    let expected = [
        "b true",
        "b false",
        "t 12345678901.123456789",
        "n 9007199254740993",
        "s 007",
        "s =1",
        "l [1, 2]",
        "any 2.5",
        "any hello there",
    ];
    assert_eq!(read(table).unwrap(), expected.map(|row| format!("0 {row}")));
}

#[test]
fn spaces_around_text_count_only_inside_quotes() {
    assert_eq!(read("time, port, value\n0, s, a b \n0,s,\" a \"").unwrap(), ["0 s a b", "0 s  a "]);
}

#[test]
fn a_late_time_inside_a_record_stays_exact() {
    let row = "0,any,Job(due: 12345678901.123456789)";
    assert_eq!(read(&format!("time,port,value\n{row}")).unwrap(), [row.replace(',', " ")]);
}

#[test]
fn a_number_that_may_hold_thousands_is_read_only_where_the_file_shows_its_decimal_mark() {
    assert_eq!(read("time,port,value\n1.250,n,1").unwrap(), ["1.25 n 1"]);
    assert_eq!(read("time;port;value\n1,250;n;1").unwrap(), ["1.25 n 1"]);
    assert_eq!(read("time;port;value\n1.250;x;0.5").unwrap(), ["1.25 x 0.5"]);
    for table in ["time,port,value\n\"1,250\",n,1", "time;port;value\n1.250;n;1", "time;port;value\n1,250;x;0.5"] {
        assert_says(read(table).unwrap_err(), "is ambiguous");
    }
}

#[test]
fn a_bad_row_is_refused_with_its_line() {
    for (row, message) in [
        ("-1,n,1", "cannot be negative"),
        ("inf,n,1", "finite time"),
        ("#N/A,n,1", "time `#N/A`"),
        ("soon,n,1", "time `soon`"),
        ("1,anny,1", "did you mean `any`?"),
        ("1,n,1.5", "expected Int, found `1.5`"),
        ("1,b,2", "expected Bool"),
        ("1,n,", "the value is missing"),
        ("1,n", "no `value`"),
        ("1,x,1,5", "more cells than the header"),
        ("1,s,\"open\n2,n,1", "never closed"),
    ] {
        let error = read(&format!("time,port,value\n0,n,0\n\n{row}\n")).unwrap_err();
        assert_says(&error, message);
        assert_says(&error, "in.csv:4:1");
    }
    assert_says(read("0,n,1").unwrap_err(), "no line names the columns");
}
