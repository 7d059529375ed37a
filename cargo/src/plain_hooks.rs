//! Hooks that do only what they replace, for a program that does not link `histcheck-runtime`.
//!
//! `cargo-histcheck` holds this file as text, and compiles it with the user's compiler. SeqCst
//! throughout: it will do for whatever ordering was asked for.

#![allow(dead_code, reason = "the hooks are called by their exported names")]

#[cfg_attr(clippy, path = "processor/aarch64.rs")]
mod processor;

use std::sync::atomic::{self, AtomicU8, AtomicU16, AtomicU32, AtomicU64, Ordering::SeqCst};

macro_rules! hook {
    ([$($name:literal),*] ($($argument:tt: $type:ty),*) $(-> $result:ty)? $body:block) => {
        const _: () = {
            #[unsafe(export_name = concat!("__tsan_", $($name),*))]
            #[allow(unused_unsafe)]
            unsafe extern "C" fn hook($($argument: $type),*) $(-> $result)? {
                // SAFETY: the compiler replaced just this operation.
                unsafe { $body }
            }
        };
    };
}

macro_rules! atomics {
    ($($bits:literal: $atomic:ty, $integer:ty;)*) => {$(
        hook!(["atomic", $bits, "_load"] (at: &$atomic) -> $integer { at.load(SeqCst) });
        hook!(["atomic", $bits, "_store"] (at: &$atomic, new: $integer) { at.store(new, SeqCst) });
        hook!(["atomic", $bits, "_compare_exchange_val"] (at: &$atomic, old: $integer, new: $integer) -> $integer {
            let (Ok(found) | Err(found)) = at.compare_exchange(old, new, SeqCst, SeqCst);
            found
        });
        atomics!($bits, $atomic, $integer: "exchange" swap, "fetch_add" fetch_add, "fetch_sub" fetch_sub,
            "fetch_and" fetch_and, "fetch_or" fetch_or, "fetch_xor" fetch_xor, "fetch_nand" fetch_nand);
    )*};
    ($bits:literal, $atomic:ty, $integer:ty: $($name:literal $method:ident),*) => {$(
        hook!(["atomic", $bits, "_", $name] (at: &$atomic, operand: $integer) -> $integer {
            at.$method(operand, SeqCst)
        });
    )*};
}

atomics!(8: AtomicU8, u8; 16: AtomicU16, u16; 32: AtomicU32, u32; 64: AtomicU64, u64;);

/// Replaces the atomic of `size` bytes with what `change` gives, if anything. Gives what it found.
unsafe fn update(at: *mut (), size: u64, change: impl Fn(u64) -> Option<u64>) -> u64 {
    macro_rules! on {
        ($atomic:ty) => {{
            // SAFETY: the caller vouches for the atomic.
            let atomic = unsafe { <$atomic>::from_ptr(at.cast()) };
            let (Ok(found) | Err(found)) =
                atomic.fetch_update(SeqCst, SeqCst, |found| Some(change(found.into())? as _));
            found.into()
        }};
    }
    match size {
        1 => on!(AtomicU8),
        2 => on!(AtomicU16),
        4 => on!(AtomicU32),
        _ => on!(AtomicU64),
    }
}

/// What was found, and 1 if it was replaced.
#[repr(C)]
struct Exchange(u64, u64);

hook!(["weak_cas"] (at: *mut (), size: u64, old: u64, new: u64) -> Exchange {
    let found = update(at, size, |found| (found == old).then_some(new));
    Exchange(found, (found == old).into())
});

// `which` counts through the signed maximum and minimum, and then the unsigned ones.
hook!(["min_or_max"] (at: *mut (), size: u64, which: u64, operand: u64) -> u64 {
    let rank = |value: &u64| value ^ u64::from(which < 2) << (8 * size - 1);
    let pick = if which.is_multiple_of(2) { std::cmp::max_by_key } else { std::cmp::min_by_key };
    update(at, size, |found| Some(pick(found, operand, rank)))
});

type Allocate = extern "C" fn(usize, usize) -> usize;
hook!(["rust_alloc"] (size: usize, align: usize, real: Allocate) -> usize { real(size, align) });
hook!(["rust_alloc_zeroed"] (size: usize, align: usize, real: Allocate) -> usize { real(size, align) });
hook!(["rust_dealloc"] (at: usize, size: usize, align: usize, real: extern "C" fn(usize, usize, usize)) {
    real(at, size, align)
});
hook!(["rust_realloc"]
    (at: usize, size: usize, align: usize, new: usize, real: extern "C" fn(usize, usize, usize, usize) -> usize) -> usize
{
    real(at, size, align, new)
});

#[unsafe(export_name = "__tsan_test")]
#[expect(improper_ctypes_definitions, reason = "both ends are Rust, from one compiler")]
unsafe extern "C-unwind" fn run_test(
    out: *mut Result<(), String>,
    test: fn() -> Result<(), String>,
) {
    // SAFETY: it is the place for the test's result.
    unsafe { out.write(test()) }
}

hook!(["atomic_thread_fence"] () { atomic::fence(SeqCst) });
hook!(["atomic_signal_fence"] () {});
hook!(["standard"] () {});
hook!(["identity"] () {});
hook!(["assembly"] () {});
hook!(["foreign"] () {});
hook!(["plain"] () {});
hook!(["volatile_read"] () {});
hook!(["func_entry"] () {});
hook!(["func_exit"] () {});

macro_rules! accesses {
    ($($kind:literal),*) => {$(
        accesses!($kind: 1, 2, 4, 8, 16);
    )*};
    ($kind:literal: $($size:literal),*) => {$(
        hook!([$kind, $size] () {});
        hook!(["unaligned_", $kind, $size] () {});
    )*};
}

accesses!("read", "write", "volatile_read", "volatile_write");

hook!(["memcpy"] (to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
    to.copy_from(from, size);
    to
});
hook!(["memmove"] (to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
    to.copy_from(from, size);
    to
});
hook!(["volatile_copy"] (to: *mut u8, from: *const u8, size: usize) { to.copy_from(from, size) });
hook!(["memset"] (to: *mut u8, byte: i32, size: usize) -> *mut u8 {
    to.write_bytes(byte as u8, size);
    to
});
