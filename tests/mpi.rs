//! Runs across MPI ranks on this computer. They need the feature `mpi`, and `mpiexec`.
#![cfg(feature = "mpi")]

#[allow(dead_code)]
#[path = "system/support.rs"]
mod support;
#[path = "system/tangle.rs"]
mod tangle;

use std::process::{Command, Output, Stdio};

use devs_architectures::Ranks;
use devs_run::{Architecture, Grain, Mapping, Placement, Protocol, Run, Semantics, TraceFormat};
use support::{json, observe, path};

const BINARY: &str = env!("CARGO_BIN_EXE_devs-run");

fn mpiexec(arguments: &[&str]) -> Command {
    let mut command = Command::new("mpiexec");
    command.args(arguments).current_dir(path("")).env("MPIEXEC_TIMEOUT", "300").stdin(Stdio::null());
    command
}

fn finished(command: &mut Command) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

fn on_ranks(count: usize, arguments: &[&str]) -> (i32, String, String) {
    finished(mpiexec(&["-n", &count.to_string(), BINARY]).args(arguments).args(["--architecture", "mpi"]))
}

/// A file of the repository, whichever line endings the checkout gave it.
fn stored(file: impl AsRef<std::path::Path>) -> String {
    std::fs::read_to_string(file).unwrap().replace("\r\n", "\n")
}

/// Runs the ignored test `name` of this program on `count` ranks, and checks that it passes on all.
fn passes_on_ranks(count: usize, name: &str) {
    let mut command = mpiexec(&["-n", &count.to_string()]);
    command.arg(std::env::current_exe().unwrap()).args([
        "--exact",
        name,
        "--ignored",
        "--nocapture",
        "--test-threads=1",
    ]);
    let (status, out, error) = finished(&mut command);
    assert!(status == 0 && out.matches("1 passed").count() == count, "{out}{error}");
}

/// One rank's side of the next test: the worked cases and seeded random models, with the protocols in turn.
#[test]
#[ignore = "started by mpiexec"]
fn rank() {
    let ranks = Ranks::join().unwrap();
    let protocols: Vec<_> = Protocol::ALL.iter().filter(|protocol| **protocol != Protocol::EventList).collect();
    let mut turn = ranks.size();
    let mut next_mapping = || {
        turn += 1;
        let placement = [Placement::RoundRobin, Placement::Random, Placement::Auto][turn % 3];
        let mapping = Mapping::new().architecture(Architecture::Mpi).protocol(*protocols[turn % protocols.len()]);
        mapping.placement(placement).grain(if turn.is_multiple_of(5) { Grain::Component } else { Grain::Processor })
    };
    let files = ["tests/cases", "tests/cases/tangles"].into_iter().flat_map(|folder| path(folder).read_dir().unwrap());
    let mut stems: Vec<_> =
        files.filter_map(|file| Some(file.unwrap().path().to_str()?.strip_suffix(".trace.csv")?.to_string())).collect();
    stems.sort();
    for stem in stems {
        let (model, input) = (support::load(&format!("{stem}.ron"), &[]), path(&format!("{stem}.input.csv")));
        let run = if input.exists() { Run::new(&model).input_file(&input).unwrap() } else { Run::new(&model) };
        let seen = observe(run.mapping(next_mapping()), TraceFormat::Csv);
        let expected = ["trace", "output"].map(|kind| stored(format!("{stem}.{kind}.csv")));
        assert!(seen.result.is_ok() && (ranks.rank() > 0 || [seen.trace, seen.outputs] == expected), "{stem}");
    }
    for seed in 0..42 {
        let mut dice = tangle::Dice::new(100 * ranks.size() as u64 + seed);
        let mut model = if seed % 6 == 0 { tangle::queues(&mut dice) } else { tangle::knots(&mut dice) };
        model.settings.semantics = dice.pick(&[Semantics::Classic, Semantics::Parallel]);
        let expected = observe(Run::new(&model), TraceFormat::Jsonl);
        let seen = observe(Run::new(&model).mapping(next_mapping()), TraceFormat::Jsonl);
        assert!(seen.result == expected.result && (ranks.rank() > 0 || seen == expected), "seed {seed}");
    }
    drop(ranks);
    Ranks::leave();
}

#[test]
fn the_cases_and_random_models_are_identical_on_2_3_and_5_ranks() {
    for count in [2, 3, 5] {
        passes_on_ranks(count, "rank");
    }
}

