//! The notations that formats are written in: JSON, EDN and plain lines.

mod digits;
pub(super) mod edn;
pub(super) mod json;
pub(super) mod outline;

use std::borrow::Cow;

use digits::without_zero_fraction;
pub(super) use digits::{integer, leading_integer};

use super::entry::{Extras, Symbols};
use super::error::Kind;
use super::{Error, limits};
use crate::Value;

/// A field's value, borrowed from the input until it is known to be needed.
pub(super) enum Datum<'a> {
    Text(&'a str),
    /// JSON whose syntax has been checked.
    Json(&'a str),
    Value(Value),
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
            Self::Text(text) if text.len() > limits::MAX_VALUE_BYTES => Err(limits::too_large()),
            Self::Text(text) => Ok(symbols.text(text)),
            Self::Json(text) => json::value(text),
        }
    }

    /// The string that the field called `field` must be.
    #[inline]
    pub fn into_text(self, field: &str) -> Result<Cow<'a, str>, Error> {
        let value = match self {
            Self::Text(text) => return Ok(text.into()),
            Self::Json(text) => json::value(text)?,
            Self::Value(value) => value,
        };
        let text = value.as_str().map(|text| text.to_owned().into());
        text.ok_or_else(|| Error::new(format!("{field:?} must be a name, but is {value}")))
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Value(value) if value.is_null())
    }

    /// A value that is only shown need not be exact, so JSON that no value can hold stays text.
    pub fn into_shown(self, symbols: &mut Symbols) -> Result<Value, Error> {
        match self {
            Self::Json(text) => json::value(text).or_else(|_| Self::Text(text).into_value(symbols)),
            other => other.into_value(symbols),
        }
    }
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
pub(super) fn extras(fields: &mut Fields<'_>, symbols: &mut Symbols) -> Result<Extras, Error> {
    if fields.is_empty() {
        return Ok(Extras::new());
    }
    let extra = |(name, datum): (Cow<'_, str>, Datum<'_>)| {
        Ok((symbols.name(&name), datum.into_shown(symbols)?))
    };
    fields.drain(..).map(extra).collect()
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
                error => error.kind(Kind::Invalid),
            })?;
        }
    }
    Ok(())
}

/// A line's fault that the loss of its end could explain.
pub(super) fn incomplete(cause: impl Into<String>) -> Error {
    Error::new(cause).kind(Kind::CutShort)
}

/// Places a fault in the record that starts `rest`, on `line`.
#[cold]
fn in_record(error: Error, line: u32, rest: &str) -> Error {
    let is_last_line = !rest.trim_end().contains('\n');
    let error =
        if error.is_cut_short() && !is_last_line { error.kind(Kind::Invalid) } else { error };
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
