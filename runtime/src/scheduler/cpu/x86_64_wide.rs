//! `cmpxchg16b`, the only atomic operation of 128 bits that stable Rust has on any processor.

#![cfg_attr(not(histcheck), expect(dead_code, reason = "only a build with hooks calls it"))]

use std::arch::asm;
use std::ffi::c_int;
use std::sync::atomic::Ordering;

use crate::memory::Effect;
use crate::scheduler::hook::Hook;
use crate::scheduler::hooks::{hook, ordering};
use crate::{Kind, Rmw};

hook!(["atomic128_compare_exchange_val"]
    (at: *mut u128, expected: u128, new: u128, order: c_int, failure: c_int) -> u128
{
    // SAFETY: the compiler replaced this instruction.
    let exchange = || unsafe { exchange_wide(at, expected, new) };
    match Hook::enter() {
        Some(mut hook) => hook.wide_cas(at as usize, [expected, new], [order, failure].map(ordering), exchange),
        None => exchange(),
    }
});

impl Hook {
    /// The model has nothing so wide, so it is an update of each half, which is never stale. The record
    /// has the low halves.
    fn wide_cas(
        &mut self,
        address: usize,
        [expected, new]: [u128; 2],
        orderings: [Ordering; 2],
        exchange: impl FnOnce() -> u128,
    ) -> u128 {
        let mut event = self.event(Kind::FailedCas, address);
        self.before(&event);
        self.remember(&(address..address + 16));
        let found = exchange();
        let (left, ordering) =
            if found == expected { (new, orderings[0]) } else { (found, orderings[1]) };
        let ordering = self.strengthened(event.site, ordering);
        (event.size, event.ordering, event.read, event.written) =
            (8, Some(ordering), found as u64, left as u64);
        if found == expected {
            event.kind = Kind::Update(Rmw::Cas);
        }
        for (half, shift) in [(address + 8, 64), (address, 0)] {
            let effect = match found == expected {
                true => Effect::Update((left >> shift) as u64, ordering),
                false => Effect::Load(ordering),
            };
            self.check_performed(half..half + 8, (found >> shift) as u64, effect, &mut event);
        }
        self.note(event);
        self.after(&event);
        found
    }
}

/// A compare-and-swap of 128 bits, which gives what it found. The intrinsic would need a library,
/// unless the whole build had the processor's feature.
///
/// # Safety
///
/// `at` must be aligned and writable.
unsafe fn exchange_wide(at: *mut u128, expected: u128, new: u128) -> u128 {
    let (mut low, mut high) = (expected as u64, (expected >> 64) as u64);
    // SAFETY: the caller vouches for it. The compiler keeps rbx for itself, so that is put back.
    unsafe {
        asm!(
            "xchg rsi, rbx",
            "lock cmpxchg16b [rdi]",
            "mov rbx, rsi",
            in("rdi") at, inout("rsi") new as u64 => _, in("rcx") (new >> 64) as u64,
            inout("rax") low, inout("rdx") high,
            options(nostack),
        );
    }
    u128::from(high) << 64 | u128::from(low)
}
