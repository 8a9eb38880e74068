//! `Atomic`, `Context`, `Outputs`, `Bag` and ports.

use devs_run::prelude::*;
use devs_run::{Bag, RunError};
use serde::Serialize;

use super::models::{IN, OUT, outputs};

#[derive(Clone, Serialize)]
struct Idle;

impl Atomic for Idle {
    const PORTS: &'static [Port] = &[IN.port()];
}

#[test]
fn a_model_needs_only_its_ports_and_is_then_passive() {
    assert!(Idle::STATISTICS.is_empty());
    assert_eq!((Idle::PORTS.len(), Idle.lookahead(), Idle.row_length("in")), (1, Time::ZERO, 1));
    let model = Model::atomic("idle", Idle).unwrap();
    let report = Run::new(&model).input(Time::units(2), "in", 1).unwrap().execute().unwrap().report;
    let transitions = (report.transitions.internal, report.transitions.external);
    assert_eq!((report.end_time, report.outputs, transitions), (Time::units(2), 0, (0, 1)));
}

const NOTE: Output<String> = Output::new("note");
const END: Tally = Tally::new("end");

fn note<A: Atomic>(cx: &mut Context<'_, A>, what: &str) {
    let elapsed: Time = cx.elapsed();
    cx.post(NOTE, format!("{what} after {elapsed}"), Time::ZERO);
}

/// Writes every method but `confluent`, and tells which are called. An input of 0 leaves its alarm where it was.
#[derive(Clone, Serialize)]
struct Alarm;

impl Atomic for Alarm {
    const PORTS: &'static [Port] = &[IN.port(), NOTE.port()];
    const STATISTICS: &'static [Statistic] = &[END.statistic()];

    fn ta(&self, _: &mut Random<'_>) -> Time {
        Time::units(3)
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        let now: Time = out.now();
        out.send(NOTE, format!("output at {now}"));
    }

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        note(cx, "start");
    }

    fn internal(&mut self, cx: &mut Context<'_, Self>) {
        note(cx, "internal");
    }

    fn external(&mut self, cx: &mut Context<'_, Self>) {
        let bag: Bag<'_, i64> = cx.received(IN);
        note(cx, "external");
        if bag.sum::<i64>() == 0 {
            cx.resume();
        }
    }

    fn finish(&mut self, cx: &mut Context<'_, Self>) {
        let now: Time = cx.now();
        cx.tally(END, now.as_f64());
        note(cx, "finish");
    }
}

fn until(end: u32, atomic: impl Atomic) -> Model {
    let mut model = Model::atomic("a", atomic).unwrap();
    model.settings.until = Some(Time::units(end));
    model
}

#[test]
fn an_input_restarts_the_time_advance_unless_the_model_resumes() {
    let rows = |value| outputs(&until(4, Alarm), &[(1, "in", value)]);
    let first = ["0,note,start after 0", "1,note,external after 1"];
    assert_eq!(rows(1), [first, ["4,note,output at 4", "4,note,internal after 3"]].concat());
    assert_eq!(rows(0), [first, ["3,note,output at 3", "3,note,internal after 2"]].concat());
}

#[test]
fn the_default_confluent_is_internal_and_then_external_with_no_time_elapsed() {
    let rows = outputs(&until(3, Alarm), &[(3, "in", 1)]);
    assert_eq!(rows[1..], ["3,note,output at 3", "3,note,internal after 3", "3,note,external after 0"]);
}

#[test]
fn finish_runs_at_the_end_time() {
    let report = Simulation::new(&until(5, Alarm)).run().unwrap();
    assert_eq!(report.statistic("a.end").unwrap().mean(), 5.0);
}

#[test]
fn a_written_confluent_sees_the_true_elapsed_time() {
    #[derive(Clone, Serialize)]
    struct Both;

    impl Atomic for Both {
        const PORTS: &[Port] = &[IN.port(), NOTE.port()];

        fn ta(&self, _: &mut Random) -> Time {
            Time::units(3)
        }

        fn confluent(&mut self, cx: &mut Context<Self>) {
            note(cx, "confluent");
        }
    }
    assert_eq!(outputs(&until(7, Both), &[(3, "in", 1)]), ["3,note,confluent after 3"]);
}

