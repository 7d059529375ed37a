//! Dropping the first rounds of a lock, or of one member of a set.
//!
//! A *flip* turns the cell on or off, and a *round* is a flip of each kind. The step drops the first
//! `n` flips of each kind to return, and the reads that began before all those had returned.
//!
//! ```text
//! time   0    1         2    5         6    10
//! A      |------------- acquire -------------|     stays
//! R           |-release-|                          goes
//! B                          |-acquire-|           goes, as the first acquire to return
//! ```
//!
//! **Why it is right.** Give each call of a legal run a time within its lifetime. Flips alternate,
//! so the run's first `n` rounds, its *opening*, bring the cell back to its first state, and what
//! follows is a legal run by itself. The opening is over once `n` flips of each kind have returned,
//! so the reads that stay all come after it. The reads that go changed nothing. Under sc no
//! lifetime ends, so the step is never taken.
//!
//! The opening need not be the flips that go: above, the only run is A, R, B, and it opens with A
//! and R. But it has as many of each kind. So pair each flip that is in the opening and stays, as
//! A, with one of its kind that comes later and goes, as B. A had begun by B's time, since it took
//! effect earlier. It had not yet returned, since it returns no sooner than B does. So A can take
//! B's place, and the run after the opening is then one of just the calls that stay.

use crate::Condition;
use crate::explain::draft::Pick;
use crate::explain::specimen::Specimen;
use crate::history::NEVER;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::{Leaves, Sees};

/// The flips of a draft whose calls are all on one cell.
pub(super) struct Rounds {
    /// Those that turn it off, and those that turn it on, each in the order they returned.
    flips: [Vec<Flip>; 2],
    /// Under lin, a flip that returns in the same instant as another may not be able to take its
    /// place, as the next call of its own thread may be in the way.
    equal_ends_differ: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Flip {
    end: u32,
    place: u32,
}

impl Rounds {
    pub fn of(specimen: &dyn Specimen, draft: &[Pick]) -> Option<Self> {
        if !matches!(specimen.kind(), ObjectKind::Set { .. } | ObjectKind::Mutex) {
            return None;
        }
        let touches = specimen.touches(draft)?;
        // A clear turns the cell off whatever it finds, so the flips would not alternate.
        if touches.iter().any(|touch| touch.cell != 0 || touch.sees == Sees::Nothing) {
            return None;
        }
        let flips = [false, true].map(|to| {
            let flips = touches.iter().filter(|touch| touch.leaves == Leaves::Value(to.into()));
            let mut flips: Vec<Flip> =
                flips.map(|touch| Flip { end: touch.lifetime.end, place: touch.place }).collect();
            flips.sort_unstable();
            flips
        });
        Some(Self { flips, equal_ends_differ: specimen.condition() == Condition::Lin })
    }

    /// The numbers of rounds that can go, ascending.
    pub fn counts(&self) -> Vec<usize> {
        let is_clean_cut = |flips: &[Flip], count: usize| {
            let end = flips[count - 1].end;
            let is_tied = flips.get(count).is_some_and(|next| next.end == end);
            end != NEVER && !(is_tied && self.equal_ends_differ)
        };
        let counts = 1..=self.flips[0].len().min(self.flips[1].len());
        counts.filter(|&count| self.flips.iter().all(|flips| is_clean_cut(flips, count))).collect()
    }

    /// The draft without its first `count` rounds.
    pub fn without(&self, specimen: &dyn Specimen, draft: &[Pick], count: usize) -> Vec<Pick> {
        let over = self.flips[0][count - 1].end.max(self.flips[1][count - 1].end);
        let mut stays: Vec<bool> =
            draft.iter().map(|&pick| specimen.lifetime(pick).start > over).collect();
        for flips in &self.flips {
            for (round, flip) in flips.iter().enumerate() {
                stays[flip.place as usize] = round >= count;
            }
        }
        draft.iter().zip(stays).filter(|(_, stays)| *stays).map(|(&pick, _)| pick).collect()
    }
}