#[test]
fn rank_0_writes_the_one_trace_and_the_one_summary() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.csv").display().to_string();
    let (status, out, error) = on_ranks(
        3,
        &["tests/cases/hops.ron", "--protocol", "window", "--placement", "random", "--trace", &trace, "--json"],
    );
    assert_eq!(status, 0, "{error}");
    let object: serde_json::Value = serde_json::from_str(&out).unwrap();
    assert_eq!(
        (&object["digest"], &object["run"]["processors"]),
        (&json(&["tests/cases/hops.ron"])["digest"], &3.into())
    );
    assert_eq!(std::fs::read_to_string(trace).unwrap(), stored(path("tests/cases/hops.trace.csv")));
}

#[test]
fn large_batches_both_ways_at_once_do_not_deadlock() {
    let flags = ["specs/phold.ron", "--set", "remote=1", "--set", "events=200", "--until", "0.2"];
    let (status, out, error) = on_ranks(2, &[&flags[..], &["--protocol", "cmb-eager", "--json"]].concat());
    assert!(status == 0 && out.contains(json(&flags)["digest"].as_str().unwrap()), "{error}");
}

#[test]
fn a_model_error_ends_all_ranks_with_the_sequential_message() {
    let flags =
        ["tests/cases/nested.ron", "--input", "tests/cases/nested.input.csv", "--limit", "instant_transitions=1"];
    assert_eq!(
        on_ranks(3, &[&flags[..], &["--protocol", "time-warp", "--placement", "random"]].concat()),
        support::devs_run(&flags)
    );
}

#[test]
fn ranks_that_do_not_have_the_same_job_are_refused() {
    let cases: [(&[&str], &str); 5] = [
        (&["tests/cases/shop.ron", "--set", "period=3"], "rank 1 does not have the same model"),
        (&["tests/cases/shop.ron", "--seed", "9"], "rank 1 does not have the same settings"),
        (&["tests/cases/shop.ron", "--protocol", "fst"], "rank 1 does not have the same mapping"),
        (&["missing.ron"], "on rank 1: "),
        (&["tests/cases/shop.ron", "--set", "speed=1"], "on rank 1: "),
    ];
    for (second, reason) in cases {
        let rank = ["-n", "1", BINARY, "--architecture", "mpi"];
        let (status, out, error) = finished(mpiexec(&rank).args(["tests/cases/shop.ron", ":"]).args(rank).args(second));
        assert!(status == 2 && out.is_empty() && error.matches(reason).count() == 1, "{error}");
    }
}

#[test]
fn replications_and_study_cells_spread_over_ranks_give_the_same_results() {
    let flags = ["specs/queues/mmc.ron", "--until", "100", "--replications", "7"];
    let spread: serde_json::Value = serde_json::from_str(&on_ranks(3, &[&flags[..], &["--json"]].concat()).1).unwrap();
    let alone = json(&flags);
    assert_eq!((&spread["digest"], &spread["statistics"]), (&alone["digest"], &alone["statistics"]));

    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name).display().to_string();
    let experiment = format!(
        r#"model: {:?}, protocols: ["fst", "tree", "time-warp"], processors: [1, 2, 3, 4, 5]"#,
        path("tests/cases/hops.ron")
    );
    std::fs::write(file("study.ron"), format!("Study(experiments: [Experiment({experiment})])")).unwrap();
    assert_eq!(on_ranks(3, &["study", &file("study.ron"), "--out", &file("spread")]).0, 0);
    assert_eq!(support::devs_run(&["study", &file("study.ron"), "--out", &file("alone")]).0, 0);
    assert_eq!(std::fs::read(file("spread/index.html")).unwrap(), std::fs::read(file("alone/index.html")).unwrap());
}

