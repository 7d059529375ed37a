//! The memory of a test's executions: the threads' stacks, and a heap.
//!
//! Each execution gets the same addresses. The heap's state is in statics, so putting those back empties
//! it. Relaxed throughout: only the carrier uses them.

use std::ffi::c_void;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::MOST_THREADS;

/// Far from all else, so that it is free in each process, and a replay has the same addresses.
const WISHED_START: usize = 0x6000_0000_0000;
const STACK: usize = 64 << 20;
const SIZE: usize = MOST_THREADS * STACK + (32 << 30);
/// The two words before a block: its size, and the next free block of its class.
const HEADER: usize = 16;
/// A block up to this size is cleared, so that nothing of an earlier execution shows in it.
const MOST_CLEARED: usize = 1 << 16;

static START: AtomicUsize = AtomicUsize::new(0);
static UNUSED: AtomicUsize = AtomicUsize::new(0);
/// The first free block of each class. Those of class `n` have room for `1 << n` bytes.
static FREE: [AtomicUsize; 64] = [const { AtomicUsize::new(0) }; 64];

pub fn open() -> io::Result<()> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: the address is only a hint, and the advice is about what has just been mapped.
    let start = unsafe {
        let start = libc::mmap(WISHED_START as *mut c_void, SIZE, access, flags, -1, 0);
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        // Each new process would copy a whole one at its first write.
        libc::madvise(start, SIZE, libc::MADV_NOHUGEPAGE);
        start as usize
    };
    START.store(start, Relaxed);
    UNUSED.store(stack(MOST_THREADS).start, Relaxed);
    Ok(())
}

#[inline]
pub fn is_open() -> bool {
    START.load(Relaxed) != 0
}

#[inline]
pub fn holds(address: usize) -> bool {
    is_open() && address.wrapping_sub(START.load(Relaxed)) < SIZE
}

pub fn stack(number: usize) -> Range<usize> {
    let start = START.load(Relaxed) + number * STACK;
    start..start + STACK
}

fn class(size: usize) -> usize {
    size.max(HEADER).next_power_of_two().ilog2() as usize
}

/// Null if there is no room.
pub fn allocate(size: usize, alignment: usize, is_zeroed: bool) -> *mut c_void {
    if size.max(alignment) > SIZE {
        return std::ptr::null_mut();
    }
    let (free, mut block) = (&FREE[class(size)], FREE[class(size)].load(Relaxed));
    // SAFETY: each block and its header are within the arena, and in use by nothing else.
    unsafe {
        if block != 0 && block.is_multiple_of(alignment) {
            free.store(header(block).read()[1], Relaxed);
        } else {
            block = (UNUSED.load(Relaxed) + HEADER).next_multiple_of(alignment);
            if !holds(block + (1 << class(size))) {
                return std::ptr::null_mut();
            }
            UNUSED.store(block + (1 << class(size)), Relaxed);
        }
        header(block).write([size, 0]);
        if is_zeroed || size <= MOST_CLEARED {
            (block as *mut u8).write_bytes(0, size);
        }
    }
    block as *mut c_void
}

fn header(block: usize) -> *mut [usize; 2] {
    (block - HEADER) as *mut _
}

/// # Safety
///
/// [`allocate`] must have given out `block`.
pub unsafe fn size_of(block: usize) -> usize {
    // SAFETY: the caller vouches for it.
    unsafe { header(block).read()[0] }
}

/// # Safety
///
/// [`allocate`] must have given out `block`, which is not used again.
pub unsafe fn free(block: usize) {
    // SAFETY: the caller vouches for it.
    unsafe { (*header(block))[1] = FREE[class(size_of(block))].swap(block, Relaxed) };
}
