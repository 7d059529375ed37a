//! The monitor for a cell with two states: one value of a set, or a lock.
//!
//! **Idea.** Each call either sees the state or flips it, so there is never a real choice. Go
//! through the slots. A call that sees the present state runs at once. Nothing else runs until some
//! call is in its last slot. Then the state must flip, by whichever call that can flip it
//! ends first.
//!
//! ```text
//! slot                  0         1         2
//! a: insert → true  |---------------------------|
//! b: insert → true  |-------|
//! remove → true     |-------|
//! contains → false            |-------|
//! contains → true                       |-------|
//! ```
//!
//! In slot 0 the remove must end, and needs an insert. `b` ends before `a`, so `b` runs, and `a` is
//! kept for slot 2. Had `a` run, `b` would have had to follow, and the value would be present in
//! slot 1.
//!
//! **Why a run is legal.** Each call runs within its span, in a state that it accepts.
//!
//! **Why a refutation is sound.** If any run extends the calls made so far, one extends the next
//! too:
//!
//! - A call that sees the present state changes nothing, so it can be moved forward to now.
//! - If no call must end, whatever the run does in this slot can be put off to the next.
//! - If one must, it is a flip or needs one, so the run's next call is a flip in this slot.
//!   Exchange that with the flip that ends first. The two have the same effect, and the one that
//!   is put off lasts at least as long. If the run lacks the flip that ends first, both are
//!   pending, and one replaces the other.
//!
//! So when a call must end and no flip is waiting, there is no run.
//!
//! **Cost.** O(n log k) time for k concurrent calls, and O(n) memory.
//!
//! **Source.** Our own, by the usual argument for serving the earliest deadline first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::check::result::{EngineResult, Stop};
use crate::check::timeline::Timeline;
use crate::deadline::Deadline;
use crate::spec::shape::{CellAct, Cells};

/// Calls that have started and not run, as (last slot, call), the earliest on top.
type Waiting = BinaryHeap<Reverse<(u32, u32)>>;

/// `None` if the cell has more than two values, or a call writes without looking.
pub(in crate::check) fn decide(
    cell: &Cells,
    timeline: &Timeline,
    deadline: Deadline,
) -> Option<EngineResult> {
    let is_blind = |act: &CellAct| matches!(act, CellAct::Write(_));
    (cell.values <= 2 && !cell.acts.iter().any(is_blind)).then(|| sweep(cell, timeline, deadline))
}

fn sweep(cell: &Cells, timeline: &Timeline, deadline: Deadline) -> EngineResult {
    let mut state = cell.initial[0] as usize;
    let mut flips_from: [Waiting; 2] = Default::default();
    let mut see_other = Waiting::new();
    let mut order = Vec::with_capacity(cell.acts.len());
    let mut calls = timeline.calls().peekable();
    for slot in 0..timeline.slots {
        while let Some(call) = calls.next_if(|&call| timeline.span(call).lo == slot) {
            deadline.check_at(call as usize)?;
            let entry = Reverse((timeline.span(call).hi, call));
            match cell.acts[call as usize] {
                CellAct::Read(value) if value as usize == state => order.push(call),
                CellAct::Differs(value) if value as usize != state => order.push(call),
                CellAct::Read(_) | CellAct::Differs(_) => see_other.push(entry),
                CellAct::Swap(old, _) => flips_from[old as usize].push(entry),
                _ => {}
            }
        }
        let ending =
            |waiting: &Waiting| waiting.peek().map(|top| top.0).filter(|&(hi, _)| hi <= slot);
        while let Some((_, stuck)) =
            ending(&see_other).or(ending(&flips_from[0])).or(ending(&flips_from[1]))
        {
            deadline.check_at(order.len())?;
            let Reverse((_, flip)) =
                flips_from[state].pop().ok_or_else(|| Stop::Refuted(vec![stuck]))?;
            order.push(flip);
            // The state that these were waiting for has come.
            order.extend(see_other.drain().map(|Reverse((_, call))| call));
            state = 1 - state;
        }
    }
    Ok(order)
}
