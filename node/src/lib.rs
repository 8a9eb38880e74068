//! The seam between protocols and machines. A protocol is a set of nodes that do no I/O; an architecture
//! carries their messages, in order for each pair, and gives them turns. Neither side knows the other.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Nodes are numbered from 0.
pub type NodeId = u32;

/// What the nodes of one protocol send each other.
pub trait Message: Send + Serialize + DeserializeOwned + 'static {
    /// The message's nominal size, for a bus or a link.
    fn bytes(&self) -> usize;
}

/// A state machine driven by Su and Seitz's inner loop: either a message has arrived, or none has.
pub trait Node: Send {
    type Message: Message;

    /// Takes a turn in which a message has arrived.
    fn receive(&mut self, from: NodeId, message: Self::Message, turn: &mut Turn<Self::Message>);

    /// Takes a turn in which no message has arrived. Called only while the status is `Ready` or `Lazy`.
    fn idle(&mut self, turn: &mut Turn<Self::Message>);

    /// What the node wants next. Only a turn may change the answer.
    fn status(&self) -> Status;
}

/// What a node wants next. A run is over when every node has finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The node has work to do.
    Ready,
    /// The node has work that is best left until its processor is otherwise idle. The lowest number goes first.
    Lazy(u64),
    /// The node can do nothing until a message arrives.
    Waiting,
    /// The node is done for good, and later messages to it are dropped.
    Finished,
}

/// The kinds of work that an emulated machine puts a price on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// A δ with its ta.
    Transition,
    /// A λ.
    Output,
    /// Taking in a null message.
    Null,
    /// A look-up in a coordinator's tables.
    Lookup,
    /// Finding a coordinator's next time.
    Mintn,
    /// Putting an event on an event list.
    Filing,
    /// Generating a random variate.
    Variate,
    /// Adding an observation to a statistic.
    Statistic,
    /// Writing a record of the trace.
    Record,
    /// Saving a state.
    Checkpoint,
}

pub const WORK_KINDS: usize = Work::Checkpoint as usize + 1;

/// What a node sends and does in one turn.
pub struct Turn<M> {
    /// The messages that the node sent, each with its receiver.
    pub sent: Vec<(NodeId, M)>,
    /// How much the node did of each kind of [`Work`].
    pub work: [u64; WORK_KINDS],
    /// About how many model calls to make before giving the processor back.
    pub slice: u64,
    /// Asks that the node's messages to itself be delayed by the time of this many model calls. A machine may decline.
    pub pause: u32,
    /// A clock in nanoseconds, on a live machine. It may guide how work is shared out and how far a node runs ahead,
    /// but never a result.
    pub clock: Option<fn() -> u64>,
}

impl<M> Turn<M> {
    pub fn new(slice: u64) -> Turn<M> {
        Turn { sent: Vec::new(), work: [0; WORK_KINDS], slice, pause: 0, clock: None }
    }

    #[inline]
    pub fn send(&mut self, to: NodeId, message: M) {
        self.sent.push((to, message));
    }

    #[inline]
    pub fn charge(&mut self, work: Work, count: u64) {
        self.work[work as usize] += count;
    }
}
