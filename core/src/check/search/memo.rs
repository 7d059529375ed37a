//! The configurations that a search has reached.
//!
//! A configuration is a frontier, a state, and the set of pending calls used. Of two that differ
//! only in that set, one that has used a subset can do all that the other can. No call waits for a
//! pending one, and a run need not use any.

use super::row_interner::RowInterner;
use crate::check::budget::bytes_of;
use crate::check::result::NONE;

/// The `tried` of a node that has nothing left to try.
pub(super) const EXHAUSTED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub parent: u32,
    /// The call that led here from the parent.
    pub call: u32,
    /// The number of the frontier and state.
    pub place: u32,
    /// The number of the set of pending calls used.
    pub used: u32,
    /// How many returned calls have run.
    pub placed: u32,
    /// How many of its moves have been tried.
    pub tried: u32,
}

impl Node {
    /// A node with no parent, whose place is yet to be filled in.
    pub const ROOT: Self =
        Self { parent: NONE, call: NONE, place: 0, used: 0, placed: 0, tried: 0 };
}

pub(super) struct Memo {
    pub nodes: Vec<Node>,
    /// A frontier, and then a state.
    pub places: RowInterner,
    /// The first is the empty set.
    pub pending_sets: RowInterner,
    /// The size of each of those that a node has.
    sizes: Vec<u32>,
    /// For each place, a list of its nodes that no other is better than.
    first_at: Vec<u32>,
    next_rival: Vec<u32>,
}

impl Memo {
    pub fn new(place_words: usize, pending_words: usize) -> Self {
        let mut pending_sets = RowInterner::new(pending_words);
        pending_sets.number(&vec![0; pending_words]);
        Self {
            nodes: Vec::new(),
            places: RowInterner::new(place_words),
            pending_sets,
            sizes: Vec::new(),
            first_at: Vec::new(),
            next_rival: Vec::new(),
        }
    }

    /// Adds `node` unless a known one is as good, and retires those that it is better than.
    pub fn insert(&mut self, node: Node) -> Option<u32> {
        for set in self.sizes.len() as u32..=node.used {
            self.sizes.push(self.pending_sets.get(set).iter().map(|word| word.count_ones()).sum());
        }
        let place = node.place as usize;
        if place == self.first_at.len() {
            self.first_at.push(NONE);
        }
        let (mut previous, mut rival) = (NONE, self.first_at[place]);
        while rival != NONE {
            let (used, next) = (self.nodes[rival as usize].used, self.next_rival[rival as usize]);
            if self.is_subset(used, node.used) {
                return None;
            }
            if self.is_subset(node.used, used) {
                // The rival leaves both the agenda and this list.
                self.nodes[rival as usize].tried = EXHAUSTED;
                if previous == NONE {
                    self.first_at[place] = next;
                } else {
                    self.next_rival[previous as usize] = next;
                }
            } else {
                previous = rival;
            }
            rival = next;
        }
        let number = self.nodes.len() as u32;
        self.nodes.push(node);
        self.next_rival.push(std::mem::replace(&mut self.first_at[place], number));
        Some(number)
    }

    fn is_subset(&self, small: u32, large: u32) -> bool {
        let words = |set: u32| self.pending_sets.get(set).iter();
        small == large
            || self.sizes[small as usize] < self.sizes[large as usize]
                && words(small).zip(words(large)).all(|(small, large)| small & !large == 0)
    }

    pub fn bytes(&self) -> usize {
        let lists = bytes_of(&self.sizes) + bytes_of(&self.first_at) + bytes_of(&self.next_rival);
        bytes_of(&self.nodes) + self.places.bytes() + self.pending_sets.bytes() + lists
    }
}
