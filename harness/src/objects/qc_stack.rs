//! A stack that is quiescently consistent, but neither linearizable nor sequentially consistent.
//!
//! A push that finds another call running leaves its value on a side stack, and the last call to
//! leave moves those values over. So every push takes effect before the next quiescent point, but
//! perhaps after its own thread has popped and found nothing.

use std::sync::Arc;

use super::handle::StackHandle;
use super::pooled;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::AcqRel;

#[derive(Clone, Debug)]
pub(super) struct Handle {
    stack: pooled::Handle,
    put_off: pooled::Handle,
    /// AcqRel throughout: the last to leave must see what all the others put off.
    running: Arc<AtomicUsize>,
}

impl Handle {
    pub fn new() -> Self {
        let [stack, put_off] = [None; 2].map(pooled::Handle::new);
        Self { stack, put_off, running: Arc::default() }
    }

    /// Says whether this call is alone.
    fn enter(&self) -> bool {
        self.running.fetch_add(1, AcqRel) == 0
    }

    fn leave(&mut self) {
        if self.running.fetch_sub(1, AcqRel) == 1 {
            while let Some(value) = self.put_off.pop() {
                self.stack.push(value);
            }
        }
    }
}

impl StackHandle for Handle {
    fn push(&mut self, value: u64) {
        if self.enter() { &mut self.stack } else { &mut self.put_off }.push(value);
        self.leave();
    }

    fn pop(&mut self) -> Option<u64> {
        self.enter();
        let popped = self.stack.pop();
        self.leave();
        popped
    }
}
