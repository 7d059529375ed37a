//! Deciding lin and qc: the conditions that order calls by time, and so split by key.
//!
//! Each becomes a [`Timeline`], and from there on the engines cannot tell them apart.
//! [`decide_shape`] chooses among them.
//!
//! Ties are the exception under lin: two calls that touch at one instant are ordered only if they
//! are on one thread, and no timeline says that. A *loose* timeline orders no such calls, so its
//! refutations are sound, and its run counts if it keeps program order. If it does not, [`repair`]
//! mends it where the values are distinct. Failing that a *strict* timeline is tried, which orders
//! all such calls as they were written, so that only its runs count. Last, a search takes the loose
//! timeline together with program order.

mod bounded;
mod collection;

use super::budget::Budget;
use super::monitor::{drains, register, toggle};
use super::program_order::{ProgramOrder, Stamp};
use super::repair::{self, GivenOrders};
use super::result::{Decision, Run, is_decided, renumber, renumber_run};
use super::search::{self, AnyPrecedence, CountMachine, RealTime, TextMachine};
use super::subhistory::Subhistory;
use super::timeline::{Span, Timeline};
use super::{count_bounds, dependency_order, partition};
use crate::Spec;
use crate::deadline::{Deadline, Late};
use crate::history::NEVER;
use crate::spec::internals::Internals;
use crate::spec::shape::{Cells, Lowered};
use crate::spec::{CallOf, HistoryOf};

/// Gives the closed range of time in which a call, with this number, may take effect.
type Timing<'a, S> = dyn Fn(u32, &CallOf<S>) -> Span + Sync + 'a;

pub(super) fn lin<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    budget: Budget<'_>,
) -> Result<Decision<Run<S::Ret>>, Late> {
    let as_written = |_, call: &CallOf<S>| Span { lo: call.invoked, hi: call.runs_until() };
    if history.ties.is_empty() {
        return by_key(spec, history, &as_written, budget);
    }

    let untied = |_, call: &CallOf<S>| Span {
        lo: history.instant(call.invoked).start,
        hi: if call.runs_for_ever() { NEVER } else { history.instant(call.ended).end - 1 },
    };
    let deadline = budget.deadline;
    let numbers = partition::whole::<S>(history);
    let whole = Subhistory::new(spec, history, &numbers, deadline);
    let program = ProgramOrder::new(
        deadline.collect(whole.calls.iter().map(|call| Stamp::of(call)))?,
        deadline,
    )?;
    let loose = by_key(spec, history, &untied, budget)?;
    // If even the looser order is refuted, so is the history.
    let Ok(run) = &loose.1 else { return Ok(loose) };
    let local = run.order.iter().map(|call| numbers.partition_point(|other| other < call) as u32);
    let near = deadline.collect(local)?;
    // A run may keep program order, and yet pair two calls of one thread.
    if !spec.internals().has_pairs() && program.is_kept_by(&near) {
        return Ok(loose);
    }
    let timeline = timeline_of::<S>(&numbers, &whole.calls, &untied, deadline)?;
    let given =
        GivenOrders { timeline: Some(&timeline), stamps: Some(&program.stamps), near: &near };
    let repaired = whole
        .shape()?
        .and_then(|shape| repair::decide(&shape, given, budget.half("repair of ties")));
    if let Some(found) = repaired.filter(is_decided) {
        return Ok((repair::ENGINE, renumber_run(whole.with_results(found), &numbers)));
    }
    // A run that keeps the order in which the events were written keeps each thread's too.
    let strict = by_key(spec, history, &as_written, budget.half("strict timeline"))?;
    if strict.1.is_ok() {
        return Ok(strict);
    }
    let precedence =
        AnyPrecedence::RealTime(RealTime::new(&timeline, deadline)?.and_after(&program.after));
    Ok((
        "search",
        renumber_run(search::any_spec(spec, &whole.calls, &precedence, budget), &numbers),
    ))
}

/// qc is lin once each call is widened to its quiescent stretch. The stretches are those of the
/// whole history, since a call on one key keeps the object busy for all.
pub(super) fn qc<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    budget: Budget<'_>,
) -> Result<Decision<Run<S::Ret>>, Late> {
    budget.deadline.check()?;
    let mut points = history.quiescent_points().into_iter().peekable();
    let mut stretch = 0;
    let stretches = history.calls.iter().map(|call| {
        stretch += u32::from(points.next_if(|&point| point < call.invoked()).is_some());
        stretch
    });
    let stretches = budget.deadline.collect(stretches)?;
    let widened = |number: u32, call: &CallOf<S>| {
        let stretch = stretches[number as usize];
        Span { lo: stretch, hi: if call.runs_for_ever() { NEVER } else { stretch } }
    };
    by_key(spec, history, &widened, budget)
}

