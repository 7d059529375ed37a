//! What LLVM's ThreadSanitizer pass puts in place of atomic operations, and before plain accesses;
//! and what the pass of `cargo-histcheck` adds to that.
//!
//! `cargo-histcheck` has a plain version of each, for programs that do not link this crate.

use std::ffi::{c_int, c_void};
use std::sync::atomic;
use std::sync::atomic::Ordering;

use super::hook;
use crate::scheduler::allocator_locks;
use crate::scheduler::hook::{Hook, LOCAL};
use crate::scheduler::request::{Instruction, Request};
use crate::{Cut, Rmw};

/// The sanitizer numbers them as C does.
pub fn ordering(number: c_int) -> Ordering {
    match number {
        0 => Ordering::Relaxed,
        1 | 2 => Ordering::Acquire,
        3 => Ordering::Release,
        4 => Ordering::AcqRel,
        _ => Ordering::SeqCst,
    }
}

#[inline(always)]
unsafe fn atomic<T>(address: *const T, operation: Instruction, order: c_int) -> u64 {
    let (address, size) = (address as usize, size_of::<T>() as u8);
    // SAFETY: the caller vouches for it.
    unsafe { perform(Request { address, size, operation, ordering: ordering(order) }) }.0
}

/// What an operation found, and 1 if it is an update that was made.
#[repr(C)]
struct Outcome(u64, u64);

#[inline(always)]
unsafe fn perform(request: Request) -> Outcome {
    // SAFETY: the compiler replaced an operation on this atomic.
    let (found, is_update) = unsafe {
        match Hook::enter() {
            Some(mut hook) => hook.atomic(request),
            None => {
                let found = request.perform();
                allocator_locks::note_unwatched(&request, found);
                (found, request.access(found).written().is_some())
            }
        }
    };
    Outcome(found, is_update.into())
}

macro_rules! atomics {
    ($($bits:literal: $integer:ty),*) => {$(
        hook!(["atomic", $bits, "_load"] (at: *const $integer, order: c_int) -> $integer {
            // SAFETY: see `atomic`.
            unsafe { atomic(at, Instruction::Load, order) as $integer }
        });
        hook!(["atomic", $bits, "_store"] (at: *const $integer, new: $integer, order: c_int) {
            // SAFETY: see `atomic`.
            unsafe { atomic(at, Instruction::Store(new.into()), order) };
        });
        hook!(["atomic", $bits, "_compare_exchange_val"]
            (at: *const $integer, expected: $integer, new: $integer, order: c_int, failure: c_int) -> $integer
        {
            let (expected, new, failure) = (expected.into(), new.into(), ordering(failure));
            // SAFETY: see `atomic`.
            unsafe { atomic(at, Instruction::Cas { expected, new, failure, is_weak: false }, order) as $integer }
        });
        updates!($bits, $integer: "exchange" Swap, "fetch_add" Add, "fetch_sub" Sub, "fetch_and" And,
            "fetch_or" Or, "fetch_xor" Xor, "fetch_nand" Nand);
    )*};
}

macro_rules! updates {
    ($bits:literal, $integer:ty: $($name:literal $rmw:ident),*) => {$(
        hook!(["atomic", $bits, "_", $name] (at: *const $integer, operand: $integer, order: c_int) -> $integer {
            // SAFETY: see `atomic`.
            unsafe { atomic(at, Instruction::Update(Rmw::$rmw, operand.into()), order) as $integer }
        });
    )*};
}

atomics!(8: u8, 16: u16, 32: u32, 64: u64);

hook!(["weak_cas"] (address: usize, size: usize, expected: u64, new: u64, order: usize, failure: usize) -> Outcome {
    let operation = Instruction::Cas { expected, new, failure: ordering(failure as c_int), is_weak: true };
    // SAFETY: see `perform`.
    unsafe { perform(Request { address, size: size as u8, operation, ordering: ordering(order as c_int) }) }
});

// `which` counts through the signed maximum and minimum, and then the unsigned ones.
hook!(["min_or_max"] (address: usize, size: usize, which: usize, operand: u64, order: usize) -> u64 {
    let is_signed = which < 2;
    let rmw = if which.is_multiple_of(2) { Rmw::Max { is_signed } } else { Rmw::Min { is_signed } };
    let operation = Instruction::Update(rmw, operand);
    // SAFETY: see `perform`.
    unsafe { perform(Request { address, size: size as u8, operation, ordering: ordering(order as c_int) }) }.0
});

// It comes just before each atomic operation in the standard library's own code.
hook!(["standard"] () {
    if let Some(mut hook) = Hook::enter() {
        hook.thread().is_in_standard = true;
    }
});

