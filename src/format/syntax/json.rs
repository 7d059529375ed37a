//! Finds the objects in JSON text: one a line, pretty-printed, or in an array.
//!
//! Nearly every field of a history is a plain string or a small integer. Those, and the punctuation
//! between them, are scanned here without allocating. Every other value goes to serde_json.

use std::borrow::Cow;

use serde_json::value::RawValue;

use super::{
    Datum, Fields, OnRecord, Passage, count_lines, in_record, incomplete, integer, leading_integer,
    open_list, without_zero_fraction,
};
use crate::Value;
use crate::format::{Error, limits};

/// Gives `on_record` each object of the passage.
pub(in crate::format) fn records<'a>(
    passage: Passage<'a>,
    on_record: OnRecord<'a, '_>,
) -> Result<(), Error> {
    let mut scanner = Scanner::new(passage, 1);
    while scanner.finds_record()? {
        scanner.record(on_record)?;
    }
    Ok(())
}

pub(in crate::format) struct Scanner<'a> {
    /// The text that is not yet read.
    pub rest: &'a str,
    pub line: u32,
    is_last: bool,
    pub in_array: bool,
    fields: Fields<'a>,
}

impl<'a> Scanner<'a> {
    pub fn new(Passage { text, is_last }: Passage<'a>, first_line: u32) -> Self {
        Self { rest: text, line: first_line, is_last, in_array: false, fields: Fields::new() }
    }

    /// Moves to where the next record should start, and says whether there is one.
    #[inline]
    pub fn finds_record(&mut self) -> Result<bool, Error> {
        if self.in_array && !self.eat(b']') {
            if !self.eat(b',') {
                return Err(in_record(self.expected("',' or ']'"), self.line, self.rest));
            }
            self.peek();
            return Ok(true);
        }
        self.in_array = false;
        while !self.in_array && self.peek() == Some(b'[') {
            if !self.is_last {
                return Err(open_list(self.rest));
            }
            self.eat(b'[');
            self.in_array = !self.eat(b']');
        }
        Ok(self.in_array || !self.rest.is_empty())
    }

    /// The next byte that is not white space.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.rest.as_bytes().first()? {
                byte @ b'!'.. => return Some(byte),
                b'\n' => self.line = self.line.saturating_add(1),
                b' ' | b'\t' | b'\r' => {}
                byte => return Some(byte),
            }
            self.rest = &self.rest[1..];
        }
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        // A crash can leave zeros where the rest of the file should be.
        match self.rest.trim_end_matches('\0').chars().next() {
            Some(found) => Error::new(format!("invalid JSON: expected {what}, found {found:?}")),
            None => incomplete(format!("the JSON ends where {what} should be")),
        }
    }

    pub fn record(&mut self, on_record: OnRecord<'a, '_>) -> Result<(), Error> {
        let (text, line) = (self.rest, self.line);
        let read = self.object().and_then(|()| on_record(line, &mut self.fields));
        read.map_err(|error| in_record(error, line, text))
    }

    fn object(&mut self) -> Result<(), Error> {
        self.fields.clear();
        if !self.eat(b'{') {
            return Err(self.expected("an object"));
        }
        if self.eat(b'}') {
            return Ok(());
        }
        loop {
            if self.peek() != Some(b'"') {
                return Err(self.expected("a field's name in double quotes"));
            }
            let name = match plain_string(&mut self.rest) {
                Some(name) => Cow::Borrowed(name),
                None => self.any_value()?.into_text("a field's name")?,
            };
            if !self.eat(b':') {
                return Err(self.expected("':'"));
            }
            let datum = match self.peek() {
                Some(b'"') => plain_string(&mut self.rest).map(Datum::Text),
                Some(b'0'..=b'9' | b'-') => {
                    plain_integer(&mut self.rest).map(|n| Datum::Value(n.into()))
                }
                Some(_) => literal(&mut self.rest).map(Datum::Value),
                None => return Err(self.expected("a value")),
            };
            let datum = match datum {
                Some(datum) => datum,
                None => self.any_value()?,
            };
            self.fields.push((name, datum));
            if !self.eat(b',') {
                return if self.eat(b'}') { Ok(()) } else { Err(self.expected("',' or '}'")) };
            }
        }
    }

    fn any_value(&mut self) -> Result<Datum<'a>, Error> {
        let rest = self.rest;
        let read =
            |text| serde::Deserialize::deserialize(&mut serde_json::Deserializer::from_str(text));
        let raw: &RawValue = read(rest).map_err(|error| {
            // With the line's end taken off, a string that was cut is seen to be unfinished.
            let trimmed = rest.trim_end_matches(['\n', '\r', '\0']);
            let ends_in_number = trimmed.ends_with(['-', '+', '.', 'e', 'E'])
                && error.line() == 1
                && error.column() >= trimmed.len();
            if ends_in_number || read(trimmed).is_err_and(|error| error.is_eof()) {
                return incomplete("the JSON ends inside a value");
            }
            let lines = (error.line() - usize::from(error.column() == 0)).saturating_sub(1);
            Error::new(format!("invalid JSON: {}", cause(&error)))
                .at(self.line.saturating_add(lines as u32))
        })?;
        self.rest = &rest[raw.get().len()..];
        self.line = self.line.saturating_add(count_lines(raw.get().as_bytes()));
        Ok(Datum::Json(raw.get()))
    }
}

