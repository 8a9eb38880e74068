//! Units, durations and `Data` tables.

use std::fs;

use devs_core::{Model, Time, Unit, Value};
use devs_formats::{LoadError, parse_origin};
use devs_language::Loader;

use crate::support::*;

fn in_unit(unit: Unit, definitions: &str) -> Twins {
    Twins::load(standard().unit(unit), |loader| loader.load_str("m.ron", &file(definitions))).unwrap()
}

#[test]
fn a_duration_is_converted_to_the_models_unit_exactly() {
    for (unit, duration, value) in [
        (Unit::Nanoseconds, "2.5ns", "2.5"),
        (Unit::Nanoseconds, "1ps + 1us + 1_000ms", "1000001000.001"),
        (Unit::Minutes, "90s", "1.5"),
        (Unit::Minutes, "3d - 8h + -15min", "3825"),
        (Unit::Minutes, "6 * 10s == 1min", "true"),
        (Unit::Minutes, "1h / 10s", "360"),
        (Unit::Seconds, "1 / 2.5ns", "400000000"),
        (Unit::Seconds, "1.5e-3ms", "0.0000015"),
        (Unit::Seconds, "100000.000000000001d", "8640000000.000000086"),
        (Unit::Hours, "real(20min) == 1.0 / 3", "true"),
        (Unit::Days, "0x3d", "61"),
    ] {
        let model = in_unit(unit, &starting(&format!("post(out, {duration}, 0);")));
        assert_eq!((outputs(&model, ""), &model.warnings), (vec![format!("0,out,{value}")], &vec![]), "{duration}");
    }
}

#[test]
fn durations_stand_in_fields_arguments_and_settings_and_the_loaders_unit_wins() {
    let text = r#"Model(unit: Minutes, origin: "2026-03-02 08:00", until: "8h", top: "Top", define: {
        "Top": Coupled(params: {"gap": Time("1h")}, outputs: {"out": Time},
            components: {"door": Source(gap: "gap", count: 1), "walk": Delay(delay: "uniform(90s, 90s)")},
            couplings: ["door.out -> walk.in", "walk.out -> out"])})"#;
    let run = |loader: Loader| loader.load_str("m.ron", text).unwrap();
    let (own, seconds) = (run(standard()), run(standard().unit(Unit::Seconds).set("gap", "15min")));
    assert_eq!((own.settings.unit, own.settings.until), (Some(Unit::Minutes), Some(Time::units(480))));
    assert_eq!(own.settings.origin, parse_origin("2026-03-02 08:00").ok());
    assert_eq!(seconds.settings.until, Some(Time::units(28_800)));
    assert_eq!([outputs(&own, ""), outputs(&seconds, "")], [["61.5,out,60"], ["990,out,900"]]);
    assert_ne!(own.source_hash, run(standard().unit(Unit::Seconds)).source_hash);
}

#[test]
fn a_netlist_takes_a_unit_and_an_origin() {
    let origin = parse_origin("2026-03-02").unwrap();
    let loader = Loader::new().unit(Unit::Picoseconds).origin(origin.clone()).set("delay", "2.5ns");
    let model = loader.load_str("m.bench", "INPUT(a)\nOUTPUT(z)\nz = NOT(a)").unwrap();
    assert_eq!((model.settings.unit, &model.settings.origin), (Some(Unit::Picoseconds), &Some(origin)));
    assert_eq!(outputs(&model, ""), ["2500,z,1"]);
}

