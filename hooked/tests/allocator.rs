//! The checks work under a global allocator that is not the system's. It needs a program of its own.

#![cfg(any(histcheck, clippy))]

#[path = "../../harness/tests/harness/anything.rs"]
mod anything;
#[expect(dead_code, reason = "the other program uses the rest")]
#[path = "interleave/support.rs"]
mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr};

use support::*;

const SMALL: Layout = Layout::new::<[u128; 16]>();

/// Keeps the small blocks that are freed in a list under a lock, and gives the last out again at once.
struct Recycler(Mutex<usize>);

#[global_allocator]
static ALLOCATOR: Recycler = Recycler(Mutex::new(0));

fn is_small(layout: Layout) -> bool {
    layout.size() <= SMALL.size() && layout.align() <= SMALL.align()
}

// SAFETY: a small block fits every small layout, and is in the list only while it is free.
unsafe impl GlobalAlloc for Recycler {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let mut first = self.0.lock().unwrap();
        // SAFETY: see above. A free block starts with the address of the next.
        unsafe {
            match *first {
                _ if !is_small(layout) => System.alloc(layout),
                0 => System.alloc(SMALL),
                block => std::mem::replace(&mut *first, *(block as *const usize)) as *mut u8,
            }
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let mut first = self.0.lock().unwrap();
        // SAFETY: see above.
        unsafe {
            match is_small(layout) {
                true => *block.cast() = std::mem::replace(&mut *first, block as usize),
                false => System.dealloc(block, layout),
            }
        }
    }
}

#[test]
fn a_race_is_found_and_neither_the_allocators_lock_nor_its_reuse_changes_that() {
    let passing = |store: Ordering| {
        threads(2, <(Plain, AtomicBool)>::default, move |(message, is_sent), thread| {
            let mut scratch = std::hint::black_box(vec![thread; 2]);
            if thread == 0 {
                message.write(1);
                scratch.extend(0..8);
                is_sent.store(true, store);
            } else if is_sent.load(Acquire) {
                scratch.extend(0..8);
                message.read();
            }
        })
    };
    drop(fails(passing(Relaxed), "data-race"));
    let report = holds(passing(Release));
    assert!(report.coverage().complete && report.warnings().is_empty(), "{report}");
}

#[test]
fn a_use_after_free_is_found() {
    let make = || AtomicPtr::new(Box::into_raw(Box::new(0_u64)));
    let hasty = threads(2, make, |slot, thread| match thread {
        // SAFETY: none, as the other thread may have it. The scheduler holds the block back.
        0 => drop(unsafe { Box::from_raw(slot.load(SeqCst)) }),
        // SAFETY: the same.
        _ => _ = std::hint::black_box(unsafe { *slot.load(SeqCst) }),
    });
    says(&fails(hasty, "use-after-free"), &line("tests/allocator.rs", "Box::new(0_u64)"));
}

#[test]
fn a_stale_load_is_found() {
    let passing = threads(2, <[AtomicBool; 2]>::default, |[message, is_sent], thread| {
        if thread == 0 {
            message.store(true, Relaxed);
            drop(std::hint::black_box(Box::new(0)));
            is_sent.store(true, Relaxed);
        } else if is_sent.load(Relaxed) {
            drop(std::hint::black_box(Box::new(0)));
            assert!(message.load(Relaxed));
        }
    });
    says(&fails(passing, "panic"), "This needs weak memory");
}

#[test]
fn the_object_may_take_the_allocators_lock_and_is_watched_again_afterwards() {
    let looking = threads(2, <(Plain, AtomicBool)>::default, |(count, step), _| {
        let has_spare = *ALLOCATOR.0.lock().unwrap() != 0;
        step.store(has_spare, Relaxed);
        count.increment();
    });
    drop(fails(looking, "data-race"));
}
