//! A program's own allocator sees the test's blocks, and none of the scheduler's.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

struct Counting(AtomicUsize);

// SAFETY: it hands each call on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller vouches for it.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller vouches for it.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static HELD: Counting = Counting(AtomicUsize::new(0));

#[test]
fn holds_with_exact_counts() {
    thread::spawn(|| ()).join().unwrap();
    let before = HELD.0.load(Relaxed);
    let mut bytes = std::hint::black_box(vec![0_u8; 100]);
    bytes.reserve_exact(50);
    assert_eq!(HELD.0.load(Relaxed), before + 150);
    drop(bytes);
    assert_eq!(HELD.0.load(Relaxed), before);
}

#[test]
fn use_after_free_on_another_thread() {
    let block = Box::into_raw(Box::new(7_u64)) as usize;
    // SAFETY: none, on purpose.
    unsafe {
        thread::spawn(move || drop(Box::from_raw(block as *mut u64))).join().unwrap();
        std::hint::black_box(*(block as *mut u64));
    }
}
