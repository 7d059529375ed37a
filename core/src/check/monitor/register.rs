//! The register monitor, for reads and distinct writes.
//!
//! **Idea.** A write and the reads of its value run as one *block*, with no other call among them.
//! A block's *zone* is the latest start and the earliest end of its calls. Block `u` can go before
//! `v` exactly if `u`'s latest start is not after `v`'s earliest end. Sort the blocks by the sum of
//! those two slots, and check that.
//!
//! ```text
//! slot          0         1         2
//! write 1   |-------|
//! write 2   |-----------------|
//! read → 2            |-------|
//! read → 1                      |-------|
//! ```
//!
//! The block of 1 has latest start 2 and earliest end 0. That of 2 has 1 and 1. Neither can go
//! first, so the history is violated.
//!
//! **Why a refutation is sound.** Say `u` is sorted before `v` and the check fails:
//! `start(u) > end(v)`. As `start(u) + end(u) <= start(v) + end(v)`, it follows that
//! `start(v) > end(u)`. So `v` cannot go first either. The block of the initial value must go
//! first, whatever its sum. No run has a read that ends before its write starts, or that has no
//! write.
//!
//! **Why a run is legal.** Each read follows its write, with no write between. The check keeps real
//! time between blocks, and within one the reads go as they were invoked. A pending write that
//! nobody read is left out: no run needs it.
//!
//! **Cost.** O(n) time and memory.
//!
//! **Source.** Zones are from Gibbons and Korach, "Testing Shared Memories", 1997.

use std::hint::select_unpredictable;

use crate::buckets::Buckets;
use crate::check::result::{EngineResult, NONE, Stop};
use crate::check::timeline::Timeline;
use crate::deadline::Deadline;
use crate::history::NEVER;
use crate::spec::shape::{CellAct, Cells};

#[derive(Clone, Copy)]
struct Zone {
    write: u32,
    reads: u32,
    latest_start: u32,
    earliest_end: u32,
}

/// The value of a read or a write, and whether it is a write.
fn access(act: CellAct) -> Option<(u32, bool)> {
    match act {
        CellAct::Read(value) | CellAct::Write(value) => {
            Some((value, matches!(act, CellAct::Write(_))))
        }
        _ => None,
    }
}

/// `None` unless all calls are reads, or writes of values that the cell has not had before.
pub(in crate::check) fn decide(
    cell: &Cells,
    timeline: &Timeline,
    deadline: Deadline,
) -> Option<EngineResult> {
    let empty = Zone { write: NONE, reads: 0, latest_start: 0, earliest_end: NEVER };
    let mut zones = vec![empty; cell.values];
    for ((call, &act), span) in (0..).zip(&cell.acts).zip(&timeline.spans) {
        if let Err(late) = deadline.check_at(call as usize) {
            return Some(Err(late.into()));
        }
        if act == CellAct::Idle {
            continue;
        }
        // Reads and writes come in no order that can be foreseen, so nothing branches on which.
        let (value, is_write) = access(act)?;
        let zone = &mut zones[value as usize];
        if select_unpredictable(is_write, zone.write, NONE) != NONE {
            return None;
        }
        zone.write = select_unpredictable(is_write, call, zone.write);
        zone.reads += u32::from(!is_write);
        // Calls come in the order they start.
        zone.latest_start = span.lo;
        zone.earliest_end = zone.earliest_end.min(span.hi);
    }
    let is_new = zones[cell.initial[0] as usize].write == NONE;
    is_new.then(|| order_blocks(cell, &zones, timeline, deadline))
}

fn order_blocks(
    cell: &Cells,
    zones: &[Zone],
    timeline: &Timeline,
    deadline: Deadline,
) -> EngineResult {
    deadline.check()?;
    let initial = cell.initial[0];
    let accesses = (0..).zip(&cell.acts).filter_map(|(call, &act)| Some((call, access(act)?)));
    let blame = |values: [u32; 2]| {
        let calls = accesses.clone().filter(|(_, (value, _))| values.contains(value));
        Stop::Refuted(calls.map(|(call, _)| call).collect())
    };
    // A pending write that nobody read has no end, and is left out.
    let written =
        (0..).zip(zones).filter(|&(value, zone)| value != initial && zone.earliest_end != NEVER);
    let by_sum = written.map(|(value, zone)| (zone.latest_start + zone.earliest_end, value));
    let by_sum = Buckets::new(2 * timeline.slots as usize, by_sum).into_sorted();
    // For each block, the place of its next read and that of its write.
    let mut places = vec![[NONE; 2]; zones.len()];
    places[initial as usize][0] = 0;
    let mut placed = zones[initial as usize].reads;
    // Of the blocks so far, the one that starts latest. If any cannot precede the next, it cannot.
    let (mut latest_start, mut latest) = (zones[initial as usize].latest_start, initial);
    for (index, value) in by_sum.into_iter().enumerate() {
        deadline.check_at(index)?;
        let zone = zones[value as usize];
        if zone.write == NONE || timeline.span(zone.write).lo > zone.earliest_end {
            return Err(blame([value; 2]));
        }
        if latest_start > zone.earliest_end {
            return Err(blame([latest, value]));
        }
        if zone.latest_start > latest_start {
            (latest_start, latest) = (zone.latest_start, value);
        }
        places[value as usize] = [placed + 1, placed];
        placed += 1 + zone.reads;
    }
    let mut order = vec![0; placed as usize];
    for (call, (value, is_write)) in accesses {
        let place = &mut places[value as usize][usize::from(is_write)];
        if *place != NONE {
            order[*place as usize] = call;
            *place += 1;
        }
    }
    Ok(order)
}
