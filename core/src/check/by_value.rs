//! The calls to a collection, grouped by value, when no value is added twice.
//!
//! The engines for such calls all rest on one fact: **dropping** every call on a value from a legal
//! run of a stack, a queue or a priority queue leaves a legal run. The other values come out in the
//! same order as before, and a collection that was empty still is. Dropping a peek or an empty
//! result is harmless too, as it changed nothing. So if what is left after dropping is violated, so
//! is the whole.
//!
//! That is true of repeated values too. A pending removal that took a dropped value is left out of
//! the smaller run, as any pending call may be.

use super::result::{NONE, Stop};
use crate::buckets::Buckets;
use crate::spec::shape::Act;

pub(super) struct ByValue {
    /// For each value, the call that adds it. [`NONE`] if that is pending and the value is never
    /// seen: leaving such a call out never hurts.
    pub adds: Vec<u32>,
    /// For each value, the call that removes it, or [`NONE`].
    pub removals: Vec<u32>,
    peeks: Option<Buckets<u32>>,
    pub empties: Vec<u32>,
    pub pending_removals: Vec<u32>,
}

impl ByValue {
    /// `None` if a value is added twice. Refutes a value that is never added, or removed twice.
    pub fn new(
        acts: &[Act],
        values: usize,
        is_pending: impl Fn(u32) -> bool,
    ) -> Option<Result<Self, Stop>> {
        let (mut adds, mut removals) = (vec![NONE; values], vec![NONE; values]);
        let (mut peeks, mut empties, mut pending_removals) = (Vec::new(), Vec::new(), Vec::new());
        let mut pending_adds = Vec::new();
        let mut faulty = None;
        for (call, &act) in (0..).zip(acts) {
            match act {
                Act::Add(value) if adds[value as usize] != NONE => return None,
                Act::Add(value) => {
                    adds[value as usize] = call;
                    if is_pending(call) {
                        pending_adds.push(value);
                    }
                }
                Act::Remove(value) if removals[value as usize] != NONE => {
                    faulty = faulty.or(Some(value))
                }
                Act::Remove(value) => removals[value as usize] = call,
                Act::Peek(value) => peeks.push((value, call)),
                Act::Empty => empties.push(call),
                Act::RemoveAny => pending_removals.push(call),
                Act::Idle
                | Act::Occupied
                | Act::Clear
                | Act::Drain
                | Act::Full
                | Act::Impossible => {}
            }
        }
        let peeks = (!peeks.is_empty()).then(|| Buckets::new(values, peeks.iter().copied()));
        let mut by_value = Self { adds, removals, peeks, empties, pending_removals };
        let never_added =
            |&value: &u32| by_value.adds[value as usize] == NONE && by_value.is_seen(value);
        if let Some(value) = faulty.or_else(|| (0..values as u32).find(never_added)) {
            let calls = (0..).zip(acts).filter(|(_, act)| act.value() == Some(value));
            return Some(Err(Stop::Refuted(calls.map(|(call, _)| call).collect())));
        }
        for value in pending_adds {
            if !by_value.is_seen(value) {
                by_value.adds[value as usize] = NONE;
            }
        }
        Some(Ok(by_value))
    }

    /// For calls that all returned, given the call that adds each value, and the others as (value,
    /// call). `None` if a value is removed twice.
    pub fn of_returned(
        adds: Vec<u32>,
        removing: impl Iterator<Item = (u32, u32)>,
        peeks: impl Iterator<Item = (u32, u32)> + Clone,
        empties: Vec<u32>,
    ) -> Option<Self> {
        let mut removals = vec![NONE; adds.len()];
        for (value, call) in removing {
            if std::mem::replace(&mut removals[value as usize], call) != NONE {
                return None;
            }
        }
        let peeks = peeks.clone().next().map(|_| Buckets::new(adds.len(), peeks));
        Some(Self { adds, removals, peeks, empties, pending_removals: Vec::new() })
    }

    /// The values that are added.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = u32> + Clone {
        (0..self.adds.len() as u32).filter(|&value| self.adds[value as usize] != NONE)
    }

    pub fn add(&self, value: u32) -> u32 {
        self.adds[value as usize]
    }

    pub fn removal(&self, value: u32) -> Option<u32> {
        Some(self.removals[value as usize]).filter(|&call| call != NONE)
    }

    pub fn has_peeks(&self) -> bool {
        self.peeks.is_some()
    }

    /// In the order they were invoked.
    pub fn peeks(&self, value: u32) -> &[u32] {
        self.peeks.as_ref().map_or(&[], |peeks| peeks.get(value))
    }

    /// The add, the peeks and the removal.
    pub fn calls(&self, value: u32) -> impl Iterator<Item = u32> + Clone {
        let peeks = self.peeks(value).iter().copied();
        std::iter::once(self.add(value)).chain(peeks).chain(self.removal(value))
    }

    /// A refutation that points at all calls on `values`, and at `other`.
    pub fn blame(&self, values: impl IntoIterator<Item = u32>, other: Option<u32>) -> Stop {
        Stop::Refuted(values.into_iter().flat_map(|value| self.calls(value)).chain(other).collect())
    }

    fn is_seen(&self, value: u32) -> bool {
        self.removal(value).is_some() || !self.peeks(value).is_empty()
    }
}
