//! A history of transactions, in a few flat lists of small integers.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use crate::history::NEVER;
use crate::interner::Interner;
use crate::spec::describe::Entries;
use crate::spec::family::ObjectKind;
use crate::spec::internals::Internals;
use crate::spec::meaning::{Leaves, Meaning, Sees};
use crate::spec::shape::ListAct;
use crate::spec::{Header, HistoryOf};
use crate::{Call, Outcome, Spec, Value};

/// The `length` of a write.
const WRITE: u32 = u32::MAX;

/// How a transaction ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Returned,
    Failed,
    Pending,
    /// Pending, but it committed before its end if at all.
    Bounded,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Txn {
    pub thread: u32,
    pub fate: Fate,
    /// Its invocation, and its ending event or [`NEVER`].
    pub events: [u32; 2],
    /// For each of those, the first event of the same instant.
    pub instants: [u32; 2],
    pub first_access: u32,
}

impl Txn {
    fn of<Op, Ret>(call: &Call<Op, Ret>, instant: impl Fn(u32) -> u32) -> Self {
        let fate = match call.outcome {
            Outcome::Returned(_) => Fate::Returned,
            Outcome::Failed => Fate::Failed,
            Outcome::Pending if call.is_bounded => Fate::Bounded,
            Outcome::Pending => Fate::Pending,
        };
        let events = [call.invoked, call.ended];
        Self { thread: call.thread, fate, events, instants: events.map(instant), first_access: 0 }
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
pub(super) struct Access {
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
pub(super) struct Names {
    pub header: Header,
    pub threads: Vec<Value>,
    pub values: Vec<Value>,
}

/// Transactions on lists or on registers, in the order they were invoked.
#[derive(Debug, Default)]
pub struct Transactions {
    pub(super) has_lists: bool,
    pub(super) txns: Vec<Txn>,
    pub(super) accesses: Vec<Access>,
    pub(super) keys: Vec<Value>,
    pub(super) names: Arc<Names>,
    lists: Vec<Vec<u32>>,
    /// For each key, the list that was read last. Most reads are a prefix of it, or extend it.
    last_lists: Vec<u32>,
}

/// Why a history has no isolation level.
#[derive(Debug)]
pub struct Unfit {
    /// The events at fault.
    pub events: Vec<usize>,
    /// What is wrong.
    pub cause: String,
}

impl Transactions {
    /// # Errors
    ///
    /// If a call does more than to read, write or append.
    pub fn of<S: Spec>(spec: &S, history: &HistoryOf<S>) -> Result<Self, Unfit> {
        let family = spec.internals().family();
        if family.is_per_key
            || ![ObjectKind::Lists, ObjectKind::Map, ObjectKind::Register].contains(&family.kind)
        {
            let cause = "isolation levels are for transactions on lists or on registers, and this \
                         history has neither; use --condition";
            return Err(Unfit { events: Vec::new(), cause: cause.into() });
        }
        let mut lowering = Lowering::new(family.kind == ObjectKind::Lists, spec.header());
        for call in history.calls() {
            lowering.all.begin(Txn::of(call, |event| history.instant(event).start));
            let added = lowering.add(spec.internals().meaning(call.op(), call.result()));
            added.map_err(|cause| Unfit { events: vec![call.invoked()], cause })?;
        }
        Ok(lowering.finish(history.threads().cloned().collect()))
    }

    /// One with no transaction yet, in which values and threads have the same numbers.
    pub(super) fn like(&self) -> Self {
        Self { has_lists: self.has_lists, names: self.names.clone(), ..Self::default() }
    }

    /// Starts a transaction, to which the next accesses belong.
    pub(super) fn begin(&mut self, txn: Txn) {
        self.txns.push(Txn { first_access: self.accesses.len() as u32, ..txn });
    }

    pub(super) fn write(&mut self, key: u32, value: u32) {
        self.accesses.push(Access { key, value, length: WRITE });
    }

    /// A register's initial value is no value.
    pub(super) fn read(&mut self, key: u32, values: &[u32]) {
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

    pub(super) fn numbers(&self) -> Range<u32> {
        0..self.txns.len() as u32
    }

    pub(super) fn txn(&self, txn: u32) -> &Txn {
        &self.txns[txn as usize]
    }

    /// The numbers of a transaction's accesses.
    pub(super) fn accesses_of(&self, txn: u32) -> Range<u32> {
        let next = self.txns.get(txn as usize + 1);
        self.txn(txn).first_access..next.map_or(self.accesses.len() as u32, |it| it.first_access)
    }

    pub(super) fn access(&self, access: u32) -> &Access {
        &self.accesses[access as usize]
    }

    /// What an access wrote or read.
    pub(super) fn values(&self, access: u32) -> &[u32] {
        let access = self.access(access);
        match access.length {
            0 => &[],
            length if self.has_lists && length != WRITE => {
                &self.lists[access.value as usize][..length as usize]
            }
            _ => std::slice::from_ref(&access.value),
        }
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

/// Numbers the keys and the values of calls.
struct Lowering {
    all: Transactions,
    header: Header,
    inits: HashMap<Value, Value>,
    keys: Interner<Value>,
    values: Interner<Value>,
    list: Vec<u32>,
}

impl Lowering {
    fn new(has_lists: bool, header: Header) -> Self {
        let inits = header.entries().map(|(key, init)| (key.clone(), init.clone())).collect();
        let all = Transactions { has_lists, ..Transactions::default() };
        let (keys, values, list) = Default::default();
        Self { all, header, inits, keys, values, list }
    }

    fn add(&mut self, meaning: Meaning) -> Result<(), String> {
        let unfit = || "for an isolation level, each call must only read, write or append".into();
        if let Meaning::Lists(acts) = meaning {
            acts.into_iter().for_each(|act| self.add_list_act(act));
            return Ok(());
        }
        let (Meaning::Cell(_) | Meaning::Transaction(_)) = meaning else { return Err(unfit()) };
        for touch in meaning.touches().into_iter().flatten() {
            let init = self.inits.get(&touch.key).or(self.header.init.as_ref());
            let is_initial = |value: &Value| init.map_or(value.is_null(), |init| init == value);
            let key = self.keys.number(touch.key);
            match (touch.sees, touch.leaves) {
                (Sees::Nothing, Leaves::Same) => {}
                (Sees::Value(value), Leaves::Same) if is_initial(&value) => self.all.read(key, &[]),
                (Sees::Value(value), Leaves::Same) => {
                    self.all.read(key, &[self.values.number(value)]);
                }
                (Sees::Nothing, Leaves::Value(value)) if is_initial(&value) => {
                    return Err(format!("this writes the initial value, {value}; {DISTINCT}"));
                }
                (Sees::Nothing, Leaves::Value(value)) => {
                    self.all.write(key, self.values.number(value));
                }
                _ => return Err(unfit()),
            }
        }
        Ok(())
    }

    fn add_list_act(&mut self, act: ListAct<Value, Value, Vec<Value>>) {
        match act {
            ListAct::Append(key, value) => {
                self.all.write(self.keys.number(key), self.values.number(value));
            }
            ListAct::Read(key, list) => {
                self.list.clear();
                self.list.extend(list.into_iter().map(|value| self.values.number(value)));
                self.all.read(self.keys.number(key), &self.list);
            }
        }
    }

    fn finish(self, threads: Vec<Value>) -> Transactions {
        let names = Names { header: self.header, threads, values: self.values.into_items() };
        Transactions { keys: self.keys.into_items(), names: Arc::new(names), ..self.all }
    }
}

/// The end of an error about a value that a read would not tell from another.
pub(super) const DISTINCT: &str =
    "an isolation level needs distinct writes to each key, though --condition lin and sc do not";
