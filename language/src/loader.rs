//! From a file to a [`Model`].

use std::path::Path;
use std::sync::Arc;

use devs_components::Component;
use devs_core::suggest::hint;
use devs_core::{Limits, Model, Time};
use devs_formats::{LoadError, Result, Sources, Span, netlist, text};

use crate::compile::Library;
use crate::define::{self, Files, Override};
use crate::elaborate;
use crate::types::Ty;

/// The stack that one level of nesting may take in parsing and compiling, with a wide margin.
const STACK_PER_LEVEL: u64 = 64 << 10;

/// Loads model files and netlists.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    settings: Vec<(String, String)>,
    limits: Limits,
    components: Vec<Component>,
    rank: Option<(usize, usize)>,
    jit_threshold: Option<u64>,
}

impl Loader {
    /// A loader with the default limits, which knows no components.
    pub fn new() -> Loader {
        Loader::default()
    }

    /// Sets a parameter of the top model to an expression, such as `2`, `'text'` or `exponential(3)`.
    #[must_use]
    pub fn set(mut self, name: &str, value: &str) -> Loader {
        self.settings.push((name.trim().to_owned(), value.to_owned()));
        self
    }

    /// Replaces the limits, for loading and for runs of what is loaded.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Loader {
        Loader { limits, ..self }
    }

    /// Offers a component to model files, in place of any that has its name.
    ///
    /// ```
    /// # use devs_formats::LoadError;
    /// # use devs_language::Loader;
    /// # let components = devs_components::standard();
    /// let loader = components.into_iter().fold(Loader::new(), Loader::register);
    /// let model = loader.load_str("queue.ron", r#"Model(until: 100, top: "Queue", define: {
    ///     "Queue": Coupled(
    ///         components: {"door": Source, "desk": Server(service: "uniform(0.5, 1)"), "exit": Sink},
    ///         couplings: ["door.out -> desk.in", "desk.out -> exit.in"],
    ///     ),
    /// })"#)?;
    /// assert_eq!(model.component_count(), 3);
    /// # Ok::<(), LoadError>(())
    /// ```
    #[must_use]
    pub fn register(mut self, component: Component) -> Loader {
        self.components.retain(|other| other.name() != component.name());
        self.components.push(component);
        self
    }

    /// Loads for one of several MPI ranks, given as its number and their count. The initial states of a model file's
    /// components are left to the processor that runs them, so that a rank never holds those of all.
    #[doc(hidden)]
    #[must_use]
    pub fn for_rank(self, rank: Option<(usize, usize)>) -> Loader {
        Loader { rank, ..self }
    }

    /// Sets the JIT threshold: actions become machine code once `calls` have been interpreted. Tests use it to check
    /// the interpreter and the JIT against each other.
    #[doc(hidden)]
    #[must_use]
    pub fn compile_after(self, calls: u64) -> Loader {
        Loader { jit_threshold: Some(calls), ..self }
    }

    /// The components that are registered.
    #[doc(hidden)]
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// Loads a netlist if the name ends in `.bench`, and otherwise a RON model file. The model's settings are
    /// those that the file gives.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Model, LoadError> {
        self.load_text(path.as_ref(), text::read(path.as_ref(), &self.limits)?)
    }

    /// Loads `text` as if it were in a file called `name`.
    pub fn load_str(&self, name: &str, text: &str) -> Result<Model, LoadError> {
        self.load_text(Path::new(name), text::tidy(text))
    }

    fn load_text(&self, path: &Path, text: String) -> Result<Model, LoadError> {
        let (mut sources, limits) = (Sources::default(), &self.limits);
        let file = sources.add(path.display().to_string(), text, limits)?;
        let settings = self.add_settings(&mut sources)?;
        let (mut maker, mut warnings) = (None, Vec::new());
        let (top, hash, run) = if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bench")) {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            let top = with_stack(limits, || {
                let delay = gate_delay(&sources, &settings, limits);
                delay
                    .and_then(|delay| netlist::build(&name, &sources, file, delay, limits))
                    .map_err(|diagnostic| sources.explain(diagnostic))
            })?;
            (top, sources.hash(), None)
        } else {
            let (mut definitions, files) = with_stack(limits, || {
                let files = Files::read(&mut sources, path, file, limits)?;
                let definitions = define::compile(&sources, &files, &settings, &self.components, limits);
                Ok((definitions.map_err(|diagnostic| sources.explain(diagnostic))?, files.1))
            })?;
            definitions.jit_threshold = self.jit_threshold;
            let sources = Arc::new(sources);
            let (top, deferred) = elaborate::build(&definitions, &self.components, &sources, self.rank)
                .map_err(|diagnostic| sources.explain(diagnostic))?;
            warnings.extend(definitions.warnings.iter().map(|warning| sources.explain(warning.clone()).to_string()));
            let run = Some((definitions.settings.clone(), files));
            maker =
                deferred.and_then(|states| states.into_maker(definitions, self.components.clone(), sources.clone()));
            (top, sources.hash(), run)
        };
        let mut model = Model::deferring(top, limits.clone(), maker)
            .map_err(|error| LoadError::new(format!("{}: {error}", path.display())))?;
        (model.settings, model.files) = run.unwrap_or((model.settings, vec![path.to_owned()]));
        (model.source_hash, model.warnings) = (Some(hash), warnings);
        Ok(model)
    }

    /// Makes each setting a source, so that an error can point into it.
    fn add_settings(&self, sources: &mut Sources) -> Result<Vec<Override<'_>>, LoadError> {
        let settings = self.settings.iter().map(|(name, value)| {
            let whole: Span = sources.add("--set", format!("{name}={value}"), &Limits::default())?;
            let value_span = whole.part(name.len() + 1, name.len() + 1 + value.len());
            Ok(Override { name, name_span: whole.part(0, name.len()), value_span })
        });
        settings.collect()
    }
}

/// The gates' delay, which is the one parameter of a netlist.
fn gate_delay(sources: &Sources, settings: &[Override], limits: &Limits) -> Result<Time> {
    settings.iter().try_fold(Time::units(1), |_, setting @ Override { name, name_span, value_span }| {
        if *name != "delay" {
            return name_span.fail(format!("a netlist has no parameter `{name}`{}", hint(name, ["delay"])));
        }
        let value = setting.value(sources, &Library::new(limits), &Ty::Time, false)?;
        value.get().map_err(|error| value_span.error(error.to_string()))
    })
}

/// Runs `work`, which recurses as deeply as its input nests, on a stack that is large enough for the limit.
fn with_stack<T: Send>(limits: &Limits, work: impl FnOnce() -> Result<T, LoadError> + Send) -> Result<T, LoadError> {
    let size = usize::try_from(limits.nesting.saturating_add(32).saturating_mul(STACK_PER_LEVEL)).unwrap_or(usize::MAX);
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(size.min(usize::MAX >> 2)).spawn_scoped(scope, work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(LoadError::new(format!(
                "no stack can be had for the limit `nesting` of {}: {error}",
                limits.nesting
            ))),
        }
    })
}
