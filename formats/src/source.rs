//! The texts that one load has read, kept so that a span can be shown as a file, a line and a caret.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use devs_core::Limits;
use devs_core::settings::past_limit;

use crate::error::{Diagnostic, LoadError, Span};
use crate::text;

/// How many bytes of a long line are shown on each side of an error.
const CONTEXT: usize = 400;

struct Source {
    name: String,
    text: String,
}

/// Named texts, which spans point into.
#[derive(Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    /// Keeps `text`, and returns the span of all of it.
    pub fn add(&mut self, name: impl Into<String>, text: String, limits: &Limits) -> Result<Span, LoadError> {
        let name = name.into();
        if text::is_web_page(&text) {
            return Err(LoadError::new(format!("{name} is a web page (HTML); perhaps its download failed")));
        }
        let Ok(end) = u32::try_from(text.len()) else {
            return Err(LoadError::new(format!("{name} is too large: no file of 4 GiB or more can be read")));
        };
        if text.chars().count() as u64 > limits.file_size {
            return Err(LoadError::new(format!("{name} is too large: {}", past_limit("file_size", limits.file_size))));
        }
        self.0.push(Source { name, text });
        Ok(Span { file: self.0.len() as u32 - 1, start: 0, end })
    }

    /// A hash of all the texts, without their names.
    pub fn hash(&self) -> u64 {
        use std::hash::BuildHasher;
        rustc_hash::FxBuildHasher.hash_one(self.0.iter().map(|source| &source.text).collect::<Vec<_>>())
    }

    /// The text that `span` covers.
    pub fn text(&self, span: Span) -> &str {
        &self.0[span.file as usize].text[span.start as usize..span.end as usize]
    }

    fn position(&self, span: Span) -> (usize, usize) {
        let text = &self.0[span.file as usize].text;
        let before = &text[..text.floor_char_boundary(span.start as usize)];
        let line = before.rsplit('\n').next().unwrap_or(before);
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    pub(crate) fn line(&self, span: Span) -> usize {
        self.position(span).0
    }

    /// Where `span` starts, as `file:line:column`.
    pub fn place(&self, span: Span) -> String {
        let (line, column) = self.position(span);
        format!("{}:{line}:{column}", self.0[span.file as usize].name)
    }

    /// The error that shows a diagnostic in its source line.
    pub fn explain(&self, Diagnostic { span, message }: Diagnostic) -> LoadError {
        let text = &self.0[span.file as usize].text;
        let position = self.position(span);
        let start = text.floor_char_boundary(span.start as usize);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let from = text.floor_char_boundary(line_start.max(start.saturating_sub(CONTEXT)));
        let to = text.floor_char_boundary(line_end.min(start + CONTEXT));
        let end = text.floor_char_boundary((span.end as usize).clamp(start, to));
        let snippet = Snippet::source(&text[from..to])
            .line_start(position.0)
            .annotation(AnnotationKind::Primary.span(start - from..end - from));
        let drawn = Renderer::plain().render(&[Level::ERROR.primary_title("").element(snippet)]);
        // The renderer sees only a part of a long line, so its title and place are replaced.
        let picture = drawn.split_once('\n').map_or("", |(_, picture)| picture);
        let indent = position.0.to_string().len();
        let excerpt = format!("\n{:indent$}--> {}\n{picture}", "", self.place(span));
        LoadError { message, position: Some(position), excerpt }
    }
}
