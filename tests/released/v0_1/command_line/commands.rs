//! Each command, with the flags that are its own.

use std::fs;

use crate::v0_1::support::*;

/// Every flag that describes a model, with values that suit `models/structure.ron`.
const MODEL: &str = "models/structure.ron --until 5 --seed 1 --set n=3 --semantics parallel --warm-up 1 \
    --input tables/structure.csv --limit depth=50";

/// Every flag that describes a mapping.
const MAPPING: &str = "--mapping mappings/empty.ron --protocol time-warp --architecture hep --processors 2 \
    --placement min-cut --grain component --emulate --pilot 20 --message-cost 0.5 --latency 2 --cancellation lazy \
    --checkpoint-interval 2 --run-ahead 50";

#[test]
fn the_word_run_may_be_left_out() {
    assert_eq!(json(&format!("run {MODEL} {MAPPING}"))["digest"], json(MODEL)["digest"]);
    assert!(stdout("run models/processes.ron").contains(OFFICE_DIGEST));
}

#[test]
fn check_loads_a_model_and_does_not_run_it() {
    stdout(&format!("check {MODEL}"));
    stdout("check models/failing.ron");
    stdout("check models/gates.bench");
}

#[test]
fn verify_finds_that_mappings_agree() {
    stdout("verify manual/stairs.ron");
    stdout(&format!("verify {MODEL} {MAPPING}"));
    stdout("verify manual/stairs.ron --all --protocol window --architecture channels --emulate");
}

#[test]
fn graph_draws_each_view_as_dot_or_svg() {
    for view in ["model", "tree", "placement"] {
        let graph = format!("graph {MODEL} {MAPPING} --view {view} --depth 2");
        assert!(stdout(&graph).contains("digraph"));
        assert!(stdout(&format!("{graph} --format svg")).contains("<svg"));
    }
    for (flags, name, mark) in [
        ("", "a.svg", "<svg"),
        ("", "a.dot", "digraph"),
        ("", "a.gv", "digraph"),
        ("--format dot", "a.txt", "digraph"),
        ("--format svg", "a.txt", "<svg"),
    ] {
        let picture = written(&format!("graph manual/stairs.ron {flags} --out"), name);
        assert!(picture.contains(mark) && picture.contains("visitor"), "{flags} {name}");
    }
}

#[test]
fn study_gives_a_lone_model_the_default_study_and_writes_its_files() {
    let out = scratch();
    let flags = "--until 50 --seed 1 --set timeout=2 --semantics classic --input manual/presses.csv --limit depth=50";
    printed(command(&format!("study manual/lamp.ron {flags} --out")).arg(out.path()));
    let files = files_in(out.path());
    for name in ["index.html", "results.csv", "best-1-1.ron", "journal.jsonl", "default-study.ron"] {
        assert!(files.iter().any(|file| file == name), "there is no {name}");
    }
    let digest = format!("0x{}", json(&format!("manual/lamp.ron {flags}"))["digest"].as_str().unwrap());
    for row in table(&read(out.path().join("results.csv"))) {
        assert_eq!([&row["seed"], &row["digest"], &row["status"]], ["1", &digest, "ok"]);
    }
    printed(command("manual/lamp.ron --mapping").arg(out.path().join("best-1-1.ron")));
}

#[test]
fn study_has_a_flag_to_spread_its_cells_over_ranks() {
    assert!(stdout("study --help").contains("--architecture"));
}

#[test]
fn list_names_every_component_choice_and_limit() {
    let components = "Source Server PriorityServer Delay Fork Merge Sink And Nand Or Nor Xor Xnor Not Buffer FlipFlop \
        Clock Stone Seeder PholdLp";
    let limits = "file_size nesting depth includes components couplings list_size action_steps instant_transitions";
    let list = stdout("list");
    let names = components.split(' ').chain(limits.split(' ')).chain(PROTOCOLS).chain(ARCHITECTURES).chain(PLACEMENTS);
    for name in names {
        assert!(list.contains(name), "the list lacks {name}");
    }
    let server = stdout("list Server");
    assert!(["capacity", "lost", "queue_length"].iter().all(|name| server.contains(name)));
}

#[test]
fn new_writes_a_model_that_runs_and_changes_no_file() {
    let folder = scratch();
    let here = |arguments| command(arguments).current_dir(folder.path()).output().unwrap().status.code();
    assert_eq!(["new", "new mine.ron", "model.ron --until 10"].map(here), [Some(0); 3]);
    assert_eq!(stdout("new -"), read(folder.path().join("mine.ron")));
    fs::write(folder.path().join("mine.ron"), "edited").unwrap();
    assert_eq!(here("new mine.ron"), Some(2));
    assert_eq!(read(folder.path().join("mine.ron")), "edited");
}

#[test]
fn specs_writes_the_shipped_files_and_changes_no_file() {
    let folder = scratch();
    let here = |arguments| command(arguments).current_dir(folder.path()).output().unwrap().status.code();
    assert_eq!(["specs", "specs mine", "mine/gpt.ron"].map(here), [Some(0); 3]);
    for file in files_in(&path("files/specs")) {
        assert!(folder.path().join("specs").join(&file).is_file(), "{file} is no longer shipped");
    }
    fs::write(folder.path().join("mine/gpt.ron"), "edited").unwrap();
    assert_eq!(here("specs mine"), Some(2));
    assert_eq!(read(folder.path().join("mine/gpt.ron")), "edited");
}

#[test]
fn completions_prints_a_script_for_each_shell() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(stdout(&format!("completions {shell}")).contains("replications"), "{shell}");
    }
}

#[test]
fn help_and_the_version_go_to_standard_output() {
    for arguments in ["--help", "-h", "help", "help run"] {
        assert!(stdout(arguments).contains("--until"), "{arguments}");
    }
    for arguments in ["--version", "-V"] {
        assert!(stdout(arguments).starts_with(concat!("devs-run ", env!("CARGO_PKG_VERSION"))));
    }
}
