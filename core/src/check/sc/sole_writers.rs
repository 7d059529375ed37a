//! Refuting sc for cells in linear time, by the values that have just one writer.
//!
//! **Idea.** Most values may repeat, so that nobody knows which write a read saw. But where a cell
//! can get a value from only one call, or only from its initial state, it holds that value for one
//! unbroken time, its *live range*. That starts with that write, and has every call that sees the
//! value. A call that sees or leaves anything else lies outside it. So in any legal run that keeps
//! program order:
//!
//! 1. A thread that has left a live range never comes back to it. Every thread starts in the
//!    initial value's live range, if that has one. Nor does a thread see a live range's value
//!    before it writes that value itself.
//! 2. If a thread goes from one live range to another, the first is over before the second starts.
//!    So these moves form no cycle.
//!
//! ```text
//! The cell starts as nil. 1 and 2 are written once; other calls, not shown, write 7 and 8.
//!
//! thread a:  write 7   read nil               a leaves nil's range, and comes back: rule 1
//!
//! thread b:  write 1   read 7   read 2        1's range is before 2's,
//! thread c:  write 2   cas 7 to 8   read 1    and 2's is before 1's: rule 2
//! ```
//!
//! A swap is a read and then a write. A failed cas is outside the live range of the value that it
//! did not find. A pending call counts as a writer, since it may have taken effect, and is
//! otherwise left out, since it may not have. A value that is seen and has no writer at all is
//! refuted too.
//!
//! Each rule holds of every legal run, so a refutation is sound. Finding none proves nothing.
//!
//! **Cost.** O(n) time and memory, for any number of threads.
//!
//! **Source.** Our own.

use std::collections::VecDeque;
use std::ops::Range;

use crate::buckets::Buckets;
use crate::check::program_order::Stamp;
use crate::check::result::{NONE, Stop};
use crate::components::for_each_component;
use crate::deadline::{Deadline, Late};
use crate::interner::Interner;
use crate::spec::shape::{CellAct, Cells};

/// The name under which its decisions are reported.
pub(super) const ENGINE: &str = "sole-writer";

/// A thread's move from one live range to another, by the last call in the one and the first in the
/// other.
#[derive(Clone, Copy, Default)]
struct RangeChange {
    from: u32,
    to: u32,
    calls: [u32; 2],
}

/// Fails with the calls that break a rule, or because time is up.
pub(super) fn refute(cells: &Cells, stamps: &[Stamp], deadline: Deadline) -> Result<(), Stop> {
    let mut ranges = LiveRanges::new(cells, deadline)?;
    // The calls of one thread to one cell make a strand.
    let mut strands = Interner::default();
    let returned = (0..).zip(stamps).filter(|(_, stamp)| !stamp.is_pending());
    let strand_of = deadline.collect(returned.map(|(call, stamp)| {
        (strands.number((stamp.thread, cells.cell_of[call as usize])), call)
    }))?;
    let by_strand = Buckets::new(strands.len(), strand_of.iter().copied());
    let mut changes = Vec::new();
    for strand in 0..strands.len() as u32 {
        deadline.check_at(strand as usize)?;
        ranges.follow(strand, by_strand.get(strand), &mut changes)?;
    }
    let cycle = find_cycle(ranges.all.len(), &changes, deadline)?;
    if cycle.is_empty() {
        return Ok(());
    }
    Err(blame(cycle.iter().flat_map(|change| change.calls)))
}

fn blame(calls: impl IntoIterator<Item = u32>) -> Stop {
    Stop::Refuted(calls.into_iter().filter(|&call| call != NONE).collect())
}

/// What is known of one value in one cell. It has a live range if it has just one writer.
#[derive(Clone, Default)]
struct LiveRange {
    /// The initial state counts as one.
    writers: u32,
    /// The last strand that was in it, and the place there that follows its last call in it.
    visit: Option<(u32, usize)>,
}

struct LiveRanges<'a> {
    cells: &'a Cells,
    deadline: Deadline,
    /// Numbers each (cell, value) that has a writer. The initial ones are numbered like their
    /// cells.
    numbers: Interner<(u32, u32)>,
    all: Vec<LiveRange>,
}

impl<'a> LiveRanges<'a> {
    fn new(cells: &'a Cells, deadline: Deadline) -> Result<Self, Late> {
        let written = cells.cell_of.iter().zip(&cells.acts).filter_map(|(&cell, act)| match *act {
            CellAct::Write(value) | CellAct::Swap(_, value) => Some((cell, value)),
            _ => None,
        });
        let (mut numbers, mut all) = (Interner::default(), Vec::<LiveRange>::new());
        for (index, write) in (0..).zip(cells.initial.iter().copied()).chain(written).enumerate() {
            deadline.check_at(index)?;
            let number = numbers.number(write);
            all.resize_with(numbers.len(), LiveRange::default);
            all[number as usize].writers += 1;
        }
        Ok(Self { cells, deadline, numbers, all })
    }

