//! Snapshot isolation and serializability, where the reads leave the order of some writes open.
//!
//! **Idea.** Both are put to the search for serial orders of transactions on cells. Each key is a
//! cell that holds its last writer. Under snapshot isolation a transaction that writes is two *steps*.
//! The first makes its reads, and puts its number in a lock for each key that it writes. The second
//! must still find it there, and makes its writes.
//!
//! ```text
//! txn: read(x) → 1, write(y, 2)      snapshot: read x, write lock of y      commit: read lock of y, write y
//! ```
//!
//! **Why it is right.** No other writer of a key can take its snapshot between the two steps, so of any
//! two writers one has the other in its snapshot. A transaction that only reads may as well commit
//! where it takes its snapshot. A known order of two writers is a cell that only they touch.
//!
//! **Source.** The two steps are from Biswas and Enea, "On the Complexity of Checking Transactional
//! Consistency", 2019.

use super::graph::{Incoming, Sorted, View};
use super::level::{Keeps, Level};
use crate::buckets::Buckets;
use crate::check::Placing;
use crate::deadline::{Deadline, Late};
use crate::history::NEVER;
use crate::spec::shape::{CellAct, CellTransactions, Cells, Graph, Link, Transactions, Versions};
use crate::{Checker, Unknown};

/// Whether the graph has all that the level asks, so that any sorting of it is legal.
pub(crate) fn are_settled(all: &Transactions, versions: &Versions, level: Level) -> bool {
    let is_open = |key: u32| versions.late(key).nth(1).is_some();
    all.has_lists && !View::whole(level).is_split || !versions.keys().any(is_open)
}

/// Lists at snapshot isolation leave open only that no two late writers of a key overlap. This guesses
/// their order, and gives a legal sorting if the guess closes no cycle. It follows the graph that is not
/// split, so it can go wrong only for writers that share a cycle there.
pub(crate) fn guess(
    versions: &Versions,
    mut graph: Graph,
    split: &Sorted,
    deadline: Deadline,
) -> Result<Option<Sorted>, Late> {
    let (whole, view) = (Incoming::of(&graph).sort(View::ALL, deadline)?, View::ALL.split());
    for key in versions.keys() {
        let mut late = Vec::from_iter(versions.late(key));
        late.sort_by_key(|&txn| {
            (whole.places[txn as usize], split.places[view.point(txn, true) as usize])
        });
        late.windows(2).for_each(|pair| graph.add(pair[0], pair[1], Link::WriteWrite));
    }
    Ok(Some(Incoming::of(&graph).sort(view, deadline)?).filter(|sorted| !sorted.has_cycle))
}

/// The commit order, or else the suspects. `points` are those of the level's view, sorted. If no step
/// may move further from there than some `reach`, only an order counts.
pub(crate) fn search(
    (all, versions): (&Transactions, &Versions),
    level: Level,
    (points, reach): (&[u32], Option<u32>),
    checker: &Checker,
) -> Result<Result<Vec<u32>, Vec<u32>>, Unknown> {
    let view = View::whole(level);
    let mut writes_any = vec![false; all.txns.len()];
    for txn in versions.keys().flat_map(|key| versions.committed_writers(key)) {
        writes_any[txn as usize] = true;
    }
    let (mut owners, mut steps) = (Vec::new(), vec![[NEVER; 2]; all.txns.len()]);
    for txn in all.numbers().filter(|&txn| versions.is_committed[txn as usize]) {
        let (first, is_split) = (owners.len() as u32, view.is_split && writes_any[txn as usize]);
        steps[txn as usize] = [first, first + u32::from(is_split)];
        owners.extend(std::iter::repeat_n(txn, 1 + usize::from(is_split)));
    }
    let step_at = |&point: &u32| {
        let (node, is_commit) = (view.node(point), point != view.point(view.node(point), false));
        let &[snapshot, commit] = steps.get(node as usize).filter(|it| it[0] != NEVER)?;
        if is_commit { (commit != snapshot).then_some(commit) } else { Some(snapshot) }
    };
    let near = Vec::from_iter(points.iter().filter_map(step_at));
    let placing = |&txn: &u32| {
        let txn = all.txn(txn);
        let (begins, ends) = match (level.keeps, txn.ends()) {
            (Keeps::Time, ends) => (txn.begins(), ends),
            (_, ends) => (0, if ends == NEVER { NEVER } else { 0 }),
        };
        Placing { thread: txn.thread, begins, ends }
    };
    let mut placings = Vec::from_iter(owners.iter().map(placing));
    if let Some(reach) = reach {
        for (place, &step) in (0..).zip(&near) {
            let Placing { begins, ends, .. } = &mut placings[step as usize];
            (*begins, *ends) = (place, (place + reach).max(*ends));
        }
    }
    let cells = cells(versions, &steps, owners.len(), view.is_split);
    let found =
        checker.order_transactions(cells, (&placings, level.keeps > Keeps::Nothing), &near)?;
    let owner = |step: u32| owners[step as usize];
    let is_commit = |&step: &u32| steps[owner(step) as usize][1] == step;
    Ok(match found {
        Ok(order) => Ok(order.into_iter().filter(is_commit).map(owner).collect()),
        Err(suspects) => Err(suspects.into_iter().map(owner).collect()),
    })
}

/// `steps` has each transaction's snapshot and commit. A cell holds one more than its last writer.
fn cells(
    versions: &Versions,
    steps: &[[u32; 2]],
    count: usize,
    is_split: bool,
) -> CellTransactions {
    // Each with its step, its cell and its value. A step's reads must come before its writes.
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    let ([snapshot, commit], mut cells) =
        ([0, 1].map(|half| move |txn: u32| steps[txn as usize][half]), 0);
    for key in versions.keys() {
        let (cell, lock) = (cells, cells + 1);
        cells += 2;
        for &read in versions.reads_of(key) {
            reads.push((
                snapshot(read.txn),
                cell,
                versions.supplier(read).map_or(0, |txn| txn + 1),
            ));
        }
        for txn in versions.committed_writers(key) {
            writes.push((commit(txn), cell, txn + 1));
            if is_split {
                writes.push((snapshot(txn), lock, txn + 1));
                reads.push((commit(txn), lock, txn + 1));
            }
        }
        let known = versions.known(key);
        for (place, &first) in known.iter().enumerate() {
            let late =
                versions.late(key).take(if place + 1 == known.len() { usize::MAX } else { 0 });
            writes.push((commit(first), cells, first + 1));
            let followers = known.get(place + 1).copied().into_iter().chain(late);
            reads.extend(followers.map(|follower| (snapshot(follower), cells, first + 1)));
            cells += 1;
        }
    }
    let reads = reads.iter().map(|&(step, cell, value)| (step, (step, cell, value, false)));
    let writes = writes.iter().map(|&(step, cell, value)| (step, (step, cell, value, true)));
    let acts = Buckets::new(count, reads.chain(writes)).into_sorted();
    let act = |&(_, _, value, is_write): &(u32, u32, u32, bool)| {
        if is_write { CellAct::Write(value) } else { CellAct::Read(value) }
    };
    CellTransactions {
        cells: Cells {
            initial: vec![0; cells as usize],
            cell_of: acts.iter().map(|act| act.1).collect(),
            acts: acts.iter().map(act).collect(),
            values: steps.len() + 1,
        },
        call_of: acts.iter().map(|act| act.0).collect(),
    }
}
