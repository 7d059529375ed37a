//! The events of a block, packed as they are parsed.
//!
//! An event is a *row* of a few words. A value is one word, its *token*, in which a small integer stands
//! for itself. An array may be laid out flat, as its length and then its items.

use std::ops::Range;

use histcheck_core::internal::isolation::SMALL;

use super::entry::{Entry, EntryKind, Name};
use crate::Value;

/// A value, or the lack of one. Its tag is its quotient by [`SMALL`].
pub(super) type Token = u32;

/// The rest of such a token is an index into the tape's longer integers, or into its other values.
const LONG: Token = SMALL;
const OTHER: Token = 2 * SMALL;
/// The rest is a length, and the items follow.
const ARRAY: Token = 3 * SMALL;
/// Only in a row: the rest is where an array starts.
const AT: Token = 4 * SMALL;
pub(super) const NULL: Token = 5 * SMALL;
pub(super) const ABSENT: Token = NULL + 1;

/// No token of a block that is this short can overflow.
pub(super) const MAX_BLOCK_BYTES: usize = SMALL as usize / 2;

/// The system grows a list of this size without a copy.
const LONG_LIST_BYTES: usize = 32 << 20;

/// An [`Entry`], whose name is [`ABSENT`] if it has none.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub line: u32,
    pub step: EntryKind,
    pub tie: bool,
    pub has_marks: bool,
    pub may_run_on: bool,
    pub thread: Token,
    pub name: Name,
    pub key: Token,
    pub value: Token,
    /// Where its extras end.
    pub extras: u32,
}

#[derive(Default)]
pub(super) struct Tape {
    pub rows: Vec<Row>,
    pub items: Vec<Token>,
    pub extras: Vec<(Name, Token)>,
    longs: Vec<i64>,
    others: Vec<Value>,
    /// Whether arrays are laid out flat. That pays only if they will not be made into values.
    pub is_flat: bool,
}

/// Where one tape is within another.
pub(super) struct Section {
    pub rows: Range<usize>,
    items: Range<usize>,
    extras: Range<usize>,
    longs: Range<usize>,
    others: Range<usize>,
}

/// A tape or a section, to read.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub rows: &'a [Row],
    items: &'a [Token],
    extras: &'a [(Name, Token)],
    longs: &'a [i64],
    pub others: &'a [Value],
}

/// The length of the array that starts with this token, if one does.
#[inline]
pub(super) fn length(token: Token) -> Option<usize> {
    (token / SMALL == ARRAY / SMALL).then_some((token % SMALL) as usize)
}

/// The index among the other values, if the token is one of those.
#[inline]
pub(super) fn other(token: Token) -> Option<usize> {
    (token / SMALL == OTHER / SMALL).then_some((token % SMALL) as usize)
}

