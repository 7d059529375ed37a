//! When each value of a collection can be added and removed.
//!
//! A value is added before it is peeked at, and removed after. Its *window* is the spans of its add
//! and its removal, narrowed by that. The slots strictly between the two are its *critical
//! interval*: in every run it is in the collection throughout them. A critical interval is said to
//! *cover* its slots.
//!
//! ```text
//! slot           0         1         2         3         4
//! add        |---------------------------|
//! peek       |-------|
//! removal                                  |-----------------|
//! narrowed   |--add--|                     |-----removal-----|
//! critical             ===================
//! ```
//!
//! A value that is never removed is given a removal in a slot after all others, where nothing can
//! see it go. So the monitors need no case for such values. A window whose add or removal is left
//! with no slot refutes the history, so the monitors may assume that the calls on each value alone
//! can be put in order.

use super::slot_set::SlotSet;
use crate::check::by_value::ByValue;
use crate::check::result::{NONE, Stop};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::Deadline;
use crate::history::NEVER;
use crate::parallel;

/// The slots for a value's add and its removal, narrowed by its other calls.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub add: Span,
    pub removal: Span,
}

impl Window {
    /// The slots throughout which the value is certainly present.
    pub fn critical_interval(self) -> Option<Span> {
        (self.add.hi + 1 < self.removal.lo)
            .then(|| Span { lo: self.add.hi + 1, hi: self.removal.lo - 1 })
    }
}

/// What a collection's monitor works on.
pub(super) struct Windows<'a> {
    pub by_value: &'a ByValue,
    pub timeline: &'a Timeline,
    /// A slot after all others, in which the values that stay are imagined to be removed.
    pub end: u32,
    pub deadline: Deadline,
    vanish_from: u32,
    /// For each value, the earliest end and the latest start of its peeks. Empty if there are none.
    peeked: Vec<(u32, u32)>,
}

impl<'a> Windows<'a> {
    /// A value with no removal may vanish in any slot from `vanish_from`.
    pub fn new(
        by_value: &'a ByValue,
        timeline: &'a Timeline,
        vanish_from: u32,
        deadline: Deadline,
    ) -> Result<Self, Stop> {
        deadline.check()?;
        let bounds = |value: u32| {
            let peeks = by_value.peeks(value).iter().map(|&call| timeline.span(call));
            peeks.fold((NEVER, 0), |(end, start), peek| (peek.hi.min(end), peek.lo.max(start)))
        };
        let values = by_value.adds.len();
        let peeked = (0..if by_value.has_peeks() { values as u32 } else { 0 }).map(bounds);
        let peeked = deadline.collect(peeked)?;
        let windows =
            Self { by_value, timeline, end: timeline.slots, deadline, vanish_from, peeked };
        let is_shut = |&value: &u32| {
            let Window { add, removal } = windows.of(value);
            add.lo > add.hi || removal.lo > removal.hi
        };
        let checked = parallel::map_each(parallel::shares(values, usize::MAX), |share| {
            deadline.check()?;
            let mut added =
                share.map(|value| value as u32).filter(|&value| by_value.add(value) != NONE);
            added.find(is_shut).map_or(Ok(()), |value| Err(by_value.blame([value], None)))
        });
        checked.into_iter().collect::<Result<(), Stop>>().map(|()| windows)
    }

    /// The window of a value that is added. It is as quick to work out as to store.
    #[inline(always)]
    pub fn of(&self, value: u32) -> Window {
        let add = self.timeline.span(self.by_value.add(value));
        let vanishing = Span { lo: self.vanish_from, hi: self.end };
        let removal =
            self.by_value.removal(value).map_or(vanishing, |call| self.timeline.span(call));
        let (first_end, last_start) =
            self.peeked.get(value as usize).copied().unwrap_or((NEVER, 0));
        // The add comes before every other call on the value, and the removal after.
        let hi = removal.hi.min(self.end);
        Window {
            add: Span { lo: add.lo, hi: add.hi.min(hi).min(first_end) },
            removal: Span { lo: removal.lo.max(add.lo).max(last_start), hi },
        }
    }

    /// Each value with its window. They are fetched in batches, so that the cache misses overlap
    /// where the values are not in the order of their calls.
    pub fn all(&self) -> impl Iterator<Item = (u32, Window)> {
        const BATCH: usize = 256;
        let mut values = self.by_value.values();
        let batches = std::iter::repeat_with(move || {
            // The values come first, so that no branch lies between the fetches.
            let batch = Vec::from_iter(values.by_ref().take(BATCH));
            Vec::from_iter(batch.iter().map(|&value| (value, self.of(value))))
        });
        batches.take_while(|batch| !batch.is_empty()).flatten()
    }

    /// The slots for a peek at `value`.
    pub fn peek(&self, value: u32, call: u32) -> Span {
        let (span, window) = (self.timeline.span(call), self.of(value));
        Span { lo: span.lo.max(window.add.lo), hi: span.hi.min(window.removal.hi) }
    }

    /// For each slot up to [`end`](Self::end), the number of critical intervals that cover it.
    pub fn cover_counts(&self) -> Vec<i32> {
        let mut counts = vec![0; self.end as usize + 1];
        // First the change from each slot to the next, and then the running sum.
        for value in self.by_value.values() {
            // With no critical interval the two cancel out, which is cheaper than to ask.
            let Window { add, removal } = self.of(value);
            counts[removal.lo.min(add.hi + 1) as usize] += 1;
            counts[removal.lo as usize] -= 1;
        }
        let mut sum = 0;
        for count in &mut counts {
            sum += *count;
            *count = sum;
        }
        counts
    }

    /// The slots that no critical interval covers.
    pub fn uncovered(&self) -> SlotSet {
        let counts = self.cover_counts();
        SlotSet::new(self.end + 1, |slot| counts[slot] == 0)
    }

    /// Gives each call that found nothing its earliest slot in `free`, as (slot, call).
    pub fn place_empties(&self, free: &SlotSet) -> Result<Vec<(u32, u32)>, Stop> {
        let place = |&call: &u32| {
            let span = self.timeline.span(call);
            let slot = free.first_in(span.lo, span.hi);
            Ok((slot.ok_or_else(|| self.by_value.blame(self.present_in(span), Some(call)))?, call))
        };
        self.by_value.empties.iter().map(place).collect()
    }

    /// The values that may be in the collection at some time in `span`.
    pub fn present_in(&self, span: Span) -> impl Iterator<Item = u32> {
        self.by_value.values().filter(move |&value| {
            let Window { add, removal } = self.of(value);
            span.meets(Span { lo: add.lo, hi: removal.hi })
        })
    }
}
