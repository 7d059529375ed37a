//! Deciding lin and qc: the conditions that order calls by time, and so split by key.

use super::budget::Budget;
use super::finding::{Decision, Run, renumber, renumber_run};
use super::monitor::{collection, register, toggle};
use super::part::Part;
use super::parts;
use super::program::{Program, Turn};
use super::search::{self, AnyOrder, HandOff, Multiset, RealTime, TextMachine, TwoEnds};
use super::timeline::{Span, Timeline};
use crate::Spec;
use crate::history::NEVER;
use crate::spec::shape::{Collection, Discipline, Lowered};
use crate::spec::{CallOf, HistoryOf};

/// Gives the closed range of time in which a call, with this number, may take effect.
type Timing<'a, S> = dyn Fn(u32, &CallOf<S>) -> Span + Sync + 'a;

pub(super) fn lin<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    budget: Budget<'_>,
) -> Decision<Run<S::Ret>> {
    let as_written = |_, call: &CallOf<S>| Span { lo: call.invoked, hi: call.runs_until() };
    if history.ties.is_empty() {
        return by_key(spec, history, &as_written, budget);
    }

    // Ties make an order that no timeline can express: calls that touch are ordered only on one
    // thread. It lies between two that can, and those settle nearly every case.
    let untied = |_, call: &CallOf<S>| Span {
        lo: history.instant(call.invoked).start,
        hi: if call.is_pending() { NEVER } else { history.instant(call.ended).end - 1 },
    };
    let numbers = parts::whole::<S>(history);
    let whole = Part::new(spec, history, &numbers);
    let program = Program::new(whole.calls.iter().map(|call| Turn::of(call)).collect());
    let lenient = by_key(spec, history, &untied, budget);
    let breaks_threads = |run: &Run<S::Ret>| {
        let local =
            run.order.iter().map(|call| numbers.partition_point(|other| other < call) as u32);
        !program.is_kept_by(&local.collect::<Vec<_>>())
    };
    if !lenient.1.as_ref().is_ok_and(breaks_threads) {
        return lenient;
    }
    let strict = by_key(spec, history, &as_written, budget.half());
    if strict.1.is_ok() {
        return strict;
    }
    let timeline = timeline_of::<S>(&numbers, &whole.calls, &untied);
    let order = AnyOrder::RealTime(RealTime::new(&timeline).and_after(&program.after));
    ("search", renumber_run(search::any_spec(spec, &whole.calls, &order, budget), &numbers))
}

/// qc is lin once each call is widened to its quiescent stretch. The stretches are those of the
/// whole history, since a call on one key keeps the object busy for all.
pub(super) fn qc<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    budget: Budget<'_>,
) -> Decision<Run<S::Ret>> {
    let mut points = history.quiescent_points().into_iter().peekable();
    let mut stretch = 0;
    let stretches = history.calls.iter().map(|call| {
        stretch += u32::from(points.next_if(|&point| point < call.invoked()).is_some());
        stretch
    });
    let stretches: Vec<u32> = stretches.collect();
    let widened = |number: u32, call: &CallOf<S>| {
        let stretch = stretches[number as usize];
        Span { lo: stretch, hi: if call.is_pending() { NEVER } else { stretch } }
    };
    by_key(spec, history, &widened, budget)
}

fn by_key<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    timing: &Timing<'_, S>,
    budget: Budget<'_>,
) -> Decision<Run<S::Ret>> {
    let (engine, runs) =
        parts::decide_each(&parts::split(spec, history), budget, &|numbers, budget| {
            let part = Part::new(spec, history, numbers);
            part.decide(
                || timeline_of::<S>(numbers, &part.calls, timing),
                |shape, timeline| decide_shape(shape, timeline, budget),
                |timeline| {
                    search::any_spec(
                        spec,
                        &part.calls,
                        &AnyOrder::RealTime(RealTime::new(&timeline)),
                        budget,
                    )
                },
            )
        });
    (engine, runs.map(|runs| parts::merge(runs, history.calls.len())))
}

fn timeline_of<S: Spec>(numbers: &[u32], calls: &[&CallOf<S>], timing: &Timing<'_, S>) -> Timeline {
    Timeline::new(numbers.iter().zip(calls).map(|(&number, call)| timing(number, call)).collect())
}

/// Picks the fastest engine that takes the calls.
fn decide_shape(shape: Lowered, mut timeline: Timeline, budget: Budget<'_>) -> Option<Decision> {
    let is_pending = |call: u32| timeline.span(call).is_pending();
    match shape {
        Lowered::Collection(mut collection) => {
            let prelude = collection.add_initial_values();
            timeline.prepend(prelude);
            let (engine, finding) = decide_collection(&collection, &timeline, budget);
            Some((engine, renumber(finding, |call| call.checked_sub(prelude))))
        }
        Lowered::Cells(cell) if cell.initial.len() == 1 => {
            let monitored = (toggle::decide(&cell, &timeline).map(|finding| ("toggle", finding)))
                .or_else(|| {
                    register::decide(&cell, &timeline).map(|finding| ("register", finding))
                });
            monitored.or_else(|| {
                Some(("register-search", search::cell::decide(&cell, &timeline, budget)))
            })
        }
        Lowered::Cells(_) => None,
        Lowered::Text(text) => {
            let roles = search::roles(&text.acts, is_pending);
            Some((
                "text-search",
                search::lowered(&RealTime::new(&timeline), TextMachine::new(&text), &roles, budget),
            ))
        }
    }
}

fn decide_collection(collection: &Collection, timeline: &Timeline, budget: Budget<'_>) -> Decision {
    let acts = &collection.acts;
    let roles = || search::roles(acts, |call| timeline.span(call).is_pending());
    let monitored = collection::decide(collection, timeline).or_else(|| {
        collection::decide(&collection.without_repeats(), timeline).filter(Result::is_err)
    });
    match (monitored, collection.discipline) {
        (Some(finding), Discipline::Stack) => ("stack", finding),
        (Some(finding), Discipline::Queue) => ("queue", finding),
        (Some(finding), Discipline::Priority) => ("priority-queue", finding),
        (None, Discipline::Stack) => (
            "stack-search",
            search::shared_stack::decide(acts, RealTime::new(timeline), &roles(), budget),
        ),
        (None, Discipline::Queue) => {
            let order = TwoEnds::new(timeline, acts);
            let taken = search::lowered(&order, HandOff(acts), &roles(), budget);
            ("queue-search", taken.map(|taken| order.linearize(taken)))
        }
        (None, Discipline::Priority) => {
            let (order, machine) = (RealTime::new(timeline), Multiset::new(collection));
            ("priority-queue-search", search::lowered(&order, machine, &roles(), budget))
        }
    }
}
