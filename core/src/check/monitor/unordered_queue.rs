//! The monitor for a queue in no order, with distinct values.
//!
//! **Idea.** Values do not get in each other's way, so give each the shortest stay that it can have.
//! All that can then go wrong is an empty result with no slot outside every presence.
//!
//! ```text
//! slot                0         1         2
//! enqueue 1       |-------|
//! dequeue → empty           |-------|
//! dequeue → 1                         |-------|
//! presence of 1             =========
//! ```
//!
//! **Why it is right.** In every run a value is in the queue throughout its presence, so the
//! refutation is sound. No empty result is strictly inside a stay, which is what [`nesting`] needs,
//! since no value hides another.
//!
//! **Cost.** O(n) time and memory.
//!
//! **Source.** It is the [priority queue's monitor](super::priority_queue) with no priorities.

use super::nesting::{self, Stay};
use super::windows::{Window, Windows};
use crate::check::finding::Finding;

pub(super) fn decide(windows: &Windows<'_>) -> Finding {
    let stays = windows.by_value.values().map(|value| {
        let Window { add, removal } = windows.of(value);
        Stay { value, from: add.hi.min(removal.lo), to: removal.lo }
    });
    let empties = windows.place_empties(&windows.uncovered())?;
    // This queue has no peeks to place.
    nesting::order(windows, windows.deadline.collect(stays)?, empties, |stay, _| stay.from)
}
