//! Frequencies, quantiles, empty statistics, the formats of results, watched rows, and settings that do nothing.

use devs_run::{Mapping, Run, TraceFormat};
use serde_json::{Value as Json, json};

use crate::support::{self, devs_run, execution, observe, on_every_protocol, parse};

/// A folder that holds `model.ron`, and the files that runs of it write.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new(model: &str) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        std::fs::write(folder.path("model.ron"), model).unwrap();
        folder
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn run(&self, flags: &[&str]) -> (i32, String, String) {
        devs_run(&[&[&*self.path("model.ron")], flags].concat())
    }

    fn json(&self, flags: &[&str]) -> Json {
        support::json(&[&[&*self.path("model.ron")], flags].concat())
    }

    /// The file `name`, which the last of `flags` is given.
    fn written(&self, flags: &[&str], name: &str) -> String {
        let (status, _, error) = self.run(&[flags, &[&*self.path(name)]].concat());
        assert_eq!(status, 0, "{error}");
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

fn lines_of_json(text: &str) -> Vec<Json> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn sixty_hertz_ticks_60_times_and_20_of_them_with_200_hertz() {
    for component in ["Source", "Clock"] {
        // A source's job is its time, and a clock falls at the end of each period.
        let ends_period = if component == "Clock" { "a[0] == 0" } else { "true" };
        let port = if component == "Clock" { "Int" } else { "Time" };
        let model = parse(&format!(
            r#"Model(until: 1, top: "T", define: {{
                "Both": Atomic(inputs: {{"a": {port}, "b": {port}}}, statistics: {{"slow": Tally, "together": Tally}},
                    external: "if len(a) > 0 && {ends_period} {{ tally(slow, now); if len(b) > 0 {{ tally(together, now); }} }}"),
                "T": Coupled(components: {{"slow": {component}(frequency: 60), "fast": {component}(frequency: 200), "both": Both}},
                    couplings: ["slow.out -> both.a", "fast.out -> both.b"])}})"#
        ));
        let report = on_every_protocol(|| Run::new(&model)).result.unwrap();
        let counts = ["both.slow", "both.together"].map(|name| report.statistic(name).unwrap().count());
        assert_eq!(counts, [60, 20], "{component}");
    }
}

#[test]
fn quantiles_of_whole_and_of_offset_data_are_right_on_every_protocol() {
    let model = parse(
        r#"Model(top: "A", define: {"A": Process(statistics: {"whole": Tally, "narrow": Tally, "negative": Tally},
            body: "tally(whole, 0); tally(whole, 257);
                   for i in 0..1000 { tally(whole, 3); tally(narrow, 1700000000 + i * 86.4); tally(negative, -1 - i); }")})"#,
    );
    let single = on_every_protocol(|| Run::new(&model)).result.unwrap();
    for report in [single, Run::new(&model).replicate(3).unwrap().pooled.report] {
        let [whole, narrow, negative] = [0, 1, 2].map(|at| &report.statistics[at].1);
        assert_eq!([whole.quantile(0.5), negative.quantile(0.9)], [3.0, -101.0]);
        assert!((narrow.quantile(0.99) - (1.7e9 + 989.0 * 86.4)).abs() <= 0.005 * 999.0 * 86.4);
    }
}

#[test]
fn an_interval_says_how_many_replications_it_rests_on() {
    let folder = Folder::new(
        r#"Model(top: "P", define: {"P": Process(statistics: {"x": Tally}, body: "if random() < 0.05 { tally(x, random()); }")})"#,
    );
    // A replication tallies at most once, so the count is also the number that saw a value.
    let found = folder.json(&["--replications", "100"]);
    let statistic = found["statistics"].as_object().unwrap().values().next().unwrap();
    let seen = statistic["count"].as_u64().unwrap();
    assert!((2..100).contains(&seen) && statistic["replications"] == seen && found["replications"] == 100);
    assert!(folder.run(&["--replications", "100"]).1.contains(&format!("{seen} of 100")));
    assert!(folder.written(&["--replications", "100", "--report"], "page.html").contains(&format!("{seen} of 100")));
    let table = folder.written(&["--replications", "100", "--statistics"], "table.csv");
    let last_column: Vec<_> = table.lines().map(|line| line.rsplit(',').next().unwrap()).collect();
    assert_eq!(last_column, ["replications", &seen.to_string()]);
}

