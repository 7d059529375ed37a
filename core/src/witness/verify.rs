//! Checks a witness against the paper's definitions, in one pass for each.
//!
//! This file must share nothing with the engines but the specification and the history: it is what
//! makes a fault in them visible.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::Witness;
use crate::deadline::{Deadline, Late};
use crate::interner::hashed_bytes;
use crate::spec::internals::Internals;
use crate::spec::{CallOf, HistoryOf};
use crate::{Condition, Outcome, Spec, parallel};

const PARTS: usize = 1 << u8::BITS;
/// A history with fewer calls is replayed on one state, which trusts no hint.
const WORTH_SPLITTING: usize = 1 << 17;

/// Why a witness proves nothing. Numbers are event indices.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rejection(String);

impl std::fmt::Display for Rejection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rejection {}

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
    verify_in_parts(spec, history, witness, false, Deadline::NEVER).expect("there is no deadline")
}

/// [`verify`] as a second opinion, which must cost little, and end by the deadline.
pub(crate) fn verify_by<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    witness: &Witness<S::Ret>,
    deadline: Deadline,
) -> Result<Result<(), Rejection>, Late> {
    // The tests hold a built-in specification's keys to its steps. Each part copies the first state.
    let may_split = history.calls().len() > WORTH_SPLITTING
        && spec.internals().family().is_built_in()
        && hashed_bytes(&spec.init()) < WORTH_SPLITTING / PARTS;
    verify_in_parts(spec, history, witness, may_split, deadline)
}

fn verify_in_parts<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    witness: &Witness<S::Ret>,
    may_split: bool,
    deadline: Deadline,
) -> Result<Result<(), Rejection>, Late> {
    let (run, parts) = parallel::both(
        history.calls().len(),
        || sequential_run::<S>(history, witness),
        || may_split.then(|| Parts::by_key(spec, history)).flatten().unwrap_or_default(),
    );
    let run = match run {
        Ok(run) => run,
        Err(rejection) => return Ok(Err(rejection)),
    };
    let condition = witness.condition;
    let stretches =
        Stretches(if condition == Condition::Qc { history.quiescent_points() } else { Vec::new() });
    let must_wait = |last: &CallOf<S>, next: &CallOf<S>| {
        let returned_before = |event: u32| last.runs_until() < event;
        let follows_on_thread = last.thread == next.thread && returned_before(next.invoked);
        match condition {
            Condition::Lin => {
                follows_on_thread || returned_before(history.instant(next.invoked).start)
            }
            Condition::Sc => follows_on_thread,
            Condition::Qc => stretches.precedes(last.invoked(), next.invoked()),
        }
    };
    let replay = |share| first_refused(spec, &run, &must_wait, &parts, share, deadline);
    let (refused, kept) = parallel::both(
        run.len(),
        || parallel::map_each(parts.shares(), replay),
        || keeps_order::<S>(history, &run, condition, &stretches),
    );
    let refused =
        refused.into_iter().collect::<Result<Vec<_>, Late>>()?.into_iter().flatten().min();
    Ok(kept.and(refused.map_or(Ok(()), |place| {
        let event = run[place].0.invoked();
        Err(Rejection(format!(
            "the specification does not allow the call at event {event} at its place in the run"
        )))
    })))
}

/// A step on a large map takes far longer than one on a small map. So in a long history the keys are
/// dealt into parts, each with a state of its own. This has the part of each invocation, or is empty.
#[derive(Default)]
struct Parts(Vec<u8>);

impl Parts {
    /// `None` unless each call has one key.
    fn by_key<S: Spec>(spec: &S, history: &HistoryOf<S>) -> Option<Self> {
        let mut parts = vec![0; history.event_count()];
        for call in history.calls() {
            let &[hash] = spec.keys(call.op()).hashes()? else { return None };
            parts[call.invoked()] = hash as u8;
        }
        Some(Self(parts))
    }

    /// The parts for each thread, which goes over the whole run to find their calls.
    fn shares(&self) -> Vec<Range<usize>> {
        if self.0.is_empty() {
            parallel::cut(1, 1)
        } else {
            parallel::cut(PARTS, parallel::threads().min(4))
        }
    }

