//! The text of a file, handed out whole or in blocks of whole lines.

use std::borrow::Cow;
use std::io::{ErrorKind, Read};

use super::encoding::{self, Stream};
use crate::format::Error;
use crate::format::error::Kind;
use crate::format::limits::{MAX_DOCUMENT_BYTES, MAX_LINE_BYTES};
use crate::format::syntax::count_lines;

/// Small enough that a block and its records stay in a core's cache.
const BLOCK_BYTES: usize = 128 << 10;

pub(in crate::format) struct Input<'a> {
    stream: Stream<'a>,
    /// Read, and not yet handed out.
    ahead: Vec<u8>,
    has_ended: bool,
    /// Whether lines end in a lone carriage return.
    old_mac: bool,
    pub(super) allow_truncated: bool,
    /// Whether the compressed or UTF-16 data stopped midway.
    pub(super) was_cut: bool,
}

/// Some lines of the input.
pub(super) struct Block {
    pub bytes: Vec<u8>,
    /// Whether the last line that is not blank is here.
    pub is_last: bool,
}

impl<'a> Input<'a> {
    pub fn open(stream: Stream<'a>, allow_truncated: bool) -> Result<Self, Error> {
        let stream = encoding::plain_text(stream)?;
        let ahead = Vec::with_capacity(BLOCK_BYTES);
        let mut input = Self {
            stream,
            ahead,
            has_ended: false,
            old_mac: false,
            allow_truncated,
            was_cut: false,
        };
        input.fill(BLOCK_BYTES)?;
        if input.ahead.iter().take(64).any(|&byte| byte == 0) {
            return Err(Error::new("this is a binary file, not a history").kind(Kind::NotAHistory));
        }
        input.old_mac =
            !input.ahead.trim_ascii_end().contains(&b'\n') && input.ahead.contains(&b'\r');
        input.mend_line_ends(0);
        Ok(input)
    }

    /// The start of the text, and whether that is all of it.
    pub(super) fn head(&self) -> (Cow<'_, str>, bool) {
        let text = str::from_utf8(&self.ahead).map(Cow::Borrowed);
        (text.unwrap_or_else(|_| String::from_utf8_lossy(&self.ahead)), self.has_ended)
    }

    fn fill(&mut self, more: usize) -> Result<(), Error> {
        if self.has_ended {
            return Ok(());
        }
        let before = self.ahead.len();
        match (&mut self.stream).take(more as u64).read_to_end(&mut self.ahead) {
            Ok(read) => self.has_ended = read < more,
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => return Err(error.into()),
            Err(_) if self.allow_truncated => (self.has_ended, self.was_cut) = (true, true),
            Err(_) => {
                return Err(Error::new(
                    "the file is cut short; --allow-truncated reads what is left",
                ));
            }
        }
        self.mend_line_ends(before);
        Ok(())
    }

    fn mend_line_ends(&mut self, from: usize) {
        if self.old_mac {
            self.ahead[from..]
                .iter_mut()
                .filter(|byte| **byte == b'\r')
                .for_each(|end| *end = b'\n');
        }
    }

    /// The next lines. The last line read is held back, since only the file's last may be cut short.
    pub(super) fn block(&mut self) -> Result<Block, Error> {
        loop {
            if self.has_ended {
                return Ok(Block { bytes: std::mem::take(&mut self.ahead), is_last: true });
            }
            let text = self.ahead.trim_ascii_end();
            let lines = if text.is_empty() { &self.ahead } else { text };
            if let Some(end) = memchr::memrchr(b'\n', lines) {
                let mut rest = Vec::with_capacity(self.ahead.len() - end + BLOCK_BYTES);
                rest.extend(self.ahead.drain(end + 1..));
                let bytes = std::mem::replace(&mut self.ahead, rest);
                self.fill(BLOCK_BYTES)?;
                return Ok(Block { bytes, is_last: false });
            }
            if self.ahead.len() > MAX_LINE_BYTES {
                let limit = MAX_LINE_BYTES >> 20;
                return Err(Error::new(format!("a line is longer than {limit} MiB")));
            }
            self.fill(self.ahead.len().max(BLOCK_BYTES))?;
        }
    }

    /// All the text that is left.
    pub(super) fn rest(&mut self) -> Result<Block, Error> {
        self.fill(MAX_DOCUMENT_BYTES)?;
        if !self.has_ended {
            return Err(Error::new(format!(
                "a document may have at most {} GiB; write one record a line, without brackets",
                MAX_DOCUMENT_BYTES >> 30
            )));
        }
        self.block()
    }

    pub fn into_text(mut self) -> Result<String, Error> {
        Ok(self.rest()?.text()?.into())
    }
}

impl Block {
    /// Runs `parse` on the text. Lines that `skips` takes may be in any encoding.
    pub fn parse(
        &mut self,
        skips: fn(&str) -> bool,
        parse: impl FnOnce(&str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Ok(text) = str::from_utf8(&self.bytes) {
            return parse(text);
        }
        for line in self.bytes.split_mut(|&byte| byte == b'\n') {
            if str::from_utf8(line).is_err() && skips(&String::from_utf8_lossy(line)) {
                line.fill(b' ');
            }
        }
        parse(self.text()?)
    }

    /// The text, without a last character that was cut in two.
    pub fn text(&self) -> Result<&str, Error> {
        str::from_utf8(&self.bytes).or_else(|error| {
            let valid = str::from_utf8(&self.bytes[..error.valid_up_to()]).unwrap_or_default();
            // Outside a string, a lone last byte is another encoding's letter and no cut.
            let last_line = valid.rsplit('\n').next().unwrap_or_default();
            let in_string = last_line.replace("\\\"", "").matches('"').count() % 2 == 1;
            if self.is_last && error.error_len().is_none() && in_string {
                return Ok(valid);
            }
            let start = valid.rfind('\n').map_or(0, |end| end + 1);
            let line = self.bytes[start..].split(|&byte| byte == b'\n').next().unwrap_or_default();
            Err(Error::new("the text is not UTF-8 or UTF-16; save it as UTF-8")
                .at(count_lines(valid.as_bytes()).saturating_add(1))
                .showing(&String::from_utf8_lossy(line)))
        })
    }
}
