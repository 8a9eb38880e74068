//! Turns a panic in model code into a message. Nothing is printed, since the work may have been speculation.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IN_MODEL: Cell<bool> = const { Cell::new(false) };
    /// The file and line of this thread's latest panic in a model.
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Wraps the process's panic hook, once, so that it stays silent inside [`guarded`].
pub(super) fn install() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if IN_MODEL.get() {
                PLACE.set(info.location().map(|place| format!("{}:{}", place.file(), place.line())));
            } else {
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

/// The payload with which [`abandon`] unwinds.
struct Abandoned(String);

/// Fails the running model call with `message`, from a place that cannot return an error. It is no panic of the model's.
#[cold]
pub fn abandon(message: String) -> ! {
    panic::resume_unwind(Box::new(Abandoned(message)))
}

pub(super) struct Panic(Box<dyn Any + Send>);

impl Panic {
    #[cold]
    pub fn message(self) -> String {
        if let Some(Abandoned(message)) = self.0.downcast_ref() {
            return message.clone();
        }
        let place = PLACE.take().map(|place| format!(" at {place}")).unwrap_or_default();
        let text = self.0.downcast_ref::<String>().map(String::as_str).or(self.0.downcast_ref::<&str>().copied());
        format!("panicked{place}: {}", text.unwrap_or("no message"))
    }
}
