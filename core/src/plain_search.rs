//! The definitions of the conditions as a search, with none of the engines' shortcuts.
//!
//! This file must share nothing with the engines but the specification's steps and the history: it
//! is what makes a wrong refutation visible. It reads no hint.
//!
//! It tries every call that may come next, depth first, and remembers the configurations that lead
//! nowhere. One wrong early choice could hide a run for very long, so now and then it starts again
//! in another order, with all that it remembers.

use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use foldhash::HashSet;
use foldhash::fast::FixedState;

use crate::interner::hashed_bytes;
use crate::spec::HistoryOf;
use crate::spec::internals::Internals;
use crate::{Condition, History, Spec};

/// Work is counted in the bytes of the configurations that are made, and the calls that are looked at.
/// So much, a few milliseconds' worth, is always done, so that a small core gets the same answer on a
/// busy machine.
const UNTIMED_WORK: usize = 1 << 22;
/// What a configuration takes beside its contents.
const OVERHEAD_BYTES: usize = 96;
/// The most that is remembered, unless the caller allows less.
const MOST_BYTES: usize = 32 << 20;
/// The search starts again once it has made this many configurations for each call, and a quarter
/// of all those before.
const FIRST_ROUND: usize = 64;

/// What the search may spend.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub time: Duration,
    pub bytes: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Configuration<State> {
    /// A bit for each call that has run.
    done: Vec<u64>,
    state: State,
    /// The last call, if it is the first of a pair.
    awaiting_partner: Option<usize>,
}

/// Whether the history has a run from `start`, or `None` if the allowance ran out first.
pub(crate) fn has_run<S: Spec>(
    spec: &S,
    start: S::State,
    history: &HistoryOf<S>,
    condition: Condition,
    allowance: Allowance,
) -> Option<bool> {
    let (started, order) = (Instant::now(), Order::new(history, condition));
    let done = vec![0; history.calls().len().div_ceil(64)];
    let start = Configuration { done, state: start, awaiting_partner: None };
    let size = |it: &Configuration<S::State>| OVERHEAD_BYTES + 2 * hashed_bytes(it);

    let mut dead = HashSet::default();
    // The configurations of the run so far, each with those after it that are still to be tried.
    let mut path = Vec::new();
    let mut next = Some(start.clone());
    let (mut made, mut work, mut held_bytes) = (0, 0, size(&start));
    let (mut round, mut round_ends) = (0, FIRST_ROUND * history.calls().len());
    loop {
        match next {
            Some(known) if dead.contains(&known) => held_bytes -= size(&known),
            Some(last) if last.awaiting_partner.is_none() && order.is_finished(&last.done) => {
                return Some(true);
            }
            Some(from) => {
                let mut after = Vec::new();
                work += history.calls().len();
                for call in order.may_run(&from.done, from.awaiting_partner, round) {
                    for to in successors(spec, history, &from, call) {
                        let bytes = size(&to);
                        (made, work, held_bytes) = (made + 1, work + bytes, held_bytes + bytes);
                        after.push(to);
                    }
                    let is_spent = || {
                        held_bytes > allowance.bytes.min(MOST_BYTES)
                            || started.elapsed() > allowance.time
                    };
                    if work > UNTIMED_WORK && is_spent() {
                        return None;
                    }
                }
                after.reverse();
                path.push((from, after));
            }
            None => _ = dead.insert(path.pop()?.0),
        }
        let Some((_, untried)) = path.last_mut() else { return Some(false) };
        next = untried.pop();
        if made > round_ends {
            round += 1;
            round_ends = made + made / 4 + FIRST_ROUND * history.calls().len();
            let dropped =
                path.drain(..).flat_map(|(from, untried)| untried.into_iter().chain([from]));
            held_bytes -= dropped.chain(next).map(|it| size(&it)).sum::<usize>() - size(&start);
            next = Some(start.clone());
        }
    }
}

