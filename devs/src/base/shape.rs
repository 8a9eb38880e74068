//! What the kernel knows of an atomic model from outside: its ports, statistics and lookahead.

use std::fmt;
use std::sync::Arc;

use crate::base::Time;
use crate::base::statistics::StatisticKind;
use crate::base::value::Type;

/// Port numbers fit in this many bits.
pub const PORT_BITS: u32 = 20;
/// One more than the highest port number. `MAX_PORTS` itself, as a port, marks an internal event.
pub const MAX_PORTS: u32 = (1 << PORT_BITS) - 1;

/// One port: `name`, or `name[index]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PortInfo {
    pub name: Arc<str>,
    pub index: Option<u32>,
    pub kind: Type,
}

impl fmt::Display for PortInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.index.map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

/// The ports on one side of a model, by number. Numbers may have gaps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ports(pub Vec<Option<PortInfo>>);

impl Ports {
    pub fn get(&self, number: u32) -> Option<&PortInfo> {
        self.0.get(number as usize)?.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &PortInfo)> {
        (0..).zip(&self.0).filter_map(|(number, port)| Some((number, port.as_ref()?)))
    }

    #[inline]
    pub fn find(&self, name: &str, index: Option<u32>) -> Option<u32> {
        self.iter().find(|(_, port)| port.index == index && *port.name == *name).map(|(number, _)| number)
    }

    /// The port that prints as `text`.
    pub fn find_text(&self, text: &str) -> Option<u32> {
        let (name, index) = split_index(text);
        self.find(name, index).or_else(|| self.find(text, None))
    }

    pub fn name(&self, number: u32) -> String {
        self.get(number).map_or_else(|| format!("number {number}"), PortInfo::to_string)
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.iter().map(|(_, port)| port.to_string())
    }

    /// Gives `port` the number `number`, which must be below [`MAX_PORTS`].
    pub fn put(&mut self, number: u32, port: PortInfo) {
        if self.0.len() <= number as usize {
            self.0.resize(number as usize + 1, None);
        }
        self.0[number as usize] = Some(port);
    }

    /// Gives `port` the next number.
    pub fn push(&mut self, port: PortInfo) -> u32 {
        self.0.push(Some(port));
        self.0.len() as u32 - 1
    }
}

/// `node[3]` as `("node", Some(3))`. Only an index that prints back the same is split off.
pub fn split_index(text: &str) -> (&str, Option<u32>) {
    let split = || {
        let (name, digits) = text.strip_suffix(']')?.rsplit_once('[')?;
        let index = digits.parse().ok().filter(|index: &u32| *index < u32::MAX && index.to_string() == digits)?;
        Some((name, Some(index)))
    };
    split().unwrap_or((text, None))
}

/// Everything about a model but its behaviour. Components that agree in it share one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    /// The name of the definition or Rust type.
    pub definition: Arc<str>,
    pub inputs: Ports,
    pub outputs: Ports,
    pub statistics: Vec<(Arc<str>, StatisticKind)>,
    pub lookahead: Time,
}
