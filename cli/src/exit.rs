//! What leaves the process: results on standard output, and the exit code.

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use histcheck_harness::Verdict;

/// How a command went. Of several, the greatest decides the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Holds,
    Unknown,
    Violated,
    Error,
}

impl Status {
    /// The `verdict` field of JSON output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Unknown => "unknown",
            Self::Violated => "violated",
            Self::Error => "error",
        }
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Holds => Self::Holds,
            Verdict::Violated => Self::Violated,
            Verdict::Unknown => Self::Unknown,
        }
    }
}

/// A command's status, or the error that stopped it.
pub type CommandResult = Result<Status, Box<dyn Error + Send + Sync>>;

pub fn code(outcome: CommandResult) -> ExitCode {
    let status = outcome.unwrap_or_else(|error| {
        warn(&format!("error: {error}"));
        Status::Error
    });
    ExitCode::from(match status {
        Status::Holds => 0,
        Status::Violated => 1,
        Status::Error => 2,
        Status::Unknown => 3,
    })
}

/// Writes to standard output. A reader that has gone away does not change the exit code.
pub fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn warn(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// `text` with nothing in it that a terminal would obey, and with as many characters.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\t' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(shown).collect()
}
