//! The priority queue monitor, for distinct values.
//!
//! **Idea.** A value can be seen only in a *free* slot: one that no value of higher priority
//! occupies throughout. Take the values from the highest priority down, and give each the shortest
//! *placement* that it can have: inserted as late, and polled as early, as the free slots allow.
//! The slots strictly inside that placement are then no longer free.
//!
//! ```text
//! slot            0         1         2         3
//! insert 2    |-------|
//! insert 1    |-----------------|
//! poll → 2              |-----------------|
//! insert 3                        |-------|
//! poll → 1                                  |-------|
//! 1 occupies                      =========
//! ```
//!
//! Here the least comes first. 1 is there from slot 1 to slot 3, and so takes slot 2. The poll of 2
//! still has slot 1, where it goes before the insert of 1.
//!
//! **Why a refutation is sound.** Every run occupies each slot that is no longer free, by induction
//! on the values: a run must peek at and poll the next value in free slots, so it inserts that no
//! later, and polls it no earlier, than the shortest placement does, unless that placement is a
//! single slot and so occupies none. So a call with no free slot, an empty result included, has no
//! place in any run.
//!
//! **Why a run is legal.** No call that sees a value is strictly inside the placement of a higher
//! one, and no empty result is strictly inside any. That is what [`nesting`] needs.
//!
//! **Cost.** O(n log n) time, for sorting the values, and O(n) memory.
//!
//! **Source.** Going by priority follows Lee and Mathur, "Efficient Decrease-and-Conquer
//! Linearizability Monitoring", 2025.

use super::nesting::{self, Placement};
use super::slot_set::SlotSet;
use super::windows::{Window, Windows};
use crate::check::result::EngineResult;
use crate::check::timeline::Span;

pub(super) fn decide(windows: &Windows<'_>) -> EngineResult {
    let by_value = windows.by_value;
    let mut free = SlotSet::new(windows.end + 1, |_| true);
    let mut placements = Vec::with_capacity(by_value.adds.len());
    let mut peek_slots =
        vec![0; if by_value.has_peeks() { windows.timeline.spans.len() } else { 0 }];
    for (value, window) in windows.all() {
        windows.deadline.check_at(placements.len())?;
        let placement = shortest_placement(windows, value, window, &free, &mut peek_slots)
            .map_err(|blocked| {
                let rivals = windows.present_in(blocked).filter(|&rival| rival < value);
                by_value.blame(rivals.chain([value]), None)
            })?;
        while let Some(slot) =
            free.first_in(placement.from + 1, placement.to).filter(|&slot| slot < placement.to)
        {
            free.remove(slot);
        }
        placements.push(placement);
    }
    let empties = windows.place_empties(&free)?;
    placements.reverse();
    nesting::order(windows, placements, empties, |_, peek| peek_slots[peek as usize])
}

/// Fails with the range of a call that has no free slot.
fn shortest_placement(
    windows: &Windows<'_>,
    value: u32,
    Window { add, removal }: Window,
    free: &SlotSet,
    peek_slots: &mut [u32],
) -> Result<Placement, Span> {
    let peeks = windows.by_value.peeks(value).iter().map(|&call| (call, windows.peek(value, call)));
    // The insert must come by the last free slot of each call that sees the value, and the poll no
    // sooner than the first.
    let last_chance = free.last_in(removal.lo, removal.hi).ok_or(removal)?;
    let (mut from, mut to) = (add.hi.min(last_chance), removal.lo);
    for (_, span) in peeks.clone() {
        from = from.min(free.last_in(span.lo, span.hi).ok_or(span)?);
        to = to.max(free.first_in(span.lo, span.hi).ok_or(span)?);
    }
    to = free.first_in(to, removal.hi).ok_or(removal)?;
    // If the two have crossed, the value can come and go within one slot.
    from = from.min(to);
    for (call, span) in peeks {
        peek_slots[call as usize] = free.first_in(span.lo.max(from), span.hi).ok_or(span)?;
    }
    Ok(Placement { value, from, to })
}
