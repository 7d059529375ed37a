//! Choosing the engine for a collection under sc: a [`projection`], then [`repair`], then a search.
//!
//! Repair makes one guess at what the pending removals took. If that fails, they are all left out,
//! which can only show that sc holds. Then a queue with few of them tries every guess.
//!
//! Repair needs distinct values. So the repeated ones are [dropped](crate::check::by_value) for it,
//! which can only refute.

use super::projection;
use crate::check::budget::{Budget, Meter};
use crate::check::by_value::ByValue;
use crate::check::program_order::{ProgramOrder, Stamp};
use crate::check::repair::{self, GivenOrders};
use crate::check::result::{Decision, EngineResult, Stop, is_decided, is_refuted};
use crate::check::search::{self, Multiset, Threads, beam};
use crate::deadline::Late;
use crate::spec::shape::{Act, Collection, Discipline};

/// Steps for each call that repair may take on what is left without the repeated values.
const DROPPED_EFFORT: u64 = 128;
/// Each pending dequeue that is guessed is a level of recursion, and a factor in the time.
const MOST_GUESSED: usize = 32;

/// `None` leaves the calls to the search that takes any specification.
pub(super) fn decide(
    collection: &Collection,
    stamps: &[Stamp],
    budget: Budget<'_>,
) -> Result<Option<Decision>, Late> {
    let by_value = group_by_value(collection, stamps);
    let without_repeats = by_value.is_none().then(|| collection.without_repeats());
    let distinct = without_repeats.as_ref().unwrap_or(collection);
    budget.deadline.check()?;
    let Some(by_value) = by_value.or_else(|| group_by_value(distinct, stamps)) else {
        return Ok(None);
    };
    let projected = by_value.and_then(|by_value| {
        projection::refute(distinct, &by_value, stamps, budget.deadline).map(|()| by_value)
    });
    let repaired = match projected {
        Err(stop) => return Ok(Some(("projection", Err(stop)))),
        Ok(_) if without_repeats.is_some() => {
            let budget = budget.half("without repeats").briefly("dropped effort", DROPPED_EFFORT);
            repair_once(distinct, stamps, budget).filter(is_refuted)
        }
        Ok(by_value) => {
            repair_guesses(distinct, &by_value, stamps, budget, &mut budget.meter(stamps.len(), 0))
        }
    };
    match repaired {
        Some(found) => Ok(Some((repair::ENGINE, found))),
        None => search(collection, stamps, budget),
    }
}

fn group_by_value(collection: &Collection, stamps: &[Stamp]) -> Option<Result<ByValue, Stop>> {
    ByValue::new(&collection.acts, collection.values, |call| stamps[call as usize].is_pending())
}

fn repair_once(
    collection: &Collection,
    stamps: &[Stamp],
    budget: Budget<'_>,
) -> Option<EngineResult> {
    let given = GivenOrders { stamps: Some(stamps), ..GivenOrders::default() };
    repair::decide_collection(collection, None, None, given, budget)
}

/// `None` if the pending removals leave the matter open.
fn repair_guesses(
    collection: &Collection,
    by_value: &ByValue,
    stamps: &[Stamp],
    budget: Budget<'_>,
    meter: &mut Meter<'_>,
) -> Option<EngineResult> {
    let pending = &by_value.pending_removals;
    if pending.is_empty() {
        return repair_once(collection, stamps, budget);
    }
    let guessing = |calls: &[u32], act: Act| {
        let mut guessed = collection.clone();
        calls.iter().for_each(|&call| guessed.acts[call as usize] = act);
        guessed
    };
    let left_out = || repair_once(&guessing(pending, Act::Idle), stamps, budget.half("left out"));
    let found = repair_once(collection, stamps, budget.half("sc repair")).filter(is_decided);
    let found = found.or_else(|| left_out().filter(Result::is_ok));
    // A queue has no exact search of its own, and the general one tries every order of the
    // enqueues.
    if found.is_some()
        || collection.discipline != Discipline::Queue
        || pending.len() > budget.threshold("dequeues guessed", MOST_GUESSED)
    {
        return found;
    }
    let never_removed = by_value.values().filter(|&value| by_value.removal(value).is_none());
    for act in never_removed.map(Act::Remove).chain([Act::Idle]) {
        // A guess costs at least a step for each call.
        if let Err(stop) = stamps.iter().try_for_each(|_| meter.step(|| 0)) {
            return Some(Err(stop));
        }
        let guessed = guessing(&pending[..1], act);
        let by_value = group_by_value(&guessed, stamps)?.ok()?;
        let found = repair_guesses(&guessed, &by_value, stamps, budget, meter)?;
        if !is_refuted(&found) {
            return Some(found);
        }
    }
    Some(Err(Stop::Refuted(Vec::new())))
}

fn search(
    collection: &Collection,
    stamps: &[Stamp],
    budget: Budget<'_>,
) -> Result<Option<Decision>, Late> {
    let (acts, program) = (&collection.acts, ProgramOrder::new(stamps.to_vec(), budget.deadline)?);
    let classes =
        || search::classify(acts, |call| stamps[call as usize].is_pending(), budget.deadline);
    let precedence = &Threads(&program);
    Ok(match collection.discipline {
        Discipline::Any => None,
        Discipline::Queue => {
            beam::by_thread(acts, &program, budget).map(|run| ("queue-beam", Ok(run)))
        }
        Discipline::Stack => Some((
            "stack-search",
            search::shared_stack::decide(acts, precedence, &classes()?, budget),
        )),
        Discipline::Priority => {
            let found = search::lowered(precedence, Multiset::new(collection), &classes()?, budget);
            Some(("priority-queue-search", found))
        }
    })
}
