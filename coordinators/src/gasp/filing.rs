//! The filing task, which keeps the event file, and the input task, which feeds it the input rows.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use devs_core::event::Event;
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::Task;
use super::message::{FILING, INPUT, SUPERVISOR, TaskRequest};
use crate::job::Job;

const ROWS_AT_ONCE: usize = 256;

pub(super) struct Input {
    rows: VecDeque<Event>,
}

impl Input {
    pub fn new(job: &Job<'_>) -> Input {
        Input { rows: job.inputs.iter().cloned().collect() }
    }
}

impl Task for Input {
    /// Sends the next rows. Rows of one time are never parted, since they belong to one step.
    fn serve(&mut self, _: TaskRequest, turn: &mut Turn<TaskRequest>) {
        let last = self.rows.get(ROWS_AT_ONCE).map_or(Time::INF, |row| row.time);
        let count = self.rows.partition_point(|row| row.time <= last);
        turn.charge(Work::Record, count as u64);
        turn.send(FILING, TaskRequest::Rows(self.rows.drain(..count).collect()));
    }
}

/// What fires together: a time, and under Classic DEVS a sender as well.
type Key = (Time, u32);

pub(super) struct Filing {
    semantics: Semantics,
    values: BTreeMap<Key, Vec<Event>>,
    wake_ups: BTreeSet<(Key, u32)>,
    t_next: Vec<Time>,
    /// The time of the last input row filed: later steps must wait for more rows. It is infinite once all are in.
    rows_until: Option<Time>,
}

impl Filing {
    pub fn new(job: &Job<'_>) -> Filing {
        Filing {
            semantics: job.model.settings.semantics,
            values: BTreeMap::new(),
            wake_ups: BTreeSet::new(),
            t_next: vec![Time::INF; job.model.component_count()],
            rows_until: None,
        }
    }

    fn key(&self, time: Time, sender: u32) -> Key {
        (time, if self.semantics == Semantics::Classic { sender.wrapping_add(1) } else { 0 })
    }

    fn file(&mut self, values: Vec<Event>, turn: &mut Turn<TaskRequest>) {
        turn.charge(Work::Filing, values.len() as u64);
        for event in values {
            self.values.entry(self.key(event.time, event.sender)).or_default().push(event);
        }
    }
}

impl Task for Filing {
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        match request {
            TaskRequest::File { posts, wake_ups } => {
                self.file(posts, turn);
                for (component, time) in wake_ups {
                    let before = std::mem::replace(&mut self.t_next[component as usize], time);
                    self.wake_ups.remove(&(self.key(before, component), component));
                    if time != Time::INF {
                        turn.charge(Work::Filing, 1);
                        self.wake_ups.insert((self.key(time, component), component));
                    }
                }
            }
            TaskRequest::Rows(rows) => {
                self.rows_until = Some(rows.last().map_or(Time::INF, |row| row.time));
                self.file(rows, turn);
            }
            _ => return,
        }
        let firsts = [self.values.first_key_value().map(|first| *first.0), self.wake_ups.first().map(|first| first.0)];
        let key = firsts.into_iter().flatten().min().unwrap_or((Time::INF, 0));
        if self.rows_until.is_none_or(|until| until < key.0) {
            return turn.send(INPUT, TaskRequest::Read);
        }
        let imminent = self.wake_ups.iter().take_while(|wake_up| wake_up.0 == key).map(|wake_up| wake_up.1).collect();
        turn.send(
            SUPERVISOR,
            TaskRequest::Due { time: key.0, values: self.values.remove(&key).unwrap_or_default(), imminent },
        );
    }
}
