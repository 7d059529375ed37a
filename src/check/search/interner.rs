//! Numbering distinct things, so that a search can compare integers.
//!
//! Things are compared in full. A hash alone could collide, and so give a false violation.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use indexmap::IndexSet;

use crate::check::budget::{bytes_of, table_bytes};

/// Numbers items from 0, in the order they are first met.
#[derive(Clone)]
pub(super) struct Interner<T>(IndexSet<T, RandomState>);

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self(IndexSet::default())
    }
}

impl<T: Eq + Hash> Interner<T> {
    pub fn number(&mut self, item: T) -> u32 {
        self.0.insert_full(item).0 as u32
    }

    pub fn get(&self, number: u32) -> &T {
        &self.0[number as usize]
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn bytes(&self) -> usize {
        self.len() * size_of::<(u64, T)>() + table_bytes::<usize>(self.len(), self.0.capacity())
    }
}

/// An [`Interner`] for rows of words that all have one length, kept in a single array.
pub(super) struct Rows {
    width: usize,
    words: Vec<u64>,
    /// Each row's number, with its hash so that growing the table need not read the rows.
    table: HashTable<(u32, u32)>,
    hasher: RandomState,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), table: HashTable::new(), hasher: RandomState::default() }
    }

    pub fn number(&mut self, row: &[u64]) -> u32 {
        let hash = row.iter().fold(0, |hash, &word| self.hasher.hash_one((hash, word))) as u32;
        // The table takes its tags from the top bits and its buckets from the bottom ones.
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let is_row =
            |&(number, known): &(u32, u32)| known == hash && self.get(number).iter().eq(row);
        if let Some(&(number, _)) = self.table.find(spread(hash), is_row) {
            return number;
        }
        let number = self.table.len() as u32;
        self.table.insert_unique(spread(hash), (number, hash), |&(_, hash)| spread(hash));
        self.words.extend_from_slice(row);
        number
    }

    pub fn get(&self, number: u32) -> &[u64] {
        &self.words[number as usize * self.width..][..self.width]
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.words) + table_bytes::<(u32, u32)>(self.table.len(), self.table.capacity())
    }
}
