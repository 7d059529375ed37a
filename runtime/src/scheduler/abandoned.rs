//! Frees the locks that the threads of an abandoned execution hold.
//!
//! Those threads never run again. A lock of the object's is leaked with it. But one that is older,
//! such as the one that `println!` takes, would stop the next execution, or the report itself.

use std::ops::Range;
use std::sync::atomic::Ordering::Release;

use super::atomics::{Instruction, Request};
use super::os::real;
use super::outsiders;
use super::world::World;
use crate::memory::releases;

/// No more are kept, since flags that are only ever set look the same.
const MOST_HELD: usize = 32;

/// The address and the size of each.
#[derive(Default)]
pub struct HeldLocks(Vec<(usize, u8)>);

impl HeldLocks {
    /// Notes an atomic operation that found `found`.
    pub fn note(&mut self, request: &Request, found: u64) {
        let effect = request.access(found);
        let Some(written) = effect.written() else { return };
        if written == 0 || releases(effect.order()) {
            self.0.retain(|&(address, _)| address != request.address);
        } else if request.takes_lock(found) && self.0.len() < MOST_HELD {
            self.0.extend([(request.address, request.size)]);
        }
    }

    pub fn forget(&mut self, range: &Range<usize>) {
        self.0.retain(|(address, _)| !range.contains(address));
    }
}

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
            outsiders::count_wake(address);
            real::futex(address as *const u32, libc::FUTEX_WAKE, i32::MAX as u32);
        }
        self.held_locks.0 = held;
    }
}
