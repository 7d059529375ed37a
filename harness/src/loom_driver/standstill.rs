//! Ends an execution's parallel part once every thread that is left is asleep.
//!
//! Loom would call that a deadlock, and explore no further. But where calls may block, it is only
//! another way for an execution to end. So the sleepers are woken, and unwind out of their calls.

use std::panic;
use std::panic::AssertUnwindSafe;

use super::context;
use super::schedule::LeftBlocked;

/// Lets the current execution's parallel part end in a standstill.
pub(crate) fn expect() {
    context::with(|execution| execution.standstill.is_expected = true);
}

pub(crate) fn has_come() -> bool {
    context::with(|execution| execution.standstill.has_come)
}

/// Does `work`, or as much of it as comes before a standstill.
pub(crate) fn until_it_comes(work: impl FnOnce()) {
    if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(work))
        && !payload.is::<LeftBlocked>()
    {
        panic::resume_unwind(payload);
    }
}