#[test]
#[cfg(target_os = "linux")]
fn a_killed_rank_ends_the_job_with_a_failure_and_no_summary() {
    let folder = tempfile::tempdir().unwrap();
    let (pid, trace) = (folder.path().join("pid"), folder.path().join("trace.csv"));
    let flags = format!(
        "specs/phold.ron --set lps=8 --until inf --architecture mpi --protocol window --trace {}",
        trace.display()
    );
    let (first, second) =
        (format!("exec {BINARY} {flags}"), format!("echo $$ > {}; exec {BINARY} {flags}", pid.display()));
    let mut job = mpiexec(&["-n", "1", "sh", "-c", &first, ":", "-n", "1", "sh", "-c", &second])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    while trace.metadata().map_or(true, |file| file.len() == 0) {
        assert!(job.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    Command::new("sh").args(["-c", &format!("kill -9 $(cat {})", pid.display())]).status().unwrap();
    let Output { status, stdout, .. } = job.wait_with_output().unwrap();
    assert!(!status.success() && !String::from_utf8_lossy(&stdout).contains("digest"));
}

fn window_on_ranks() -> Mapping {
    Mapping::new().architecture(Architecture::Mpi).protocol(Protocol::Window).placement(Placement::RoundRobin)
}

/// Three components each send the others 5 texts of 4 KiB, so pieces from two ranks arrive interleaved.
#[test]
#[ignore = "started by mpiexec"]
fn rank_with_small_messages() {
    let model = support::parse(
        r#"Model(top: "All", define: {
            "Talker": Atomic(params: {"letter": Text}, inputs: {"i": Text}, outputs: {"o": Text}, lookahead: 1,
                start: "let t = letter; for k in 0..12 { t = t + t; } for k in 0..5 { post(o, t, 1); }",
                state: {"heard": Text}, external: "for t in i { heard = heard + t; }"),
            "All": Coupled(components: {"a": Talker(letter: "'a'"), "b": Talker(letter: "'b'"), "c": Talker(letter: "'c'")},
                couplings: ["a.o -> b.i, c.i", "b.o -> a.i, c.i", "c.o -> a.i, b.i"])})"#,
    );
    let (ranks, expected) = (Ranks::join().unwrap(), observe(Run::new(&model), TraceFormat::Jsonl));
    assert_eq!(expected.result.as_ref().unwrap().outputs, 15);
    for bytes in [1000, 4096] {
        ranks.limit_messages(bytes);
        let seen = observe(Run::new(&model).mapping(window_on_ranks()), TraceFormat::Jsonl);
        assert!(seen.result == expected.result && (ranks.rank() > 0 || seen == expected));
        let all = ranks.exchange(Ok(vec![ranks.rank() as u8; 2000 * ranks.rank()])).unwrap();
        assert_eq!(all, [vec![], vec![1; 2000], vec![2; 4000]]);
    }
    drop(ranks);
    Ranks::leave();
}

#[test]
fn batches_longer_than_one_message_arrive_whole() {
    passes_on_ranks(3, "rank_with_small_messages");
}

#[test]
#[ignore = "started by mpiexec"]
fn rank_of_a_program_that_uses_mpi_itself() {
    use devs_architectures::rsmpi as mpi;
    use mpi::traits::{Communicator, Destination, Source};
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let world = universe.world();
    let other = world.process_at_rank(1 - world.rank());
    let model = support::load("tests/cases/hops.ron", &[]);
    // The program's own message is under way throughout the runs.
    mpi::request::scope(|scope| {
        let request = other.immediate_send(scope, &42u8);
        for _ in 0..2 {
            let results = Run::new(&model).mapping(window_on_ranks()).execute().unwrap();
            assert_eq!((results.execution.processors, results.report), (2, Run::new(&model).execute().unwrap().report));
            Ranks::leave();
            assert!(!mpi::environment::is_finalized());
        }
        assert_eq!(other.receive::<u8>().0, 42);
        request.wait();
    });
    // This time the thread is still a rank when the program finalises MPI.
    Run::new(&model).mapping(window_on_ranks()).execute().unwrap();
}

#[test]
fn a_program_that_has_initialised_mpi_runs_and_keeps_its_own_messages() {
    passes_on_ranks(2, "rank_of_a_program_that_uses_mpi_itself");
}

#[test]
fn a_rank_that_fails_before_it_has_joined_ends_the_job_with_its_message() {
    let folder = tempfile::tempdir().unwrap();
    let [good, bad] = ["good.ron", "bad.ron"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&good, window_on_ranks().to_ron()).unwrap();
    std::fs::write(&bad, "Mapping(protocol: ").unwrap();
    let cases: [(&[&str], &str); 4] = [
        (&["--mapping", "missing.ron"], "on rank 1: cannot read missing.ron"),
        (&["--mapping", &bad], "bad.ron:1:"),
        (&["--mapping", &good, "--trace", "trace.doc"], "on rank 1: --trace trace.doc"),
        (&["--architecture=mpi", "--untill", "3"], "on rank 1: unexpected argument '--untill'"),
    ];
    for (second, reason) in cases {
        let rank = ["-n", "1", BINARY, "tests/cases/shop.ron"];
        let (status, out, error) = finished(mpiexec(&rank).args(["--mapping", &good, ":"]).args(rank).args(second));
        assert!(status == 2 && out.is_empty() && error.matches(reason).count() == 1, "{error}");
    }
}

