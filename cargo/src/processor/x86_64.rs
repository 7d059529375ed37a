//! x86-64's assembly, for the pass; and its own hook, for `plain_hooks`.

/// The compiler's functions that are fences.
pub const FENCES: &[&str] = &["llvm.x86.sse2.mfence"];
pub const SYSTEM_CALL: &str = "syscall";
/// Intel's syntax has an address in brackets, and AT&T's in parentheses.
pub const ADDRESS_STARTS: &[char] = &['[', '('];

pub fn is_fence(word: &str, uses_memory: bool) -> bool {
    let swaps = matches!(word, "xchg" | "xchgb" | "xchgw" | "xchgl" | "xchgq");
    matches!(word, "lock" | "mfence") || (swaps && uses_memory)
}

#[cfg(all(target_arch = "x86_64", not(histcheck_pass)))]
#[unsafe(export_name = "__tsan_atomic128_compare_exchange_val")]
#[target_feature(enable = "cmpxchg16b")]
unsafe extern "C" fn exchange_wide(at: *mut u128, old: u128, new: u128) -> u128 {
    use std::sync::atomic::Ordering::SeqCst;
    // SAFETY: the compiler replaced just this instruction. SeqCst will do for any ordering.
    unsafe { std::arch::x86_64::cmpxchg16b(at, old, new, SeqCst, SeqCst) }
}
