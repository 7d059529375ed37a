//! Reads EDN, as Clojure prints it, into JSON values.
//!
//! The grammar is that of github.com/edn-format/edn, with what Clojure adds when it prints. Lists
//! become arrays. Whatever else JSON has no kind for gets a [mark](marks).

mod literals;
pub(in crate::format) mod marks;

use std::borrow::Cow;

use marks::{Keywords, MARK, Word};

use super::{Datum, Fields, Passage, count_lines, in_record, incomplete, open_list};
use crate::Value;
use crate::format::error::FaultKind;
use crate::format::{Error, limits};

/// What takes the maps of a passage.
pub(in crate::format) trait Records<'a> {
    /// May read the map that `text` starts with, if that is all on one line. Gives its length.
    fn shortcut(&mut self, line: u32, text: &'a str) -> Option<usize>;
    fn record(&mut self, line: u32, fields: &mut Fields<'a>) -> Result<(), Error>;
}

/// Gives `out` each map of the passage, whether it stands alone or in a vector or a list.
pub(in crate::format) fn records<'a>(
    Passage { text, is_last }: Passage<'a>,
    out: &mut impl Records<'a>,
) -> Result<(), Error> {
    let mut keywords = Keywords::default();
    let mut parser = EdnParser::new(text, &mut keywords);
    let mut fields = Fields::new();
    let (mut line, mut counted) = (1_u32, 0);
    let mut close = None;
    loop {
        parser.skip_blanks();
        let start = parser.at;
        line = line.saturating_add(count_lines(&text.as_bytes()[counted..start]));
        (counted, parser.value_start) = (start, start);
        let fault = |error| in_record(error, line, &text[start..]);
        if parser.rest().starts_with(b"#_") {
            parser.discard(0).map_err(fault)?;
            continue;
        }
        match (parser.peek_past_tags().map_err(fault)?, close) {
            (None, None) => return Ok(()),
            (None, Some(_)) => {
                return Err(fault(incomplete("the list of operations is not closed")));
            }
            (Some(b'[' | b'('), None) if !is_last => return Err(open_list(&text[start..])),
            (Some(b'['), None) => close = Some(b']'),
            (Some(b'('), None) => close = Some(b')'),
            (Some(byte), Some(closing)) if byte == closing => close = None,
            (Some(b'{'), _) => {
                let Some(length) = out.shortcut(line, &text[parser.at..]) else {
                    parser
                        .fields(&mut fields)
                        .and_then(|()| out.record(line, &mut fields))
                        .map_err(fault)?;
                    continue;
                };
                if parser.at == start {
                    counted += length;
                }
                parser.at += length;
                continue;
            }
            _ => return Err(fault(parser.unexpected("an operation's map"))),
        }
        parser.at += 1;
    }
}

/// The value that `text` starts with, and the text after it.
#[inline]
pub(in crate::format) fn first_value<'a>(
    text: &'a str,
    keywords: &mut Keywords,
) -> Result<(Datum<'a>, &'a str), Error> {
    let mut parser = EdnParser::new(text, keywords);
    Ok((parser.whole_datum()?, &text[parser.at..]))
}

struct EdnParser<'a, 'k> {
    text: &'a str,
    at: usize,
    value_start: usize,
    /// Whether anything within the value that is being read has a mark.
    has_marks: bool,
    keywords: &'k mut Keywords,
    /// The items of the lists that are open. Each list is then made once, at its exact size.
    open_items: Vec<Value>,
}

pub(in crate::format) const fn ends_token(byte: u8) -> bool {
    matches!(byte, 0..=b' ' | b',' | b'"' | b';' | b'(' | b')' | b'[' | b']' | b'{' | b'}')
}

