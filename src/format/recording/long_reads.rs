//! The long arrays that reads of a set return, with what they have in common kept once.
//!
//! Such reads can be most of a file, and each is nearly the one before. So each is cut into
//! *chunks* as it arrives, and equal chunks are shared. A chunk ends after a value whose hash says
//! so, and not at a fixed length, so a new value changes only the chunk that it falls in.
//!
//! ```text
//! read   1 2 3 | 5 6 | 8 9
//! read   1 2 3 | 4 5 6 | 8 9      only the middle chunk is new
//! ```

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use foldhash::quality::FixedState;
use indexmap::IndexSet;

use super::Unpacked;
use crate::{Outcome, Value};
use histcheck_core::internal::{EditCall, EditHistory, Items};

/// The mean length of a chunk. A shorter array stays in its call.
const CHUNK: usize = 64;

#[derive(Clone, Debug, Default)]
pub(in crate::format) struct LongReads {
    chunks: IndexSet<Arc<[Value]>, RandomState>,
    /// The numbers of each read's chunks, by the event that invoked it.
    reads: BTreeMap<u32, Vec<u32>>,
}

impl LongReads {
    /// Takes the result of the read that `event` invoked, if it is long, and gives what the call
    /// is to hold in its place.
    pub fn keep(&mut self, event: u32, items: &[Value]) -> Option<Value> {
        if items.len() < CHUNK {
            return None;
        }
        let ends_chunk = |item: &Value| FixedState::default().hash_one(item) % CHUNK as u64 == 0;
        let numbers = items.split_inclusive(ends_chunk).map(|chunk| {
            let known = self.chunks.get_index_of(chunk);
            known.unwrap_or_else(|| self.chunks.insert_full(chunk.into()).0) as u32
        });
        self.reads.insert(event, numbers.collect());
        // It only has to be no array and no null, which other readings of the call look for.
        Some(true.into())
    }

    pub fn is_empty(&self) -> bool {
        self.reads.is_empty()
    }

    pub fn get(&self, event: u32) -> Option<Items<Value>> {
        let chunks = self.reads.get(&event)?.iter().map(|&it| self.chunks[it as usize].clone());
        Some(Items::of_chunks(chunks.collect()))
    }

    /// The values of each chunk.
    pub fn values(&self) -> impl Iterator<Item = &Value> + Clone {
        self.chunks.iter().flat_map(|chunk| chunk.iter())
    }

    pub fn change_values(&mut self, mut change: impl FnMut(&mut Value)) {
        let mut new_numbers = Vec::with_capacity(self.chunks.len());
        for mut chunk in std::mem::take(&mut self.chunks) {
            Arc::make_mut(&mut chunk).iter_mut().for_each(&mut change);
            new_numbers.push(self.chunks.insert_full(chunk).0 as u32);
        }
        self.reads.values_mut().flatten().for_each(|it| *it = new_numbers[*it as usize]);
    }
}

impl Unpacked {
    /// Puts the long reads back in their calls, for a specification that is no set.
    pub(in crate::format) fn with_whole_reads(mut self) -> Self {
        let long_reads = std::mem::take(&mut self.long_reads);
        for call in self.history.parts().calls.iter_mut().take_while(|_| !long_reads.is_empty()) {
            if let Some(items) = long_reads.get(call.invoked() as u32) {
                *call.parts().outcome = Outcome::Returned(Some(items.iter().cloned().collect()));
            }
        }
        self
    }
}
