//! Watched traces, waveforms, diagrams and reports.

use std::collections::BTreeMap;
use std::fs;

use devs_pictures::{Axis, Diagram, Histogram, LineChart, Page, Scope, Series, StackedBars};
use devs_run::TraceFormat;
use devs_run::prelude::*;

use crate::support::{devs_run, every_protocol, load, observe, parse};

/// `in` reaches `out` twice: straight through `box`, and 0.1 later through the echo that `aim` picks.
const BOXED: &str = r#"Model(top: "Top", define: {
    "Echo": Atomic(inputs: {"job": Int}, outputs: {"job": Int}, external: "for n in job { post(job, n, 0.1); }"),
    "Aim": Atomic(inputs: {"in": Int}, outputs: {"out": Int}, external: "for n in in { post_to(out, n, 10 * n, 0); }"),
    "Box": Coupled(inputs: {"in": Int}, outputs: {"out": Int},
        components: {"aim": Aim, "echo[i] for i in 0..2": Echo},
        couplings: ["in -> aim.in, out", "aim.out -> echo[*].job", "echo[i].job -> out for i in 0..2"]),
    "Top": Coupled(inputs: {"in": Int}, outputs: {"out": Int}, components: {"box": Box},
        couplings: ["in -> box.in", "box.out -> out"]),
})"#;

fn fed<'a>(model: &'a Model, paths: &[&str]) -> Run<'a> {
    let run = Run::new(model).input(Time::units(2), "in", 1).unwrap();
    paths.iter().fold(run, |run, path| run.watch(path).unwrap())
}

fn watched(paths: &[&str]) -> Vec<String> {
    observe(fed(&parse(BOXED), paths), TraceFormat::Csv).trace.lines().skip(1).map(String::from).collect()
}

#[test]
fn a_watched_coupled_model_shows_its_ports_and_its_components() {
    let expected = ["2,box,in,1", "2,box,out,1", "2,box.aim,out,10", "2.1,box.echo[1],job,10", "2.1,box,out,10"];
    assert_eq!(watched(&["box"]), expected);
    assert_eq!(watched(&["box", "box.aim", "box.out"]), expected);
}

#[test]
fn watched_ports_show_the_values_that_pass_them() {
    assert_eq!(watched(&["in", "out"]), ["2,,in,1", "2,,out,1", "2.1,,out,10"]);
    assert_eq!(watched(&["box.echo[*].job:in"]), ["2,box.echo[1],job:in,10"]);
    assert_eq!(watched(&["box.echo"]), ["2.1,box.echo[1],job,10"]);
    assert_eq!(watched(&["box.echo[0]"]), [""; 0]);
}

#[test]
fn an_input_row_that_reaches_no_component_is_shown_unless_it_is_past_the_end() {
    let model = parse(
        r#"Model(until: 3, top: "Wire", define: {
            "Wire": Coupled(inputs: {"in": Int}, outputs: {"out": Int}, components: {}, couplings: ["in -> out"])})"#,
    );
    let run = fed(&model, &["out"]).input(Time::units(4), "in", 8).unwrap().input(Time::ZERO, "in", 7).unwrap();
    assert_eq!(observe(run, TraceFormat::Csv).trace, "time,model,port,value\n0,,out,7\n2,,out,1\n");
}

#[test]
fn a_watched_jsonl_trace_has_the_transitions_of_the_watched_components_only() {
    let trace = observe(fed(&parse(BOXED), &["box.in", "box.echo[1]"]), TraceFormat::Jsonl).trace;
    let lines = trace.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let events: Vec<_> = lines.map(|line| format!("{} {}", line["model"], line["event"]).replace('"', "")).collect();
    let events: Vec<_> = events.iter().filter(|event| !event.ends_with("start")).collect();
    assert_eq!(events, ["box input", "box.echo[1] external", "box.echo[1] output"]);
}

