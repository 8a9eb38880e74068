//! Models written in Rust: building, stepping, injecting, and what is pinned for every release.

use devs_run::prelude::*;
use devs_run::{Stopped, TraceFormat, Value};
use serde::{Deserialize, Serialize};

use crate::support::{load, on_every_protocol, until};

const IN: Input<i64> = Input::new("in");
const OUT: Output<i64> = Output::new("out");

/// Sends what it last heard, 5 after it last heard anything.
#[derive(Clone, Default, Serialize)]
struct Timeout(Option<i64>);

impl Atomic for Timeout {
    const PORTS: &[Port] = &[IN.port(), OUT.port()];

    fn ta(&self, _: &mut Random) -> Time {
        self.0.filter(|value| *value >= 0).map_or(Time::INF, |_| Time::units(5))
    }

    fn output(&self, out: &mut Outputs<Self>) {
        out.send(OUT, self.0.unwrap());
    }

    fn internal(&mut self, _: &mut Context<Self>) {
        self.0 = None;
    }

    fn external(&mut self, cx: &mut Context<Self>) {
        self.0 = cx.received(IN).last();
    }
}

fn outputs(simulation: &mut Simulation) -> Vec<(Time, i64)> {
    simulation.take_outputs().iter().map(|out| (out.time, out.value.get().unwrap())).collect()
}

#[test]
fn a_step_passes_over_a_cancelled_event_and_the_past_stays_open() {
    for semantics in [Semantics::Parallel, Semantics::Classic] {
        let mut model = Model::atomic("timeout", Timeout::default()).unwrap();
        model.settings.semantics = semantics;
        let mut simulation = Simulation::new(&model);
        simulation.inject(Time::units(1), "in", 7).unwrap();
        simulation.inject(Time::units(2), "in", -1).unwrap();
        let steps = [(); 3].map(|()| simulation.step().unwrap());
        assert_eq!(steps, [Some(Time::units(1)), Some(Time::units(2)), None]);
        simulation.inject(Time::units(2), "in", 8).unwrap();
        simulation.run_until(Time::units(7)).unwrap();
        assert_eq!(outputs(&mut simulation), [(Time::units(7), 8)]);
        simulation.inject(Time::units(7), "in", 9).unwrap();
        simulation.run_until(Time::INF).unwrap();
        assert_eq!(outputs(&mut simulation), [(Time::units(12), 9)]);
        let report = simulation.finish().unwrap();
        assert_eq!(
            (report.end_time, report.stopped, report.transitions.external),
            (Time::units(12), Stopped::Quiescent, 4)
        );
    }
}

#[test]
fn a_bad_injection_is_refused_with_its_reason() {
    let mut simulation = Simulation::new(&Model::atomic("timeout", Timeout::default()).unwrap());
    simulation.run_until(Time::units(3)).unwrap();
    let mut refusal =
        |time, port, value: Value| simulation.inject(Time::units(time), port, value).unwrap_err().to_string();
    assert!(refusal(2, "in", Value::Int(1)).contains("already at 3"));
    assert!(refusal(3, "inn", Value::Int(1)).contains("did you mean `in`"));
    assert!(refusal(3, "in", Value::Bool(true)).contains("expected Int"));
}

#[test]
fn mistakes_in_wiring_are_reported_when_the_model_is_built() {
    let mistake = |make: fn(&mut Coupled, devs_run::Child)| {
        let mut top = Coupled::new("Top");
        let a = top.add("a", Timeout::default());
        make(&mut top, a);
        Model::new(top).unwrap_err().to_string()
    };
    assert_eq!(mistake(|top, _| _ = top.add("a", Timeout::default())), "in Top: two components are called `a`");
    assert_eq!(
        mistake(|top, a| top.connect((a, Output::new("ot")), OUT)),
        "in Top: `a` has no output `ot`; did you mean `out`?"
    );
    assert!(
        mistake(|top, a| top.connect(Input::<bool>::new("in"), (a, Input::new("in"))))
            .contains("carries Int, not Bool")
    );
    assert!(mistake(|top, a| top.select([a, a])).contains("selected twice"));
    assert!(
        mistake(|top, _| top.select([Coupled::new("Other").add("b", Timeout::default())]))
            .contains("another coupled model")
    );
    let wire = |top: &mut Coupled, _| {
        let mut wire = Coupled::new("Wire");
        wire.connect(IN, OUT);
        let wire = top.add("wire", wire);
        top.connect((wire, OUT), (wire, IN));
    };
    assert!(mistake(wire).contains("loop with no atomic model"));
}

