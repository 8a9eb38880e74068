//! Global virtual time, found while the nodes keep running. Time Warp collects fossils by GVT, and the conservative
//! protocols use it to commit a trace, break a deadlock and end a run.
//!
//! The algorithm is Mattern's (1993). Messages have the colour of their sender's epoch. A token moves every node to
//! the next epoch, and is repeated until as many messages of the old colour have arrived as were sent. GVT
//! is then the least of the nodes' pending work and of the values sent in the new colour.
//!
//! A token goes round a ring as in Yaddes, or down and up a tree. A node holds the token until it has nothing
//! else to do or has done a set amount of work, so tokens are rare while there is work and quick in a deadlock.

mod throttle;
mod token;

use devs_core::Time;
use devs_core::stamp::Moment;
use devs_node::{NodeId, Turn};
pub(crate) use throttle::Throttle;
pub(crate) use token::{CutStage, Reduction, Token};
use token::{Notice, lower};

use crate::commit::{Committer, Lookout, Pace};
use crate::job::Job;
use crate::report::{Counters, Ending};

const FAN_OUT: u32 = 8;
/// Null messages per link, with no step anywhere, after which the promises are taken to be crawling. The limit
/// halves each time that it is passed, down to `LEAST_NULL_LIMIT`.
const NULL_LIMIT: u64 = 256;
const LEAST_NULL_LIMIT: u64 = 8;
/// The longest that the guardian rests between tokens, in model calls.
const LONGEST_PAUSE: u32 = 64;

/// The way that a token takes through the nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Circulation {
    Ring,
    Tree,
}

/// Node 0's part, which Reed calls the guardian.
struct Guardian<'a> {
    committer: Committer<'a>,
    pace: Pace,
    /// How many links the protocol has, or `None` if it cannot deadlock.
    links: Option<u64>,
    null_limit: u64,
    idle_nulls: u64,
    /// Tokens since one was last needed.
    needless: u32,
}

impl Guardian<'_> {
    /// Takes a cut one stage on, if the committer wants one. `notice` has a fresh GVT.
    fn advance_cut(&mut self, notice: &mut Notice) {
        if !self.committer.wants_cut() {
            // A failure that comes to light during the pause calls the cut off.
            if notice.cut == CutStage::Pausing {
                notice.cut = CutStage::Unasked;
            }
            return;
        }
        let time = match (self.links, notice.cut) {
            (None, _) => notice.gvt.time(),
            (Some(_), CutStage::Pausing) => self.committer.reached(),
            (Some(_), _) => return notice.cut = CutStage::Pausing,
        };
        self.committer.cut_at(time);
        notice.cut = CutStage::Picked;
    }
}

/// One node's part in finding GVT.
pub(crate) struct Gvt<'a> {
    me: NodeId,
    count: u32,
    circulation: Circulation,
    colour: bool,
    /// Messages sent less messages received, by colour.
    balance: [i64; 2],
    least_sent: Moment,
    has_sent: bool,
    /// The notice of the current token, and whether this node has yet to answer that token.
    notice: Notice,
    holding: bool,
    awaited: usize,
    reduction: Reduction,
    /// The work done since a tree's token came or a ring's last left, and the work after which the token must go on.
    /// Counted so, a token goes round a ring as often as round a tree, however many nodes there are.
    age: u64,
    hold: u64,
    guardian: Option<Guardian<'a>>,
    lookout: Lookout<'a>,
    pub stopped: Option<Option<Time>>,
    pub counters: Counters,
}

impl<'a> Gvt<'a> {
    pub fn new(
        job: &Job<'a>,
        me: NodeId,
        count: usize,
        circulation: Circulation,
        links: Option<u64>,
        hold: u64,
    ) -> Gvt<'a> {
        let committer = (me == 0).then(|| job.committer()).flatten();
        let mut gvt = Gvt {
            me,
            count: count as u32,
            circulation,
            colour: false,
            balance: [0; 2],
            least_sent: Moment::NEVER,
            has_sent: false,
            notice: Notice {
                colour: true,
                gvt: Moment::default(),
                certain: Moment::default(),
                limit: job.limit(),
                floor: None,
                pace: Pace::first_bound(job.is_emulated),
                cut: CutStage::Unasked,
            },
            // Every node knows the first notice, so a tree's first token needs no way out.
            holding: me == 0 || circulation == Circulation::Tree,
            awaited: 0,
            reduction: Reduction::default(),
            age: 0,
            hold,
            guardian: committer.map(|committer| Guardian {
                committer,
                pace: Pace::new(count, job.model.component_count()),
                links,
                null_limit: NULL_LIMIT,
                idle_nulls: 0,
                needless: 0,
            }),
            lookout: job.lookout(),
            stopped: None,
            counters: Counters::default(),
        };
        gvt.awaited = if circulation == Circulation::Tree { gvt.children().len() } else { 0 };
        gvt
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