#[test]
fn watched_traces_and_waveforms_are_the_same_on_every_protocol() {
    let model = parse(BOXED);
    for (format, paths) in [(TraceFormat::Jsonl, &["box", "in"][..]), (TraceFormat::Vcd, &[])] {
        let expected = observe(fed(&model, paths), format);
        for mapping in every_protocol() {
            assert_eq!(observe(fed(&model, paths).mapping(mapping.clone()), format), expected, "{}", mapping.to_ron());
        }
    }
}

#[test]
fn an_unknown_path_is_refused_with_the_nearest_name_before_any_file_is_touched() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("kept.vcd");
    fs::write(&trace, "kept").unwrap();
    for (path, hint) in [("gaet[0]", "did you mean `gate[0]`?"), ("x.otu", "did you mean `out`?"), ("", "cannot watch")]
    {
        let (status, _, error) = devs_run(&["specs/xor.ron", "--trace", trace.to_str().unwrap(), "--watch", path]);
        assert!(status == 2 && error.contains(hint), "{error}");
    }
    assert_eq!(fs::read_to_string(trace).unwrap(), "kept");
}

/// Each variable by its scopes and name: its type and width, and then its changes as `time=value`.
fn waveform(run: Run) -> BTreeMap<String, String> {
    let (mut scopes, mut names, mut signals, mut time) = (Vec::new(), BTreeMap::new(), BTreeMap::new(), "");
    let trace = observe(run, TraceFormat::Vcd).trace;
    let (header, changes) = trace.split_once("$enddefinitions $end\n").unwrap();
    assert!(header.contains("$timescale 1 ns $end"));
    for line in header.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["$scope", "module", name, "$end"] => scopes.push(name),
            ["$upscope", "$end"] => _ = scopes.pop().unwrap(),
            ["$var", kind, width, id, name, "$end"] => {
                names.insert(id, format!("{}.{name}", scopes.join(".")));
                assert_eq!(signals.insert(names[id].clone(), format!("{kind}{width}")), None);
            }
            ["$scope" | "$var", ..] => panic!("{line}"),
            _ => {}
        }
    }
    for line in changes.lines().filter(|line| !line.starts_with('$')) {
        match (line.strip_prefix('#'), line.split_once(' ').unwrap_or(line.split_at(1))) {
            (Some(ticks), _) => time = ticks,
            (None, (value, id)) => *signals.get_mut(&names[id]).unwrap() += &format!(" {time}={value}"),
        }
    }
    signals
}

#[test]
fn a_waveform_has_the_hierarchy_as_scopes_and_bits_as_wires() {
    let expected = [
        ("Top.box.aim.out", "integer64 2000000000=b1010"),
        ("Top.box.echo[0].job", "wire1 0=0"),
        ("Top.box.echo[1].job", "integer64 2100000000=b1010"),
        ("Top.box.in", "wire1 0=0 2000000000=1"),
        ("Top.box.out", "integer64 2000000000=b1 2100000000=b1010"),
        ("Top.in", "wire1 0=0 2000000000=1"),
        ("Top.out", "integer64 2000000000=b1 2100000000=b1010"),
    ];
    let model = parse(BOXED);
    assert_eq!(waveform(fed(&model, &[])), expected.map(|(name, signal)| (name.into(), signal.into())).into());
    assert_eq!(Vec::from_iter(waveform(fed(&model, &["box.aim"])).into_keys()), ["Top.box.aim.out"]);
}

#[test]
fn a_waveform_holds_every_type_at_its_exact_time() {
    let model = parse(
        r#"Model(top: "All", define: {"Job": Record(fields: {"id": Int}), "All": Atomic(
            outputs: {"i": Int, "r": Real, "b": Bool, "t": Time, "s": Text, "j": Job, "row[k] for k in 0..1": Any},
            start: "let at: Time = 9000000000.000000001; post(i, -2, at); post(r, 0.25, at); post(b, true, at);
                post(t, 1.5, at); post(s, 'a b', at); post(j, Job(id: 3), at); post(row[0], [1], at);")})"#,
    );
    let signals = waveform(Run::new(&model));
    let signal = |name: &str| signals[&format!("All.All.{name}")].replace("9000000000000000001", "at");
    assert_eq!(signal("i"), format!("integer64 at=b{}0", "1".repeat(63)));
    assert_eq!(["r", "b", "t"].map(signal), ["real64 at=r0.25", "wire1 0=0 at=1", "real64 at=r1.5"]);
    assert_eq!(
        ["s", "j", "row(0)"].map(signal),
        [r"string1 at=sa\040b", r"string1 at=sJob(id:\0403)", "string1 at=s[1]"]
    );
}

