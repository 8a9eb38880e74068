//! Stamps: the order of steps, worked out with no global view.
//!
//! A firing's stamp follows from the stamp of the transition that scheduled it. Running each component's
//! transitions in stamp order gives exactly the steps of the sequential simulator.

use std::cmp::Ordering;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::base::digest::fold;
use crate::base::{Semantics, Time};

/// A step's place in the order of all steps: its time, and then a tie-break.
///
/// Under Parallel DEVS the tie-break is `head`, the count of earlier steps at this time. Under Classic DEVS it
/// is a list of (component, repeat) entries in falling order of component, with `head` as the first.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stamp {
    pub time: Time,
    pub head: u64,
    tail: Tail,
}

/// A list entry. The outside sender, `u32::MAX`, comes before component 0.
fn entry(who: u32) -> u64 {
    u64::from(who.wrapping_add(1)) << 32
}

impl Stamp {
    /// The first step at `time`.
    #[inline]
    pub const fn first(time: Time) -> Stamp {
        Stamp { time, head: 0, tail: Tail(None) }
    }

    /// A stamp after every step at `time`.
    pub const fn last(time: Time) -> Stamp {
        Stamp { time, head: u64::MAX, tail: Tail(None) }
    }

    /// The stamp of a firing by `who` that was scheduled at the start, or with a delay above zero.
    #[inline]
    pub fn fresh(semantics: Semantics, time: Time, who: u32) -> Stamp {
        Stamp { head: if semantics == Semantics::Classic { entry(who) } else { 0 }, ..Stamp::first(time) }
    }

    /// The stamp of a firing by `who`, due at `time`, that a transition with this stamp schedules.
    #[inline]
    pub fn next(&self, semantics: Semantics, time: Time, who: u32) -> Stamp {
        if time != self.time {
            Stamp::fresh(semantics, time, who)
        } else if semantics == Semantics::Parallel {
            Stamp { head: self.head + 1, ..Stamp::first(time) }
        } else {
            self.next_in_list(entry(who))
        }
    }

    fn next_in_list(&self, new: u64) -> Stamp {
        let mut kept = &self.tail;
        while let Some(link) = kept.0.as_ref().filter(|link| link.entry < new) {
            kept = if link.jump.0.as_ref().is_some_and(|far| far.entry < new) { &link.jump } else { &link.parent };
        }
        let (head, tail) = match &kept.0 {
            Some(link) if link.entry >> 32 == new >> 32 => (self.head, link.parent.with(link.entry + 1)),
            None if self.head < new => (new, Tail(None)),
            None if self.head >> 32 == new >> 32 => (self.head + 1, Tail(None)),
            _ => (self.head, kept.with(new)),
        };
        Stamp { time: self.time, head, tail }
    }

    /// Whether this step's `phase` comes before `moment`.
    #[inline]
    pub fn is_before(&self, phase: Phase, moment: &Moment) -> bool {
        self.time < moment.time() || (self, phase) < (&moment.stamp, moment.phase)
    }

    #[inline]
    pub fn at(self, phase: Phase) -> Moment {
        Moment { stamp: self, phase }
    }
}

/// The parts of a step. Every cause comes at an earlier [`Moment`] than its effect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Phase {
    /// Before the first step.
    #[default]
    Start,
    /// The phase of λ.
    Output,
    /// The phase of δ, and of the values that it hears.
    Transition,
    /// After this step and before any other.
    After,
}

/// A phase of a step.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment {
    pub stamp: Stamp,
    pub phase: Phase,
}

impl Moment {
    pub const NEVER: Moment = Moment { stamp: Stamp::first(Time::INF), phase: Phase::Start };

    /// A moment after every step at `time`, and before every later one.
    pub fn past(time: Time) -> Moment {
        Stamp::first(time.next_tick()).at(Phase::Start)
    }

    #[inline]
    pub fn time(&self) -> Time {
        self.stamp.time
    }

    /// The earliest value that work at or after this moment can send, given this much lookahead.
    #[inline]
    pub fn plus(&self, lookahead: Time) -> Moment {
        match self.time().saturating_add(lookahead) {
            Time::INF => Moment::NEVER,
            time if time > self.time() => Stamp::first(time).at(Phase::Transition),
            _ => self.stamp.clone().at(if self.phase < Phase::Transition { Phase::Transition } else { Phase::After }),
        }
    }
}

/// The entries after the first, linked from the last backwards so that a long chain shares them.
#[derive(Clone, Default)]
struct Tail(Option<Arc<Link>>);

struct Link {
    entry: u64,
    length: u32,
    /// The hash of the whole list up to this link. At 128 bits, equal hashes are taken to be equal lists.
    hash: [u64; 2],
    parent: Tail,
    /// A skew-binary shortcut (Myers, 1983), which finds any prefix in logarithmic time.
    jump: Tail,
}

