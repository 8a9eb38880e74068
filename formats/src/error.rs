//! Errors in files. A [`Diagnostic`] is a message and a span, cheap to pass around; it becomes a [`LoadError`], with
//! the source line drawn, only when it reaches the user.

use std::fmt;

/// A file that cannot be read or understood.
///
/// Its `Display` gives the message and, where there is one, the file, line and column, with the source line.
#[derive(Clone, PartialEq, Eq)]
pub struct LoadError {
    pub(crate) message: String,
    pub(crate) position: Option<(usize, usize)>,
    pub(crate) excerpt: String,
}

impl LoadError {
    /// An error that has no place in a file.
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> LoadError {
        LoadError { message: message.into(), position: None, excerpt: String::new() }
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line and column, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.message, self.excerpt)
    }
}

/// Prints what `Display` does, so that `?` in `main` and `unwrap` show the source line.
impl fmt::Debug for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for LoadError {}

/// A range of bytes in one of the `Sources`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub(crate) file: u32,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    /// The bytes `start..end`, counted from the start of this span.
    pub fn part(self, start: usize, end: usize) -> Span {
        Span { file: self.file, start: self.start + start as u32, end: self.start + end as u32 }
    }

    /// A diagnostic at this place.
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span: self, message: message.into() }
    }

    /// Fails at this place.
    pub fn fail<T>(self, message: impl Into<String>) -> Result<T> {
        Err(self.error(message))
    }
}

/// What is wrong, and where.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub span: Span,
    pub message: String,
}

/// The result of reading a part of a file.
pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;
