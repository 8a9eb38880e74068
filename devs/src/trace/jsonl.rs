//! The `.jsonl` trace: one JSON object for each emitted value and each transition, with the state after it.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use serde_json::Value as Json;

use super::probe::{PortWriter, Selection, Spellings};
use super::watch::{Pin, Side};
use super::{Interest, Observer, Paths, What};
use crate::base::value::Compound;
use crate::base::{Time, Value};
use crate::kernel::Kind;
use crate::structure::Structure;

/// `value` as JSON. A time keeps all its digits, and a number that JSON lacks becomes text. The text is written as it
/// is made, since a value that shares its parts may be far larger as text than in memory.
pub(super) fn json(value: &Value) -> impl fmt::Display {
    fmt::from_fn(|out| write_json(value, out))
}

fn write_json(value: &Value, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    match (value, value.compound()) {
        (Value::Bool(b), _) => write!(out, "{b}"),
        (_, Some(Compound::List(items))) => write_array(items.iter(), out),
        (_, Some(Compound::Record(_, fields))) => {
            out.write_str("{")?;
            for (at, (name, item)) in fields.iter().enumerate() {
                write!(out, "{}{}:", if at > 0 { "," } else { "" }, Json::from(&**name))?;
                write_json(item, out)?;
            }
            out.write_str("}")
        }
        (_, Some(Compound::Variant(name, items))) if !items.is_empty() => {
            write!(out, "{{{}:", Json::from(&**name))?;
            write_array(items.iter(), out)?;
            out.write_str("}")
        }
        (_, Some(_)) => write!(out, "{}", Json::String(value.to_string())),
        (_, None) => {
            let text = value.to_string();
            write!(out, "{}", text.parse().map_or(Json::String(text), Json::Number))
        }
    }
}

fn write_array<'a>(items: impl Iterator<Item = &'a Value>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    out.write_str("[")?;
    for (at, item) in items.enumerate() {
        out.write_str(if at > 0 { "," } else { "" })?;
        write_json(item, out)?;
    }
    out.write_str("]")
}

pub struct JsonlWriter<W: Write> {
    out: BufWriter<W>,
    structure: Arc<Structure>,
    paths: Paths,
}

impl<W: Write> JsonlWriter<W> {
    pub fn new(structure: &Arc<Structure>, out: W) -> Self {
        let paths = Paths::new(structure, |path| Json::from(path).to_string());
        JsonlWriter { out: BufWriter::with_capacity(1 << 16, out), structure: structure.clone(), paths }
    }
}

impl<W: Write + Send> Observer for JsonlWriter<W> {
    fn interest(&self) -> Interest {
        Interest { emissions: true, transitions: true, ..Interest::default() }
    }

    fn record(&mut self, time: Time, what: &What) -> io::Result<()> {
        match what {
            What::Emission(event) => {
                let port = Json::from(self.structure.shape(event.sender).outputs.name(event.port()));
                let (model, value) = (self.paths.get(&self.structure, event.sender), json(&event.value));
                writeln!(
                    self.out,
                    r#"{{"time":{time},"model":{model},"event":"output","port":{port},"value":{value}}}"#
                )
            }
            What::Transition { component, kind, t_next, state, .. } => {
                let kind = match kind {
                    Kind::Internal => "internal",
                    Kind::External => "external",
                    Kind::Confluent => "confluent",
                    Kind::Start => "start",
                };
                let model = self.paths.get(&self.structure, *component);
                let t_next = Value::Time(*t_next);
                let (next, state) = (json(&t_next), json(state));
                writeln!(
                    self.out,
                    r#"{{"time":{time},"model":{model},"event":"{kind}","next":{next},"state":{state}}}"#
                )
            }
            What::Output { .. } => Ok(()),
        }
    }

    fn finish(&mut self, _: Time) -> io::Result<()> {
        self.out.flush()
    }
}

/// The trace of watched components and ports. A value on an input port is an `input` event.
pub(super) struct WatchedJsonl<W: Write> {
    whole: JsonlWriter<W>,
    ports: Spellings,
}

impl<W: Write> WatchedJsonl<W> {
    pub fn new(structure: &Arc<Structure>, out: W) -> Self {
        let ports = Spellings::new(|path, side, port| {
            let event = if side == Side::Input { "input" } else { "output" };
            format!(r#""model":{},"event":"{event}","port":{}"#, Json::from(path), Json::from(port))
        });
        WatchedJsonl { whole: JsonlWriter::new(structure, out), ports }
    }
}

impl<W: Write + Send> PortWriter for WatchedJsonl<W> {
    fn value(&mut self, selection: &Selection, time: Time, pin: Pin, value: &Value) -> io::Result<()> {
        writeln!(self.whole.out, r#"{{"time":{time},{},"value":{}}}"#, self.ports.get(selection, pin), json(value))
    }

    fn transitions(&mut self) -> Option<&mut dyn Observer> {
        Some(&mut self.whole)
    }

    fn finish(&mut self, _: &Selection, end_time: Time) -> io::Result<()> {
        self.whole.finish(end_time)
    }
}
