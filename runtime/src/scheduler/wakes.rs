//! Counts the wakes of each futex, over the whole process.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

const BUCKETS: usize = 1021;

/// The wakes of each futex, by its address. SeqCst: a waiter reads this and then the futex, and a
/// waker writes them the other way round.
static WAKES: [AtomicU32; BUCKETS] = [const { AtomicU32::new(0) }; BUCKETS];

pub fn bucket(address: usize) -> usize {
    address / 4 % BUCKETS
}

pub fn wakes(address: usize) -> u32 {
    WAKES[bucket(address)].load(SeqCst)
}

pub fn count_wake(address: usize) {
    WAKES[bucket(address)].fetch_add(1, SeqCst);
}

pub fn holds(address: usize) -> u32 {
    // SAFETY: a thread is waiting on this futex, which is an aligned `u32`. Relaxed: as the kernel.
    unsafe { AtomicU32::from_ptr(address as *mut u32) }.load(Relaxed)
}