impl Tail {
    fn length(&self) -> u32 {
        self.0.as_ref().map_or(0, |link| link.length)
    }

    fn hash(&self) -> [u64; 2] {
        self.0.as_ref().map_or([0; 2], |link| link.hash)
    }

    fn jump(&self) -> &Tail {
        self.0.as_ref().map_or(self, |link| &link.jump)
    }

    fn with(&self, entry: u64) -> Tail {
        let (near, far) = (self.jump(), self.jump().jump());
        let jump = if self.length() - near.length() == near.length() - far.length() { far } else { self };
        let [a, b] = self.hash();
        let hash = [
            fold(a ^ 0x2d35_8dcc_aa6c_78a5, entry ^ 0x8bb8_4b93_962e_acc9) ^ b,
            fold(b ^ entry ^ 0x4b33_a62e_d433_d4a3, 0x4d5a_2da5_1de1_aa47).wrapping_add(a),
        ];
        Tail(Some(Arc::new(Link { entry, length: self.length() + 1, hash, parent: self.clone(), jump: jump.clone() })))
    }

    fn prefix(&self, length: u32) -> &Tail {
        let mut tail = self;
        while let Some(link) = tail.0.as_ref().filter(|link| link.length > length) {
            tail = if link.jump.length() >= length { &link.jump } else { &link.parent };
        }
        tail
    }

    fn compare(&self, other: &Tail) -> Ordering {
        let common = self.length().min(other.length());
        let (mut a, mut b) = (self.prefix(common), other.prefix(common));
        while let (Some(x), Some(y)) = (&a.0, &b.0)
            && x.hash != y.hash
        {
            if x.parent.hash() == y.parent.hash() {
                return x.entry.cmp(&y.entry);
            }
            (a, b) = if x.jump.hash() != y.jump.hash() { (&x.jump, &y.jump) } else { (&x.parent, &y.parent) };
        }
        self.length().cmp(&other.length())
    }

    fn entries(&self) -> Vec<u64> {
        let links = std::iter::successors(self.0.as_ref(), |link| link.parent.0.as_ref());
        let mut entries: Vec<u64> = links.map(|link| link.entry).collect();
        entries.reverse();
        entries
    }
}

impl Drop for Link {
    /// Drops the links in a loop, since a list can be longer than the stack is deep.
    fn drop(&mut self) {
        self.jump = Tail(None);
        let mut next = self.parent.0.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.parent.0.take();
        }
    }
}

impl Ord for Tail {
    #[inline]
    fn cmp(&self, other: &Tail) -> Ordering {
        if self.0.is_none() && other.0.is_none() { Ordering::Equal } else { self.compare(other) }
    }
}

impl PartialOrd for Tail {
    #[inline]
    fn partial_cmp(&self, other: &Tail) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Tail {
    #[inline]
    fn eq(&self, other: &Tail) -> bool {
        self.hash() == other.hash()
    }
}

impl Eq for Tail {}

impl std::fmt::Debug for Tail {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:x?}", self.entries())
    }
}

impl Serialize for Tail {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Tail {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Tail, D::Error> {
        Ok(Vec::deserialize(deserializer)?.into_iter().fold(Tail(None), |tail, entry| tail.with(entry)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::{PathHash, Stream};

    #[test]
    fn shared_lists_order_as_plain_lists_do() {
        let mut stream = Stream::new(1, PathHash::default());
        let mut stamps = vec![(Stamp::fresh(Semantics::Classic, Time::ZERO, 60), vec![(60, 0)])];
        for _ in 0..400 {
            let (cause, list) = &stamps[stamps.len() - 1 - stream.random().below(stamps.len().min(3))];
            let who = (list[list.len() - 1].0 + 1 + stream.random().below(30) as u32 / 29 * 20)
                .saturating_sub(stream.random().below(5) as u32);
            let mut list: Vec<_> = list.iter().copied().take_while(|entry| entry.0 >= who).collect();
            match list.last_mut() {
                Some(last) if last.0 == who => last.1 += 1,
                _ => list.push((who, 0)),
            }
            stamps.push((cause.next(Semantics::Classic, Time::ZERO, who), list));
        }
        assert!(stamps.iter().any(|(_, list)| list.len() > 8));
        for (a, plain_a) in &stamps {
            for (b, plain_b) in &stamps {
                assert_eq!((a.cmp(b), a == b), (plain_a.cmp(plain_b), plain_a == plain_b));
            }
        }
    }

    #[test]
    fn a_very_long_list_compares_and_drops() {
        let first = Stamp::fresh(Semantics::Classic, Time::ZERO, 300_000);
        let mut stamp = first.clone();
        for who in (0..300_000).rev() {
            stamp = stamp.next(Semantics::Classic, Time::ZERO, who);
            assert!(first < stamp);
        }
    }
}
