//! The live half of `mpi`, apart from the calls into the library: batches, the end of a run, and the one collective
//! call through which ranks agree, or fail together.

use std::cell::OnceCell;
use std::rc::Rc;

use devs_node::{Message, Node, NodeId};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::live::{Worker, nanoseconds};
use crate::machine::Batch;
use crate::scheduler::{Layout, Roster, TypedNodes};
use crate::threads::{IdleStrategy, OnPanic};

/// What is needed of a message-passing library.
pub(super) trait Library {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Sends each batch, and calls `waiting` until all have gone. `waiting` must receive, or ranks whose buffers are
    /// full could deadlock.
    fn send(&self, batches: &[(usize, Vec<u8>)], waiting: &mut dyn FnMut());
    fn receive(&self) -> Option<Vec<u8>>;
    fn all_gather(&self, own: &[u8]) -> Vec<Vec<u8>>;
    /// Sets the most bytes that go in one message.
    fn set_piece(&self, bytes: usize);
    /// Whether the library was initialised by this crate, and not by the program.
    fn is_ours(&self) -> bool;
    /// Ends every rank, with a failure.
    fn abort(&self) -> !;
}

/// This process's place among the ranks of an MPI job.
pub struct Ranks {
    library: Box<dyn Library>,
    /// The error of a failed exchange. Every rank learns of the failure, and none takes part in another exchange.
    failure: OnceCell<String>,
}

thread_local! {
    static JOINED: std::cell::RefCell<Option<Rc<Ranks>>> = const { std::cell::RefCell::new(None) };
}

impl Ranks {
    /// Joins the job, or finds it already joined by this thread.
    pub fn join() -> Result<Rc<Ranks>, String> {
        if let Some(ranks) = Ranks::joined() {
            return Ok(ranks);
        }
        #[cfg(feature = "mpi")]
        let library = super::library::initialise();
        #[cfg(not(feature = "mpi"))]
        let library =
            Err("this build has no MPI. Install an MPI library (on Debian: mpich, libmpich-dev, libclang-dev and \
            pkg-config) and build with `--features mpi`; or add --emulate, or use --architecture channels"
                .to_string());
        let ranks = Rc::new(Ranks { library: library?, failure: OnceCell::new() });
        JOINED.set(Some(ranks.clone()));
        Ok(ranks)
    }

    /// Whether a launcher has started this process as one of several, in a build that has MPI.
    pub fn has_peers() -> bool {
        cfg!(feature = "mpi") && super::launcher::evidence_of_peers().is_some()
    }

    pub fn joined() -> Option<Rc<Ranks>> {
        JOINED.with_borrow(Clone::clone)
    }

    /// Whether this process is the one that writes files and prints.
    pub fn speaks() -> bool {
        Ranks::joined().is_none_or(|ranks| ranks.rank() == 0)
    }

    /// Leaves the job for good. A thread also leaves when it ends.
    pub fn leave() {
        JOINED.set(None);
    }

    pub fn rank(&self) -> usize {
        self.library.rank()
    }

    pub fn size(&self) -> usize {
        self.library.size()
    }

    /// Splits what is sent into messages of at most `bytes`, so that a test need not send gigabytes. Every rank must
    /// give the same number.
    pub fn limit_messages(&self, bytes: usize) {
        self.library.set_piece(bytes);
    }

    /// Every rank gives a value or an error, and gets all the values in order of rank, or else the first error.
    /// A rank that fails elsewhere calls this with its error, which meets whichever exchange the others are in.
    pub fn exchange<T: Serialize + DeserializeOwned>(&self, own: Result<T, String>) -> Result<Vec<T>, String> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        let own = own.and_then(|value| postcard::to_stdvec(&value).map_err(|error| error.to_string()));
        let all = self.library.all_gather(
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

    /// Runs this rank's nodes until every rank's have finished, and returns this rank's.
    pub fn run<N: Node>(&self, layout: &Layout, build: impl Fn(NodeId) -> N) -> Vec<N> {
        // The constant test keeps a build without MPI from compiling an encoding for each protocol's messages.
        if !cfg!(feature = "mpi") {
            unreachable!("only a build with MPI can join ranks");
        }
        let _guard = OnPanic(|| self.library.abort());
        let roster = Roster::new(layout);
        let mut nodes = TypedNodes::new(&roster.nodes[self.rank()], &build);
        let worker = Worker::new(layout, &roster, self.rank(), &mut nodes, false, Some(nanoseconds));
        self.work(worker, encode::<N::Message>, decode::<N::Message>);
        nodes.into_vec()
    }

    /// One rank's loop. A rank whose nodes have finished sends every other an empty string, as its last. Once a rank
    /// has had an empty string from all the others, no message of this run is still on its way there.
    fn work(&self, mut worker: Worker<'_>, encode: fn(Batch) -> Vec<u8>, decode: fn(usize, &[u8]) -> Batch) {
        let (me, size, mut idle) = (self.rank(), self.size(), IdleStrategy::polling());
        let (mut others_finished, mut finished) = (0, false);
        while !finished || others_finished + 1 < size {
            let mut receive = |worker: &mut Worker<'_>| {
                let take = |bytes: Vec<u8>| match bytes.is_empty() {
                    true => others_finished += 1,
                    false => worker.deliver(decode(me, &bytes)),
                };
                std::iter::from_fn(|| self.library.receive()).map(take).count() > 0
            };
            let found_work = receive(&mut worker) | worker.take_turns(|_| {});
            let mut batches = Vec::new();
            worker.flush(|batch| batches.push((batch.destination, encode(batch))));
            if worker.has_finished() && !std::mem::replace(&mut finished, true) {
                batches.extend((0..size).filter(|&rank| rank != me).map(|rank| (rank, Vec::new())));
            }
            idle.after_pass(found_work);
            if !batches.is_empty() {
                self.library.send(&batches, &mut || idle.after_pass(receive(&mut worker)));
                idle.after_pass(true);
            }
        }
    }
}

/// A rank that leaves meets the others in one last exchange, so that none waits for it in an earlier one.
impl Drop for Ranks {
    fn drop(&mut self) {
        if self.library.is_ours() {
            let _ = self.exchange::<()>(Err("a process has left the job before the others".into()));
        }
    }
}

fn encode<M: Message>(batch: Batch) -> Vec<u8> {
    postcard::to_stdvec(&batch.into_packets::<M>()).expect("every message can be encoded")
}

fn decode<M: Message>(destination: usize, bytes: &[u8]) -> Batch {
    Batch::of::<M>(destination, postcard::from_bytes(bytes).expect("ranks of one version share one encoding"))
}
