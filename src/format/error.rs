//! Why a file could not be read, and where.

use std::{fmt, io};

use crate::{Malformed, Value};

/// How many characters of the offending text are shown.
pub(super) const EXCERPT_CHARS: usize = 160;
/// Causes quote values, which may be huge.
const CAUSE_CHARS: usize = 600;

/// Input that is unreadable, or whose meaning is in doubt.
///
/// It prints the file, the line, the cause and the offending text, with control characters escaped.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    kind: FaultKind,
    cause: String,
    io_kind: Option<io::ErrorKind>,
    file: Option<String>,
    line: Option<u32>,
    excerpt: Option<String>,
    /// If the text ended inside a record, its length from that record's start.
    unfinished_length: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum FaultKind {
    #[default]
    Invalid,
    /// The text ends inside its last record.
    CutShort,
    LineTooLong,
    NotAHistory,
    Binary,
}

impl Error {
    pub(super) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    /// The name of the input, if it was read under one.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The kind of the I/O error, if the input could not be opened or read.
    pub fn io_error_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind
    }

    /// The line of the fault, counted from 1, if it has one.
    pub fn line(&self) -> Option<usize> {
        self.0.line.map(|line| line as usize)
    }

    /// Whether the input is something other than a history, as opposed to a history with a fault.
    pub fn is_not_a_history(&self) -> bool {
        matches!(self.0.kind, FaultKind::NotAHistory | FaultKind::Binary)
    }

    /// A file that is named like a history and is no text is one in another encoding, or a damaged one.
    pub(super) fn of_input_named(self, name: &str) -> Self {
        let is_named_so = [".jsonl", ".json", ".edn"].iter().any(|end| name.ends_with(end));
        let is_misread = is_named_so && self.0.kind == FaultKind::Binary;
        if is_misread { self.kind(FaultKind::Invalid) } else { self }.in_file(Some(name))
    }

    pub(super) fn is_cut_short(&self) -> bool {
        self.0.kind == FaultKind::CutShort
    }

    pub(super) fn is_line_too_long(&self) -> bool {
        self.0.kind == FaultKind::LineTooLong
    }

    pub(super) fn unfinished_length(&self) -> Option<usize> {
        self.0.unfinished_length
    }

    /// Says that more text could finish the record with which `rest` starts.
    pub(super) fn unfinished(mut self, rest: &str) -> Self {
        self.0.unfinished_length = Some(rest.len());
        self
    }

    pub(super) fn kind(mut self, kind: FaultKind) -> Self {
        self.0.kind = kind;
        self
    }

    pub(super) fn reworded(mut self, reword: impl FnOnce(&str) -> String) -> Self {
        self.0.cause = reword(&self.0.cause);
        self
    }

    pub(super) fn in_file(mut self, file: Option<&str>) -> Self {
        self.0.file = file.map(Into::into);
        self
    }

    /// Sets the line, unless one nearer to the fault is known.
    pub(super) fn at(mut self, line: u32) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Turns a line within a block into a line within the file.
    pub(super) fn after_lines(mut self, lines: u32) -> Self {
        self.0.line = self.0.line.map(|line| line.saturating_add(lines));
        self
    }

    /// Sets the offending text, unless it is known.
    pub(super) fn showing(mut self, text: &str) -> Self {
        self.0.excerpt.get_or_insert_with(|| shortened(text.trim(), EXCERPT_CHARS));
        self
    }

    /// Takes the offending text from the error's line of `text`.
    pub(super) fn showing_line_of(self, text: &[u8]) -> Self {
        let mut lines = text.split(|&byte| byte == b'\n');
        match self.line().and_then(|line| lines.nth(line.saturating_sub(1))) {
            Some(line) => self.showing(&String::from_utf8_lossy(line)),
            None => self,
        }
    }
}

pub(super) fn already_running(thread: &Value, since_line: u32) -> Error {
    Error::new(format!(
        "thread {thread} starts a call while its call from line {since_line} is still running"
    ))
}

pub(super) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// Text from a file, made safe for a terminal.
pub(super) fn printable(text: &str) -> String {
    histcheck_text::escape(&text.replace('\t', " "))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { cause, file, line, excerpt, .. } = &*self.0;
        match (file.as_deref().map(printable), line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&printable(&shortened(cause, CAUSE_CHARS)))?;
        match (line, excerpt) {
            (Some(line), Some(text)) if !text.is_empty() => {
                write!(f, "\n  line {line} | {}", printable(text))
            }
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let (cause, io_kind) = (error.to_string(), Some(error.kind()));
        Self(Box::new(Details { cause, io_kind, ..Details::default() }))
    }
}

impl From<Malformed> for Error {
    fn from(error: Malformed) -> Self {
        Self::new(error.to_string())
    }
}
