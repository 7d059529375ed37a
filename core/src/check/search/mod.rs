//! Searches: the engines for whatever no monitor takes.
//!
//! A search is made of a [`Precedence`], which says what may run next, and a [`Machine`], which
//! says what a call does. Each condition is a precedence, and each specification a machine.
//! [`best_first`] is the search itself, and the file to read first. [`call_classes`] argues for the
//! moves that it skips. [`portfolio`] runs it beside [`layers`], which makes the same moves breadth
//! first, on all CPUs.
//!
//! The layered search and the [`beam`] searches both keep only the best few configurations of a
//! layer, and widen when stuck. The layered search takes any specification, drops a configuration
//! for good only for one as good, and widens without limit, so it can refute. A beam search knows
//! one data type, chooses which add each removal saw instead of an order of all the calls, and drops
//! what merely looks alike or unlikely, so it can only find runs. That lets it get through long
//! histories of stacks and queues with repeated values, where the exact configurations are too many.

pub(super) mod bank;
pub(super) mod beam;
mod best_first;
mod call_classes;
pub(super) mod cell;
pub(super) mod contents;
mod layers;
mod machine;
mod memo;
mod portfolio;
mod precedence;
mod row_interner;
pub(super) mod shared_stack;
mod steps;
mod subset_sum;
pub(super) mod survey;
#[cfg(test)]
mod tests;

pub(super) use call_classes::{CallClasses, classify};
pub(super) use machine::{CellMachine, CountMachine, HandOff, Multiset, TextMachine};
pub(super) use precedence::{Precedence, RealTime, Threads, TwoEnds};

use super::budget::Budget;
use super::result::{EngineResult, Run, Stop};
use crate::Spec;
use crate::spec::CallOf;
use best_first::Move;
use layers::{PlainStepper, Stepper};
use machine::{Machine, SpecMachine};
use portfolio::SEARCHES;
use steps::Steps;

/// Searches with the machine of a built-in type.
pub(super) fn lowered(
    precedence: &impl Precedence,
    machine: impl Machine + Clone + Sync,
    classes: &CallClasses,
    budget: Budget<'_>,
) -> EngineResult {
    if budget.is_under_test() {
        classes.assert_true_of(machine.clone());
    }
    let machines = std::array::from_fn(|_| machine.clone());
    let stepper = PlainStepper(machine);
    let stepper = stepper.0.is_plain().then_some(&stepper as &dyn Stepper);
    let (_, moves) = portfolio::search(precedence, machines, stepper, classes, budget)?;
    Ok(moves.iter().map(|step| step.call).collect())
}

/// The precedences that [`any_spec`] takes.
pub(super) enum AnyPrecedence<'a> {
    RealTime(RealTime<'a>),
    Threads(Threads<'a>),
}

/// Searches with nothing but the specification's own steps.
pub(super) fn any_spec<S: Spec>(
    spec: &S,
    calls: &[&CallOf<S>],
    precedence: &AnyPrecedence<'_>,
    budget: Budget<'_>,
) -> Result<Run<S::Ret>, Stop> {
    let steps = Steps::new(spec, calls);
    let classes = steps.classes(budget.deadline)?;
    let mut machines: [_; SEARCHES] = std::array::from_fn(|_| SpecMachine::new(&steps));
    let erased = machines.each_mut().map(|machine| machine as &mut dyn Machine);
    let (winner, mut moves) = search_erased(precedence, erased, &steps, &classes, budget)?;
    moves.retain(|step| step.from != step.to || !calls[step.call as usize].is_bounded());
    let pending = moves.iter().filter(|step| calls[step.call as usize].is_pending());
    let results =
        pending.map(|&Move { from, call, to }| (call, machines[winner].result(from, call, to)));
    Ok(Run { results: results.collect(), order: moves.iter().map(|step| step.call).collect() })
}

/// Not generic, so that the search is compiled once, and not again for each specification.
fn search_erased(
    precedence: &AnyPrecedence<'_>,
    machines: [&mut dyn Machine; SEARCHES],
    stepper: &dyn Stepper,
    classes: &CallClasses,
    budget: Budget<'_>,
) -> Result<(usize, Vec<Move>), Stop> {
    match precedence {
        AnyPrecedence::RealTime(precedence) => {
            portfolio::search(precedence, machines, Some(stepper), classes, budget)
        }
        AnyPrecedence::Threads(precedence) => {
            portfolio::search(precedence, machines, Some(stepper), classes, budget)
        }
    }
}