#[test]
fn a_model_nested_ten_thousand_deep_runs_on_every_protocol() {
    let mut inner = Coupled::new("Level");
    let mut child = inner.add("leaf", Timeout::default());
    for _ in 0..10_000 {
        inner.connect(IN, (child, IN));
        inner.connect((child, OUT), OUT);
        let mut outer = Coupled::new("Level");
        child = outer.add("inner", inner);
        inner = outer;
    }
    inner.connect(IN, (child, IN));
    inner.connect((child, OUT), OUT);
    let model = Model::new(inner).unwrap();
    assert_eq!(
        on_every_protocol(|| Run::new(&model).input(Time::ZERO, "in", 3).unwrap()).outputs,
        "time,port,value\n5,out,3\n"
    );
}

#[test]
fn couplings_that_double_at_every_level_are_refused_before_they_are_built() {
    let mut model = Coupled::new("Level");
    let mut child = model.add("leaf", Timeout::default());
    for _ in 0..80 {
        (0..2).for_each(|_| model.connect(IN, (child, IN)));
        let inner = std::mem::replace(&mut model, Coupled::new("Level"));
        child = model.add("inner", inner);
    }
    model.connect(IN, (child, IN));
    assert!(Model::new(model).unwrap_err().to_string().contains("the limit `couplings`"));
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Parcel {
    id: u32,
    to: String,
}

#[derive(Clone, Serialize)]
struct Relabel;

impl Relabel {
    const IN: Input<Parcel> = Input::new("in");
    const OUT: Output<Parcel> = Output::new("out");
}

impl Atomic for Relabel {
    const PORTS: &[Port] = &[Self::IN.port(), Self::OUT.port()];

    fn external(&mut self, cx: &mut Context<Self>) {
        cx.received(Self::IN)
            .for_each(|parcel| cx.post(Self::OUT, Parcel { id: parcel.id + 1, ..parcel }, Time::new(0.5)));
    }
}

#[test]
fn a_struct_travels_on_ports_and_prints_in_traces() {
    let mut top = Coupled::new("Top");
    let row = top.add_row("desk", [Relabel, Relabel]);
    top.connect(Relabel::IN, (row.at(0), Relabel::IN));
    top.connect((row.at(0), Relabel::OUT), (row.at(1), Relabel::IN));
    let model = Model::new(top).unwrap();
    let run = || Run::new(&model).input(Time::ZERO, "in", Parcel { id: 1, to: "a, b".into() }).unwrap();
    let rows =
        "0.5,desk[0],out,\"Parcel(id: 2, to: \"\"a, b\"\")\"\n1,desk[1],out,\"Parcel(id: 3, to: \"\"a, b\"\")\"\n";
    assert_eq!(on_every_protocol(run).trace, format!("time,model,port,value\n{rows}"));
    let jsonl = crate::support::observe(run(), TraceFormat::Jsonl).trace;
    assert!(
        jsonl.contains(r#"{"time":1,"model":"desk[1]","event":"output","port":"out","value":{"id":3,"to":"a, b"}}"#)
    );
    assert!(jsonl.contains(r#"{"time":0.5,"model":"desk[1]","event":"external","next":"inf","state":"Relabel"}"#));
}

#[derive(Clone, Serialize)]
struct Drawer;

const DRAWN: Output<f64> = Output::new("drawn");

impl Atomic for Drawer {
    const PORTS: &[Port] = &[DRAWN.port()];

    fn start(&mut self, cx: &mut Context<Self>) {
        let draws = [cx.random().unit(), cx.random().unit(), cx.random().exponential(2.0)];
        draws.into_iter().for_each(|draw| cx.post(DRAWN, draw, Time::ZERO));
    }
}

/// The values come from a separate program that follows docs/semantics.md.
#[test]
fn a_stream_depends_on_the_seed_and_the_path_alone() {
    for others in [0, 3] {
        let (mut top, mut inner) = (Coupled::new("Top"), Coupled::new("Inner"));
        top.add_row("other", vec![Drawer; others]);
        let drawer = inner.add("node[12]", Drawer);
        inner.connect((drawer, DRAWN), DRAWN);
        let inner = top.add("inner", inner);
        top.connect((inner, DRAWN), DRAWN);
        let mut model = Model::new(top).unwrap();
        model.settings.seed = 7;
        assert_eq!(
            on_every_protocol(|| Run::new(&model)).outputs,
            "time,port,value\n0,drawn,0.30453944320012205\n0,drawn,0.6818261354236487\n0,drawn,1.5594776870095566\n"
        );
    }
}

/// Users keep digests and compare them across releases, so these must never change.
#[test]
fn digests_and_draws_are_the_same_in_every_release() {
    let laws = "uniform(1, 2) + exponential(3) + normal(1, 2) + lognormal(0, 1) + triangular(1, 2, 4) + erlang(3, 2) + gamma(0.5, 2) \
        + weibull(2, 3) + pareto(3, 1) + uniform_int(1, 6) + geometric(0.2) + poisson(3) + poisson(50) + random()";
    let draws = format!(
        r#"Model(until: 100, top: "A", define: {{"A": Atomic(outputs: {{"out": Real}}, ta: 1, internal: "post(out, {laws}, 0);")}})"#
    );
    let models =
        [load("tests/cases/shop.ron", &[]), until(load("specs/phold.ron", &[]), "2"), crate::support::parse(&draws)];
    assert_eq!(
        models.map(|model| format!("{:016x}", Simulation::new(&model).run().unwrap().digest)),
        ["e6934cedbd1d7eb8", "c267a2a2a60211da", "e59b01c8271527d4"]
    );
}

#[test]
fn deferred_states_are_made_only_by_the_processor_that_runs_them() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static ALIVE: AtomicUsize = AtomicUsize::new(0);

    #[derive(serde::Serialize)]
    struct Counted(i64);
    impl Clone for Counted {
        fn clone(&self) -> Counted {
            ALIVE.fetch_add(1, Relaxed);
            Counted(self.0)
        }
    }
    impl Drop for Counted {
        fn drop(&mut self) {
            ALIVE.fetch_sub(1, Relaxed);
        }
    }
    const NAME: Output<i64> = Output::new("name");
    impl Atomic for Counted {
        const PORTS: &[Port] = &[NAME.port()];
        fn start(&mut self, cx: &mut Context<Self>) {
            cx.post(NAME, self.0, Time::ZERO);
        }
    }

    static MADE: AtomicUsize = AtomicUsize::new(0);
    let counted = devs_run::Component::new("Counted", "", |args| {
        ALIVE.fetch_add(1, Relaxed);
        MADE.fetch_add(1, Relaxed);
        Ok(Counted(args.get("name")?))
    });
    let loader = devs_run::loader().register(counted.param("name", 0, "")).for_rank(Some((0, 3)));
    let text = r#"Model(top: "Top", define: {"Top": Coupled(
        components: {"c[i] for i in 0..3": Counted(name: "10 * i")}, select: ["c[2]"],
    )})"#;
    // Rank 0 of 3 keeps the state of `c[0]`, in case that is to be its own. In the numbering it is second.
    for own in [1..2, 1..3, 0..1] {
        let model = loader.load_str("test.ron", text).unwrap();
        assert_eq!(ALIVE.load(Relaxed), 1);
        let made = MADE.load(Relaxed);
        let _kernel = model.kernel(Default::default(), own.clone());
        assert_eq!(ALIVE.load(Relaxed), own.len());
        assert_eq!(MADE.load(Relaxed) - made, if own == (1..2) { 0 } else { own.len() });
    }
    let model = loader.load_str("test.ron", text).unwrap();
    let trace = crate::support::on_every_protocol(|| Run::new(&model)).trace;
    assert_eq!(trace, "time,model,port,value\n0,c[2],name,20\n0,c[0],name,0\n0,c[1],name,10\n");

    let nested = |rank| devs_run::loader().for_rank(rank).load(crate::support::path("specs/papers/p-bus.ron"));
    let [held, walked, kept] =
        [None, Some((1, 2)), Some((0, 1))].map(|rank| Simulation::new(&nested(rank).unwrap()).run().unwrap());
    assert_eq!([&walked, &kept], [&held; 2]);
}