#[test]
fn a_duration_that_the_unit_cannot_hold_gets_a_warning() {
    assert_says(&in_unit(Unit::Seconds, &starting("post(out, 1, 2.5ns);")).warnings[0], "a change of 20.0%");
    assert_says(&in_unit(Unit::Hours, r#""Top": Atomic(ta: "20min")"#).warnings[0], "drift");
}

#[test]
fn mistakes_in_units_and_durations_are_refused() {
    for (fields, message) in [
        (r#"until: "8h""#, "the model's time has no unit; give the model one, as in `Model(unit: Hours, ..)`"),
        ("unit: Hours, until: 8h", "a duration goes in a string"),
        ("unit: Hours, until: 2.5ms", "a duration goes in a string"),
        (r#"unit: Hours, until: "8 h""#, "write `8h`"),
        (r#"unit: Hours, until: "8hrs""#, "one of ps, ns, us, ms, s, min, h, d"),
        (r#"unit: Picoseconds, until: "1s""#, "use a larger unit"),
        ("unit: Weeks", "Weeks"),
        (r#"unit: Days, origin: "soon""#, "soon"),
    ] {
        let error =
            Loader::new().load_str("m.ron", &format!("Model({fields}, top: A, define: {{A: Atomic}})")).unwrap_err();
        assert_says(error.message(), message);
        assert!(error.position().is_some(), "{error}");
    }
}

/// Loads a model in minutes that includes `lib/data.ron`, whose table `visits` is `Data(.., {fields})`.
fn with_table(fields: &str, table: &str, top: &str) -> Result<Model, LoadError> {
    let folder = tempfile::tempdir().unwrap();
    let data = format!(
        r#"Model(define: {{"visits": Data(file: "visits.csv", {fields}),
            "Visit": Record(fields: {{"arrived": Time, "needs": Int(1)}})}})"#
    );
    let head = r#"Model(unit: Minutes, origin: "2026-03-02 08:00", include: ["lib/data.ron"], "#;
    fs::create_dir(folder.path().join("lib")).unwrap();
    for (name, text) in
        [("m.ron", &*file(top).replace("Model(", head)), ("lib/data.ron", &data), ("lib/visits.csv", table)]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    standard().load(folder.path().join("m.ron"))
}

const VISITS: &str = "Check-in,Needs\n2026-03-02 08:15,2\n2026-03-02 09:00:30,3\n";
const BY_HEADING: &str = r#"row: Visit, columns: {"arrived": "Check-in"}"#;

#[test]
fn a_table_is_a_constant_list_that_any_expression_may_use() {
    let top = r#""last": Function(returns: Time, body: "visits[len(visits) - 1].arrived"),
        "Tally": Record(fields: {"of": Int("len(visits)")}),
        "Door": Process(params: {"scale": Int}, outputs: {"out": Int},
            body: "for v in visits { hold(v.arrived - now); send(out, v.needs * scale); } post(out, Tally().of, last());"),
        "Top": Coupled(outputs: {"out": Int}, components: {"d[v.needs] for v in visits if v.needs > 2": Door(scale: "visits[0].needs")},
            couplings: ["d[3].out -> out"])"#;
    let model = with_table(BY_HEADING, VISITS, top).unwrap();
    assert_eq!(outputs(&model, ""), ["15,out,4", "60.5,out,6", "121,out,2"]);
    assert!(model.files.iter().any(|path| path.ends_with("lib/visits.csv")));
    assert_ne!(model.source_hash, with_table(BY_HEADING, &VISITS.replace(",2\n", ",1\n"), top).unwrap().source_hash);
}

#[test]
fn a_table_without_a_header_is_a_grid() {
    let model = with_table("row: List(Real)", "1,2.5\n3,4\n", &starting("post(out, visits[0][1] + visits[1][0], 0);"));
    assert_eq!(outputs(&model.unwrap(), ""), ["0,out,5.5"]);
}

#[test]
fn a_table_is_stored_once_whoever_uses_it() {
    let top = r#""A": Process(params: {"rows": List(Visit)}, outputs: {"out": List(Visit)}, body: "send(out, rows); send(out, visits);"),
        "Top": Coupled(outputs: {"out": List(Visit)}, components: {"a[i] for i in 0..2": A(rows: "visits")},
            couplings: ["a[i].out -> out for i in 0..2"])"#;
    let model = with_table(BY_HEADING, VISITS, top).unwrap();
    let mut run = devs_coordinators::Simulation::new(&model);
    run.run_until(Time::INF).unwrap();
    let sent: Vec<Value> = run.take_outputs().into_iter().map(|output| output.value).collect();
    assert!(
        sent.len() == 4 && sent.iter().all(|one| std::ptr::eq(one.compound().unwrap(), sent[0].compound().unwrap()))
    );
}

#[test]
fn mistakes_in_a_table_are_refused_at_their_place() {
    for (fields, table, code, message) in [
        ("row: Int", VISITS, "", "a row is a record"),
        ("row: Vist", VISITS, "", "did you mean `Visit`?"),
        (r#"row: Visit, columns: {"arived": "Check-in"}"#, VISITS, "", "did you mean `arrived`?"),
        (BY_HEADING, &VISITS.replace(",3", ",many"), "", "visits.csv:3"),
        (BY_HEADING, VISITS, "pop(visits);", "`visits` cannot be changed"),
        (BY_HEADING, VISITS, "let n = len(vists);", "did you mean `visits`?"),
    ] {
        assert_says(with_table(fields, table, &starting(code)).unwrap_err(), message);
    }
    assert_refused(r#""Top": Atomic(), "d": Data(file: "no-such.csv", row: Job)"#, "cannot read no-such.csv");
}

#[test]
fn an_included_file_with_another_unit_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("part.ron"), "Model(unit: Seconds, define: {A: Atomic})").unwrap();
    let warnings = |unit: &str| {
        fs::write(folder.path().join("m.ron"), format!(r#"Model(unit: {unit}, include: ["part.ron"], top: A)"#))
            .unwrap();
        Loader::new().load(folder.path().join("m.ron")).unwrap().warnings
    };
    assert_says(&warnings("Minutes")[0], "part.ron:1:13");
    assert_eq!(warnings("Seconds"), [""; 0]);
}

#[test]
fn the_shipped_link_and_clinic_give_their_worked_figures() {
    let run = |path| try_run(&standard().load(in_repository(path)).unwrap(), "").unwrap().1;
    // A packet of 512 bits takes 1.28 ns, and one comes every 10 ns.
    assert!((mean(&run("specs/queues/link.ron"), "wire.utilisation") - 0.128).abs() < 1e-4);
    // The six patients of the table wait 0, 7, 12, 0, 15 and 2 minutes.
    assert!((mean(&run("specs/clinic/clinic.ron"), "doctor.patient.wait") - 6.0).abs() < 1e-12);
}
