//! The monitor for a queue in no order, with distinct values.
//!
//! **Idea.** Values do not get in each other's way, so give each the shortest placement that it can
//! have. All that can then go wrong is an empty result with no slot outside every critical
//! interval.
//!
//! ```text
//! slot                0         1         2
//! enqueue 1       |-------|
//! dequeue → empty           |-------|
//! dequeue → 1                         |-------|
//! 1 is present              =========
//! ```
//!
//! **Why it is right.** In every run a value is in the queue throughout its critical interval, so
//! the refutation is sound. No empty result is strictly inside a placement, which is what
//! [`nesting`] needs, since no value hides another.
//!
//! **Cost.** O(n) time and memory.
//!
//! **Source.** It is the [priority queue's monitor](super::priority_queue) with no priorities.

use super::nesting::{self, Placement};
use super::windows::{Window, Windows};
use crate::check::result::EngineResult;

pub(super) fn decide(windows: &Windows<'_>) -> EngineResult {
    let placements = windows.by_value.values().map(|value| {
        let Window { add, removal } = windows.of(value);
        Placement { value, from: add.hi.min(removal.lo), to: removal.lo }
    });
    let empties = windows.place_empties(&windows.uncovered())?;
    // This queue has no peeks to place.
    nesting::order(windows, windows.deadline.collect(placements)?, empties, |placement, _| {
        placement.from
    })
}
