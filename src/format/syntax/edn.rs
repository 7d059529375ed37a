//! Reads EDN, as Clojure prints it, into JSON values.
//!
//! Keywords, symbols and characters become strings; lists become arrays; a set becomes a sorted
//! array. A tag is dropped, and its value kept. The grammar is that of github.com/edn-format/edn.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::{
    Datum, Fields, OnRecord, count_lines, in_record, incomplete, integer, without_zero_fraction,
};
use crate::Value;
use crate::format::{Error, limits};

/// Gives `on_record` each map of `text`, whether it stands alone or in a vector or a list.
pub(in crate::format) fn records<'a>(
    text: &'a str,
    on_record: OnRecord<'a, '_>,
) -> Result<(), Error> {
    let mut parser = Parser::new(text);
    let mut fields = Fields::new();
    let (mut line, mut counted) = (1_u32, 0);
    let mut close = None;
    loop {
        parser.skip_blanks();
        let start = parser.at;
        line = line.saturating_add(count_lines(&text.as_bytes()[counted..start]));
        (counted, parser.value_start) = (start, start);
        let fault = |error| in_record(error, line, &text[start..]);
        match (parser.peek(0).map_err(fault)?, close) {
            (None, None) => return Ok(()),
            (None, Some(_)) => {
                return Err(fault(incomplete("the list of operations is not closed")));
            }
            (Some(b'['), None) => close = Some(b']'),
            (Some(b'('), None) => close = Some(b')'),
            (Some(byte), Some(closing)) if byte == closing => close = None,
            (Some(b'{'), _) => {
                parser
                    .fields(&mut fields)
                    .and_then(|()| on_record(line, &mut fields))
                    .map_err(fault)?;
                continue;
            }
            _ => return Err(fault(parser.unexpected("an operation's map"))),
        }
        parser.at += 1;
    }
}

/// The value that `text` starts with, and the text after it.
pub(in crate::format) fn first_value(text: &str) -> Result<(Datum<'_>, &str), Error> {
    let mut parser = Parser::new(text);
    Ok((parser.datum(0)?, &text[parser.at..]))
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    value_start: usize,
}

