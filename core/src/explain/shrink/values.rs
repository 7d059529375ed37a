//! A quick first cut of a collection's history: keep the calls on a few values.
//!
//! Dropping every call on a value keeps a run legal, as [`ValueDependencies`] shows. So does
//! dropping a call that changed nothing, such as a refusal for lack of room. Pending removals stay,
//! and so do the calls on the initial values. This gives much the same as those dependencies do, in
//! one pass and with no index. That matters for a million calls.
//!
//! [`ValueDependencies`]: crate::explain::dependencies::ValueDependencies

use crate::explain::candidate::CallRef;
use crate::explain::failing_history::FailingHistory;
use crate::spec::shape::Act;
use crate::{Value, parallel};

/// The calls on the same values as `roots`, which are ascending.
pub(super) fn on_values_of(
    failing: &dyn FailingHistory,
    candidate: &[CallRef],
    roots: &[CallRef],
) -> Option<Vec<CallRef>> {
    let (acts, initial) = (failing.acts(roots)?, failing.initial());
    let initial = initial.as_array().unwrap_or_default();
    let values: foldhash::HashSet<&Value> =
        acts.iter().filter_map(Act::value_ref).chain(initial).collect();
    let is_root =
        |call: CallRef| roots.binary_search_by_key(&call.index, |root| root.index).is_ok();
    let stays = |place: usize| match failing.meaning(candidate[place]).act() {
        Some(Act::Add(value) | Act::Remove(value) | Act::Peek(value)) => values.contains(&value),
        Some(Act::Empty | Act::Impossible) => is_root(candidate[place]),
        Some(Act::RemoveAny | Act::Clear | Act::Drain) | None => true,
        Some(Act::Occupied | Act::Full | Act::Idle) => false,
    };
    let kept: Vec<CallRef> =
        parallel::sift(candidate.len(), &stays).into_iter().map(|place| candidate[place]).collect();
    // A drain, or a call that is no act, may bear on any value.
    let is_plain =
        |&call: &CallRef| failing.meaning(call).act().is_some_and(|act| act != Act::Drain);
    kept.iter().all(is_plain).then_some(kept)
}
