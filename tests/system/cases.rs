//! The worked cases and DEVStone's counts, whose expected values come from other implementations.

use devs_run::{Mapping, Protocol, Run};

use crate::support::{load, on_every_protocol, path};

#[test]
fn every_case_gives_its_trace_and_output_on_every_protocol() {
    let files = ["tests/cases", "tests/cases/tangles"].into_iter().flat_map(|folder| path(folder).read_dir().unwrap());
    let stems = files.filter_map(|file| Some(file.unwrap().path().to_str()?.strip_suffix(".trace.csv")?.to_string()));
    let stems: Vec<String> = stems.collect();
    assert_eq!(stems.len(), 22);
    for stem in stems {
        let (model, input) = (load(&format!("{stem}.ron"), &[]), path(&format!("{stem}.input.csv")));
        let seen = on_every_protocol(|| {
            if input.exists() { Run::new(&model).input_file(&input).unwrap() } else { Run::new(&model) }
        });
        let stored = |kind| std::fs::read_to_string(format!("{stem}.{kind}.csv")).unwrap().replace("\r\n", "\n");
        assert_eq!(seen.trace, stored("trace"), "{stem}");
        assert_eq!(seen.outputs, stored("output"), "{stem}");
    }
}

#[test]
fn devstone_has_the_counts_that_cadmium_gave() {
    let table = std::fs::read_to_string(path("tests/cases/devstone-counts.csv")).unwrap();
    assert_eq!(table.lines().skip(1).count(), 16);
    for row in table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let model =
            load(&format!("specs/devstone/{}.ron", row[0].to_lowercase()), &[("width", row[1]), ("depth", row[2])]);
        for protocol in [Protocol::EventList, Protocol::Tree] {
            let report = Run::new(&model).mapping(Mapping::new().protocol(protocol)).execute().unwrap().report;
            let kinds = report.transitions;
            // The seeder is one more component, with one internal transition.
            let found =
                [report.components as u64 - 1, kinds.internal + kinds.confluent - 1, kinds.external + kinds.confluent];
            assert_eq!(found.map(|count| count.to_string()), [row[3], row[7], row[8]], "{row:?}");
        }
    }
}
