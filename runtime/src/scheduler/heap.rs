//! The object's allocations.
//!
//! A freed block is kept from the allocator until the execution ends. A later use of it then shows,
//! and harms nothing. But that would hide ABA, which needs the address to come back. So a plan can
//! also have each allocation take the block of its size that was freed last.

use std::ffi::c_void;

use super::choose::Offer;
use super::os::arena;
use super::state::heap::{Allocator, Heap, Held};
use super::state::world::World;
use crate::{Access, Block, Cut, Fault, Kind, Slot};

/// Past either of these, as in a loop that never ends, a block is really freed at once.
const MOST_HELD_BLOCKS: usize = 4096;
const MOST_HELD_BYTES: usize = 64 << 20;

impl World {
    /// Takes a held block if the plan says so, and otherwise one from `fresh`.
    pub fn allocate(
        &mut self,
        size: usize,
        alignment: usize,
        allocator: Allocator,
        fresh: impl FnOnce() -> *mut c_void,
    ) -> *mut c_void {
        if self.is_unchecked() {
            return fresh();
        }
        let start = self.reuse(size, alignment, allocator).unwrap_or_else(|| fresh() as usize);
        if start != 0 {
            let range = start..start + size;
            self.checks.forget(range.clone());
            if self.test.is_some()
                && matches!(allocator, Allocator::Global { .. })
                && !arena::holds(start)
            {
                // The allocator has memory of its own, and may have given out a block that is held.
                self.spoil();
                self.heap
                    .held
                    .retain(|held| held.block.end <= start || range.end <= held.block.start);
            }
            let event = self.event(Kind::Alloc, start);
            let allocated = Some(self.moment(event.frames));
            self.note(event);
            if self.is_recording() {
                self.heap.live.insert(start, (self.record.blocks.len(), allocator));
                self.record.blocks.push(Block { range, allocated, freed: None });
            }
        }
        start as *mut c_void
    }

    fn reuse(&mut self, size: usize, alignment: usize, allocator: Allocator) -> Option<usize> {
        // A loop that allocates comes to the same state only if it gets the same addresses.
        if self.stall.states.is_some() {
            self.heap.reuses = Some(true);
        }
        if self.heap.reuses == Some(false) {
            return None;
        }
        let fits = |Held { block, allocator: own, .. }: &Held| {
            block.len() == size && block.start.is_multiple_of(alignment) && *own == allocator
        };
        let candidates = self.heap.held.iter().enumerate().filter(|(_, held)| fits(held));
        let freed_at = |index: usize| self.record.blocks[index].freed.map(|freed| freed.event);
        let (last, _) = candidates.max_by_key(|(_, held)| freed_at(held.index))?;
        if self.heap.reuses.is_none() {
            // The complete search would be twice as long, and mostly no address is ever compared.
            if self.reducer.is_on && !self.record.graph.cuts.has(Cut::Reuse) {
                return None;
            }
            let reuses = !self.settings.use_after_free
                || self.deviation(Offer::free(Slot::Reuse, 0b10)).is_some();
            self.heap.reuses = Some(reuses);
        }
        self.heap.reuses?.then(|| {
            self.heap.held_bytes -= size;
            self.heap.held.remove(last).block.start
        })
    }

    /// How much of one of the C library's blocks may be in use.
    ///
    /// # Safety
    ///
    /// The allocator must have given out `block`, and not have it back.
    pub unsafe fn size_of(&self, block: *mut c_void) -> usize {
        // SAFETY: the caller vouches for it.
        let usable = unsafe {
            if arena::holds(block as usize) {
                arena::size_of(block as usize)
            } else {
                libc::malloc_usable_size(block)
            }
        };
        let known = self.heap.live.get(&(block as usize));
        known.map_or(usable, |&(index, _)| self.record.blocks[index].range.len().min(usable))
    }

    /// # Safety
    ///
    /// `allocator` must have given out the block. A second free within an execution is only noted.
    pub unsafe fn free(&mut self, address: usize, size: usize, mut allocator: Allocator) {
        if self.is_unchecked() {
            // SAFETY: the caller vouches for it.
            return unsafe { allocator.take_back(&(address..address + size)) };
        }
        let event = self.event(Kind::Free, address);
        let moment = self.moment(event.frames);
        let access = Access { moment, site: event.site, writes: true, kind: Some(Kind::Free) };
        self.note(event);
        if let Some(block) = self.heap.freed_block(address) {
            if self.settings.use_after_free {
                self.note_fault(Fault::UseAfterFree { address, block, access });
            }
            return;
        }
        let (range, known) = (address..address + size.max(1), self.heap.live.remove(&address));
        self.note_free(range.clone(), Some(access));
        if self.test.is_some() && matches!(allocator, Allocator::Global { .. }) {
            // A test may count what its allocator has been given back.
            if !arena::holds(address) {
                self.spoil();
            }
            // SAFETY: the caller vouches for it.
            unsafe { std::mem::replace(&mut allocator, Allocator::Returned).take_back(&range) };
        }
        let Heap { held, held_bytes, .. } = &mut self.heap;
        if held.len() == MOST_HELD_BLOCKS || *held_bytes + range.len() > MOST_HELD_BYTES {
            self.record.cuts.add_if(self.settings.use_after_free, Cut::ManyFrees);
            if allocator == Allocator::Library {
                // The journal may have some of it.
                self.spoil();
            }
            // SAFETY: the caller vouches for it.
            return unsafe { allocator.take_back(&range) };
        }
        let blocks = &mut self.record.blocks;
        let index = known.map(|(index, _)| index).unwrap_or_else(|| {
            blocks.push(Block { range: range.clone(), allocated: None, freed: None });
            blocks.len() - 1
        });
        blocks[index].freed = Some(moment);
        *held_bytes += range.len();
        let place = held.partition_point(|other| other.block.start < address);
        held.insert(place, Held { block: range, index, allocator });
    }
}
