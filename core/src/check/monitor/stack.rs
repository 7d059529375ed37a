//! The stack monitor, for distinct values.
//!
//! **Idea.** A value can be at the *bottom* if its push, its pop and each of its peeks has a slot
//! that no other value's [critical interval](super::windows) covers. Peel off such values, in any
//! order. A slot is *free* once all the values that covered it are peeled. The history holds
//! exactly when every value with a critical interval is peeled, and each empty result has a slot
//! that was free from the start. A value with no critical interval covers nothing, and goes on top
//! at the end.
//!
//! ```text
//! slot              0         1         2         3         4
//! push 1        |-------|
//! push 2        |-----------------|
//! push 3                  |-------|
//! pop → 3                           |-------|
//! pop → 1                                     |-------|
//! pop → 2                                               |-------|
//! 1 is present            ===================
//! 2 is present                      ===================
//! ```
//!
//! 1 cannot be at the bottom, since 2 covers the only slot of its pop. 2 can, by slots 0 and 4.
//! Once it is peeled, so can 1. The run pushes 2, 1 and 3, and pops them.
//!
//! **Why a refutation is sound.** Suppose that values with a critical interval are left, and yet
//! there is a run. [Drop](crate::check::by_value) all other values from it. The first that is then
//! pushed has no other above or below it at any of its calls. So those are in slots that no other
//! covers, and it would have been peeled. An empty result likewise needs a slot that nothing
//! covers.
//!
//! **Why a run is legal.** A peeled value is pushed and popped in the free slots nearest to its
//! critical interval, so every slot strictly inside that *placement* is still covered. The values
//! peeled before it, and the empty results, took slots that are free by now, and so are not
//! strictly inside. A value with no critical interval is there for one slot or two, so nothing is
//! strictly inside its placement. That is what [`nesting`] needs to put each value above those
//! peeled before it.
//!
//! **Cost.** O(n log n) time and O(n) memory. [`CoverCounts`] tells when a slot becomes free, and
//! [`WaitingSpans`] which calls that serves.
//!
//! **Source.** Peeling follows Lee and Mathur, "Efficient Decrease-and-Conquer Linearizability
//! Monitoring", 2025.

use super::cover_counts::CoverCounts;
use super::nesting::{self, Placement};
use super::slot_set::SlotSet;
use super::waiting_spans::WaitingSpans;
use super::windows::{Window, Windows};
use crate::check::result::{EngineResult, NONE, Stop};
use crate::check::timeline::Span;
use crate::deadline::Late;
use crate::parallel::both;

pub(super) fn decide(windows: &Windows<'_>) -> EngineResult {
    let (by_value, deadline) = (windows.by_value, windows.deadline);
    let the_rest = || (Cover::new(windows), Progress::new(windows));
    let (needs, (cover, progress)) = both(by_value.adds.len(), || Needs::new(windows), the_rest);
    let free = cover.free.clone();
    let empties = windows.place_empties(&free)?;
    let (mut placements, peek_slots) = peel(windows, needs?, cover, progress)?;
    deadline.check()?;
    // A value with no critical interval fits on top of anything.
    let brief = by_value.values().filter(|&value| windows.of(value).critical_interval().is_none());
    placements.extend(brief.map(|value| brief_placement(value, windows.of(value), &free)));
    nesting::order(windows, placements, empties, |placement, peek| {
        match peek_slots[peek as usize] {
            NONE => windows.peek(placement.value, peek).lo,
            slot => slot,
        }
    })
}

/// Prefers a moment when the stack is empty: if the value is never popped, it hides nothing there.
fn brief_placement(value: u32, Window { add, removal }: Window, free: &SlotSet) -> Placement {
    let from = free.last_in(removal.lo, add.hi).unwrap_or(add.hi);
    Placement { value, from, to: from.max(removal.lo) }
}

/// How the values that are not yet peeled cover the slots.
struct Cover {
    free: SlotSet,
    until_free: CoverCounts,
    /// A peek within its own value's critical interval is served once the count falls to 1, and not
    /// 0. So if there are peeks, this has the slots that start so, and counts the others down to
    /// it.
    until_single: Option<(SlotSet, CoverCounts)>,
}

impl Cover {
    fn new(windows: &Windows<'_>) -> Self {
        let counts = windows.cover_counts();
        let covered = |times: i32| SlotSet::new(windows.end + 1, |slot| counts[slot] == times);
        let until_single = windows.by_value.has_peeks().then(|| {
            (covered(1), CoverCounts::new(counts.iter().map(|count| count - 1).collect()))
        });
        Self { free: covered(0), until_single, until_free: CoverCounts::new(counts) }
    }
}

/// The calls that have no slot yet, of the values with a critical interval.
struct Needs {
    /// Adds and removals, by their values. They wait for a free slot.
    ends: WaitingSpans<u32>,
    /// Peeks, as (value, call): those that wait for a free slot, and those that lie within their
    /// own value's critical interval, and wait for a slot that is covered once.
    peeks: Option<[WaitingSpans<(u32, u32)>; 2]>,
}

