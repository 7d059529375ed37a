//! The owner's `push` and a thief's `steal` of Chase and Lev's deque, as Lê et al. give them for weak memory
//! (PPoPP 2013), but that a grown buffer is published with a Relaxed store.

use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, fence};

use histcheck_harness::{Subject, spec::Queue};

use crate::score::Score;

const CAPACITY: usize = 32;

struct Buffer {
    slots: Vec<AtomicU64>,
    /// A thief may still be reading it.
    older: *mut Buffer,
}

impl Buffer {
    fn new(capacity: usize, older: *mut Self) -> *mut Self {
        let slots = (0..capacity).map(|_| AtomicU64::new(0)).collect();
        Box::into_raw(Box::new(Self { slots, older }))
    }

    fn slot(&self, index: usize) -> &AtomicU64 {
        &self.slots[index % self.slots.len()]
    }
}

struct Deque {
    top: AtomicUsize,
    bottom: AtomicUsize,
    buffer: AtomicPtr<Buffer>,
}

impl Deque {
    fn new() -> Self {
        Self { top: 0.into(), bottom: 0.into(), buffer: Buffer::new(CAPACITY, null_mut()).into() }
    }

    fn push(&self, value: u64) {
        let (bottom, top) = (self.bottom.load(Relaxed), self.top.load(Acquire));
        let old = self.buffer.load(Relaxed);
        // SAFETY: each buffer lives as long as the deque.
        let mut buffer = unsafe { &*old };
        if bottom - top == buffer.slots.len() {
            let new = Buffer::new(2 * buffer.slots.len(), old);
            // SAFETY: as above.
            let grown = unsafe { &*new };
            (top..bottom)
                .for_each(|at| grown.slot(at).store(buffer.slot(at).load(Relaxed), Relaxed));
            // The fault: it should be Release.
            self.buffer.store(new, Relaxed);
            buffer = grown;
        }
        buffer.slot(bottom).store(value, Relaxed);
        self.bottom.store(bottom + 1, Release);
    }

    fn steal(&self) -> Option<u64> {
        loop {
            let top = self.top.load(Acquire);
            fence(SeqCst);
            (top < self.bottom.load(Acquire)).then_some(())?;
            // SAFETY: as above.
            let value = unsafe { &*self.buffer.load(Acquire) }.slot(top).load(Relaxed);
            if self.top.compare_exchange(top, top + 1, SeqCst, Relaxed).is_ok() {
                return Some(value);
            }
        }
    }
}

impl Drop for Deque {
    fn drop(&mut self) {
        let mut buffer = *self.buffer.get_mut();
        while !buffer.is_null() {
            // SAFETY: each buffer is in this list once, and no call is running.
            buffer = unsafe { Box::from_raw(buffer) }.older;
        }
    }
}

#[test]
fn growing() {
    Subject::new(Queue::new(), Deque::new)
        .enqueue(|deque, value| deque.push(value))
        .only_on([1])
        .dequeue(|deque| deque.steal())
        .only_on([0])
        .score();
}
