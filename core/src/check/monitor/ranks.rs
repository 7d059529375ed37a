//! The monitor for a queue with repeated values whose calls each lie in one slot, as under qc.
//!
//! **Idea.** In a run of a queue, the k-th dequeue of a value takes its k-th enqueue. Slots come in
//! a fixed order, and equal calls in one slot can change places. So number the enqueues of each
//! value as they were invoked, the pending ones last, and its returned dequeues likewise, and call
//! that a call's *rank*. A value and a rank together are distinct, and the
//! [monitor for distinct values](super::queue) does the rest.
//!
//! ```text
//! slot            0         1         2        as distinct values
//! enq 1       |-------|                        first 1
//! enq 1       |-------|                        second 1
//! enq 2                 |-------|              first 2
//! deq → 1               |-------|              first 1
//! deq → 2                         |-------|    first 2
//! ```
//!
//! The second 1 is ahead of the 2 and never leaves, so the history is violated.
//!
//! **Why a run is legal.** It stays legal when the ranks are forgotten.
//!
//! **Why a refutation is sound.** Any run can be made to keep the ranks. Within a slot, exchange
//! equal calls until they are in the order of their ranks. A history is taken only if its pending
//! calls all start in the last slot, so they can be exchanged too: a pending enqueue with a returned
//! one of its value, and a pending dequeue with a returned one of the value that it took, until the
//! returned ones come first. A peek can move up to just before the first call of its slot that sees
//! the same value. There it sees the first of that value's ranks that no earlier slot has dequeued.
//!
//! **Cost.** O(n) time and memory, and then that of the monitor.
//!
//! **Source.** Our own.

use crate::buckets::Buckets;
use crate::check::result::{EngineResult, Stop};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Act, Collection};

/// `None` if a call lies in several slots, or if the pending removals need a search.
pub(in crate::check) fn decide(
    queue: &Collection,
    timeline: &Timeline,
    deadline: Deadline,
) -> Option<EngineResult> {
    let is_in_one_slot = |span: &Span| span.lo == span.hi.min(timeline.slots - 1);
    if !timeline.spans.iter().all(is_in_one_slot) {
        return None;
    }
    match ranked(queue, timeline, deadline) {
        Ok(distinct) => super::collection::decide(&distinct, timeline, deadline),
        Err(Late) => Some(Err(Stop::Late)),
    }
}

/// The same calls, with the number of an enqueue in place of each value.
fn ranked(queue: &Collection, timeline: &Timeline, deadline: Deadline) -> Result<Collection, Late> {
    let adds = |is_pending: bool| {
        (0..).zip(&queue.acts).filter_map(move |(call, &act)| match act {
            Act::Add(value) if timeline.span(call).is_pending() == is_pending => {
                Some((value, call))
            }
            _ => None,
        })
    };
    let adds = Buckets::new(queue.values, adds(false).chain(adds(true)));
    // A call with no enqueue of its rank gets its own number, which is a value never added.
    let add_of = |call: u32, value: u32, rank: usize| *adds.get(value).get(rank).unwrap_or(&call);

    let (mut acts, mut removed) = (queue.acts.clone(), vec![0; queue.values]);
    let mut first = 0;
    for slot in timeline.spans.chunk_by(|a, b| a.lo == b.lo) {
        let calls = first..first + slot.len() as u32;
        first = calls.end;
        // The peeks go first, since they see what the earlier slots left.
        for call in calls.clone() {
            deadline.check_at(call as usize)?;
            if let Act::Peek(value) = acts[call as usize] {
                acts[call as usize] = Act::Peek(add_of(call, value, removed[value as usize]));
            }
        }
        for call in calls {
            deadline.check_at(call as usize)?;
            match acts[call as usize] {
                Act::Add(_) => acts[call as usize] = Act::Add(call),
                Act::Remove(value) => {
                    acts[call as usize] = Act::Remove(add_of(call, value, removed[value as usize]));
                    removed[value as usize] += 1;
                }
                _ => {}
            }
        }
    }
    Ok(Collection { values: acts.len(), acts, initial: Vec::new(), ..*queue })
}
