//! What every format's parser produces, and where it sends it.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use indexmap::IndexSet;

use super::Error;
use super::syntax::edn::marks::Keywords;
use super::tape::Tape;
use crate::Value;
use crate::spec::Header;

/// An operation's or a field's name, as an index into [`Symbols`].
pub(super) type Name = u32;

/// The fields of a record that no format defines.
pub(super) type Extras = Vec<(Name, Value)>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum EntryKind {
    #[default]
    Invoke,
    Return,
    Fail,
    Info,
    /// The same, for a call that took effect before this event or never.
    BoundedInfo,
    Note,
}

/// One event. The value of a note is its text.
#[derive(Default)]
pub(super) struct Entry {
    pub line: u32,
    pub step: EntryKind,
    pub tie: bool,
    /// Whether the key or the value has [marks](super::syntax::edn::marks).
    pub has_marks: bool,
    /// Whether it ends in free text, which the next lines may continue.
    pub may_run_on: bool,
    pub thread: Value,
    pub name: Option<Name>,
    pub key: Option<Value>,
    pub value: Option<Value>,
    pub extras: Extras,
}

impl Entry {
    #[inline]
    pub fn new(line: u32, step: EntryKind, thread: Value) -> Self {
        Self { line, step, thread, ..Self::default() }
    }
}

/// One call, with the numbers that are its times.
pub(super) struct Interval {
    pub line: u32,
    pub name: Name,
    pub thread: Value,
    pub key: Option<Value>,
    pub input: Option<Value>,
    pub output: Option<Value>,
    pub start: Value,
    pub end: Option<Value>,
    /// What happened at its end.
    pub ending: EntryKind,
    pub extras: Extras,
}

/// A finished call that is all integers and has no thread. Millions of these are cheap to move.
#[derive(Clone, Copy)]
pub(super) struct IntegerRow {
    pub line: u32,
    pub name: u16,
    pub role: ValueRole,
    /// How many of the times, counted from the last, are unsigned and above `i64::MAX`.
    pub large_times: u8,
    pub value: i64,
    pub times: [i64; 2],
}

/// What a row's value is to its call.
#[derive(Clone, Copy)]
pub(super) enum ValueRole {
    /// The argument, where -1 is empty.
    Argument,
    /// The result, where -1 is empty.
    Result,
    /// The argument, which the return repeats.
    Echo,
    /// The argument of a set's call, which gave this answer.
    Member(bool),
}

/// What a file says about itself.
#[derive(Clone, Debug, Default)]
pub(super) struct Preamble {
    pub header: Header,
    /// Whether the source had no threads, so that those in the history are made up.
    pub threadless: bool,
    /// Whether it had no invocations, so that those are made up too.
    pub timeless: bool,
    /// Without threads, whether a call overlaps one that starts just as it ends.
    pub ties_overlap: bool,
    pub extras: Vec<(String, Value)>,
}

/// A line that is no record, and still matters.
pub(super) enum Remark {
    /// It names the specification.
    Spec(String),
    /// It looks like an operation, but stands where none is read.
    SkippedRow(String),
    Stray(Box<Stray>),
}

/// A line of a table whose meaning depends on the line before: it may be more of an error's text.
pub(super) struct Stray {
    pub text: String,
    pub resembles_call: bool,
    /// What it is if it is not.
    pub as_row: Result<Entry, Error>,
}

/// Takes records in file order. Lines count from the start of the text given to the parser.
pub(super) trait Sink {
    fn symbols(&mut self) -> &mut Symbols;
    /// Where a parser may pack events itself, in place of giving them as entries.
    fn tape(&mut self) -> Option<(&mut Tape, &mut Symbols)> {
        None
    }
    fn preamble(&mut self, line: u32, preamble: Preamble) -> Result<(), Error>;
    fn entry(&mut self, entry: Entry) -> Result<(), Error>;
    fn interval(&mut self, interval: Interval) -> Result<(), Error>;
    fn remark(&mut self, line: u32, remark: Remark) -> Result<(), Error>;
    /// A row's name is an index into `names`.
    fn rows(&mut self, rows: Vec<IntegerRow>, names: Vec<Name>) -> Result<(), Error>;
}

/// Interns names, and shares one allocation among equal strings.
#[derive(Default)]
pub(super) struct Symbols {
    names: IndexSet<Box<str>, RandomState>,
    texts: HashTable<Value>,
    hasher: RandomState,
    pub keywords: Keywords,
}

impl Symbols {
    /// Strings that are all distinct gain nothing from the table, so it is kept small.
    const MAX_TEXTS: usize = 1 << 14;

    #[inline]
    pub fn name(&mut self, name: &str) -> Name {
        let index = self.names.get_index_of(name);
        index.unwrap_or_else(|| self.names.insert_full(name.into()).0) as Name
    }

    pub fn spelling(&self, name: Name) -> &str {
        &self.names[name as usize]
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    pub fn forget_names(&mut self) {
        self.names.clear();
    }

    pub fn text(&mut self, text: &str) -> Value {
        if self.texts.len() == Self::MAX_TEXTS {
            self.texts.clear();
        }
        let is_equal = |value: &Value| value.as_str() == Some(text);
        let rehash = |value: &Value| self.hasher.hash_one(value.as_str());
        let entry = self.texts.entry(self.hasher.hash_one(Some(text)), is_equal, rehash);
        entry.or_insert_with(|| text.into()).get().clone()
    }
}
