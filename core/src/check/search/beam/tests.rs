//! The beam searches, tried directly: on a short history an exact search would answer first.

use std::collections::VecDeque;

use fastrand::Rng;

use super::search::{self, BeamEntry, BeamProblem, Successor};
use super::{clocks, matching};
use crate::check::budget::Budget;
use crate::check::program_order::{ProgramOrder, Stamp};
use crate::check::result::Stop;
use crate::check::timeline::{Span, Timeline};
use crate::deadline::Deadline;
use crate::history::NEVER;
use crate::spec::shape::Discipline::{self, Queue, Stack};
use crate::spec::shape::{Act, Collection};

const VALUES: u32 = 3;

#[derive(Clone, Copy, Debug)]
struct Call {
    act: Act,
    span: Span,
    thread: u32,
}

/// A history, and the condition that it is held to.
#[derive(Debug)]
struct Case {
    discipline: Discipline,
    is_sc: bool,
    calls: Vec<Call>,
}

/// Applies `act` to contents whose next value to come out is at the front, if it fits.
fn step(discipline: Discipline, held: &mut VecDeque<u32>, act: Act) -> bool {
    match act {
        Act::Add(value) if discipline == Stack => held.push_front(value),
        Act::Add(value) => held.push_back(value),
        Act::RemoveAny => drop(held.pop_front()),
        Act::Remove(value) => return held.pop_front() == Some(value),
        Act::Peek(value) => return held.front() == Some(&value),
        _ => return held.is_empty(),
    }
    true
}

impl Case {
    /// A legal run, with each call stretched in time. One call in `pending` never returns.
    /// Under sc the threads' clocks are apart.
    fn holding(
        discipline: Discipline,
        is_sc: bool,
        count: u32,
        pending: u32,
        rng: &mut Rng,
    ) -> Self {
        let (mut held, reach) = (VecDeque::new(), rng.u32(1..6));
        let call = |time: u32| {
            let mut act = match (rng.u8(..9), held.front()) {
                (0..4, _) => Act::Add(rng.u32(..VALUES)),
                (_, None) => Act::Empty,
                (4, Some(&next)) => Act::Peek(next),
                (_, Some(&next)) => Act::Remove(next),
            };
            step(discipline, &mut held, act);
            let mut span =
                Span { lo: time.saturating_sub(rng.u32(..reach)), hi: time + rng.u32(..reach) };
            if !act.only_looks() && rng.u32(..pending) == 0 {
                span.hi = NEVER;
                act = if matches!(act, Act::Add(_)) { act } else { Act::RemoveAny };
            }
            let thread = rng.u32(..3);
            if is_sc && !span.is_pending() {
                span.hi = time + 4 * reach * thread;
            }
            Call { act, span, thread }
        };
        let mut calls: Vec<Call> = (0..count).map(call).collect();
        if !is_sc {
            calls.sort_by_key(|call| call.span.lo);
        }
        Self { discipline, is_sc, calls }
    }

    fn precedes(&self, a: usize, b: usize) -> bool {
        let (first, second) = (self.calls[a], self.calls[b]);
        match self.is_sc {
            true => a < b && first.thread == second.thread && !first.span.is_pending(),
            false => first.span.hi < second.span.lo,
        }
    }

    fn may_follow(&self, run: &[usize], call: usize) -> bool {
        let waits_for = |other| self.precedes(other, call) && !run.contains(&other);
        !run.contains(&call) && !(0..self.calls.len()).any(waits_for)
    }

    fn is_whole(&self, run: &[usize]) -> bool {
        (0..self.calls.len()).all(|call| self.calls[call].span.is_pending() || run.contains(&call))
    }

    /// The plain enumeration.
    fn can_finish(&self, run: &[usize], held: &VecDeque<u32>) -> bool {
        self.is_whole(run)
            || (0..self.calls.len()).filter(|&call| self.may_follow(run, call)).any(|call| {
                let mut held = held.clone();
                step(self.discipline, &mut held, self.calls[call].act)
                    && self.can_finish(&[run, &[call]].concat(), &held)
            })
    }

    /// What the beam search finds, which must be a run of the history.
    fn run(&self) -> Option<Vec<usize>> {
        let budget = Budget::usual();
        let acts: Vec<Act> = self.calls.iter().map(|call| call.act).collect();
        let found = if self.is_sc {
            let stamp = |call: &Call| Stamp {
                thread: call.thread,
                invoked: call.span.lo,
                returned: call.span.hi,
            };
            let program =
                ProgramOrder::new(self.calls.iter().map(stamp).collect(), Deadline::NEVER);
            clocks::find_run(&acts, &program.unwrap(), budget)
        } else {
            let spans = self.calls.iter().map(|call| call.span).collect();
            let timeline = Timeline::new(spans, Deadline::NEVER).unwrap();
            let (discipline, values) = (self.discipline, VALUES as usize);
            let collection = Collection { discipline, initial: Vec::new(), acts, values };
            matching::find_run(&collection, &timeline, budget)
        };
        let run: Vec<usize> = found.unwrap()?.into_iter().map(|call| call as usize).collect();
        let mut held = VecDeque::new();
        for (place, &call) in run.iter().enumerate() {
            let fits = step(self.discipline, &mut held, self.calls[call].act);
            assert!(fits && self.may_follow(&run[..place], call), "{run:?} of {self:?}");
        }
        assert!(self.is_whole(&run), "{run:?} of {self:?}");
        Some(run)
    }
}

const KINDS: [(Discipline, bool); 3] = [(Stack, false), (Queue, false), (Queue, true)];

