//! Numbering rows of words that all have one length, such as frontiers, in a single array.

use crate::check::budget::bytes_of;
use crate::interner::Index;

pub(super) struct RowInterner {
    width: usize,
    words: Vec<u64>,
    index: Index,
}

impl RowInterner {
    pub fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), index: Index::with_capacity(0) }
    }

    /// Rows are numbered from 0, in the order they are first met.
    pub fn number(&mut self, row: &[u64]) -> u32 {
        let (next, width) = (self.index.len(), self.width);
        let is_it = |known: u32| self.words[known as usize * width..][..width].iter().eq(row);
        let number = self.index.number(self.index.hash(row), is_it);
        if number as usize == next {
            self.words.extend_from_slice(row);
        }
        number
    }

    pub fn get(&self, number: u32) -> &[u64] {
        &self.words[number as usize * self.width..][..self.width]
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.words) + self.index.bytes()
    }
}
