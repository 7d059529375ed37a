//! Which parts of the threads' stacks and thread-locals other threads reach.
//!
//! A thread's accesses to its own stack are most accesses by far, and nearly all are private. So they
//! are checked only at the depths at which some thread has been seen to use another's stack. When a
//! new one is seen, the owner's earlier accesses there have been missed, and the execution is run again.

use std::ops::Range;

use super::word_map::WORD;
use crate::record::members;

/// Depths that differ by this many words share a bit, which only costs needless checks.
const WORDS: usize = 1 << 16;

/// A bit for each word, by its distance from the end of its stack. It is empty until one is set.
#[derive(Default)]
pub struct SharedDepths(Vec<u64>);

fn bits(access: &Range<usize>, stack_end: usize) -> impl Iterator<Item = (usize, u64)> {
    let depths =
        stack_end.saturating_sub(access.end) / WORD..=(stack_end - 1 - access.start) / WORD;
    depths.take(WORDS).map(|depth| (depth % WORDS / 64, 1 << (depth % 64)))
}

impl SharedDepths {
    #[inline(always)]
    pub fn overlaps(&self, access: &Range<usize>, stack_end: usize) -> bool {
        !self.0.is_empty() && self.has_any(access.start, access.end, stack_end)
    }

    /// Apart, so that a hook with nothing to do stays short.
    #[inline(never)]
    fn has_any(&self, start: usize, end: usize, stack_end: usize) -> bool {
        bits(&(start..end), stack_end).any(|(index, bit)| self.0[index] & bit != 0)
    }

    /// The depths, in words.
    pub fn list(&self) -> Vec<usize> {
        let of_entry = |(index, &set): (usize, &u64)| {
            members(set).map(move |bit| index * 64 + usize::from(bit))
        };
        self.0.iter().enumerate().flat_map(of_entry).collect()
    }

    pub fn add_listed(&mut self, depths: &[usize]) {
        for depth in depths {
            self.0.resize(WORDS / 64, 0);
            self.0[depth / 64] |= 1 << (depth % 64);
        }
    }

    /// Says whether any of it is new.
    pub fn add(&mut self, access: &Range<usize>, stack_end: usize) -> bool {
        self.0.resize(WORDS / 64, 0);
        let mut is_new = false;
        for (index, bit) in bits(access, stack_end) {
            is_new |= self.0[index] & bit == 0;
            self.0[index] |= bit;
        }
        is_new
    }
}
