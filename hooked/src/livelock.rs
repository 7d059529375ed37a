//! A stack whose calls claim it, and start again if another has taken the claim since: the model
//! `livelock-stack`, as code. It is obstruction-free, and not lock-free.

use std::sync::Arc;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use histcheck_harness::Subject;
use histcheck_harness::spec::Stack;

/// The bits of the head that say who has the claim: a thread's number, from 1.
const CLAIM: usize = align_of::<Node>() - 1;

#[derive(Debug)]
#[repr(align(64))]
struct Node {
    value: u64,
    next: *mut Node,
}

/// One thread's access. Acquire and AcqRel throughout: the head leads to a node that is then read.
#[derive(Debug)]
pub struct Handle {
    head: Arc<AtomicPtr<Node>>,
    claim: usize,
    /// Those that it has pushed. They last until the handles are dropped, after every call.
    nodes: Vec<*mut Node>,
}

// SAFETY: a node is not changed once it is in the stack.
unsafe impl Send for Handle {}

/// An empty stack, to be tested.
pub fn subject() -> Subject<Stack, Handle> {
    let make = |threads| {
        let head = Arc::<AtomicPtr<Node>>::default();
        (1..=threads).map(|claim| Handle { head: head.clone(), claim, nodes: Vec::new() }).collect()
    };
    Subject::with_handles(Stack::new(), make).push(Handle::push).pop(Handle::pop)
}

impl Handle {
    /// Replaces the top with what `change` makes of it, and gives the old one.
    fn replace(&self, change: impl Fn(*mut Node) -> *mut Node) -> *mut Node {
        let exchange = |old, new| self.head.compare_exchange(old, new, AcqRel, Acquire).is_ok();
        loop {
            let seen = self.head.load(Acquire);
            let top = seen.map_addr(|address| address & !CLAIM);
            let claimed = top.map_addr(|address| address | self.claim);
            if exchange(seen, claimed) && exchange(claimed, change(top)) {
                return top;
            }
        }
    }

    fn push(&mut self, value: u64) {
        let node = Box::into_raw(Box::new(Node { value, next: std::ptr::null_mut() }));
        self.nodes.push(node);
        self.replace(|top| {
            // SAFETY: no other thread has the node yet.
            unsafe { (*node).next = top };
            node
        });
    }

    fn pop(&mut self) -> Option<u64> {
        // SAFETY: each node outlives every call.
        let node = |top: *mut Node| unsafe { top.as_ref() };
        node(self.replace(|top| node(top).map_or(top, |top| top.next))).map(|top| top.value)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: each came from a box, and no call is running.
        self.nodes.drain(..).for_each(|node| drop(unsafe { Box::from_raw(node) }));
    }
}
