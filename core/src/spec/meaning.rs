//! What one call to a built-in type does, for cores, reasons and hints.
//!
//! A specification says this once, as a [`Verb`] or a [`CellAct`] over its own types. The engines get
//! that with the values numbered, as a [`Shape`](super::shape::Shape). Explanations get it with the
//! values as files write them, as a [`Meaning`]. Two values that are written alike are then taken
//! for one, which only makes a core keep more calls.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::items::Items;
use super::shape::{Act, CellAct, End, ListAct, Verb};
use super::{Data, Reply};
use crate::Value;

/// What a call does. A pending call's meaning is what it does if it takes effect.
#[derive(Debug)]
#[expect(missing_docs, reason = "other crates only pass it on")]
pub enum Meaning {
    Collection {
        act: Act<Value>,
        end: End,
        /// Whether the call adds its value only if there is room.
        is_offer: bool,
    },
    Cell(Touch),
    /// Touches that happen as one step, one for each key that the call names.
    Transaction(Vec<Touch>),
    /// Takes all that a collection holds, which is these values, and at least one.
    Drain(Items<Value>),
    /// Finds just these values in a set.
    Members(Items<Value>),
    /// Looks at every cell of a set or a map, as `len` does.
    ReadsAllCells,
    /// Leaves this value in every cell of a set or a map.
    Clear(Value),
    Counter(CounterAct),
    /// Appends to lists and reads them, as one step. A pending call has only its appends.
    Lists(Vec<ListAct<Value, Value, Vec<Value>>>),
    /// Moves an amount from one account to another.
    Transfer {
        from: Value,
        to: Value,
        amount: i64,
    },
    /// Finds these balances, and 0 in any other account.
    Balances(BTreeMap<Value, i64>),
    /// A result that the operation never gives.
    Impossible,
    /// Anything else. A history with such a call gets the steps and the reason that suit any
    /// specification.
    Opaque,
}

/// What a call does to a counter. Additions commute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterAct {
    Add,
    FetchAdd,
    Read,
}

impl Meaning {
    pub(crate) fn on_collection<T: Data>(
        verb: Verb<'_, T>,
        end: End,
        result: Option<&Reply<T>>,
    ) -> Self {
        let is_offer = matches!(verb, Verb::Offer(_));
        match (verb.act(result), result) {
            (Act::Impossible, _) => Self::Impossible,
            (Act::Drain, Some(Reply::Items(items))) => Self::Drain(items.to_values()),
            (act, _) => Self::Collection { act: act.map(Value::of), end, is_offer },
        }
    }

    /// The key of an object's only cell is null.
    pub(crate) fn on_cell(key: Value, act: CellAct<Value>) -> Self {
        Touch::new(key, act).map_or(Self::Impossible, Self::Cell)
    }

    /// A `clear` that gave `result`, of cells that are then left with `value`.
    pub(crate) fn clear<T>(value: Value, result: Option<&Reply<T>>) -> Self {
        if matches!(result, None | Some(Reply::Unit)) {
            Self::Clear(value)
        } else {
            Self::Impossible
        }
    }

    /// What the call does to a collection, if that is known.
    pub(crate) fn act(self) -> Option<Act<Value>> {
        match self {
            Self::Collection { act, .. } => Some(act),
            Self::Impossible => Some(Act::Impossible),
            _ => None,
        }
    }

    /// What the call does to each cell that it names, if that is known.
    pub(crate) fn touches(self) -> Option<Vec<Touch>> {
        match self {
            Self::Cell(touch) => Some(vec![touch]),
            Self::Transaction(touches) => Some(touches),
            Self::Impossible => Some(Vec::new()),
            _ => None,
        }
    }

    /// The values that the call adds, writes or appends. One that goes to a cell has the cell's key.
    pub(crate) fn supplies(self) -> Vec<(Option<Value>, Leaves)> {
        if let Self::Collection { act: Act::Add(value), .. } = self {
            return vec![(None, Leaves::Value(value))];
        }
        let touches = self.touches().into_iter().flatten();
        let writes = touches.filter(|touch| touch.leaves != Leaves::Same && !touch.is_removal);
        writes.map(|touch| (Some(touch.key), touch.leaves)).collect()
    }

