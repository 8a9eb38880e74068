//! RON with spans. The `ron` crate checks a whole text and finds the end of each value; a [`Node`] is then a
//! slice of that text, taken apart on demand, which keeps positions, written order, names and exact decimals.

use devs_core::settings::past_limit;
use devs_core::suggest::hint;
use devs_core::{Limits, Unit};
use rustc_hash::FxHashSet;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use unicode_ident::{is_xid_continue, is_xid_start};

use crate::error::{Result, Span};
use crate::source::Sources;

/// One RON value.
#[derive(Clone, Copy, Debug)]
pub struct Node<'a> {
    text: &'a str,
    span: Span,
}

/// The fields of `Name(field: value, ..)`, each known and written once.
pub struct Fields<'a> {
    owner: Node<'a>,
    entries: Vec<(Node<'a>, Node<'a>)>,
}

fn reader(text: &str) -> Option<ron::Deserializer<'_>> {
    ron::Deserializer::from_str_with_options(text, &ron::Options::default().without_recursion_limit()).ok()
}

/// The length of the white space and comments that `text` starts with.
fn blank(text: &str) -> usize {
    text.len() - reader(text).map_or(0, |reader| reader.remainder().len())
}

/// The name that `text` starts with, as it is written: a raw one keeps its `r#`.
fn identifier(text: &str) -> &str {
    let length = |text: &str, also: &str| text.find(|c| !is_xid_continue(c) && !also.contains(c)).unwrap_or(text.len());
    if let Some(raw @ 1..) = text.strip_prefix("r#").map(|rest| length(rest, ".+-")) {
        return &text[..2 + raw];
    }
    let (first, end) = (text.starts_with(|c| is_xid_start(c) || c == '_'), length(text, ""));
    if first && !text[end..].starts_with(['"', '#', '\'']) { &text[..end] } else { "" }
}

/// The length of the value that `text` starts with.
fn value_length(text: &str) -> Option<usize> {
    // After a bare name `ron` goes on past any comment, to look for a bracket.
    let name = identifier(text).len();
    if name > 0 && !text[name + blank(&text[name..])..].starts_with(['(', '.']) {
        return Some(name);
    }
    let mut reader = reader(text)?;
    IgnoredAny::deserialize(&mut reader).ok()?;
    Some(text[..text.len() - reader.remainder().len()].trim_end().len())
}

/// Whether the word around `at` is a duration, such as `8h`, which RON does not have.
fn is_duration(text: &str, at: usize) -> bool {
    let stem = text[..at].trim_end_matches(char::is_alphabetic);
    let suffix = text[stem.len()..].split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    stem.trim_end().ends_with(|c: char| c.is_ascii_digit()) && Unit::from_suffix(suffix).is_some()
}

fn offset(text: &str, position: ron::error::Position) -> usize {
    let line: usize = text.split_inclusive('\n').take(position.line.saturating_sub(1)).map(str::len).sum();
    text[line..].char_indices().nth(position.col.saturating_sub(1)).map_or(text.len(), |(at, _)| line + at)
}

