//! Calls to a built-in type, lowered to small integers.
//!
//! The fast engines work on these and never see a user's types, so they are compiled once, and a
//! step costs a comparison. Each shape has one act for each call, in the calls' order.

mod cells;
mod collection;

pub(crate) use cells::{CellAct, Cells};
pub(crate) use collection::{Act, Collection, Discipline, Verb};

/// Opaque outside the crate, so that no other specification can claim a built-in's behaviour.
#[derive(Debug)]
pub struct Shape(pub(crate) Lowered);

#[derive(Debug)]
pub(crate) enum Lowered {
    Collection(Collection),
    Cells(Cells),
}

/// Numbers distinct items from 0, in the order they are first met.
struct Numbering<T>(foldhash::HashMap<T, u32>);

impl<T: Eq + std::hash::Hash> Numbering<T> {
    fn with_capacity(capacity: usize) -> Self {
        Self(foldhash::HashMap::with_capacity_and_hasher(capacity, Default::default()))
    }

    fn number(&mut self, item: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(item).or_insert(next)
    }

    fn len(&self) -> usize {
        self.0.len()
    }
}