impl Needs {
    fn new(windows: &Windows<'_>) -> Result<Self, Late> {
        let by_value = windows.by_value;
        let present = by_value
            .values()
            .filter_map(|value| Some((value, windows.of(value).critical_interval()?)));
        let ends = present.clone().flat_map(|(value, _)| {
            let Window { add, removal } = windows.of(value);
            [(add, value), (removal, value)]
        });
        let peeks = present.flat_map(|(value, critical)| {
            let need = move |&peek: &u32| (windows.peek(value, peek), critical, (value, peek));
            by_value.peeks(value).iter().map(need)
        });
        let for_free = peeks.clone().map(|(span, _, peek)| (span, peek));
        let for_single = peeks.filter(|&(span, critical, _)| span.meets(critical));
        let for_single = for_single.map(|(span, critical, peek)| {
            (Span { lo: span.lo.max(critical.lo), hi: span.hi.min(critical.hi) }, peek)
        });
        let ends = WaitingSpans::new(windows.end, ends);
        windows.deadline.check()?;
        let peeks = by_value.has_peeks().then(|| {
            [WaitingSpans::new(windows.end, for_free), WaitingSpans::new(windows.end, for_single)]
        });
        Ok(Self { ends, peeks })
    }

    fn serve_free(&mut self, slot: u32, progress: &mut Progress) {
        self.ends.serve(slot, &mut |value| progress.meet(value));
        if let Some([for_free, _]) = &mut self.peeks {
            for_free.serve(slot, &mut |peek| progress.meet_peek(peek, slot));
        }
    }

    fn serve_single(&mut self, slot: u32, progress: &mut Progress) {
        if let Some([_, for_single]) = &mut self.peeks {
            for_single.serve(slot, &mut |peek| progress.meet_peek(peek, slot));
        }
    }
}

struct Progress {
    /// For each value, how many of its calls have no slot yet.
    unmet: Vec<u32>,
    /// The values that can be peeled.
    ready: Vec<u32>,
    peek_slots: Vec<u32>,
}

impl Progress {
    fn new(windows: &Windows<'_>) -> Self {
        let by_value = windows.by_value;
        let mut unmet = vec![0; by_value.adds.len()];
        for value in by_value.values() {
            let calls = 2 + by_value.peeks(value).len() as u32;
            unmet[value as usize] =
                calls * u32::from(windows.of(value).critical_interval().is_some());
        }
        let peeks = if by_value.has_peeks() { windows.timeline.spans.len() } else { 0 };
        Self { unmet, ready: Vec::new(), peek_slots: vec![NONE; peeks] }
    }

    fn meet(&mut self, value: u32) {
        self.unmet[value as usize] -= 1;
        if self.unmet[value as usize] == 0 {
            self.ready.push(value);
        }
    }

    fn meet_peek(&mut self, (value, peek): (u32, u32), slot: u32) {
        if self.peek_slots[peek as usize] == NONE {
            self.peek_slots[peek as usize] = slot;
            self.meet(value);
        }
    }
}

/// Peels the values with a critical interval. Gives their placements, bottom first, and the slots
/// of their peeks.
fn peel(
    windows: &Windows<'_>,
    mut needs: Needs,
    Cover { mut free, mut until_free, mut until_single }: Cover,
    mut progress: Progress,
) -> Result<(Vec<Placement>, Vec<u32>), Stop> {
    let (by_value, deadline) = (windows.by_value, windows.deadline);
    for (index, slot) in free.members().enumerate() {
        deadline.check_at(index)?;
        needs.serve_free(slot, &mut progress);
    }
    for (index, slot) in until_single.iter().flat_map(|(single, _)| single.members()).enumerate() {
        deadline.check_at(index)?;
        needs.serve_single(slot, &mut progress);
    }

    let mut placements = Vec::with_capacity(by_value.adds.len());
    while let Some(value) = progress.ready.pop() {
        deadline.check_at(placements.len())?;
        let window @ Window { add, removal } = windows.of(value);
        let (Some(from), Some(to), Some(critical)) = (
            free.last_in(add.lo, add.hi),
            free.first_in(removal.lo, removal.hi),
            window.critical_interval(),
        ) else {
            unreachable!("a value is ready only once its needs are met");
        };
        placements.push(Placement { value, from, to });
        // No critical interval that is left has a free slot, so none can reach in from outside.
        let enclosure = Span { lo: from + 1, hi: to - 1 };
        if let Some((_, until_single)) = &mut until_single {
            until_single.decrement(critical, enclosure, &mut |slot| {
                needs.serve_single(slot, &mut progress)
            });
        }
        until_free.decrement(critical, enclosure, &mut |slot| {
            free.insert(slot);
            needs.serve_free(slot, &mut progress);
        });
    }
    let stuck = by_value.values().filter(|&value| progress.unmet[value as usize] > 0);
    if stuck.clone().next().is_some() {
        return Err(by_value.blame(stuck, None));
    }
    Ok((placements, progress.peek_slots))
}