impl<'a> Node<'a> {
    /// The value that fills `file`.
    pub fn parse(sources: &'a Sources, file: Span, limits: &Limits) -> Result<Node<'a>> {
        let text = sources.text(file);
        // `ron` counts a bracket and the value in it as a level each.
        let levels = usize::try_from(limits.nesting).unwrap_or(usize::MAX).saturating_mul(2);
        if let Err(error) = ron::Options::default().with_recursion_limit(levels).from_str::<IgnoredAny>(text) {
            let at = offset(text, error.span.end).min(text.trim_end().len());
            let found = text[at..].chars().next();
            return file.part(at, at).fail(match (&error.code, found) {
                (ron::Error::ExceededRecursionLimit, _) => {
                    format!("brackets are nested too deeply: {}", past_limit("nesting", limits.nesting))
                }
                _ if text.trim().is_empty() => "the file is empty".into(),
                _ if text.lines().any(|line| line.starts_with("INPUT(")) => {
                    "not valid RON; a netlist's name must end in .bench".into()
                }
                _ if text.trim_start().starts_with("time,") => {
                    "not valid RON; a table of inputs goes after --input".into()
                }
                (_, Some('“' | '”' | '„')) => "not valid RON: use straight quotes (\") here".into(),
                (ron::Error::ExpectedStringEnd, _) => "not valid RON: this string is never closed".into(),
                _ if is_duration(text, at) => "not valid RON: a duration goes in a string, as in \"8h\"".into(),
                (ron::Error::Eof, _) | (_, None) => "not valid RON: the file ends before all is closed".into(),
                (_, Some('+' | '-' | '*' | '/' | '%' | '<' | '>')) => {
                    "not valid RON: an expression goes in a string, as in \"n + 1\"".into()
                }
                (ron::Error::ExpectedComma, Some(close @ (')' | ']' | '}'))) => {
                    format!("not valid RON: `{close}` does not match the bracket that is open")
                }
                (code, _) => format!("not valid RON: {}", code.to_string().replacen("Expected", "expected", 1)),
            });
        }
        Node { text, span: file }.value_at(blank(text))
    }

    /// The node at `span`, which must be the span of a node that was parsed before.
    pub fn at(sources: &'a Sources, span: Span) -> Node<'a> {
        Node { text: sources.text(span), span }
    }

    fn part(self, start: usize, end: usize) -> Node<'a> {
        Node { text: &self.text[start..end], span: self.span.part(start, end) }
    }

    fn value_at(self, start: usize) -> Result<Node<'a>> {
        match value_length(&self.text[start..]) {
            Some(length) if length > 0 => Ok(self.part(start, start + length)),
            _ => self.span.part(start, start).fail("expected a value"),
        }
    }

    /// What stands between the bracket at `open` and its partner: values, each perhaps after a key and a colon.
    fn children(self, open: usize) -> Result<Vec<(Option<Node<'a>>, Node<'a>)>> {
        let skip = |at: usize| at + blank(&self.text[at..]);
        let (mut children, mut key, mut at) = (Vec::new(), None, skip(open + 1));
        while !self.text[at..].starts_with([')', ']', '}']) {
            let value = self.value_at(at)?;
            at = skip(at + value.text.len());
            if self.text[at..].starts_with(':') {
                key = Some(value.name().filter(|_| value.is_bare()).unwrap_or(value));
            } else {
                children.push((key.take(), value));
            }
            if self.text[at..].starts_with([':', ',']) {
                at = skip(at + 1);
            }
        }
        Ok(children)
    }

    /// Where the value is written.
    pub fn span(self) -> Span {
        self.span
    }

