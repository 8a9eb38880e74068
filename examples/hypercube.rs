//! A machine of your own: a hypercube with dimension-order routing and store-and-forward links, live and emulated.
//! Every protocol runs PHOLD on it, and gives the event list's results.
//!
//! `cargo run --example hypercube`

use std::collections::HashMap;
use std::error::Error;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::task::Waker;

use devs_run::{Batch, Machine, Mapping, Network, Protocol, Run, Time, Transport};

/// 2ⁿ processors, each linked to the n whose numbers differ from its own in one bit. In an emulated run a message
/// holds a link for `per_hop + per_byte × size`.
#[derive(Clone, Copy)]
pub struct Hypercube {
    pub per_hop: f64,
    pub per_byte: f64,
}

fn dimensions(processors: usize) -> Result<u32, String> {
    if processors.is_power_of_two() {
        Ok(processors.ilog2())
    } else {
        Err(format!("the number of processors must be a power of two, not {processors}"))
    }
}

/// The dimension that a message at `here` crosses next: the lowest in which `here` differs from `to`. All messages
/// between two processors therefore go the same way, and stay in order.
fn next_dimension(here: usize, to: usize) -> Option<u32> {
    (here != to).then(|| (here ^ to).trailing_zeros())
}

impl Machine for Hypercube {
    fn name(&self) -> &str {
        "hypercube"
    }

    fn connect(&self, wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        let dimensions = dimensions(wakers.len())?;
        let (senders, inboxes): (Vec<_>, Vec<_>) = wakers.iter().map(|_| channel()).unzip();
        let router = |(me, inbox): (usize, _)| {
            let neighbours = (0..dimensions).map(|dimension| me ^ (1 << dimension));
            let links = neighbours.map(|neighbour| (senders[neighbour].clone(), wakers[neighbour].clone())).collect();
            Box::new(Router { me, inbox, links }) as Box<dyn Transport>
        };
        Ok(inboxes.into_iter().enumerate().map(router).collect())
    }

    fn network(&self, processors: usize) -> Result<Box<dyn Network>, String> {
        dimensions(processors)?;
        Ok(Box::new(Links { cube: *self, free_at: HashMap::new() }))
    }
}

/// One live processor's router. It can reach only its neighbours.
struct Router {
    me: usize,
    inbox: Receiver<Batch>,
    /// The neighbour in each dimension: its inbox, and its waker.
    links: Vec<(Sender<Batch>, Waker)>,
}

impl Router {
    /// Passes a batch to the next processor on its way, or returns the batch if it has arrived.
    fn forward(&self, batch: Batch) -> Option<Batch> {
        let Some(dimension) = next_dimension(self.me, batch.destination()) else { return Some(batch) };
        let (inbox, waker) = &self.links[dimension as usize];
        // An inbox is closed only once the run is over.
        let _ = inbox.send(batch);
        waker.wake_by_ref();
        None
    }
}

impl Transport for Router {
    fn send(&mut self, batch: Batch) {
        self.forward(batch);
    }

    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool {
        let mut busy = false;
        for batch in self.inbox.try_iter() {
            busy = true;
            if let Some(arrived) = self.forward(batch) {
                deliver(arrived);
            }
        }
        busy
    }
}

/// The emulated links. Each carries one message at a time in each direction, first come first served.
struct Links {
    cube: Hypercube,
    /// When the link out of a processor in a dimension is next free.
    free_at: HashMap<(usize, u32), f64>,
}

impl Network for Links {
    fn cross(&mut self, now: f64, from: usize, to: usize, hop: usize, bytes: usize) -> Option<f64> {
        let mut here = from;
        for _ in 0..hop {
            here ^= 1 << next_dimension(here, to)?;
        }
        let free_at = self.free_at.entry((here, next_dimension(here, to)?)).or_default();
        *free_at = free_at.max(now) + self.cube.per_hop + self.cube.per_byte * bytes as f64;
        Some(*free_at)
    }
}

pub fn main() -> Result<(), Box<dyn Error>> {
    let mut model = devs_run::loader().set("lps", "32").load_str("phold.ron", include_str!("../specs/phold.ron"))?;
    model.settings.until = Some(Time::units(10));
    let expected = Run::new(&model).execute()?.report;
    println!("The event list's digest is {:016x}.\n", expected.digest);
    println!("{:<16} {:<16} {:<16} machine time", "protocol", "live digest", "emulated digest");

    let cube = Mapping::new().machine(Hypercube { per_hop: 0.5, per_byte: 0.002 });
    for &protocol in Protocol::ALL {
        let mapping = cube.clone().protocol(protocol).processors(if protocol == Protocol::EventList { 1 } else { 8 });
        let live = Run::new(&model).mapping(mapping.clone()).execute()?;
        let emulated = Run::new(&model).mapping(mapping.emulate(true)).execute()?;
        let time = emulated.execution.usage.machine_time.unwrap_or_default();
        println!("{protocol:<16} {:016x} {:016x} {time:>12.1}", live.report.digest, emulated.report.digest);
        if live.report != expected || emulated.report != expected {
            return Err(format!("{protocol} differs from the event list").into());
        }
    }

    if let Err(refusal) = Run::new(&model).mapping(cube.protocol(Protocol::Window).processors(6)).execute() {
        println!("\n{refusal}");
    }
    Ok(())
}
