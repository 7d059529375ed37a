//! What is wrong with a client, and where.

/// A line and a column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    pub fn error(self, message: impl Into<String>) -> ClientError {
        ClientError { position: self, message: message.into() }
    }
}

/// A client that cannot be read, does not fit its object, or computes something meaningless.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClientError {
    position: Position,
    message: String,
}

impl std::fmt::Display for ClientError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "line {}, column {}: {}", self.line(), self.column(), self.message)
    }
}

impl std::error::Error for ClientError {}

impl ClientError {
    /// The line, from 1.
    pub fn line(&self) -> usize {
        self.position.line
    }

    /// The column, in characters from 1.
    pub fn column(&self) -> usize {
        self.position.column
    }

    /// The cause, without the position.
    pub fn message(&self) -> &str {
        &self.message
    }
}
