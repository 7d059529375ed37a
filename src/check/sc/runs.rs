//! States queues and cells as items on [tracks](super::tracks).

use foldhash::HashMap;

use super::tracks::{self, Item, Problem, Visit};
use crate::check::budget::Budget;
use crate::check::finding::{Finding, Stop, renumber};
use crate::check::lives::Lives;
use crate::check::program::{Program, Turn};
use crate::spec::shape::{CellAct, Cells};

const BACK: u32 = 0;
const FRONT: u32 = 1;

/// There must be no pending removal, and no pending add of a value that is never seen.
pub(super) fn of_queue(lives: &Lives, turns: Vec<Turn>, budget: Budget<'_>) -> Option<Finding> {
    let program = Program::new(turns);
    let alone = |track: u32, call: u32| Visit { track, firsts: vec![call], lasts: vec![call] };
    let mut problem = Problem::default();
    problem.items.extend(
        lives.empties.iter().map(|&call| Item(vec![alone(BACK, call), alone(FRONT, call)])),
    );

    // The values that leave go first, then the one at most that stays and is seen, then the rest.
    let standing = |value: u32| (lives.removal(value).is_none(), lives.peeks(value).is_empty());
    let mut groups = [(0..problem.items.len() as u32).collect(), Vec::new(), Vec::new()];
    let mut seen_staying = lives.values().filter(|&value| standing(value) == (true, false));
    if let (Some(one), Some(other)) = (seen_staying.next(), seen_staying.next()) {
        return Some(Err(lives.blame([one, other], None)));
    }
    for value in lives.values() {
        let (add, removal) = (lives.add(value), lives.removal(value));
        let firsts: Vec<u32> = lives.calls(value).skip(1).collect();
        problem.edges.extend(firsts.iter().map(|&call| (add, call)));
        problem.edges.extend(lives.peeks(value).iter().filter_map(|&peek| Some((peek, removal?))));
        let group = match standing(value) {
            (false, _) => 0,
            (true, false) => 1,
            (true, true) => 2,
        };
        groups[group].push(problem.items.len() as u32);
        let front = Visit { track: FRONT, firsts, lasts: removal.into_iter().collect() };
        problem.items.push(Item(vec![alone(BACK, add), front]));
    }
    // Each chain's outermost items stand for the others on it.
    let place = |item: &u32| program.places[problem.items[*item as usize].anchor() as usize];
    groups.iter_mut().for_each(|group| group.sort_unstable_by_key(place));
    let by_chain = |group: usize| groups[group].chunk_by(|a, b| place(a).0 == place(b).0);
    for (earlier, later) in [(0, 1), (0, 2), (1, 2)] {
        for before in by_chain(earlier) {
            problem.turns.extend(by_chain(later).map(|after| (before[before.len() - 1], after[0])));
        }
    }
    tracks::decide(&problem, &program, budget)
}

/// `None` unless all calls are reads, or writes of values that their cell has not had before.
pub(super) fn of_cells(cells: &Cells, turns: &[Turn], budget: Budget<'_>) -> Option<Finding> {
    // Each cell gets its first value from a made-up write, numbered like the cell.
    let initial =
        (0..).zip(&cells.initial).map(|(cell, &value)| (None, cell, CellAct::Write(value)));
    let calls = (0..)
        .zip(&cells.cell_of)
        .zip(&cells.acts)
        .map(|((call, &cell), &act)| (Some(call), cell, act));
    let mut is_read: HashMap<(u32, u32), bool> = HashMap::default();
    for (_, cell, act) in initial.clone().chain(calls.clone()) {
        match act {
            CellAct::Write(value) if is_read.insert((cell, value), false).is_none() => {}
            CellAct::Read(_) | CellAct::Idle => {}
            _ => return None,
        }
    }
    for (call, cell, act) in calls.clone() {
        if let CellAct::Read(value) = act {
            let Some(is_read) = is_read.get_mut(&(cell, value)) else {
                return Some(Err(Stop::Refuted(Vec::from_iter(call))));
            };
            *is_read = true;
        }
    }
    let turn = |call: Option<u32>| call.map_or(Turn::PRELUDE, |call| turns[call as usize]);
    let matters = |&(call, cell, act): &(Option<u32>, u32, CellAct)| {
        !turn(call).is_pending() || matches!(act, CellAct::Write(value) if is_read[&(cell, value)])
    };
    let kept: Vec<_> = initial.chain(calls).filter(matters).collect();

    let mut problem = Problem::default();
    let mut item_of: HashMap<(u32, u32), usize> = HashMap::default();
    for (call, &(_, cell, act)) in (0..).zip(&kept) {
        if let CellAct::Write(value) = act {
            item_of.insert((cell, value), problem.items.len());
            problem.items.push(Item(vec![Visit {
                track: cell,
                firsts: vec![call],
                lasts: vec![call],
            }]));
        }
    }
    for (call, &(_, cell, act)) in (0..).zip(&kept) {
        if let CellAct::Read(value) = act {
            let item = &mut problem.items[item_of[&(cell, value)]];
            problem.edges.push((item.anchor(), call));
            item.0[0].lasts.push(call);
        }
    }
    let program = Program::new(kept.iter().map(|&(call, ..)| turn(call)).collect());
    Some(renumber(tracks::decide(&problem, &program, budget)?, |call| kept[call as usize].0))
}
