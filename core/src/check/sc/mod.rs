//! Deciding sc: cheap refutations first, then [`repair`] if the values are distinct, then a search
//! guided by real time.
//!
//! A key, or a set of values, that violates sc refutes the whole, since a run of the whole gives a
//! run of it. The converse is false, so a run is only ever taken from all the calls together. Here
//! both keys start at 0. Each alone is sc, and the two are not:
//!
//! ```text
//! thread a:  write x 1   read y → 0
//! thread b:  write y 1   read x → 0
//! ```

mod collection;
mod projection;
mod sole_writers;
mod supply;

use super::budget::Budget;
use super::program_order::{ProgramOrder, Stamp};
use super::repair::{self, GivenOrders};
use super::result::{Decision, Run, Stop, is_decided, renumber};
use super::search::{self, AnyPrecedence, CellMachine, CountMachine, TextMachine, Threads};
use super::subhistory::Subhistory;
use super::{dependency_order, partition};
use crate::Spec;
use crate::deadline::{Deadline, Late};
use crate::spec::HistoryOf;
use crate::spec::shape::{CellTransactions, Lowered};

/// Steps for each call that a history with many keys gets, before each key is tried alone.
const FIRST_EFFORT: u64 = 128;

/// `suspects` are calls at which lin failed, ascending.
pub(super) fn decide<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    suspects: &[u32],
    budget: Budget<'_>,
) -> Result<Decision<Run<S::Ret>>, Late> {
    let keys = partition::split(spec, history, budget.deadline)?;
    let stamps_of = |subhistory: &Subhistory<'_, S>, deadline: Deadline| {
        deadline.collect(subhistory.calls.iter().map(|call| Stamp::of(call)))
    };
    let decide_subhistory = |numbers: &[u32], budget: Budget<'_>| {
        let (subhistory, deadline) =
            (Subhistory::new(spec, history, numbers, budget.deadline), budget.deadline);
        subhistory.decide(
            || stamps_of(&subhistory, deadline),
            |shape, stamps| {
                // Several keys have each had this chance already.
                if keys.len() == 1
                    && let Err(stop) = refute_by_sole_writers(&shape, &stamps, deadline)
                {
                    return Ok(Some((sole_writers::ENGINE, Err(stop))));
                }
                decide_shape(shape, stamps, budget)
            },
            |stamps| {
                let program = ProgramOrder::new(stamps, deadline)?;
                search::any_spec(
                    spec,
                    &subhistory.calls,
                    &AnyPrecedence::Threads(Threads(&program)),
                    budget,
                )
            },
        )
    };
    let whole = partition::whole::<S>(history);
    if keys.len() > 1 {
        // The linear refutation goes to every key before a search can spend the time on any.
        let refute_key = |numbers: &[u32], deadline: Deadline| {
            let subhistory = Subhistory::new(spec, history, numbers, deadline);
            let Some(shape) = subhistory.shape()? else { return Ok(Vec::new()) };
            let found =
                refute_by_sole_writers(&shape, &stamps_of(&subhistory, deadline)?, deadline);
            renumber(found.map(|()| Vec::new()), |call| Some(numbers[call as usize]))
        };
        let refute_key = |key: &[u32], budget: Budget<'_>| {
            (sole_writers::ENGINE, refute_key(key, budget.deadline))
        };
        if let (engine, Err(stop)) = partition::decide_each(&keys, budget, &refute_key) {
            return Ok((engine, Err(stop)));
        }
        let refute_any = |keys: &[Vec<u32>]| {
            let (engine, found) =
                partition::decide_each(keys, budget.half("keys alone"), &decide_subhistory);
            let refuted = found.err().filter(|stop| matches!(stop, Stop::Refuted(_)));
            refuted.map(|refuted| (engine, Err(refuted)))
        };
        // Only a key on which lin failed is sure to be worth the time.
        let has_suspect =
            |key: &&Vec<u32>| key.iter().any(|call| suspects.binary_search(call).is_ok());
        if let Some(refuted) = refute_any(&Vec::from_iter(keys.iter().filter(has_suspect).cloned()))
        {
            return Ok(refuted);
        }
        budget.deadline.check()?;
        // A history that is sc is usually easy as a whole, and then its keys need no look.
        let first_try = decide_subhistory(
            &whole,
            budget.half("first try").briefly("first try's effort", FIRST_EFFORT),
        );
        if is_decided(&first_try.1) {
            return Ok(first_try);
        }
        if let Some(refuted) = refute_any(&keys) {
            return Ok(refuted);
        }
        budget.deadline.check()?;
    }
    Ok(decide_subhistory(&whole, budget))
}

