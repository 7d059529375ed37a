//! Minimal progress: while calls are pending, one of them eventually returns.
//!
//! In the most general client's graph only invocations and returns are shown. A run that goes on
//! for ever without a return has at most one invocation for each thread, so it ends in a cycle of
//! hidden steps. One pass over the states finds those and the deadlocks. The definition is Herlihy
//! and Shavit's, as Dongol and Groves give it in section 6, with no scheduler assumed to be fair.

use histcheck_core::Progress;
use histcheck_core::internal::Deadline;

use crate::report::SearchResult;
use crate::system::graph::{StateGraph, StateStatus};
use crate::{Counterexample, Flaw};

pub(crate) fn decide(graph: &StateGraph) -> SearchResult {
    let stalls = |&state: &u32| graph.spins(state) || graph.status(state) == StateStatus::Stuck;
    match graph.states().find(stalls) {
        Some(state) if graph.spins(state) => Ok(Some(livelock(graph, state))),
        Some(state) => {
            let cause = "calls are pending, and none of them can take a step";
            let steps = graph.describe(&graph.path_to(state));
            Ok(Some(Counterexample::new(Flaw::Deadlock, cause, steps)))
        }
        None => graph.cut.map_or(Ok(None), Err),
    }
}

/// The strongest class, where that is known. With a bound on the calls, what is lock-free has a bound on each
/// call's steps too. So that is not told from wait-free.
pub(crate) fn class(graph: &StateGraph, deadline: Deadline) -> Option<Progress> {
    let waits = |state| matches!(graph.status(state), StateStatus::Stuck | StateStatus::Waiting);
    if graph.states().any(waits) || graph.spins_alone(deadline).ok()? {
        return Some(Progress::Blocking);
    }
    let spins = graph.states().any(|state| graph.spins(state));
    graph.cut.is_none().then_some(if spins {
        Progress::ObstructionFree
    } else {
        Progress::LockFree
    })
}

/// The run to `state`, and round the cycle that it lies on.
pub(crate) fn livelock(graph: &StateGraph, state: u32) -> Counterexample {
    let cause = "pending calls can take steps for ever, with none returning";
    let mut run = Counterexample::new(Flaw::Livelock, cause, graph.describe(&graph.path_to(state)));
    run.cycle = graph.describe(&graph.cycle_at(state));
    run
}
