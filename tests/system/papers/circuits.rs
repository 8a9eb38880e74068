//! The papers' models do what they are models of.

use std::collections::{BTreeMap, BTreeSet};

use devs_run::{Model, Run, Time};

use crate::support::{load, path, until};

/// The levels on a model's outputs at one time.
#[derive(Clone, Default)]
struct Levels(BTreeMap<String, u64>);

impl Levels {
    fn bit(&self, port: &str) -> u64 {
        self.0.get(port).copied().unwrap_or(0)
    }

    /// The number on these members of a row, lowest bit first.
    fn number(&self, row: &str, members: impl IntoIterator<Item = u64>) -> u64 {
        members.into_iter().enumerate().map(|(place, k)| self.bit(&format!("{row}[{k}]")) << place).sum()
    }
}

/// The levels from each time at which one changed.
struct Waveform(BTreeMap<u64, Levels>);

impl Waveform {
    fn of(run: Run) -> Waveform {
        let mut table = Vec::new();
        run.outputs(&mut table).execute().unwrap();
        let (mut levels, mut changes) = (Levels::default(), BTreeMap::from([(0, Levels::default())]));
        for row in String::from_utf8(table).unwrap().lines().skip(1) {
            let cells: Vec<&str> = row.split(',').collect();
            levels.0.insert(cells[1].into(), cells[2].parse().unwrap());
            changes.insert(cells[0].parse().unwrap(), levels.clone());
        }
        Waveform(changes)
    }

    fn before(&self, time: u64) -> &Levels {
        self.0.range(..time).next_back().unwrap().1
    }

    /// The times at which a port changes to `level`.
    fn edges(&self, port: &str, level: u64) -> Vec<u64> {
        let pairs = self.0.values().zip(self.0.iter().skip(1));
        pairs.filter(|(old, (_, new))| old.bit(port) != level && new.bit(port) == level).map(|pair| *pair.1.0).collect()
    }

    /// How many changes the nine input lines of a bench make.
    fn input_events(&self) -> usize {
        (0..9).flat_map(|k| [0, 1].map(|level| self.edges(&format!("line[{k}]"), level).len())).sum()
    }
}

#[test]
fn the_adder_adds_all_512_inputs() {
    let wave = Waveform::of(Run::new(&load("specs/papers/adder.ron", &[])));
    let mut inputs = BTreeSet::new();
    for event in 0..=801 {
        let levels = wave.before(100 * (event + 1));
        let [carry, a, b] = [&[0][..], &[1, 3, 5, 7], &[2, 4, 6, 8]].map(|lines| levels.number("line", lines.to_vec()));
        assert_eq!(levels.number("sum", 0..5), a + b + carry, "{a} + {b} + {carry}");
        inputs.insert((a, b, carry));
    }
    assert_eq!((inputs.len(), wave.input_events()), (512, 801));
}

#[test]
fn the_counter_counts_holds_loads_and_clears() {
    let wave = Waveform::of(Run::new(&load("specs/papers/counter.ron", &[])));
    let (mut count, mut seen) = (0, BTreeSet::new());
    for edge in wave.edges("line[0]", 1) {
        let inputs = wave.before(edge);
        let [clear_n, load_n, p, t] = [1, 2, 3, 4].map(|line| inputs.number("line", [line]));
        let (action, next) = match (clear_n, load_n, p & t) {
            (0, ..) => ("clear", 0),
            (_, 0, _) => ("load", inputs.number("line", 5..9)),
            (.., 0) => ("hold", count),
            _ if count == 15 => ("wrap", 0),
            _ => ("count", count + 1),
        };
        seen.extend((action == "hold" || next != count).then_some(action));
        count = next;
        let after = wave.before(edge + 100);
        assert_eq!((after.number("q", 0..4), after.bit("carry")), (count, t & u64::from(count == 15)), "at {edge}");
    }
    assert_eq!((seen.len(), wave.input_events()), (5, 211));
}

/// The array alone, with its inputs brought out.
fn bare_multiplier(n: u64) -> Model {
    let text = r#"Model(include: ["multiplier.ron"], top: "Multiplier", define: {})"#;
    let name = path("specs/papers/bare.ron");
    devs_run::loader().set("n", &n.to_string()).load_str(name.to_str().unwrap(), text).unwrap()
}

