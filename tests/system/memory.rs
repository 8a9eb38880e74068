//! Memory stays flat as a run grows tenfold. The peak is read from `/proc`, so this runs on Linux only.
#![cfg(target_os = "linux")]

use std::process::Stdio;

use devs_run::Protocol;

use crate::support::command;

/// A source that could run far ahead of a slow consumer, a timeout that is put off for ever, and an event so
/// distant that speculation reaches it at once.
const MODEL: &str = r#"Model(top: "Top", define: {
    "Source": Atomic(outputs: {"out": Int}, lookahead: 1, ta: 1, internal: "post(out, 1, 1);"),
    "Distant": Atomic(ta: 900000),
    "Slow": Atomic(inputs: {"in": Int}, state: {"sum": Int(0)}, ta: 100000000, external: "for i in 0..30 { sum += i; }"),
    "Top": Coupled(components: {"source": Source, "slow": Slow, "distant": Distant}, couplings: ["source.out -> slow.in"]),
})"#;

fn peak_kilobytes(model: &str, protocol: Protocol, until: &str) -> u64 {
    let processors = if protocol == Protocol::EventList { "1" } else { "2" };
    let flags = [
        model,
        "--protocol",
        protocol.name(),
        "--processors",
        processors,
        "--placement",
        "block",
        "--until",
        until,
        "--trace",
        "/dev/null",
    ];
    let emulate = matches!(protocol, Protocol::Tree | Protocol::MultiList | Protocol::Gasp).then_some("--emulate");
    let mut child = command(&flags).args(emulate).stdout(Stdio::null()).spawn().unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB"));
        peak = line.map_or(peak, |kilobytes| kilobytes.parse().unwrap());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success());
    assert!(peak > 0, "{protocol} to {until}: the run ended before its memory was sampled");
    peak
}

#[test]
fn memory_stays_flat_as_until_grows_tenfold() {
    // Whether a heap reaches one more huge page is chance, and would blur the peaks. The runs inherit this setting.
    _ = nix::sys::prctl::set_thp_disable(true);
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("model.ron");
    std::fs::write(&model, MODEL).unwrap();
    for &protocol in Protocol::ALL {
        let [short, long] = ["25000", "250000"].map(|until| peak_kilobytes(model.to_str().unwrap(), protocol, until));
        // Keeping even one 40-byte event for each unit of time would add 9,000 kB.
        assert!(long < short + 5000, "{protocol}: {short} kB, and then {long} kB");
    }
}