hook!(["identity"] () {
    if let Some(mut hook) = Hook::enter() {
        hook.note_identity();
    }
});

// Bit 0 of `flags` says that it is a fence, and bit 1 that it calls the system.
hook!(["assembly"] (flags: usize, first: usize, second: usize, third: usize) {
    if let Some(mut hook) = Hook::enter() {
        hook.record.cuts.add_if(flags & 2 != 0, Cut::SystemCall);
        hook.assembly(flags & 1 != 0, [first, second, third]);
    }
});

hook!(["foreign"] (callee: usize, first: usize, second: usize, third: usize) {
    if let Some(mut hook) = Hook::enter() {
        hook.call_of(callee, [first, second, third]);
    }
});

hook!(["atomic_thread_fence"] (order: c_int) {
    if let Some(mut hook) = Hook::enter() {
        hook.fence(ordering(order));
    }
    atomic::fence(ordering(order));
});

hook!(["atomic_signal_fence"] (order: c_int) {
    if let Some(mut hook) = Hook::enter() {
        hook.compiler_fence(ordering(order));
    }
});

// They only keep each function's frame on the stack until it returns.
hook!(["func_entry"] () {});
hook!(["func_exit"] () {});

/// False for the private parts of a thread's own stack and thread-locals too.
#[inline(always)]
fn is_watched_at(address: usize, size: usize, writes: bool) -> bool {
    LOCAL.with(|local| {
        local.is_watched.get() && {
            // SAFETY: a watched thread has a world, which nothing else is using while it runs.
            let (stack, world) = (local.stack(), unsafe { &*local.world.get() });
            !stack.contains(&address)
                || (writes && address >= local.undone_from.get())
                || world.shared_depths.overlaps(&(address..address + size), stack.end)
        }
    })
}

#[inline(always)]
fn plain(address: usize, size: usize, writes: bool) {
    // Apart, so that a hook with nothing to do need save no registers.
    #[inline(never)]
    extern "C" fn watched(address: usize, size: usize, writes: bool) {
        if let Some(mut hook) = Hook::enter() {
            hook.plain(address..address + size, writes);
        }
    }
    if is_watched_at(address, size, writes) {
        watched(address, size, writes);
    }
}

#[inline(always)]
fn volatile(address: usize, size: usize, writes: bool) {
    if is_watched_at(address, size, writes)
        && let Some(mut hook) = Hook::enter()
    {
        hook.volatile(address, size, writes);
    }
}

macro_rules! accesses {
    ($($size:literal),*) => {$(
        accesses!($size, plain: "read" false, "write" true, "unaligned_read" false, "unaligned_write" true);
        accesses!($size, volatile: "volatile_read" false, "volatile_write" true,
            "unaligned_volatile_read" false, "unaligned_volatile_write" true);
    )*};
    ($size:literal, $note:ident: $($name:literal $writes:literal),*) => {$(
        hook!([$name, $size] (address: usize) { $note(address, $size, $writes) });
    )*};
}

accesses!(1, 2, 4, 8, 16);

hook!(["volatile_read"] (address: usize, size: usize) { volatile(address, size, false) });

hook!(["plain"] (address: usize, size: usize, writes: usize) { plain(address, size, writes != 0) });

hook!(["volatile_copy"] (to: *mut u8, from: *const u8, size: usize) {
    plain(from as usize, size, false);
    // SAFETY: the compiler replaced this copy.
    unsafe {
        if is_watched_at(to as usize, size, true)
            && let Some(mut hook) = Hook::enter()
        {
            return hook.volatile_copy(to, from, size);
        }
        to.copy_from(from, size);
    }
});

#[inline(always)]
unsafe fn copy(to: *mut c_void, from: *const c_void, size: usize) -> *mut c_void {
    plain(from as usize, size, false);
    plain(to as usize, size, true);
    // SAFETY: the compiler replaced this copy.
    unsafe { libc::memmove(to, from, size) }
}

hook!(["memcpy"] (to: *mut c_void, from: *const c_void, size: usize) -> *mut c_void {
    // SAFETY: see `copy`.
    unsafe { copy(to, from, size) }
});

hook!(["memmove"] (to: *mut c_void, from: *const c_void, size: usize) -> *mut c_void {
    // SAFETY: see `copy`.
    unsafe { copy(to, from, size) }
});

hook!(["memset"] (to: *mut c_void, byte: c_int, size: usize) -> *mut c_void {
    plain(to as usize, size, true);
    // SAFETY: the compiler replaced this fill.
    unsafe { libc::memset(to, byte, size) }
});
