//! The notations that formats are written in: JSON, EDN and plain lines.

mod digits;
pub(super) mod edn;
pub(super) mod json;
pub(super) mod outline;

use std::borrow::Cow;

use digits::without_zero_fraction;
pub(super) use digits::{integer, integer_at, leading_integer};

use edn::marks::{self, Word};

use super::entry::{Extras, Symbols};
use super::error::{EXCERPT_CHARS, FaultKind, shortened};
use super::{Error, limits};
use crate::Value;

/// Whole lines of a file.
#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    pub text: &'a str,
    /// Whether the file ends with it.
    pub is_last: bool,
}

/// A field's value, borrowed from the input until it is known to be needed.
#[derive(Clone)]
pub(super) enum Datum<'a> {
    Text(&'a str),
    /// JSON whose syntax has been checked.
    Json(&'a str),
    Value(Value),
    /// A word of EDN, such as a keyword.
    Word(Word, &'a str),
    /// EDN that has [`marks`] in it.
    Marked(Value),
    /// EDN whose brackets match but which is no value, and why not.
    Flawed(Box<(&'a str, Error)>),
}

/// The fields of one JSON object or EDN map.
pub(super) type Fields<'a> = Vec<(Cow<'a, str>, Datum<'a>)>;

/// Takes each record of a text, with its line.
pub(super) type OnRecord<'a, 'f> = &'f mut dyn FnMut(u32, &mut Fields<'a>) -> Result<(), Error>;

impl<'a> Datum<'a> {
    #[inline]
    pub fn into_value(self, symbols: &mut Symbols) -> Result<Value, Error> {
        match self {
            Self::Value(value) => Ok(value),
            Self::Text(text) | Self::Word(_, text) => Ok(symbols.text(within_limit(text)?)),
            Self::Json(text) => json::value(text),
            Self::Marked(value) => Ok(marks::plain(&value)),
            Self::Flawed(flawed) => Err(flawed.1),
        }
    }

    #[inline]
    pub fn has_marks(&self) -> bool {
        matches!(self, Self::Word(..) | Self::Marked(_))
    }

    /// A value that will be compared with others, and so keeps its marks until they are all known.
    #[inline]
    pub fn into_marked(self, symbols: &mut Symbols) -> Result<Value, Error> {
        match self {
            Self::Word(Word::Keyword, name) => Ok(symbols.keywords.marked(within_limit(name)?)),
            Self::Word(kind, text) => Ok(kind.marked(within_limit(text)?)),
            Self::Marked(value) => Ok(value),
            other => other.into_value(symbols),
        }
    }

    pub fn as_word(&self) -> Option<&'a str> {
        if let Self::Text(text) | Self::Word(_, text) = self { Some(text) } else { None }
    }

    /// The string that the field called `field` must be.
    #[inline]
    pub fn into_text(self, field: &str) -> Result<Cow<'a, str>, Error> {
        let value = match self {
            Self::Text(text) | Self::Word(_, text) => return Ok(text.into()),
            Self::Json(text) => json::value(text)?,
            Self::Value(value) => value,
            Self::Marked(value) => marks::plain(&value),
            Self::Flawed(flawed) => return Err(flawed.1),
        };
        let text = value.as_str().map(|text| text.to_owned().into());
        text.ok_or_else(|| Error::new(format!("{field:?} must be a name, but is {value}")))
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Value(value) if value.is_null())
    }

    /// A value that is only shown cannot make a file unreadable: what no value can hold stays text.
    #[inline]
    pub fn into_shown(self, symbols: &mut Symbols) -> Value {
        let text = match &self {
            Self::Text(text) | Self::Json(text) | Self::Word(_, text) => *text,
            Self::Flawed(flawed) => flawed.0,
            Self::Value(_) | Self::Marked(_) => "",
        };
        self.into_value(symbols).unwrap_or_else(|_| match within_limit(text) {
            Ok(text) => text.into(),
            Err(_) => shortened(text, EXCERPT_CHARS).into(),
        })
    }
}

