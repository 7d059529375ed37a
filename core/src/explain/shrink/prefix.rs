//! Cutting off the end of a draft.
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
//! A *blind* call, such as a push, is legal in every state. One that was running may keep its return:
//! if the cut took it out of the run, put it back at the end. It ends after the moment, so it had to
//! precede no call that stays.

use crate::explain::draft::Pick;
use crate::explain::specimen::Specimen;
use crate::history::NEVER;

/// The moments at which a draft can be cut, ascending. Under sc there are none.
pub(super) fn moments(specimen: &dyn Specimen, draft: &[Pick]) -> Vec<u32> {
    let ends = draft.iter().map(|&pick| specimen.lifetime(pick).end);
    let mut moments: Vec<u32> = ends.filter(|&end| end != NEVER).collect();
    moments.sort_unstable();
    moments.dedup();
    moments
}

/// The draft as it stood at `moment`.
pub(super) fn prefix(specimen: &dyn Specimen, draft: &[Pick], moment: u32) -> Vec<Pick> {
    let started = draft.iter().take_while(|&&pick| specimen.lifetime(pick).start <= moment);
    let as_it_stood = |&pick: &Pick| {
        let has_ended = specimen.lifetime(pick).end <= moment;
        let returns = pick.returns && (has_ended || specimen.meaning(pick).is_blind());
        Pick { returns, ..pick }
    };
    started.map(as_it_stood).collect()
}
