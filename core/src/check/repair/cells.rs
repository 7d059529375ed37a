//! The rules of cells, alone or in transactions, where each value that is read has one writer.
//!
//! **Idea.** A call's read of a cell that it has itself written must give that value. Any other read
//! names its *supplier*: the call that left that value there, or the initial state. The rules are:
//!
//! 1. Each read comes after its supplier.
//! 2. Each other call that writes the cell comes before the supplier, or after the read.
//!
//! ```text
//! a: write 1    |-----------|       The order a b c breaks rule 2: b before a, or c before b.
//! b: write 2      |---|             Real time forbids the second.
//! c: read → 1           |---|
//! ```
//!
//! **Why it is right.** A read is legal exactly if its supplier was the last to write the cell, and
//! the two rules say just that. A pending call is in the run if it is the supplier of a call that is.
//! Any others can be struck from a legal run together, since no call that is left read from them.
//!
//! **Cost.** A review is linear in the accesses.
//!
//! **Source.** The polygraph of Papadimitriou, "The Serializability of Concurrent Database Updates",
//! 1979.

use foldhash::HashMap;

use super::fixed::Fixed;
use super::solver::{Clause, Rules};
use super::total_order::{Before, TotalOrder};
use crate::buckets::Buckets;
use crate::check::result::{NONE, Stop};
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{CellAct, Cells};

/// The supplier of an initial value.
const INITIAL: u32 = NONE;

/// A call's read of a cell, or its last write to one.
#[derive(Clone, Copy, Default)]
struct OuterAccess {
    call: u32,
    cell: u32,
    value: u32,
}

pub(super) struct CellRules {
    cells: usize,
    /// For each call that is in the run, the cell and the supplier of each read.
    reads: Buckets<(u32, u32)>,
    /// For each call that is in the run, the cells that it writes, ascending.
    writes: Buckets<u32>,
    /// For each call, the cell and the call of each read whose supplier it is.
    readers: Buckets<(u32, u32)>,
    takes_effect: Vec<bool>,
}

impl CellRules {
    /// `None` if a result does not name its supplier. Without `call_of`, each act is a call.
    pub fn new(
        cells: &Cells,
        call_of: Option<&[u32]>,
        fixed: &Fixed,
        deadline: Deadline,
    ) -> Result<Option<Self>, Stop> {
        if cells.acts.iter().any(|act| matches!(act, CellAct::Differs(_))) {
            return Ok(None);
        }
        let (reads, writes) = outer_accesses(cells, call_of, deadline)?;
        // A value with several writers has no supplier.
        let mut supplier_of: HashMap<(u32, u32), Option<u32>> = HashMap::default();
        let initial = (0..).zip(&cells.initial).map(|(cell, &value)| OuterAccess {
            call: INITIAL,
            cell,
            value,
        });
        for (index, OuterAccess { call, cell, value }) in
            initial.chain(writes.iter().copied()).enumerate()
        {
            deadline.check_at(index)?;
            supplier_of.entry((cell, value)).and_modify(|it| *it = None).or_insert(Some(call));
        }
        let (mut supplied, mut unsupplied) = (Vec::with_capacity(reads.len()), Vec::new());
        for OuterAccess { call, cell, value } in reads {
            deadline.check_at(supplied.len())?;
            match supplier_of.get(&(cell, value)) {
                Some(&Some(supplier)) if supplier != call => {
                    supplied.push((call, (cell, supplier)))
                }
                Some(None) if !fixed.is_pending(call) => return Ok(None),
                supplier => unsupplied.push((call, supplier == Some(&None))),
            }
        }
        let calls = fixed.calls().len();
        let takes_effect = needed_calls(fixed, &Buckets::new(calls, supplied.iter().copied()));
        // A call that finds a value which no other leaves is in no run.
        if let Some(&(call, has_several)) = unsupplied.iter().find(|it| takes_effect[it.0 as usize])
        {
            return if has_several { Ok(None) } else { Err(Stop::Refuted(vec![call])) };
        }
        supplied.retain(|&(call, _)| takes_effect[call as usize]);
        let writes = writes.iter().filter(|write| takes_effect[write.call as usize]);
        let from_calls = supplied.iter().filter(|(_, (_, supplier))| *supplier != INITIAL);
        deadline.check()?;
        Ok(Some(Self {
            cells: cells.initial.len(),
            reads: Buckets::new(calls, supplied.iter().copied()),
            writes: Buckets::new(calls, writes.map(|write| (write.call, write.cell))),
            readers: Buckets::new(
                calls,
                from_calls.map(|&(call, (cell, supplier))| (supplier, (cell, call))),
            ),
            takes_effect,
        }))
    }

    fn writes(&self, call: u32, cell: u32) -> bool {
        self.writes.get(call).binary_search(&cell).is_ok()
    }
}

