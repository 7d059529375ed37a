//! Finds the blocks of an execution that nothing reaches at its end.
//!
//! Epochs keep their garbage reachable, so counting blocks would not do. Any word that looks like a
//! pointer into a block is taken for one. A pointer to a new block can be in older memory only if this
//! execution has written it there, so the words that hooks saw written stand for all older memory.

use std::ops::Range;

use super::os::image::IMAGE;
use super::os::peek::try_read;
use super::state::heap::Allocator;
use super::state::thread::State;
use super::state::word_map::WORD;
use super::state::world::World;
use crate::{Cut, Fault};

/// The bits of a pointer that no tag is kept in, but for the lowest, which keep it within its block.
const ADDRESS_BITS: u64 = (1 << 48) - 1;

impl World {
    /// `held` is memory that has no hooks, and may point to blocks.
    pub fn find_leaks(&mut self, held: &[Range<usize>]) {
        if [Cut::ForeignCode, Cut::LongCall].iter().any(|&cut| self.record.cuts.has(cut)) {
            return self.record.cuts.add(Cut::UnseenLeaks);
        }
        let own = self.heap.live.values().filter(|(_, allocator)| *allocator != Allocator::Library);
        let mut live =
            Vec::from_iter(own.map(|&(index, _)| (self.record.blocks[index].range.clone(), index)));
        live.sort_unstable_by_key(|(range, _)| range.start);
        let place_of = |address: usize| {
            let place = live.partition_point(|(range, _)| range.start <= address).checked_sub(1)?;
            (address < live[place].0.end).then_some(place)
        };

        let mut unvisited = [held, std::slice::from_ref(&IMAGE.statics)].concat();
        let written = self.checks.contents.written().filter(|&word| place_of(word).is_none());
        unvisited.extend(written.map(|word| word..word + WORD));
        let alive = self
            .threads
            .iter()
            .filter(|thread| !matches!(thread.state, State::Finished | State::Gone));
        for thread in alive {
            // SAFETY: the driver is running, so each context is saved.
            let top = unsafe { &*thread.context }.stack_pointer();
            unvisited.extend(std::iter::once(top..thread.stack.end));
        }

        let mut is_reached = vec![false; live.len()];
        while let Some(range) = unvisited.pop() {
            let words =
                (range.start.next_multiple_of(WORD)..range.end).step_by(WORD).filter_map(try_read);
            for place in words.filter_map(|word| place_of((word & ADDRESS_BITS) as usize)) {
                if !std::mem::replace(&mut is_reached[place], true) {
                    unvisited.extend([live[place].0.clone()]);
                }
            }
        }
        let leaked = live
            .iter()
            .zip(is_reached)
            .filter(|(_, is_reached)| !is_reached)
            .map(|(block, _)| block);
        if let Some(block) = leaked.clone().map(|(_, index)| *index).min() {
            let bytes_in_all = leaked.clone().map(|(range, _)| range.len()).sum();
            self.note_fault(Fault::Leak { block, blocks: leaked.count(), bytes_in_all });
        }
    }
}