#[test]
fn a_level_is_empty_in_a_run_that_ends_within_its_warm_up() {
    let folder = Folder::new(
        r#"Model(top: "P", define: {"P": Process(statistics: {"x": Accumulate}, body: "accumulate(x, 7); hold(uniform(1, 3));")})"#,
    );
    assert!(folder.written(&["--warm-up", "5", "--statistics"], "table.csv").ends_with(",level,0,,,,,,,,,,,0\n"));
    let summary = folder.run(&["--warm-up", "5"]).1;
    assert!(summary.split_whitespace().rev().take(6).all(|cell| cell == "-"), "{summary}");
    // About half of these replications outlast the warm-up, and only they have a mean.
    let found = folder.json(&["--warm-up", "2", "--replications", "40"]);
    let level = found["statistics"].as_object().unwrap().values().next().unwrap();
    assert!((8..=32).contains(&level["replications"].as_u64().unwrap()));
    assert!((level["mean"].as_f64().unwrap() - 7.0).abs() < 1e-12);
}

const TALKER: &str = r#"Model(top: "P", define: {"P": Process(
    outputs: {"n": Int, "list": List(Int)}, statistics: {"x": Tally},
    body: "hold(0.5); send(n, 3); tally(x, 4); hold(1); send(list, [1, 2]);")})"#;

#[test]
fn outputs_are_written_in_the_format_that_the_extension_names() {
    let folder = Folder::new(TALKER);
    let rows = [json!({"time": 0.5, "port": "n", "value": 3}), json!({"time": 1.5, "port": "list", "value": [1, 2]})];
    for mapping in [&[][..], &["--protocol", "time-warp", "--processors", "2"], &["--protocol", "gasp"]] {
        let written = |name| folder.written(&[mapping, &["--output"]].concat(), name);
        assert_eq!(lines_of_json(&written("o.jsonl")), rows);
        assert_eq!(serde_json::from_str::<Json>(&written("o.JSON")).unwrap(), json!(rows));
        assert_eq!(written("o.tsv"), "time\tport\tvalue\n0.5\tn\t3\n1.5\tlist\t\"[1, 2]\"\n");
        assert_eq!(written("o.txt"), "time,port,value\n0.5,n,3\n1.5,list,\"[1, 2]\"\n");
        let waveform = written("o.vcd");
        assert_eq!(waveform.matches("$var").count(), 2);
        assert!(waveform.split("#500000000\nb").nth(1).unwrap().trim_start_matches('0').starts_with("11 "));
    }
    assert_eq!(folder.written(&["--until", "0.1", "--output"], "none.json"), "[]\n");
}

#[test]
fn statistics_are_written_in_the_format_that_the_extension_names() {
    let folder = Folder::new(TALKER);
    let (written, statistics) = (|name| folder.written(&["--statistics"], name), folder.json(&[])["statistics"].take());
    assert_eq!(serde_json::from_str::<Json>(&written("s.json")).unwrap(), statistics);
    let [line] = &lines_of_json(&written("s.jsonl"))[..] else { panic!("one statistic, one line") };
    assert_eq!(statistics[line["statistic"].as_str().unwrap()]["mean"].as_f64(), Some(4.0));
    assert_eq!(line["mean"].as_f64(), Some(4.0));
    assert_eq!(written("s.tsv"), written("s.csv").replace(',', "\t"));
}

#[test]
fn a_format_that_a_flag_cannot_write_is_refused_before_any_file_is_made() {
    let folder = Folder::new(TALKER);
    for (flag, name) in
        [("--output", "o.xlsx"), ("--output", "o.csv.gz"), ("--statistics", "s.vcd"), ("--report", "r.pdf")]
    {
        let (status, _, error) = folder.run(&[flag, &folder.path(name)]);
        assert!(status == 2 && error.contains("cannot write a ."), "{error}");
        assert!(!std::fs::exists(folder.path(name)).unwrap());
    }
}

#[test]
fn a_row_with_two_indices_is_watched_by_either() {
    let model = parse(
        r#"Model(until: 1, top: "T", define: {"T": Coupled(components: {"cell[i][j] for i in 0..2 for j in 0..2": Source(gap: 1)})})"#,
    );
    for (path, members) in [
        ("cell[1][*]", "[1][0] [1][1]"),
        ("cell[1]", "[1][0] [1][1]"),
        ("cell[*][0].out", "[0][0] [1][0]"),
        ("cell[*][*]", "[0][0] [0][1] [1][0] [1][1]"),
        ("cell[0][1]", "[0][1]"),
    ] {
        let trace = observe(Run::new(&model).watch(path).unwrap(), TraceFormat::Csv).trace;
        let found: Vec<_> = trace.lines().skip(1).map(|line| &line.split(',').nth(1).unwrap()[4..]).collect();
        assert_eq!(found.join(" "), members, "{path}");
    }
    assert!(Run::new(&model).watch("cell[2][*]").is_err());
}