    /// The value as it is written.
    pub fn text(self) -> &'a str {
        self.text
    }

    /// The `Name` of `Name` or `Name(..)`, without the `r#` of a raw name.
    pub fn name(self) -> Option<Node<'a>> {
        let written = identifier(self.text);
        Some(self.part(if written.starts_with("r#") { 2 } else { 0 }, written.len())).filter(|_| !written.is_empty())
    }

    /// Whether this is a name with no brackets after it.
    pub fn is_bare(self) -> bool {
        identifier(self.text) == self.text
    }

    /// Whether this is a string, raw or not.
    pub fn is_string(self) -> bool {
        self.text.strip_prefix('r').map_or(self.text, |raw| raw.trim_start_matches('#')).starts_with('"')
    }

    /// Whether this is `[..]`.
    pub fn is_list(self) -> bool {
        self.text.starts_with('[')
    }

    /// The contents of a string.
    pub fn string(self) -> Result<String> {
        match reader(self.text).filter(|_| self.is_string()).map(|mut reader| String::deserialize(&mut reader)) {
            Some(Ok(string)) => Ok(string),
            _ => self.span.fail("expected a string in double quotes"),
        }
    }

    /// The contents of a byte string.
    pub fn bytes(self) -> Result<Vec<u8>> {
        match self.get()? {
            ron::Value::Bytes(bytes) => Ok(bytes),
            _ => self.span.fail("expected a byte string"),
        }
    }

    /// A bare name, or the contents of a string.
    pub fn word(self) -> Result<String> {
        self.name().filter(|_| self.is_bare()).map_or_else(|| self.string(), |name| Ok(name.text.to_owned()))
    }

    /// The value as a Rust type. Optional parts need no `Some(..)`.
    pub fn get<T: DeserializeOwned>(self) -> Result<T> {
        let options = ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME);
        options.from_str(self.text).map_err(|error| {
            self.span.part(offset(self.text, error.span.start), self.text.len()).error(error.code.to_string())
        })
    }

    /// The items of `[..]`, or of `(..)`, which is how `ron` writes an array.
    pub fn list(self) -> Result<Vec<Node<'a>>> {
        match self.text.starts_with(['[', '(']).then(|| self.children(0)).transpose()? {
            Some(items) if items.iter().all(|(key, _)| key.is_none()) => {
                Ok(items.into_iter().map(|(_, item)| item).collect())
            }
            _ => self.span.fail("expected a list, as in `[a, b]`"),
        }
    }

    /// The keys and values of `{..}` or `(name: value, ..)`, as written. A key may be a string or a bare name, and
    /// comes once.
    pub fn map(self) -> Result<Vec<(Node<'a>, Node<'a>)>> {
        distinct(self.pairs()?, "key")
    }

    /// The entries of a map whose keys may be of any type.
    pub fn pairs(self) -> Result<Vec<(Option<Node<'a>>, Node<'a>)>> {
        if !self.text.starts_with(['{', '(']) {
            return self.span.fail("expected a map, as in `{\"name\": value}`");
        }
        self.children(0)
    }

    /// What is in the brackets of `Name(..)` or `(..)`, each value with its field name if it has one.
    pub fn arguments(self) -> Result<Vec<(Option<Node<'a>>, Node<'a>)>> {
        let name = identifier(self.text).len();
        let open = name + blank(&self.text[name..]);
        match self.text[open..].chars().next() {
            Some('(') => self.children(open),
            None => Ok(Vec::new()),
            _ => self.span.fail("expected a name, or `Name(field: value, ..)`"),
        }
    }

    /// As [`Node::arguments`], where only named fields belong. `Name((field: value))`, which is how `ron` writes a
    /// variant that wraps a struct, counts as `Name(field: value)`.
    pub fn named_arguments(self) -> Result<Vec<(Option<Node<'a>>, Node<'a>)>> {
        let arguments = self.arguments()?;
        if let [(None, inner)] = arguments[..]
            && let Ok(fields) = inner.arguments()
            && !inner.is_bare()
            && fields.iter().all(|(key, _)| key.is_some())
        {
            return Ok(fields);
        }
        Ok(arguments)
    }

    /// The fields of `Name(field: value, ..)`, which must be among `known`.
    pub fn fields(self, known: &[&str]) -> Result<Fields<'a>> {
        let entries = distinct(self.named_arguments()?, "field")?;
        match entries.iter().find(|(key, _)| !known.contains(&key.text)) {
            Some((key, _)) => key.span.fail(format!("unknown field `{}`{}", key.text, hint(key.text, known))),
            None => Ok(Fields { owner: self.name().unwrap_or(self), entries }),
        }
    }
}

fn distinct<'a>(children: Vec<(Option<Node<'a>>, Node<'a>)>, what: &str) -> Result<Vec<(Node<'a>, Node<'a>)>> {
    let mut seen = FxHashSet::default();
    let entry = |(key, value): (Option<Node<'a>>, Node<'a>)| {
        let Some(key) = key else { return value.span.fail("expected `name: value`") };
        let word = key.word()?;
        if let Some(word) = seen.replace(word) {
            return key.span.fail(format!("duplicate {what} `{word}`"));
        }
        Ok((key, value))
    };
    children.into_iter().map(entry).collect()
}

impl<'a> Fields<'a> {
    /// An optional field, which may also be written `None` or `Some(..)`.
    pub fn get(&self, name: &str) -> Option<Node<'a>> {
        let (_, mut value) = *self.entries.iter().find(|(key, _)| key.text == name)?;
        while identifier(value.text) == "Some"
            && let Ok([(None, inner)]) = value.arguments().as_deref()
        {
            value = *inner;
        }
        Some(value).filter(|value| value.text != "None")
    }

    /// A field that must be there.
    pub fn require(&self, name: &str) -> Result<Node<'a>> {
        self.get(name).ok_or_else(|| self.owner.span.error(format!("the field `{name}` is missing")))
    }

    /// The items of an optional list.
    pub fn list(&self, name: &str) -> Result<Vec<Node<'a>>> {
        self.get(name).map_or(Ok(Vec::new()), Node::list)
    }

    /// The entries of an optional map.
    pub fn map(&self, name: &str) -> Result<Vec<(Node<'a>, Node<'a>)>> {
        self.get(name).map_or(Ok(Vec::new()), Node::map)
    }
}
