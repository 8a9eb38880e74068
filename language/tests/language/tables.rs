//! Input tables as programs and spreadsheets write them.

use devs_core::model::InputRow;
use devs_core::{Limits, Model, Time};
use devs_formats::{InputTable, LoadError, parse_inputs, parse_origin};
use devs_language::Loader;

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
fn separators_of_thousands_are_read_where_they_can_be_nothing_else() {
    for table in [
        "time,port,value\n\"1,500.25\",n,\"-1,200\"",
        "time;port;value\n1.500,25;n;\u{2212}1.200",
        "time;port;value\n1\u{a0}500,25;n;-1 200",
        "time;port;value\n1'500.25;n;-1'200",
    ] {
        assert_eq!(read(table).unwrap(), ["1500.25 n -1200"], "{table}");
    }
    assert_eq!(read("time;port;value\n0;n;1.234.567\n0;any;1 234").unwrap(), ["0 n 1234567", "0 any 1 234"]);
    assert_says(read("time;port;value\n1,500.25;x;1,200\n0,5;n;1").unwrap_err(), "is ambiguous");
    for cell in ["12,34.5", "1 2", "1.234.56", "1,234.5.6"] {
        assert_says(read(&format!("time;port;value\n0;x;{cell}")).unwrap_err(), "expected Real");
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

/// A model in `unit` that starts at `origin`, if they are not empty.
fn clinic(unit: &str, origin: &str) -> Model {
    let mut model = Model::clone(&load(
        r#""Top": Atomic(inputs: {"n": Int, "walk_in": Real, "t": Time, "job": Job, "p": Phase, "row[i] for i in 0..2": Int})"#,
    ));
    (model.settings.unit, model.settings.origin) = (unit.parse().ok(), parse_origin(origin).ok());
    model
}

fn in_minutes() -> Model {
    clinic("min", "2026-03-02 08:00")
}

/// The rows, and the warnings as one text.
fn table(model: &Model, text: &str) -> Result<(Vec<String>, String), LoadError> {
    let InputTable { rows, warnings } = InputTable::parse("in.csv", text, model, &Limits::default())?;
    let show = |row: &InputRow| format!("{} {} {}", row.time, model.structure.top().inputs.name(row.port), row.value);
    Ok((rows.iter().map(show).collect(), warnings.join("\n")))
}

/// The times of a table that has these cells for its times, and that gets no warning.
#[track_caller]
fn times(model: &Model, cells: &[&str]) -> Result<Vec<String>, LoadError> {
    let rows: String = cells.iter().map(|cell| format!("\"{cell}\",1\n")).collect();
    let (rows, warnings) = table(model, &format!("time,n\n{rows}"))?;
    assert_eq!(warnings, "");
    Ok(rows.iter().map(|row| row.replace(" n 1", "")).collect())
}

#[test]
fn every_spelling_of_a_date_gives_the_minutes_since_the_origin() {
    // 13 March at 14:15:30 is 11 days, 6 hours and 15.5 minutes after the origin.
    for cell in [
        "2026-03-13 14:15:30",
        "2026-03-13T14:15:30.000000Z",
        "2026-03-13 14:15:30+00",
        "2026-03-13 14:15:30 UTC",
        "2026/3/13 2:15:30 PM",
        "2026-03-13-14.15.30.000000",
        "20260313T141530Z",
        "20260313141530",
        "13/03/2026 14:15:30",
        "3/13/26, 2:15:30\u{202f}pm",
        "13.03.2026 14:15:30,0",
        "13. 3. 2026 14.15.30",
        "13-MAR-26 02.15.30.000000 PM",
        "13/Mar/2026:14:15:30 +0000",
        "Friday, March 13th, 2026 at 2:15:30 p.m.",
        "Fri, 13 Mar 2026 14:15:30 GMT",
        "Fri Mar 13 14:15:30 UTC 2026",
        "Fri Mar 13 2026 14:15:30 GMT+0000 (Coordinated Universal Time)",
        "2026年3月13日 14:15:30",
        "1773411330",
        "1773411330000",
        "1773411330000000000",
        "278:15:30",
        "16215.5",
        "972930 s",
    ] {
        assert_eq!(times(&in_minutes(), &[cell]).unwrap(), ["16215.5"], "{cell}");
    }
    let cells = ["8:00 AM", "08:00:00.06", "12:00 PM", "2026-03-03", "3/3/2026 12:30 AM", "2028-03-01 08:00"];
    assert_eq!(times(&in_minutes(), &cells).unwrap(), ["0", "0.001", "240", "960", "990", "1051200"]);
}

#[test]
fn offsets_are_taken_against_the_origins() {
    let berlin = clinic("h", "2026-03-28T12:00+01:00");
    let cells = ["2026-03-28 13:00", "2026-03-28T13:00Z", "2026-03-28 09:30-04:30", "2026-03-29T12:00+02:00"];
    assert_eq!(times(&berlin, &cells).unwrap(), ["1", "2", "3", "23"]);
    assert_says(table(&in_minutes(), "time,n\n2026-03-02T10:00+01:00,1").unwrap().1, "taken to be in UTC");
}

#[test]
fn day_and_month_are_read_only_in_the_order_that_their_column_shows() {
    let days = clinic("d", "2026-03-01");
    assert_eq!(times(&days, &["04/03/2026", "13/03/2026"]).unwrap(), ["3", "12"]);
    assert_eq!(times(&days, &["04/03/2026", "03/13/2026"]).unwrap(), ["12", "33"]);
    assert_eq!(times(&days, &["04.03.2026", "04/04/2026"]).unwrap(), ["3", "34"]);
    assert_says(times(&days, &["04/03/2026", "05/03/2026"]).unwrap_err(), "could be swapped");
    assert_says(times(&days, &["13/03/2026", "03/14/2026"]).unwrap_err(), "some the month");
}

#[test]
fn a_time_that_cannot_be_placed_is_refused() {
    for (model, cell, message) in [
        (in_minutes(), "2026-02-30 08:00", "no such date"),
        (in_minutes(), "07:59", "before the origin, which is 2026-03-02 08:00:00"),
        (in_minutes(), "2026-03-02 08:61", "not a number, a duration"),
        (in_minutes(), "2026-03-02 13:00 PM", "not a number, a duration"),
        (in_minutes(), "2026-03-02 09:00 CET", "not a number, a duration"),
        (in_minutes(), "26-03-27 08:00", "day and year could be swapped"),
        (in_minutes(), "46083.5", "day numbers"),
        (clinic("ns", "2026-03-02"), "2026-03-03", "larger `unit`"),
        (clinic("min", ""), "08:15", "needs an origin"),
        (clinic("", "2026-03-02"), "08:15", "needs a unit"),
        (clinic("", ""), "15min", "needs a unit"),
        (clinic("", ""), "1773411330000", "if it is Unix time"),
    ] {
        let error = times(&model, &[cell]).unwrap_err();
        assert_says(&error, message);
        assert_says(&error, "in.csv:2:1");
    }
}

#[test]
fn a_large_number_of_a_short_unit_is_not_unix_time() {
    let link = clinic("ns", "2026-03-02 08:00");
    assert_eq!(times(&link, &["0", "1772438401"]).unwrap(), ["0", "1772438401"]);
    assert_eq!(times(&link, &["1772438400.000000002", "1772438401"]).unwrap(), ["2", "1000000000"]);
}

#[test]
fn a_wide_table_gives_the_rows_of_the_long_one() {
    let expected = (["5 n 1", "5 walk_in 2.5", "1450 row[1] 3"].map(String::from).to_vec(), String::new());
    for text in [
        "time,port,value\n5,n,1\n5,walk_in,2.5\n1450,row[1],3",
        "Logged,Port,Value\n08:05,n,1\n08:05,walk_in,2.5\n2026-03-03 08:10,row[1],3",
        "walk_in,row[1],n,time\n2.5,,1,5\n,3,,1450",
        "time,n,walk_in,row[1]\n5,1,2.5\n1450,,NA,3",
        "Walk in, n\n\nN;Walk-in (kg);Row 1;Time (s)\n1;2,5;;300\n;;3;87000",
        ",Date,Clock,n,\"walk\nin\",row[1]\n0,2.3.2026,8:05,1,2.5,\n1,3.3.2026,8:10,,,3",
    ] {
        assert_eq!(table(&in_minutes(), text).unwrap(), expected, "{text}");
    }
}

#[test]
fn a_header_that_leaves_a_doubt_is_refused_or_warned_of() {
    assert_says(table(&in_minutes(), "time,n,N\n1,1,1").unwrap_err(), "names the input `n` twice");
    assert_says(table(&in_minutes(), "Came,Left,n\n08:05,08:10,1").unwrap_err(), "could be `Came` or `Left`");
    for (text, warning) in [
        ("time,n,wolk_in\n1,1,1", "`wolk_in` is ignored, since Top has no such input; did you mean `walk_in`?"),
        ("time,n\n", "no rows"),
        ("id,n\n1,1", "`id` is taken for the time"),
        ("time,n\n23:50,1\n08:10,1", "add a column `date`"),
        ("time,n\n1ns,1", "`1ns` is rounded to 0"),
    ] {
        assert_says(table(&in_minutes(), text).unwrap().1, warning);
    }
}

#[test]
fn rows_that_the_run_ignores_or_waits_long_for_are_warned_of() {
    let (mut model, unix) = (clinic("", ""), "time,n\n1700000000,1\n1700000020,1");
    assert_says(table(&model, unix).unwrap().1, "the first row is at time 1700000000");
    model.settings.until = Some(Time::units(3600));
    for words in ["every row is ignored", "origin"] {
        assert_says(table(&model, unix).unwrap().1, words);
    }
    assert_says(table(&model, "time,n\n3600,1\n3601,1").unwrap().1, "1 of 2 rows is ignored");
    let (rows, warning) = table(&clinic("", "1700000000"), unix).unwrap();
    assert_eq!(rows, ["0 n 1", "20 n 1"]);
    assert_says(warning, "taken to count seconds");
    assert_eq!(times(&model, &["0", "3600"]).unwrap(), ["0", "3600"]);
}

#[test]
fn a_record_takes_its_defaults_and_is_checked_in_its_row() {
    let model = load(r#""Top": Coupled(inputs: {"in": Job}, outputs: {"out": Job}, couplings: ["in -> out"])"#);
    let row = "1,in,\"Job(phase: Busy, due: 2)\"";
    assert_eq!(outputs(&model, row), ["1,out,Job(id: 7, due: 2, phase: Busy, route: [])"]);
    for (row, message) in [
        ("job,Job(dur: 2)", "did you mean `due`?"),
        ("job,\"Job(id: 1, id: 2)\"", "given twice"),
        ("job,Job(route: [0.5])", "expected Int"),
        ("job,Busy", "expected Job"),
        ("p,Bussy", "did you mean `Busy`?"),
    ] {
        assert_says(table(&in_minutes(), &format!("time,port,value\n0,{row}")).unwrap_err(), message);
    }
}

/// The table `text` as `Data` with rows of type `row`, and the model's warnings.
fn data(row: &str, text: &str) -> Result<(String, String), LoadError> {
    let folder = tempfile::tempdir().unwrap();
    let model = format!(
        r#"Model(unit: Minutes, origin: "2026-03-02 08:00", top: "Top", define: {{
            "Triage": Enum(variants: [Routine, VeryUrgent]),
            "Visit": Record(fields: {{"arrived": Time, "service_time": Real, "triage": Triage(Routine)}}),
            "table": Data(file: "table.csv", row: {row}),
            "Top": Atomic(outputs: {{"out": Any}}, start: "post(out, table, 0);"),
        }})"#
    );
    std::fs::write(folder.path().join("table.csv"), text).unwrap();
    std::fs::write(folder.path().join("model.ron"), model).unwrap();
    let model = Loader::new().load(folder.path().join("model.ron"))?;
    Ok((outputs(&model, "")[0]["0,out,".len()..].to_owned(), model.warnings.join("\n")))
}

