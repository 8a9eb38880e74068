//! A user's own machine: the hypercube of the examples, and machines that break the rules.

#[path = "../../examples/hypercube.rs"]
mod example;

use std::sync::{Arc, Mutex};
use std::task::Waker;

use devs_run::{
    Architecture, Batch, Grain, Machine, Mapping, Model, Network, Placement, Protocol, Run, TraceFormat, Transport,
};
use example::Hypercube;

use crate::support::{emulated, execution, load, observe, parse, until};

const CUBE: Hypercube = Hypercube { per_hop: 0.25, per_byte: 0.0 };

fn phold() -> Model {
    until(load("specs/phold.ron", &[("lps", "16")]), "6")
}

fn error(mapping: Mapping) -> String {
    Run::new(&phold()).mapping(mapping).execute().unwrap_err().to_string()
}

fn window(processors: usize) -> Mapping {
    Mapping::new().protocol(Protocol::Window).processors(processors)
}

#[test]
fn the_example_finds_no_protocol_that_differs() {
    example::main().unwrap();
}

#[test]
fn every_protocol_gives_the_event_lists_trace_live_and_emulated() {
    let model = phold();
    let on = |mapping: Mapping| observe(Run::new(&model).mapping(mapping), TraceFormat::Jsonl);
    let expected = on(Mapping::new());
    assert!(expected.trace.lines().count() > 100);
    for &protocol in Protocol::ALL {
        for (grain, emulate) in Grain::ALL.iter().flat_map(|&grain| [(grain, false), (grain, true)]) {
            let processors = if protocol == Protocol::EventList { 1 } else { 8 };
            let mapping = Mapping::new().machine(CUBE).protocol(protocol).processors(processors);
            let mapping = mapping.grain(grain).emulate(emulate);
            assert_eq!(on(mapping.clone()), expected, "{}", mapping.to_ron());
        }
    }
}

/// Under the Classic tree, each event is a (*,τ) down to the simulator, one transition, and a `done` back up.
#[test]
fn an_event_takes_a_round_trip_of_one_hop_for_each_differing_bit() {
    let clock = r#"Model(semantics: Classic, top: "Top", define: {
        "Clock": Atomic(ta: 1), "Top": Coupled(components: {"clock": Clock}),
    })"#;
    for (processor, hops) in [(0b001, 1.0), (0b100, 1.0), (0b110, 2.0), (0b111, 3.0)] {
        let mapping = emulated(Protocol::Tree, 8).machine(CUBE).assign("clock", processor);
        let time = |end| execution(&until(parse(clock), end), mapping.clone()).usage.machine_time.unwrap();
        assert_eq!(time("30") - time("20"), 10.0 * (1.0 + 2.0 * hops * 0.25), "processor {processor}");
    }
}

#[test]
fn messages_queue_for_a_link_that_their_ways_share() {
    let mut links = Hypercube { per_hop: 1.0, per_byte: 0.5 }.network(4).unwrap();
    // The ways from 0 to 1 and from 0 to 3 both start on the link from 0 to 1. The way from 0 to 2 does not.
    assert_eq!([1, 3, 2].map(|to| links.cross(0.0, 0, to, 0, 2)), [Some(2.0), Some(4.0), Some(2.0)]);
    assert_eq!([1, 3].map(|to| links.cross(4.0, 0, to, 1, 2)), [None, Some(6.0)]);
}

#[test]
fn a_number_of_processors_that_is_no_power_of_two_is_refused() {
    for emulate in [false, true] {
        let expected = "machine `hypercube`: the number of processors must be a power of two, not 6";
        assert_eq!(error(window(6).machine(CUBE).emulate(emulate)), expected);
    }
}