#[inline]
fn within_limit(text: &str) -> Result<&str, Error> {
    if text.len() > limits::MAX_VALUE_BYTES { Err(limits::too_large()) } else { Ok(text) }
}

/// Takes the fields called `known`, in any letter case, out of `fields`.
#[inline(always)]
pub(super) fn take<'a, const N: usize>(
    fields: &mut Fields<'a>,
    known: &[&str; N],
) -> Result<[Option<Datum<'a>>; N], Error> {
    let mut found = [const { None }; N];
    let mut repeated = None;
    fields.retain_mut(|(name, datum)| {
        let exact = known.iter().position(|known| known == name);
        let place =
            exact.or_else(|| known.iter().position(|known| name.eq_ignore_ascii_case(known)));
        let Some(place) = place else { return true };
        if found[place].replace(std::mem::replace(datum, Datum::Text(""))).is_some() {
            repeated = Some(known[place]);
        }
        false
    });
    match repeated {
        Some(name) => Err(Error::new(format!("the field {name:?} is given twice"))),
        None => Ok(found),
    }
}

/// Keeps the fields that are left for display.
#[inline]
pub(super) fn extras(fields: &mut Fields<'_>, symbols: &mut Symbols) -> Extras {
    if fields.is_empty() {
        return Extras::new();
    }
    fields.drain(..).map(|(name, datum)| (symbols.name(&name), datum.into_shown(symbols))).collect()
}

/// Where `part`, which is a slice of `text`, starts in it.
pub(super) fn offset(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

pub(super) fn count_lines(text: &[u8]) -> u32 {
    memchr::memchr_iter(b'\n', text).count().try_into().unwrap_or(u32::MAX)
}

/// Gives `parse` each line that is not blank, trimmed, with its number.
#[inline]
pub(super) fn each_line<'a>(
    text: &'a str,
    mut parse: impl FnMut(u32, &'a str) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    for (number, end) in (1..=u32::MAX).zip(ends) {
        let line = text[start..end].trim();
        start = end + 1;
        if !line.is_empty() {
            parse(number, line).map_err(|error| match error.at(number) {
                error if end == text.len() || !error.is_cut_short() => error,
                error => error.kind(FaultKind::Invalid),
            })?;
        }
    }
    Ok(())
}

/// A line's fault that the loss of its end could explain.
pub(super) fn incomplete(cause: impl Into<String>) -> Error {
    Error::new(cause).kind(FaultKind::CutShort)
}

/// Asks for more text where `rest` starts a list of records, which is only read whole.
#[cold]
fn open_list(rest: &str) -> Error {
    Error::new("the list of records goes on").unfinished(rest)
}

/// Whether an unfinished record seems to be just one. A lost bracket or quote would instead have
/// made it swallow all those after it.
fn is_one_record(text: &str) -> bool {
    let callers = |text: &str| {
        [":process ", "\"process\"", "\"thread\""]
            .iter()
            .map(|name| text.matches(name).count())
            .sum::<usize>()
    };
    let starts_another =
        |line: &str| line.trim_start().starts_with(['{', '#']) && callers(line) > 0;
    let mut later_lines = text.trim_end().lines().skip(1).peekable();
    later_lines.peek().is_none() || callers(text) <= 1 && !later_lines.any(starts_another)
}

/// Places a fault in the record that starts `rest`, on `line`.
#[cold]
fn in_record(mut error: Error, line: u32, rest: &str) -> Error {
    if error.is_cut_short() {
        let kind = if is_one_record(rest) { FaultKind::CutShort } else { FaultKind::Invalid };
        error = error.unfinished(rest).kind(kind);
    }
    if error.line().is_some_and(|own| own != line as usize) {
        return error;
    }
    let first_line = rest.lines().next().unwrap_or_default();
    if first_line.trim() != "{" {
        return error.at(line).showing(first_line);
    }
    // A pretty-printed record's first line would show nothing of it.
    let record = rest.split_inclusive('}').next().unwrap_or_default();
    error.at(line).showing(&Vec::from_iter(record.split_whitespace().take(80)).join(" "))
}
