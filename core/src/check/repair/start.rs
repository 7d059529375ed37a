//! Where repair starts under sc.
//!
//! **Idea.** Repair is slow if calls start far from where they belong, and under sc the threads'
//! clocks may be far apart, or unrelated. But results tie the threads together: a read follows its
//! write, and values leave a queue as they came. So take the calls as they were invoked, and before
//! each put whatever must precede it. The thread with the earliest clock then takes the others
//! along.
//!
//! ```text
//! thread a:  read → 1   read → 2                             as invoked
//! thread b:                        write 1   write 2
//!
//! start:     write 1   read → 1   write 2   read → 2
//! ```
//!
//! **Why it is right.** No verdict depends on where repair starts. An order that would close a
//! cycle is passed over, and the solver finds the fault.
//!
//! **Cost.** Linear in the calls and the orders.
//!
//! **Source.** A depth-first topological sort.

use super::fixed::Fixed;
use super::total_order::Before;
use crate::buckets::Buckets;
use crate::deadline::{Deadline, Late};

/// All the calls, in an order that keeps program order and `implied`, unless those form a cycle.
pub(super) fn order(
    fixed: &Fixed,
    implied: &[Before],
    deadline: Deadline,
) -> Result<Vec<u32>, Late> {
    let in_thread = fixed.calls().filter_map(|call| Some((call, fixed.after(call)?)));
    // Nothing may come before the calls that build the initial state.
    let implied = implied
        .iter()
        .filter(|order| !fixed.precedes(order.1, order.0))
        .map(|&Before(first, second)| (second, first));
    let predecessors = Buckets::new(fixed.calls().len(), in_thread.chain(implied));
    let mut is_visited = vec![false; fixed.calls().len()];
    let (mut order, mut tick) = (Vec::with_capacity(is_visited.len()), deadline.ticker());
    // The calls that wait, each with the predecessors that it has yet to visit.
    let mut path: Vec<(u32, &[u32])> = Vec::new();
    let mut roots = fixed.calls();
    loop {
        tick()?;
        let next = match path.last_mut() {
            Some((_, left)) => left.split_off_first().copied(),
            None => roots.next(),
        };
        match next {
            Some(call) if std::mem::replace(&mut is_visited[call as usize], true) => {}
            Some(call) => path.push((call, predecessors.get(call))),
            None => match path.pop() {
                Some((call, _)) => order.push(call),
                None => return Ok(order),
            },
        }
    }
}
