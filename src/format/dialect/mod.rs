//! The formats: for each a *dialect*, the code that recognises and parses it; and the list of them.

mod fastlin;
mod jepsen;
pub(super) mod native;
mod native_shortcut;
mod outcome;
mod porcupine;
mod violin;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use super::entry::{Preamble, Sink};
use super::error::FaultKind;
use super::syntax::Passage;
use super::syntax::outline::Outline;
use super::{Error, names};
use histcheck_text::english::listed;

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
    /// Our name for an operation of a stack or a queue that only this format knows.
    synonym: fn(&str) -> Option<&'static str>,
}

/// The start of a file, from which its format is told.
///
/// It shows the first few records and no more, however much text it has. So once it
/// [wants no more](Self::wants_more), what it tells cannot depend on where the text ends.
pub(super) struct Head<'a> {
    /// Whole lines, unless the first has not ended.
    text: &'a str,
    is_whole: bool,
    outline: Outline<'a>,
}

/// Sends the records of a text to a sink.
pub(super) type ParseFn = fn(Passage<'_>, &mut dyn Sink) -> Result<(), Error>;

/// How to parse one file.
pub(super) struct Plan {
    pub parser: ParseFn,
    pub layout: Layout,
    pub preamble: Option<Preamble>,
    /// Whether this line's encoding does not matter, since its letters outside ASCII decide nothing.
    pub any_encoding: fn(&str) -> bool,
    /// Whether the parser picks its records out of any text.
    pub is_search: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// A record ends with its line.
    Lines,
    /// A record ends with its closing bracket.
    Brackets,
    /// The same, but the text is not worth cutting into blocks.
    Document,
}

/// What the start of a file decides.
pub(super) struct Choice {
    pub format: Format,
    pub plan: Plan,
    /// Whether the start is that of a history in any format.
    pub is_recognised: bool,
    /// What is wrong with the file if it turns out to have no header and no event.
    pub if_blank: Option<Error>,
}

impl Plan {
    fn new(parser: ParseFn, layout: Layout) -> Self {
        Self { parser, layout, preamble: None, any_encoding: |_| false, is_search: false }
    }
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

    /// A file that starts like no history is searched for the rows of a Jepsen log.
    pub(super) fn choose(named: Option<Self>, head: &Head<'_>) -> Choice {
        let detected = Self::ALL.iter().copied().find(|format| (format.0.recognises)(head));
        let (format, plan) = match named.or(detected) {
            Some(format) => (format, (format.0.plan)(head)),
            None => (Self(&jepsen::DIALECT), jepsen::log_plan()),
        };
        let if_blank = (!head.outline.is_empty_list).then(|| Self::without_records(named, head));
        Choice { format, plan, is_recognised: detected.is_some(), if_blank }
    }

    fn without_records(named: Option<Self>, head: &Head<'_>) -> Error {
        let first = (1..).zip(head.text.lines()).find(|(_, line)| !line.trim().is_empty());
        let Some((number, line)) = first else {
            return Error::new("the file is empty").kind(FaultKind::NotAHistory);
        };
        let cause = match named {
            Some(format) => format!("the file has no record in the {format} format"),
            None if line.contains("jepsen") => "this log has no operations".into(),
            None => format!(
                "this is not a history in a known format ({})",
                listed(&Self::names(), "or")
            ),
        };
        let cause = porcupine::advice(head).map_or(cause, Into::into);
        Error::new(cause).kind(FaultKind::NotAHistory).at(number).showing(line)
    }

    pub(super) fn synonym(self, operation: &str) -> Option<&'static str> {
        (self.0.synonym)(operation)
    }

    pub(super) fn echoes_arguments(self) -> bool {
        self.0.echoes_arguments
    }

    fn names() -> Vec<&'static str> {
        Self::ALL.iter().map(|format| format.name()).collect()
    }
}

impl<'a> Head<'a> {
    const RECORDS: usize = 3;

    pub fn new(text: &'a str, is_whole: bool) -> Self {
        let text = text.rsplit_once('\n').filter(|_| !is_whole).map_or(text, |(lines, _)| lines);
        Self { text, is_whole, outline: Outline::of(text) }
    }

    /// Whether more of the text could change what this tells.
    pub fn wants_more(&self) -> bool {
        let wants_lines =
            !self.outline.has_fields() && self.first_records().count() < Self::RECORDS;
        !self.is_whole && (self.outline.wants_more || wants_lines)
    }

    /// The lines that are not blank, trimmed.
    fn lines(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.lines().map(str::trim).filter(|line| !line.is_empty())
    }

    /// The text of the `#` comments before the first record.
    fn opening_comments(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.lines().map_while(|line| line.strip_prefix('#')).map(str::trim)
    }

    /// The first few lines that are not `#` comments, unless the text is JSON or EDN. A title may
    /// stand among them.
    fn first_records(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let count = if self.outline.has_fields() { 0 } else { Self::RECORDS };
        self.lines().filter(|line| !line.starts_with('#')).take(count)
    }

    /// Such a log may have fields called `type` or `thread`, and is still no list of events.
    fn is_json_log(&self) -> bool {
        let has = |name| self.outline.has_json_field(name);
        has("message")
            && !has("op")
            && !has("f")
            && ["logger_name", "logger", "loggerName"].into_iter().any(has)
    }

    fn bracketed_layout(&self) -> Layout {
        if self.outline.is_document { Layout::Document } else { Layout::Brackets }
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

impl Hash for Format {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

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