    /// Whether the node should answer the token now.
    #[inline]
    pub fn is_due(&self, idle: bool) -> bool {
        self.holding && self.awaited == 0 && (idle || self.age >= self.hold)
    }

    fn send<M: From<Token>>(&mut self, to: NodeId, token: Token, turn: &mut Turn<M>) {
        self.counters.control_messages += u64::from(to != self.me);
        turn.send(to, token.into());
    }

    /// Takes a token in, and tells whether it brought a new notice.
    pub fn receive<M: From<Token>>(&mut self, token: Token, turn: &mut Turn<M>) -> bool {
        match token {
            Token::Out(notice, reduction) => {
                (self.notice, self.holding) = (*notice, true);
                self.reduction = reduction.map(|reduction| *reduction).unwrap_or_default();
                if self.circulation == Circulation::Tree {
                    self.age = 0;
                    self.awaited = self.children().len();
                    self.children()
                        .for_each(|child| self.send(child, Token::Out(self.notice.clone().into(), None), turn));
                }
                return true;
            }
            Token::Back(reduction) if self.circulation == Circulation::Ring => self.conclude(*reduction, turn),
            Token::Back(reduction) => {
                self.reduction.merge(*reduction);
                self.awaited -= 1;
            }
            Token::Stop(end_time) => {
                self.stopped = Some(end_time);
                self.children().for_each(|child| self.send(child, Token::Stop(end_time), turn));
            }
        }
        false
    }

    /// Adds this node's answer, and passes the token on.
    pub fn answer<M: From<Token>>(&mut self, mut own: Reduction, turn: &mut Turn<M>) {
        if self.colour != self.notice.colour {
            (self.colour, self.least_sent, self.has_sent) = (self.notice.colour, Moment::NEVER, false);
        }
        own.balance = self.balance[usize::from(!self.colour)];
        own.news.alarm = self.lookout.alarm();
        own.calm &= !self.has_sent;
        lower(&mut own.in_flight, self.least_sent.clone());
        own.merge(std::mem::take(&mut self.reduction));
        (self.holding, self.age) = (false, 0);
        match self.circulation {
            Circulation::Ring if self.me + 1 < self.count => {
                self.send(self.me + 1, Token::Out(self.notice.clone().into(), Some(own.into())), turn)
            }
            _ if self.me == 0 => self.conclude(own, turn),
            Circulation::Ring => self.send(0, Token::Back(own.into()), turn),
            Circulation::Tree => self.send((self.me - 1) / FAN_OUT, Token::Back(own.into()), turn),
        }
    }

    fn conclude<M: From<Token>>(&mut self, reduction: Reduction, turn: &mut Turn<M>) {
        let Some(guardian) = &mut self.guardian else { return };
        guardian.pace.count(reduction.news.calls);
        guardian.committer.receive(reduction.news);
        guardian.idle_nulls = if reduction.steps > 0 { 0 } else { guardian.idle_nulls + reduction.nulls };
        let mut notice = Notice { floor: None, ..self.notice.clone() };
        if reduction.balance == 0 {
            notice.colour = !notice.colour;
            notice.certain = reduction.pending.plus(Time::ZERO).min(reduction.in_flight.clone());
            notice.gvt = reduction.pending.min(reduction.in_flight.clone());
            // After a cut, Time Warp's queues are read for what was counted too soon, so all antimessages must be in.
            let is_cancelling =
                guardian.links.is_none() && notice.cut == CutStage::Picked && reduction.in_flight < Moment::NEVER;
            if !is_cancelling && guardian.committer.commit((&notice.gvt).min(&reduction.unreleased)) {
                let end_time = guardian.committer.end_time();
                return self.send(0, Token::Stop(end_time), turn);
            }
            notice.pace = guardian.pace.bound(notice.gvt.time(), turn.clock);
            guardian.advance_cut(&mut notice);
            let deadlocked = reduction.calm && reduction.throttled > notice.gvt;
            let crawling = guardian.links.is_some_and(|links| guardian.idle_nulls > links * guardian.null_limit);
            if guardian.links.is_some() && (deadlocked || crawling) {
                guardian.null_limit = (guardian.null_limit >> u32::from(crawling)).max(LEAST_NULL_LIMIT);
                guardian.idle_nulls = 0;
                notice.floor = Some(reduction.horizon.min(reduction.in_flight));
                self.counters.recoveries += 1;
            }
        }
        notice.limit = guardian.committer.limit();
        // Reed's back-off. Time Warp's token is always needed, for its fossils.
        let needed = guardian.links.is_none_or(|links| links == 0)
            || notice.floor.is_some()
            || notice.cut != CutStage::Unasked
            || reduction.throttled < Moment::NEVER;
        guardian.needless = if needed { 0 } else { guardian.needless.saturating_add(1) };
        turn.pause = (guardian.needless / 4).min(LONGEST_PAUSE);
        self.send(0, Token::Out(notice.into(), None), turn);
    }

    pub fn ending(self) -> Option<Ending> {
        self.guardian.map(|guardian| guardian.committer.ending())
    }
}
