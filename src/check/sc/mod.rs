//! Deciding sc: cheap refutations first, then forced orders, then a search guided by real time.
//!
//! A key, or a set of values, that violates sc refutes the whole. The converse is false, so a run is
//! only ever taken from all the calls together.

mod blocks;
mod clocks;
mod collection;
mod runs;
mod tracks;

use super::budget::Budget;
use super::finding::{Decision, Run, Stop, renumber};
use super::part::Part;
use super::parts;
use super::program::{Program, Turn};
use super::search::{self, AnyOrder, CellMachine, TextMachine, Threads};
use crate::Spec;
use crate::spec::HistoryOf;
use crate::spec::shape::Lowered;

/// `suspects` are calls at which lin failed, ascending.
pub(super) fn decide<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    suspects: &[u32],
    budget: Budget<'_>,
) -> Decision<Run<S::Ret>> {
    let decide_part = |numbers: &[u32], budget: Budget<'_>| {
        let part = Part::new(spec, history, numbers);
        let suspects =
            suspects.iter().filter_map(|call| Some(numbers.binary_search(call).ok()? as u32));
        part.decide(
            || part.calls.iter().map(|call| Turn::of(call)).collect(),
            |shape, turns| decide_shape(shape, turns, &suspects.collect::<Vec<_>>(), budget),
            |turns| {
                search::any_spec(
                    spec,
                    &part.calls,
                    &AnyOrder::Threads(Threads(&Program::new(turns))),
                    budget,
                )
            },
        )
    };
    let keys = parts::split(spec, history);
    if keys.len() > 1 {
        // Only a key on which lin failed is sure to be worth the time.
        let has_suspect =
            |key: &&Vec<u32>| suspects.iter().any(|call| key.binary_search(call).is_ok());
        let suspect_keys: Vec<Vec<u32>> = keys.iter().filter(has_suspect).cloned().collect();
        for keys in [&suspect_keys, &keys] {
            if let (engine, Err(refuted @ Stop::Refuted(_))) =
                parts::decide_each(keys, budget.half(), &decide_part)
            {
                return (engine, Err(refuted));
            }
        }
    }
    decide_part(&parts::whole::<S>(history), budget)
}

fn decide_shape(
    shape: Lowered,
    mut turns: Vec<Turn>,
    suspects: &[u32],
    budget: Budget<'_>,
) -> Option<Decision> {
    let is_pending = |call: u32| turns[call as usize].is_pending();
    match shape {
        Lowered::Collection(mut collection) => {
            let prelude = collection.add_initial_values();
            turns.splice(0..0, vec![Turn::PRELUDE; prelude as usize]);
            let suspects: Vec<u32> = suspects.iter().map(|call| call + prelude).collect();
            let (engine, finding) = collection::decide(&collection, &turns, &suspects, budget)?;
            Some((engine, renumber(finding, |call| call.checked_sub(prelude))))
        }
        Lowered::Cells(cells) => {
            if let Some(finding) = runs::of_cells(&cells, &turns, budget) {
                return Some(("forced-order", finding));
            }
            if cells.initial.len() != 1 {
                return None;
            }
            let (roles, program) = (search::roles(&cells.acts, is_pending), Program::new(turns));
            let finding = search::lowered(&Threads(&program), CellMachine(&cells), &roles, budget);
            Some(("register-search", finding))
        }
        Lowered::Text(text) => {
            let (roles, program) = (search::roles(&text.acts, is_pending), Program::new(turns));
            Some((
                "text-search",
                search::lowered(&Threads(&program), TextMachine::new(&text), &roles, budget),
            ))
        }
    }
}
