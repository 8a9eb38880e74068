//! Values as text.

use std::fmt;

use super::{Compound, Value};

impl Value {
    /// The value as a trace shows it, or else as much of that as fits in `room` bytes.
    #[doc(hidden)]
    pub fn shown(&self, room: usize) -> Result<String, String> {
        struct Bounded(String, usize);
        impl fmt::Write for Bounded {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                let fits = text.floor_char_boundary(self.1 - self.0.len());
                self.0.push_str(&text[..fits]);
                if fits == text.len() { Ok(()) } else { Err(fmt::Error) }
            }
        }
        let mut text = Bounded(String::new(), room);
        if fmt::write(&mut text, format_args!("{self}")).is_ok() { Ok(text.0) } else { Err(text.0) }
    }

    /// The value for a message: cut short if it is long, and with its kind if it could be taken for another.
    #[doc(hidden)]
    pub fn brief(&self) -> String {
        let shown = self.shown(80).unwrap_or_else(|start| start + "..");
        match (self, self.compound()) {
            (Value::Real(_), _) if shown.parse::<i128>().is_ok() => shown + ".0",
            (Value::Time(_), _) if shown.parse::<i128>().is_ok() => format!("the time {shown}"),
            (_, Some(Compound::Text(_))) => format!("{shown:?}"),
            _ => shown,
        }
    }

    /// Writes the value as it appears inside a record or list, where text is quoted.
    fn nested(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.compound() {
            Some(Compound::Text(text)) => write!(f, "{text:?}"),
            _ => write!(f, "{self}"),
        }
    }
}

fn separated<'a>(f: &mut fmt::Formatter<'_>, items: impl Iterator<Item = (&'a str, &'a Value)>) -> fmt::Result {
    for (position, (label, item)) in items.enumerate() {
        f.write_str(if position > 0 { ", " } else { "" })?;
        if !label.is_empty() {
            write!(f, "{label}: ")?;
        }
        item.nested(f)?;
    }
    Ok(())
}

/// The value as a trace shows it: `3`, `0.5`, `true`, `[1, 2]`, `Job(id: 7, kind: Urgent)`.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Int(n) => write!(f, "{n}"),
            Value::Real(x) if *x != 0.0 && !(1e-7..1e21).contains(&x.abs()) => write!(f, "{x:e}"),
            Value::Real(x) => write!(f, "{x}"),
            Value::Bool(b) => write!(f, "{b}"),
            Value::Time(t) => write!(f, "{t}"),
            Value::Compound(compound) => match &***compound {
                Compound::Text(text) => f.write_str(text),
                Compound::Distribution(distribution) => write!(f, "{distribution}"),
                Compound::List(items) => {
                    f.write_str("[")?;
                    separated(f, items.iter().map(|item| ("", item)))?;
                    f.write_str("]")
                }
                Compound::Variant(name, items) if items.is_empty() => f.write_str(name),
                Compound::Variant(name, items) => {
                    write!(f, "{}(", &**name)?;
                    separated(f, items.iter().map(|item| ("", item)))?;
                    f.write_str(")")
                }
                Compound::Record(name, fields) => {
                    write!(f, "{}(", &**name)?;
                    separated(f, fields.iter().map(|(label, item)| (&**label, item)))?;
                    f.write_str(")")
                }
            },
        }
    }
}