fn by_key<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    timing: &Timing<'_, S>,
    budget: Budget<'_>,
) -> Result<Decision<Run<S::Ret>>, Late> {
    let subhistories = partition::split(spec, history, budget.deadline)?;
    let (engine, runs) = partition::decide_each(&subhistories, budget, &|numbers, budget| {
        let subhistory = Subhistory::new(spec, history, numbers, budget.deadline);
        subhistory.decide(
            || timeline_of::<S>(numbers, &subhistory.calls, timing, budget.deadline),
            |shape, timeline| decide_shape(shape, timeline, budget),
            |timeline| {
                let precedence =
                    AnyPrecedence::RealTime(RealTime::new(&timeline, budget.deadline)?);
                search::any_spec(spec, &subhistory.calls, &precedence, budget)
            },
        )
    });
    Ok((engine, runs.and_then(|runs| partition::merge(runs, history.calls.len(), budget.deadline))))
}

fn timeline_of<S: Spec>(
    numbers: &[u32],
    calls: &[&CallOf<S>],
    timing: &Timing<'_, S>,
    deadline: Deadline,
) -> Result<Timeline, Late> {
    let spans = numbers.iter().zip(calls).map(|(&number, call)| timing(number, call));
    Timeline::new(deadline.collect(spans)?, deadline)
}

/// Picks the fastest engine that takes the calls.
fn decide_shape(
    shape: Lowered,
    mut timeline: Timeline,
    budget: Budget<'_>,
) -> Result<Option<Decision>, Late> {
    let deadline = budget.deadline;
    Ok(match shape {
        Lowered::Collection(mut collection) => {
            let initial = collection.add_initial_values();
            timeline.prepend(initial);
            let decided = collection::decide(&collection, &timeline, budget)?;
            decided
                .map(|(engine, found)| (engine, renumber(found, |call| call.checked_sub(initial))))
        }
        Lowered::Drained(mut collection, mut drains) => {
            let initial = collection.add_initial_values();
            timeline.prepend(initial);
            drains.iter_mut().for_each(|drain| drain.call += initial);
            let (engine, found) = match drains::decide(&collection, &drains, &timeline, budget) {
                Some(found) => ("drain", found),
                None => search::contents::decide(&collection, &drains, &timeline, budget),
            };
            Some((engine, renumber(found, |call| call.checked_sub(initial))))
        }
        Lowered::Graph(graph) => {
            Some(("graph", dependency_order::in_time(&graph, &timeline, deadline)))
        }
        Lowered::Bank(ledger) => {
            Some(("bank-search", search::bank::decide(&ledger, &timeline, budget)))
        }
        Lowered::Cells(ref cell) if cell.initial.len() == 1 => {
            let given = GivenOrders { timeline: Some(&timeline), ..GivenOrders::default() };
            let by_monitor = |cell: &Cells| register::decide(cell, &timeline, deadline);
            let by_repair = || repair::decide(&shape, given, budget.half("repair of a cell"));
            Some(if let Some(found) = toggle::decide(cell, &timeline, deadline) {
                ("toggle", found)
            } else if let Some(found) = by_monitor(cell)
                .or_else(|| by_monitor(&cell.without_repeats()).filter(Result::is_err))
            {
                ("register", found)
            } else if let Some(found) = by_repair().filter(is_decided) {
                (repair::ENGINE, found)
            } else {
                search::cell::decide(cell, &timeline, budget)?
            })
        }
        Lowered::Bounded(queue, capacity) => bounded::decide(queue, capacity, timeline, budget)?,
        Lowered::Cells(_) | Lowered::Transactions(_) | Lowered::Deque(..) => {
            let given = GivenOrders { timeline: Some(&timeline), ..GivenOrders::default() };
            repair::decide(&shape, given, budget).map(|found| (repair::ENGINE, found))
        }
        Lowered::Contradiction(_) => None,
        Lowered::Count(count) => {
            if let Err(stop) = count_bounds::refute(&count, &timeline, deadline) {
                return Ok(Some(("counter-bounds", Err(stop))));
            }
            let classes =
                search::classify(&count.acts, |call| timeline.span(call).is_pending(), deadline)?;
            let (precedence, machine) =
                (RealTime::new(&timeline, deadline)?, CountMachine::new(&count));
            Some(("counter-search", search::lowered(&precedence, machine, &classes, budget)))
        }
        Lowered::Text(text) => {
            let classes =
                search::classify(&text.acts, |call| timeline.span(call).is_pending(), deadline)?;
            let precedence = RealTime::new(&timeline, deadline)?;
            Some((
                "text-search",
                search::lowered(&precedence, TextMachine::new(&text), &classes, budget),
            ))
        }
    })
}