    fn of(&self, invoked: usize) -> usize {
        self.0.get(invoked).map_or(0, |&part| part.into())
    }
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
    let mapping = &witness.mapping;
    let place_of = |event: usize| (mapping[event] as usize).checked_sub(1);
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

    let mapped_events = witness.mapping().flatten().count();
    let mut run = vec![None; mapped_events / 2];
    for call in history.calls() {
        let invoked = call.invoked();
        let matching = match call.outcome() {
            Outcome::Returned(result) => call.ended().map(|event| (event, result)),
            Outcome::Pending => appended.remove(&invoked),
            Outcome::Failed => None,
        };
        let Some((returned, result)) = matching else { continue };
        let Some(place) = place_of(invoked) else {
            return Err(Rejection(format!("the call at event {invoked} returns, but is left out")));
        };
        require!(
            place % 2 == 0 && place_of(returned) == Some(place + 1),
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
    let run: Vec<CallInRun<'a, S>> = run.into_iter().map_while(|step| step).collect();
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
        let returned = call.ended().filter(|_| !call.runs_for_ever());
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

/// The place of the first call on a `share` of the parts that the specification does not allow,
/// whatever it chose before. `must_wait` says whether the condition orders two calls.
fn first_refused<S: Spec>(
    spec: &S,
    run: &[CallInRun<'_, S>],
    must_wait: &impl Fn(&CallOf<S>, &CallOf<S>) -> bool,
    parts: &Parts,
    share: Range<usize>,
    deadline: Deadline,
) -> Result<Option<usize>, Late> {
    // Where a result leaves a choice of states, one is followed and the others wait here. All of
    // them at once could be too many, and the first will usually do.
    let mut untried = vec![(0, vec![Some(spec.init()); share.len()])];
    let (mut seen, mut furthest, mut tick) = (HashSet::default(), 0, deadline.ticker());
    'untried: while let Some((first, mut states)) = untried.pop() {
        for (place, &(call, result)) in run.iter().enumerate().skip(first) {
            tick()?;
            let part = parts.of(call.invoked()).wrapping_sub(share.start);
            let Some(state) = states.get_mut(part).and_then(Option::take) else { continue };
            furthest = furthest.max(place);
            let has_partner =
                || run.get(place + 1).is_some_and(|&(next, _)| !must_wait(call, next));
            let reached = spec.step_giving(state, call.op(), result).into_iter();
            let mut reached =
                reached.filter(|state| !spec.internals().is_within_pair(state) || has_partner());
            match (reached.next(), reached.next()) {
                (only @ Some(_), None) => states[part] = only,
                (first, second) => {
                    let reached = Vec::from_iter(first.into_iter().chain(second).chain(reached));
                    for state in reached.into_iter().rev() {
                        states[part] = Some(state);
                        if seen.insert((place, states.clone())) {
                            untried.push((place + 1, states.clone()));
                        }
                    }
                    continue 'untried;
                }
            }
        }
        return Ok(None);
    }
    Ok(Some(furthest))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::History;
    use crate::spec::{Map, MapOp, Reply};

    #[test]
    fn a_replay_in_parts_rejects_what_a_whole_one_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut outcomes = HashSet::default();
        for _ in 0..200 {
            let (map, mut history) = (Map::<u64, u64>::new(), History::new());
            for thread in 0..6 {
                history.call(thread, MapOp::Put(rng.u64(..4), thread), ()).unwrap();
            }
            let len = rng.bool().then(|| (MapOp::Len, Reply::Count(rng.usize(2..5))));
            let (op, result) =
                len.unwrap_or((MapOp::Get(rng.u64(..4)), Some(rng.u64(3..6)).into()));
            history.invoke(6_u64, op).unwrap().end(6_u64, Outcome::Returned(result)).unwrap();
            let witness = Witness::new(Condition::Lin, Vec::new(), (0..14).map(Some));
            let in_parts =
                verify_in_parts(&map, &history, &witness, true, Deadline::NEVER).unwrap();
            assert_eq!(in_parts, verify(&map, &history, &witness));
            outcomes.insert((*history.calls()[6].op() == MapOp::Len, in_parts.is_ok()));
        }
        assert_eq!(outcomes.len(), 4);
    }
}
