//! Mapping files keep their meaning.

use devs_run::Mapping;
use serde_json::json;

use crate::v0_1::support::*;

#[test]
fn every_stored_mapping_runs_a_model_as_it_says() {
    let live = |run| (run, false);
    let emulated = |run| (run, true);
    let cases = [
        (
            "mappings/best-of-a-study.ron",
            emulated(json!({"protocol": "tree", "architecture": "hm2a", "processors": 3})),
        ),
        ("mappings/bits.ron", live(json!({"protocol": "tree", "processors": 3, "grain": "processor"}))),
        ("mappings/empty.ron", live(json!({"protocol": "event-list", "architecture": "channels", "processors": 1}))),
        ("mappings/hm2a.ron", emulated(json!({"architecture": "hm2a", "processors": 6, "placement": "round-robin"}))),
        ("mappings/time-warp.ron", emulated(json!({"protocol": "time-warp", "architecture": "hep", "processors": 4}))),
        ("mappings/vme.ron", live(json!({"protocol": "fst", "architecture": "vme", "placement": "block"}))),
        ("specs/mappings/cluster.ron", emulated(json!({"protocol": "window", "architecture": "mpi"}))),
        ("specs/mappings/hep.ron", emulated(json!({"protocol": "tree", "architecture": "hep", "grain": "component"}))),
        ("specs/mappings/hm2a.ron", emulated(json!({"architecture": "hm2a", "placement": "hierarchy"}))),
        ("specs/mappings/microvax.ron", emulated(json!({"protocol": "multi-list", "placement": "block"}))),
        ("specs/mappings/sequent-balance.ron", emulated(json!({"protocol": "cmb-recovery", "grain": "component"}))),
        ("specs/mappings/sweep.ron", emulated(json!({"protocol": "cmb-lazy-null", "placement": "random"}))),
        ("specs/mappings/vme.ron", emulated(json!({"protocol": "gasp", "architecture": "vme"}))),
    ];
    for (file, (run, is_emulated)) in cases {
        let found = json(&format!("models/processes.ron --mapping {file}"));
        assert_holds(&found, &json!({"digest": OFFICE_DIGEST, "run": run}), file);
        assert_eq!(found["run"]["machine_time"].is_number(), is_emulated, "{file}");
    }
}

#[test]
fn the_manuals_mapping_runs_the_manuals_model() {
    let run = json!({"protocol": "tree", "architecture": "hm2a", "placement": "hierarchy"});
    let found = json("manual/shop.ron --mapping mappings/manual.ron");
    assert_holds(&found, &json!({"digest": "ffca0b2cb1de94b9", "run": run}), "manual.ron");
}

#[test]
fn every_stored_mapping_can_be_written_and_read_back() {
    for folder in ["files/mappings", "files/specs/mappings"].map(path) {
        for file in files_in(&folder) {
            let text = Mapping::load(folder.join(&file)).unwrap().to_ron();
            assert_eq!(Mapping::parse(&file, &text).unwrap().to_ron(), text);
        }
    }
}

#[test]
fn no_field_of_a_mapping_is_passed_over() {
    for (file, fields) in [("time-warp.ron", 32), ("hm2a.ron", 9), ("vme.ron", 6)] {
        let text = read(path("files/mappings").join(file));
        let whole = Mapping::parse(file, &text).unwrap().to_ron();
        let is_field = |line: &&str| line.contains(": ") && line.ends_with(',') && !line.contains("version");
        assert_eq!(text.lines().filter(is_field).count(), fields, "{file}");
        for field in text.lines().filter(is_field) {
            let without = Mapping::parse(file, &text.replacen(field, "", 1)).unwrap();
            assert_ne!(without.to_ron(), whole, "{file} means the same without {field}");
        }
    }
}
