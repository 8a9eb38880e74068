//! The loop of a live machine, on a thread for each processor. Machines differ only in their transports.

mod audit;
mod worker;

use std::sync::{Arc, LazyLock, Mutex};
use std::time::Instant;

use audit::Audited;
pub(crate) use worker::{SLICE, Worker};

use crate::machine::{Machine, Transport, Usage, blame};
use crate::scheduler::{Layout, Nodes, Roster};
use crate::threads::{ThreadPool, lock};

/// Called on each processor's thread, with the processor's number. It builds that processor's nodes and passes them
/// to the function that it is given, which runs them and tells whether the run succeeded.
pub(crate) type Host<'a> = dyn Fn(usize, &mut dyn FnMut(&mut dyn Nodes) -> bool) + Sync + 'a;

pub(crate) fn nanoseconds() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

/// Runs every processor until all the nodes have finished.
pub(crate) fn run(machine: &dyn Machine, layout: &Layout, roster: &Roster, host: &Host<'_>) -> Result<Usage, String> {
    let pool = Arc::new(ThreadPool::new(layout.processors, layout.processors));
    let transports: Vec<_> = connect(machine, layout, &pool)?.into_iter().map(Mutex::new).collect();
    pool.run(&|me, mut idle| {
        host(me, &mut |nodes| {
            let transport = &mut **lock(&transports[me]);
            let single_messages = transport.carries_single_messages();
            let mut worker = Worker::new(layout, roster, me, nodes, single_messages, Some(nanoseconds));
            let mut finished = false;
            // A processor whose nodes have finished stays in the loop, since it may have to pass messages on.
            while !pool.is_over() {
                let polled = transport.poll(&mut |batch| worker.deliver(batch));
                let worked = worker.take_turns(|node| {
                    if single_messages {
                        transport.served(node);
                    }
                });
                worker.flush(|batch| transport.send(batch));
                if worker.has_finished() && !std::mem::replace(&mut finished, true) {
                    pool.finish_one();
                }
                idle.after_pass(polled || worked);
            }
            !pool.has_failed()
        })
    })?;
    let buses = lock(&transports[0]).bus_usage();
    Ok(Usage { buses, ..Usage::default() })
}

fn connect(machine: &dyn Machine, layout: &Layout, pool: &Arc<ThreadPool>) -> Result<Vec<Box<dyn Transport>>, String> {
    let name = machine.name();
    let transports = machine.connect_nodes(&layout.hosts, &pool.wakers).map_err(|refusal| blame(name, refusal))?;
    if transports.len() != layout.processors {
        let (wanted, given) = (layout.processors, transports.len());
        return Err(blame(name, format!("`connect` must give a transport for each processor: {wanted}, not {given}")));
    }
    Ok(if machine.is_trusted() { transports } else { Audited::wrap(name, transports, pool) })
}
