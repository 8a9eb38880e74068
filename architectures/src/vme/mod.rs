//! `vme`: a master and its slaves on one bus. A caller wins the bus, puts its parameters in the callee's block of
//! shared memory, and sets the callee's semaphore. The callee sees the semaphore, wins the bus, and reads the block.

mod emulated;
mod live;

use std::task::Waker;

use crate::bus::Bus;
use crate::machine::{Machine, Network, Transport};

/// A master and its slaves on one VMEbus, with a parameter block and a semaphore for each in shared memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Vme {
    pub bus: Bus,
    /// The bus time to set or clear a semaphore.
    pub semaphore: f64,
}

impl Default for Vme {
    fn default() -> Vme {
        Vme { bus: Bus::default(), semaphore: 0.01 }
    }
}

impl Machine for Vme {
    fn name(&self) -> &str {
        "vme"
    }

    fn connect(&self, wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        Ok(live::connect(wakers))
    }

    fn network(&self, _processors: usize) -> Result<Box<dyn Network>, String> {
        Ok(Box::new(emulated::Backplane::new(self)))
    }

    fn is_trusted(&self) -> bool {
        true
    }
}