impl Tape {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.items.clear();
        self.extras.clear();
        self.longs.clear();
        self.others.clear();
    }

    #[inline]
    pub fn integer(&mut self, integer: i64) -> Token {
        if (0..SMALL.into()).contains(&integer) {
            return integer as Token;
        }
        self.longs.push(integer);
        LONG + self.longs.len() as u32 - 1
    }

    /// The token of a value that is kept whole.
    #[inline]
    pub fn token(&mut self, value: Value) -> Token {
        match value.as_i64() {
            Some(integer) => self.integer(integer),
            None if value.is_null() => NULL,
            None => {
                self.others.push(value);
                OTHER + self.others.len() as u32 - 1
            }
        }
    }

    /// Starts an array, and gives the token by which a row names it.
    #[inline]
    pub fn open(&mut self) -> Token {
        self.items.push(ARRAY);
        AT + self.items.len() as u32 - 1
    }

    #[inline]
    pub fn close(&mut self, array: Token, length: usize) {
        self.items[(array - AT) as usize] += length as u32;
    }

    fn flatten(&mut self, items: &[Value]) -> Token {
        let array = self.open();
        for item in items {
            if let Some(items) = item.as_array() {
                self.flatten(items);
            } else {
                let token = self.token(item.clone());
                self.items.push(token);
            }
        }
        self.close(array, items.len());
        array
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry) {
        let Entry { line, step, tie, has_marks, may_run_on, thread, name, key, value, extras } =
            entry;
        let value = match value.as_ref().filter(|_| self.is_flat).and_then(Value::as_array) {
            Some(items) => self.flatten(items),
            None => value.map_or(ABSENT, |value| self.token(value)),
        };
        for (name, value) in extras {
            let token = self.token(value);
            self.extras.push((name, token));
        }
        let (thread, key) = (self.token(thread), key.map_or(ABSENT, |key| self.token(key)));
        let (name, extras) = (name.unwrap_or(ABSENT), self.extras.len() as u32);
        self.rows.push(Row {
            line,
            step,
            tie,
            has_marks,
            may_run_on,
            thread,
            name,
            key,
            value,
            extras,
        });
    }

    pub fn view(&self) -> View<'_> {
        let Self { rows, items, extras, longs, others, .. } = self;
        View { rows, items, extras, longs, others }
    }

    /// Adds a copy of another tape, whose tokens keep their meaning only within the section.
    pub fn append(&mut self, tape: View<'_>) -> Section {
        fn add<T: Clone>(all: &mut Vec<T>, more: &[T]) -> Range<usize> {
            // A list that grew by small steps would leave all its old places in the heap.
            if all.len() * size_of::<T>() > LONG_LIST_BYTES / 32 {
                all.reserve((LONG_LIST_BYTES / size_of::<T>()).saturating_sub(all.len()));
            }
            all.extend_from_slice(more);
            all.len() - more.len()..all.len()
        }
        Section {
            rows: add(&mut self.rows, tape.rows),
            items: add(&mut self.items, tape.items),
            extras: add(&mut self.extras, tape.extras),
            longs: add(&mut self.longs, tape.longs),
            others: add(&mut self.others, tape.others),
        }
    }

    pub fn section(&self, section: &Section) -> View<'_> {
        View {
            rows: &self.rows[section.rows.clone()],
            items: &self.items[section.items.clone()],
            extras: &self.extras[section.extras.clone()],
            longs: &self.longs[section.longs.clone()],
            others: &self.others[section.others.clone()],
        }
    }
}

impl<'a> View<'a> {
    /// The tokens from the start of a row's array on, if it has a flat one.
    #[inline]
    pub fn array(&self, token: Token) -> Option<&'a [Token]> {
        (token / SMALL == AT / SMALL).then(|| &self.items[(token - AT) as usize..])
    }

    /// `None` if it is absent.
    #[inline]
    pub fn value(&self, token: Token) -> Option<Value> {
        let rest = (token % SMALL) as usize;
        Some(match token - token % SMALL {
            0 => token.into(),
            LONG => self.longs[rest].into(),
            OTHER => self.others[rest].clone(),
            AT => self.next_value(&mut self.items[rest..].iter()),
            _ => (token == NULL).then_some(Value::NULL)?,
        })
    }

    fn next_value(&self, tokens: &mut std::slice::Iter<'_, Token>) -> Value {
        let &token = tokens.next().expect("an array is followed by its items");
        match length(token) {
            Some(length) => (0..length).map(|_| self.next_value(tokens)).collect(),
            None => self.value(token).unwrap_or_default(),
        }
    }

    /// The extra fields of a row. `names` has a new number for each of the tape's names.
    #[inline]
    pub fn extras(&self, row: usize, names: &[Name]) -> impl Iterator<Item = (Name, Value)> {
        let first = row.checked_sub(1).map_or(0, |before| self.rows[before].extras);
        let extras = self.extras[first as usize..self.rows[row].extras as usize].iter();
        extras.map(|&(name, token)| (names[name as usize], self.value(token).unwrap_or_default()))
    }

    /// The event of a row, with the same `names`.
    #[inline]
    pub fn entry(&self, row: usize, names: &[Name]) -> Entry {
        let Row { line, step, tie, has_marks, may_run_on, thread, name, key, value, .. } =
            self.rows[row];
        Entry {
            line,
            step,
            tie,
            has_marks,
            may_run_on,
            thread: self.value(thread).unwrap_or_default(),
            name: names.get(name as usize).copied(),
            key: self.value(key),
            value: self.value(value),
            extras: self.extras(row, names).collect(),
        }
    }
}
