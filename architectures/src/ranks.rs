//! `mpi`: each rank is a processor. This is the part that does not touch the MPI library: batches, the end of a
//! run, and the one collective call through which ranks agree, or fail together.

use std::cell::OnceCell;
use std::rc::Rc;
use std::time::Duration;

use devs_node::{Node, NodeId, Turn};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Layout;
use crate::live::{Outgoing, SLICE};
use crate::patience::{Patience, SPIN};
use crate::processor::{Packet, Processor, Seating};

/// How long a rank that has given up spinning sleeps between polls, to leave its core to others.
const NAP: Duration = Duration::from_micros(20);

/// What is needed of a message-passing library.
pub(crate) trait Transport {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Sends each batch, and calls `waiting` until all have gone. That must receive, or full buffers could deadlock.
    fn send(&self, batches: &[(usize, Vec<u8>)], waiting: &mut dyn FnMut());
    fn receive(&self) -> Option<Vec<u8>>;
    fn all_gather(&self, own: &[u8]) -> Vec<Vec<u8>>;
    /// Ends every rank, with a failure.
    fn abort(&self) -> !;
}

/// This process's place among the ranks of an MPI job.
pub struct Ranks {
    transport: Box<dyn Transport>,
    /// Once an exchange has failed, every rank knows it, and none takes part in another.
    failure: OnceCell<String>,
}

thread_local! {
    static JOINED: std::cell::RefCell<Option<Rc<Ranks>>> = const { std::cell::RefCell::new(None) };
}

/// Other ranks would wait for ever for one that unwinds.
struct Alarm<'a>(&'a dyn Transport);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.abort();
        }
    }
}

impl Ranks {
    /// Joins the job, or finds it already joined by this thread.
    pub fn join() -> Result<Rc<Ranks>, String> {
        if let Some(ranks) = Ranks::joined() {
            return Ok(ranks);
        }
        #[cfg(feature = "mpi")]
        let transport = crate::mpi::connect();
        #[cfg(not(feature = "mpi"))]
        let transport =
            Err("this build has no MPI. Install an MPI library (on Debian: mpich, libmpich-dev, libclang-dev and \
            pkg-config) and build with `--features mpi`; or add --emulate, or use --architecture channels"
                .to_string());
        let ranks = Rc::new(Ranks { transport: transport?, failure: OnceCell::new() });
        JOINED.set(Some(ranks.clone()));
        Ok(ranks)
    }

    pub fn joined() -> Option<Rc<Ranks>> {
        JOINED.with_borrow(Clone::clone)
    }

    /// Whether this process is the one that writes files and prints.
    pub fn speaks() -> bool {
        Ranks::joined().is_none_or(|ranks| ranks.rank() == 0)
    }

    /// Leaves the job for good. The thread's end does the same.
    pub fn leave() {
        JOINED.set(None);
    }

    pub fn rank(&self) -> usize {
        self.transport.rank()
    }

    pub fn size(&self) -> usize {
        self.transport.size()
    }

    /// Every rank gives a value or an error, and gets all the values in order of rank, or else the first error.
    /// A rank that has given up makes this call next, so it meets whichever one the others have come to.
    pub fn exchange<T: Serialize + DeserializeOwned>(&self, own: Result<T, String>) -> Result<Vec<T>, String> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        let own = own.and_then(|value| postcard::to_stdvec(&value).map_err(|error| error.to_string()));
        let all = self.transport.all_gather(
            &own.map_or_else(|error| [&[1], error.as_bytes()].concat(), |bytes| [&[0], &bytes[..]].concat()),
        );
        let failed = all.iter().position(|bytes| bytes[0] != 0).map(|rank| {
            let message = String::from_utf8_lossy(&all[rank][1..]);
            if rank == 0 { message.into() } else { format!("on rank {rank}: {message}") }
        });
        let values = || {
            all.iter()
                .map(|bytes| {
                    postcard::from_bytes(&bytes[1..])
                        .map_err(|_| "the ranks are not running the same command".to_string())
                })
                .collect()
        };
        failed.map_or_else(values, Err).map_err(|message| self.failure.get_or_init(|| message).clone())
    }

    /// Runs this rank's nodes until every rank's have finished, and returns them.
    pub fn run<N: Node>(&self, layout: &Layout, build: impl Fn(NodeId) -> N) -> Vec<N> {
        let (transport, me) = (&*self.transport, self.rank());
        let (_alarm, seating) = (Alarm(transport), Seating::new(layout));
        let mut processor = Processor::new(&seating, me, build);
        let (mut turn, mut outgoing, mut patience) =
            (Turn::new(SLICE), Outgoing::new(layout, me, false), Patience::new(SPIN));
        let nap = || std::thread::sleep(NAP);
        // An empty batch is a rank's last. Once all are in, no message of this run is left on the way.
        let (mut farewells, mut finished) = (0, false);
        while !finished || farewells + 1 < self.size() {
            let mut receive = |processor: &mut Processor<'_, N>| {
                let batches = std::iter::from_fn(|| transport.receive()).map(|bytes| {
                    let packets: Vec<Packet<N::Message>> =
                        postcard::from_bytes(&bytes).expect("ranks of one version share one encoding");
                    farewells += usize::from(packets.is_empty());
                    packets.into_iter().for_each(|packet| processor.deliver(packet));
                });
                batches.count() > 0
            };
            let active = receive(&mut processor) | outgoing.take_turns(&mut processor, &mut turn, |_| {});
            let encode =
                |packets: &[Packet<N::Message>]| postcard::to_stdvec(packets).expect("every message can be encoded");
            let mut batches: Vec<_> = outgoing.drain().map(|(rank, packets)| (rank, encode(&packets))).collect();
            if processor.unfinished == 0 && !std::mem::replace(&mut finished, true) {
                batches.extend((0..self.size()).filter(|&rank| rank != me).map(|rank| (rank, encode(&[]))));
            }
            if active {
                patience.reset()
            } else {
                patience.wait(nap)
            }
            if !batches.is_empty() {
                transport.send(&batches, &mut || {
                    if !receive(&mut processor) {
                        patience.wait(nap)
                    }
                });
                patience.reset();
            }
        }
        processor.into_nodes().collect()
    }
}
