//! The threads of a live run: the pool that starts and ends them, how they wait when idle, and their mailboxes.

mod back_off;
mod cores;
mod idle;
mod mailbox;
mod pool;

use std::sync::{Mutex, MutexGuard};

pub(crate) use idle::IdleStrategy;
pub(crate) use mailbox::{Mailbox, mailboxes};
pub(crate) use pool::{OnPanic, ThreadPool};

/// Locks `mutex`, poisoned or not. A panic ends the whole run, and the other threads need only get as far as leaving.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}
