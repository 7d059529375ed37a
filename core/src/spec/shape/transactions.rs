//! A history of transactions, in a few flat lists of small integers.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use crate::history::NEVER;
use crate::spec::{Header, Operation};
use crate::{Call, Outcome, Value};

/// An integer from 0 and below this is its own number.
pub const SMALL: u32 = 1 << 29;

/// The `length` of a write.
const WRITE: u32 = u32::MAX;

/// How a transaction ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It committed.
    Returned,
    /// It did not.
    Failed,
    /// It may commit at any time, or never.
    Pending,
    /// Pending, but it committed before its end if at all.
    Bounded,
}

impl Fate {
    /// That of a call.
    pub fn of<Op, Ret>(call: &Call<Op, Ret>) -> Self {
        match call.outcome {
            Outcome::Returned(_) => Self::Returned,
            Outcome::Failed => Self::Failed,
            Outcome::Pending if call.is_bounded => Self::Bounded,
            Outcome::Pending => Self::Pending,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Txn {
    pub thread: u32,
    pub fate: Fate,
    /// Its invocation, and its ending event or [`NEVER`].
    pub events: [u32; 2],
    /// For each of those, the first event of the same instant.
    pub instants: [u32; 2],
    pub first_access: u32,
}

impl Txn {
    /// That of a call whose events tie with none.
    pub fn of<Op, Ret>(call: &Call<Op, Ret>) -> Self {
        let (thread, events) = (call.thread, [call.invoked, call.ended]);
        Self { thread, fate: Fate::of(call), events, instants: events, first_access: 0 }
    }

    pub fn begins(&self) -> u32 {
        self.instants[0]
    }

    /// The instant by which it had committed, if it did.
    pub fn ends(&self) -> u32 {
        if self.fate == Fate::Pending { NEVER } else { self.instants[1] }
    }
}

/// A write, or a read of a transaction that returned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    pub key: u32,
    /// A read of a list has the number of a list that it is a prefix of.
    value: u32,
    length: u32,
}

impl Access {
    pub fn is_write(&self) -> bool {
        self.length == WRITE
    }
}

/// What the numbers stand for, which a core shares with its history.
#[derive(Debug, Default)]
pub(crate) struct Names {
    pub header: Header,
    pub threads: Vec<Value>,
    /// Those that are numbered from [`SMALL`].
    pub values: Vec<Value>,
}

impl Names {
    pub fn value(&self, number: u32) -> Value {
        number.checked_sub(SMALL).map_or(number.into(), |index| self.values[index as usize].clone())
    }
}

/// Transactions on lists or on registers, in the order they were invoked.
#[derive(Debug, Default)]
pub struct Transactions {
    pub(crate) has_lists: bool,
    pub(crate) txns: Vec<Txn>,
    pub(crate) accesses: Vec<Access>,
    /// For each key, the number of its name.
    pub(crate) keys: Vec<u32>,
    pub(crate) names: Arc<Names>,
    pub(crate) lists: Vec<Vec<u32>>,
    /// For each key, the list that was read last. Most reads are a prefix of it, or extend it.
    pub(crate) last_lists: Vec<u32>,
}

impl Transactions {
    /// One with no transaction yet, in which values and threads have the same numbers.
    pub(crate) fn like(&self) -> Self {
        Self { has_lists: self.has_lists, names: self.names.clone(), ..Self::default() }
    }

    /// Starts a transaction, to which the next accesses belong.
    pub(crate) fn begin(&mut self, txn: Txn) {
        self.txns.push(Txn { first_access: self.accesses.len() as u32, ..txn });
    }

    pub(crate) fn write(&mut self, key: u32, value: u32) {
        self.accesses.push(Access { key, value, length: WRITE });
    }

    /// A register's initial value is no value.
    pub(crate) fn read(&mut self, key: u32, values: &[u32]) {
        let value = match values {
            [] => 0,
            [value, ..] if !self.has_lists => *value,
            _ => self.list_starting_with(key, values),
        };
        self.accesses.push(Access { key, value, length: values.len() as u32 });
    }

    fn list_starting_with(&mut self, key: u32, values: &[u32]) -> u32 {
        if self.last_lists.len() <= key as usize {
            self.last_lists.resize(key as usize + 1, u32::MAX);
        }
        let last = &mut self.last_lists[key as usize];
        match self.lists.get_mut(*last as usize) {
            Some(list) if list.starts_with(values) => {}
            Some(list) if values.starts_with(list) => list.extend(&values[list.len()..]),
            _ => {
                *last = self.lists.len() as u32;
                self.lists.push(values.to_vec());
            }
        }
        *last
    }

    pub(crate) fn numbers(&self) -> Range<u32> {
        0..self.txns.len() as u32
    }

    #[inline]
    pub(crate) fn txn(&self, txn: u32) -> &Txn {
        &self.txns[txn as usize]
    }

    /// The numbers of a transaction's accesses.
    #[inline]
    pub(crate) fn accesses_of(&self, txn: u32) -> Range<u32> {
        let next = self.txns.get(txn as usize + 1);
        self.txn(txn).first_access..next.map_or(self.accesses.len() as u32, |it| it.first_access)
    }

    /// Each access of these transactions, with its transaction.
    pub(crate) fn accesses_in(
        &self,
        txns: impl Iterator<Item = u32> + Clone,
    ) -> impl Iterator<Item = (u32, u32)> + Clone {
        txns.flat_map(|txn| self.accesses_of(txn).map(move |access| (txn, access)))
    }

    /// For each committed transaction, the last such that had ended on its thread when it began.
    pub(crate) fn previous_in_session(&self, is_committed: &[bool]) -> Vec<Option<u32>> {
        let mut last_on: HashMap<u32, u32> = HashMap::default();
        let previous = self.numbers().map(|number| {
            let txn = is_committed[number as usize].then(|| self.txn(number))?;
            match txn.ends() {
                NEVER => last_on.get(&txn.thread).copied(),
                _ => last_on.insert(txn.thread, number),
            }
        });
        previous.collect()
    }

    #[inline]
    pub(crate) fn access(&self, access: u32) -> &Access {
        &self.accesses[access as usize]
    }

    /// What an access wrote or read.
    #[inline]
    pub(crate) fn values(&self, access: u32) -> &[u32] {
        let access = self.access(access);
        match access.length {
            0 => &[],
            length if self.has_lists && length != WRITE => {
                &self.lists[access.value as usize][..length as usize]
            }
            _ => std::slice::from_ref(&access.value),
        }
    }

    /// Each one's thread, and how it ended.
    pub fn fates(&self) -> impl Iterator<Item = (usize, Fate)> {
        self.txns.iter().map(|txn| (txn.thread as usize, txn.fate))
    }

    pub(crate) fn key(&self, key: u32) -> Value {
        self.names.value(self.keys[key as usize])
    }

    /// A transaction as files spell it, with what `read` gives for each read's access.
    pub(crate) fn spelt(&self, txn: u32, read: &dyn Fn(u32) -> Value) -> Value {
        let triple = |access: u32| {
            let written = || self.names.value(self.values(access)[0]);
            let (verb, value) = match self.access(access).is_write() {
                true => (if self.has_lists { "append" } else { "write" }, written()),
                false => ("read", read(access)),
            };
            Value::from_iter([verb.into(), self.key(self.access(access).key), value])
        };
        self.accesses_of(txn).map(triple).collect()
    }

    /// A transaction's thread, and its operation. Only one that returned has its reads.
    pub fn described(&self, txn: u32) -> (&Value, Operation) {
        let thread = &self.names.threads[self.txn(txn).thread as usize];
        (thread, Operation::new("txn").value(self.spelt(txn, &|_| Value::NULL)))
    }

    /// Whether it is not known how a transaction ended.
    pub(crate) fn is_pending(&self, txn: u32) -> bool {
        matches!(self.txn(txn).fate, Fate::Pending | Fate::Bounded)
    }

    /// The invocation of each of these transactions, as a witness names them.
    pub fn invocations(&self, order: &[u32]) -> Vec<usize> {
        order.iter().map(|&txn| self.txn(txn).events[0] as usize).collect()
    }

    /// The transaction that this event invokes.
    pub fn invoked_by(&self, event: usize) -> Option<u32> {
        let found = self.txns.binary_search_by_key(&event, |txn| txn.events[0] as usize);
        found.ok().map(|txn| txn as u32)
    }
}