#[test]
#[ignore = "started by mpiexec"]
fn rank_that_panics_between_runs() {
    let model = support::load("tests/cases/hops.ron", &[]);
    let run = || Run::new(&model).mapping(window_on_ranks()).execute();
    run().unwrap();
    assert!(Ranks::speaks(), "the second model is missing");
    println!("{}", run().unwrap_err());
}

#[test]
fn a_rank_of_a_library_program_that_panics_is_not_waited_for() {
    let mut command = mpiexec(&["-n", "2"]);
    command.arg(std::env::current_exe().unwrap());
    let (status, out, error) =
        finished(command.args(["--exact", "rank_that_panics_between_runs", "--ignored", "--nocapture"]));
    assert!(status != 0 && error.contains("the second model is missing"), "{error}");
    assert!(out.contains("on rank 1: a process has left the job"), "{out}");
}

#[test]
fn a_launcher_of_another_mpi_is_refused_before_any_file_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.csv");
    let alone = |name: &str, value: &str| {
        let mut command = support::command(&["tests/cases/hops.ron", "--architecture", "mpi", "--trace"]);
        finished(command.arg(&trace).env(name, value))
    };
    for name in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"] {
        let (status, _, error) = alone(name, "4");
        assert!(status == 2 && error.contains(&format!("({name}=4)")) && !trace.exists(), "{error}");
    }
    // One rank is a job too, and a batch script's own commands are not the tasks that it asked for.
    assert_eq!([alone("OMPI_COMM_WORLD_SIZE", "1").0, alone("SLURM_NTASKS", "4").0], [0, 0]);
}

#[test]
fn an_oscillating_circuit_ends_all_ranks_with_the_sequential_message() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("latch.bench").display().to_string();
    std::fs::write(&file, "INPUT(s)\nINPUT(r)\nOUTPUT(q)\nq = NOR(r, qn)\nqn = NOR(s, q)\n").unwrap();
    let expected = support::devs_run(&[&file]);
    assert_eq!(expected.0, 1);
    for protocol in ["window", "time-warp", "tree"] {
        assert_eq!(on_ranks(2, &[&file, "--protocol", protocol, "--placement", "round-robin"]), expected);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_to_the_ranks_leaves_the_files_of_a_whole_run() {
    let cases: [(&str, &str, &[usize], i32); 4] = [
        ("window", "TERM", &[0, 1], 143),
        ("time-warp", "HUP", &[0, 1], 129),
        ("cmb-lazy-null", "TERM", &[1], 143),
        ("tree", "INT", &[0, 1], 130),
    ];
    for (protocol, signal, signalled, status) in cases {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str| folder.path().join(name).display().to_string();
        let (model, cut, whole) = (["specs/phold.ron", "--set", "lps=8"], file("cut.csv"), file("whole.csv"));
        let mut job = mpiexec(&[]);
        for (rank, before) in [None, Some(":")].into_iter().enumerate() {
            // `env` undoes an ignoring of signals that the tests may have inherited.
            let script = r#"echo $$ > "$0"; exec env --default-signal "$@""#;
            job.args(before).args(["-n", "1", "sh", "-c", script, &file(&rank.to_string()), BINARY]).args(model);
            job.args(["--until", "inf", "--architecture", "mpi", "--protocol", protocol, "--json", "--trace", &cut]);
        }
        let mut job = job.stdout(Stdio::piped()).spawn().unwrap();
        while std::fs::metadata(&cut).map_or(true, |file| file.len() == 0) {
            assert!(job.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        let pids: Vec<_> = signalled.iter().map(|rank| stored(file(&rank.to_string())).trim().to_owned()).collect();
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", pids.join(" "))]).status().unwrap();
        let output = job.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{protocol}");
        let found: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        let expected = json(&[&model[..], &["--until", &found["end_time"].to_string(), "--trace", &whole]].concat());
        assert!(found["digest"] == expected["digest"] && stored(cut) == stored(whole), "{protocol}");
    }
}