/// States whatever has cells as plain ones that allow at least the same runs, and tries to refute
/// them.
fn refute_by_sole_writers(
    shape: &Lowered,
    stamps: &[Stamp],
    deadline: Deadline,
) -> Result<(), Stop> {
    match shape {
        Lowered::Contradiction(calls) => Err(Stop::Refuted(calls.clone())),
        Lowered::Collection(_)
        | Lowered::Drained(..)
        | Lowered::Bounded(..)
        | Lowered::Deque(..)
        | Lowered::Count(_)
        | Lowered::Graph(_)
        | Lowered::Bank(_) => Ok(()),
        Lowered::Cells(cells) => sole_writers::refute(cells, stamps, deadline),
        Lowered::Text(text) => sole_writers::refute(&text.endings(deadline)?, stamps, deadline),
        // A run of transactions is also a run of their acts, each as a call of the same thread.
        Lowered::Transactions(CellTransactions { cells, call_of }) => {
            let stamps = deadline.collect(call_of.iter().map(|&call| stamps[call as usize]))?;
            let found = sole_writers::refute(cells, &stamps, deadline).map(|()| Vec::new());
            renumber(found, |act| Some(call_of[act as usize])).map(drop)
        }
    }
}

fn decide_shape(
    shape: Lowered,
    mut stamps: Vec<Stamp>,
    budget: Budget<'_>,
) -> Result<Option<Decision>, Late> {
    let deadline = budget.deadline;
    let given = GivenOrders { stamps: Some(&stamps), ..GivenOrders::default() };
    // A plain collection has a quicker refutation to try first.
    if !matches!(shape, Lowered::Collection(_))
        && let Some(found) = repair::decide(&shape, given, budget)
    {
        return Ok(Some((repair::ENGINE, found)));
    }
    let is_pending = |call: u32| stamps[call as usize].is_pending();
    Ok(match shape {
        Lowered::Collection(mut collection) => {
            let initial = collection.add_initial_values();
            stamps.splice(0..0, vec![Stamp::INITIAL; initial as usize]);
            let decided = collection::decide(&collection, &stamps, budget)?;
            decided
                .map(|(engine, found)| (engine, renumber(found, |call| call.checked_sub(initial))))
        }
        Lowered::Cells(cells) => {
            if let Some(calls) = supply::shortage(&cells, is_pending, deadline)? {
                return Ok(Some(("result", Err(Stop::Refuted(calls)))));
            }
            if cells.initial.len() != 1 {
                return Ok(None);
            }
            let classes = search::classify(&cells.acts, is_pending, deadline)?;
            let program = ProgramOrder::new(stamps, deadline)?;
            let found = search::lowered(&Threads(&program), CellMachine(&cells), &classes, budget);
            Some(("register-search", found))
        }
        Lowered::Count(count) => {
            let classes = search::classify(&count.acts, is_pending, deadline)?;
            let (program, machine) =
                (ProgramOrder::new(stamps, deadline)?, CountMachine::new(&count));
            Some(("counter-search", search::lowered(&Threads(&program), machine, &classes, budget)))
        }
        Lowered::Text(text) => {
            let classes = search::classify(&text.acts, is_pending, deadline)?;
            let (program, machine) =
                (ProgramOrder::new(stamps, deadline)?, TextMachine::new(&text));
            Some(("text-search", search::lowered(&Threads(&program), machine, &classes, budget)))
        }
        Lowered::Graph(graph) => {
            let program = ProgramOrder::new(stamps, deadline)?;
            dependency_order::by_thread(graph, &program, deadline).map(|found| ("graph", found))
        }
        _ => None,
    })
}
