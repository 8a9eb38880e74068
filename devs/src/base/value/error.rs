//! Why a value does not fit a Rust type, in the words of model files.

use std::fmt::Display;

use serde::de::{Expected, Unexpected};

use super::Value;
use crate::base::suggest::hint;

/// A Rust value that does not fit a [`Value`], or the reverse.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ValueError {
    pub(super) message: String,
    /// Whether the message says only what was expected, and is still to be told what was found.
    lacks_value: bool,
}

impl ValueError {
    pub(super) fn new(message: String) -> ValueError {
        ValueError { message, lacks_value: false }
    }

    pub(super) fn expected(what: impl Display) -> ValueError {
        ValueError { message: format!("expected {what}"), lacks_value: true }
    }

    /// Names `value` as what was found, unless a part of it has been named already.
    #[cold]
    pub(super) fn found(self, value: &Value) -> ValueError {
        if self.lacks_value { ValueError::new(format!("{}, found {}", self.message, value.brief())) } else { self }
    }
}

/// What one of serde's visitors expects, as a model file would call it.
fn reworded(expected: &dyn Expected) -> String {
    let words = expected.to_string();
    let range = |least: i64, most: i64| format!("an Int from {least} to {most}");
    let after = |starts: &[&str]| starts.iter().find_map(|start| words.strip_prefix(start));
    let count = after(&["a tuple of size ", "an array of length "]).or(words.strip_suffix(" elements in sequence"));
    if let Some(count) = count {
        return format!("a list of length {count}");
    }
    if let Some(name) = after(&["struct variant ", "tuple variant ", "tuple struct ", "struct ", "enum "]) {
        return name.replace(" element", " field");
    }
    match &*words {
        "i64" | "i128" | "isize" => "Int".into(),
        "u64" | "u128" | "usize" => "an Int from 0 up".into(),
        "i8" => range(i8::MIN.into(), i8::MAX.into()),
        "i16" => range(i16::MIN.into(), i16::MAX.into()),
        "i32" => range(i32::MIN.into(), i32::MAX.into()),
        "u8" => range(0, u8::MAX.into()),
        "u16" => range(0, u16::MAX.into()),
        "u32" => range(0, u32::MAX.into()),
        "f32" | "f64" => "Real".into(),
        "a boolean" => "Bool".into(),
        "a time" => "Time".into(),
        "a string" | "path string" => "Text".into(),
        "a character" => "a Text of one character".into(),
        "a sequence" => "a list".into(),
        "1 element in sequence" => "a list of length 1".into(),
        "an empty array" => "an empty list".into(),
        "a map" => "a list of [key, value] pairs".into(),
        _ if words.starts_with("a nonzero u") => "an Int from 1 up that is not too large".into(),
        _ if words.starts_with("a nonzero i") => "an Int other than 0 that is not too large".into(),
        _ => words,
    }
}

impl serde::ser::Error for ValueError {
    fn custom<T: Display>(message: T) -> ValueError {
        ValueError::new(message.to_string())
    }
}

impl serde::de::Error for ValueError {
    fn custom<T: Display>(message: T) -> ValueError {
        let message = message.to_string();
        match message.strip_prefix("data did not match any variant of untagged enum ") {
            Some(name) => ValueError::expected(name),
            None => ValueError::new(message),
        }
    }

    fn invalid_type(_: Unexpected, expected: &dyn Expected) -> ValueError {
        ValueError::expected(reworded(expected))
    }

    fn invalid_value(_: Unexpected, expected: &dyn Expected) -> ValueError {
        ValueError::expected(reworded(expected))
    }

    fn invalid_length(_: usize, expected: &dyn Expected) -> ValueError {
        ValueError::expected(reworded(expected))
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> ValueError {
        ValueError::new(format!("unknown variant `{name}`{}", hint(name, known)))
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> ValueError {
        ValueError::new(format!("unknown field `{name}`{}", hint(name, known)))
    }

    fn missing_field(name: &'static str) -> ValueError {
        ValueError::expected(format_args!("a record with the field `{name}`"))
    }
}
