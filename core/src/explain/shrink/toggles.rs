//! Dropping the first toggles of a lock, or of one member of a set.
//!
//! A *toggle* turns the cell on or off, and a *pair* is one of each kind. The step drops the first
//! `n` toggles of each kind to return, and the reads that began before all those had returned.
//!
//! ```text
//! time   0    1         2    5         6    10
//! A      |------------- acquire -------------|     stays
//! R           |-release-|                          goes
//! B                          |-acquire-|           goes, as the first acquire to return
//! ```
//!
//! **Why it is right.** Give each call of a legal run a time within its lifetime. Toggles
//! alternate, so the run's first `n` pairs, its *opening*, bring the cell back to its first state,
//! and what follows is a legal run by itself. The opening is over once `n` toggles of each kind
//! have returned, so the reads that stay all come after it. The reads that go changed nothing.
//! Under sc no lifetime ends, so the step is never taken.
//!
//! The opening need not be the toggles that go: above, the only run is A, R, B, and it opens with A
//! and R. But it has as many of each kind. So match each toggle that is in the opening and stays, as
//! A, with one of its kind that comes later and goes, as B. A had begun by B's time, since it took
//! effect earlier. It had not yet returned, since it returns no sooner than B does. So A can take
//! B's place, and the run after the opening is then one of just the calls that stay.

use crate::Condition;
use crate::explain::candidate::CallRef;
use crate::explain::failing_history::FailingHistory;
use crate::history::NEVER;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::{Leaves, Sees};

/// The toggles of a candidate whose calls are all on one cell.
pub(super) struct Toggles {
    /// Those that turn it off, and those that turn it on, each in the order they returned.
    toggles: [Vec<Toggle>; 2],
    /// Under lin, a toggle that returns in the same instant as another may not be able to take its
    /// place, as the next call of its own thread may be in the way.
    equal_ends_differ: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Toggle {
    end: u32,
    place: u32,
}

impl Toggles {
    pub fn of(failing: &dyn FailingHistory, candidate: &[CallRef]) -> Option<Self> {
        if !matches!(failing.kind(), ObjectKind::Set { .. } | ObjectKind::Mutex) {
            return None;
        }
        // A toggle that is past its bound could not take another's place.
        if candidate.iter().any(|&call| failing.is_bounded(call)) {
            return None;
        }
        let touches = failing.touches(candidate)?;
        // A clear turns the cell off whatever it finds, so the toggles would not alternate.
        if touches.iter().any(|touch| touch.cell != 0 || touch.sees == Sees::Nothing) {
            return None;
        }
        let toggles = [false, true].map(|to| {
            let toggles = touches.iter().filter(|touch| touch.leaves == Leaves::Value(to.into()));
            let mut toggles: Vec<Toggle> = toggles
                .map(|touch| Toggle { end: touch.lifetime.end, place: touch.place })
                .collect();
            toggles.sort_unstable();
            toggles
        });
        Some(Self { toggles, equal_ends_differ: failing.condition() == Condition::Lin })
    }

    /// The numbers of pairs that can go, ascending.
    pub fn counts(&self) -> Vec<usize> {
        let is_clean_cut = |toggles: &[Toggle], count: usize| {
            let end = toggles[count - 1].end;
            let is_tied = toggles.get(count).is_some_and(|next| next.end == end);
            end != NEVER && !(is_tied && self.equal_ends_differ)
        };
        let counts = 1..=self.toggles[0].len().min(self.toggles[1].len());
        counts
            .filter(|&count| self.toggles.iter().all(|toggles| is_clean_cut(toggles, count)))
            .collect()
    }

    /// The candidate without its first `count` pairs.
    pub fn without(
        &self,
        failing: &dyn FailingHistory,
        candidate: &[CallRef],
        count: usize,
    ) -> Vec<CallRef> {
        let over = self.toggles[0][count - 1].end.max(self.toggles[1][count - 1].end);
        let mut stays: Vec<bool> =
            candidate.iter().map(|&call| failing.lifetime(call).start > over).collect();
        for toggles in &self.toggles {
            for (pair, toggle) in toggles.iter().enumerate() {
                stays[toggle.place as usize] = pair >= count;
            }
        }
        candidate.iter().zip(stays).filter(|(_, stays)| *stays).map(|(&call, _)| call).collect()
    }
}
