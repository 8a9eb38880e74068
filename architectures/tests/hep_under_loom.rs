//! The HEP's cell and its handshake, compiled from their own source over loom's primitives, so that the interleavings
//! of their threads are tried systematically. A lost wake-up leaves every thread blocked, which loom reports.

#[path = "../src/hep/cell.rs"]
mod cell;
#[path = "../src/hep/handshake.rs"]
mod handshake;

/// Takes the place of the HEP's module of this name.
mod sync {
    use std::collections::VecDeque;
    use std::sync::Arc;

    pub use loom::sync::{Condvar, Mutex, MutexGuard};

    struct Inbox<T> {
        items: VecDeque<T>,
        closed: bool,
    }

    /// A model of a processor's channel and of the waker that goes with it.
    pub struct Mailbox<T> {
        me: usize,
        all: Arc<[(Mutex<Inbox<T>>, Condvar)]>,
    }

    impl<T> Mailbox<T> {
        /// Processor 0's mailbox, on a machine of this many processors.
        pub fn new(processors: usize) -> Mailbox<T> {
            let inbox = |_| (Mutex::new(Inbox { items: VecDeque::new(), closed: false }), Condvar::new());
            Mailbox { me: 0, all: (0..processors).map(inbox).collect() }
        }

        /// The mailbox of processor `me` on the same machine.
        pub fn of(&self, me: usize) -> Mailbox<T> {
            Mailbox { me, all: self.all.clone() }
        }

        pub fn put(&self, processor: usize, item: T) {
            let (inbox, changed) = &self.all[processor];
            inbox.lock().unwrap().items.push_back(item);
            changed.notify_one();
        }

        pub fn take(&self) -> Option<T> {
            self.all[self.me].0.lock().unwrap().items.pop_front()
        }

        /// Sleeps until there is an item to take, or the run is over. Tells whether there is an item.
        pub fn sleep(&self) -> bool {
            let (inbox, changed) = &self.all[self.me];
            let mut inbox = inbox.lock().unwrap();
            while inbox.items.is_empty() && !inbox.closed {
                inbox = changed.wait(inbox).unwrap();
            }
            !inbox.items.is_empty()
        }

        /// Ends the run for this processor.
        pub fn close(&self) {
            let (inbox, changed) = &self.all[self.me];
            inbox.lock().unwrap().closed = true;
            changed.notify_one();
        }
    }
}

use cell::Cell;
use loom::sync::Arc;
use loom::thread::spawn;
use sync::Mailbox;

/// Processor p sends `counts[p]` numbered messages to the one process, which is on processor 0. A processor polls only
/// when it has been notified. Threads are pre-empted at most `preemptions` times in a run.
fn every_message_arrives_once_and_in_order(counts: &'static [usize], preemptions: usize) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(move || {
        let (own, processors) = (Mailbox::new(counts.len()), 0..counts.len());
        let mut streams = handshake::streams(&[0], processors.clone().map(|me| own.of(me)));
        let sender = |(me, mut stream): (usize, handshake::Stream<_>)| {
            let mailbox = own.of(me);
            spawn(move || {
                (0..counts[me]).for_each(|number| stream.send(0, (me, number)));
                while mailbox.sleep() {
                    stream.poll(&mut |_| panic!("processor {me} has no process to deliver to"));
                }
            })
        };
        let senders: Vec<_> = (1..).zip(streams.drain(1..)).map(sender).collect();
        let (stream, mut received) = (&mut streams[0], Vec::new());
        (0..counts[0]).for_each(|number| stream.send(0, (0, number)));
        while received.len() < counts.iter().sum() && own.sleep() {
            let before = received.len();
            stream.poll(&mut |message| received.push(message));
            (before..received.len()).for_each(|_| stream.served(0));
        }
        processors.clone().for_each(|processor| own.of(processor).close());
        senders.into_iter().for_each(|sender| sender.join().unwrap());
        assert!(!stream.poll(&mut |message| panic!("{message:?} is one message too many")));
        for from in processors {
            let numbers = received.iter().filter(|message| message.0 == from).map(|message| message.1);
            assert!(numbers.eq(0..counts[from]), "{received:?}");
        }
    });
}

#[test]
fn a_sender_that_finds_the_process_busy_is_woken() {
    every_message_arrives_once_and_in_order(&[0, 3], 4);
}

#[test]
fn a_process_is_shared_between_its_own_processor_and_another() {
    every_message_arrives_once_and_in_order(&[2, 2], 3);
}

/// Both senders can be in the wait queue at once, and a late sender can take `$DONE` ahead of a notified one.
#[test]
fn notifying_one_waiter_at_a_time_strands_none() {
    every_message_arrives_once_and_in_order(&[1, 2, 1], 2);
}

#[test]
fn a_cell_hands_each_value_to_one_reader() {
    loom::model(|| {
        let cell = Arc::new(Cell::default());
        let writers = [1, 2].map(|value| {
            let cell = cell.clone();
            spawn(move || cell.write(value))
        });
        assert_eq!(cell.read() + 10 * cell.wait(), if cell.peek() == Some(1) { 12 } else { 21 });
        writers.into_iter().for_each(|writer| writer.join().unwrap());
        assert!(!cell.is_empty());
    });
}

#[test]
fn a_purge_frees_a_waiting_writer() {
    loom::model(|| {
        let cell = Arc::new(Cell::default());
        cell.write(1);
        let theirs = cell.clone();
        let writer = spawn(move || theirs.write(2));
        cell.purge();
        assert_eq!(cell.read(), 2);
        writer.join().unwrap();
    });
}

#[test]
fn one_of_two_senders_wins_the_done_cell() {
    loom::model(|| {
        let done = Arc::new(Cell::default());
        let theirs = done.clone();
        let other = spawn(move || theirs.try_write(()).is_ok());
        assert_ne!(done.try_write(()).is_ok(), other.join().unwrap());
    });
}
