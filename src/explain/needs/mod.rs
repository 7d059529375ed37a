//! Which other calls a call needs in order to give its result.
//!
//! Take any legal run, and keep a set of its calls that holds everything that they need. What is
//! left is a legal run too. So if such a set is violated, then so is the history that it came from.
//! Calls are named by their places in a draft.

mod cells;
mod keys;
mod values;

pub(super) use cells::{CellNeeds, CellTouch};
pub(super) use keys::KeyNeeds;
pub(super) use values::ValueNeeds;

pub(super) trait Needs {
    /// The `roots` and all that they need, ascending.
    fn close(&self, roots: &[u32]) -> Vec<u32>;
}

/// Calls that are found to be needed, each handed out once so that its own needs can be followed.
#[derive(Default)]
struct Closure {
    kept: foldhash::HashSet<u32>,
    unvisited: Vec<u32>,
}

impl Closure {
    fn of(roots: &[u32]) -> Self {
        let mut closure = Self::default();
        closure.keep(roots.iter().copied());
        closure
    }

    fn keep(&mut self, places: impl IntoIterator<Item = u32>) {
        self.unvisited.extend(places.into_iter().filter(|&place| self.kept.insert(place)));
    }

    fn into_sorted(self) -> Vec<u32> {
        let mut kept: Vec<u32> = self.kept.into_iter().collect();
        kept.sort_unstable();
        kept
    }
}
