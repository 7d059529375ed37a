//! A stack that is sequentially consistent, but neither linearizable nor quiescently consistent.
//!
//! After a pop has found the stack empty, the thread's next call, if it is a pop, says empty without
//! looking. Placed straight after the first, it is legal and in its thread's order. But another
//! thread's push may have returned long before.

use super::handle::StackHandle;
use super::pooled;

#[derive(Clone, Debug)]
pub(super) struct Handle {
    stack: pooled::Handle,
    saw_empty: bool,
}

impl Handle {
    pub fn new() -> Self {
        Self { stack: pooled::Handle::new(None), saw_empty: false }
    }
}

impl StackHandle for Handle {
    fn push(&mut self, value: u64) {
        self.saw_empty = false;
        self.stack.push(value);
    }

    fn pop(&mut self) -> Option<u64> {
        if std::mem::take(&mut self.saw_empty) {
            return None;
        }
        let popped = self.stack.pop();
        self.saw_empty = popped.is_none();
        popped
    }
}
