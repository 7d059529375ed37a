//! Packs the commonest EDN operation in one pass, several times as fast as the general path reads it.
//!
//! It takes a map on one line whose keys are keywords in lower case, and whose value has only integers,
//! keywords, nil and vectors. At anything else it gives up, and the general path starts over and words
//! any error. So it need only be right about what it accepts.

use crate::format::entry::{EntryKind, Name, Symbols};
use crate::format::limits::MAX_VALUE_BYTES;
use crate::format::syntax::edn::ends_token;
use crate::format::syntax::integer_at;
use crate::format::tape::{ABSENT, NULL, Row, Tape, Token};

const MAX_DEPTH: usize = 4;
/// A list of keywords that is searched from its start holds no more than this.
const MOST_KNOWN: usize = 16;

/// A keyword of up to eight bytes, as one number. Any longer one is 0.
type Short = u64;

const fn short(name: &str) -> Short {
    let mut bytes = [0; 8];
    bytes.split_at_mut(name.len()).0.copy_from_slice(name.as_bytes());
    u64::from_le_bytes(bytes)
}

const TYPE: Short = short("type");
const PROCESS: Short = short("process");
const F: Short = short("f");
const VALUE: Short = short("value");
const STEPS: [(Short, EntryKind); 4] = [
    (short("invoke"), EntryKind::Invoke),
    (short("ok"), EntryKind::Return),
    (short("fail"), EntryKind::Fail),
    (short("info"), EntryKind::Info),
];
const ENDS_TOKEN: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < table.len() {
        table[byte] = ends_token(byte as u8);
        byte += 1;
    }
    table
};

/// The keywords that one block has had, as names and as values.
#[derive(Default)]
pub(super) struct Shortcut {
    names: Vec<(Short, Name)>,
    tokens: Vec<(Short, Token)>,
}

#[derive(Clone, Copy)]
struct Keyword {
    short: Short,
    start: usize,
    end: usize,
}

struct Cursor<'a, 'b> {
    text: &'a str,
    at: usize,
    has_marks: bool,
    known: &'b mut Shortcut,
    tape: &'b mut Tape,
    symbols: &'b mut Symbols,
}

impl Shortcut {
    /// Packs the event that `text` starts with, and gives its length.
    #[inline]
    pub fn event(
        &mut self,
        line: u32,
        text: &str,
        tape: &mut Tape,
        symbols: &mut Symbols,
    ) -> Option<usize> {
        let (items, extras) = (tape.items.len(), tape.extras.len());
        let mut cursor = Cursor { text, at: 1, has_marks: false, known: self, tape, symbols };
        let (row, length) = (cursor.row(line), cursor.at);
        let Some(row) = row.filter(|_| length <= MAX_VALUE_BYTES) else {
            tape.items.truncate(items);
            tape.extras.truncate(extras);
            return None;
        };
        tape.rows.push(row);
        Some(length)
    }
}

#[inline(always)]
fn remembered(
    known: &mut Vec<(Short, u32)>,
    short: Short,
    make: impl FnOnce() -> Option<u32>,
) -> Option<u32> {
    known.iter().find(|it| it.0 == short).map(|it| it.1).or_else(|| {
        let made = make()?;
        known.extend((short != 0 && known.len() < MOST_KNOWN).then_some((short, made)));
        Some(made)
    })
}

