//! Notices writes that no hook announced.
//!
//! C code has no hooks, nor have threads outside the scheduler. Such code that orders two threads must
//! also write. So the bytes that hooks wrote are remembered, and before a race is reported or a stale
//! value read, they are compared with memory. Any difference synchronises all threads.
//!
//! What the standard library keeps for the whole process is left out, as other tests change it: the
//! atomics of its own code, and all that it writes under a static lock.

use crate::Cut;
use crate::scheduler::state::world::World;

impl World {
    /// Synchronises all threads if anything has been written unseen, and says whether it had.
    pub fn notice_unseen_writes(&mut self) -> bool {
        let has_changed = self.checks.contents.catch_up();
        if has_changed {
            self.synchronise_all(Cut::UnseenWrite);
        }
        has_changed
    }
}
