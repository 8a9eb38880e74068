//! From a file to a [`Model`].

use std::path::Path;
use std::sync::Arc;

use devs_components::Component;
use devs_core::model::Maker;
use devs_core::suggest::hint;
use devs_core::{Coupled, Limits, Model, Origin, Settings, Time, Unit};
use devs_formats::{Diagnostic, LoadError, Result, Sources, Span, netlist, text};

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
    /// The limits, and the unit and origin that replace the file's.
    given: Settings,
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
    pub fn limits(mut self, limits: Limits) -> Loader {
        self.given.limits = limits;
        self
    }

    /// Gives model time a unit, in place of the file's. Durations such as `15min` are converted to it, and plain
    /// numbers are counts of it.
    #[must_use]
    pub fn unit(mut self, unit: Unit) -> Loader {
        self.given.unit = Some(unit);
        self
    }

    /// Sets the date and time of model time 0, in place of the file's.
    #[must_use]
    pub fn origin(mut self, origin: Origin) -> Loader {
        self.given.origin = Some(origin);
        self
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
        let loaded = text::read(path.as_ref(), &self.given.limits).and_then(|text| self.load_text(path.as_ref(), text));
        loaded.map_err(|error| netlist::foreign_file(path.as_ref()).unwrap_or(error))
    }

    /// Loads `text` as if it were in a file called `name`.
    pub fn load_str(&self, name: &str, text: &str) -> Result<Model, LoadError> {
        let loaded = self.load_text(Path::new(name), text::tidy(text));
        loaded.map_err(|error| netlist::foreign_text(Path::new(name), text).unwrap_or(error))
    }

    fn load_text(&self, path: &Path, text: String) -> Result<Model, LoadError> {
        let mut sources = Sources::default();
        let file = sources.add(path.display().to_string(), text, &self.given.limits)?;
        let settings = self.add_settings(&mut sources)?;
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bench")) {
            self.load_netlist(path, &sources, file, &settings)
        } else {
            self.load_ron(path, sources, file, &settings)
        }
    }

    fn load_netlist(
        &self,
        path: &Path,
        sources: &Sources,
        file: Span,
        settings: &[Override],
    ) -> Result<Model, LoadError> {
        let (name, limits) = (path.file_stem().unwrap_or_default().to_string_lossy(), &self.given.limits);
        let (top, warnings) = with_stack(limits, || {
            let library = Library::new(&self.given);
            let read = gate_delay(sources, settings, &library)
                .and_then(|delay| netlist::read(&name, sources, file, delay, limits));
            let (top, warnings) = read.map_err(|diagnostic| sources.explain(diagnostic))?;
            Ok((top, [library.warnings.take(), warnings].concat()))
        })?;
        let mut model = self.model(path, top, None, sources, warnings)?;
        (model.settings, model.files) = (self.given.clone(), vec![path.to_owned()]);
        Ok(model)
    }

    fn load_ron(
        &self,
        path: &Path,
        mut sources: Sources,
        file: Span,
        settings: &[Override],
    ) -> Result<Model, LoadError> {
        let ((mut definitions, warnings), files) = with_stack(&self.given.limits, || {
            let files = Files::read(&mut sources, path, file, &self.given.limits)?;
            let compiled = define::compile(&sources, &files, settings, &self.components, &self.given);
            Ok((compiled.map_err(|diagnostic| sources.explain(diagnostic))?, files.paths))
        })?;
        definitions.jit_threshold = self.jit_threshold;
        let sources = Arc::new(sources);
        let (top, deferred) = elaborate::build(&definitions, &self.components, &sources, self.rank)
            .map_err(|diagnostic| sources.explain(diagnostic))?;
        define::review(&definitions, &self.components, &warnings);
        let (run, schemas) = (definitions.settings.clone(), std::mem::take(&mut definitions.schemas));
        let maker =
            deferred.and_then(|states| states.into_maker(definitions, self.components.clone(), sources.clone()));
        let mut model = self.model(path, top, maker, &sources, warnings.take())?;
        (model.settings, model.schemas, model.files) = (run, schemas, files);
        Ok(model)
    }

    fn model(
        &self,
        path: &Path,
        top: Coupled,
        maker: Option<Maker>,
        sources: &Sources,
        warnings: Vec<Diagnostic>,
    ) -> Result<Model, LoadError> {
        let mut model = Model::deferring(top, self.given.limits.clone(), maker)
            .map_err(|error| LoadError::new(format!("{}: {error}", path.display())))?;
        model.source_hash = Some(sources.hash());
        model.warnings.extend(warnings.into_iter().map(|warning| sources.explain(warning).to_string()));
        Ok(model)
    }

    /// Makes each setting a source, so that an error can point into it. The unit and origin join the hash.
    fn add_settings(&self, sources: &mut Sources) -> Result<Vec<Override<'_>>, LoadError> {
        if self.given.unit.is_some() || self.given.origin.is_some() {
            sources.add("--unit", format!("{:?} {:?}", self.given.unit, self.given.origin), &Limits::default())?;
        }
        let settings = self.settings.iter().map(|(name, value)| {
            let whole: Span = sources.add("--set", format!("{name}={value}"), &Limits::default())?;
            let value_span = whole.part(name.len() + 1, name.len() + 1 + value.len());
            Ok(Override { name, name_span: whole.part(0, name.len()), value_span })
        });
        settings.collect()
    }
}

/// The gates' delay, which is the one parameter of a netlist.
fn gate_delay(sources: &Sources, settings: &[Override], library: &Library) -> Result<Time> {
    settings.iter().try_fold(Time::units(1), |_, setting @ Override { name, name_span, value_span }| {
        if *name != "delay" {
            return name_span.fail(format!("a netlist has no parameter `{name}`{}", hint(name, ["delay"])));
        }
        let (value, _) = setting.value(sources, library, &Ty::Time, false)?;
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