/// Moves past a string with no escapes.
#[inline(always)]
pub(in crate::format) fn plain_string<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let inside = rest.strip_prefix('"')?;
    let length = inside.bytes().position(|byte| matches!(byte, b'"' | b'\\' | ..b' '))?;
    let (text, after) = inside.split_at_checked(length)?;
    *rest = after.strip_prefix('"')?;
    Some(text)
}

/// Moves past an integer that fits an `i64`.
#[inline(always)]
pub(in crate::format) fn plain_integer(rest: &mut &str) -> Option<i64> {
    let mut after = *rest;
    let number = leading_integer(&mut after)?;
    let is_padded =
        matches!(rest.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'-', b'0', b'0'..=b'9', ..]);
    if is_padded || matches!(after.as_bytes().first()?, b'.' | b'e' | b'E') {
        return None;
    }
    *rest = after;
    Some(number)
}

/// Moves past `null`, `true` or `false`.
pub(in crate::format) fn literal(rest: &mut &str) -> Option<Value> {
    let (length, value) = match rest.as_bytes() {
        [b'n', b'u', b'l', b'l', ..] => (4, Value::NULL),
        [b't', b'r', b'u', b'e', ..] => (4, true.into()),
        [b'f', b'a', b'l', b's', b'e', ..] => (5, false.into()),
        _ => return None,
    };
    *rest = &rest[length..];
    Some(value)
}

/// What serde_json found wrong, without its position.
pub(in crate::format) fn cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause).into()
}

/// The value of `text`, refused if it is past a limit or would not stay exact.
pub(in crate::format) fn value(text: &str) -> Result<Value, Error> {
    if text.len() > limits::MAX_VALUE_BYTES {
        return Err(limits::too_large());
    }
    let bytes = text.as_bytes();
    let (mut at, mut depth) = (0, 0_usize);
    // The text up to `copied`, without the fractions that are zero.
    let (mut exact, mut copied) = (String::new(), 0);
    while let Some(&byte) = bytes.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'"' => at = end_of_string(bytes, at),
            b'[' | b'{' if depth == limits::MAX_DEPTH => return Err(limits::too_deep()),
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'-' | b'0'..=b'9' => {
                at +=
                    bytes[at..].iter().take_while(|byte| b"0123456789.eE+-".contains(byte)).count();
                let number = &text[start..at];
                if let Some(whole) =
                    without_zero_fraction(number).filter(|whole| whole.len() + 1 < number.len())
                {
                    exact += &text[copied..start + whole.len()];
                    copied = at;
                }
                if number.len() > 19
                    && !number.contains(['.', 'e', 'E'])
                    && integer(number).is_none()
                {
                    let cause = format!("{number} does not fit in 64 bits; write it as a string");
                    return Err(Error::new(cause));
                }
            }
            _ => {}
        }
    }
    let text = if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(exact + &text[copied..]) };
    serde_json::from_str(&text)
        .map_err(|error| Error::new(format!("invalid JSON: {}", cause(&error))))
}

/// The index after the closing quote of a string whose text starts at `at`, or the end of `bytes`.
pub(super) fn end_of_string(bytes: &[u8], mut at: usize) -> usize {
    while let Some(next) = bytes.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        if bytes[at + next] == b'"' {
            return at + next + 1;
        }
        at += next + 2;
    }
    bytes.len()
}