    /// Holds a strand's calls to rule 1, and adds its moves.
    fn follow(
        &mut self,
        strand: u32,
        calls: &[u32],
        changes: &mut Vec<RangeChange>,
    ) -> Result<(), Stop> {
        let cell = self.cells.cell_of[calls[0] as usize];
        // The last live range that the thread was in, with its last call there.
        let mut last = (self.all[cell as usize].writers == 1).then_some((cell, NONE));
        let mut is_still_there = true;
        self.all[cell as usize].visit = Some((strand, 0));
        for (place, &call) in calls.iter().enumerate() {
            self.deadline.check_at(place)?;
            let (seen, left) = match self.cells.acts[call as usize] {
                CellAct::Read(value) => (Some(value), None),
                CellAct::Write(value) => (None, Some(value)),
                CellAct::Swap(old, new) => (Some(old), Some(new)),
                CellAct::Differs(value) => {
                    is_still_there &= last.map(|last| last.0) != self.numbers.find(&(cell, value));
                    continue;
                }
                CellAct::Idle | CellAct::Impossible => continue,
            };
            for (value, is_write) in [(seen, false), (left, true)] {
                let Some(value) = value else { continue };
                let number = self.numbers.find(&(cell, value)).ok_or_else(|| blame([call]))?;
                let range = &mut self.all[number as usize];
                if range.writers > 1 {
                    is_still_there = false;
                    continue;
                }
                let stays = is_still_there && last.is_some_and(|last| last.0 == number);
                if let Some((visitor, since)) = range.visit.replace((strand, place + 1))
                    && visitor == strand
                    && (is_write || !stays)
                {
                    return Err(self.blame_return(calls, since..place));
                }
                if let Some((from, from_call)) = last.filter(|last| last.0 != number) {
                    changes.push(RangeChange { from, to: number, calls: [from_call, call] });
                }
                (last, is_still_there) = (Some((number, call)), true);
            }
        }
        Ok(())
    }

    /// The calls on either side of a time `away` from a live range, and those that show it best. A
    /// plain write makes the smallest core, as it needs no other call.
    fn blame_return(&self, calls: &[u32], away: Range<usize>) -> Stop {
        let before = away.start.checked_sub(1).map(|place| calls[place]);
        let after = calls[away.end];
        let away = &calls[away];
        let is_write = |call: &&u32| matches!(self.cells.acts[**call as usize], CellAct::Write(_));
        let proof = away.iter().rfind(is_write).map_or(away, std::slice::from_ref);
        blame(before.into_iter().chain(proof.iter().copied()).chain([after]))
    }
}

/// A short cycle of moves, or no moves if there is none.
fn find_cycle(
    ranges: usize,
    changes: &[RangeChange],
    deadline: Deadline,
) -> Result<Vec<RangeChange>, Late> {
    let leaving = Buckets::new(ranges, changes.iter().map(|&change| (change.from, change)));
    let mut tick = deadline.ticker();
    let mut component_of = vec![NONE; ranges];
    let successors = |range: u32| leaving.get(range).iter().map(|change| change.to);
    for_each_component(ranges, successors, &mut tick, |members| {
        members.iter().for_each(|&range| component_of[range as usize] = members[0]);
    })?;

    // Live ranges are numbered as their writes were invoked. The move that goes furthest back in
    // that order is the likeliest to be the fault, through which every cycle passes.
    let is_on_cycle = |change: &&RangeChange| {
        component_of[change.from as usize] == component_of[change.to as usize]
    };
    let on_cycles = changes.iter().filter(is_on_cycle);
    let Some(&closing) = on_cycles.max_by_key(|change| change.from.saturating_sub(change.to))
    else {
        return Ok(Vec::new());
    };
    let mut reached_by: Vec<Option<&RangeChange>> = vec![None; ranges];
    let mut queue = VecDeque::from([closing.to]);
    while let Some(range) = queue.pop_front().filter(|&range| range != closing.from) {
        tick()?;
        for change in leaving.get(range) {
            if change.to != closing.to && reached_by[change.to as usize].is_none() {
                reached_by[change.to as usize] = Some(change);
                queue.push_back(change.to);
            }
        }
    }
    let before = |change: &RangeChange| reached_by[change.from as usize].copied();
    Ok(std::iter::successors(Some(closing), before).collect())
}
