//! Where in a mapping file a setting came from, for errors that are found only once the model is known.

use std::sync::Arc;

/// The place of one setting in a mapping file. The default is no place, for a setting made by a flag or in Rust.
#[derive(Clone, Default)]
pub struct Origin(Option<Arc<dyn Fn(String) -> String + Send + Sync>>);

impl Origin {
    pub(crate) fn new(explain: impl Fn(String) -> String + Send + Sync + 'static) -> Origin {
        Origin(Some(Arc::new(explain)))
    }

    /// Adds the setting's file and line to an error message.
    pub(crate) fn explain(&self, message: String) -> String {
        match &self.0 {
            Some(explain) => explain(message),
            None => message,
        }
    }
}

impl std::fmt::Debug for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}
