//! What the checks keep of each word, and of the order between the threads.

use std::ops::Range;

use foldhash::HashSet;
use smallvec::SmallVec;

use super::contents::Contents;
use super::word_map::{WORD, WordMap};
use crate::memory::{AtomicId, Clock, Memory, Plain};
use crate::{Access, Site};

#[derive(Default)]
pub struct Checks {
    /// Whether happens-before is kept in this execution.
    pub is_on: bool,
    /// Each store is tagged with its event.
    pub memory: Memory<Option<u32>>,
    pub atomics: WordMap<Atomics>,
    pub touches: WordMap<Plain<Access>>,
    pub contents: Contents,
    /// The locks that have no hooks inside.
    pub locks: WordMap<Locks>,
    /// The sites whose accesses are allowed to race.
    pub racy_sites: HashSet<Site>,
    /// What the callers did in the parts before this one, and up to now.
    pub before_part: Clock,
    pub after_part: Clock,
    /// What the calls did that have returned in this part.
    pub returned: Clock,
    /// What those did that have passed each of a client's gates.
    pub gates: Vec<Clock>,
}

impl Checks {
    /// Forgets all about memory that is about to be used afresh.
    pub fn forget(&mut self, range: Range<usize>) {
        self.atomics.remove(&range);
        self.touches.remove(&range);
        self.locks.remove(&range);
        self.contents.forget(&range);
    }
}

/// The two locks that a word has room for.
pub type Locks = [Lock; 2];

#[derive(Default)]
pub struct Lock {
    /// What those did that have held it alone, and those that have shared it.
    pub exclusive: Clock,
    pub shared: Clock,
    pub is_shared: bool,
}

impl Checks {
    pub fn lock_at(&mut self, address: usize) -> (&mut Lock, &mut Memory<Option<u32>>) {
        (&mut self.locks.at(address)[address % WORD / 4], &mut self.memory)
    }
}

/// The atomics in one word, each with its bytes.
#[derive(Default)]
pub struct Atomics(pub SmallVec<[(u8, AtomicId); 1]>);

impl Atomics {
    pub fn remove(&mut self, bytes: u8) {
        self.0.retain(|(own, _)| *own & bytes == 0);
    }

    pub fn all(&self) -> impl Iterator<Item = AtomicId> {
        self.0.iter().map(|&(_, atomic)| atomic)
    }
}