#[test]
fn assigning_a_component_does_not_shrink_the_machine() {
    let model = support::until(support::load("tests/cases/shop.ron", &[]), "5");
    for (fields, processors) in [
        (r#"protocol: "tree", architecture: Hm2a(fan_outs: [2, 4]), assign: {"source": 0}"#, 8),
        (r#"protocol: "window", assign: {"source": 0}"#, 4),
        (r#"protocol: "window", assign: {"source": 5}"#, 6),
        (r#"protocol: "window", architecture: Hep(modules: 1, streams: 2)"#, 2),
    ] {
        let mapping = Mapping::parse("map.ron", &format!("Mapping(emulate: true, {fields})")).unwrap();
        assert_eq!(execution(&model, mapping).processors, processors, "{fields}");
    }
}

#[test]
fn a_setting_that_the_mapping_ignores_gets_a_warning_and_one_that_it_heeds_does_not() {
    let folder = Folder::new(TALKER);
    for (setting, name, heeding) in [
        ("--cancellation lazy", "`cancellation`", "--protocol time-warp"),
        ("--checkpoint-interval 4", "`checkpoint_interval`", "--protocol time-warp"),
        ("--run-ahead 9", "`run_ahead`", "--protocol window"),
        ("--pilot 9", "`pilot`", "--protocol window --placement min-cut"),
        ("--grain component", "`grain`", "--protocol tree"),
        ("--placement random", "a placement", "--processors 2"),
        ("--latency 2", "a cost", "--emulate"),
    ] {
        let warnings = |flags: String| folder.run(&flags.split_whitespace().collect::<Vec<_>>()).2;
        assert!(warnings(setting.into()).contains(&format!("{name} does nothing")), "{setting}");
        assert_eq!(warnings(format!("{setting} {heeding}")), "");
    }
    for file in support::path("specs/mappings").read_dir().unwrap() {
        assert_eq!(Mapping::ignored_settings([&Mapping::load(file.unwrap().path()).unwrap()]), [""; 0]);
    }
}

#[test]
fn a_study_warns_of_a_setting_that_none_of_its_cells_heeds() {
    let folder = Folder::new(TALKER);
    let study = r#"Study(experiments: Experiment(model: "model.ron", mapping: Mapping(cancellation: "lazy"),
        protocols: ["window", "time-warp"], processors: 1, costs: {"latency": [0, 4]}))"#;
    std::fs::write(folder.path("study.ron"), study).unwrap();
    let (status, _, error) = devs_run(&["study", &folder.path("study.ron"), "--out", &folder.path("out")]);
    assert!(status == 0 && error.contains("a cost does nothing") && !error.contains("cancellation"), "{error}");
}

#[test]
fn a_study_and_the_results_follow_the_unit_of_time() {
    let folder = Folder::new(r#"Model(top: "P", define: {"P": Process(body: "loop { hold(30s); }")})"#);
    let flags = ["--unit", "min", "--origin", "2026-03-02 08:00", "--until", "1h"];
    assert!(folder.run(&flags).1.contains("until time 60 min, as asked. Time 0 is 2026-03-02 08:00:00."));
    let found = folder.json(&flags);
    assert_eq!([&found["unit"], &found["origin"]], ["min", "2026-03-02 08:00:00"]);

    let (status, _, error) =
        devs_run(&[&["study", &folder.path("model.ron"), "--out", &folder.path("a")], &flags[..]].concat());
    assert_eq!((status, &*error), (0, ""));
    let study =
        r#"Study(experiments: Experiment(model: "model.ron", unit: Minutes, until: "1h", protocols: "event-list"))"#;
    std::fs::write(folder.path("study.ron"), study).unwrap();
    assert_eq!(devs_run(&["study", &folder.path("study.ron"), "--out", &folder.path("b")]).0, 0);
    let table = std::fs::read_to_string(folder.path("b/results.csv")).unwrap();
    let [header, row] = [0, 1].map(|line| table.lines().nth(line).unwrap().split(','));
    let calls = header.zip(row).find(|(column, _)| *column == "model_calls").unwrap().1;
    assert_eq!(calls, found["run"]["model_calls"].to_string());
}