/// Where running the call with this index can lead.
fn successors<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    from: &Configuration<S::State>,
    index: usize,
) -> impl Iterator<Item = Configuration<S::State>> {
    let (call, state) = (&history.calls()[index], from.state.clone());
    let mut states = match call.result() {
        Some(result) => Vec::from_iter(spec.step_giving(state, call.op(), result)),
        None => spec.step(state, call.op()).into_iter().map(|(_, state)| state).collect(),
    };
    if call.is_bounded() && from.awaiting_partner.is_none() {
        // It is done with, and never takes effect.
        states.push(from.state.clone());
    }
    states.into_iter().map(move |state| {
        let mut done = from.done.clone();
        done[index / 64] |= 1 << (index % 64);
        let awaiting_partner = spec.internals().is_within_pair(&state).then_some(index);
        Configuration { done, state, awaiting_partner }
    })
}

/// The order that a condition puts on the calls that did not fail.
struct Order(Vec<Placed>);

struct Placed {
    index: usize,
    /// On the condition's scale: a call precedes those that start after its end.
    start: usize,
    end: usize,
    /// The event of its return, or of its bound.
    returned: Option<usize>,
    /// The last call of its thread that returned, where the condition keeps that order.
    after: Option<usize>,
}

impl Order {
    fn new<Op, Ret>(history: &History<Op, Ret>, condition: Condition) -> Self {
        let points = history.quiescent_points();
        let time = |event: usize| match condition {
            Condition::Lin => history.instant(event as u32).start as usize,
            Condition::Sc => 0,
            Condition::Qc => points.partition_point(|&point| point < event),
        };
        let (mut last_on, mut calls) = (vec![None; history.threads().len()], Vec::new());
        for (index, call) in history.calls().iter().enumerate().filter(|it| !it.1.is_failed()) {
            let returned = call.ended().filter(|_| !call.runs_for_ever());
            let (start, end) = (time(call.invoked()), returned.map_or(usize::MAX, time));
            calls.push(Placed { index, start, end, returned, after: last_on[call.thread()] });
            if returned.is_some() && condition != Condition::Qc {
                last_on[call.thread()] = Some(index);
            }
        }
        Self(calls)
    }

    fn left<'a>(&'a self, done: &'a [u64]) -> impl Iterator<Item = &'a Placed> {
        self.0.iter().filter(|call| !has(done, call.index))
    }

    fn is_finished(&self, done: &[u64]) -> bool {
        self.left(done).all(|call| call.returned.is_none())
    }

    /// The calls that may run next, the pending ones last. The first call of a pair holds back the
    /// second as if it had not run. Even rounds go by the returns, and odd ones shuffle.
    fn may_run(&self, done: &[u64], first_of_pair: Option<usize>, round: u64) -> Vec<usize> {
        let holds_back = |index: usize| !has(done, index) || first_of_pair == Some(index);
        let ends = self.0.iter().filter(|call| holds_back(call.index)).map(|call| call.end);
        let first_end = ends.min().unwrap_or(usize::MAX);
        let is_free =
            |call: &&Placed| call.start <= first_end && !call.after.is_some_and(holds_back);
        let mut calls: Vec<&Placed> = self.left(done).filter(is_free).collect();
        calls.sort_by_key(|call| match call.returned {
            None => u64::MAX,
            Some(event) if round.is_multiple_of(2) => event as u64,
            Some(event) => FixedState::with_seed(round).hash_one(event),
        });
        calls.into_iter().map(|call| call.index).collect()
    }
}

fn has(set: &[u64], index: usize) -> bool {
    set[index / 64] >> (index % 64) & 1 == 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::{Register, RegisterOp::*};

    /// The answer for overlapping writes and then a read, within so much memory.
    fn after_a_crowd(writers: u64, seen: u64, bytes: usize) -> Option<bool> {
        let mut history = History::new();
        (1..=writers).for_each(|writer| _ = history.invoke(writer, Write(writer)).unwrap());
        (1..=writers).for_each(|writer| _ = history.ret(writer, ()).unwrap());
        history.call(0_u64, Read, Some(seen)).unwrap();
        let (register, allowance) = (Register::new(0), Allowance { time: Duration::MAX, bytes });
        has_run(&register, register.init(), &history, Condition::Lin, allowance)
    }

    #[test]
    fn starting_again_finds_a_run_that_the_first_order_hides_and_still_exhausts_the_rest() {
        // Going on in the first order would take more than twice this memory.
        assert_eq!(after_a_crowd(14, 1, 2 << 20), Some(true));
        assert_eq!(after_a_crowd(9, 99, 2 << 20), Some(false));
        assert_eq!(after_a_crowd(14, 99, 2 << 20), None);
    }
}
