//! The one error type.

use std::fmt;

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term;

use super::{Span, Trace};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, formula or option cannot be read, or makes no sense.
    Input,
    /// The model has no meaning in a reachable state: a division by zero, a bad sum, an overflow.
    IllDefined,
    /// The input uses a feature that pebmc does not have.
    Unsupported,
    /// An invariant, axiom or theorem is false.
    Violation,
    /// A limit on time, memory, states or precision was hit.
    Limit,
    /// pebmc itself has a bug.
    Internal,
}

/// Where in a file an [`Error`] is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The path as it was given, or a name for text that came from no file.
    pub file: String,
    /// The number of the line, counting from 1.
    pub line: usize,
    /// The position in the line, counting characters from 1.
    pub column: usize,
}

/// What went wrong, where, and what to try.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    span: Option<Span>,
    hint: Option<String>,
    trace: Option<Trace>,
    is_overflow: bool,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details { kind, message, span: None, hint: None, trace: None, is_overflow: false }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn ill_defined(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::IllDefined, message)
    }

    /// An integer, such as "the result", that does not fit in a machine's.
    pub(crate) fn overflow(integer: &str) -> Self {
        let mut error = Self::ill_defined(format!("integer overflow: {integer} does not fit in 64 bits"));
        error.0.is_overflow = true;
        error
    }

    pub(crate) fn is_overflow(&self) -> bool {
        self.0.is_overflow
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn violation(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Violation, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// The error that is reported in the place of a panic.
    pub(crate) fn internal() -> Self {
        Self::new(ErrorKind::Internal, "internal error")
            .with_hint("this is a bug in pebmc; please report it with the input")
    }

    /// Gives the error a place, unless it has one: the innermost place is the most useful.
    pub(crate) fn at<'a>(mut self, span: impl Into<Option<&'a Span>>) -> Self {
        if self.0.span.is_none() {
            self.0.span = span.into().cloned();
        }
        self
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Hints at the candidate nearest to a misspelt name, if one is near.
    pub(crate) fn suggesting<S: AsRef<str>>(self, name: &str, candidates: impl IntoIterator<Item = S>) -> Self {
        match super::did_you_mean(name, candidates) {
            Some(hint) => self.with_hint(hint),
            None => self,
        }
    }

    pub(crate) fn with_trace(mut self, trace: Trace) -> Self {
        self.0.trace = Some(trace);
        self
    }

    /// Says what was being done, as in "in event `step`: division by zero".
    pub(crate) fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("in {context}: {}", self.0.message);
        self
    }

    pub(crate) fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it went wrong, if that is in some text.
    pub fn place(&self) -> Option<Place> {
        let span = self.span()?;
        let (line, column) = span.line_and_column();
        Some(Place { file: span.source().name().to_owned(), line, column })
    }

    /// What to try.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// A shortest path to the state in which it went wrong.
    pub fn trace(&self) -> Option<&Trace> {
        self.0.trace.as_ref()
    }
}

/// The whole diagnostic: message, place, source line with a caret, hint and trace.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.span().map(|span| (span, excerpt(self.message(), span))) {
            Some((_, Some(excerpt))) => f.write_str(excerpt.trim_end())?,
            Some((span, None)) => write!(f, "error: {}\n  at {span}", self.message())?,
            None => write!(f, "error: {}", self.message())?,
        }
        if let Some(hint) = self.hint() {
            write!(f, "\n  hint: {hint}")?;
        }
        if let Some(trace) = self.trace() {
            write!(f, "\n  trace:\n{}", trace.to_string().trim_end())?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// The message over the span's first line, unless that line would flood a terminal.
fn excerpt(message: &str, span: &Span) -> Option<String> {
    const MAX_LINE_LENGTH: usize = 400;
    let text = span.source().text();
    let bytes = span.bytes();
    let line_start = text.get(..bytes.start)?.rfind('\n').map_or(0, |at| at + 1);
    let line_end = text[bytes.start..].find('\n').map_or(text.len(), |at| bytes.start + at);
    if line_end - line_start > MAX_LINE_LENGTH {
        return None;
    }
    let label = Label::primary((), bytes.start..bytes.end.min(line_end));
    let diagnostic = Diagnostic::error().with_message(message).with_label(label);
    let file = SimpleFile::new(span.source().name(), text);
    term::emit_into_string(&term::Config::default(), &file, &diagnostic).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Source;

    #[test]
    fn shows_place_caret_and_hint() {
        let source = Source::new("m.peb", "a\nx := cuont");
        let error = Error::input("unknown name").at(&source.span(7..12));
        let shown = error.suggesting("cuont", ["x", "count"]).to_string();
        for part in ["unknown name", "m.peb:2:6", "^^^^^", "`count`"] {
            assert!(shown.contains(part), "{shown}");
        }
    }
}
