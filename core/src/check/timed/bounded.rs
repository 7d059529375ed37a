//! A bounded queue under lin and qc.
//!
//! Without its refusals, a run of a bounded queue is a run of an unbounded one. So the engines for
//! those go first, and their refutations are sound. Their run counts if nothing was refused and it
//! stays within the capacity. Otherwise it is where [`repair`] starts.

use super::collection;
use crate::check::budget::Budget;
use crate::check::repair::{self, GivenOrders};
use crate::check::result::{Decision, Stop, renumber};
use crate::check::timeline::Timeline;
use crate::deadline::Late;
use crate::spec::shape::{Act, Collection, Lowered};

/// Steps for each call that a search of the unbounded queue may take.
const UNBOUNDED_EFFORT: u64 = 256;

/// `None` leaves the queue to the search that takes any specification.
pub(super) fn decide(
    mut queue: Collection,
    capacity: usize,
    mut timeline: Timeline,
    budget: Budget<'_>,
) -> Result<Option<Decision>, Late> {
    let initial = queue.add_initial_values();
    timeline.prepend(initial);
    let accepted: Vec<u32> =
        timeline.calls().filter(|&call| queue.acts[call as usize] != Act::Full).collect();
    let unbounded = decide_unbounded(&queue, &timeline, &accepted, budget.half("unbounded queue"))?;
    let decided = match unbounded {
        Some((_, Err(Stop::Refuted(_)))) => unbounded,
        Some((_, Ok(ref run)))
            if accepted.len() == queue.acts.len() && most_held(&queue, run) <= capacity =>
        {
            unbounded
        }
        _ => {
            let near = unbounded.and_then(|(_, found)| found.ok()).unwrap_or_default();
            let given = GivenOrders { timeline: Some(&timeline), stamps: None, near: &near };
            repair::decide(&Lowered::Bounded(queue, capacity), given, budget)
                .map(|found| (repair::ENGINE, found))
        }
    };
    Ok(decided.map(|(engine, found)| (engine, renumber(found, |call| call.checked_sub(initial)))))
}

fn decide_unbounded(
    queue: &Collection,
    timeline: &Timeline,
    accepted: &[u32],
    budget: Budget<'_>,
) -> Result<Option<Decision>, Late> {
    let acts = accepted.iter().map(|&call| queue.acts[call as usize]).collect();
    let unbounded = Collection { acts, initial: Vec::new(), ..*queue };
    let spans = accepted.iter().map(|&call| timeline.span(call)).collect();
    let timeline = Timeline::new(spans, budget.deadline)?;
    let decided = collection::decide(
        &unbounded,
        &timeline,
        budget.briefly("unbounded queue's effort", UNBOUNDED_EFFORT),
    )?;
    Ok(decided
        .map(|(engine, found)| (engine, renumber(found, |call| Some(accepted[call as usize])))))
}

fn most_held(queue: &Collection, run: &[u32]) -> usize {
    let counts = run.iter().scan(0_usize, |held, &call| {
        *held = match queue.acts[call as usize] {
            Act::Add(_) => *held + 1,
            Act::Remove(_) | Act::RemoveAny => held.saturating_sub(1),
            _ => *held,
        };
        Some(*held)
    });
    counts.max().unwrap_or(0)
}
