//! The example programs. `embedding.rs` and `shuttle.rs` have a `main`, so each is an example target of its own.

mod front_page;

use std::path::Path;
use std::process::Command;

use serde_json::json;

use super::support::{assert_holds, path, printed};

/// Runs an example through Cargo, which rebuilds it if `cargo test` was asked for this target alone.
fn example(name: &str, arguments: &str) -> String {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(path("programs")).args(["run", "--quiet", "--example", &format!("released-0-1-{name}")]);
    cargo.arg("--manifest-path").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml"));
    printed(cargo.arg("--").args(arguments.split_whitespace()))
}

#[test]
fn the_embedding_example_refills_its_tank() {
    let lines = "1 left at 1\n0 left at 2\n2 left at 3.5\n1 left at 4.5\n0 left at 5.5\nended at 6\n";
    assert_eq!(example("embedding", ""), lines);
}

#[test]
fn the_shuttle_example_is_the_whole_command_with_one_more_component() {
    let run = |flags| serde_json::from_str(&example("shuttle", &format!("shuttle.ron --json {flags}"))).unwrap();
    // With a passenger at every whole time, the four in a load wait 3, 2, 1 and 0, and then ride for 5.
    let steady = json!({"statistics": {"hotel.time_in_system": {"count": 400, "mean": 6.5, "min": 5.0, "max": 8.0}}});
    assert_holds(&run("--set gap=1 --until 405"), &steady, "steady arrivals");
    assert_holds(
        &run("--protocol time-warp --processors 2"),
        &json!({"digest": "974119a8fe20c787"}),
        "random arrivals",
    );
    assert!(example("shuttle", "list Shuttle").contains("Jobs in a load."));
}
