//! The global minimum, found while the nodes keep running: Time Warp's GVT, and the conservative protocols'
//! way to commit a trace, break a deadlock and end a run.
//!
//! It is Mattern's algorithm (1993). Messages have the colour of their sender's epoch. A wave moves every node to
//! the next epoch, and is repeated until as many messages of the old colour have arrived as were sent. The minimum
//! is then the least of the nodes' pending work and of the values sent in the new colour.
//!
//! A wave goes round a ring as Yaddes' token does, or down and up a tree. A node holds it until it has nothing
//! else to do or has done a set amount of work, so waves are rare while there is work and quick in a deadlock.

use devs_core::Time;
use devs_core::stamp::Moment;
use devs_node::{NodeId, Turn};
use serde::{Deserialize, Serialize};

use crate::report::Verdict;
use crate::scribe::{News, Scribe};
use crate::{Counters, Job};

const FAN_OUT: u32 = 8;
/// Null messages per link, with no step anywhere, after which they are taken to be crawling. It halves each
/// time, down to the floor.
const PATIENCE: u64 = 256;
const LEAST_PATIENCE: u64 = 8;
/// In model calls.
const LONGEST_PAUSE: u32 = 64;

/// What a wave tells the nodes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Notice {
    colour: bool,
    /// Nothing before it will run or arrive.
    pub minimum: Moment,
    /// What is before it can no longer be taken back, or joined by another value.
    pub certain: Moment,
    /// Nothing from here on need run.
    pub limit: Moment,
    /// A recovery: no value will arrive before this.
    pub floor: Option<Moment>,
}

/// What a wave gathers. Moments are the least over the nodes, and counts their sum.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Poll {
    pub pending: Moment,
    /// Of values that are on their way or held back unsent.
    pub in_flight: Moment,
    /// The earliest value that pending work could send to another node.
    pub horizon: Moment,
    /// Of work that waits only because it is too far ahead.
    pub throttled: Moment,
    /// Of work that is done, but whose records have not been handed in.
    pub unreleased: Moment,
    /// Whether no node has anything to do.
    pub calm: bool,
    pub steps: u64,
    pub nulls: u64,
    pub news: News,
    pub balance: i64,
}

