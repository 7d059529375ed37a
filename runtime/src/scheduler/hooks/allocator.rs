//! The C library's allocator, which is Rust's by default, and a program's own `#[global_allocator]`.
//!
//! Each runs unwatched. So no thread is switched within one, and its locks order nothing.

use std::alloc;
use std::alloc::Layout;
use std::ffi::{c_int, c_void};

use super::hook;
use crate::scheduler::allocator_locks::learn_from;
use crate::scheduler::hook::Hook;
use crate::scheduler::os::real;
use crate::scheduler::state::heap::Allocator;
use crate::scheduler::state::heap::Allocator::{Global, System};

/// What `malloc` aligns every block to.
const ALIGNMENT: usize = 16;

#[cfg_attr(histcheck, unsafe(no_mangle))]
extern "C" fn malloc(size: usize) -> *mut c_void {
    match Hook::enter() {
        Some(mut hook) => hook.allocate(size, ALIGNMENT, System, || real::malloc(size)),
        None => real::malloc(size),
    }
}

#[cfg_attr(histcheck, unsafe(no_mangle))]
extern "C" fn calloc(count: usize, size: usize) -> *mut c_void {
    let (Some(mut hook), Some(bytes)) = (Hook::enter(), count.checked_mul(size)) else {
        return real::calloc(count, size);
    };
    hook.allocate_zeroed(bytes, ALIGNMENT, System, || real::calloc(count, size))
}

#[cfg_attr(histcheck, unsafe(no_mangle))]
unsafe extern "C" fn posix_memalign(out: *mut *mut c_void, alignment: usize, size: usize) -> c_int {
    if !alignment.is_power_of_two() || alignment < size_of::<usize>() {
        return libc::EINVAL;
    }
    let block = match Hook::enter() {
        Some(mut hook) => {
            hook.allocate(size, alignment, System, || real::memalign(alignment, size))
        }
        None => real::memalign(alignment, size),
    };
    if block.is_null() {
        return libc::ENOMEM;
    }
    // SAFETY: the caller passes a place for the block.
    unsafe { *out = block };
    0
}

#[cfg_attr(histcheck, unsafe(no_mangle))]
unsafe extern "C" fn realloc(old: *mut c_void, size: usize) -> *mut c_void {
    let Some(mut hook) = Hook::enter() else {
        // SAFETY: the caller vouches for it.
        return unsafe { real::realloc(old, size) };
    };
    let new = hook.allocate(size, ALIGNMENT, System, || real::malloc(size));
    if !old.is_null() {
        // SAFETY: the caller vouches for `old`.
        unsafe {
            let old_size = hook.size_of(old);
            hook.move_block((old, old_size), (new, size), System);
        }
    }
    new
}

#[cfg_attr(histcheck, unsafe(no_mangle))]
unsafe extern "C" fn free(block: *mut c_void) {
    // SAFETY: the caller vouches for it.
    unsafe {
        match Hook::enter() {
            Some(mut hook) if !block.is_null() => {
                let size = hook.size_of(block);
                hook.free(block as usize, size, System);
            }
            _ => real::free(block),
        }
    }
}

// Each of these is given the function of the global allocator that it stands for.

type Allocate = extern "C" fn(usize, usize) -> *mut c_void;

hook!(["rust_alloc"] (size: usize, alignment: usize, real: Allocate) -> *mut c_void {
    match Hook::enter() {
        Some(mut hook) => {
            hook.allocate(size, alignment, Global { alignment }, || learn_from(|| real(size, alignment)))
        }
        None => real(size, alignment),
    }
});

hook!(["rust_alloc_zeroed"] (size: usize, alignment: usize, real: Allocate) -> *mut c_void {
    match Hook::enter() {
        Some(mut hook) => hook.allocate_zeroed(size, alignment, Global { alignment }, || real(size, alignment)),
        None => real(size, alignment),
    }
});

hook!(["rust_realloc"] (
    old: *mut c_void, old_size: usize, alignment: usize, size: usize,
    real: extern "C" fn(*mut c_void, usize, usize, usize) -> *mut c_void
) -> *mut c_void {
    let Some(mut hook) = Hook::enter() else { return real(old, old_size, alignment, size) };
    // SAFETY: the caller vouches for the block, and for a layout that is not empty.
    unsafe {
        let fresh = || alloc::alloc(Layout::from_size_align_unchecked(size, alignment)).cast();
        let new = hook.allocate(size, alignment, Global { alignment }, fresh);
        hook.move_block((old, old_size), (new, size), Global { alignment });
        new
    }
});

hook!(["rust_dealloc"] (block: usize, size: usize, alignment: usize, real: extern "C" fn(usize, usize, usize)) {
    match Hook::enter() {
        // SAFETY: the caller vouches for it.
        Some(mut hook) => unsafe { hook.free(block, size, Global { alignment }) },
        None => real(block, size, alignment),
    }
});

impl Hook {
    fn allocate_zeroed(
        &mut self,
        size: usize,
        alignment: usize,
        allocator: Allocator,
        fresh: impl FnOnce() -> *mut c_void,
    ) -> *mut c_void {
        let mut is_zeroed = false;
        let block = self.allocate(size, alignment, allocator, || {
            is_zeroed = true;
            fresh()
        });
        if !is_zeroed {
            // SAFETY: it is a reused block of this size.
            unsafe { block.write_bytes(0, size) };
        }
        block
    }

    /// Under the scheduler a block that is resized always moves, so that a pointer into the old one
    /// shows. Each block comes with its size, and the new one is null if there was no room.
    unsafe fn move_block(
        &mut self,
        (old, old_size): (*mut c_void, usize),
        (new, size): (*mut c_void, usize),
        allocator: Allocator,
    ) {
        if !new.is_null() {
            let kept = old_size.min(size);
            self.plain(new as usize..new as usize + kept, true);
            // SAFETY: the caller vouches for `old`, and both blocks hold what is copied.
            unsafe {
                libc::memmove(new, old, kept);
                self.free(old as usize, old_size, allocator);
            }
        }
    }
}
