//! Checks a witness against the paper's definitions, in one pass for each.
//!
//! This file must share nothing with the engines but the specification and the history: it is what
//! makes a fault in them visible.

use foldhash::{HashMap, HashSet};

use super::Witness;
use crate::spec::{CallOf, HistoryOf};
use crate::{Condition, Outcome, Spec};

/// Why a witness proves nothing. Numbers are event indices.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{0}")]
pub struct Rejection(String);

macro_rules! require {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(Rejection(format!($($message)+)));
        }
    };
}

/// A call of the sequential run, with its result.
type CallInRun<'a, S> = (&'a CallOf<S>, &'a <S as Spec>::Ret);

/// Checks that `witness` is a valid, total mapping function for an extension of `history`, that it
/// keeps its condition's order, and that it yields a run of `spec`.
///
/// # Errors
///
/// The first of those that fails. That says nothing of the history, which another witness may prove.
pub fn verify<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    witness: &Witness<S::Ret>,
) -> Result<(), Rejection> {
    let run = sequential_run::<S>(history, witness)?;
    let condition = witness.condition;
    let stretches =
        Stretches(if condition == Condition::Qc { history.quiescent_points() } else { Vec::new() });
    keeps_order::<S>(history, &run, condition, &stretches)?;
    is_legal(spec, history, &run, condition, &stretches)
}

/// The quiescent points, which cut a history into stretches. Only qc asks for them.
struct Stretches(Vec<usize>);

impl Stretches {
    /// Whether the event `first` is in an earlier stretch than `second`.
    fn precedes(&self, first: usize, second: usize) -> bool {
        let stretch = |event: usize| self.0.partition_point(|&point| point < event);
        stretch(first) < stretch(second)
    }
}

/// The paper's `map(he, f)`, if `VMF` and `total` hold.
fn sequential_run<'a, S: Spec>(
    history: &'a HistoryOf<S>,
    witness: &'a Witness<S::Ret>,
) -> Result<Vec<CallInRun<'a, S>>, Rejection> {
    let mapping: Vec<Option<usize>> = witness.mapping().collect();
    let events = history.event_count() + witness.extension.len();
    require!(
        mapping.len() == events,
        "the mapping has {} entries, but the history and its extension have {events} events",
        mapping.len()
    );
    let mut appended = HashMap::default();
    for (event, (invoked, result)) in (history.event_count()..).zip(&witness.extension) {
        let is_new = appended.insert(*invoked, (event, result)).is_none();
        require!(is_new, "the extension returns twice from the call at event {invoked}");
    }

    let mapped_events = mapping.iter().flatten().count();
    let mut run = vec![None; mapped_events / 2];
    for call in history.calls() {
        let invoked = call.invoked();
        let matching = match call.outcome() {
            Outcome::Returned(result) => call.ended().map(|event| (event, result)),
            Outcome::Pending => appended.remove(&invoked),
            Outcome::Failed => None,
        };
        let Some((returned, result)) = matching else { continue };
        let Some(place) = mapping[invoked] else {
            return Err(Rejection(format!("the call at event {invoked} returns, but is left out")));
        };
        require!(
            place % 2 == 0 && mapping[returned] == Some(place + 1),
            "the call at event {invoked} is not followed at once by its return"
        );
        let is_free =
            run.get_mut(place / 2).is_some_and(|step| step.replace((call, result)).is_none());
        require!(is_free, "event {invoked} is mapped to {place}, which is taken or leaves a gap");
    }
    if let Some(invoked) = appended.keys().min() {
        return Err(Rejection(format!(
            "the extension names event {invoked}, which starts no pending call"
        )));
    }
    let run: Vec<CallInRun<'a, S>> = run.into_iter().flatten().collect();
    require!(2 * run.len() == mapped_events, "the mapping has an event of no matching pair");
    Ok(run)
}

/// No call may be mapped after one that it must precede.
fn keeps_order<S: Spec>(
    history: &HistoryOf<S>,
    run: &[CallInRun<'_, S>],
    condition: Condition,
    stretches: &Stretches,
) -> Result<(), Rejection> {
    // Of the calls mapped so far, the latest invocation: overall, and on each thread.
    let mut latest = 0;
    let mut latest_on = vec![0; history.threads().len()];
    for (call, _) in run {
        let on_thread = &mut latest_on[call.thread()];
        let returned = call.ended().filter(|_| !call.is_pending());
        let returned_before = |event: usize| returned.is_some_and(|returned| returned < event);
        let overtaken_by = match condition {
            Condition::Lin | Condition::Sc if returned_before(*on_thread) => Some(*on_thread),
            Condition::Lin if returned_before(history.instant(latest as u32).start as usize) => {
                Some(latest)
            }
            Condition::Qc if stretches.precedes(call.invoked(), latest) => Some(latest),
            _ => None,
        };
        if let Some(later) = overtaken_by {
            let earlier = call.invoked();
            return Err(Rejection(format!(
                "under {condition}, the call at event {earlier} must come before that at event {later}"
            )));
        }
        latest = latest.max(call.invoked());
        *on_thread = call.invoked().max(*on_thread);
    }
    Ok(())
}

/// Follows every state that the specification could be in.
fn is_legal<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    run: &[CallInRun<'_, S>],
    condition: Condition,
    stretches: &Stretches,
) -> Result<(), Rejection> {
    let must_wait = |last: &CallOf<S>, next: &CallOf<S>| {
        let returned_before = |event: u32| !last.is_pending() && last.ended < event;
        let follows_on_thread = last.thread == next.thread && returned_before(next.invoked);
        match condition {
            Condition::Lin => {
                follows_on_thread || returned_before(history.instant(next.invoked).start)
            }
            Condition::Sc => follows_on_thread,
            Condition::Qc => stretches.precedes(last.invoked(), next.invoked()),
        }
    };
    let mut states = vec![spec.init()];
    let mut next = Vec::new();
    for (place, &(call, result)) in run.iter().enumerate() {
        for state in states.drain(..) {
            next.extend(spec.step_giving(state, call.op(), result));
        }
        let has_partner = || run.get(place + 1).is_some_and(|&(next, _)| !must_wait(call, next));
        next.retain(|state| !spec.is_within_pair(state) || has_partner());
        require!(
            !next.is_empty(),
            "the specification does not allow the call at event {} at its place in the run",
            call.invoked()
        );
        if next.len() > 1 {
            next = next.into_iter().collect::<HashSet<_>>().into_iter().collect();
        }
        std::mem::swap(&mut states, &mut next);
    }
    Ok(())
}
