//! The command's allocator.
//!
//! A check makes and frees many arrays of a few megabytes, and the system's allocator gets most of them
//! fresh from the kernel, a small page at a time. Here they share one heap that is backed by huge pages,
//! so each takes the place of those before it, whichever thread freed them.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use dlmalloc::{Allocator, Dlmalloc};

/// Smaller blocks are too many to share a lock. Larger ones the system grows without a copy, and
/// takes back as soon as they are freed.
const SHARED_SIZES: Range<usize> = 128 << 10..16 << 20;
/// The heap grows by this much. What is not touched of it costs nothing.
const STEP: usize = 64 << 20;

#[global_allocator]
static HEAP: Heap = Heap(Mutex::new(Dlmalloc::new_with_allocator(HugePages)));

struct Heap(Mutex<Dlmalloc<HugePages>>);

impl Heap {
    fn shared(&self, size: usize) -> Option<MutexGuard<'_, Dlmalloc<HugePages>>> {
        SHARED_SIZES.contains(&size).then(|| self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

// SAFETY: a block's size alone decides which of two sound allocators it belongs to, and a block that
// changes sides is copied. The lock of the standard library does not allocate on Linux.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match self.shared(layout.size()) {
            // SAFETY: the layout is valid.
            Some(mut heap) => unsafe { heap.malloc(layout.size(), layout.align()) },
            // SAFETY: the caller's promises are passed on.
            None => advised(unsafe { System.alloc(layout) }, layout.size()),
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if !SHARED_SIZES.contains(&layout.size()) {
            // SAFETY: the caller's promises are passed on.
            return advised(unsafe { System.alloc_zeroed(layout) }, layout.size());
        }
        // SAFETY: likewise.
        let block = unsafe { self.alloc(layout) };
        if !block.is_null() {
            // SAFETY: the block has this size. It is cleared here so that the lock is not held.
            unsafe { block.write_bytes(0, layout.size()) };
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match self.shared(layout.size()) {
            // SAFETY: a block of this size came from the shared heap.
            Some(mut heap) => unsafe { heap.free(block, layout.size(), layout.align()) },
            // SAFETY: a block of this size came from the system.
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if SHARED_SIZES.contains(&layout.size()) == SHARED_SIZES.contains(&size) {
            return match self.shared(size) {
                // SAFETY: the block came from the shared heap, and stays there.
                Some(mut heap) => unsafe {
                    heap.realloc(block, layout.size(), layout.align(), size)
                },
                // SAFETY: the block came from the system, and stays there.
                None => advised(unsafe { System.realloc(block, layout, size) }, size),
            };
        }
        // SAFETY: the caller promises that the new size is valid for this alignment.
        let moved = unsafe { self.alloc(Layout::from_size_align_unchecked(size, layout.align())) };
        if !moved.is_null() {
            // SAFETY: the two blocks are distinct, and each has at least this many bytes.
            unsafe { moved.copy_from_nonoverlapping(block, size.min(layout.size())) };
            // SAFETY: the caller gives up the old block.
            unsafe { self.dealloc(block, layout) };
        }
        moved
    }
}

/// Asks for huge pages under a large block. The kernel is free to refuse.
#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= SHARED_SIZES.end && !block.is_null() {
        let before = block.addr() % HugePages.page_size();
        // SAFETY: the pages that the block touches are mapped, and this advice changes no contents.
        unsafe {
            libc::madvise(block.wrapping_sub(before).cast(), before + size, libc::MADV_HUGEPAGE)
        };
    }
    block
}

/// Memory from the kernel, which is kept until the process ends.
struct HugePages;

// SAFETY: `alloc` gives a fresh mapping of the size that it states, or null. Nothing is ever unmapped.
unsafe impl Allocator for HugePages {
    fn alloc(&self, size: usize) -> (*mut u8, usize, u32) {
        let size = size.next_multiple_of(STEP);
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: an anonymous mapping at no fixed address overlaps nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, access, kind, -1, 0) };
        if start == libc::MAP_FAILED {
            return (ptr::null_mut(), 0, 0);
        }
        (advised(start.cast(), size), size, 0)
    }

    fn remap(&self, _: *mut u8, _: usize, _: usize, _: bool) -> *mut u8 {
        ptr::null_mut()
    }

    fn free_part(&self, _: *mut u8, _: usize, _: usize) -> bool {
        false
    }

    fn free(&self, _: *mut u8, _: usize) -> bool {
        false
    }

    fn can_release_part(&self, _: u32) -> bool {
        false
    }

    fn allocates_zeros(&self) -> bool {
        true
    }

    fn page_size(&self) -> usize {
        // SAFETY: it only reads a setting, which every Linux has.
        unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
    }
}

#[cfg(test)]
mod tests {
    use super::SHARED_SIZES;

    #[test]
    fn a_block_keeps_its_bytes_from_one_allocator_to_the_other_and_a_reused_one_is_cleared() {
        let (small, large) = (SHARED_SIZES.start, SHARED_SIZES.end);
        let mut block = vec![7_u8; 100];
        for size in [small - 1, small, 3 * small, large - 1, large, 2 * large, small, 100, large] {
            block.truncate(size);
            block.shrink_to_fit();
            block.reserve_exact(size - block.len());
            assert!(block == vec![7; block.len()]);
            block.resize(size, 7);
            let zeros = std::hint::black_box(vec![0_u8; size]);
            assert!(zeros.iter().step_by(1000).all(|&byte| byte == 0));
        }
    }
}
