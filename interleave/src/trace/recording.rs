//! What a runner notes of an execution, before any of it is named or folded.

use std::ops::Range;
use std::sync::atomic::Ordering;

use super::Source;

/// The verb of a store that takes effect before one that has already run.
pub const OVERTAKEN_STORE: &str = "overtaken store";

/// The least [depth](Step::depth) of a step that only fetched crates have led to, as in a pool's own code.
pub const FOREIGN_DEPTH: usize = 1000;

#[derive(Clone, Debug, Default)]
pub struct Recording {
    /// The threads that make calls. Those with higher numbers were spawned by the object.
    pub callers: usize,
    /// In the order that they happened, each with its thread. The `n`th invocation is that of the
    /// history's `n`th call.
    pub entries: Vec<(usize, Entry)>,
    /// The entries of the parallel part.
    pub parallel: Range<usize>,
    /// The heap blocks, where the runner knows them. They tell which numbers are pointers.
    pub blocks: Vec<Range<usize>>,
}

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "most entries are steps")]
pub enum Entry {
    Invoke,
    Return,
    Step(Step),
    /// The thread could go on, and another runs.
    Preempted,
    /// The thread cannot go on, and another runs. Its last step says why.
    Waits,
}

/// One operation on shared memory.
#[derive(Clone, Debug, Default)]
pub struct Step {
    /// Such as `load`, `cas`, `fetch_add`, `fence` or `lock`.
    pub verb: &'static str,
    /// What it acts on. Any number will do that tells one primitive from another.
    pub address: Option<usize>,
    pub ordering: Option<Ordering>,
    pub read: Option<Word>,
    pub written: Option<Word>,
    /// Whether it can make a difference to another thread, as a write or a lock does.
    pub changes: bool,
    /// Whether it was an attempt that failed, as a CAS or a `try_lock` can be.
    pub failed: bool,
    /// If it is a load that missed the latest store, what it read.
    pub stale: Option<Stale>,
    /// The line that has the operation.
    pub source: Option<Source>,
    /// The line that names the address, where that is in a wrapper which the other one calls.
    pub origin: Option<Source>,
    /// How many calls lie between the crate under test and the operation.
    pub depth: usize,
    /// Why the finding is about this step.
    pub fault: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stale {
    Initial,
    /// The store of the entry with this index.
    Entry(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word {
    Number(i128),
    Bool(bool),
    Pointer(usize),
}

impl Recording {
    pub fn preemptions(&self) -> usize {
        self.entries.iter().filter(|(_, entry)| matches!(entry, Entry::Preempted)).count()
    }

    pub fn step(&self, index: usize) -> Option<&Step> {
        if let (_, Entry::Step(step)) = self.entries.get(index)? { Some(step) } else { None }
    }

    /// Each step, with the index of its entry and its thread.
    pub fn steps(&self) -> impl Iterator<Item = (usize, usize, &Step)> {
        (0..self.entries.len())
            .filter_map(|index| Some((index, self.entries[index].0, self.step(index)?)))
    }

    /// The step that the thread of entry `index` takes next, within the same call.
    pub fn next_step(&self, index: usize) -> Option<usize> {
        self.nearest_step(index, index + 1..self.entries.len())
    }

    /// The step that the thread of entry `index` took last, within the same call.
    pub fn last_step(&self, index: usize) -> Option<usize> {
        self.nearest_step(index, (0..index).rev())
    }

    fn nearest_step(&self, index: usize, others: impl Iterator<Item = usize>) -> Option<usize> {
        others
            .filter(|&other| self.entries[other].0 == self.entries[index].0)
            .take_while(|&other| !matches!(self.entries[other].1, Entry::Invoke | Entry::Return))
            .find(|&other| self.step(other).is_some())
    }
}
