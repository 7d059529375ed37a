//! Refuting cells by counting.
//!
//! **Idea.** A *swap* finds one value in its cell and leaves another, as a cas that succeeds does, or
//! an acquire. So between two swaps from one value, some call must put that value back. There can be
//! no more such swaps than calls that leave the value, plus one if the cell starts with it.
//!
//! ```text
//! thread a:  acquire   release   acquire
//! thread b:  acquire                          Three acquires, and the lock is free only twice.
//! ```
//!
//! **Why a refutation is sound.** That holds of every legal run, in whatever order. A pending call
//! counts as leaving its value and taking none, which is generous whether or not it ran. A cas that
//! leaves the value it found is lowered to a read, and so is no swap.
//!
//! **Cost.** O(n).
//!
//! **Source.** Our own.

use foldhash::HashMap;

use crate::deadline::{Deadline, Late};
use crate::spec::shape::{CellAct, Cells};

/// The swaps from the first value that is taken more often than it is left, if there is one.
pub(super) fn shortage(
    cells: &Cells,
    is_pending: impl Fn(u32) -> bool,
    deadline: Deadline,
) -> Result<Option<Vec<u32>>, Late> {
    let calls = || (0..).zip(cells.cell_of.iter().zip(&cells.acts));
    let takes = || {
        calls().filter_map(|(call, (&cell, &act))| match act {
            CellAct::Swap(old, _) if !is_pending(call) => Some((call, (cell, old))),
            _ => None,
        })
    };
    let mut left: HashMap<(u32, u32), u32> =
        (0..).zip(&cells.initial).map(|(cell, &value)| ((cell, value), 1)).collect();
    for (call, (&cell, &act)) in calls() {
        deadline.check_at(call as usize)?;
        if let CellAct::Write(value) | CellAct::Swap(_, value) = act {
            *left.entry((cell, value)).or_default() += 1;
        }
    }
    for (index, (_, taken)) in takes().enumerate() {
        deadline.check_at(index)?;
        let Some(count @ 1..) = left.get_mut(&taken) else {
            return Ok(Some(
                takes().filter(|&(_, it)| it == taken).map(|(call, _)| call).collect(),
            ));
        };
        *count -= 1;
    }
    Ok(None)
}
