//! Reads memory that may have been unmapped.

use crate::scheduler::cpu::read;

#[repr(C)]
pub struct Attempt {
    value: u64,
    has_failed: u64,
}

/// The word at `address`, unless that has been unmapped.
pub fn try_read(address: usize) -> Option<u64> {
    // SAFETY: a scheduler has installed the handler, which turns a fault here into `read_failed`.
    let attempt = unsafe { read(address) };
    (attempt.has_failed == 0).then_some(attempt.value)
}

/// Where to go on after a fault at this instruction, if it is that of [`try_read`].
pub fn recovery(at: usize) -> Option<usize> {
    (at == read as *const () as usize).then_some(read_failed as *const () as usize)
}

extern "C" fn read_failed() -> Attempt {
    Attempt { value: 0, has_failed: 1 }
}