impl Cursor<'_, '_> {
    #[inline(always)]
    fn row(&mut self, line: u32) -> Option<Row> {
        let (mut step, mut thread, mut name, mut value) = (None, None, None, None);
        while self.peek()? != b'}' {
            let field = self.keyword()?;
            let first = self.peek()?;
            let is_repeated = match field.short {
                TYPE => {
                    let kind = self.keyword()?.short;
                    step.replace(STEPS.iter().find(|step| step.0 == kind)?.1).is_some()
                }
                PROCESS => thread.replace(self.integer()?).is_some(),
                F => {
                    let f = self.keyword()?;
                    name.replace(self.name(f)?).is_some()
                }
                VALUE if first == b'[' && self.tape.is_flat => {
                    value.replace(self.vector()?).is_some()
                }
                VALUE => value.replace(self.scalar(first)?).is_some(),
                _ => {
                    let extra = (self.name(field)?, self.integer()?);
                    self.tape.extras.push(extra);
                    false
                }
            };
            if is_repeated {
                return None;
            }
        }
        self.at += 1;
        Some(Row {
            line,
            step: step?,
            tie: false,
            has_marks: self.has_marks,
            may_run_on: false,
            thread: thread?,
            name: name?,
            key: ABSENT,
            value: value?,
            extras: self.tape.extras.len() as u32,
        })
    }

    /// The next byte that is no space and no comma.
    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.at)? {
                b' ' | b',' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    /// Moves to `end`, if a token ends there.
    #[inline(always)]
    fn end_token(&mut self, end: usize) -> Option<()> {
        self.at = end;
        ENDS_TOKEN[usize::from(*self.text.as_bytes().get(end)?)].then_some(())
    }

    #[inline(always)]
    fn keyword(&mut self) -> Option<Keyword> {
        let (start, bytes) = (self.at + 1, self.text.as_bytes());
        let [b':', first @ ..] = *bytes.get(self.at..)?.first_chunk::<9>()? else { return None };
        let length = bytes[start..].iter().position(|&byte| ENDS_TOKEN[usize::from(byte)])?;
        self.at = start + length;
        let is_short = (1..=8).contains(&length);
        let short =
            if is_short { u64::from_le_bytes(first) & u64::MAX >> (64 - 8 * length) } else { 0 };
        Some(Keyword { short, start, end: self.at })
    }

    /// The name of an operation or of an extra field. The general path may read any other spelling as
    /// something else.
    #[inline(always)]
    fn name(&mut self, Keyword { short, start, end }: Keyword) -> Option<Name> {
        remembered(&mut self.known.names, short, || {
            let name = &self.text[start..end];
            let is_plain =
                name != "key" && name.bytes().all(|it| it != b':' && !it.is_ascii_uppercase());
            is_plain.then(|| self.symbols.name(name))
        })
    }

    #[inline(always)]
    fn integer(&mut self) -> Option<Token> {
        let (integer, end) = integer_at(self.text.as_bytes(), self.at)?;
        self.end_token(end)?;
        Some(self.tape.integer(integer))
    }

    #[inline(always)]
    fn scalar(&mut self, first: u8) -> Option<Token> {
        match first {
            b':' => {
                let Keyword { short, start, end } = self.keyword()?;
                self.has_marks = true;
                remembered(&mut self.known.tokens, short, || {
                    Some(self.tape.token(self.symbols.keywords.marked(&self.text[start..end])))
                })
            }
            b'n' if self.text.as_bytes()[self.at..].starts_with(b"nil") => {
                self.end_token(self.at + 3).map(|()| NULL)
            }
            _ => self.integer(),
        }
    }

    #[inline(always)]
    fn vector(&mut self) -> Option<Token> {
        // The vectors round the one that is being read, each with its items so far.
        let (mut outer, mut depth) = ([(0, 0); MAX_DEPTH], 0);
        let (mut vector, mut length) = (self.tape.open(), 0);
        self.at += 1;
        loop {
            match self.peek()? {
                b'[' => {
                    *outer.get_mut(depth)? = (vector, length + 1);
                    (vector, length, depth) = (self.tape.open(), 0, depth + 1);
                    self.at += 1;
                }
                b']' => {
                    self.tape.close(vector, length);
                    self.at += 1;
                    if depth == 0 {
                        return Some(vector);
                    }
                    depth -= 1;
                    (vector, length) = outer[depth];
                }
                first => {
                    let item = self.scalar(first)?;
                    self.tape.items.push(item);
                    length += 1;
                }
            }
        }
    }
}
