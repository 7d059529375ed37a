//! Runs several searches at one hard problem, until one of them decides it.
//!
//! **Idea.** The general search goes alone while it gets on. Once it stalls, so does a *lenient* one, in
//! which a pending call may take effect any number of times. After that, most of the steps go to
//! the [layered search](super::layers), if there is a stepper for it, which shares them among all
//! CPUs. Beside it run those two, and one that tries the calls in another order. Whichever gets on earns
//! steps alone.
//!
//! ```text
//! general       ======    |=|=|=|        each | ends a round
//! lenient             ====|=|=|          finds a run, and drops out
//! other order             |=|=|=|
//! layered                 |#|#|#|        decides
//! ```
//!
//! **Why it is right.** All but the lenient search are right alone. Every true run is also a lenient
//! one, so its refutations are sound, but its runs prove nothing and are thrown away.
//!
//! The searches advance in rounds of a fixed number of steps, and are heard in a fixed order. So unless
//! a budget runs out, the run that is found does not depend on the number of CPUs, or on which is
//! faster.
//!
//! **Cost.** The steps of the search that decides, times a constant, and those that are taken
//! alone, which are linear in the calls. The memory is that of them all.
//!
//! **Source.** A portfolio is a common method. The choice of searches is our own.

use super::best_first::{BestFirst, Move, Tactic};
use super::call_classes::CallClasses;
use super::layers::{Layers, Outcomes, Stepper};
use super::machine::Machine;
use super::precedence::Precedence;
use crate::Limit;
use crate::check::budget::Budget;
use crate::check::result::Stop;
use crate::parallel::{for_each_mut, join};

/// The steps that the first search may take alone, for each call that it puts in order. It starts
/// with enough for them all, but can save up only so many.
const CREDIT_PER_CALL: u64 = 300;
const MOST_CREDIT: u64 = 1 << 19;
/// The steps in a round, of each search but the layered one, and of that.
const STEPS_PER_ROUND: u64 = 1 << 14;
const LAYERED_STEPS_PER_ROUND: u64 = 1 << 18;

/// How many searches there can be, each with a machine of its own.
pub(in crate::check) const SEARCHES: usize = 4;

/// A run, and the index of the machine in whose states it is told.
type Found = (usize, Vec<Move>);

/// One of the searches that go depth first, and what came of its last turn.
struct Member<'a, P, M> {
    search: BestFirst<'a, P, M>,
    steps_per_round: u64,
    outcome: Result<Option<Vec<Move>>, Stop>,
}