    /// Whether the call is known to change nothing.
    pub(crate) fn only_looks(&self) -> bool {
        match self {
            Self::Collection { act, .. } => act.only_looks(),
            Self::Cell(touch) => touch.leaves == Leaves::Same,
            Self::Transaction(touches) => touches.iter().all(|touch| touch.leaves == Leaves::Same),
            Self::Counter(act) => *act == CounterAct::Read,
            Self::Lists(acts) => acts.iter().all(|act| matches!(act, ListAct::Read(..))),
            Self::ReadsAllCells | Self::Members(_) | Self::Balances(_) => true,
            Self::Drain(_)
            | Self::Transfer { .. }
            | Self::Clear(_)
            | Self::Impossible
            | Self::Opaque => false,
        }
    }

    /// Whether the call is known to be legal in every state.
    pub(crate) fn is_always_legal(&self) -> bool {
        matches!(
            self,
            Self::Collection { act: Act::Add(_) | Act::Clear, is_offer: false, .. }
                | Self::Clear(_)
                | Self::Transfer { .. }
                | Self::Cell(Touch { sees: Sees::Nothing, leaves: Leaves::Value(_), .. })
                | Self::Counter(CounterAct::Add)
        )
    }
}

/// The values that a core keeps, each with its key in a map or of a list, and otherwise with null.
#[derive(Debug, Default)]
pub struct Kept {
    values: HashSet<(Value, Value)>,
    keys: HashSet<Value>,
}

impl Kept {
    pub(crate) fn new(values: impl Iterator<Item = (Value, Value)>) -> Self {
        let values: HashSet<_> = values.collect();
        Self { keys: values.iter().map(|(key, _)| key.clone()).collect(), values }
    }

    pub(crate) fn has(&self, key: Value, value: Value) -> bool {
        self.values.contains(&(key, value))
    }

    pub(crate) fn has_key(&self, key: &Value) -> bool {
        self.keys.contains(key)
    }

    /// The same result, without the items that are not kept.
    pub(crate) fn trim<T: Data>(&self, result: &Reply<T>) -> Reply<T> {
        let Some(items) = result.as_items() else { return result.clone() };
        Reply::items(items.filter(|item| self.has(Value::NULL, Value::of(*item))).cloned())
    }
}

/// What a call does to one cell of a register, a map, a set or a lock.
#[derive(Clone, Debug)]
pub struct Touch {
    pub key: Value,
    pub sees: Sees,
    pub leaves: Leaves,
    /// Whether it removes a map's key, so that what it leaves is not a value that it wrote.
    pub is_removal: bool,
}

/// What a call finds in a cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sees {
    Nothing,
    Value(Value),
    /// Any value but this one.
    Other(Value),
    /// The value that it leaves, or none at all: it is not known whether the call changed anything.
    OwnOrMissing,
}

/// What a cell holds after a call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Leaves {
    Same,
    Value(Value),
    /// Its text, and then this.
    Suffix(Value),
}

impl Touch {
    /// `None` if the act is impossible.
    pub(crate) fn new(key: Value, act: CellAct<Value>) -> Option<Self> {
        let (sees, leaves) = match act {
            CellAct::Read(value) => (Sees::Value(value), Leaves::Same),
            CellAct::Differs(value) => (Sees::Other(value), Leaves::Same),
            CellAct::Write(value) => (Sees::Nothing, Leaves::Value(value)),
            CellAct::Swap(old, new) => (Sees::Value(old), Leaves::Value(new)),
            CellAct::Idle => (Sees::Nothing, Leaves::Same),
            CellAct::Impossible => return None,
        };
        Some(Self { key, sees, leaves, is_removal: false })
    }

    pub(crate) fn append(key: Value, suffix: &str) -> Self {
        Self { key, sees: Sees::Nothing, leaves: Leaves::Suffix(suffix.into()), is_removal: false }
    }

    pub(crate) fn seen(&self) -> Option<&Value> {
        if let Sees::Value(value) = &self.sees { Some(value) } else { None }
    }
}
