//! The formats: a file for each, and the list of them.

mod fastlin;
mod jepsen;
pub(super) mod native;
mod native_shortcut;
mod violin;

use std::fmt;
use std::str::FromStr;

use super::entry::{Preamble, Sink};
use super::error::Kind;
use super::syntax::outline::Outline;
use super::{Error, names};

/// A file format for histories.
///
/// ```
/// use histcheck::format::Format;
///
/// assert_eq!("EDN".parse::<Format>()?.name(), "jepsen");
/// # Ok::<(), histcheck::format::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Format(&'static Dialect);

struct Dialect {
    /// The name, and then its synonyms.
    names: &'static [&'static str],
    summary: &'static str,
    recognises: fn(&Head<'_>) -> bool,
    plan: fn(&Head<'_>) -> Plan,

    /// Whether a return repeats the call's argument, or carries anything, where there is no result.
    echoes_arguments: bool,
}

/// The start of a file, from which its format is told.
pub(super) struct Head<'a> {
    /// Whole lines, unless the first is longer than a block.
    text: &'a str,
    is_whole: bool,
    outline: Outline<'a>,
}

/// Sends the records of a text to a sink.
pub(super) type Parser = fn(&str, &mut dyn Sink) -> Result<(), Error>;

/// How to parse one file.
pub(super) struct Plan {
    pub parser: Parser,
    /// Whether any run of whole lines can be parsed by itself.
    pub by_line: bool,
    pub preamble: Option<Preamble>,
    /// Whether the parser would skip this line, so that its encoding does not matter.
    pub skips: fn(&str) -> bool,
}

impl Format {
    /// Every format, in the order in which they are tried.
    pub const ALL: &[Self] = &[
        Self(&native::DIALECT),
        Self(&jepsen::DIALECT),
        Self(&violin::DIALECT),
        Self(&fastlin::DIALECT),
    ];

    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        self.0.names[0]
    }

    /// One line about the format.
    pub fn summary(self) -> &'static str {
        self.0.summary
    }

    pub(super) fn detect(head: &Head<'_>) -> Option<Self> {
        Self::ALL.iter().copied().find(|format| (format.0.recognises)(head))
    }

    pub(super) fn unrecognised(head: &Head<'_>) -> Error {
        let known = names::listed(&Self::names(), "or");
        let cause = format!("this is not a history in a known format ({known}); try --format");
        let first = (1..).zip(head.text.lines()).find(|(_, line)| !line.trim().is_empty());
        let (number, line) = first.unwrap_or((1, ""));
        Error::new(cause).kind(Kind::NotAHistory).at(number).showing(line)
    }

    pub(super) fn plan(self, head: &Head<'_>) -> Plan {
        (self.0.plan)(head)
    }

    pub(super) fn echoes_arguments(self) -> bool {
        self.0.echoes_arguments
    }

    fn names() -> Vec<&'static str> {
        Self::ALL.iter().map(|format| format.name()).collect()
    }
}

impl<'a> Head<'a> {
    pub fn new(text: &'a str, is_whole: bool) -> Self {
        let text = text.rsplit_once('\n').filter(|_| !is_whole).map_or(text, |(lines, _)| lines);
        Self { text, is_whole, outline: Outline::of(text) }
    }

    /// The lines that are not blank, trimmed.
    fn lines(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.lines().map(str::trim).filter(|line| !line.is_empty())
    }

    /// The text of the `#` comments before the first record.
    fn opening_comments(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.lines().map_while(|line| line.strip_prefix('#')).map(str::trim)
    }

    /// The first few lines that are not `#` comments. A title may stand among them.
    fn first_records(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.lines().filter(|line| !line.starts_with('#')).take(3)
    }

    /// Whether the file is large, and so far has one JSON object or EDN map on each line.
    fn has_a_map_a_line(&self) -> bool {
        let is_map = |line: &str| line.starts_with(['{', '#']) && line.ends_with('}');
        let maps = || self.lines().filter(|line| !line.starts_with(';'));
        !self.is_whole && maps().nth(1).is_some() && maps().all(is_map)
    }
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#')
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().find(|format| names::is_among(name, format.0.names));
        known.copied().ok_or_else(|| Error::new(names::unknown(name, "a format", &Self::names())))
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Format {}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
