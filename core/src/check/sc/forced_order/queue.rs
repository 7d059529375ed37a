//! A queue with distinct values, as [holders of resources](super).
//!
//! The resources are its two ends. A value holds the back for its enqueue, and the front from its
//! first peek to its dequeue. An empty result holds both at once.
//!
//! A run is legal exactly if the holders take both ends in one order, each value is enqueued before
//! it is seen and dequeued last, and the values that stay come after all other holders, with none
//! but the first of them seen. For then values come out as they went in, and at an empty result all
//! earlier values have left and no later one has come.

use super::{Hold, Holder, HolderProblem};
use crate::check::budget::Budget;
use crate::check::by_value::ByValue;
use crate::check::finding::Finding;
use crate::check::program_order::{ProgramOrder, Turn};
use crate::deadline::Late;

const BACK: u32 = 0;
const FRONT: u32 = 1;

/// The groups of holders, in the order they must come. The empty results are in the first.
const LEAVES: usize = 0;
const STAYS_SEEN: usize = 1;
const STAYS_UNSEEN: usize = 2;

/// There must be no pending removal, and no pending add of a value that is never seen.
pub(in crate::check::sc) fn decide(
    by_value: &ByValue,
    turns: Vec<Turn>,
    budget: Budget<'_>,
) -> Result<Option<Finding>, Late> {
    let deadline = budget.deadline;
    let program = ProgramOrder::new(turns, deadline)?;
    if !super::fits(&program, budget) {
        return Ok(None);
    }
    let alone = |resource: u32, call: u32| Hold { resource, firsts: vec![call], lasts: vec![call] };
    let mut problem = HolderProblem::default();
    for &call in &by_value.empties {
        deadline.check_at(problem.holders.len())?;
        problem.holders.push(Holder { holds: vec![alone(BACK, call), alone(FRONT, call)] });
    }

    // The values that leave go first, then the one at most that stays and is seen, then the rest.
    let group_of = |value: u32| match (by_value.removal(value), by_value.peeks(value)) {
        (Some(_), _) => LEAVES,
        (None, [_, ..]) => STAYS_SEEN,
        (None, []) => STAYS_UNSEEN,
    };
    let mut groups = [(0..problem.holders.len() as u32).collect(), Vec::new(), Vec::new()];
    let mut seen_staying = by_value.values().filter(|&value| group_of(value) == STAYS_SEEN);
    if let (Some(one), Some(other)) = (seen_staying.next(), seen_staying.next()) {
        return Ok(Some(Err(by_value.blame([one, other], None))));
    }
    for value in by_value.values() {
        deadline.check_at(problem.holders.len())?;
        let (add, removal) = (by_value.add(value), by_value.removal(value));
        let firsts: Vec<u32> = by_value.calls(value).skip(1).collect();
        problem.edges.extend(firsts.iter().map(|&call| (add, call)));
        problem
            .edges
            .extend(by_value.peeks(value).iter().filter_map(|&peek| Some((peek, removal?))));
        groups[group_of(value)].push(problem.holders.len() as u32);
        let front = Hold { resource: FRONT, firsts, lasts: removal.into_iter().collect() };
        problem.holders.push(Holder { holds: vec![alone(BACK, add), front] });
    }
    // Each chain's outermost holders stand for the others on it.
    let places = problem.holders.iter().map(|holder| program.places[holder.anchor() as usize]);
    let places = deadline.collect(places)?;
    let place = |holder: &u32| places[*holder as usize];
    for group in &mut groups {
        deadline.sort_by(group, &|a, b| place(a).cmp(&place(b)))?;
    }
    let by_chain = |group: usize| groups[group].chunk_by(|a, b| place(a).0 == place(b).0);
    for (earlier, later) in
        [(LEAVES, STAYS_SEEN), (LEAVES, STAYS_UNSEEN), (STAYS_SEEN, STAYS_UNSEEN)]
    {
        for before in by_chain(earlier) {
            deadline.check()?;
            problem
                .holder_orders
                .extend(by_chain(later).map(|after| (before[before.len() - 1], after[0])));
        }
    }
    Ok(Some(super::solve(&problem, &program, budget)))
}