impl<'a, 'k> EdnParser<'a, 'k> {
    fn new(text: &'a str, keywords: &'k mut Keywords) -> Self {
        Self { text, at: 0, value_start: 0, has_marks: false, keywords, open_items: Vec::new() }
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

    /// The first byte of the next form, past blanks and discarded forms.
    #[inline]
    fn peek(&mut self, depth: usize) -> Result<Option<u8>, Error> {
        loop {
            self.skip_blanks();
            match self.rest() {
                [b'#', b'_', ..] => self.discard(depth)?,
                rest => return Ok(rest.first().copied()),
            }
        }
    }

    /// Moves past `#_` and the form after it.
    fn discard(&mut self, depth: usize) -> Result<(), Error> {
        self.at += 2;
        self.datum(depth + 1).map(drop)
    }

    /// A record's tag, such as `#jepsen.history.Op`, says nothing about the call.
    #[inline]
    fn peek_past_tags(&mut self) -> Result<Option<u8>, Error> {
        while self.peek(0)? == Some(b'#') && !self.rest().starts_with(b"#{") {
            self.token();
            if self.peek(0)?.is_none() {
                return Err(self.unexpected("a tag's value"));
            }
        }
        Ok(self.rest().first().copied())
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
                Datum::Word(_, name) | Datum::Text(name) => Cow::Borrowed(name),
                other => Cow::Owned(literals::name(&marks::plain(&self.item(other)))),
            };
            let start = self.at;
            let datum = self.whole_datum().or_else(|error| self.flawed(start, error))?;
            fields.push((name, datum));
            self.value_start = self.at;
        }
        Ok(())
    }

    /// A value that is no part of another.
    #[inline]
    fn whole_datum(&mut self) -> Result<Datum<'a>, Error> {
        (self.value_start, self.has_marks) = (self.at, false);
        match self.datum(0) {
            Ok(Datum::Value(value)) if self.has_marks => Ok(Datum::Marked(value)),
            datum => datum,
        }
    }

    /// Moves past the form at `start` by its brackets alone. Its `error` matters only if the field
    /// turns out to be needed.
    #[cold]
    fn flawed(&mut self, start: usize, error: Error) -> Result<Datum<'a>, Error> {
        self.at = start;
        let (mut closers, mut forms_left) = (Vec::new(), 1);
        while forms_left > 0 && !error.is_cut_short() {
            self.skip_blanks();
            let is_tag = matches!(self.rest(), [b'#', next, ..] if *next != b'#');
            match *self.rest() {
                [] => return Err(error.kind(FaultKind::CutShort)),
                [b'#', b'_', ..] => {
                    self.at += 2;
                    forms_left += usize::from(closers.is_empty());
                }
                [b'"', ..] => {
                    self.at = super::json::end_of_string(self.text.as_bytes(), self.at + 1)
                }
                [b'\\', ..] => {
                    self.character()?;
                }
                [open @ (b'(' | b'[' | b'{'), ..] => {
                    closers.push(if open == b'(' { b')' } else { open + 2 });
                    self.at += 1;
                }
                [byte, ..] if ends_token(byte) && closers.pop() == Some(byte) => self.at += 1,
                [byte, ..] if ends_token(byte) => break,
                _ => {
                    self.token();
                }
            }
            forms_left -= usize::from(closers.is_empty() && !is_tag);
        }
        if forms_left > 0 {
            return Err(error);
        }
        Ok(Datum::Flawed(Box::new((self.text[start..self.at].trim(), error))))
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
            Some(b'{') => return self.map(None, depth),
            Some(b'#') => return self.dispatch(depth),
            Some(b'"') => return self.string(),
            Some(b'\\') => return self.character(),
            Some(byte) if !ends_token(byte) => return Ok(atom(self.token())),
            _ => return Err(self.unexpected("a value")),
        };
        Ok(Datum::Value(value))
    }

    /// Reads a form that starts with `#`.
    fn dispatch(&mut self, depth: usize) -> Result<Datum<'a>, Error> {
        let value = match self.rest() {
            [_, b'{', ..] => {
                self.at += 1;
                let mut items = self.items(b'}', depth)?;
                items.sort_unstable();
                items.dedup();
                marks::wrapped("set", items.into_iter().collect())
            }
            // `##Inf`, or a var.
            [_, b'#' | b'\'', ..] => {
                return Ok(Datum::Word(Word::Symbol, self.token().trim_start_matches("#'")));
            }
            // Before version 1.7, Clojure printed an object as `#<Class any text>`.
            rest @ [_, b'<', ..] => {
                let ends = |pair: &[u8]| pair[0] == b'\n' || pair[0] == b'>' && ends_token(pair[1]);
                let length = rest.windows(2).position(ends).map_or(rest.len(), |end| end + 1);
                self.at += length;
                return Ok(Datum::Word(Word::Symbol, &self.text[self.at - length..self.at]));
            }
            _ => {
                let tag = &self.token()[1..];
                if tag.starts_with(':') && self.peek(depth)? == Some(b'{') {
                    return self.map(Some(&tag[1..]), depth);
                }
                let inner = self.datum(depth + 1)?;
                literals::tagged(tag, self.item(inner))
            }
        };
        Ok(Datum::Marked(value))
    }

    /// A datum as a part of another value.
    #[inline]
    fn item(&mut self, datum: Datum<'_>) -> Value {
        self.has_marks |= datum.has_marks();
        match datum {
            Datum::Value(value) | Datum::Marked(value) => value,
            Datum::Word(Word::Keyword, name) => self.keywords.marked(name),
            Datum::Word(kind, text) => kind.marked(text),
            Datum::Text(text) | Datum::Json(text) => text.into(),
            Datum::Flawed(flawed) => flawed.0.into(),
        }
    }

    fn items(&mut self, close: u8, depth: usize) -> Result<Vec<Value>, Error> {
        if depth >= limits::MAX_DEPTH {
            return Err(limits::too_deep());
        }
        self.at += 1;
        let first = self.open_items.len();
        while !self.closes(close, depth)? {
            let datum = self.datum(depth + 1)?;
            let item = self.item(datum);
            self.open_items.push(item);
            if self.at - self.value_start > limits::MAX_VALUE_BYTES {
                return Err(limits::too_large());
            }
        }
        Ok(self.open_items.drain(first..).collect())
    }

    fn map(&mut self, namespace: Option<&str>, depth: usize) -> Result<Datum<'a>, Error> {
        let mut items = self.items(b'}', depth)?;
        let (pairs, []) = items.as_chunks_mut::<2>() else {
            return Err(Error::new("invalid EDN: a map has a key without a value"));
        };
        for [key, _] in &mut *pairs {
            if let Some(full) = namespace.and_then(|name| literals::in_namespace(name, key)) {
                *key = full;
            }
        }
        literals::map(pairs)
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
                return Ok(if plain.starts_with(MARK) {
                    Datum::Word(Word::String, plain)
                } else {
                    Datum::Text(plain)
                });
            }
            if units.len() + length > limits::MAX_VALUE_BYTES {
                return Err(limits::too_large());
            }
            units.extend(plain.encode_utf16());
            if is_end {
                let text = String::from_utf16(&units);
                let text = text.map_err(|_| Error::new("a string has half a surrogate pair"))?;
                return Ok(match text.starts_with(MARK) {
                    true => Datum::Marked(Word::String.marked(&text)),
                    false => Datum::Value(text.into()),
                });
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
        Ok(literals::character(&self.text[start..self.at]))
    }
}

#[inline]
fn atom(token: &str) -> Datum<'_> {
    match token.as_bytes() {
        [b':', ..] => Datum::Word(Word::Keyword, &token[1..]),
        [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] => literals::number(token),
        b"nil" => Datum::Value(Value::NULL),
        b"true" => Datum::Value(true.into()),
        b"false" => Datum::Value(false.into()),
        _ => Datum::Word(Word::Symbol, token),
    }
}
