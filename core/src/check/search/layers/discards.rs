//! States that are no longer needed, waiting for the thread that made them.
//!
//! An allocator such as glibc's frees a block under a lock of the thread that asked for it. So threads
//! that free each other's states spend much of their time waiting for each other.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::node::LayerNode;
use super::stepper::State;
use crate::deadline::free;
use crate::parallel;

/// A bin for each thread.
pub(super) struct Discards(Vec<Mutex<Vec<State>>>);

impl Discards {
    pub fn new() -> Self {
        Self((0..parallel::threads()).map(|_| Mutex::default()).collect())
    }

    /// Leaves the state of each node to its maker.
    pub fn leave(&self, nodes: &mut Vec<LayerNode>) {
        // Those of one batch lie side by side, so the lock is seldom changed.
        let mut held: Option<(usize, MutexGuard<'_, Vec<State>>)> = None;
        for LayerNode { state, maker, .. } in
            nodes.drain(..).filter(|node| node.state.owns_memory())
        {
            held.take_if(|(owner, _)| *owner != usize::from(maker));
            held.get_or_insert_with(|| (usize::from(maker), self.bin(usize::from(maker))))
                .1
                .push(state);
        }
    }

    /// Frees what has been left to this thread.
    pub fn clear_own(&self) {
        let own = std::mem::take(&mut *self.bin(parallel::thread_index()));
        drop(own);
    }

    fn bin(&self, thread: usize) -> MutexGuard<'_, Vec<State>> {
        self.0[thread % self.0.len()].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Discards {
    fn drop(&mut self) {
        let count = (0..self.0.len()).map(|thread| self.bin(thread).len()).sum();
        free(count, std::mem::take(&mut self.0));
    }
}
