//! Turns the order in which values pass through a queue into an order of calls.
//!
//! Any run of a queue can be written as *visits*: each value's enqueue, its peeks and its dequeue
//! side by side, value after value, with the empty results between them. That only moves each
//! enqueue later, to where its value reaches the front. The enqueues of values that never get there
//! go last.
//!
//! ```text
//! run      enq 1   enq 2   deq 1   enq 3   deq 2   deq 3   empty
//! visits   enq 1   deq 1   enq 2   deq 2   enq 3   deq 3   empty
//! ```
//!
//! A *visit* is one call in that order. To go back, see which must take effect before a given one:
//!
//! - Before a call at the front, or an empty result: every earlier visit.
//! - Before an enqueue: the earlier enqueues, and the last empty result with all that is before it.
//!
//! Nothing else is needed for a legal run. So each call gets the greatest `lo` of those visits and
//! itself as its slot, and calls in one slot keep the order of the visits. No run with these visits
//! has it in an earlier slot, so if any such run keeps real time, this one does.

use super::timeline::Timeline;
use crate::buckets::Buckets;

/// The end of a queue at which a call works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum QueueEnd {
    Back,
    Front,
    /// The call finds the queue empty.
    Both,
}

/// `visits` is a run of a queue that holds one value at a time, followed by the enqueues that are
/// left. Each call gets its earliest slot, where the back of the queue may run ahead of the front.
pub(super) fn to_run(
    timeline: &Timeline,
    visits: impl Iterator<Item = (u32, QueueEnd)> + Clone,
) -> Vec<u32> {
    let (mut back, mut front) = (0, 0);
    // The sort goes through these twice, each time from a fresh copy of `back` and `front`.
    let timed = visits.map(move |(call, end)| {
        let lo = timeline.span(call).lo;
        front = lo.max(front);
        match end {
            QueueEnd::Back => back = lo.max(back),
            QueueEnd::Both => back = front,
            QueueEnd::Front => return (front, call),
        }
        (back, call)
    });
    Buckets::new(timeline.slots as usize, timed).into_sorted()
}
