//! The HEP's asynchronous variable: a word of memory with a full/empty bit.

use super::sync::{Condvar, Mutex, MutexGuard};

/// A cell that holds one value or none. The paper's FORTRAN is given with each method.
pub struct Cell<T> {
    value: Mutex<Option<T>>,
    changed: Condvar,
}

impl<T> Default for Cell<T> {
    fn default() -> Cell<T> {
        Cell { value: Mutex::new(None), changed: Condvar::new() }
    }
}

impl<T> Cell<T> {
    /// Ignores poison: the only code under the lock that can panic is a `clone`, which changes nothing.
    fn lock(&self) -> MutexGuard<'_, Option<T>> {
        self.value.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn until<R>(&self, mut attempt: impl FnMut(&mut Option<T>) -> Option<R>) -> R {
        let mut value = self.lock();
        loop {
            if let Some(result) = attempt(&mut value) {
                self.changed.notify_all();
                return result;
            }
            value = self.changed.wait(value).unwrap_or_else(|poisoned| poisoned.into_inner());
        }
    }

    /// `X = $A`: waits for full, and sets empty.
    pub fn read(&self) -> T {
        self.until(Option::take)
    }

    /// `$A = X`: waits for empty, and sets full.
    pub fn write(&self, new: T) {
        let mut new = Some(new);
        self.until(|value| value.is_none().then(|| *value = new.take()));
    }

    /// Fills the cell if it is empty, and otherwise gives the value back.
    pub fn try_write(&self, new: T) -> Result<(), T> {
        let mut value = self.lock();
        if value.is_some() {
            return Err(new);
        }
        *value = Some(new);
        self.changed.notify_all();
        Ok(())
    }

    /// `EMPTY($A)`: tests the full/empty bit.
    pub fn is_empty(&self) -> bool {
        self.lock().is_none()
    }

    /// `PURGE $A`: sets empty, whether or not the cell was full.
    pub fn purge(&self) {
        drop(self.until(|value| Some(value.take())));
    }
}

impl<T: Clone> Cell<T> {
    /// `WAITF($A)`: waits for full, and leaves it full.
    pub fn wait(&self) -> T {
        self.until(|value| value.clone())
    }

    /// `VALUE($A)`: looks without waiting.
    pub fn peek(&self) -> Option<T> {
        self.lock().clone()
    }
}