#[test]
fn the_multipliers_multiply() {
    let every_pair: Vec<(u64, u64)> = (0..256).map(|k| (k / 16, k % 16)).collect();
    let scattered = (0..24).map(|k| (k * 7919 % 16384, 16383 - k * 5227 % 16384)).chain([(16383, 16383)]).collect();
    for (n, pairs) in [(4, every_pair), (14, scattered)] {
        let model = bare_multiplier(n);
        let (mut run, gap) = (Run::new(&model), 6 * n);
        for (turn, (a, b)) in (1..).zip(&pairs) {
            for (row, number, k) in (0..n).flat_map(|k| [("a", a, k), ("b", b, k)]) {
                run = run
                    .input(Time::units((turn * gap) as u32), &format!("{row}[{k}]"), (number >> k & 1) as i64)
                    .unwrap();
            }
        }
        let wave = Waveform::of(run);
        for (turn, (a, b)) in (1..).zip(pairs) {
            assert_eq!(wave.before((turn + 1) * gap).number("product", 0..2 * n), a * b, "{a} × {b}");
        }
    }
}

#[test]
fn a_multiplier_with_feedback_oscillates_and_settles_in_between() {
    for n in [4, 14] {
        let model = until(load("specs/papers/multiplier.ron", &[("n", &n.to_string())]), "800");
        let (wave, ones) = (Waveform::of(Run::new(&model)), (1u64 << n) - 1);
        for (level, product) in [(0, ones * ones), (1, 0)] {
            let edges = wave.edges("multiplier", level);
            assert!(edges.len() >= 3);
            edges.iter().for_each(|&edge| assert_eq!(wave.before(edge).number("product", 0..2 * n), product));
        }
    }
}

#[test]
fn the_ring_circulates_its_bytes_in_order() {
    let bytes: Vec<u64> = (1..=14).map(|k| k * 37 % 256).collect();
    let model = until(load("specs/papers/fifo-ring.ron", &[("bytes", &format!("{bytes:?}"))]), "500");
    let wave = Waveform::of(Run::new(&model));
    let takes = wave.edges("take", 0).into_iter().filter(|&time| time > 10);
    let passed: Vec<u64> = takes.map(|time| wave.before(time + 1).number("bit", 0..8)).collect();
    let four_laps: Vec<u64> = bytes.iter().rev().cycle().take(4 * 14).copied().collect();
    assert_eq!(passed[..four_laps.len()], four_laps);
}

#[test]
fn the_p_bus_gives_one_result_whichever_way_it_avoids_deadlock() {
    let reports = super::AVOIDANCE.map(|way| {
        let model = until(load("specs/papers/p-bus.ron", &[("avoidance", way)]), "2000");
        Run::new(&model).execute().unwrap().report
    });
    assert!(reports.iter().all(|report| *report == reports[0]));
    // Every sink is reached, and no packet in under the two phases from Φ1 to a sink of the same station.
    assert_eq!(reports[0].statistics.len(), 16);
    assert!(reports[0].statistics.iter().all(|(_, transit)| transit.count() > 0 && transit.min() >= 2.0));
}

#[test]
fn the_tree_handles_its_share_of_internal_messages() {
    let settings = [("depth", "3"), ("width", "3"), ("messages", "200"), ("internal", "30")];
    let transitions = Run::new(&load("specs/papers/tree.ron", &settings)).execute().unwrap().report.transitions;
    assert_eq!((transitions.internal, transitions.external), (60, 140 * 27 + 60 * 26));
}

#[test]
fn the_cyclic_network_has_the_throughput_of_queueing_theory() {
    // With exponential service, each of m equal servers is busy for n / (n + m - 1) of the time.
    let model = until(load("specs/papers/cyclic.ron", &[("least", "0"), ("population", "6")]), "20000");
    let report = Run::new(&model).execute().unwrap().report;
    let throughput = report.statistic("server[2].wait").unwrap().count() as f64 / 20000.0;
    assert!((throughput - 6.0 / 9.0).abs() < 0.02, "{throughput}");
}
