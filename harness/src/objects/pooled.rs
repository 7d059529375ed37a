//! Treiber's stack on pooled nodes, and three ways to break it. The steps are the paper's.
//!
//! A thread reuses the nodes that it has popped. So between a pop's P1 and P6 its node may leave the
//! stack and come back with other fields. The head carries a version, which each exchange raises, so
//! that such a pop fails and tries again.

use std::sync::Arc;

use super::handle::StackHandle;
use super::pool::{NULL, Pool};
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    /// The version stays 0: the ABA problem.
    NoVersion,
    /// The head is replaced without comparing it.
    PlainStore,
    /// A pop may read a node's fields from before its push.
    NoAcquire,
}

#[derive(Debug)]
struct Stack {
    /// The version in the high half, and the top node in the low half.
    head: AtomicU64,
    pool: Pool,
    flaw: Option<Flaw>,
}

impl Stack {
    /// Makes `top` the top node, if the head is still `seen`.
    fn swing(&self, seen: u64, top: u32) -> bool {
        let version = if self.flaw == Some(Flaw::NoVersion) { 0 } else { (seen >> 32) + 1 };
        let head = version << 32 | u64::from(top);
        if self.flaw == Some(Flaw::PlainStore) {
            self.head.store(head, Release);
            return true;
        }
        // Release publishes a pushed node's fields. With Acquire, it also puts all reads of a node
        // that decide a pop before the writes that reuse it.
        self.head.compare_exchange(seen, head, AcqRel, Relaxed).is_ok()
    }
}

/// Another thread changed the head first.
pub(super) struct Contended;

/// The nodes' fields are Relaxed throughout: the head orders them.
#[derive(Clone, Debug)]
pub(super) struct Handle {
    stack: Arc<Stack>,
    spare_nodes: Vec<u32>,
}

impl Handle {
    pub fn new(flaw: Option<Flaw>) -> Self {
        let stack = Stack { head: AtomicU64::new(NULL.into()), pool: Pool::new(), flaw };
        Self { stack: Arc::new(stack), spare_nodes: Vec::new() }
    }

    pub fn new_node(&mut self, value: u64) -> u32 {
        let node = self.spare_nodes.pop().unwrap_or_else(|| self.stack.pool.fresh()); // H1
        self.stack.pool.node(node).value.store(value, Relaxed); // H2
        node
    }

    /// Takes over a node that never was in the stack, and gives its value.
    pub fn consume(&mut self, node: u32) -> u64 {
        self.spare_nodes.push(node);
        self.stack.pool.node(node).value.load(Relaxed)
    }

    pub fn try_push(&self, node: u32) -> Result<(), Contended> {
        // Relaxed: the old top is only compared, never read through.
        let seen = self.stack.head.load(Relaxed); // H3
        self.stack.pool.node(node).next.store(seen as u32, Relaxed); // H4
        if self.stack.swing(seen, node) { Ok(()) } else { Err(Contended) } // H5, H6
    }

    pub fn try_pop(&mut self) -> Result<Option<u64>, Contended> {
        // Acquire: pairs with the exchange that published the top node.
        let order = if self.stack.flaw == Some(Flaw::NoAcquire) { Relaxed } else { Acquire };
        let seen = self.stack.head.load(order); // P1
        let top = seen as u32;
        if top == NULL {
            return Ok(None); // P2, P3
        }
        let node = self.stack.pool.node(top);
        let next = node.next.load(Relaxed); // P4
        let value = node.value.load(Relaxed); // P5
        if !self.stack.swing(seen, next) {
            return Err(Contended); // P6
        }
        self.spare_nodes.push(top);
        Ok(Some(value)) // P7
    }
}

impl StackHandle for Handle {
    fn push(&mut self, value: u64) {
        let node = self.new_node(value);
        while self.try_push(node).is_err() {}
    }

    fn pop(&mut self) -> Option<u64> {
        loop {
            if let Ok(popped) = self.try_pop() {
                return popped;
            }
        }
    }
}
