//! Making [`Transactions`] of a history's calls, or of what a reader has packed.

use std::sync::Arc;

use foldhash::HashMap;

use crate::interner::Interner;
use crate::phrase::brief;
use crate::spec::describe::Entries;
use crate::spec::family::ObjectKind;
use crate::spec::internals::Internals;
use crate::spec::meaning::{Leaves, Meaning, Sees, Touch};
use crate::spec::shape::{Fate, ListAct, Names, Repeat, SMALL, Transactions, Txn};
use crate::spec::{Header, HistoryOf};
use crate::{Spec, Value};

/// The end of an error about a value that a read would not tell from another.
const DISTINCT: &str =
    "an isolation level needs distinct writes to each key, though --condition lin and sc do not";

/// Why a history has no isolation level.
#[derive(Debug)]
pub struct Unfit {
    /// The events at fault.
    pub events: Vec<usize>,
    /// What is wrong.
    pub cause: String,
}

impl Unfit {
    pub(crate) fn of_repeat(all: &Transactions, Repeat { txns, key, value }: Repeat) -> Self {
        let (value, key) = (brief(&all.names.value(value)), brief(&all.key(key)));
        let cause = format!("{value} is written to key {key} twice; {DISTINCT}");
        Self { events: all.invocations(&txns), cause }
    }
}

/// Takes transactions in the order they were invoked. Keys and values are given by their
/// [numbers](Self::number).
#[derive(Debug)]
pub struct Lowering {
    all: Transactions,
    header: Header,
    /// What registers start with: single keys, and all others.
    inits: HashMap<u32, u32>,
    init: u32,
    keys: Interner<u32>,
    values: Interner<Value>,
}

impl Transactions {
    /// Those of a history.
    ///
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
        let mut lowering =
            Lowering::new(history.calls().len(), family.kind == ObjectKind::Lists, spec.header());
        for call in history.calls() {
            let events = [call.invoked, call.ended];
            lowering.begin(
                call.thread,
                Fate::of(call),
                events,
                events.map(|it| history.instant(it).start),
            );
            let acts = acts(spec.internals().meaning(call.op(), call.result()));
            let unfit =
                || "for an isolation level, each call must only read, write or append".into();
            let added = acts.ok_or_else(unfit).and_then(|acts| lowering.add(acts));
            added.map_err(|cause| Unfit { events: vec![call.invoked()], cause })?;
        }
        Ok(lowering.finish(history.threads().cloned().collect()))
    }
}

impl Lowering {
    /// For so many transactions on lists, or else on registers that start as `header` says.
    pub fn new(count: usize, has_lists: bool, header: Header) -> Self {
        let (txns, accesses) = (Vec::with_capacity(count), Vec::with_capacity(2 * count));
        let all = Transactions { has_lists, txns, accesses, ..Transactions::default() };
        let (inits, keys, values) = Default::default();
        let mut lowering = Self { all, header: header.clone(), inits, init: 0, keys, values };
        lowering.init = lowering.number(header.init.clone().unwrap_or_default());
        for (key, init) in header.entries() {
            let [key, init] = [key, init].map(|value| lowering.number(value.clone()));
            lowering.inits.insert(key, init);
        }
        lowering
    }

    /// The number that stands for a key or a value.
    pub fn number(&mut self, value: Value) -> u32 {
        let small = value.as_i64().and_then(|it| u32::try_from(it).ok()).filter(|&it| it < SMALL);
        small.unwrap_or_else(|| SMALL + self.values.number(value))
    }

    /// Starts a transaction, to which the next accesses belong. `instants` has the first event of the
    /// same instant for each of `events`.
    pub fn begin(&mut self, thread: u32, fate: Fate, events: [u32; 2], instants: [u32; 2]) {
        self.all.begin(Txn { thread, fate, events, instants, first_access: 0 });
    }

    fn is_initial(&self, key: u32, value: u32) -> bool {
        !self.all.has_lists && *self.inits.get(&key).unwrap_or(&self.init) == value
    }

    /// Adds a write or an append, unless a read would not tell it from the initial value.
    #[must_use]
    pub fn write(&mut self, key: u32, value: u32) -> bool {
        self.all.write(self.keys.number(key), value);
        !self.is_initial(key, value)
    }

    /// Adds a read, which of a register has one value.
    pub fn read(&mut self, key: u32, values: &[u32]) {
        let is_initial = values.first().is_some_and(|&value| self.is_initial(key, value));
        self.all.read(self.keys.number(key), if is_initial { &[] } else { values });
    }

    pub(crate) fn add(&mut self, acts: Vec<Act>) -> Result<(), String> {
        for act in acts {
            match act {
                ListAct::Append(key, value) => {
                    let [key, number] = [key, value.clone()].map(|it| self.number(it));
                    if !self.write(key, number) {
                        return Err(format!("this writes the initial value, {value}; {DISTINCT}"));
                    }
                }
                ListAct::Read(key, list) => {
                    let list = Vec::from_iter(list.into_iter().map(|value| self.number(value)));
                    let key = self.number(key);
                    self.read(key, &list);
                }
            }
        }
        Ok(())
    }

    /// `threads` has the name of each thread's number.
    pub fn finish(self, threads: Vec<Value>) -> Transactions {
        let names = Names { header: self.header, threads, values: self.values.into_items() };
        Transactions { keys: self.keys.into_items(), names: Arc::new(names), ..self.all }
    }
}

/// An access. A register's is given as that of a list with one value.
pub(crate) type Act = ListAct<Value, Value, Vec<Value>>;

/// `None` if the call does more than to read, write or append.
pub(crate) fn acts(meaning: Meaning) -> Option<Vec<Act>> {
    let act = |Touch { key, sees, leaves, .. }| match (sees, leaves) {
        (Sees::Nothing, Leaves::Same) => None,
        (Sees::Value(value), Leaves::Same) => Some(Some(ListAct::Read(key, vec![value]))),
        (Sees::Nothing, Leaves::Value(value)) => Some(Some(ListAct::Append(key, value))),
        _ => Some(None),
    };
    match meaning {
        Meaning::Lists(acts) => Some(acts),
        Meaning::Impossible => None,
        _ => meaning.touches()?.into_iter().filter_map(act).collect(),
    }
}
