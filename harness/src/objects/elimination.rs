//! Treiber's stack with elimination backoff, after Hendler, Shavit and Yerushalmi ("A scalable
//! lock-free stack algorithm", 2004), with one slot.
//!
//! A push that loses the race for the head offers its node in the slot for a moment. A pop that lost
//! too, or found nothing, may take it. The two then take effect together, and the stack never knows.

use std::sync::Arc;

use super::handle::StackHandle;
use super::pool::NULL;
use super::pooled;
use crate::sync::atomic::AtomicU32;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// In the slot: a pop has taken the offer, and the push has yet to notice.
const TAKEN: u32 = u32::MAX;
const BACKOFF_SPINS: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Handle {
    stack: pooled::Handle,
    /// `NULL`, an offered node, or `TAKEN`.
    slot: Arc<AtomicU32>,
}

impl Handle {
    pub fn new() -> Self {
        Self { stack: pooled::Handle::new(None), slot: Arc::new(AtomicU32::new(NULL)) }
    }

    /// Says whether a pop took the node.
    fn offer(&self, node: u32) -> bool {
        // Release: publishes the node's value.
        if self.slot.compare_exchange(NULL, node, Release, Relaxed).is_err() {
            return false;
        }
        // The standard hint: this waits for nobody, and loom must not take it for a spin loop.
        (0..BACKOFF_SPINS).for_each(|_| std::hint::spin_loop());
        // Acquire: this thread's later calls come after the earlier ones of the pop's thread.
        self.slot.swap(NULL, Acquire) == TAKEN
    }

    fn take_offer(&mut self) -> Option<u64> {
        // Relaxed: the exchange decides. AcqRel pairs with both ends of `offer`.
        let node = Some(self.slot.load(Relaxed)).filter(|node| ![NULL, TAKEN].contains(node))?;
        self.slot.compare_exchange(node, TAKEN, AcqRel, Relaxed).ok()?;
        Some(self.stack.consume(node))
    }
}

impl StackHandle for Handle {
    fn push(&mut self, value: u64) {
        let node = self.stack.new_node(value);
        while self.stack.try_push(node).is_err() && !self.offer(node) {}
    }

    fn pop(&mut self) -> Option<u64> {
        loop {
            match self.stack.try_pop() {
                Ok(popped) => return popped.or_else(|| self.take_offer()),
                Err(pooled::Contended) => {
                    if let Some(value) = self.take_offer() {
                        return Some(value);
                    }
                }
            }
        }
    }
}
