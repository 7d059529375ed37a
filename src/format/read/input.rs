//! The text of a file, handed out whole or in blocks of whole lines.

use std::borrow::Cow;
use std::io::{self, ErrorKind, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::compression::{self, Stream};
use crate::format::Error;
use crate::format::dialect::{Layout, Plan};
use crate::format::entry::Sink;
use crate::format::error::FaultKind;
use crate::format::limits::{self, MAX_DOCUMENT_BYTES, MAX_LINE_BYTES};
use crate::format::syntax::{Passage, count_lines, incomplete};

/// A zero among this many first bytes marks a binary file.
const SNIFFED_BYTES: usize = 64;

/// How much is read at a time. These change the speed, and never the result.
#[derive(Clone, Copy, Debug)]
pub(in crate::format) struct Sizes {
    /// The first look at the file, from which its format is told.
    pub head: usize,
    pub block: usize,
}

impl Default for Sizes {
    /// Small enough that a block and its records stay in a core's cache.
    fn default() -> Self {
        Self { head: 128 << 10, block: 128 << 10 }
    }
}

pub(in crate::format) struct Input<'a> {
    stream: Stream<'a>,
    is_utf16: bool,
    block_bytes: usize,
    /// Read, and not yet handed out.
    ahead: Vec<u8>,
    has_ended: bool,
    /// Why the stream ended early. It waits its turn behind the text that came before it.
    fault: Option<Error>,
    /// Whether lines end in a lone carriage return. The first line decides.
    is_old_mac: Option<bool>,
    /// Whether the compressed or UTF-16 data stopped midway.
    pub(super) was_cut: bool,
    /// Whether something else follows the compressed data.
    pub(super) has_trailing_bytes: bool,
}

/// Some lines of the input.
pub(super) struct Block {
    pub bytes: Vec<u8>,
    pub end: BlockEnd,
}

/// What follows a block.
pub(super) enum BlockEnd {
    More,
    /// Nothing. The last line that is not blank is in this block.
    Whole,
    /// The same, but the file is known to have been longer.
    Cut,
    /// Something that could not be read.
    Fault(Error),
}

impl<'a> Input<'a> {
    pub fn open(stream: Stream<'a>, sizes: Sizes) -> Result<Self, Error> {
        let unreadable = |error: io::Error| match error.kind() {
            ErrorKind::UnexpectedEof => cut_short(),
            _ if compression::needs_dictionary(&error) => {
                Error::new("the file needs a dictionary; use `zstd -dc -D`")
            }
            _ => error.into(),
        };
        let (start, stream) =
            compression::decompressed(stream).and_then(compression::peek).map_err(unreadable)?;
        let text =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(stream);
        let mut input = Self {
            // Asked for just a byte or two, the decoder can lose the end of its last character.
            stream: Box::new(io::BufReader::new(text)),
            is_utf16: matches!(start[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]),
            block_bytes: sizes.block,
            ahead: Vec::with_capacity(sizes.head),
            has_ended: false,
            fault: None,
            is_old_mac: None,
            was_cut: false,
            has_trailing_bytes: false,
        };
        input.fill(sizes.head.max(SNIFFED_BYTES));
        if input.ahead.iter().take(SNIFFED_BYTES).any(|&byte| byte == 0) {
            let cause = "this is a binary file, not a history; if it is UTF-32, or UTF-16 with no \
                         byte-order mark, save it as UTF-8";
            return Err(Error::new(cause).kind(FaultKind::Binary));
        }
        Ok(input)
    }

    /// The start of the text, and whether that is all of it.
    pub(super) fn head(&self) -> (Cow<'_, str>, bool) {
        let text = str::from_utf8(&self.ahead).map(Cow::Borrowed);
        (text.unwrap_or_else(|_| String::from_utf8_lossy(&self.ahead)), self.has_ended)
    }

    /// Doubles what is read ahead, up to the longest line. Returns whether there was room.
    pub(super) fn read_further(&mut self) -> bool {
        let room = MAX_LINE_BYTES.saturating_sub(self.ahead.len());
        self.fill(room.min(self.ahead.len().max(self.block_bytes)));
        room > 0
    }

    fn fill(&mut self, more: usize) {
        if self.has_ended {
            return;
        }
        let before = self.ahead.len();
        let read = (&mut self.stream).take(more as u64).read_to_end(&mut self.ahead);
        self.has_ended = !read.as_ref().is_ok_and(|&read| read == more);
        match read {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => self.was_cut = true,
            Err(error) if compression::is_followed_by_other_bytes(&error) => {
                self.has_trailing_bytes = true;
            }
            Err(error) => self.fault = Some(error.into()),
        }
        if self.is_utf16 {
            self.end_at_replacement(before);
        }
        self.mend_line_ends(before.min(self.ahead.len()));
    }

    /// Broken UTF-16 is decoded as U+FFFD, with which two distinct values could become equal.
    fn end_at_replacement(&mut self, before: usize) {
        const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();
        let from = before.saturating_sub(REPLACEMENT.len());
        let Some(found) = memchr::memmem::find(&self.ahead[from..], REPLACEMENT) else { return };
        if from + found + REPLACEMENT.len() < self.ahead.len() {
            let cause = "the UTF-16 text is broken, or has U+FFFD; save it as UTF-8";
            (self.fault, self.was_cut) = (Some(Error::new(cause)), false);
        } else if self.has_ended {
            self.was_cut = true;
        } else {
            // The next read tells whether it is the last character.
            return;
        }
        self.ahead.truncate(from + found);
        self.has_ended = true;
    }