#[test]
fn a_beam_finds_the_runs_of_short_histories_and_no_others() {
    for (discipline, is_sc) in KINDS {
        let (mut violated, mut missed) = (0, 0);
        for seed in 0..3000 {
            let rng = &mut Rng::with_seed(seed);
            let mut case = Case::holding(discipline, is_sc, rng.u32(1..=8), 5, rng);
            let changed = rng.usize(..case.calls.len());
            case.calls[changed].act = case.calls[changed].act.map(|_| rng.u32(..VALUES));
            let holds = case.can_finish(&[], &VecDeque::new());
            violated += u32::from(!holds);
            missed += u32::from(case.run().is_some() != holds);
        }
        assert!(violated > 100 && missed == 0, "{discipline:?} {is_sc}: {violated}, {missed}");
    }
}

#[test]
fn a_beam_finds_the_runs_of_longer_histories() {
    for (discipline, is_sc) in KINDS {
        let is_missed = |&seed: &u64| {
            Case::holding(discipline, is_sc, 150, 15, &mut Rng::with_seed(seed)).run().is_none()
        };
        let missed: Vec<u64> = (0..30).filter(is_missed).collect();
        assert!(missed.is_empty(), "{discipline:?} {is_sc}: {missed:?}");
    }
}

fn stack_run(calls: &[(Act, u32, u32)]) -> Option<Vec<usize>> {
    let call = |&(act, lo, hi): &(Act, u32, u32)| Call { act, span: Span { lo, hi }, thread: 0 };
    Case { discipline: Stack, is_sc: false, calls: calls.iter().map(call).collect() }.run()
}

#[test]
fn the_matching_keeps_both_uses_of_a_pending_call() {
    use Act::{Add, Remove, RemoveAny};
    let pushes = [(Add(1), 0, 0), (Add(2), 1, 1), (RemoveAny, 1, NEVER), (Add(1), 1, NEVER)];
    let pops = [(Remove(1), 2, 2), (Remove(2), 3, 3)];
    assert_eq!(stack_run(&[&pushes[..], &pops].concat()), Some(vec![0, 1, 3, 4, 5]));
    let pops = [(Remove(1), 2, 2), (Remove(1), 3, 3), (Act::Empty, 4, 4)];
    assert!(stack_run(&[&pushes[..], &pops].concat()).is_some());
}

#[test]
fn a_pop_puts_the_pushes_that_have_ended_under_its_value() {
    use Act::{Add, Remove};
    let calls = [(Add(0), 0, 1), (Add(1), 1, 2), (Add(2), 2, 4), (Remove(0), 3, 3)];
    // Had the second push kept its span, it could be above the third.
    let then_pops = |value| stack_run(&[&calls[..], &[(Remove(value), 5, 5)]].concat());
    assert!(then_pops(2).is_some() && then_pops(1).is_none());
}

#[test]
fn doubts_that_lie_deep_in_a_stack_do_not_multiply() {
    use Act::{Add, Remove};
    let (mut calls, mut pushed, rng) = (Vec::new(), Vec::new(), &mut Rng::with_seed(1));
    for time in (0..200).step_by(5) {
        // The pop may have taken either 1, and only the pops at the end say which.
        calls.extend([(Add(1), time, time), (Remove(1), time + 1, time + 3)]);
        calls.extend([(Add(2), time + 2, time + 2), (Add(1), time + 3, time + 3)]);
        pushed.extend(if rng.bool() { [1, 2] } else { [2, 1] });
    }
    calls
        .extend((200..).zip(pushed.iter().rev()).map(|(time, &value)| (Remove(value), time, time)));
    assert!(stack_run(&calls).is_some());
}

/// Its first move chooses a path, and the dearest is the only one that does not end after 100 moves.
struct Paths(u64);

impl BeamProblem for Paths {
    /// The path, and the moves made.
    type Configuration = (u64, u32);
    type Move = u64;

    fn is_finished(&self, &(_, moves): &(u64, u32)) -> bool {
        moves == 200
    }

    fn successors(
        &mut self,
        &(path, moves): &(u64, u32),
        mut take: impl FnMut(Option<Successor<u64>>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let paths = match moves {
            0 => 0..self.0,
            100 if path + 1 < self.0 => 0..0,
            _ => path..path + 1,
        };
        for path in paths {
            take(Some(Successor {
                step: path,
                cost: path as i64,
                pending: 0,
                key: path,
                kind: path,
            }))?;
        }
        Ok(())
    }

    fn apply(&mut self, state: &mut (u64, u32), path: u64) {
        *state = (path, state.1 + 1);
    }

    fn prepare(&mut self, _: &mut Vec<BeamEntry<(u64, u32)>>, _: u32) {}

    fn bytes(&self) -> usize {
        0
    }

    fn bytes_in(_: &(u64, u32)) -> usize {
        0
    }
}

#[test]
fn a_beam_that_dies_backs_up_and_widens_but_not_for_ever() {
    let search = |paths| {
        let mut meter = Budget::usual().meter(200, 0);
        search::run(&mut Paths(paths), (0, 0), &mut meter).unwrap()
    };
    assert_eq!(search(400), Some((399, 200)));
    assert_eq!(search(10_000), None);
}

#[test]
fn a_beam_that_spends_its_effort_says_how_far_it_got() {
    let mut meter = Budget::usual().with_effort(1).meter(200, 0);
    let found = search::run(&mut Paths(400), (0, 0), &mut meter);
    assert!(matches!(found, Err(Stop::Paused { placed: 1.. })), "{found:?}");
}
