//! Real-time order in its smallest form.
//!
//! Time is cut into *slots*: a new one starts at each invocation that follows a return. A call
//! becomes its *span*, the closed range of slots in which it runs, and `a` precedes `b` exactly
//! when `a.hi < b.lo`.
//!
//! ```text
//! slot      0        :    1    :    2
//! a     |-------|    :         :             a = 0..=0
//! b        |---------:------|  :             b = 0..=1
//! c                  : |-------:------|      c = 1..=2
//! d                  :         : |-------|   d = 2..=2
//! ```
//!
//! An order of calls keeps real time exactly if each can be given a slot in its span, never going
//! back. If it can, no call follows one that starts after it ends. If the order keeps real time,
//! the greatest `lo` so far is such a slot. Within a slot any order will do.

use crate::deadline::{Deadline, Late};
use crate::history::NEVER;

/// A call's first and last slot. A pending call's `hi` is [`NEVER`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Span {
    pub lo: u32,
    pub hi: u32,
}

impl Span {
    pub fn is_pending(self) -> bool {
        self.hi == NEVER
    }

    pub fn meets(self, other: Self) -> bool {
        self.lo <= other.hi && other.lo <= self.hi
    }
}

pub(super) struct Timeline {
    /// Ascending in `lo`.
    pub spans: Vec<Span>,
    pub slots: u32,
}

impl Timeline {
    /// Takes closed ranges of any kind of time, ascending in `lo`.
    pub fn new(mut spans: Vec<Span>, deadline: Deadline) -> Result<Self, Late> {
        // First each `hi` becomes the last call that starts within the span.
        let mut starts_slot = vec![false; spans.len() + 1];
        for call in 0..spans.len() {
            deadline.check_at(call)?;
            let hi = spans[call].hi;
            if hi != NEVER {
                let next = call + count_starting_by(&spans[call..], hi);
                starts_slot[next] = true;
                spans[call].hi = next as u32 - 1;
            }
        }
        // Then the slots are counted down, so that the call in `hi` has its slot already.
        starts_slot.pop();
        let last_slot: u32 = starts_slot.iter().map(|&starts| u32::from(starts)).sum();
        let mut slot = last_slot;
        for (call, &starts) in starts_slot.iter().enumerate().rev() {
            spans[call].lo = slot;
            spans[call].hi = spans.get(spans[call].hi as usize).map_or(NEVER, |last| last.lo);
            slot -= u32::from(starts);
        }
        Ok(Self { spans, slots: last_slot + 1 })
    }

    /// The same for calls given by their invocations and returns, if there are no other events. A
    /// call's slots are then counted in a bitset of the events that start one.
    pub fn of_events(events: &[[u32; 2]], deadline: Deadline) -> Result<Self, Late> {
        let mut starts_slot = vec![0_u32; (2 * events.len()).div_ceil(32)];
        for (&[before, _], &[invoked, _]) in events.iter().zip(events.iter().skip(1)) {
            starts_slot[invoked as usize / 32] |= u32::from(invoked > before + 1) << (invoked % 32);
        }
        let mut last_slot = 0;
        let slots_before = starts_slot.iter().map(|word| {
            last_slot += word.count_ones();
            last_slot - word.count_ones()
        });
        let slots_before: Vec<u32> = slots_before.collect();
        let slot_of = |event: u32| {
            let word = event as usize / 32;
            slots_before[word] + (starts_slot[word] << (31 - event % 32)).count_ones()
        };
        deadline.check()?;
        let spans = events.iter().map(|&[lo, hi]| Span { lo: slot_of(lo), hi: slot_of(hi) });
        Ok(Self { spans: spans.collect(), slots: last_slot + 1 })
    }

    /// Puts `count` calls, one after another, before all the others.
    pub fn prepend(&mut self, count: u32) {
        if count > 0 {
            for span in &mut self.spans {
                *span = Span { lo: span.lo + count, hi: span.hi.saturating_add(count) };
            }
            self.spans.splice(0..0, (0..count).map(|slot| Span { lo: slot, hi: slot }));
            self.slots += count;
        }
    }

    pub fn span(&self, call: u32) -> Span {
        self.spans[call as usize]
    }

    pub fn calls(&self) -> std::ops::Range<u32> {
        0..self.spans.len() as u32
    }
}

/// The first span starts by `time`. Most calls are short, so the next few are counted without a branch
/// before any search.
fn count_starting_by(spans: &[Span], time: u32) -> usize {
    const NEAR: usize = 16;
    // Among the calls on one key of many, few overlap at all.
    if spans.get(1).is_none_or(|next| next.lo > time) {
        return 1;
    }
    let count = |near: &[Span]| near.iter().map(|span| u32::from(span.lo <= time)).sum::<u32>();
    // A length that is known lets the compiler vectorise the count.
    let near =
        spans.first_chunk::<NEAR>().map_or_else(|| count(spans), |near| count(near)) as usize;
    if near < NEAR {
        return near;
    }
    let mut reach = 2 * NEAR;
    while reach < spans.len() && spans[reach].lo <= time {
        reach *= 2;
    }
    spans[..reach.min(spans.len())].partition_point(|span| span.lo <= time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_give_the_same_timeline_as_their_spans_and_it_keeps_their_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (calls, most_running) = (rng.usize(..100), rng.usize(1..60));
            let (mut events, mut running) = (Vec::new(), Vec::new());
            for event in 0..2 * calls as u32 {
                let may_start = events.len() < calls && running.len() < most_running;
                if may_start && (running.is_empty() || rng.u8(..3) > 0) {
                    running.push(events.len());
                    events.push([event, NEVER]);
                } else {
                    events[running.swap_remove(rng.usize(..running.len()))][1] = event;
                }
            }
            let spans = events.iter().map(|&[lo, hi]| Span { lo, hi }).collect();
            let plain = Timeline::new(spans, Deadline::NEVER).unwrap();
            let counted = Timeline::of_events(&events, Deadline::NEVER).unwrap();
            assert_eq!((&counted.spans, counted.slots), (&plain.spans, plain.slots));
            for (a, [_, returned]) in plain.spans.iter().zip(&events) {
                for (b, [invoked, _]) in plain.spans.iter().zip(&events) {
                    assert_eq!(a.hi < b.lo, returned < invoked);
                }
            }
        }
    }
}
