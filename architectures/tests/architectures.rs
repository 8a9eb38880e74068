//! The machines with toy nodes: emulated times that follow by arithmetic, and order of delivery.

use devs_architectures::{
    Bus, Channels, Cost, Costs, Hep, Hm2a, Layout, Machine, Sharing, Usage, Vme, emulate, run_live,
};
use devs_node::{Message, Node, NodeId, Status, Turn, Work};

#[derive(serde::Serialize, serde::Deserialize)]
struct Number(u64);

impl Message for Number {
    fn bytes(&self) -> usize {
        100
    }
}

/// A node that sends to each node in its script, at one model call each, and makes a call for each message received.
struct Toy {
    script: std::vec::IntoIter<NodeId>,
    sent: u64,
    expected: usize,
    heard: Vec<(NodeId, u64)>,
    /// The length of each turn in which it sent.
    slices: Vec<u64>,
}

impl Node for Toy {
    type Message = Number;

    fn receive(&mut self, from: NodeId, Number(number): Number, turn: &mut Turn<Number>) {
        turn.charge(Work::Transition, 1);
        self.heard.push((from, number));
    }

    fn idle(&mut self, turn: &mut Turn<Number>) {
        turn.charge(Work::Transition, 1);
        self.sent += 1;
        self.slices.push(turn.slice);
        self.script.next().into_iter().for_each(|to| turn.send(to, Number(self.sent)));
    }

    fn status(&self) -> Status {
        match () {
            _ if self.script.len() > 0 || self.sent == 0 && self.expected == 0 => Status::Ready,
            _ if self.heard.len() < self.expected => Status::Waiting,
            _ => Status::Finished,
        }
    }
}

fn toys(sends: &[(NodeId, NodeId)]) -> impl Fn(NodeId) -> Toy + Sync {
    move |me| Toy {
        script: sends.iter().filter(|send| send.0 == me).map(|send| send.1).collect::<Vec<_>>().into_iter(),
        sent: 0,
        expected: sends.iter().filter(|send| send.1 == me).count(),
        heard: Vec::new(),
        slices: Vec::new(),
    }
}

fn one_each(processors: usize) -> Layout {
    Layout { processors, hosts: (0..processors as u32).collect(), sharing: Sharing::Static }
}

fn usage(machine: impl Machine, costs: Costs, layout: Layout, sends: &[(NodeId, NodeId)]) -> Usage {
    emulate(&machine, &costs, &layout, toys(sends)).unwrap().1
}

fn time(machine: impl Machine, costs: Costs, layout: Layout, sends: &[(NodeId, NodeId)]) -> f64 {
    usage(machine, costs, layout, sends).machine_time.unwrap()
}

#[test]
fn in_sweep_mode_a_message_is_there_for_the_next_sweep() {
    assert_eq!(time(Channels, Costs::default(), one_each(2), &[(0, 1); 5]), 6.0);
    let shared = Layout { hosts: vec![0, 0], ..one_each(1) };
    assert_eq!(time(Channels, Costs::default(), shared, &[(0, 1); 5]), 10.0);
}

#[test]
fn channels_charge_sending_latency_and_receiving() {
    let costs = Costs { send: 0.25, latency: 10.0, receive: 0.5, ..Costs::default() };
    assert_eq!(time(Channels, costs, one_each(2), &[(0, 1)]), 1.0 + 0.25 + 10.0 + 0.5 + 1.0);
}

#[test]
fn drawn_costs_have_their_mean_and_follow_the_seed() {
    let run = |cost, seed| {
        let mut costs = Costs { seed, ..Costs::default() };
        costs.work[Work::Transition as usize] = cost;
        time(Channels, costs, Layout { hosts: vec![0, 0], ..one_each(1) }, &[(0, 1); 5000])
    };
    for cost in [Cost::Uniform(1.0, 5.0), Cost::Exponential(3.0)] {
        // Four standard deviations of a sum of 10,000 draws.
        assert!((run(cost, 1) - 30_000.0).abs() < 1200.0);
        assert!(run(cost, 1) == run(cost, 1) && run(cost, 1) != run(cost, 2));
    }
}

#[test]
fn turns_are_one_call_long_unless_their_lengths_are_drawn_from_the_seed() {
    for sharing in [Sharing::Static, Sharing::Dynamic { waiting: true }] {
        let slices = |costs: Costs| {
            let (toys, _) =
                emulate(&Channels, &costs, &Layout { sharing, ..one_each(2) }, toys(&[(0, 1); 2000])).unwrap();
            toys.into_iter().flat_map(|toy| toy.slices).collect::<Vec<_>>()
        };
        assert_eq!(slices(Costs::default()), [1; 2000]);
        let drawn = |seed| slices(Costs { seed, longest_turn: 4, ..Costs::default() });
        assert_eq!(std::collections::BTreeSet::from_iter(drawn(1)), [1, 2, 3, 4].into());
        assert!(drawn(1) == drawn(1) && drawn(1) != drawn(2));
    }
}

#[test]
fn a_hep_message_costs_four_trips_through_the_switch() {
    let hep = Hep { switch_latency: 0.25, ..Hep::default() };
    assert_eq!(time(hep, Costs::default(), one_each(2), &[(0, 1)]), 2.0 + 4.0 * 0.25);
}

