//! Repair: the search for distinct values, under any condition.
//!
//! **Idea.** If each value is added or written once, it is known which call each result came from.
//! A run is then legal exactly if it keeps some rules, which can be put as in SAT solving. A
//! *literal* says that one call comes before another. A *clause* is a rule as it applies to certain
//! calls: it lists a few literals, and asks for at least one. Put all the calls in a *total order*
//! that keeps the condition's order, and is near to real time. While it breaks a clause, move a few
//! calls so that it has one of that clause's literals, and keep that literal as an *edge*.
//!
//! ```text
//! a: push_back 1     |-----|                    order    a b c d
//! b: push_back 2       |-----|                  clause   b before a, or c before a, or d before c
//! c: pop_front → 2             |---|            repair   b a c d
//! d: pop_front → 1                   |---|
//! ```
//!
//! The clause says that 1 must not be in the way of `c`. Real time forbids its last two literals,
//! so the first is forced. A search that extends a run call by call would learn that only when 1
//! reached the front, and would first try every order of all the calls between.
//!
//! **Why it is right.** [`collection`], [`capacity`] and [`cells`] have the rules, and why they say
//! just what is legal. [`solver`] has the search, and why it finds a total order that keeps them if
//! there is one. [`start`] says where it begins under sc.
//!
//! **Pending removals.** Rules must know what each removal took. So the calls are first repaired
//! without the pending removals and the capacity, and a value that is never removed is taken to
//! *vanish* if it cannot be got out of the way. The solver never reasons from such a value's being
//! in the way, so a refutation here is sound. If there is none, the values that are in the way are
//! given the pending removals, in order, and the calls are repaired again with every rule. That is
//! one guess of many, so only its run counts.
//!
//! **Pending adds.** One is in the run if its value was seen, and is otherwise left out. That loses
//! no run unless a bounded queue refused an add, for then it may be what filled the queue. Such calls
//! are repaired twice in the same way: without the capacity to refute, and with it to find a run.
//!
//! **Cost.** Near to linear where a few calls overlap. Exponential at worst.
//!
//! **Source.** The rules for cells are the polygraph of Papadimitriou, "The Serializability of
//! Concurrent Database Updates", 1979. Tan, Zhao, Mu and Walfish give those to a solver in "Cobra:
//! Making Transactional Key-Value Stores Verifiably Serializable", 2020. The rules for collections,
//! and stating a clause only once a total order breaks it, are our own.

mod capacity;
mod cells;
mod collection;
mod fixed;
mod solver;
mod start;
#[cfg(test)]
mod tests;
mod total_order;

pub(super) use fixed::GivenOrders;

use super::budget::Budget;
use super::by_value::ByValue;
use super::result::{EngineResult, NONE, is_refuted, renumber};
use crate::spec::shape::{Act, Collection, Discipline, End, Lowered};
use capacity::Capacity;
use cells::CellRules;
use collection::CollectionRules;
use fixed::Fixed;

/// The name under which its decisions are reported.
pub(super) const ENGINE: &str = "repair";

/// `None` if the calls have no rules, or if the pending ones leave the matter open.
pub(super) fn decide(
    shape: &Lowered,
    given: GivenOrders<'_>,
    budget: Budget<'_>,
) -> Option<EngineResult> {
    let with_cells = |cells, call_of| {
        let fixed = Fixed::new(given, 0);
        let found = CellRules::new(cells, call_of, &fixed, budget.deadline).transpose()?;
        Some(found.and_then(|rules| solver::solve(rules, &fixed, given.near, budget)))
    };
    match shape {
        Lowered::Cells(cells) => with_cells(cells, None),
        Lowered::Transactions(all) => with_cells(&all.cells, Some(&all.call_of)),
        Lowered::Collection(collection) => decide_collection(collection, None, None, given, budget),
        Lowered::Deque(collection, ends) => {
            decide_collection(collection, Some(ends), None, given, budget)
        }
        Lowered::Bounded(collection, capacity) => {
            decide_collection(collection, None, Some(*capacity), given, budget)
        }
        _ => None,
    }
}

/// Only a deque has `ends`: the one at which each call works.
pub(super) fn decide_collection(
    collection: &Collection,
    ends: Option<&[End]>,
    capacity: Option<usize>,
    given: GivenOrders<'_>,
    budget: Budget<'_>,
) -> Option<EngineResult> {
    let mut collection = collection.clone();
    let initial = collection.add_initial_values();
    let end_of = |(call, act): (u32, &Act)| match (ends, call.checked_sub(initial)) {
        (Some(ends), Some(call)) => ends[call as usize],
        _ if matches!(act, Act::Add(_)) || collection.discipline == Discipline::Stack => End::Back,
        _ => End::Front,
    };
    let problem = CollectionProblem {
        ends: (0..).zip(&collection.acts).map(end_of).collect(),
        discipline: if ends.is_some() { Discipline::Queue } else { collection.discipline },
        capacity,
        fixed: Fixed::new(given, initial),
        budget,
    };
    let near: Vec<u32> = given.near.iter().map(|call| call + initial).collect();
    let found = problem.decide(collection.acts, collection.values, near)?;
    Some(renumber(found, |call| call.checked_sub(initial)))
}

struct CollectionProblem<'a> {
    ends: Vec<End>,
    /// With their ends, a stack and a deque are queues.
    discipline: Discipline,
    capacity: Option<usize>,
    fixed: Fixed,
    budget: Budget<'a>,
}

impl CollectionProblem<'_> {
    fn decide(&self, mut acts: Vec<Act>, values: usize, near: Vec<u32>) -> Option<EngineResult> {
        let mut by_value = match ByValue::new(&acts, values, |call| self.fixed.is_pending(call))? {
            Ok(by_value) => by_value,
            Err(refuted) => return Some(Err(refuted)),
        };
        // An add that nobody saw is left out, though it may have been what filled the queue.
        let mut may_fill = false;
        for act in &mut acts {
            if act.value().is_some_and(|value| by_value.add(value) == NONE) {
                (*act, may_fill) = (Act::Idle, true);
            }
        }
        let is_exact =
            by_value.pending_removals.is_empty() && !(may_fill && acts.contains(&Act::Full));
        if is_exact {
            return self.solve_exactly(&acts, &by_value, &near);
        }
        let rules =
            self.rules(&acts, &by_value).letting_vanish(!by_value.pending_removals.is_empty());
        let relaxed = match solver::solve(rules, &self.fixed, &near, self.budget) {
            Ok(relaxed) => relaxed,
            stopped => return Some(stopped),
        };
        for (removal, value) in
            self.rules(&acts, &by_value).guess_removals(&relaxed, self.budget.deadline)?
        {
            (acts[removal as usize], by_value.removals[value as usize]) =
                (Act::Remove(value), removal);
        }
        let guessed = self.solve_exactly(&acts, &by_value, &relaxed)?;
        Some(guessed).filter(|found| !is_refuted(found))
    }

    /// Leaves out the pending removals that have no value.
    fn solve_exactly(
        &self,
        acts: &[Act],
        by_value: &ByValue,
        near: &[u32],
    ) -> Option<EngineResult> {
        let mut rules = self.rules(acts, by_value);
        if let Some(capacity) = self.capacity {
            rules = rules.within(Capacity::new(capacity, acts, &self.fixed, self.budget)?);
        }
        Some(solver::solve(rules, &self.fixed, near, self.budget))
    }

    fn rules<'a>(&'a self, acts: &'a [Act], by_value: &'a ByValue) -> CollectionRules<'a> {
        CollectionRules::new(self.discipline, acts, &self.ends, by_value)
    }
}
