//! The token of the GVT algorithm: what it tells the nodes on its way out, and what it gathers on its way back.

use devs_core::Time;
use devs_core::stamp::Moment;
use serde::{Deserialize, Serialize};

use crate::commit::News;

/// What a token tells the nodes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Notice {
    pub colour: bool,
    /// Nothing will run or arrive before this moment.
    pub gvt: Moment,
    /// What is before this moment can no longer be taken back, or joined by another value.
    pub certain: Moment,
    /// Nothing from this moment on need run.
    pub limit: Moment,
    /// In a recovery from deadlock, the moment before which no value will arrive.
    pub floor: Option<Moment>,
    /// No conservative node may run from this moment on, until another notice comes.
    pub pace: Moment,
    pub cut: CutStage,
}

/// How far a cut has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum CutStage {
    Unasked,
    /// The conservative nodes run nothing, and the token gathers the times that they have reached.
    Pausing,
    /// The limit is the end of the cut's instant. Time Warp takes back all that is beyond it.
    Picked,
}

/// What a token gathers. Moments are the least over the nodes, and counts their sum.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Reduction {
    /// The earliest work that waits to be run.
    pub pending: Moment,
    /// The earliest value that is on its way, or held back unsent.
    pub in_flight: Moment,
    /// The earliest value that pending work could send to another node.
    pub horizon: Moment,
    /// The earliest work that waits only because it is too far ahead.
    pub throttled: Moment,
    /// The earliest work that is done, but whose records have not been handed in.
    pub unreleased: Moment,
    /// Whether no node has anything to do.
    pub calm: bool,
    pub steps: u64,
    pub nulls: u64,
    pub news: News,
    /// Messages of the old colour that have been sent, less those received.
    pub balance: i64,
}

impl Default for Reduction {
    fn default() -> Reduction {
        let [pending, in_flight, horizon, throttled, unreleased] = [Moment::NEVER; 5];
        Reduction {
            pending,
            in_flight,
            horizon,
            throttled,
            unreleased,
            calm: true,
            steps: 0,
            nulls: 0,
            news: News::default(),
            balance: 0,
        }
    }
}

pub(super) fn lower(least: &mut Moment, other: Moment) {
    if other < *least {
        *least = other;
    }
}

impl Reduction {
    pub(super) fn merge(&mut self, other: Reduction) {
        lower(&mut self.pending, other.pending);
        lower(&mut self.in_flight, other.in_flight);
        lower(&mut self.horizon, other.horizon);
        lower(&mut self.throttled, other.throttled);
        lower(&mut self.unreleased, other.unreleased);
        self.calm &= other.calm;
        self.steps += other.steps;
        self.nulls += other.nulls;
        self.balance += other.balance;
        self.news.merge(other.news);
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Token {
    /// The token on its way out. On a ring it carries the reduction so far.
    Out(Box<Notice>, Option<Box<Reduction>>),
    Back(Box<Reduction>),
    Stop(Option<Time>),
}

impl Token {
    pub fn bytes(&self) -> usize {
        match self {
            Token::Out(_, Some(reduction)) | Token::Back(reduction) => 40 + reduction.news.bytes(),
            Token::Out(_, None) | Token::Stop(_) => 24,
        }
    }
}