impl Default for Poll {
    fn default() -> Poll {
        let [pending, in_flight, horizon, throttled, unreleased] = [Moment::NEVER; 5];
        Poll {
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

pub(crate) fn lower(least: &mut Moment, other: Moment) {
    if other < *least {
        *least = other;
    }
}

impl Poll {
    fn merge(&mut self, other: Poll) {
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
pub(crate) enum Wave {
    /// With the poll so far, on a ring.
    Out(Box<Notice>, Option<Box<Poll>>),
    Back(Box<Poll>),
    Stop(Option<Time>),
}

impl Wave {
    pub fn bytes(&self) -> usize {
        match self {
            Wave::Out(_, Some(poll)) | Wave::Back(poll) => 40 + poll.news.bytes(),
            Wave::Out(_, None) | Wave::Stop(_) => 24,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Course {
    Ring,
    Tree,
}

/// Node 0's part, which Reed calls the guardian.
struct Guardian<'a> {
    scribe: Scribe<'a>,
    /// `None` for a protocol that cannot deadlock.
    links: Option<u64>,
    patience: u64,
    idle_nulls: u64,
    /// Waves since one was last needed.
    needless: u32,
}

pub(crate) struct Census<'a> {
    me: NodeId,
    count: u32,
    course: Course,
    colour: bool,
    /// Sent less received, by colour.
    balance: [i64; 2],
    least_sent: Moment,
    has_sent: bool,
    /// The current wave's, and whether this node has yet to answer it.
    notice: Notice,
    holding: bool,
    awaited: usize,
    poll: Poll,
    /// Work done since a tree's wave came or a ring's last left, and how much is too much. So a ring is gone round as
    /// often as a tree, however many nodes it has.
    age: u64,
    hold: u64,
    guardian: Option<Guardian<'a>>,
    pub stopped: Option<Option<Time>>,
    pub counters: Counters,
}

impl<'a> Census<'a> {
    pub fn new(job: &Job<'a>, me: NodeId, count: usize, course: Course, links: Option<u64>, hold: u64) -> Census<'a> {
        let scribe = (me == 0).then(|| job.scribe()).flatten();
        let mut census = Census {
            me,
            count: count as u32,
            course,
            colour: false,
            balance: [0; 2],
            least_sent: Moment::NEVER,
            has_sent: false,
            notice: Notice {
                colour: true,
                minimum: Moment::default(),
                certain: Moment::default(),
                limit: job.limit(),
                floor: None,
            },
            // Every node knows the first notice, so a tree's first wave needs no way out.
            holding: me == 0 || course == Course::Tree,
            awaited: 0,
            poll: Poll::default(),
            age: 0,
            hold,
            guardian: scribe.map(|scribe| Guardian { scribe, links, patience: PATIENCE, idle_nulls: 0, needless: 0 }),
            stopped: None,
            counters: Counters::default(),
        };
        census.awaited = if course == Course::Tree { census.children().len() } else { 0 };
        census
    }

    fn children(&self) -> std::ops::Range<NodeId> {
        let first = self.me.saturating_mul(FAN_OUT).saturating_add(1);
        first.min(self.count)..first.saturating_add(FAN_OUT).min(self.count)
    }

    pub fn notice(&self) -> &Notice {
        &self.notice
    }

    /// Counts a message about to be sent, with the earliest value in it, and returns its colour.
    #[inline]
    pub fn sending(&mut self, earliest: Moment) -> bool {
        self.balance[usize::from(self.colour)] += 1;
        self.has_sent = true;
        lower(&mut self.least_sent, earliest);
        self.colour
    }

    #[inline]
    pub fn arrived(&mut self, colour: bool) {
        self.balance[usize::from(colour)] -= 1;
    }

    #[inline]
    pub fn worked(&mut self, amount: u64) {
        self.age += amount;
    }

    /// Whether the node should answer the wave now.
    #[inline]
    pub fn is_due(&self, idle: bool) -> bool {
        self.holding && self.awaited == 0 && (idle || self.age >= self.hold)
    }

    fn send<M: From<Wave>>(&mut self, to: NodeId, wave: Wave, turn: &mut Turn<M>) {
        self.counters.control_messages += u64::from(to != self.me);
        turn.send(to, wave.into());
    }

    /// Tells whether there is a new notice.
    pub fn receive<M: From<Wave>>(&mut self, wave: Wave, turn: &mut Turn<M>) -> bool {
        match wave {
            Wave::Out(notice, poll) => {
                (self.notice, self.holding) = (*notice, true);
                self.poll = poll.map(|poll| *poll).unwrap_or_default();
                if self.course == Course::Tree {
                    self.age = 0;
                    self.awaited = self.children().len();
                    self.children()
                        .for_each(|child| self.send(child, Wave::Out(self.notice.clone().into(), None), turn));
                }
                return true;
            }
            Wave::Back(poll) if self.course == Course::Ring => self.conclude(*poll, turn),
            Wave::Back(poll) => {
                self.poll.merge(*poll);
                self.awaited -= 1;
            }
            Wave::Stop(end_time) => {
                self.stopped = Some(end_time);
                self.children().for_each(|child| self.send(child, Wave::Stop(end_time), turn));
            }
        }
        false
    }

    /// Adds this node's answer, and passes the wave on.
    pub fn answer<M: From<Wave>>(&mut self, mut own: Poll, turn: &mut Turn<M>) {
        if self.colour != self.notice.colour {
            (self.colour, self.least_sent, self.has_sent) = (self.notice.colour, Moment::NEVER, false);
        }
        own.balance = self.balance[usize::from(!self.colour)];
        own.calm &= !self.has_sent;
        lower(&mut own.in_flight, self.least_sent.clone());
        own.merge(std::mem::take(&mut self.poll));
        (self.holding, self.age) = (false, 0);
        match self.course {
            Course::Ring if self.me + 1 < self.count => {
                self.send(self.me + 1, Wave::Out(self.notice.clone().into(), Some(own.into())), turn)
            }
            _ if self.me == 0 => self.conclude(own, turn),
            Course::Ring => self.send(0, Wave::Back(own.into()), turn),
            Course::Tree => self.send((self.me - 1) / FAN_OUT, Wave::Back(own.into()), turn),
        }
    }

    fn conclude<M: From<Wave>>(&mut self, poll: Poll, turn: &mut Turn<M>) {
        let Some(guardian) = &mut self.guardian else { return };
        guardian.scribe.hear(poll.news);
        guardian.idle_nulls = if poll.steps > 0 { 0 } else { guardian.idle_nulls + poll.nulls };
        let mut notice = Notice { limit: guardian.scribe.limit(), floor: None, ..self.notice.clone() };
        if poll.balance == 0 {
            notice.colour = !notice.colour;
            notice.certain = poll.pending.plus(Time::ZERO).min(poll.in_flight.clone());
            notice.minimum = poll.pending.min(poll.in_flight.clone());
            if guardian.scribe.commit((&notice.minimum).min(&poll.unreleased)) {
                let end_time = guardian.scribe.end_time();
                return self.send(0, Wave::Stop(end_time), turn);
            }
            let deadlocked = poll.calm && poll.throttled > notice.minimum;
            let crawling = guardian.links.is_some_and(|links| guardian.idle_nulls > links * guardian.patience);
            if guardian.links.is_some() && (deadlocked || crawling) {
                guardian.patience = (guardian.patience >> u32::from(crawling)).max(LEAST_PATIENCE);
                guardian.idle_nulls = 0;
                notice.floor = Some(poll.horizon.min(poll.in_flight));
                self.counters.recoveries += 1;
            }
        }
        // Reed's back-off. Time Warp's token is always needed, for its fossils.
        let needed =
            guardian.links.is_none_or(|links| links == 0) || notice.floor.is_some() || poll.throttled < Moment::NEVER;
        guardian.needless = if needed { 0 } else { guardian.needless.saturating_add(1) };
        turn.pause = (guardian.needless / 4).min(LONGEST_PAUSE);
        self.send(0, Wave::Out(notice.into(), None), turn);
    }

    pub fn verdict(self) -> Option<Verdict> {
        self.guardian.map(|guardian| guardian.scribe.verdict())
    }
}
