//! Atomic models written in Rust, offered to model files by name.

use std::fmt;
use std::sync::Arc;

use devs_core::model::Submodel;
use devs_core::port::key;
use devs_core::suggest::hint;
use devs_core::value::{Compound, Type};
use devs_core::{Atomic, Coupled, Port, Statistic, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Makes an instance, adds it to a coupled model under a name and an index, and returns its position.
type Build = dyn Fn(&Arguments, &mut Coupled, u32, u32) -> Result<u32, String> + Send + Sync;

/// A Rust [`Atomic`] that model files can use as `Name(param: value, ..)`, once it is given to
/// `Loader::register`.
///
/// ```
/// # use devs_core::Time;
/// # use devs_components::{Component, FlipFlop};
/// let latch = Component::new("Latch", "Holds one bit.", |args| Ok(FlipFlop::new(args.get("delay")?)))
///     .param("delay", Time::units(1), "From the clock's rise to the output.");
/// assert_eq!(latch.name(), "Latch");
/// ```
#[derive(Clone)]
pub struct Component {
    name: String,
    about: String,
    params: Vec<Parameter>,
    ports: &'static [Port],
    statistics: &'static [Statistic],
    build: Arc<Build>,
}

/// A parameter of a [`Component`].
#[derive(Clone, Debug)]
pub struct Parameter {
    name: String,
    /// The hash of the name. A component asks by a constant name, which is hashed at compile time. Comparing
    /// names instead costs a short run of PHOLD with 65,536 LPs over 5% more instructions.
    key: u64,
    kind: Type,
    default: Value,
    about: String,
    reread: fn(&Value) -> Option<Value>,
}

/// The values of one instance's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Arguments<'a> {
    params: &'a [Parameter],
    /// Each parameter's value, or `None` where the default stands.
    given: &'a [Option<Value>],
}

impl Component {
    /// A component whose instances `make` builds. An error from `make` is shown at the place in the model file.
    pub fn new<A: Atomic>(
        name: &str,
        about: &str,
        make: impl Fn(&Arguments) -> Result<A, String> + Send + Sync + 'static,
    ) -> Component {
        Component {
            name: name.into(),
            about: about.into(),
            params: Vec::new(),
            ports: A::PORTS,
            statistics: A::STATISTICS,
            build: Arc::new(move |arguments, parent, name, index| Ok(make(arguments)?.join(parent, name, index))),
        }
    }

    /// Declares a parameter. It has the type of `default`.
    #[must_use]
    pub fn param<T: Serialize + DeserializeOwned + 'static>(
        mut self,
        name: &str,
        default: T,
        about: &str,
    ) -> Component {
        self.params.retain(|param| param.name != name);
        let (kind, default) = (Type::of::<T>(), Value::describe(&default));
        let reread = |value: &Value| value.get::<T>().ok().map(|typed| Value::describe(&typed));
        self.params.push(Parameter { name: name.into(), key: key(name), kind, default, about: about.into(), reread });
        self
    }

    /// Has `make` build the instances that are given the parameter `given`, which stands in for `replaced`. Their type
    /// must have the component's ports and statistics. Other instances pay nothing for the choice.
    pub(crate) fn alternative<A: Atomic>(
        self,
        given: &'static str,
        replaced: &'static str,
        make: fn(&Arguments) -> Result<A, String>,
    ) -> Component {
        let usual = self.build;
        let build: Arc<Build> = Arc::new(move |arguments, parent, name, index| {
            if !arguments.is_given(given) {
                usual(arguments, parent, name, index)
            } else if arguments.is_given(replaced) {
                Err(format!("give `{given}` or `{replaced}`, not both"))
            } else {
                Ok(make(arguments)?.join(parent, name, index))
            }
        });
        Component { build, ..self }
    }

    /// The name that model files use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A description of the component.
    pub fn about(&self) -> &str {
        &self.about
    }

    /// The component's parameters, as declared.
    #[doc(hidden)]
    pub fn params(&self) -> &[Parameter] {
        &self.params
    }

    /// The component's input and output ports.
    #[doc(hidden)]
    pub fn ports(&self) -> &'static [Port] {
        self.ports
    }

    /// The statistics that the component keeps.
    #[doc(hidden)]
    pub fn statistics(&self) -> &'static [Statistic] {
        self.statistics
    }

    /// Adds an instance to `parent`, and returns its position. `given` has an entry for each parameter.
    #[doc(hidden)]
    pub fn add_to(&self, parent: &mut Coupled, name: u32, index: u32, given: &[Option<Value>]) -> Result<u32, String> {
        (self.build)(&Arguments { params: &self.params, given }, parent, name, index)
    }
}

impl fmt::Debug for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Component").field("name", &self.name).field("params", &self.params).finish_non_exhaustive()
    }
}

impl Parameter {
    /// The name that model files use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The parameter's type, which prints as model files spell it.
    pub fn kind(&self) -> &Type {
        &self.kind
    }

    /// The parameter's value where none is given.
    pub fn default(&self) -> &Value {
        &self.default
    }

    /// A description of the parameter.
    pub fn about(&self) -> &str {
        &self.about
    }

    /// `value` as the parameter's Rust type takes it, which shows where an `Int` becomes a `Real` or a `Real` a `Time`.
    #[doc(hidden)]
    pub fn reread(&self, value: &Value) -> Option<Value> {
        (self.reread)(value)
    }
}

impl Arguments<'_> {
    fn is_given(&self, name: &str) -> bool {
        self.params.iter().zip(self.given).any(|(param, value)| param.name == name && value.is_some())
    }

    /// The value of the parameter `name`.
    #[inline(always)]
    pub fn get<T: DeserializeOwned + 'static>(&self, name: &str) -> Result<T, String> {
        let key = key(name);
        let position = self.params.iter().position(|param| param.key == key).ok_or_else(|| self.undeclared(name))?;
        let value = self.given[position].as_ref().unwrap_or(&self.params[position].default);
        let read = value.get().or_else(|error| self.unwrapped(position, value).map_or(Err(error), Value::get));
        read.map_err(|error| format!("parameter `{name}`: {error}"))
    }

    /// What `Some(..)` or `None` stands for, as RON writes an optional field, where the parameter's type is no `Option`.
    #[cold]
    fn unwrapped<'a>(&'a self, position: usize, value: &'a Value) -> Option<&'a Value> {
        let Some(Compound::Variant(tag, fields)) = value.compound() else { return None };
        match (&**tag, &fields[..]) {
            ("Some", [inner]) => Some(inner),
            ("None", []) => Some(&self.params[position].default),
            _ => None,
        }
    }

    #[cold]
    fn undeclared(&self, name: &str) -> String {
        let tail = hint(name, self.params.iter().map(Parameter::name));
        format!("it asks for the parameter `{name}`, which it does not declare{tail}")
    }
}
