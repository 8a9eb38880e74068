//! `Coupled`, `Child`, `Row`, `Model` and `BuildError`.

use devs_run::prelude::*;
use devs_run::{BuildError, Child, Limits, Row, Settings};

use super::models::{Counter, IN, OUT, outputs, relay};

/// At time 1, sends 7 to member 2 of a row and posts 8 to member 0.
#[derive(Clone, serde::Serialize)]
struct Dealer(bool);

impl Atomic for Dealer {
    const PORTS: &[Port] = &[OUT.port()];

    fn ta(&self, _: &mut Random) -> Time {
        if self.0 { Time::units(1) } else { Time::INF }
    }

    fn output(&self, out: &mut Outputs<Self>) {
        out.send_to(OUT, 2_usize, 7);
    }

    fn internal(&mut self, cx: &mut Context<Self>) {
        self.0 = false;
        cx.post_to(OUT, 0_usize, 8, Time::units(1));
    }
}

fn wrapped_relay() -> Coupled {
    let mut inner = Coupled::new("Inner");
    let relay: Child = inner.add("relay", relay());
    inner.connect(IN, (relay, IN));
    inner.connect::<i64>((relay, OUT), OUT);
    inner
}

#[test]
fn a_sender_picks_the_member_of_a_row_of_coupled_models() {
    let mut top = Coupled::new("Top");
    let dealer = top.add("dealer", Dealer(true));
    let row: Row = top.add_row("seat", (0..3).map(|_| wrapped_relay()));
    top.connect((dealer, OUT), (row, IN));
    (0..3).for_each(|k| top.connect((row.at(k), OUT), OUT.at(k)));
    assert!(row.at(1) == row.at(1) && row.at(1) != row.at(2));
    let built: Result<Model, BuildError> = Model::new(top);
    let model = built.unwrap();
    assert_eq!((model.name(), model.component_count()), ("Top", 4_usize));
    assert_eq!(outputs(&model, &[]), ["1.5,out[2],7", "2.5,out[0],8"]);
    assert_eq!(Simulation::new(&model).run().unwrap().statistic("seat[2].relay.seen").unwrap().mean(), 7.0);
}

#[test]
#[should_panic]
fn a_row_panics_for_a_member_that_it_lacks() {
    let _: Child = Coupled::new("Top").add_row("relay", [relay(), relay()]).at(2);
}

#[test]
fn an_input_may_be_coupled_straight_to_an_output() {
    let mut top = Coupled::new("Top");
    let inner = top.add("inner", wrapped_relay());
    top.connect(IN, OUT);
    top.connect(IN, (inner, IN));
    top.connect((inner, OUT), OUT);
    assert_eq!(outputs(&Model::new(top).unwrap(), &[(1, "in", 5)]), ["1,out,5", "1.5,out,5"]);
}

#[test]
fn select_numbers_children_first_and_classic_fires_one_in_a_step() {
    for (semantics, steps) in [(Semantics::Parallel, 1), (Semantics::Classic, 3)] {
        let mut top = Coupled::new("Top");
        let row = top.add_row("counter", vec![Counter(0), Counter(10), Counter(20)]);
        (0..3).for_each(|k| top.connect((row.at(k), OUT), OUT));
        top.select([row.at(2)]);
        let mut model = Model::new(top).unwrap();
        (model.settings.semantics, model.settings.until) = (semantics, Some(Time::units(1)));
        assert_eq!(outputs(&model, &[]), ["1,out,21", "1,out,1", "1,out,11"]);
        let mut simulation = Simulation::new(&model);
        assert_eq!(std::iter::from_fn(|| simulation.step().unwrap()).count(), steps);
    }
}

#[test]
fn a_lone_atomic_model_has_its_name_as_its_path_and_clones_have_their_own_settings() {
    let built: Result<Model, BuildError> = Model::atomic("lone", relay());
    let model = built.unwrap();
    let mut copy = model.clone();
    copy.settings.until = Some(Time::units(1));
    assert_eq!((model.name(), model.component_count(), &model.settings), ("lone", 1, &Settings::default()));
    assert_eq!(outputs(&model, &[(1, "in", 5)]), ["1.5,out,5"]);
    assert!(outputs(&copy, &[(1, "in", 5)]).is_empty());
}

#[test]
fn mistakes_in_wiring_are_errors_when_the_model_is_built() {
    let mistakes: [fn(&mut Coupled, Child); 4] = [
        |top, _| _ = top.add("a", relay()),
        |top, a| top.connect((a, Output::new("missing")), OUT),
        |top, a| top.connect(Input::<bool>::new("in"), (a, Input::new("in"))),
        |top, _| top.select([Coupled::new("Other").add("b", relay())]),
    ];
    for mistake in mistakes {
        let mut top = Coupled::new("Top");
        let a = top.add("a", relay());
        mistake(&mut top, a);
        let error: BuildError = Model::new(top).unwrap_err();
        assert!(!error.to_string().is_empty());
    }
}

#[test]
fn with_limits_checks_the_limits_and_keeps_them_for_runs() {
    let build = |components| -> Result<Model, BuildError> {
        let (mut top, mut limits) = (Coupled::new("Top"), Limits::default());
        top.add_row("relay", vec![relay(); 5]);
        limits.components = components;
        Model::with_limits(top, limits)
    };
    assert!(build(2).is_err());
    assert_eq!(build(50).unwrap().settings.limits.components, 50);
}
