//! Refuting sc for a collection, by one thread's own calls.
//!
//! **Idea.** A thread's *projection* is its empty results, and its calls on the values that it adds
//! and no other thread may have removed. Program order fixes their run, so a monitor can check it.
//!
//! ```text
//! thread a:  push 1   push 2   pop → 7   pop → 1   pop → 2
//! thread b:  push 7
//! ```
//!
//! Without 7, thread `a` pops 1 from under 2, whatever `b` does.
//!
//! **Why a refutation is sound.** A projection is what is left after
//! [dropping](crate::check::by_value) the other calls. Finding no fault proves nothing.
//!
//! **Cost.** O(n log n).
//!
//! **Source.** Our own.

use crate::buckets::Buckets;
use crate::check::by_value::ByValue;
use crate::check::monitor;
use crate::check::program_order::Stamp;
use crate::check::result::{NONE, Stop, renumber};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Act, Collection};

/// Fails with calls of a projection that is not legal, or because time is up.
pub(super) fn refute(
    collection: &Collection,
    by_value: &ByValue,
    stamps: &[Stamp],
    deadline: Deadline,
) -> Result<(), Stop> {
    let thread = |call: u32| stamps[call as usize].thread;
    let is_projected = |&call: &u32| {
        let owns = |other: u32| {
            other != NONE && thread(other) == thread(call) && !stamps[other as usize].is_pending()
        };
        let owns_value = |value: u32| {
            owns(by_value.add(value))
                && by_value.removal(value).map_or(by_value.pending_removals.is_empty(), owns)
        };
        let act = collection.acts[call as usize];
        thread(call) != NONE && (act == Act::Empty || act.value().is_some_and(owns_value))
    };
    let projected = deadline.collect((0..stamps.len() as u32).filter(is_projected))?;
    let threads = projected.iter().map(|&call| thread(call) + 1).max().unwrap_or(0);
    let by_thread =
        Buckets::new(threads as usize, projected.iter().map(|&call| (thread(call), call)));
    for calls in (0..threads).map(|thread| by_thread.get(thread)) {
        let one_by_one = (0..calls.len() as u32).map(|time| Span { lo: time, hi: time });
        let timeline = Timeline::new(one_by_one.collect(), deadline)?;
        let projection = restrict(collection, calls, deadline)?;
        if let Some(found) = monitor::collection::decide(&projection, &timeline, deadline) {
            renumber(found, |call| Some(calls[call as usize]))?;
        }
    }
    Ok(())
}

/// The collection of just these calls, with its values numbered afresh in the same order.
fn restrict(
    collection: &Collection,
    calls: &[u32],
    deadline: Deadline,
) -> Result<Collection, Late> {
    let acts = calls.iter().map(|&call| collection.acts[call as usize]);
    let mut values = deadline.collect(acts.clone().filter_map(Act::value))?;
    deadline.sort_by(&mut values, &u32::cmp)?;
    values.dedup();
    let number = |value: u32| values.partition_point(|&other| other < value) as u32;
    let acts = deadline.collect(acts.map(|act| act.map(number)))?;
    Ok(Collection { acts, values: values.len(), initial: Vec::new(), ..*collection })
}
