//! The C library's allocator, which is Rust's by default, and a program's own `#[global_allocator]`.
//!
//! Each runs unwatched. So no thread is switched within one, and its locks order nothing.

use std::alloc;
use std::alloc::Layout;
use std::ffi::{c_int, c_void};

use super::hook;
use crate::scheduler::allocator_locks::{is_allocating, learn_from};
use crate::scheduler::hook::Hook;
use crate::scheduler::is_scheduled;
use crate::scheduler::os::image::IMAGE;
use crate::scheduler::os::{arena, real};
use crate::scheduler::state::heap::Allocator;
use crate::scheduler::state::heap::Allocator::{Global, Library, System};

/// What `malloc` aligns every block to.
const ALIGNMENT: usize = 16;

/// Defines functions of the C library, each of which hands its return address on as a fourth argument.
macro_rules! with_callers {
    ($($name:ident => $body:ident),*) => {$(
        #[cfg_attr(histcheck, unsafe(no_mangle))]
        #[unsafe(naked)]
        unsafe extern "C" fn $name() {
            crate::scheduler::cpu::with_caller!($body)
        }
    )*};
}

with_callers!(malloc => malloc_for, calloc => calloc_for, posix_memalign => memalign_for, realloc => realloc_for, free => free_for);

fn allocator_of(caller: usize) -> Allocator {
    if IMAGE.code.contains(&caller) { System } else { Library }
}

fn from_system(size: usize, alignment: usize, is_zeroed: bool) -> *mut c_void {
    if alignment <= ALIGNMENT {
        return if is_zeroed { real::calloc(1, size) } else { real::malloc(size) };
    }
    let block = real::memalign(alignment, size);
    if is_zeroed && !block.is_null() {
        // SAFETY: it has this size.
        unsafe { block.write_bytes(0, size) };
    }
    block
}

/// A test's own blocks are in the arena, and so are those that its allocator takes from the system.
#[inline(always)]
fn allocate(size: usize, alignment: usize, is_zeroed: bool, caller: usize) -> *mut c_void {
    let fresh = |is_the_programs: bool| match is_the_programs && arena::is_open() {
        true => arena::allocate(size, alignment, is_zeroed),
        false => from_system(size, alignment, is_zeroed),
    };
    let Some(mut hook) = Hook::enter() else { return fresh(arena::is_open() && is_allocating()) };
    let allocator = allocator_of(caller);
    match is_zeroed {
        true => hook.allocate_zeroed(size, alignment, allocator, || fresh(allocator == System)),
        false => hook.allocate(size, alignment, allocator, || fresh(allocator == System)),
    }
}

extern "C" fn malloc_for(size: usize, _: usize, _: usize, caller: usize) -> *mut c_void {
    allocate(size, ALIGNMENT, false, caller)
}

extern "C" fn calloc_for(count: usize, size: usize, _: usize, caller: usize) -> *mut c_void {
    allocate(count.saturating_mul(size), ALIGNMENT, true, caller)
}

unsafe extern "C" fn memalign_for(
    out: *mut *mut c_void,
    alignment: usize,
    size: usize,
    caller: usize,
) -> c_int {
    if !alignment.is_power_of_two() || alignment < size_of::<usize>() {
        return libc::EINVAL;
    }
    let block = allocate(size, alignment, false, caller);
    if block.is_null() {
        return libc::ENOMEM;
    }
    // SAFETY: the caller passes a place for the block.
    unsafe { *out = block };
    0
}

unsafe extern "C" fn realloc_for(
    old: *mut c_void,
    size: usize,
    _: usize,
    caller: usize,
) -> *mut c_void {
    let is_in_arena = arena::holds(old as usize);
    // SAFETY: the caller vouches for `old`.
    unsafe {
        if !is_scheduled() && !is_in_arena {
            return real::realloc(old, size);
        }
        let new = allocate(size, ALIGNMENT, false, caller);
        match Hook::enter() {
            _ if old.is_null() || new.is_null() => {}
            Some(mut hook) => {
                let old_size = hook.size_of(old);
                hook.move_block((old, old_size), (new, size), allocator_of(caller));
            }
            None => new.copy_from(old, arena::size_of(old as usize).min(size)),
        }
        new
    }
}

unsafe extern "C" fn free_for(block: *mut c_void, _: usize, _: usize, caller: usize) {
    // SAFETY: the caller vouches for it.
    unsafe {
        match Hook::enter() {
            Some(mut hook) if !block.is_null() => {
                let size = hook.size_of(block);
                hook.free(block as usize, size, allocator_of(caller));
            }
            // It stays out of use, so that a use after the free still shows.
            _ if arena::holds(block as usize) => {}
            _ => real::free(block),
        }
    }
}

/// In a test's process, the program's own allocator must neither count the scheduler's blocks nor have
/// them put back.
fn is_bypassed() -> bool {
    arena::is_open() && !is_allocating()
}

// Each of these is given the function of the global allocator that it stands for.

type Allocate = extern "C" fn(usize, usize) -> *mut c_void;

hook!(["rust_alloc"] (size: usize, alignment: usize, real: Allocate) -> *mut c_void {
    match Hook::enter() {
        Some(mut hook) => {
            hook.allocate(size, alignment, Global { alignment }, || learn_from(|| real(size, alignment)))
        }
        None if is_bypassed() => from_system(size, alignment, false),
        None => real(size, alignment),
    }
});

hook!(["rust_alloc_zeroed"] (size: usize, alignment: usize, real: Allocate) -> *mut c_void {
    match Hook::enter() {
        Some(mut hook) => hook.allocate_zeroed(size, alignment, Global { alignment }, || learn_from(|| real(size, alignment))),
        None if is_bypassed() => from_system(size, alignment, true),
        None => real(size, alignment),
    }
});

hook!(["rust_realloc"] (
    old: *mut c_void, old_size: usize, alignment: usize, size: usize,
    real: extern "C" fn(*mut c_void, usize, usize, usize) -> *mut c_void
) -> *mut c_void {
    let Some(mut hook) = Hook::enter() else {
        // SAFETY: the caller vouches for the block. The scheduler's own need no wider alignment.
        return if is_bypassed() { unsafe { real::realloc(old, size) } } else { real(old, old_size, alignment, size) };
    };
    // SAFETY: the caller vouches for the block, and for a layout that is not empty.
    unsafe {
        let fresh = || learn_from(|| alloc::alloc(Layout::from_size_align_unchecked(size, alignment))).cast();
        let new = hook.allocate(size, alignment, Global { alignment }, fresh);
        hook.move_block((old, old_size), (new, size), Global { alignment });
        new
    }
});

hook!(["rust_dealloc"] (block: usize, size: usize, alignment: usize, real: extern "C" fn(usize, usize, usize)) {
    match Hook::enter() {
        // SAFETY: the caller vouches for it.
        Some(mut hook) => unsafe { hook.free(block, size, Global { alignment }) },
        // SAFETY: the same.
        None if is_bypassed() => unsafe { real::free(block as *mut c_void) },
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
