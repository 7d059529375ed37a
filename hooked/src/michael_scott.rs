//! The queue of Michael and Scott, "Simple, fast, and practical non-blocking and blocking concurrent queue
//! algorithms", 1996.

use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use histcheck_harness::Subject;
use histcheck_harness::spec::Queue;

struct Node {
    value: u64,
    next: AtomicPtr<Node>,
}

/// It frees no node until it is dropped. Acquire and AcqRel throughout: each pointer leads to a node that
/// is then read.
#[derive(Debug)]
pub struct MichaelScott {
    first: AtomicPtr<Node>,
    head: AtomicPtr<Node>,
    tail: AtomicPtr<Node>,
}

/// An empty queue, to be tested.
pub fn subject() -> Subject<Queue, Arc<MichaelScott>> {
    let make = || {
        let dummy = new_node(0);
        let [first, head, tail] = [dummy; 3].map(AtomicPtr::new);
        MichaelScott { first, head, tail }
    };
    Subject::new(Queue::new(), make)
        .enqueue(|queue, value| queue.enqueue(value))
        .dequeue(|queue| queue.dequeue())
}

fn new_node(value: u64) -> *mut Node {
    Box::into_raw(Box::new(Node { value, next: AtomicPtr::default() }))
}

impl MichaelScott {
    fn enqueue(&self, value: u64) {
        let node = new_node(value);
        loop {
            let tail = self.tail.load(Acquire);
            // SAFETY: each node outlives every call.
            let linked =
                unsafe { &(*tail).next }.compare_exchange(null_mut(), node, AcqRel, Acquire);
            // Whichever node came next, the tail is moved on to it.
            let _ = self.tail.compare_exchange(tail, linked.err().unwrap_or(node), AcqRel, Acquire);
            if linked.is_ok() {
                return;
            }
        }
    }

    fn dequeue(&self) -> Option<u64> {
        loop {
            let head = self.head.load(Acquire);
            // SAFETY: as above.
            let next = unsafe { (*head).next.load(Acquire) };
            // SAFETY: as above.
            let value = unsafe { next.as_ref() }?.value;
            if self.head.compare_exchange(head, next, AcqRel, Acquire).is_ok() {
                return Some(value);
            }
        }
    }
}

impl Drop for MichaelScott {
    fn drop(&mut self) {
        let mut node = *self.first.get_mut();
        while !node.is_null() {
            // SAFETY: each node is in this list once, and no call is running.
            node = unsafe { Box::from_raw(node) }.next.into_inner();
        }
    }
}
