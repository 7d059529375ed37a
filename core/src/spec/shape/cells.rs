//! Registers, maps, sets and locks: cells that each hold one value.

use std::hash::Hash;

use super::{Effect, Lowered, Shape};
use crate::Call;
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::Reply;

/// What a call does to one cell. A pending call's act is what it does if it takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CellAct<V = u32> {
    /// Finds this value.
    Read(V),
    /// Finds any other value.
    Differs(V),
    Write(V),
    /// Finds the first value and leaves the second.
    Swap(V, V),
    /// A pending call that could change nothing.
    Idle,
    /// A result that the operation never gives.
    Impossible,
}

impl<V> CellAct<V> {
    pub(crate) fn cas<T>(old: V, new: V, result: Option<&Reply<T>>) -> Self {
        match result {
            None | Some(Reply::Bool(true)) => Self::Swap(old, new),
            Some(Reply::Bool(false)) => Self::Differs(old),
            Some(_) => Self::Impossible,
        }
    }

    #[inline]
    pub(crate) fn map<W>(self, mut change: impl FnMut(V) -> W) -> CellAct<W> {
        match self {
            Self::Read(value) => CellAct::Read(change(value)),
            Self::Differs(value) => CellAct::Differs(change(value)),
            Self::Write(value) => CellAct::Write(change(value)),
            Self::Swap(old, new) => CellAct::Swap(change(old), change(new)),
            Self::Idle => CellAct::Idle,
            Self::Impossible => CellAct::Impossible,
        }
    }
}

impl CellAct {
    /// What a cell that holds `held` holds after the act, if it can happen there.
    pub(crate) fn after(self, held: u32) -> Option<u32> {
        match self {
            Self::Read(value) if value == held => Some(held),
            Self::Differs(value) if value != held => Some(held),
            Self::Write(value) => Some(value),
            Self::Swap(old, new) if old == held => Some(new),
            _ => None,
        }
    }
}

impl Effect for CellAct {
    fn is_read_only(&self) -> bool {
        matches!(self, Self::Read(_) | Self::Differs(_) | Self::Idle)
    }
}

#[derive(Debug)]
pub(crate) struct Cells {
    /// Each cell's first value.
    pub initial: Vec<u32>,
    /// The cell that each call touches.
    pub cell_of: Vec<u32>,
    pub acts: Vec<CellAct>,
    /// The number of distinct values.
    pub values: usize,
}

impl Cells {
    /// The same calls on one cell, as reads and distinct writes. A value that has several writers gets
    /// a new number from each, and calls that find such a value, or swap, no longer look. Every run
    /// stays legal, so if this is violated then so is the original.
    pub(crate) fn without_repeats(&self) -> Self {
        let mut writers = vec![0_u32; self.values];
        writers[self.initial[0] as usize] = 1;
        for act in &self.acts {
            if let CellAct::Write(value) | CellAct::Swap(_, value) = *act {
                writers[value as usize] += 1;
            }
        }
        let mut values = self.values;
        let acts = self.acts.iter().map(|&act| match act {
            CellAct::Read(value) if writers[value as usize] <= 1 => act,
            CellAct::Write(value) | CellAct::Swap(_, value) if writers[value as usize] == 1 => {
                CellAct::Write(value)
            }
            CellAct::Write(_) | CellAct::Swap(..) => {
                values += 1;
                CellAct::Write(values as u32 - 1)
            }
            _ => CellAct::Idle,
        });
        let acts = acts.collect();
        Self { initial: self.initial.clone(), cell_of: self.cell_of.clone(), acts, values }
    }
}

/// Calls that each act on several cells in one step.
#[derive(Debug)]
pub(crate) struct CellTransactions {
    /// The acts of all the calls, one call after another.
    pub cells: Cells,
    /// The call that each act is part of.
    pub call_of: Vec<u32>,
}

impl Shape {
    /// `lower` gives a call's cell and act, or `None` if the calls do not have this shape.
    pub(crate) fn cells<'a, Op, Ret, K: Eq + Hash + Copy, V: Eq + Hash>(
        calls: &[&'a Call<Op, Ret>],
        deadline: Deadline,
        initial_value: impl Fn(&K) -> V,
        lower: impl Fn(&'a Op, Option<&'a Ret>) -> Option<(K, CellAct<V>)>,
    ) -> Option<Self> {
        let mut builder = Builder::new(calls.len(), initial_value);
        for (index, call) in calls.iter().enumerate() {
            deadline.check_at(index).ok()?;
            builder.push(lower(call.op(), call.result())?, call.is_pending());
        }
        Some(Self(Lowered::Cells(builder.finish())))
    }

    /// The same, where a call may have any number of acts.
    pub(crate) fn transactions<'a, Op, Ret, K: Eq + Hash + Copy, V: Eq + Hash>(
        calls: &[&'a Call<Op, Ret>],
        deadline: Deadline,
        initial_value: impl Fn(&K) -> V,
        lower: impl Fn(&'a Op, Option<&'a Ret>) -> Option<Vec<(K, CellAct<V>)>>,
    ) -> Option<Self> {
        let (mut builder, mut call_of) = (Builder::new(calls.len(), initial_value), Vec::new());
        for (number, call) in (0..).zip(calls) {
            for act in lower(call.op(), call.result())? {
                deadline.check_at(call_of.len()).ok()?;
                builder.push(act, call.is_pending());
                call_of.push(number);
            }
        }
        Some(Self(Lowered::Transactions(CellTransactions { cells: builder.finish(), call_of })))
    }
}

/// Numbers keys and values as their acts come.
struct Builder<K, V, F> {
    keys: Interner<K>,
    values: Interner<V>,
    initial_value: F,
    cells: Cells,
}

impl<K: Eq + Hash + Copy, V: Eq + Hash, F: Fn(&K) -> V> Builder<K, V, F> {
    fn new(calls: usize, initial_value: F) -> Self {
        let (cell_of, acts) = (Vec::with_capacity(calls), Vec::with_capacity(calls));
        Self {
            keys: Interner::with_capacity(1),
            values: Interner::with_capacity(calls.min(4096)),
            initial_value,
            cells: Cells { initial: Vec::new(), cell_of, acts, values: 0 },
        }
    }

    #[inline(always)]
    fn push(&mut self, (key, act): (K, CellAct<V>), is_pending: bool) {
        let Self { keys, values, initial_value, cells } = self;
        // Most often all calls are on one cell, and a comparison is cheaper than a hash.
        let is_first_cell = keys.len() > 0 && *keys.get(0) == key;
        cells.cell_of.push(if is_first_cell { 0 } else { keys.number(key) });
        if cells.initial.len() < keys.len() {
            cells.initial.push(values.number(initial_value(&key)));
        }
        // Likewise, most reads see the value that is newest.
        let act = match act {
            CellAct::Read(value) if *values.get(values.len() as u32 - 1) == value => {
                CellAct::Read(values.len() as u32 - 1)
            }
            act => act.map(|value| values.number(value)),
        };
        cells.acts.push(match act {
            CellAct::Swap(old, new) if old == new && is_pending => CellAct::Idle,
            CellAct::Swap(old, new) if old == new => CellAct::Read(old),
            act => act,
        });
    }

    fn finish(self) -> Cells {
        Cells { values: self.values.len(), ..self.cells }
    }
}
