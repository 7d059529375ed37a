//! Treiber's stack ("Systems programming: coping with parallelism", 1986), with the steps H1-H6 and
//! P1-P7 as Dongol and Groves label them.
//!
//! Their version assumes a garbage collector. Here a popped node is freed once no thread that was
//! pinned at the time still is, so a pop never meets a freed or a reused node.

use std::ptr;
use std::sync::Arc;

use crossbeam_epoch::{self as epoch, Guard};
use histcheck_interleave::lock;

use super::handle::StackHandle;
use crate::loom_driver::context::is_exploring;
use crate::sync::UnsafeCell;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

#[derive(Debug)]
struct Node {
    value: u64,
    next: UnsafeCell<*mut Node>,
}

/// A node that is in no stack. Dropping this frees it.
#[derive(Debug)]
struct Unlinked(*mut Node);

// SAFETY: a node holds only plain data, and is freed once, by whichever thread owns this.
unsafe impl Send for Unlinked {}

impl Drop for Unlinked {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box, and this is dropped only when no reader is left.
        let node = unsafe { Box::from_raw(self.0) };
        // Freeing counts as a write, so that loom reports a reader that might still be there.
        node.next.with_mut(|_| ());
    }
}

#[derive(Debug, Default)]
struct Stack {
    head: AtomicPtr<Node>,
    /// Popped nodes of an exploration in which loom does not see the epochs.
    kept: std::sync::Mutex<Vec<Unlinked>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Handle(Arc<Stack>);

impl StackHandle for Handle {
    fn push(&mut self, value: u64) {
        let head = &self.0.head;
        let node = Box::into_raw(Box::new(Node { value, next: UnsafeCell::default() })); // H1, H2
        loop {
            // Relaxed: the old top is only compared, never read through.
            let top = head.load(Relaxed); // H3
            // SAFETY: no other thread can reach the node before the exchange succeeds.
            unsafe { (*node).next.with_mut(|next| *next = top) }; // H4
            // Release: publishes the node's fields.
            if head.compare_exchange(top, node, Release, Relaxed).is_ok() {
                return; // H5, H6
            }
        }
    }

    fn pop(&mut self) -> Option<u64> {
        let head = &self.0.head;
        let guard = epoch::pin();
        loop {
            // Acquire: every write to the head is an exchange, so this pairs with the push of `top`
            // even if other calls came between.
            let top = head.load(Acquire); // P1
            // SAFETY: the node was in the stack after this thread was pinned, so it is not freed yet.
            let node = unsafe { top.as_ref() }?; // P2, P3
            // SAFETY: `next` is never written after the node is published.
            let next = node.next.with(|next| unsafe { *next }); // P4
            let value = node.value; // P5
            // Relaxed: it publishes nothing new, and the epochs order the freeing.
            if head.compare_exchange(top, next, Relaxed, Relaxed).is_ok() {
                self.0.retire(Unlinked(top), &guard); // P6
                return Some(value); // P7
            }
        }
    }
}

impl Stack {
    fn retire(&self, node: Unlinked, guard: &Guard) {
        if is_exploring() && !cfg!(crossbeam_loom) {
            // Loom has not seen the pin's fence, and may hand out this pointer as a stale head.
            lock(&self.kept).push(node);
        } else {
            guard.defer(move || drop(node));
        }
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        let mut top = std::mem::replace(&mut *self.head.get_mut(), ptr::null_mut());
        while !top.is_null() {
            let node = Unlinked(top);
            // SAFETY: no handle is left, and a node that is still linked has not been retired.
            top = unsafe { (*node.0).next.with(|next| *next) };
        }
    }
}
