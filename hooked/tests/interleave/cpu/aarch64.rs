//! The assembly that the tests use, on 64-bit ARM.

use std::arch::{asm, global_asm};
use std::sync::atomic::AtomicU64;

global_asm!(".globl load_in_c", "load_in_c:", "ldar x0, [x0]", "ret");

pub const UPDATE_IS_FENCE: bool = false;

// SAFETY: none of these uses any memory but a local of its own.
pub const FENCES: &[fn()] = unsafe {
    &[|| asm!("dmb ish"), || asm!("dsb sy"), || asm!("stlr xzr, [{}]", in(reg) &mut 0_u64)]
};

pub fn pause() {
    // SAFETY: it does nothing.
    unsafe { asm!("yield") }
}

pub fn load(word: &AtomicU64) -> u64 {
    let value;
    // SAFETY: it reads an atomic.
    unsafe { asm!("ldr {}, [{}]", out(reg) value, in(reg) word) };
    value
}

pub fn store_one(word: &AtomicU64) {
    // SAFETY: it writes an atomic.
    unsafe { asm!("str {}, [{}]", in(reg) 1_u64, in(reg) word) }
}
