//! Numbering distinct things, so that engines can compare integers.
//!
//! Things are compared in full. A hash alone could collide, and so give a false violation.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// The numbers of things that are kept elsewhere, found by hash.
#[derive(Clone, Default)]
pub(crate) struct Index {
    /// Each number has its hash beside it, so that neither a miss nor growth reads the things.
    table: HashTable<(u32, u32)>,
    hasher: RandomState,
}

impl Index {
    /// The number of the thing that `is_it` accepts, or else the next free one.
    #[inline]
    pub(crate) fn number(&mut self, thing: impl Hash, is_it: impl Fn(u32) -> bool) -> u32 {
        let hash = self.hasher.hash_one(thing) as u32;
        // The table takes its tags from the top bits and its buckets from the bottom ones.
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let next = self.table.len() as u32;
        let is_match = |&(number, known): &(u32, u32)| known == hash && is_it(number);
        let entry = self.table.entry(spread(hash), is_match, |&(_, hash)| spread(hash));
        entry.or_insert((next, hash)).get().0
    }

    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    /// Counts the next doubling too, once that is near.
    pub(crate) fn bytes(&self) -> usize {
        let is_nearly_full = self.len() + self.len() / 64 >= self.table.capacity();
        self.table.allocation_size() * if is_nearly_full { 3 } else { 1 }
    }
}

/// Numbers items from 0, in the order they are first met.
#[derive(Clone)]
pub(crate) struct Interner<T> {
    items: Vec<T>,
    index: Index,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<T> Interner<T> {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        let index = Index { table: HashTable::with_capacity(capacity), ..Index::default() };
        Self { items: Vec::with_capacity(capacity), index }
    }

    pub(crate) fn get(&self, number: u32) -> &T {
        &self.items[number as usize]
    }

    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn into_items(self) -> Vec<T> {
        self.items
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.items.as_slice()) + self.index.bytes()
    }
}

impl<T: Eq + Hash> Interner<T> {
    #[inline]
    pub(crate) fn number(&mut self, item: T) -> u32 {
        let number = self.index.number(&item, |known| self.items[known as usize] == item);
        if number as usize == self.items.len() {
            self.items.push(item);
        }
        number
    }

    /// The number of `item` if it is met for the first time.
    pub(crate) fn number_if_new(&mut self, item: T) -> Option<u32> {
        let next = self.len() as u32;
        (self.number(item) == next).then_some(next)
    }
}