fn ends_token(byte: u8) -> bool {
    matches!(byte, 0..=b' ' | b',' | b'"' | b';' | b'(' | b')' | b'[' | b']' | b'{' | b'}')
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, at: 0, value_start: 0 }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline]
    fn skip_blanks(&mut self) {
        loop {
            match self.rest() {
                [b' ' | b',' | b'\t' | b'\n' | b'\r' | b'\x0c', ..] => self.at += 1,
                [0xc2, 0xa0, ..] => self.at += 2,
                comment @ [b';', ..] => {
                    self.at += memchr::memchr(b'\n', comment).unwrap_or(comment.len())
                }
                _ => return,
            }
        }
    }

    /// The first byte of the next form, past blanks, tags and discarded forms.
    #[inline]
    fn peek(&mut self, depth: usize) -> Result<Option<u8>, Error> {
        loop {
            self.skip_blanks();
            match self.rest() {
                [b'#', b'_', ..] => {
                    self.at += 2;
                    self.datum(depth + 1)?;
                }
                [b'#', b'{' | b'#', ..] => return Ok(Some(b'#')),
                [b'#', b'\'', ..] => self.at += 2,
                [b'#', ..] => {
                    self.token();
                    self.skip_blanks();
                    if self.rest().is_empty() {
                        return Err(self.unexpected("a tag's value"));
                    }
                }
                rest => return Ok(rest.first().copied()),
            }
        }
    }

    #[inline]
    fn token(&mut self) -> &'a str {
        let (start, rest) = (self.at, self.rest());
        self.at += rest.iter().position(|&byte| ends_token(byte)).unwrap_or(rest.len());
        &self.text[start..self.at]
    }

    #[cold]
    fn unexpected(&self, what: &str) -> Error {
        match self.text[self.at..].trim_end_matches('\0').chars().next() {
            Some(found) => Error::new(format!("invalid EDN: expected {what}, found {found:?}")),
            None => incomplete(format!("the EDN ends where {what} should be")),
        }
    }

    fn fields(&mut self, fields: &mut Fields<'a>) -> Result<(), Error> {
        fields.clear();
        self.at += 1;
        while !self.closes(b'}', 0)? {
            let name = match self.datum(0)? {
                Datum::Text(name) | Datum::Json(name) => Cow::Borrowed(name),
                Datum::Value(name) => Cow::Owned(field_name(&name)),
            };
            self.value_start = self.at;
            fields.push((name, self.datum(0)?));
            self.value_start = self.at;
        }
        Ok(())
    }

    /// Moves past `close`, if it is next.
    #[inline]
    fn closes(&mut self, close: u8, depth: usize) -> Result<bool, Error> {
        match self.peek(depth)? {
            Some(byte) if byte == close => self.at += 1,
            None | Some(b')' | b']' | b'}') => {
                return Err(self.unexpected(&format!("'{}'", char::from(close))));
            }
            Some(_) => return Ok(false),
        }
        Ok(true)
    }

    fn datum(&mut self, depth: usize) -> Result<Datum<'a>, Error> {
        if depth > limits::MAX_DEPTH {
            return Err(limits::too_deep());
        }
        let value = match self.peek(depth)? {
            Some(b'[') => self.items(b']', depth)?.into_iter().collect(),
            Some(b'(') => self.items(b')', depth)?.into_iter().collect(),
            Some(b'{') => self.map(depth)?,
            Some(b'#') if self.rest().starts_with(b"#{") => {
                self.at += 1;
                BTreeSet::from_iter(self.items(b'}', depth)?).into_iter().collect()
            }
            Some(b'"') => return self.string(),
            Some(b'\\') => return self.character(),
            Some(byte) if !ends_token(byte) => return Ok(atom(self.token())),
            _ => return Err(self.unexpected("a value")),
        };
        Ok(Datum::Value(value))
    }

    fn items(&mut self, close: u8, depth: usize) -> Result<Vec<Value>, Error> {
        if depth >= limits::MAX_DEPTH {
            return Err(limits::too_deep());
        }
        self.at += 1;
        let mut items = Vec::new();
        while !self.closes(close, depth)? {
            items.push(match self.datum(depth + 1)? {
                Datum::Text(text) | Datum::Json(text) => text.into(),
                Datum::Value(value) => value,
            });
            if self.at - self.value_start > limits::MAX_VALUE_BYTES {
                return Err(limits::too_large());
            }
        }
        Ok(items)
    }

    fn map(&mut self, depth: usize) -> Result<Value, Error> {
        let items = self.items(b'}', depth)?;
        let (pairs, []) = items.as_chunks::<2>() else {
            return Err(Error::new("invalid EDN: a map has a key without a value"));
        };
        let fields = BTreeMap::from_iter(pairs.iter().map(|[k, v]| (field_name(k), v.clone())));
        if fields.len() < pairs.len() {
            return Err(Error::new("a map has two keys that read the same"));
        }
        Ok(fields.into())
    }

    fn string(&mut self) -> Result<Datum<'a>, Error> {
        self.at += 1;
        let mut units: Vec<u16> = Vec::new();
        loop {
            let Some(length) = memchr::memchr2(b'"', b'\\', self.rest()) else {
                return Err(incomplete("the EDN ends inside a string"));
            };
            let (plain, is_end) = (&self.text[self.at..][..length], self.rest()[length] == b'"');
            self.at += length + 1;
            if is_end && units.is_empty() {
                return Ok(Datum::Text(plain));
            }
            if units.len() + length > limits::MAX_VALUE_BYTES {
                return Err(limits::too_large());
            }
            units.extend(plain.encode_utf16());
            if is_end {
                let text = String::from_utf16(&units);
                let text = text.map_err(|_| Error::new("a string has half a surrogate pair"))?;
                return Ok(Datum::Value(text.into()));
            }
            units.push(self.escape()?);
        }
    }

    /// The UTF-16 unit that the text after a backslash stands for.
    fn escape(&mut self) -> Result<u16, Error> {
        let (length, unit) = match self.rest() {
            [b'n', ..] => (1, 10),
            [b't', ..] => (1, 9),
            [b'r', ..] => (1, 13),
            [b'b', ..] => (1, 8),
            [b'f', ..] => (1, 12),
            [b'u', digits @ ..] if digits.len() < 4 => {
                return Err(incomplete("the EDN ends inside a string"));
            }
            [b'u', ..] => {
                let digits = self.text.get(self.at + 1..self.at + 5);
                let unit = digits.and_then(|digits| u16::from_str_radix(digits, 16).ok());
                (
                    5,
                    unit.ok_or_else(|| {
                        Error::new("invalid EDN: \\u needs four hexadecimal digits")
                    })?,
                )
            }
            [byte @ (b'"' | b'\\' | b'/'), ..] => (1, u16::from(*byte)),
            // Regular expressions are printed with their own escapes.
            _ => (0, u16::from(b'\\')),
        };
        self.at += length;
        Ok(unit)
    }

    fn character(&mut self) -> Result<Datum<'a>, Error> {
        self.at += 1;
        let start = self.at;
        let first =
            self.text[start..].chars().next().ok_or_else(|| self.unexpected("a character"))?;
        self.at += first.len_utf8();
        self.token();
        Ok(Datum::Text(match &self.text[start..self.at] {
            "newline" => "\n",
            "space" => " ",
            "tab" => "\t",
            "return" => "\r",
            other => other,
        }))
    }
}

fn field_name(key: &Value) -> String {
    key.as_str().map_or_else(|| key.to_string(), Into::into)
}

#[inline]
fn atom(token: &str) -> Datum<'_> {
    let value = match token.as_bytes() {
        [b':', ..] => return Datum::Text(&token[1..]),
        [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] => number(token),
        word if word.eq_ignore_ascii_case(b"nil") => Some(Value::NULL),
        word if word.eq_ignore_ascii_case(b"true") => Some(true.into()),
        word if word.eq_ignore_ascii_case(b"false") => Some(false.into()),
        _ => None,
    };
    value.map_or(Datum::Text(token), Datum::Value)
}

/// Ratios and integers past 64 bits give `None`, and so stay exact as text.
fn number(token: &str) -> Option<Value> {
    let digits = token.strip_suffix(['N', 'M']).unwrap_or(token);
    let float = || digits.parse::<f64>().ok().filter(|_| digits.contains(['.', 'e', 'E']));
    integer(without_zero_fraction(digits).unwrap_or(digits)).or_else(|| float().map(Value::from))
}
