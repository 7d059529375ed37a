//! The main shrinking step: keep a few calls, the *roots*, and every call that they depend on.
//!
//! A set of calls is *closed* if it has all that its calls depend on. Each file here defines that
//! for one kind of object, and shows that a legal run stays legal when it is cut down to a closed
//! set. Leaving calls out of a run keeps the order of the others, so the smaller run still meets the
//! condition, whichever that is. A closed set of a history that holds therefore holds too.
//!
//! Calls are named by their places in a candidate.

mod balances;
mod cells;
mod keys;
mod values;

pub(super) use balances::{BalanceDependencies, BankCall};
pub(super) use cells::{CellDependencies, CellTouch};
pub(super) use keys::KeyDependencies;
pub(super) use values::ValueDependencies;

pub(super) trait Dependencies {
    /// The `roots` and all that they depend on, ascending.
    fn close(&self, roots: &[u32]) -> Vec<u32>;

    /// Whether fewer calls might have finer dependencies, as when a `len` among them has gone.
    fn is_coarse(&self) -> bool {
        false
    }
}

/// Calls that are found to be needed, each handed out once so that its own dependencies can be followed.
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
