//! Cutting off the end of a candidate.
//!
//! ```text
//!                                  moment
//! thread 1  |- push(1) -|  |- pop → 2 -|┊   |- push(3) -|     goes
//! thread 2                   |- pop → 1 ┊-----|               becomes pending
//! thread 3                     |- push(4) ------|             stays as it is
//! ```
//!
//! **Why it is right.** Give each call of a legal run a time within its lifetime, and cut the run
//! at the moment. What comes before the cut is legal, and has every call that had returned. Its
//! other calls were running then. They are made pending, so they may be in the run or not.
//!
//! Some calls, such as a push, are legal in every state. One that was running may keep its return:
//! if the cut took it out of the run, put it back at the end. It ends after the moment, so it had to
//! precede no call that stays.

use crate::explain::candidate::CallRef;
use crate::explain::failing_history::FailingHistory;
use crate::history::NEVER;

/// The moments at which a candidate can be cut, ascending. Under sc there are none.
pub(super) fn moments(failing: &dyn FailingHistory, candidate: &[CallRef]) -> Vec<u32> {
    let ends = candidate.iter().map(|&call| failing.lifetime(call).end);
    let mut moments: Vec<u32> = ends.filter(|&end| end != NEVER).collect();
    moments.sort_unstable();
    moments.dedup();
    moments
}

/// The candidate as it stood at `moment`.
pub(super) fn prefix(
    failing: &dyn FailingHistory,
    candidate: &[CallRef],
    moment: u32,
) -> Vec<CallRef> {
    let started = candidate.iter().take_while(|&&call| failing.lifetime(call).start <= moment);
    let as_it_stood = |&call: &CallRef| {
        let has_ended = failing.lifetime(call).end <= moment;
        let returns = call.returns && (has_ended || failing.meaning(call).is_always_legal());
        CallRef { returns, ..call }
    };
    started.map(as_it_stood).collect()
}
