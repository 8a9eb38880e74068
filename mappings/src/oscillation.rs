//! Ends the run of a logic circuit that has no `until` and can never settle.
//!
//! The watch reads the committed emissions, which are the same on every mapping, and so is its verdict.
//!
//! 1. The circuit is divided into loops (strongly connected components), numbered so that values flow to later ones.
//! 2. Once the last input row has gone by, a *window* is a stretch of time as long as the longest delay. Every post
//!    that is pending at its start leaves within it. So the nets' levels and the emissions of one window determine all
//!    that follows.
//! 3. The loops before the first that emits in a window are silent for good, so that loop runs by itself.
//! 4. If that loop's levels and window recur, it oscillates for ever. As in Brent's cycle detection, each window is
//!    compared with one that is saved at doubling intervals.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::{Arc, OnceLock};

use devs_architectures::Ranks;
use devs_core::event::OUTSIDE;
use devs_core::model::InputRow;
use devs_core::structure::Structure;
use devs_core::structure::routes::Target;
use devs_core::trace::{Interest, Observer, What};
use devs_core::{Fault, Model, RunError, Time};
use devs_formats::netlist::{CLOCK_PORT, Circuit, Element};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// How many nets of a loop an error names.
const MAX_NAMES: usize = 32;

/// Where a watch leaves the oscillation that it has found, and the time at which it was sure.
#[derive(Clone, Default)]
pub(crate) struct Verdict(Arc<OnceLock<(Time, Fault)>>);

impl Verdict {
    /// Adds a watch to `observers`, if `model` is a circuit that could oscillate in a run without an end.
    pub fn watch<'a>(
        model: &'a Model,
        rows: &[InputRow],
        observers: &mut Vec<Box<dyn Observer + 'a>>,
    ) -> Option<Verdict> {
        let watch = Watch::new(model, rows)?;
        let verdict = watch.verdict.clone();
        // The watch goes first, so that the traces never get the record at which it stops the run.
        observers.insert(0, Box::new(watch));
        Some(verdict)
    }

    /// Fails if the run was stopped for an oscillation. Every rank calls this, since only one has seen the records.
    pub fn check(self, model: &Model, ranks: Option<&Ranks>) -> Result<(), RunError> {
        let mut found = self.0.get().cloned();
        if let Some(ranks) = ranks {
            found = ranks.exchange(Ok(found)).map_err(RunError::Refused)?.into_iter().flatten().next();
        }
        found.map_or(Ok(()), |(time, fault)| Err(model.structure.error(time, &fault)))
    }
}

/// The couplings from the output of `sender` to other components.
fn wires(structure: &Structure, sender: u32) -> impl Iterator<Item = &Target> {
    structure.targets_of(sender).filter(|to| to.component != OUTSIDE)
}

/// Whether some cycle of wires passes through no flip-flop's `d`, by Kahn's topological sort.
fn has_combinational_cycle(structure: &Structure, circuit: &Circuit) -> bool {
    let count = structure.components.len() as u32;
    let passes_on = |to: &&Target| to.port == CLOCK_PORT || circuit.element(to.component) == Some(Element::Gate);
    let successors = |sender| wires(structure, sender).filter(passes_on).map(|to| to.component as usize);
    let mut unsorted_senders = vec![0u32; count as usize];
    (0..count).flat_map(successors).for_each(|receiver| unsorted_senders[receiver] += 1);
    let mut free: Vec<u32> = (0..count).filter(|component| unsorted_senders[*component as usize] == 0).collect();
    while let Some(sender) = free.pop() {
        for receiver in successors(sender) {
            unsorted_senders[receiver] -= 1;
            if unsorted_senders[receiver] == 0 {
                free.push(receiver as u32);
            }
        }
    }
    unsorted_senders.iter().any(|senders| *senders > 0)
}

/// Whether some port has two drivers. Its level is then that of the last to change, which the nets' levels do not tell.
fn has_shared_port(structure: &Structure) -> bool {
    let routes = &structure.routes;
    let outer = structure.top().inputs.iter().flat_map(|(port, _)| routes.targets(routes.input(port)));
    let inner = (0..structure.components.len() as u32).flat_map(|sender| structure.targets_of(sender));
    let ports = outer.chain(inner).filter(|to| to.component != OUTSIDE);
    let mut ports: Vec<_> = ports.map(|to| (to.component, to.port)).collect();
    ports.sort_unstable();
    ports.windows(2).any(|pair| pair[0] == pair[1])
}

/// The number of each component's loop. A flip-flop that only inputs clock is on no loop, as it stops when they do.
fn number_loops(structure: &Structure, circuit: &Circuit) -> Vec<u32> {
    let count = structure.components.len();
    let all = || (0..count as u32).flat_map(|sender| wires(structure, sender).map(move |to| (sender, to)));
    let mut listens: Vec<bool> = (0..count as u32).map(|it| circuit.element(it) == Some(Element::Gate)).collect();
    all().filter(|(_, to)| circuit.is_clock(to)).for_each(|(_, to)| listens[to.component as usize] = true);
    let mut graph = DiGraph::<(), ()>::with_capacity(count, count);
    (0..count).for_each(|_| _ = graph.add_node(()));
    for (sender, to) in all().filter(|(_, to)| listens[to.component as usize]) {
        graph.add_edge(NodeIndex::from(sender), NodeIndex::from(to.component), ());
    }
    let mut numbers = vec![0; count];
    for (number, members) in (0..).zip(kosaraju_scc(&graph).iter().rev()) {
        members.iter().for_each(|member| numbers[member.index()] = number);
    }
    numbers
}