/// Sends what comes on `in[k]` to `out[k]`, and ten times what comes on `in[1]` to `out[0]`.
#[derive(Clone, Serialize)]
struct Lanes(usize);

impl Atomic for Lanes {
    const PORTS: &[Port] = &[IN.row(), OUT.row()];

    fn row_length(&self, name: &str) -> usize {
        assert!(["in", "out"].contains(&name));
        self.0
    }

    fn external(&mut self, cx: &mut Context<Self>) {
        const SECOND: Input<i64> = IN.at(1);
        const FIRST: Output<i64> = OUT.at(0);
        for (lane, value) in cx.received_on_row(IN) {
            cx.post(OUT.at(lane), value, Time::ZERO);
        }
        for value in cx.received(SECOND) {
            cx.post(FIRST, 10 * value, Time::units(1));
        }
    }
}

#[test]
fn a_row_of_ports_is_read_port_by_port_or_by_element() {
    let rows = outputs(&until(9, Lanes(3)), &[(1, "in[2]", 5), (1, "in[1]", 6), (1, "in[2]", 7)]);
    assert_eq!(rows, ["1,out[1],6", "1,out[2],5", "1,out[2],7", "2,out[0],60"]);
}

/// Runs a function at the start.
#[derive(Clone, Serialize)]
struct Starter {
    #[serde(skip)]
    start: fn(&mut Context<Starter>),
}

impl Atomic for Starter {
    const PORTS: &[Port] = &[IN.port(), OUT.port()];

    fn start(&mut self, cx: &mut Context<Self>) {
        (self.start)(cx);
    }
}

/// Runs `start`, feeds it one value at time 2, and gives the component, time and message of its failure.
fn failure(start: fn(&mut Context<Starter>)) -> Option<(String, Time, String)> {
    let model = until(9, Starter { start });
    match Run::new(&model).input(Time::units(2), "in", 1).unwrap().execute() {
        Ok(_) => None,
        Err(RunError::Model { component, time, message, .. }) => Some((component, time, message)),
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn fail_and_a_panic_end_the_run_with_an_error_that_names_the_component() {
    let starts: [fn(&mut Context<Starter>); 3] =
        [|cx| cx.fail("no fuel"), |cx| cx.fail(String::from("no fuel")), |_| panic!("no fuel")];
    for start in starts {
        let (component, time, message) = failure(start).unwrap();
        assert!(component == "a" && time == Time::ZERO && message.contains("no fuel"), "{message}");
    }
}

#[test]
fn a_true_hint_changes_nothing_and_a_false_one_fails_the_run() {
    fn quiet_then_post(cx: &mut Context<Starter>, delay: u32) {
        cx.null_output(OUT, Time::units(2));
        cx.post(OUT, 1, Time::units(delay));
    }
    fn off_and_on(cx: &mut Context<Starter>) {
        cx.deactivate(IN);
        cx.activate(IN);
    }
    assert_eq!(failure(|cx| quiet_then_post(cx, 2)), None);
    assert_eq!(failure(|cx| cx.ignore(IN, Time::units(1))), None);
    assert_eq!(failure(off_and_on), None);
    assert!(failure(|cx| quiet_then_post(cx, 1)).is_some());
    assert!(failure(|cx| cx.ignore(IN, Time::units(2))).is_some());
    assert!(failure(|cx| cx.deactivate(IN)).is_some());
}

#[test]
fn a_post_with_an_infinite_delay_never_leaves() {
    let model = Model::atomic("a", Starter { start: |cx| cx.post(OUT, 1, Time::INF) }).unwrap();
    assert!(outputs(&model, &[]).is_empty());
}

#[test]
fn a_post_inside_the_lookahead_fails_the_run() {
    #[derive(Clone, Serialize)]
    struct Hasty;

    impl Atomic for Hasty {
        const PORTS: &[Port] = &[OUT.port()];

        fn lookahead(&self) -> Time {
            Time::units(2)
        }

        fn start(&mut self, cx: &mut Context<Self>) {
            cx.post(OUT, 1, Time::units(1));
        }
    }
    assert!(matches!(Simulation::new(&until(9, Hasty)).run(), Err(RunError::Model { .. })));
}
