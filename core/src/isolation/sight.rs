//! Read atomic and causal: no read is older than a write of a transaction that its reader has seen.
//!
//! A transaction has *seen* those whose writes it read. Under causal it has also seen those before it
//! on its thread, and all that any of these had seen.
//!
//! **Idea.** Sort the graph. A read is at fault in that order only if another write to its key lies
//! between its supplier and itself, so only the transactions between them need be searched. If it has
//! seen such a writer, that one must precede its supplier: add the edge, and sort again.
//!
//! **Why it is right.** Every legal order has each edge that is added, and an order in which no read is
//! at fault is legal. The reads of a list, and those of an initial value, say which versions they
//! lack, so there one such writer refutes the level.
//!
//! **Source.** The edges are those of Biswas and Enea, "On the Complexity of Checking Transactional
//! Consistency", 2019. Adding only the ones that an order lacks is our own.

use crate::buckets::Buckets;
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Graph, Link, Read, Transactions, Versions};

pub(crate) struct Sight<'a> {
    versions: &'a Versions,
    has_lists: bool,
    is_causal: bool,
    reads: Buckets<Read>,
    /// Under causal, the transaction before each on its thread.
    previous: Vec<Option<u32>>,
    /// For each transaction, the last search that came to it.
    marks: Vec<usize>,
    searches: usize,
    unvisited: Vec<u32>,
    /// Each writer that was found to precede a read's supplier, with that read.
    pub overwritten: Vec<(u32, Read)>,
}

impl<'a> Sight<'a> {
    pub fn new(all: &Transactions, versions: &'a Versions, is_causal: bool) -> Self {
        Self {
            versions,
            has_lists: all.has_lists,
            is_causal,
            reads: Buckets::new(
                all.txns.len(),
                versions.reads.iter().map(|&read| (read.txn, read)),
            ),
            previous: if is_causal {
                all.previous_in_session(&versions.is_committed)
            } else {
                Vec::new()
            },
            marks: vec![0; all.txns.len()],
            searches: 0,
            unvisited: Vec::new(),
            overwritten: Vec::new(),
        }
    }

    /// Adds an edge for each read that is at fault where the transactions have these `places`. Gives
    /// whether there was one.
    pub fn add_edges(
        &mut self,
        places: &[u32],
        graph: &mut Graph,
        deadline: Deadline,
    ) -> Result<bool, Late> {
        let (versions, mut tick) = (self.versions, deadline.ticker());
        let (mut writers, mut is_at_fault) = (Vec::new(), false);
        let place = |txn: u32| places[txn as usize];
        for key in versions.keys() {
            writers.clear();
            writers.extend(versions.committed_writers(key));
            writers.sort_by_key(|&txn| place(txn));
            for &read in versions.reads_of(key) {
                tick()?;
                let supplier = versions.supplier(read);
                let first = writers.partition_point(|&txn| Some(place(txn)) <= supplier.map(place));
                let later = &writers[first..];
                let between = &later[..later.partition_point(|&txn| place(txn) < place(read.txn))];
                let Some(&earliest) = between.first() else { continue };
                self.mark_seen(read.txn, |txn| place(txn) >= place(earliest), &mut tick)?;
                for &writer in
                    between.iter().filter(|&&txn| self.marks[txn as usize] == self.searches)
                {
                    is_at_fault = true;
                    match supplier.filter(|_| !self.has_lists) {
                        Some(supplier) => {
                            graph.add(writer, supplier, Link::Seen);
                            self.overwritten.push((writer, read));
                        }
                        None => graph.add(read.txn, writer, Link::ReadWrite),
                    }
                }
            }
        }
        Ok(is_at_fault)
    }

    /// Marks the recent transactions that `reader` has seen. What an older one saw is older still.
    fn mark_seen(
        &mut self,
        reader: u32,
        is_recent: impl Fn(u32) -> bool,
        tick: &mut impl FnMut() -> Result<(), Late>,
    ) -> Result<(), Late> {
        self.searches += 1;
        self.unvisited.push(reader);
        while let Some(txn) = self.unvisited.pop() {
            tick()?;
            let sources = self.reads.get(txn).iter().flat_map(|&read| {
                self.versions.sources(read).iter().rev().copied().take_while(|&it| is_recent(it))
            });
            let previous =
                self.previous.get(txn as usize).and_then(|it| it.filter(|&it| is_recent(it)));
            for seen in sources.chain(previous) {
                let mark = std::mem::replace(&mut self.marks[seen as usize], self.searches);
                if mark != self.searches && self.is_causal {
                    self.unvisited.push(seen);
                }
            }
        }
        Ok(())
    }
}