#[test]
fn a_data_table_is_read_as_it_was_exported() {
    let expected = "[Visit(arrived: 15845, service_time: 12.5, triage: VeryUrgent), \
                    Visit(arrived: 10, service_time: 20, triage: Routine)]";
    for text in [
        "arrived,service_time,triage\n15845,12.5,VeryUrgent\n10,20,Routine",
        "Arrived\r\n\r\nNr;Triage;Service Time (min);ARRIVED\r\n1;very urgent;12,5;13/03/26 08:05\r\n2;;20;02/03/26 08:10",
        "Date\tArrived\tServiceTime\tTriage\n3/13/2026\t8:05 AM\t0:12:30\tVERY_URGENT\n3/2/2026\t8:10 AM\t1200s\tNULL",
    ] {
        assert_eq!(data("Visit", text).unwrap(), (expected.into(), String::new()), "{text}");
    }
}

#[test]
fn what_a_data_table_lacks_is_named() {
    for (text, message) in [
        ("1,2", "no line names the columns of Visit"),
        ("arrived,servce time\n1,2", "did you mean `servce time`?"),
        (
            "arrived,service_time,Arrived (s),ARRIVED,Service Time\n1,2,3,4,5\n1,NaN",
            "column `service_time`: the value is missing",
        ),
        ("Arrived,ARRIVED,service_time\n1,2,3", "twice"),
        ("arrived,service_time\n1,12:30", "minutes and seconds"),
    ] {
        assert_says(data("Visit", text).unwrap_err(), message);
    }
    assert_says(data("Visit", "arrived,service_time,priority\n1,2,3").unwrap().1, "`triage` has no column");
    assert_says(data("Visit", "name,arrived,service_time\nAnn,1,2\nTotal,1,2").unwrap().1, "if it holds totals");
    assert_eq!(data("Visit", "arrived,service_time\n1,2").unwrap().1, "");
}

#[test]
fn a_table_without_a_header_is_a_grid() {
    for text in ["1,2.5\n3,4", "sep=;\n1;2,5;\n\n3;4;", "1\t2,5\n3\t4\n", " 1  2.5\n 3  4\n", "\"1\",\"2,5\"\n3,4"] {
        assert_eq!(data("List(Real)", text).unwrap(), ("[[1, 2.5], [3, 4]]".into(), String::new()), "{text}");
    }
    assert_says(data("List(Real)", "a,b\n1,2").unwrap_err(), "has no title or header");
    assert_says(data("List(Real)", "1,2,3\n1,,3").unwrap_err(), "column 2: the value is missing");
    assert_eq!(data("List(Real)", "1\n2,3").unwrap().0, "[[1], [2, 3]]");
    assert_says(data("List(Int)", "1,2\n3").unwrap().1, "this row's length is 1");
}
