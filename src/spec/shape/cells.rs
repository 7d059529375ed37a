//! Registers, maps, sets and locks: cells that each hold one value.

use std::hash::Hash;

use super::{Effect, Lowered, Shape};
use crate::Call;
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

impl Shape {
    /// `lower` gives a call's cell and act, or `None` if the calls do not have this shape.
    pub(crate) fn cells<'a, Op, Ret, K: Eq + Hash + Copy, V: Eq + Hash>(
        calls: &[&'a Call<Op, Ret>],
        initial_value: impl Fn(&K) -> V,
        lower: impl Fn(&'a Op, Option<&'a Ret>) -> Option<(K, CellAct<V>)>,
    ) -> Option<Self> {
        let mut cells = Interner::with_capacity(1);
        let mut values = Interner::with_capacity(calls.len().min(4096));
        let mut initial = Vec::new();
        let mut cell_of = Vec::with_capacity(calls.len());
        let mut acts = Vec::with_capacity(calls.len());
        for call in calls {
            let (key, act) = lower(call.op(), call.result())?;
            // Most often all calls are on one cell, and a comparison is cheaper than a hash.
            let is_first_cell = cells.len() > 0 && *cells.get(0) == key;
            cell_of.push(if is_first_cell { 0 } else { cells.number(key) });
            if initial.len() < cells.len() {
                initial.push(values.number(initial_value(&key)));
            }
            acts.push(match act.map(|value| values.number(value)) {
                CellAct::Swap(old, new) if old == new && call.is_pending() => CellAct::Idle,
                CellAct::Swap(old, new) if old == new => CellAct::Read(old),
                act => act,
            });
        }
        Some(Self(Lowered::Cells(Cells { initial, cell_of, acts, values: values.len() })))
    }
}
