//! Nodes that are named by index and live as long as their stack. Their fields are atomics, so a
//! stack that misuses them gives wrong answers, and never undefined behaviour.

use std::sync::OnceLock;

use crate::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// The index of no node.
pub(super) const NULL: u32 = 0;
/// These are made with the pool. Under loom, a badly published one then reads as a wrong value,
/// where a later one would be reported as a race with its own making.
const READY_NODES: u32 = 7;

#[derive(Debug, Default)]
pub(super) struct Node {
    pub value: AtomicU64,
    pub next: AtomicU32,
}

/// Chunk `k` holds the nodes from `2^k` up to `2^(k + 1)`, so that the pool grows and no node moves.
#[derive(Debug)]
pub(super) struct Pool {
    chunks: [OnceLock<Box<[OnceLock<Node>]>>; u32::BITS as usize],
    /// Hidden from loom: the paper takes `new(Node)` as one step, and its order changes only names.
    last: std::sync::atomic::AtomicU32,
}

impl Pool {
    pub fn new() -> Self {
        let pool = Self { chunks: Default::default(), last: NULL.into() };
        (1..=READY_NODES).for_each(|index| _ = pool.node(index));
        pool
    }

    /// A node that has never been used.
    pub fn fresh(&self) -> u32 {
        // Relaxed: only the uniqueness of the index matters.
        self.last.fetch_add(1, Relaxed).checked_add(1).expect("the pool has run out of nodes")
    }

    pub fn node(&self, index: u32) -> &Node {
        let chunk = index.ilog2();
        let make_chunk = || (0..1_u32 << chunk).map(|_| OnceLock::new()).collect();
        let nodes = self.chunks[chunk as usize].get_or_init(make_chunk);
        nodes[(index - (1 << chunk)) as usize].get_or_init(Node::default)
    }
}
