//! Beam searches: engines that only look for a run, among more choices than can all be tried.
//!
//! [`search`] is the search itself, and the file to read first. [`matching`] is its problem for a
//! stack or a queue under lin and qc, and [`clocks`] for a queue under sc. This file says when they
//! run. A beam search that finds no run has shown nothing, and an exact search then decides.

mod clocks;
mod contents;
mod match_lists;
mod matching;
mod merged_stacks;
mod partial_matching;
mod search;
#[cfg(test)]
mod tests;

use crate::check::budget::Budget;
use crate::check::program_order::ProgramOrder;
use crate::check::result::{Decision, Stop};
use crate::check::timeline::Timeline;
use crate::spec::shape::{Act, Collection};

/// Steps for each call, in each turn: of the exact search, and then of the beam search.
const TURNS: [(u64, u64); 2] = [(32, 256), (512, 2048)];
/// Steps for each call that a beam search may take under sc.
const SC_EFFORT: u64 = 1024;

/// Decides a stack or a queue under lin or qc. If calls are pending, a beam search with this name
/// takes turns with the `exact` one, so that neither holds up for long what the other finds easy.
pub(in crate::check) fn in_turn_with<'a>(
    name: &'static str,
    collection: &Collection,
    timeline: &Timeline,
    budget: Budget<'a>,
    exact: impl Fn(Budget<'a>) -> Decision,
) -> Decision {
    if !timeline.spans.iter().any(|span| span.is_pending()) {
        return exact(budget);
    }
    for (exact_effort, beam_effort) in TURNS {
        match exact(budget.briefly("exact turn", exact_effort)) {
            (_, Err(Stop::Paused { .. } | Stop::OutOfBudget(_))) => {}
            decided => return decided,
        }
        match matching::find_run(collection, timeline, budget.briefly("beam turn", beam_effort)) {
            Ok(Some(run)) => return (name, Ok(run)),
            Err(Stop::Paused { .. }) => {}
            Ok(None) | Err(_) => break,
        }
    }
    exact(budget)
}

/// A run of a queue under sc, if a beam search finds one.
pub(in crate::check) fn by_thread(
    acts: &[Act],
    program: &ProgramOrder,
    budget: Budget<'_>,
) -> Option<Vec<u32>> {
    clocks::find_run(acts, program, budget.briefly("sc beam", SC_EFFORT)).ok().flatten()
}
