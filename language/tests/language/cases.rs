//! The worked cases, the shipped models, and the examples in the manual.

use std::fs;
use std::path::Path;

use devs_language::Loader;

use crate::support::*;

fn shipped(path: &str) -> Twins {
    Twins::load(Loader::new(), |loader| loader.load(in_repository(path))).unwrap()
}

fn rows(model: &Path, extension: &str) -> Vec<String> {
    let text = fs::read_to_string(model.with_extension(extension)).unwrap_or_default();
    text.lines().skip(1).map(str::to_owned).collect()
}

#[test]
fn every_worked_case_gives_its_outputs_and_emits_as_many_values_as_its_trace_has() {
    let files =
        ["tests/cases", "tests/cases/tangles"].into_iter().flat_map(|dir| fs::read_dir(in_repository(dir)).unwrap());
    let mut count = 0;
    for path in files.map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|it| it == "ron") && path.with_extension("trace.csv").exists() {
            let (found, report) =
                try_run(&shipped(path.to_str().unwrap()), &rows(&path, "input.csv").join("\n")).unwrap();
            assert_eq!(found, rows(&path, "output.csv"), "{}", path.display());
            assert_eq!(report.outputs, rows(&path, "trace.csv").len() as u64, "{}", path.display());
            count += 1;
        }
    }
    assert_eq!(count, 22);
}

#[test]
fn the_bank_agrees_with_erlang_c() {
    let report = try_run(&shipped("tests/cases/bank.ron"), "").unwrap().1;
    let mean = |name| report.statistic(name).unwrap().mean();
    assert!((mean("exit.time_in_system") - 4.444).abs() < 0.25);
    assert!((mean("teller[0].busy") + mean("teller[1].busy") - 1.6).abs() < 0.03);
}

#[test]
fn the_processor_takes_every_other_job_until_the_transducer_stops_the_generator() {
    // Jobs come at 2, 4, .. 100 and take 3, so those of 2, 6, .. 98 are done, and 24 of them by 100.
    let (found, report) = try_run(&shipped("specs/gpt.ron"), "").unwrap();
    assert_eq!(found[..2], ["5,done,Job(id: 1, made: 2)", "9,done,Job(id: 3, made: 6)"]);
    assert_eq!(found[24..], ["100,throughput,0.24", "101,done,Job(id: 49, made: 98)"]);
    assert_eq!(report.statistic("transducer.turnaround").unwrap().mean(), 3.0);
}

#[test]
fn four_nand_gates_settle_to_exclusive_or() {
    let found = outputs(&shipped("specs/xor.ron"), "");
    let level_at = |time: u32| {
        let last = found.iter().rfind(|row| row.split(',').next().unwrap().parse::<u32>().unwrap() <= time);
        last.unwrap().chars().last().unwrap()
    };
    assert_eq!([99, 199, 299, 399].map(level_at), ['0', '1', '0', '1']);
}

#[test]
fn the_latch_is_reset_in_two_delays_and_set_in_one() {
    assert_eq!(outputs(&shipped("specs/latch.ron"), ""), ["10,z,1", "220,z,0", "410,z,1"]);
}

#[test]
fn devstone_makes_the_published_numbers_of_transitions() {
    let atomics = r#"
        "Stone": Atomic(params: {"work": Int(0)}, inputs: {"in": Int}, outputs: {"out": Int}, state: {"active": Bool},
            ta: "if active { 0 } else { inf }", output: "send(out, 0);", internal: "active = false;", external: "active = true;"),
        "Seeder": Atomic(outputs: {"out": Int}, state: {"sigma": Time}, ta: "sigma", output: "send(out, 0);", internal: "sigma = inf;"),
    "#;
    for row in rows(&in_repository("tests/cases/devstone-counts"), "csv") {
        let cells: Vec<&str> = row.split(',').collect();
        let text =
            fs::read_to_string(in_repository(&format!("specs/devstone/{}.ron", cells[0].to_lowercase()))).unwrap();
        let text = text.replace("define: {", &format!("define: {{{atomics}"));
        let model = Twins::load(Loader::new().set("width", cells[1]).set("depth", cells[2]), |loader| {
            loader.load_str("devstone.ron", &text)
        })
        .unwrap();
        let made = try_run(&model, "").unwrap().1.transitions;
        let counts =
            [model.component_count() as u64 - 1, made.internal + made.confluent - 1, made.external + made.confluent];
        assert_eq!(counts.map(|count| count.to_string()), [cells[3], cells[7], cells[8]], "{row}");
    }
}

#[test]
fn the_examples_in_the_manual_run() {
    for (page, language) in [("docs/model-files.md", "ron"), ("docs/netlists.md", "bench")] {
        let text = fs::read_to_string(in_repository(page)).unwrap().replace("\r\n", "\n");
        let fence = format!("```{language}\n");
        assert!(text.contains(&fence), "{page} has no example");
        for example in text.split(&fence).skip(1) {
            let example = example.split("```").next().unwrap();
            outputs(&standard().load_str(&format!("example.{language}"), example).unwrap(), "");
        }
    }
}
