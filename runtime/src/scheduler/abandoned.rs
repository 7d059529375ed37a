//! Frees the locks that the threads of an abandoned execution hold.
//!
//! Those threads never run again. A lock of the object's is leaked with it. But one that is older,
//! such as the one that `println!` takes, would stop the next execution, or the report itself.

use std::sync::atomic::Ordering::Release;

use super::os::real;
use super::request::{Instruction, Request};
use super::state::world::World;
use super::wakes;

impl World {
    pub fn end_held_locks(&mut self, is_abandoned: bool) {
        let mut held = std::mem::take(&mut self.held_locks.0);
        for (address, size) in held.drain(..).filter(|_| is_abandoned) {
            let mut own = self.record.blocks.iter().filter(|block| block.allocated.is_some());
            if own.any(|block| block.range.contains(&address)) || self.stack_of(address).is_some() {
                continue;
            }
            let unlock =
                Request { address, size, operation: Instruction::Store(0), ordering: Release };
            // SAFETY: a thread has used this atomic, and has not freed it.
            unsafe { unlock.perform() };
            wakes::count_wake(address);
            real::futex(address as *const u32, libc::FUTEX_WAKE, i32::MAX as u32);
        }
        self.held_locks.0 = held;
    }
}