/// A state of the watched loop, which later states are compared with.
struct Saved {
    time: Time,
    /// The loop's emissions in the window that ends at `time`: how long before it each came, and from which net.
    window: Vec<(Time, u32)>,
    /// The nets that have changed since `time`, and whether each now differs from its level then.
    moved: BTreeMap<u32, bool>,
    differing: usize,
}

struct Watch<'a> {
    structure: &'a Structure,
    loops: Vec<u32>,
    longest_delay: Time,
    /// The end of the first window after the last input row.
    start: Time,
    /// The time of the latest emission.
    now: Time,
    /// The emissions of the window that ends `now`. Each is a change of level, so its value need not be kept.
    window: VecDeque<(Time, u32)>,
    /// How many times with an emission have gone by since `start`.
    instants: u64,
    watched: Option<u32>,
    /// Whether the watched loop has emitted `now`.
    stirred: bool,
    saved: Option<Saved>,
    verdict: Verdict,
}

impl<'a> Watch<'a> {
    fn new(model: &'a Model, rows: &[InputRow]) -> Option<Watch<'a>> {
        if model.settings.until.is_some_and(|until| until != Time::INF) {
            return None;
        }
        let (structure, circuit) = (&*model.structure, Circuit::of(model));
        if !circuit.is_all_logic() || structure.routes.table_count() > 0 {
            return None;
        }
        // Without any delay time stands still, and the limit `instant_transitions` ends the run.
        let longest_delay = structure.shapes.iter().map(|shape| shape.lookahead).max().filter(|it| *it > Time::ZERO)?;
        if !has_combinational_cycle(structure, &circuit) || has_shared_port(structure) {
            return None;
        }
        Some(Watch {
            structure,
            loops: number_loops(structure, &circuit),
            longest_delay,
            start: rows.iter().map(|row| row.time).max().unwrap_or(Time::ZERO).saturating_add(longest_delay),
            now: Time::ZERO,
            window: VecDeque::new(),
            instants: 0,
            watched: None,
            stirred: false,
            saved: None,
            verdict: Verdict::default(),
        })
    }

    fn watched_window(&self) -> impl Iterator<Item = (Time, u32)> {
        let watched = self.window.iter().filter(|(_, net)| Some(self.loops[*net as usize]) == self.watched);
        watched.map(|&(time, net)| (self.now - time, net))
    }

    /// Looks at the circuit once all its emissions at `now` are in, and tells of an oscillation.
    fn close_instant(&mut self) -> Option<Fault> {
        while self.window.front().is_some_and(|(time, _)| self.now - *time >= self.longest_delay) {
            self.window.pop_front();
        }
        if self.now < self.start {
            return None;
        }
        if std::mem::take(&mut self.stirred) {
            match &self.saved {
                Some(saved) if saved.differing == 0 && self.watched_window().eq(saved.window.iter().copied()) => {
                    return Some(self.fault(saved));
                }
                Some(_) => {}
                None => {
                    let window = self.watched_window().collect();
                    self.saved = Some(Saved { time: self.now, window, moved: BTreeMap::new(), differing: 0 });
                }
            }
        }
        self.instants += 1;
        if self.instants.is_power_of_two() {
            (self.watched, self.saved) = (self.window.iter().map(|(_, net)| self.loops[*net as usize]).min(), None);
        }
        None
    }

    fn note(&mut self, net: u32) {
        self.window.push_back((self.now, net));
        if Some(self.loops[net as usize]) == self.watched {
            self.stirred = true;
            if let Some(saved) = &mut self.saved {
                let differs = saved.moved.entry(net).or_default();
                *differs = !*differs;
                saved.differing = if *differs { saved.differing + 1 } else { saved.differing - 1 };
            }
        }
    }

    fn fault(&self, saved: &Saved) -> Fault {
        let nets: Vec<u32> = saved.moved.keys().copied().collect();
        let mut names: Vec<_> =
            nets.iter().take(MAX_NAMES).map(|net| format!("`{}`", self.structure.path(*net))).collect();
        names.extend((nets.len() > MAX_NAMES).then(|| format!("{} more", nets.len() - MAX_NAMES)));
        let last = names.pop().unwrap_or_default();
        let names = if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) };
        let message = format!(
            "the circuit never settles: the loop through {names} oscillates with a period of {}. Give it inputs that \
             hold the loop still, or end the run with `--until`",
            self.now - saved.time
        );
        Fault { component: nets[0], rank: u32::MAX, message }
    }
}

impl Observer for Watch<'_> {
    fn interest(&self) -> Interest {
        Interest { emissions: true, ..Interest::default() }
    }

    fn record(&mut self, time: Time, what: &What) -> io::Result<()> {
        let What::Emission(event) = what else { return Ok(()) };
        if time > self.now {
            if let Some(fault) = self.close_instant() {
                // An observer stops a run by failing. `Verdict::check` then gives the real error.
                return Err(io::Error::other(self.verdict.0.get_or_init(|| (self.now, fault)).1.message.clone()));
            }
            self.now = time;
        }
        self.note(event.sender);
        Ok(())
    }

    fn finish(&mut self, _: Time) -> io::Result<()> {
        Ok(())
    }
}
