//! The loader of the model language, joined with the standard components.

use devs_language::Loader;

/// A loader of model files that knows the standard components.
pub fn loader() -> Loader {
    devs_components::standard().into_iter().fold(Loader::new(), Loader::register)
}
