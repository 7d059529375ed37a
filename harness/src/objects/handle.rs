//! How a thread calls a bundled stack.

use std::fmt::Debug;

/// A clone of an unused handle is another thread's handle to the same stack.
pub(super) trait StackHandle: Debug + Send {
    fn push(&mut self, value: u64);
    fn pop(&mut self) -> Option<u64>;
}