    fn mend_line_ends(&mut self, mut from: usize) {
        if self.is_old_mac.is_none() {
            let Some(end) = memchr::memchr2(b'\n', b'\r', &self.ahead) else { return };
            let next = self.ahead[end..].iter().find(|&&byte| byte != b'\r');
            self.is_old_mac = next.map(|&byte| byte != b'\n').or(self.has_ended.then_some(true));
            from = end;
        }
        if self.is_old_mac == Some(true) {
            let returns = self.ahead[from..].iter_mut().filter(|byte| **byte == b'\r');
            returns.for_each(|end| *end = b'\n');
        }
    }

    /// The next lines. The last line read is held back, since only the file's last may be cut short.
    pub(super) fn block(&mut self) -> Block {
        while !self.has_ended {
            let text = self.ahead.trim_ascii_end();
            let lines = if text.is_empty() { &self.ahead } else { text };
            if let Some(end) = memchr::memrchr(b'\n', lines) {
                let mut rest = Vec::with_capacity(self.ahead.len() - end + self.block_bytes);
                rest.extend(self.ahead.drain(end + 1..));
                let bytes = std::mem::replace(&mut self.ahead, rest);
                self.fill(self.block_bytes);
                return Block { bytes, end: BlockEnd::More };
            }
            if !self.read_further() {
                return Block { bytes: Vec::new(), end: BlockEnd::Fault(limits::line_too_long()) };
            }
        }
        let end = if self.was_cut { BlockEnd::Cut } else { BlockEnd::Whole };
        let end = self.fault.take().map_or(end, BlockEnd::Fault);
        Block { bytes: std::mem::take(&mut self.ahead), end }
    }

    /// All the text that is left.
    pub(super) fn rest(&mut self) -> Block {
        self.fill(MAX_DOCUMENT_BYTES.saturating_sub(self.ahead.len()));
        if !self.has_ended {
            return Block { bytes: Vec::new(), end: BlockEnd::Fault(limits::document_too_large()) };
        }
        self.block()
    }

    pub fn into_text(mut self) -> Result<String, Error> {
        let Block { bytes, end } = self.rest();
        match end {
            BlockEnd::Fault(error) => Err(error),
            BlockEnd::Cut => Err(cut_short()),
            BlockEnd::More | BlockEnd::Whole => String::from_utf8(bytes)
                .map_err(|error| not_utf8(&error.as_bytes()[..error.utf8_error().valid_up_to()])),
        }
    }
}

pub(super) fn cut_short() -> Error {
    Error::new("the file is cut short")
}

/// The fault that comes after the text `valid`.
fn not_utf8(valid: &[u8]) -> Error {
    Error::new("the text is not UTF-8 or UTF-16; save it as UTF-8")
        .at(count_lines(valid).saturating_add(1))
}

impl Block {
    pub fn is_last(&self) -> bool {
        !matches!(self.end, BlockEnd::More)
    }

    /// Parses the text up to its first fault of any kind.
    pub fn parse(&mut self, plan: &Plan, sink: &mut dyn Sink) -> Result<(), Error> {
        let (text, mut fault) = match str::from_utf8(&self.bytes) {
            Ok(text) => (text, None),
            Err(_) => {
                mask_other_encodings(&mut self.bytes, plan.any_encoding);
                valid_start(&self.bytes, &self.end)
            }
        };
        let whole_lines = || &text[..text.rfind('\n').map_or(0, |end| end + 1)];
        match &self.end {
            BlockEnd::Fault(error) => fault = fault.or_else(|| Some(error.clone())),
            // Such a line could have lost the last digits of a value, and still look whole.
            BlockEnd::Cut if plan.layout == Layout::Lines => {
                let last_line = &text[whole_lines().len()..];
                if fault.is_none() && !last_line.trim().is_empty() {
                    let line = count_lines(text.as_bytes()).saturating_add(1);
                    fault = Some(incomplete("the last line has no end").at(line));
                }
            }
            BlockEnd::More | BlockEnd::Whole | BlockEnd::Cut => {}
        }
        let Some(fault) = fault else {
            return (plan.parser)(Passage { text, is_last: self.is_last() }, sink);
        };
        match (plan.parser)(Passage { text: whole_lines(), is_last: false }, sink) {
            Err(earlier) if earlier.unfinished_length().is_none() => Err(earlier),
            _ => Err(fault),
        }
    }
}

/// Puts question marks for the letters of the lines that are not UTF-8 and need not be.
fn mask_other_encodings(bytes: &mut [u8], any_encoding: fn(&str) -> bool) {
    for line in bytes.split_mut(|&byte| byte == b'\n') {
        if str::from_utf8(line).is_err() && any_encoding(&String::from_utf8_lossy(line)) {
            line.iter_mut().filter(|byte| !byte.is_ascii()).for_each(|byte| *byte = b'?');
        }
    }
}

/// The text up to the first bytes that are not UTF-8. Those are a fault, unless they are the file's
/// last character, cut in two.
fn valid_start<'a>(bytes: &'a [u8], end: &BlockEnd) -> (&'a str, Option<Error>) {
    let error = match str::from_utf8(bytes) {
        Ok(text) => return (text, None),
        Err(error) => error,
    };
    let valid = str::from_utf8(&bytes[..error.valid_up_to()]).unwrap_or_default();
    // Outside a string, a lone last byte is another encoding's letter and no cut.
    let last_line = valid.rsplit('\n').next().unwrap_or_default();
    let in_string = last_line.replace("\\\"", "").matches('"').count() % 2 == 1;
    let is_cut = match end {
        BlockEnd::More => false,
        BlockEnd::Whole => error.error_len().is_none() && in_string,
        BlockEnd::Cut | BlockEnd::Fault(_) => error.error_len().is_none(),
    };
    (valid, (!is_cut).then(|| not_utf8(valid.as_bytes())))
}