/// Without a `stepper` there is no layered search.
pub(in crate::check) fn search<P: Precedence, M: Machine>(
    precedence: &P,
    [first, second, third, fourth]: [M; SEARCHES],
    stepper: Option<&dyn Stepper>,
    classes: &CallClasses,
    budget: Budget<'_>,
) -> Result<Found, Stop> {
    let member = |machine: M, tactic: Tactic| Member {
        search: BestFirst::new(precedence, machine, classes, tactic, budget),
        steps_per_round: budget.threshold(tactic.name(), STEPS_PER_ROUND).max(1),
        outcome: Ok(None),
    };
    let mut main = member(first, Tactic::ByDeadline);
    let head_start = (CREDIT_PER_CALL * classes.returned as u64).max(4 * STEPS_PER_ROUND);
    let most_credit = budget.threshold("head start", MOST_CREDIT);
    let alone = go_alone(&mut main.search, head_start, most_credit, 0);
    let mut reach = main.search.reach();
    if let Some(run) = alone.map_err(|stop| stop.having_reached(reach))? {
        return Ok((0, run));
    }
    let mut members = vec![main, member(second, Tactic::ByInvocation)];
    if !classes.pending.is_empty() {
        let mut lenient = member(third, Tactic::Lenient);
        lenient.outcome = go_alone(&mut lenient.search, head_start, most_credit, 0);
        match lenient.outcome {
            Ok(None) => members.push(lenient),
            Err(refuted @ Stop::Refuted(_)) => return Err(refuted),
            // The others will meet any budget that has run out.
            _ => {}
        }
    }
    let mut layers = stepper.map(|stepper| Layers::new(precedence, stepper, classes, budget));
    let layered_steps = budget.threshold("layered round", LAYERED_STEPS_PER_ROUND).max(1);
    loop {
        let placed = Vec::from_iter(members.iter().map(|member| member.search.placed()));
        let (layered, ()) = join(
            || layers.as_mut().map_or(Ok(None), |layers| layers.advance(layered_steps)),
            || for_each_mut(&mut members, |it| it.outcome = it.search.advance(it.steps_per_round)),
        );
        let mut has_run = false;
        for (member, placed) in members.iter_mut().zip(placed) {
            // Without pending calls the others differ too little from the first to be worth it.
            let may_earn =
                member.search.tactic == Tactic::ByDeadline || !classes.pending.is_empty();
            if matches!(member.outcome, Ok(None)) && may_earn && !has_run {
                member.outcome = go_alone(&mut member.search, 0, most_credit, placed);
            }
            if member.search.tactic != Tactic::Lenient {
                has_run |= matches!(member.outcome, Ok(Some(_)));
                reach = reach.max(member.search.reach());
            }
        }
        reach = layers.iter().map(Layers::reach).fold(reach, Ord::max);
        let mut out_of_budget = None;
        for member in std::mem::take(&mut members) {
            match (member.outcome, member.search.tactic) {
                (Ok(None), _) => members.push(Member { outcome: Ok(None), ..member }),
                (Ok(Some(_)), Tactic::Lenient) => {}
                (Ok(Some(run)), tactic) => {
                    return Ok((usize::from(tactic == Tactic::ByInvocation), run));
                }
                (Err(refuted @ Stop::Refuted(_)), _) => return Err(refuted),
                (Err(stop), _) => out_of_budget = out_of_budget.or(Some(stop)),
            }
        }
        match layered {
            Ok(Some(run)) => return Ok((3, retell(fourth, &run))),
            Ok(None) => {}
            Err(stop) if is_out_of_memory(&stop) => {
                (layers, out_of_budget) = (None, out_of_budget.or(Some(stop)))
            }
            Err(stop) => return Err(stop.having_reached(reach)),
        }
        // Those that are left get the memory of one that has run out.
        let is_exact = |member: &Member<'_, P, M>| member.search.tactic != Tactic::Lenient;
        if let Some(stop) = out_of_budget
            && !(is_out_of_memory(&stop) && (layers.is_some() || members.iter().any(is_exact)))
        {
            return Err(stop.having_reached(reach));
        }
    }
}

/// Goes on until the credit is spent. The calls beyond the first `placed` earn more.
fn go_alone<P: Precedence, M: Machine>(
    search: &mut BestFirst<'_, P, M>,
    mut credit: u64,
    most_credit: u64,
    mut placed: usize,
) -> Result<Option<Vec<Move>>, Stop> {
    loop {
        let progress = search.placed() - std::mem::replace(&mut placed, search.placed());
        credit = most_credit.min(credit + CREDIT_PER_CALL * progress as u64);
        let Some(left) = credit.checked_sub(STEPS_PER_ROUND) else { return Ok(None) };
        credit = left;
        if let Some(run) = search.advance(STEPS_PER_ROUND)? {
            return Ok(Some(run));
        }
    }
}

/// The layered search's run, in the states of `machine`.
fn retell(mut machine: impl Machine, run: &Outcomes) -> Vec<Move> {
    let (mut to, mut outcomes) = (machine.init(), Vec::new());
    let retell_call = |&(call, outcome): &(u32, Option<usize>)| {
        let from = to;
        if let Some(outcome) = outcome {
            outcomes.clear();
            machine.step(from, call, &mut outcomes);
            to = outcomes[outcome];
        }
        Move { from, call, to }
    };
    run.iter().map(retell_call).collect()
}

fn is_out_of_memory(stop: &Stop) -> bool {
    matches!(stop, Stop::OutOfBudget(unknown) if unknown.limit == Limit::Memory)
}
