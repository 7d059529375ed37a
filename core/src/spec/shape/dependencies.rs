//! The dependency graph of transactions, from the [`Versions`] of their keys.
//!
//! **Idea.** A reader follows the writer of the version that it read, and a writer follows that of the
//! version before. If no transaction may miss a write that precedes it, a reader also precedes the
//! writer of the next version. Late writers follow the known ones, and their readers, in any order.
//!
//! ```text
//! longest read       10        11        12
//! writers       |--- a ---|--- b ---|--- c ---|      a -> b -> c -> e
//! d: read → [10]          d                          a -> d -> b
//! e: append 13, which no read has
//! ```
//!
//! **Why it is right.** Every legal run builds a list's longest read, so it follows the edges. An order
//! that follows them gives each read its version, since nothing reads a late append. A pending
//! transaction is in the run if a read has one of its values. Otherwise it is left out, which never
//! hurts. For registers the edges are as necessary, but an order that follows them need not be legal.
//!
//! **Cost.** Linear in the accesses.
//!
//! **Source.** Adya, "Weak Consistency", 1999. For lists, Kingsbury and Alvaro, "Elle: Inferring
//! Isolation Anomalies from Experimental Observations", 2020.

use super::{Graph, Link, Read, Versions};

/// Two transactions that read one version and both overwrote it, and its writer if it has one. They
/// make a cycle whichever came first, and so the graph may have no edge for it.
pub(crate) type LostUpdate = Vec<u32>;

impl Graph {
    /// It has the rw edges only if it `has_overwrites`, and then comes with the first lost update.
    pub fn of_versions(versions: &Versions, has_overwrites: bool) -> (Self, Option<LostUpdate>) {
        let (mut graph, mut lost_update) = (Self::new(versions.is_committed.len()), None);
        for &(first, second) in &versions.dirty_orders {
            graph.add(first, second, Link::WriteWrite);
        }
        for key in versions.keys() {
            let known = versions.known(key);
            known.windows(2).for_each(|pair| graph.add(pair[0], pair[1], Link::WriteWrite));
            if let Some(&last) = known.last() {
                versions.late(key).for_each(|late| graph.add(last, late, Link::WriteWrite));
            }
            for reads in versions.reads_of(key).chunk_by(|a, b| a.version == b.version) {
                if let Some(supplier) = versions.supplier(reads[0]) {
                    reads.iter().for_each(|read| graph.add(supplier, read.txn, Link::WriteRead));
                }
                if has_overwrites {
                    graph.add_overwrites(versions, reads);
                    lost_update = lost_update.or_else(|| lost_update_among(versions, reads));
                }
            }
        }
        (graph, lost_update)
    }

    /// The reads of one version precede the writers that are known to come after it.
    fn add_overwrites(&mut self, versions: &Versions, reads: &[Read]) {
        let (Read { key, version, .. }, known) = (reads[0], versions.known(reads[0].key));
        if let Some(&next) = known.get(version as usize) {
            return reads.iter().for_each(|read| self.add(read.txn, next, Link::ReadWrite));
        }
        let updater = updaters(reads).next();
        let readers = reads.iter().filter(|read| !read.overwrites).map(|read| read.txn);
        if version as usize > known.len() {
            if let Some(updater) = updater {
                readers.for_each(|reader| self.add(reader, updater, Link::ReadWrite));
            }
            return;
        }
        let gate = self.gate();
        readers.for_each(|reader| self.add(reader, gate, Link::ReadWrite));
        let is_updater =
            |txn: u32| reads.binary_search(&Read { key, version, txn, overwrites: true }).is_ok();
        for late in versions.late(key) {
            self.add(gate, late, Link::Onward);
            // Through the gate, an updater would precede itself.
            if let Some(updater) = updater.filter(|_| !is_updater(late)) {
                self.add(updater, late, Link::ReadWrite);
            }
        }
    }
}

/// The transactions of these reads that write the key too.
fn updaters(reads: &[Read]) -> impl Iterator<Item = u32> {
    reads.iter().filter(|read| read.overwrites).map(|read| read.txn)
}

fn lost_update_among(versions: &Versions, reads: &[Read]) -> Option<LostUpdate> {
    let mut updaters = updaters(reads);
    let first = updaters.next()?;
    let rival = updaters.find(|&txn| txn != first)?;
    Some([first, rival].into_iter().chain(versions.supplier(reads[0])).collect())
}
