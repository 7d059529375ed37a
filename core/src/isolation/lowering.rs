//! Making [`Transactions`] of a history's calls, or of what a reader has packed.

use std::sync::Arc;

use foldhash::HashMap;

use super::transactions::{DISTINCT, Fate, Names, SMALL, Transactions, Txn, Unfit};
use crate::interner::Interner;
use crate::spec::describe::Entries;
use crate::spec::family::ObjectKind;
use crate::spec::internals::Internals;
use crate::spec::meaning::{Leaves, Meaning, Sees};
use crate::spec::shape::ListAct;
use crate::spec::{Header, HistoryOf};
use crate::{Outcome, Spec, Value};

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
            let fate = match call.outcome {
                Outcome::Returned(_) => Fate::Returned,
                Outcome::Failed => Fate::Failed,
                Outcome::Pending if call.is_bounded => Fate::Bounded,
                Outcome::Pending => Fate::Pending,
            };
            let events = [call.invoked, call.ended];
            lowering.begin(call.thread, fate, events, events.map(|it| history.instant(it).start));
            let added = lowering.add(spec.internals().meaning(call.op(), call.result()));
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

    fn add(&mut self, meaning: Meaning) -> Result<(), String> {
        let unfit = || "for an isolation level, each call must only read, write or append".into();
        let act = |key, sees, leaves| match (sees, leaves) {
            (Sees::Nothing, Leaves::Same) => None,
            (Sees::Value(value), Leaves::Same) => Some(Ok(ListAct::Read(key, vec![value]))),
            (Sees::Nothing, Leaves::Value(value)) => Some(Ok(ListAct::Append(key, value))),
            _ => Some(Err(unfit())),
        };
        let acts = match meaning {
            Meaning::Lists(acts) => acts,
            Meaning::Cell(_) | Meaning::Transaction(_) => {
                let touches = meaning.touches().into_iter().flatten();
                touches
                    .filter_map(|it| act(it.key, it.sees, it.leaves))
                    .collect::<Result<_, String>>()?
            }
            _ => return Err(unfit()),
        };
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
        let keys = self.keys.into_items().into_iter().map(|key| names.value(key)).collect();
        Transactions { keys, names: Arc::new(names), ..self.all }
    }
}
