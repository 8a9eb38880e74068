//! `Random` and `Distribution`.

use devs_run::prelude::*;
use devs_run::{BuildError, TimeError};

const DRAWN: Output<f64> = Output::new("drawn");

/// Posts what a function draws at the start.
#[derive(Clone, serde::Serialize)]
struct Drawer {
    #[serde(skip)]
    draw: fn(&mut Random<'_>) -> Vec<f64>,
}

impl Atomic for Drawer {
    const PORTS: &[Port] = &[DRAWN.port()];

    fn start(&mut self, cx: &mut Context<Self>) {
        let mut random: Random<'_> = cx.random();
        for value in (self.draw)(&mut random) {
            cx.post(DRAWN, value, Time::ZERO);
        }
    }
}

/// What `draw` gives from the stream of the path `inner.node[12]` with the seed 7.
fn drawn(draw: fn(&mut Random<'_>) -> Vec<f64>) -> Vec<f64> {
    let (mut top, mut inner) = (Coupled::new("Top"), Coupled::new("Inner"));
    let drawer = inner.add("node[12]", Drawer { draw });
    inner.connect((drawer, DRAWN), DRAWN);
    let inner = top.add("inner", inner);
    top.connect((inner, DRAWN), DRAWN);
    let mut model = Model::new(top).unwrap();
    model.settings.seed = 7;
    let mut simulation = Simulation::new(&model);
    simulation.run_until(Time::ZERO).unwrap();
    simulation.take_outputs().iter().map(|output| output.value.get().unwrap()).collect()
}

#[test]
fn a_stream_keeps_its_draws() {
    let plain = drawn(|random| vec![random.unit(), random.unit(), random.exponential(2.0)]);
    assert_eq!(plain, [0.30453944320012205, 0.6818261354236487, 1.5594776870095566]);
    let rounded = drawn(|random| {
        let below: [usize; 2] = [random.below(10), random.below(1000)];
        let delay: Result<Time, TimeError> = random.exponential_delay(2.0);
        vec![below[0] as f64, below[1] as f64, delay.unwrap().as_f64()]
    });
    assert_eq!(rounded, [3.0, 681.0, 1.559477687]);
}

#[test]
fn every_law_keeps_its_draws() {
    const LAWS: [(&str, &[f64]); 14] = [
        ("constant", &[1.5]),
        ("uniform", &[1.0, 3.0]),
        ("exponential", &[2.0]),
        ("normal", &[4.0, 0.5]),
        ("lognormal", &[0.0, 0.5]),
        ("triangular", &[1.0, 2.0, 4.0]),
        ("erlang", &[3.0, 2.0]),
        ("gamma", &[2.5, 2.0]),
        ("weibull", &[2.0, 3.0]),
        ("pareto", &[3.0, 1.0]),
        ("uniform_int", &[1.0, 6.0]),
        ("bernoulli", &[0.3]),
        ("geometric", &[0.2]),
        ("poisson", &[3.0]),
    ];
    let found = drawn(|random| LAWS.map(|(name, given)| random.draw(&Distribution::new(name, given).unwrap())).into());
    let expected = [
        1.5,
        1.609078886400244,
        2.290314603322374,
        3.9790084655358537,
        0.8092957961077405,
        1.6197234554704485,
        0.5506981464641411,
        3.003354281937122,
        1.2087348421452262,
        1.6376416125789748,
        3.0,
        0.0,
        11.0,
        0.0,
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_distribution_is_scaled_and_shifted_and_knows_its_least_draw() {
    let uniform = Distribution::new("uniform", &[1.0, 3.0]).unwrap();
    let moved: Distribution = uniform.affine(2.0, 0.5);
    assert_eq!([uniform, moved].map(|law| law.to_string()), ["uniform(1, 3)", "0.5 + 2 * uniform(1, 3)"]);
    let normal = Distribution::new("normal", &[4.0, 1.0]).unwrap();
    let least = [uniform, moved, Distribution::constant(4.0), normal].map(|law| law.least());
    assert_eq!(least, [1.0, 2.5, 4.0, f64::NEG_INFINITY]);
    assert_eq!(drawn(|random| vec![random.draw(&Distribution::constant(4.0).affine(2.0, 0.5))]), [8.5]);
    assert_eq!(serde_json::from_str::<Distribution>(&serde_json::to_string(&moved).unwrap()).unwrap(), moved);
}

#[test]
fn an_unknown_law_or_bad_arguments_are_an_error() {
    for (name, given) in [("no_such_law", &[1.0][..]), ("uniform", &[3.0, 1.0]), ("exponential", &[])] {
        let result: Result<Distribution, BuildError> = Distribution::new(name, given);
        assert!(result.is_err(), "{name}");
    }
}
