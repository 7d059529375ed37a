//! Refuting a counter that only rises, under lin and qc, by bounds on each reading.
//!
//! **Idea.** A *reading* is a count that a call returned. It has every add that returned before the
//! call began, and none that began after it returned. Readings are taken in ascending order, so one
//! can be no earlier than any before it starts, and no later than any after it ends. That narrows its
//! span, and tightens both bounds.
//!
//! ```text
//! add 2      |-----------------|
//! read → 2     |---|
//! read → 0             |---|        Alone it is within its bounds. But it must precede the 2.
//! ```
//!
//! **Why a refutation is sound.** Every run takes unequal readings in ascending order. Equal ones it
//! may take in another order than [`Count::readings`], but then it can be rearranged into a run that
//! does not, as `search/machine/count.rs` shows. In that run each reading has a slot in its narrowed
//! span, and so is within the bounds.
//!
//! Passing proves nothing. The check spares a search from exhausting all that comes before a stale
//! read.
//!
//! **Cost.** O(n).
//!
//! **Source.** Our own.

use super::result::{NONE, Stop};
use super::timeline::{Span, Timeline};
use crate::deadline::Deadline;
use crate::spec::shape::Count;

pub(super) fn refute(count: &Count, timeline: &Timeline, deadline: Deadline) -> Result<(), Stop> {
    // For each slot, the sum of the adds that have ended before it, and of those that have begun.
    let slots = timeline.slots as usize;
    let (mut ended, mut begun) = (vec![0_u64; slots + 1], vec![0_u64; slots + 1]);
    let mut readers = vec![NONE; count.readings.len()];
    for ((call, act), span) in (0..).zip(&count.acts).zip(&timeline.spans) {
        deadline.check_at(call as usize)?;
        begun[span.lo as usize] += act.adds;
        if !span.is_pending() {
            ended[span.hi as usize + 1] += act.adds;
        }
        if let Some(reading) = act.reading {
            readers[reading as usize] = call;
        }
    }
    for slot in 1..=slots {
        ended[slot] += ended[slot - 1];
        begun[slot] += begun[slot - 1];
    }

    let mut spans: Vec<Span> = readers.iter().map(|&call| timeline.span(call)).collect();
    for next in 1..spans.len() {
        spans[next].lo = spans[next].lo.max(spans[next - 1].lo);
    }
    for next in (1..spans.len()).rev() {
        spans[next - 1].hi = spans[next - 1].hi.min(spans[next].hi);
    }
    deadline.check()?;
    let mut readings = readers.iter().zip(&count.readings).zip(spans);
    let is_out_of_bounds = |((_, seen), Span { lo, hi }): &((&u32, &u64), Span)| {
        lo > hi || !(&ended[*lo as usize]..=&begun[*hi as usize]).contains(seen)
    };
    let Some(((&call, _), narrowed)) = readings.find(is_out_of_bounds) else { return Ok(()) };
    // The call may be stuck only because another reading has narrowed it.
    let narrows = |&other: &u32| {
        timeline.span(other).lo == narrowed.lo || timeline.span(other).hi == narrowed.hi
    };
    Err(Stop::Refuted(readers.iter().copied().filter(narrows).chain([call]).collect()))
}