#[test]
fn hep_streams_beyond_the_pipeline_share_their_module() {
    let hep = |modules| Hep { modules: Some(modules), pipeline: 2, ..Hep::default() };
    assert_eq!(time(hep(1), Costs::default(), one_each(6), &[]), 3.0);
    assert_eq!(time(hep(3), Costs::default(), one_each(6), &[]), 1.0);
}

fn clusters() -> Hm2a {
    let (local_bus, cluster_bus) = (Bus { arbitration: 1.0, per_byte: 0.01 }, Bus { arbitration: 2.0, per_byte: 0.03 });
    Hm2a { fan_outs: vec![2, 2], local_bus, cluster_bus, bridge_delay: 0.5 }
}

#[test]
fn hm2a_charges_each_bus_and_bridge_on_the_way() {
    assert_eq!(time(clusters(), Costs::default(), one_each(4), &[(0, 1)]), 1.0 + 2.0 + 1.0);
    let across = usage(clusters(), Costs::default(), one_each(4), &[(1, 3)]);
    assert_eq!(across.machine_time, Some(1.0 + 2.0 + 0.5 + 5.0 + 0.5 + 2.0 + 1.0));
    assert_eq!(
        across.buses.iter().map(|bus| (bus.level, bus.busy)).collect::<Vec<_>>(),
        [(0, 5.0), (1, 2.0), (1, 2.0)]
    );
}

#[test]
fn transfers_queue_for_one_bus_and_not_for_another() {
    assert_eq!(time(clusters(), Costs::default(), one_each(4), &[(0, 1), (1, 0)]), 1.0 + 2.0 + 2.0 + 1.0);
    assert_eq!(time(clusters(), Costs::default(), one_each(4), &[(0, 1), (2, 3)]), 1.0 + 2.0 + 1.0);
}

#[test]
fn a_vme_call_crosses_the_bus_twice() {
    let vme = Vme { bus: Bus { arbitration: 1.0, per_byte: 0.02 }, semaphore: 0.5 };
    assert_eq!(time(vme, Costs::default(), one_each(2), &[(0, 1)]), 1.0 + 2.0 * 3.5 + 1.0);
}

#[test]
fn a_bus_saturates_when_it_is_offered_more_than_it_can_carry() {
    // Each pair offers the bus 2 × 0.125 a sweep, so four pairs fill it.
    let vme = || Vme { bus: Bus { arbitration: 0.125, per_byte: 0.0 }, semaphore: 0.0 };
    for (pairs, expected_time, expected_load) in
        [(1, 1000.0, 0.25), (2, 1000.0, 0.5), (8, 2000.0, 1.0), (16, 4000.0, 1.0)]
    {
        let sends: Vec<_> = (0..pairs).flat_map(|pair| [(2 * pair, 2 * pair + 1); 1000]).collect();
        let usage = usage(vme(), Costs::default(), one_each(2 * pairs as usize), &sends);
        let time = usage.machine_time.unwrap();
        assert!((time / expected_time - 1.0).abs() < 0.01, "{pairs} pairs took {time}");
        assert!((usage.buses[0].busy / time - expected_load).abs() < 0.01);
    }
}

#[test]
fn the_work_queue_is_used_by_one_processor_at_a_time() {
    let layout = Layout { sharing: Sharing::Dynamic { waiting: true }, ..one_each(4) };
    assert_eq!(time(Channels, Costs { queue_lock: 0.5, ..Costs::default() }, layout, &[]), 4.0 * 0.5 + 1.0);
}

#[test]
fn every_machine_delivers_everything_in_order_for_each_pair() {
    let sends: Vec<_> = (0..1800).map(|k| (k % 6, (k / 6 + k) % 6)).collect();
    let fixed = Layout { processors: 4, hosts: vec![0, 1, 2, 3, 3, 0], sharing: Sharing::Static };
    let dynamic =
        |waiting| (&Channels as &dyn Machine, Layout { sharing: Sharing::Dynamic { waiting }, ..fixed.clone() });
    let machines: [&dyn Machine; 4] = [&Channels, &Hep::default(), &clusters(), &Vme::default()];
    for (machine, layout) in
        machines.into_iter().map(|machine| (machine, fixed.clone())).chain([dynamic(false), dynamic(true)])
    {
        let emulated = emulate(machine, &Costs { jitter: 50.0, ..Costs::default() }, &layout, toys(&sends)).unwrap().0;
        for toy in emulated.into_iter().chain(run_live(machine, &layout, toys(&sends), |toy| toy).unwrap().0) {
            assert_eq!(toy.heard.len(), 300);
            assert!(
                (0..6).all(|from| toy.heard.iter().filter(|heard| heard.0 == from).is_sorted()),
                "{}",
                machine.name()
            );
        }
    }
}

#[test]
fn live_messages_cross_every_bus_on_their_way() {
    let (_, usage) = run_live(&clusters(), &one_each(4), toys(&[(1, 3), (0, 1), (0, 1)]), drop).unwrap();
    assert_eq!(usage.buses.iter().map(|bus| bus.transfers).collect::<Vec<_>>(), [1, 3, 1]);
}
