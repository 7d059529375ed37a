//! Cells with distinct writes, as [holders of resources](super).
//!
//! Each cell is a resource. A write holds it, from the write itself to the last read of its value.
//! A run is legal exactly if each read follows its write and no two holds overlap, for then no
//! other write comes between them. A cell's initial value comes from a made-up write that precedes
//! every call. A pending write that nobody read is left out: no run needs it.

use super::{Hold, Holder, HolderProblem};
use crate::check::budget::Budget;
use crate::check::finding::{Finding, Stop, renumber};
use crate::check::program_order::{ProgramOrder, Turn};
use crate::deadline::Late;
use crate::interner::Interner;
use crate::spec::shape::{CellAct, Cells};

/// `None` unless all calls are reads, or writes of values that their cell has not had before.
pub(in crate::check::sc) fn decide(
    cells: &Cells,
    turns: &[Turn],
    budget: Budget<'_>,
) -> Result<Option<Finding>, Late> {
    // Each cell gets its first value from a made-up write, numbered like the cell.
    let initial =
        (0..).zip(&cells.initial).map(|(cell, &value)| (None, cell, CellAct::Write(value)));
    let calls = (0..)
        .zip(&cells.cell_of)
        .zip(&cells.acts)
        .map(|((call, &cell), &act)| (Some(call), cell, act));
    let deadline = budget.deadline;
    let mut writes = Interner::default();
    for (index, (_, cell, act)) in initial.clone().chain(calls.clone()).enumerate() {
        deadline.check_at(index)?;
        match act {
            CellAct::Write(value) if writes.number_if_new((cell, value)).is_some() => {}
            CellAct::Read(_) | CellAct::Idle => {}
            _ => return Ok(None),
        }
    }
    let mut accesses = Vec::new();
    let mut is_read = vec![false; writes.len()];
    for (call, cell, act) in initial.chain(calls) {
        deadline.check_at(accesses.len())?;
        let (CellAct::Read(value) | CellAct::Write(value)) = act else { continue };
        let Some(write) = writes.find(&(cell, value)) else {
            return Ok(Some(Err(Stop::Refuted(Vec::from_iter(call)))));
        };
        is_read[write as usize] |= act == CellAct::Read(value);
        accesses.push(CellAccess { call, write, is_write: act == CellAct::Write(value) });
    }
    let turn = |access: &CellAccess| access.call.map_or(Turn::PRELUDE, |call| turns[call as usize]);
    accesses.retain(|access| !turn(access).is_pending() || is_read[access.write as usize]);
    let program = ProgramOrder::new(deadline.collect(accesses.iter().map(turn))?, deadline)?;
    if !super::fits(&program, budget) {
        return Ok(None);
    }

    let mut problem = HolderProblem::default();
    let mut holder_of = vec![0; writes.len()];
    for (call, access) in (0..).zip(&accesses).filter(|(_, access)| access.is_write) {
        deadline.check_at(problem.holders.len())?;
        holder_of[access.write as usize] = problem.holders.len();
        let (resource, _) = *writes.get(access.write);
        problem
            .holders
            .push(Holder { holds: vec![Hold { resource, firsts: vec![call], lasts: vec![call] }] });
    }
    for (call, access) in (0..).zip(&accesses).filter(|(_, access)| !access.is_write) {
        deadline.check_at(problem.edges.len())?;
        let holder = &mut problem.holders[holder_of[access.write as usize]];
        problem.edges.push((holder.anchor(), call));
        holder.holds[0].lasts.push(call);
    }
    let finding = super::solve(&problem, &program, budget);
    Ok(Some(renumber(finding, |call| accesses[call as usize].call)))
}

/// A read or a write of a cell.
struct CellAccess {
    /// `None` for a made-up write.
    call: Option<u32>,
    /// The number of the write that it is, or that it sees.
    write: u32,
    is_write: bool,
}
