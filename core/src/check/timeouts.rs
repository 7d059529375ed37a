//! Deciding a history whose calls time out, by way of one that is easier.
//!
//! **Idea.** A bound on a pending call only takes runs away. The general search likes bounds, since
//! it can forget each call once its bound has passed. The engines for built-in types know none.
//!
//! - For a user's specification, first put a bound on each timeout, where most calls keep to one.
//! - For a built-in type, first take the bounds off. If that has a run, *settle* each bounded call
//!   as it has them: one in the run returns at its bound, and any other fails.
//!
//! **Why it is right.** A run counts only from a history that has fewer runs than the true one, and
//! a refutation only from one that has more. Otherwise the true history is searched.
//!
//! **Cost.** A few hundred steps for each call.
//!
//! **Source.** Our own.

use super::budget::Budget;
use super::result::{Decision, Run, is_refuted};
use crate::spec::HistoryOf;
use crate::spec::internals::Internals;
use crate::{Call, Outcome, Spec};

type Decide<'a, S> = &'a dyn Fn(&HistoryOf<S>) -> Decision<Run<<S as Spec>::Ret>>;

/// Steps for each call that a search of the easier history may take.
const EFFORT: u64 = 256;
/// With fewer timeouts than this, the general search needs no help.
const WORTH_BOUNDING: usize = 4;

/// Decides some condition.
type Engines<'a, S> = dyn Fn(&HistoryOf<S>, Budget<'_>) -> Decision<Run<<S as Spec>::Ret>> + 'a;

pub(super) fn decide<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    budget: Budget<'_>,
    engines: &Engines<'_, S>,
) -> Decision<Run<S::Ret>> {
    let briefly = |easier: &HistoryOf<S>| {
        engines(easier, budget.half("easier history").briefly("easier history's effort", EFFORT))
    };
    let decided = if spec.internals().family().is_built_in() {
        history
            .calls
            .iter()
            .any(Call::is_bounded)
            .then(|| without_bounds::<S>(history, &briefly))
            .flatten()
    } else {
        let timeouts = history.calls.iter().filter(|call| call.is_abandoned()).count();
        (timeouts >= budget.threshold("timeouts worth bounding", WORTH_BOUNDING).max(1))
            .then(|| briefly(&history.with_timeouts_bounded()))
            .filter(|(_, found)| found.is_ok())
    };
    decided.unwrap_or_else(|| engines(history, budget))
}

fn without_bounds<S: Spec>(
    history: &HistoryOf<S>,
    decide: Decide<'_, S>,
) -> Option<Decision<Run<S::Ret>>> {
    let mut easier = history.clone();
    easier.calls.iter_mut().for_each(|call| call.is_bounded = false);
    let (engine, found) = decide(&easier);
    let Ok(Run { mut results, .. }) = found else {
        return is_refuted(&found).then_some((engine, found));
    };
    for (settled, call) in easier.calls.iter_mut().zip(&history.calls) {
        if call.is_bounded {
            settled.outcome = Outcome::Failed;
        }
    }
    results.retain(|(call, _)| history.calls[*call as usize].is_bounded);
    for (call, result) in &results {
        easier.calls[*call as usize].outcome = Outcome::Returned(result.clone());
    }
    let (engine, found) = decide(&easier);
    let mut run = found.ok()?;
    run.results.extend(results);
    Some((engine, Ok(run)))
}
