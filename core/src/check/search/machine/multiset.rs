//! A priority queue whose states share their structure.
//!
//! A state is a binary trie over the values' priorities, with a count at each leaf. Equal subtries are
//! stored once, so a step costs the trie's depth, and not the size of the queue.

use super::Machine;
use crate::interner::Interner;
use crate::spec::shape::{Act, Collection};

/// The empty trie, and a leaf with no copies.
const EMPTY: u32 = 0;

#[derive(Clone)]
pub(in crate::check) struct Multiset<'a> {
    acts: &'a [Act],
    depth: u32,
    /// Each node's children: nodes, or at the last level counts.
    nodes: Interner<[u32; 2]>,
}

impl<'a> Multiset<'a> {
    pub fn new(collection: &'a Collection) -> Self {
        let mut nodes = Interner::default();
        nodes.number([EMPTY, EMPTY]);
        Self { acts: &collection.acts, depth: collection.values.next_power_of_two().ilog2(), nodes }
    }

    fn least(&self, mut trie: u32) -> Option<u32> {
        (trie != EMPTY).then(|| {
            (0..self.depth).fold(0, |priority, _| {
                let children = self.nodes.get(trie);
                let side = usize::from(children[0] == EMPTY);
                trie = children[side];
                priority << 1 | side as u32
            })
        })
    }

    fn change(&mut self, trie: u32, depth: u32, priority: u32, copies: i32) -> u32 {
        let Some(below) = depth.checked_sub(1) else { return trie.wrapping_add_signed(copies) };
        let mut children = *self.nodes.get(trie);
        let side = (priority >> below & 1) as usize;
        children[side] = self.change(children[side], below, priority, copies);
        self.nodes.number(children)
    }
}

impl Machine for Multiset<'_> {
    fn init(&mut self) -> u32 {
        EMPTY
    }

    fn step(&mut self, trie: u32, call: u32, next: &mut Vec<u32>) {
        match (self.acts[call as usize], self.least(trie)) {
            (Act::Add(priority), _) => next.push(self.change(trie, self.depth, priority, 1)),
            (Act::Empty, None) => next.push(trie),
            (Act::Peek(priority), Some(least)) if priority == least => next.push(trie),
            (act, Some(least)) if act == Act::Remove(least) || act == Act::RemoveAny => {
                next.push(self.change(trie, self.depth, least, -1));
            }
            _ => {}
        }
    }

    fn bytes(&self) -> usize {
        self.nodes.bytes()
    }
}
