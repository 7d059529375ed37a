//! The atomics that look like locks, and are held.

use std::ops::Range;

use crate::memory::releases;
use crate::scheduler::request::Request;

/// No more are kept, since flags that are only ever set look the same.
const MOST_HELD: usize = 32;

/// The address and the size of each.
#[derive(Default)]
pub struct HeldLocks(pub Vec<(usize, u8)>);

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