/// The reads that see what other calls left, and the writes that other calls can see.
fn outer_accesses(
    cells: &Cells,
    call_of: Option<&[u32]>,
    deadline: Deadline,
) -> Result<(Vec<OuterAccess>, Vec<OuterAccess>), Stop> {
    let (mut reads, mut writes) = (Vec::new(), Vec::<OuterAccess>::new());
    // The place in `writes` of each cell's latest.
    let mut latest = vec![usize::MAX; cells.initial.len()];
    for (index, (&cell, &act)) in cells.cell_of.iter().zip(&cells.acts).enumerate() {
        deadline.check_at(index)?;
        let call = call_of.map_or(index as u32, |call_of| call_of[index]);
        let (seen, left) = match act {
            CellAct::Read(value) => (Some(value), None),
            CellAct::Write(value) => (None, Some(value)),
            CellAct::Swap(old, new) => (Some(old), Some(new)),
            CellAct::Idle => continue,
            CellAct::Differs(_) | CellAct::Impossible => return Err(Stop::Refuted(vec![call])),
        };
        let own = writes.get_mut(latest[cell as usize]).filter(|write| write.call == call);
        let Some(own) = own else {
            reads.extend(seen.map(|value| OuterAccess { call, cell, value }));
            if let Some(value) = left {
                latest[cell as usize] = writes.len();
                writes.push(OuterAccess { call, cell, value });
            }
            continue;
        };
        if seen.is_some_and(|seen| seen != own.value) {
            return Err(Stop::Refuted(vec![call]));
        }
        own.value = left.unwrap_or(own.value);
    }
    for of_one_call in writes.chunk_by_mut(|a, b| a.call == b.call) {
        of_one_call.sort_unstable_by_key(|write| write.cell);
    }
    Ok((reads, writes))
}

/// For each call, whether it has returned, or is a supplier on the way to one that has.
fn needed_calls(fixed: &Fixed, reads: &Buckets<(u32, u32)>) -> Vec<bool> {
    let mut is_needed: Vec<bool> = fixed.calls().map(|call| !fixed.is_pending(call)).collect();
    let mut unvisited: Vec<u32> = fixed.calls().filter(|&call| is_needed[call as usize]).collect();
    while let Some(call) = unvisited.pop() {
        for &(_, supplier) in reads.get(call).iter().filter(|&&(_, supplier)| supplier != INITIAL) {
            if !std::mem::replace(&mut is_needed[supplier as usize], true) {
                unvisited.push(supplier);
            }
        }
    }
    is_needed
}

impl Rules for CellRules {
    /// A read follows its supplier. And if a thread meets one write to a cell and then another, the
    /// first and its reads precede the second.
    fn implied_orders(&self, fixed: &Fixed, deadline: Deadline) -> Result<Vec<Before>, Late> {
        let (mut orders, mut last_met) = (Vec::new(), HashMap::default());
        // The reads of a write are listed for one later write only, which keeps the list linear.
        let mut is_overwritten = vec![false; fixed.calls().len()];
        for call in fixed.calls() {
            deadline.check_at(call as usize)?;
            let reads = self.reads.get(call).iter().copied().filter(|it| it.1 != INITIAL);
            orders.extend(reads.clone().map(|(_, supplier)| Before(supplier, call)));
            let writes = self.writes.get(call).iter().map(|&cell| (cell, call));
            for (cell, writer) in reads.chain(writes).filter(|_| !fixed.is_pending(call)) {
                let earlier = last_met.insert((fixed.thread(call), cell), writer);
                let Some(earlier) = earlier.filter(|&it| it != writer) else { continue };
                orders.push(Before(earlier, writer));
                if !std::mem::replace(&mut is_overwritten[earlier as usize], true) {
                    let readers = self.readers.get(earlier).iter().filter(|it| it.0 == cell);
                    orders.extend(readers.map(|&(_, reader)| Before(reader, writer)));
                }
            }
        }
        Ok(orders)
    }

    fn review(
        &mut self,
        total: &TotalOrder<'_>,
        literals: &mut Vec<Before>,
        deadline: Deadline,
    ) -> Result<(), Late> {
        let mut last_writer = vec![INITIAL; self.cells];
        for (index, &call) in total.calls.iter().enumerate() {
            deadline.check_at(index)?;
            for &(cell, supplier) in self.reads.get(call) {
                if supplier != INITIAL && total.has(Before(call, supplier)) {
                    literals.push(Before(supplier, call));
                } else if last_writer[cell as usize] != supplier {
                    literals.push(Before(call, last_writer[cell as usize]));
                }
            }
            self.writes.get(call).iter().for_each(|&cell| last_writer[cell as usize] = call);
        }
        Ok(())
    }

    fn find_broken(&self, total: &TotalOrder<'_>, wanted: Before, clause: &mut Clause) -> bool {
        let Before(first, second) = wanted;
        let is_supplier = self.reads.get(second).iter().any(|&(_, supplier)| supplier == first);
        // `first` reads what `second` has overwritten.
        let overwritten = || {
            self.reads.get(first).iter().find(|&&(cell, supplier)| {
                self.writes(second, cell)
                    && (supplier == INITIAL || total.has(Before(supplier, second)))
            })
        };
        // `first` overwrites what `second` left for a later read.
        let robbed = || {
            self.readers.get(second).iter().rev().find(|&&(cell, reader)| {
                self.writes(first, cell) && total.has(Before(first, reader))
            })
        };
        if is_supplier {
            // Rule 1 has this literal alone.
        } else if let Some(&(_, supplier)) = overwritten() {
            clause.literals.extend((supplier != INITIAL).then_some(Before(second, supplier)));
        } else if let Some(&(_, reader)) = robbed() {
            clause.literals.push(Before(reader, first));
        } else {
            return false;
        }
        clause.literals.push(wanted);
        true
    }

    fn takes_effect(&self, pending: u32) -> bool {
        self.takes_effect[pending as usize]
    }
}
