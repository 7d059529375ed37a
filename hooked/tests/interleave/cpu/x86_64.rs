//! The assembly that the tests use, on x86-64.

use std::arch::{asm, global_asm};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::support::*;

global_asm!(".globl load_in_c", "load_in_c:", "mov rax, [rdi]", "ret");

pub const UPDATE_IS_FENCE: bool = true;

// SAFETY: none of these uses any memory but a local of its own.
pub const FENCES: &[fn()] = unsafe {
    &[
        || asm!("lock not qword ptr [{}]", in(reg) &mut 0_u64),
        || asm!("mfence"),
        || std::arch::x86_64::_mm_mfence(),
    ]
};

pub fn pause() {
    // SAFETY: it does nothing.
    unsafe { asm!("pause") }
}

pub fn load(word: &AtomicU64) -> u64 {
    let value;
    // SAFETY: it reads an atomic.
    unsafe { asm!("mov {}, [{}]", out(reg) value, in(reg) word) };
    value
}

pub fn store_one(word: &AtomicU64) {
    // SAFETY: it writes an atomic.
    unsafe { asm!("mov qword ptr [{}], 1", in(reg) word) }
}

#[test]
fn a_wide_compare_and_swap_has_its_own_ordering() {
    #[derive(Default)]
    #[repr(align(16))]
    struct Wide([AtomicU64; 2]);
    let passing = |order| {
        threads(2, <(Plain, Wide)>::default, move |(message, Wide(halves)), thread| {
            let word = halves.as_ptr().cast_mut().cast();
            // SAFETY: the word is aligned, and nothing else uses it.
            let swap =
                |new, order| unsafe { std::arch::x86_64::cmpxchg16b(word, 0, new, order, Acquire) };
            if thread == 0 {
                message.write(1);
                swap(1 << 64, order);
            } else if swap(0, Acquire) != 0 {
                message.read();
            }
        })
    };
    assert!(holds(passing(Release)).coverage().complete);
    drop(fails(passing(Relaxed), "data-race"));
}
