//! Durations, `Data` tables and the warnings of a load, on the command line and on every protocol.

use devs_run::Run;

use crate::support::*;

#[test]
fn the_shipped_link_and_clinic_are_the_same_on_every_protocol_and_get_no_warning() {
    // A packet takes 1.28 ns of every 10, and the six patients wait 0, 7, 12, 0, 15 and 2 minutes.
    for (model, statistic, mean) in [
        (until(load("specs/queues/link.ron", &[]), "2000"), "wire.utilisation", 199.0 * 1.28 / 2000.0),
        (load("specs/clinic/clinic.ron", &[]), "doctor.patient.wait", 6.0),
    ] {
        assert_eq!(model.warnings, [""; 0]);
        let report = on_every_protocol(|| Run::new(&model)).result.unwrap();
        assert!((report.statistic(statistic).unwrap().mean() - mean).abs() < 1e-9, "{statistic}");
    }
}

#[test]
fn a_rounded_time_is_warned_of_and_the_advised_unit_gives_the_right_figure() {
    let link = |head: &str, gap: &str, service: &str| {
        parse(&format!(
            r#"Model({head}, top: "Link", define: {{"Link": Coupled(params: {{"rate": Real(400e9)}},
                components: {{"packets": Source(gap: "{gap}"), "wire": Server(service: "{service}")}},
                couplings: ["packets.out -> wire.in"])}})"#
        ))
    };
    let utilisation = |model| {
        let report = Run::new(model).execute().unwrap().report;
        (report.statistic("wire.utilisation").unwrap().mean() * 1000.0).round()
    };
    let rounded = link("until: 0.00001", "1e-8", "64 * 8 / rate");
    let exact = link(r#"unit: Nanoseconds, until: "10us""#, "10ns", "64 * 8 / rate * 1s");
    assert!(matches!(&rounded.warnings[..], [one] if one.contains("`unit: Nanoseconds`")), "{:?}", rounded.warnings);
    assert_eq!((utilisation(&rounded), utilisation(&exact), exact.warnings.len()), (100.0, 128.0, 0));
}

#[test]
fn a_quotient_in_a_setting_is_warned_of_on_standard_error() {
    let (status, _, error) = devs_run(&["check", "specs/queues/mmc.ron", "--set", "service=3/2"]);
    assert!(status == 0 && error.contains("rounds down") && error.contains("--set:1:9"), "{error}");
}
