//! What is wrong with a model's text, and where.

/// A fault in a model, with its place.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{}{message}", self.place("line"))]
#[non_exhaustive]
pub struct Error {
    /// The line or equation, counted from 1, unless the fault is the whole text's.
    pub line: Option<usize>,
    /// The character within it, counted from 1.
    pub column: Option<usize>,
    /// The cause, and what to do about it.
    pub message: String,
    /// Whether the input is too large, so that no other reading of it need be tried.
    pub(crate) is_past_a_limit: bool,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { line: None, column: None, message: message.into(), is_past_a_limit: false }
    }

    pub(crate) fn past_a_limit(message: impl Into<String>) -> Self {
        Self { is_past_a_limit: true, ..Self::new(message) }
    }

    pub(crate) fn at(column: usize, message: impl Into<String>) -> Self {
        Self { column: Some(column), ..Self::new(message) }
    }

    /// Keeps a line that is already known: the innermost place is the useful one.
    pub(crate) fn on_line(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    /// The place as a prefix such as `"equation 2, column 7: "`, with `noun` for what a line is called.
    pub fn place(&self, noun: &str) -> String {
        match (self.line, self.column) {
            (Some(line), Some(column)) => format!("{noun} {line}, column {column}: "),
            (Some(line), None) => format!("{noun} {line}: "),
            (None, _) => String::new(),
        }
    }
}