const ODD: &str = "=<b>\"x\" &amp; $end.\\";
const SAY: Output<String> = Output::new(ODD);

#[derive(Clone, serde::Serialize)]
struct Speaker;

impl Atomic for Speaker {
    const PORTS: &[Port] = &[SAY.port()];

    fn start(&mut self, cx: &mut Context<Self>) {
        cx.post(SAY, ODD.into(), Time::units(1));
    }
}

fn oddly_named() -> Model {
    let mut top = Coupled::new(ODD);
    let speaker = top.add(ODD, Speaker);
    top.add(&ODD.replace(' ', "\n"), Speaker);
    top.connect((speaker, SAY), Output::new("out"));
    Model::new(top).unwrap()
}

#[test]
fn odd_names_and_texts_stay_text_in_every_trace() {
    let model = oddly_named();
    let trace = |format| observe(Run::new(&model).watch(&format!("{ODD}.{ODD}")).unwrap(), format).trace;
    let cell = r#""'=<b>""x"" &amp; $end.\""#;
    assert_eq!(trace(TraceFormat::Csv), format!("time,model,port,value\n1,{cell},{cell},{cell}\n"));
    let line: serde_json::Value = serde_json::from_str(&trace(TraceFormat::Jsonl)).unwrap();
    assert_eq!([&line["model"], &line["port"], &line["value"]], [ODD; 3]);
    let (signals, safe) = (waveform(Run::new(&model)), r#"=<b>"x"_&amp;__end__"#);
    for scope in [safe, &format!("{safe}_2")] {
        assert_eq!(signals[&format!("{safe}.{scope}.{safe}")], r#"string1 1000000000=s=<b>"x"\040&amp;\040$end.\134"#);
    }
}

#[test]
fn odd_names_stay_text_in_every_picture() {
    let (model, odd, points) = (oddly_named(), || ODD.to_string(), vec![(1.0, 2.0)]);
    let diagrams = [Diagram::model, Diagram::tree].map(|view| view(&model.structure, &Scope::default()));
    let mut page = Page::new(ODD);
    page.heading(ODD);
    page.paragraph(ODD);
    page.facts(&[(ODD, ODD)]);
    page.table(&[vec![odd()], vec![odd()]], 0);
    let series = vec![Series::new(ODD, points.clone())];
    let pictures = [
        diagrams[0].svg(),
        diagrams[1].svg(),
        LineChart { title: odd(), x: Axis::linear(ODD), y: Axis::linear(ODD), series }.svg(),
        StackedBars { title: odd(), axis: odd(), parts: vec![odd()], bars: vec![(odd(), vec![1.0])] }.svg(),
        Histogram { title: odd(), x: odd(), y: odd(), values: points }.svg(),
        page.finish(),
    ];
    for picture in pictures {
        assert!(picture.contains("=&lt;b&gt;&quot;x&quot; &amp;amp; $end.\\"), "{picture}");
        assert!(!picture.contains("<b>") && !picture.contains("\"x\""), "{picture}");
    }
    assert!(diagrams.iter().all(|diagram| diagram.dot().contains(r#"label="=<b>\"x\" &amp;amp; $end.\\\nSpeaker"#)));
}

fn graph(arguments: &str) -> String {
    let (status, out, error) = devs_run(&Vec::from_iter(["graph"].into_iter().chain(arguments.split(' '))));
    assert_eq!(status, 0, "{error}");
    out
}

#[test]
fn a_small_model_is_drawn_whole() {
    // Nine couplings in the model; in the tree, an arrow to its coordinator and to each of six simulators.
    assert_eq!(graph("specs/xor.ron").matches(" -> ").count(), 9);
    assert_eq!(graph("specs/xor.ron --view tree").matches(" -> ").count(), 7);
    assert!(graph("specs/xor.ron --format svg").contains(">gate[3]</text>"));
}

#[test]
fn rows_and_deep_levels_are_folded() {
    let phold = graph("specs/phold.ron --view placement --protocol window --processors 2 --placement block");
    assert!(phold.contains(r"lp[*]\n1,024 × PholdLp\nP0: 512, P1: 512") && phold.contains("dashed]"), "{phold}");
    // Below the outermost level are 38 with 39 stones each, and the innermost with one.
    let stones = graph("specs/devstone/hi.ron --set width=40 --set depth=40 --depth 2");
    assert!(
        ["39 × Stone", "out → in ×38", "1,483 components inside"].iter().all(|text| stones.contains(text)),
        "{stones}"
    );
}

#[test]
fn a_netlist_with_no_rows_is_folded_by_definition() {
    let gates: String = (0..500).map(|k| format!("OUTPUT(n{})\nn{} = NOT(n{k})\n", k + 1, k + 1)).collect();
    let model = devs_run::loader().load_str("chain.bench", &format!("INPUT(n0)\n{gates}")).unwrap();
    let dot = Diagram::model(&model.structure, &Scope::default()).dot();
    assert!(dot.contains("500 × ") && dot.contains("500 outputs") && dot.matches(" -> ").count() == 3, "{dot}");
}

#[test]
fn a_model_ten_thousand_deep_gives_a_waveform_and_bounded_pictures() {
    let model = load("specs/devstone/li.ron", &[("width", "2"), ("depth", "10000")]);
    let trace = observe(Run::new(&model), TraceFormat::Vcd).trace;
    // The top and its seeder, and each level with its one stone.
    assert_eq!(["$scope ", "$upscope "].map(|word| trace.matches(word).count()), [20_002; 2]);
    for view in [Diagram::model, Diagram::tree] {
        let diagram = view(&model.structure, &Scope { depth: Some(usize::MAX), ..Scope::default() });
        assert!(diagram.svg().len() < 1 << 20 && diagram.dot().contains("to stay within 600 boxes"));
    }
}

#[test]
fn a_picture_that_cannot_be_made_is_refused() {
    for (flags, reason) in [
        ("--out model.png", "must be .svg or .dot"),
        ("--out model.svg --format dot", "disagree"),
        ("--out specs/xor.ron --format dot", "would overwrite"),
        ("--view placement --protocol gasp", "places tasks"),
    ] {
        let (status, _, error) =
            devs_run(&Vec::from_iter(["graph", "specs/xor.ron"].into_iter().chain(flags.split(' '))));
        assert!(status == 2 && error.contains(reason), "{error}");
    }
}

#[test]
fn a_report_has_intervals_and_two_plots_for_each_statistic_and_loads_nothing() {
    let (status, page, _) =
        devs_run(&["specs/queues/mmc.ron", "--until", "500", "--replications", "3", "--report", "-"]);
    assert_eq!(status, 0);
    assert!(page.contains(">95% interval</th>") && page.contains("exit.time_in_system over time"));
    // Of five statistics `loss` is empty, and the last picture is the model.
    assert_eq!(page.matches("<svg ").count(), 4 * 2 + 1);
    assert!(page.matches("<title>model time: ").count() >= 4 * 32);
    assert!(["<script", "href", "src=", "url(", "NaN"].iter().all(|text| !page.contains(text)));
}

#[test]
fn a_decimal_period_does_not_drift_in_a_waveform() {
    let model = parse(
        r#"Model(until: 500, top: "Clock", define: {"Clock": Atomic(
            outputs: {"out": Int}, state: {"n": Int(1)}, ta: 0.1, output: "send(out, n);", internal: "n += 1;")})"#,
    );
    let ticks: String = (1..=5000_u64).map(|n| format!(" {}=b{n:b}", n * 100_000_000)).collect();
    assert_eq!(waveform(Run::new(&model))["Clock.Clock.out"], format!("integer64{ticks}"));
}