#[test]
fn a_users_machine_is_named_in_results_files_and_refusals() {
    let mapping = window(2).machine(CUBE);
    assert_eq!(execution(&phold(), mapping.clone()).architecture, Architecture::Custom);
    assert!(!Architecture::ALL.contains(&Architecture::Custom) && "custom".parse::<Architecture>().is_err());
    assert!(mapping.to_ron().contains(r#"architecture: Custom("hypercube")"#));
    assert!(Mapping::parse("cube.ron", &mapping.to_ron()).unwrap_err().to_string().contains("`Mapping::machine`"));
    assert!(error(mapping.clone().placement(Placement::Dynamic)).starts_with("on `hypercube` a node stays"));
    assert!(error(window(2).architecture(Architecture::Custom)).contains("use `Mapping::machine`"));
    assert_eq!(execution(&phold(), mapping.architecture(Architecture::Vme)).architecture, Architecture::Vme);
}

/// A machine whose transports share one array of inboxes. `send` puts a batch in, rightly or wrongly, and `cross` is
/// the whole network.
#[derive(Clone, Copy)]
struct Faulty {
    missing_transports: usize,
    send: fn(&mut [Vec<Batch>], Batch),
    cross: fn(f64, usize) -> Option<f64>,
}

const SOUND: Faulty = Faulty {
    missing_transports: 0,
    send: |inboxes, batch| inboxes[batch.destination()].push(batch),
    cross: |_, _| None,
};

struct FaultyTransport {
    machine: Faulty,
    me: usize,
    inboxes: Arc<Mutex<Vec<Vec<Batch>>>>,
    wakers: Vec<Waker>,
}

impl Machine for Faulty {
    fn name(&self) -> &str {
        "faulty"
    }

    fn connect(&self, wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        // The inbox after the processors' own is spare, for `send` to hold batches back in.
        let inboxes = Arc::new(Mutex::new((0..=wakers.len()).map(|_| Vec::new()).collect()));
        let transport = |me| FaultyTransport { machine: *self, me, inboxes: inboxes.clone(), wakers: wakers.to_vec() };
        Ok((self.missing_transports..wakers.len()).map(|me| Box::new(transport(me)) as _).collect())
    }

    fn network(&self, _: usize) -> Result<Box<dyn Network>, String> {
        Ok(Box::new(*self))
    }
}

impl Transport for FaultyTransport {
    fn send(&mut self, batch: Batch) {
        (self.machine.send)(&mut self.inboxes.lock().unwrap(), batch);
        self.wakers.iter().for_each(Waker::wake_by_ref);
    }

    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool {
        let batches = std::mem::take(&mut self.inboxes.lock().unwrap()[self.me]);
        batches.into_iter().map(deliver).count() > 0
    }
}

impl Network for Faulty {
    fn cross(&mut self, now: f64, _: usize, _: usize, hop: usize, _: usize) -> Option<f64> {
        (self.cross)(now, hop)
    }
}

#[test]
fn a_transport_that_breaks_a_rule_ends_the_run_with_an_error() {
    let fails = |machine, fault: &str| {
        let found = error(window(2).machine(machine));
        assert!(found.starts_with("machine `faulty`: ") && found.contains(fault), "{found}");
    };
    assert_eq!(execution(&phold(), window(2).machine(SOUND)).processors, 2);
    fails(Faulty { missing_transports: 1, ..SOUND }, "a transport for each processor: 2, not 1");
    fails(Faulty { send: |_, batch| drop(batch), ..SOUND }, "was dropped");
    fails(Faulty { send: |inboxes, batch| inboxes[1 - batch.destination()].push(batch), ..SOUND }, "was delivered to");
}

#[test]
fn a_batch_that_overtakes_another_ends_the_run_with_an_error() {
    // The first batch for processor 1 is held back. Time Warp lets the beats run several turns ahead, so more follow.
    let send = |inboxes: &mut [Vec<Batch>], batch: Batch| match batch.destination() {
        1 if inboxes[2].is_empty() => inboxes[2].push(batch),
        to => inboxes[to].push(batch),
    };
    let model = parse(
        r#"Model(until: 2000, top: "Top", define: {
            "Beat": Atomic(outputs: {"out": Int}, ta: 1, output: "send(out, 1);"),
            "Ear": Atomic(inputs: {"in": Int}),
            "Top": Coupled(
                components: {"beat[i] for i in 0..64": Beat, "ear": Ear},
                couplings: ["beat[i].out -> ear.in for i in 0..64"],
            ),
        })"#,
    );
    let mapping = window(2).protocol(Protocol::TimeWarp).assign("beat[*]", 0).assign("ear", 1);
    let mapping = mapping.machine(Faulty { send, ..SOUND });
    let found = Run::new(&model).mapping(mapping).execute().unwrap_err().to_string();
    assert_eq!(found, "machine `faulty`: a batch from processor 0 to 1 overtook an earlier one");
}

#[test]
fn a_network_that_gives_an_impossible_time_ends_the_run_with_an_error() {
    let fails = |cross, fault: &str| {
        let found = error(window(2).emulate(true).machine(Faulty { cross, ..SOUND }));
        assert!(found.starts_with("machine `faulty`: ") && found.contains(fault), "{found}");
    };
    fails(|_, _| Some(f64::NAN), "ends at NaN");
    fails(|_, _| Some(f64::INFINITY), "ends at inf");
    fails(|now, _| Some(now - 1.0), "no earlier");
    fails(|now, _| Some(now), "has not arrived after 1000000 hops");
}

#[test]
fn messages_that_overtake_in_a_network_are_put_back_in_order() {
    // A message that leaves at an even time is under way for 50, and any other for 1.
    let cross = |now: f64, hop| (hop == 0).then_some(now + if now % 2.0 < 1.0 { 50.0 } else { 1.0 });
    let model = phold();
    let on = |mapping: Mapping| observe(Run::new(&model).mapping(mapping), TraceFormat::Jsonl);
    for protocol in [Protocol::Window, Protocol::CmbEager, Protocol::TimeWarp] {
        assert_eq!(on(emulated(protocol, 4).machine(Faulty { cross, ..SOUND })), on(Mapping::new()), "{protocol}");
    }
}
