//! Finds a call that releases one of the blocked ones, by a short search of the specification.

use std::collections::{HashSet, VecDeque};

use fastrand::Rng;
use histcheck_core::internal::Internals;
use histcheck_core::{Event, Spec};

use super::open::{can_move, open_calls};
use crate::Draw;
use crate::any::{AnyCall, AnyData, AnyHistory, AnySpec, Op};
use crate::subject::{Erased, Role};

/// The states that are looked at, where no single call will do.
const MOST_STATES: usize = 64;
/// The values of releasing calls start past this, to tell them from the scenario's.
const FIRST_VALUE: u64 = 1000;

/// An idle thread, and its call. `order` is that of the calls that took effect, if it is known. `turn`
/// is how many releases there have been, so that another operation is tried if one does not help.
pub(super) fn find(
    subject: &Erased,
    history: &AnyHistory,
    order: Option<Vec<usize>>,
    is_idle: &[bool],
    turn: usize,
) -> Option<(usize, Op)> {
    let spec = &*subject.spec;
    let open = Vec::from_iter(open_calls(history).map(|call| call.op()));
    let candidates = candidates(subject, history, is_idle, turn);
    let start = last_state(spec, history, order);
    #[expect(clippy::mutable_key_type, reason = "a `SmallBox` has a cell only for what it holds")]
    let mut seen = HashSet::from([start.clone()]);
    // Each state has the candidate with which the way to it begins.
    let mut waiting = VecDeque::from([(start, None)]);
    for _ in 0..MOST_STATES {
        let (state, first) = waiting.pop_front()?;
        for candidate @ (_, op) in &candidates {
            let reached =
                Vec::from_iter(spec.step(state.clone(), op).into_iter().map(|(_, next)| next));
            let is_partner =
                reached.is_empty() && can_move(spec, &state, &[&open[..], &[op]].concat());
            let first = first.unwrap_or(candidate);
            if is_partner || reached.iter().any(|next| can_move(spec, next, &open)) {
                return Some(first.clone());
            }
            let onward = reached.into_iter().filter(|next| !spec.internals().is_within_pair(next));
            waiting.extend(
                onward.filter(|next| seen.insert(next.clone())).map(|next| (next, Some(first))),
            );
        }
    }
    None
}

/// Calls that idle threads may make: on every key that the history can have used, first with a new
/// value, and then with each old one, since a call may wait for just that.
fn candidates(
    subject: &Erased,
    history: &AnyHistory,
    is_idle: &[bool],
    turn: usize,
) -> Vec<(usize, Op)> {
    let has_retired = |thread: usize| {
        let is_own = |call: &&AnyCall| history.thread_of(call).as_u64() == Some(thread as u64);
        history.calls().iter().rfind(is_own).is_some_and(|call| subject.is_retiring(call.op()))
    };
    let free = Vec::from_iter((0..is_idle.len()).filter(|&it| is_idle[it] && !has_retired(it)));
    let usable = subject.operations.iter().filter(|operation| operation.role != Role::Retires);
    let mut usable = Vec::from_iter(usable.filter_map(|operation| {
        Some((*free.iter().find(|&&thread| operation.runs_on(thread))?, operation))
    }));
    let first = turn % usable.len().max(1);
    usable.rotate_left(first);

    let numbers = history.calls().len() as u64 + 3;
    let new_value = FIRST_VALUE.max(numbers.next_multiple_of(FIRST_VALUE)) + turn as u64;
    let mut draw = Draw::random(Rng::with_seed(turn as u64), history.calls().len(), 1);
    let (mut seen, mut candidates) = (HashSet::new(), Vec::new());
    for (key, last_value) in (0..numbers).map(|key| (key, new_value)).chain((0..numbers).zip(0..)) {
        for &(thread, operation) in &usable {
            draw.set_last_value(last_value);
            let op = draw.with_key(key, &*operation.generate);
            if seen.insert(op.clone()) {
                candidates.push((thread, op));
            }
        }
    }
    candidates
}

/// The state after the calls in `order`. Without one, this guesses: it takes the returned calls as
/// they ended, and puts off those that are not enabled.
fn last_state(spec: &AnySpec, history: &AnyHistory, order: Option<Vec<usize>>) -> AnyData {
    let calls = history.calls();
    let mut left = VecDeque::from(order.unwrap_or_else(|| {
        let returned = history.events().filter_map(|event| match event {
            Event::End(call) if calls[call].result().is_some() => Some(call),
            _ => None,
        });
        returned.collect()
    }));
    let after = |state: &AnyData, call: &AnyCall| {
        let as_given =
            |result| spec.step_giving(state.clone(), call.op(), result).into_iter().next();
        let anyhow =
            || spec.step(state.clone(), call.op()).into_iter().last().map(|(_, next)| next);
        call.result().and_then(as_given).or_else(anyhow)
    };
    let mut state = spec.init();
    while let Some((place, next)) = left
        .iter()
        .enumerate()
        .find_map(|(place, &call)| Some((place, after(&state, &calls[call])?)))
    {
        left.remove(place);
        state = next;
    }
    state
}
