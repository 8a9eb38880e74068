//! Turns a panic in model code into a message. Nothing is printed, since the work may have been speculation.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IN_MODEL: Cell<bool> = const { Cell::new(false) };
}

/// Wraps the process's panic hook, once, so that it stays silent inside [`guarded`].
pub(super) fn install() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IN_MODEL.get() {
                previous(info);
            }
        }));
    });
}

/// Runs `work`, and gives its panic if it has one.
#[inline(always)]
pub(super) fn guarded(work: impl FnOnce()) -> Result<(), Panic> {
    IN_MODEL.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IN_MODEL.set(false);
    result.map_err(Panic)
}

pub(super) struct Panic(Box<dyn Any + Send>);

impl Panic {
    #[cold]
    pub fn message(self) -> String {
        let text = self.0.downcast_ref::<String>().map(String::as_str).or(self.0.downcast_ref::<&str>().copied());
        format!("panicked: {}", text.unwrap_or("no message"))
    }
}
