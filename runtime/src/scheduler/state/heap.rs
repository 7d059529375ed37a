//! The blocks that the object has allocated, and those that are held back since it freed them.

use std::alloc;
use std::alloc::Layout;
use std::ffi::c_void;
use std::ops::Range;

use foldhash::HashMap;

use crate::scheduler::allocator_locks::learn_from;
use crate::scheduler::os::{arena, real};

/// Whose a block is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Allocator {
    /// The C library's, which is Rust's by default.
    System,
    /// The same, called from a shared library, whose state is neither searched nor put back.
    Library,
    /// The program's `#[global_allocator]`, which must be told a block's alignment again.
    Global { alignment: usize },
    /// One that has the block back already.
    Returned,
}

impl Allocator {
    /// # Safety
    ///
    /// It must have given out just this block, which is not used again. The thread must not be watched.
    pub unsafe fn take_back(self, block: &Range<usize>) {
        // SAFETY: the caller vouches for it.
        unsafe {
            match self {
                Self::Returned => {}
                Self::System | Self::Library if arena::holds(block.start) => {
                    arena::free(block.start)
                }
                // It is older than the test, and each execution needs it.
                Self::System if arena::is_open() => {}
                Self::System | Self::Library => real::free(block.start as *mut c_void),
                Self::Global { alignment } => {
                    let layout = Layout::from_size_align_unchecked(block.len(), alignment);
                    learn_from(|| alloc::dealloc(block.start as *mut u8, layout));
                }
            }
        }
    }
}

pub struct Held {
    pub block: Range<usize>,
    /// Into the record's blocks.
    pub index: usize,
    pub allocator: Allocator,
}

#[derive(Default)]
pub struct Heap {
    /// The record's blocks that have not been freed, by their starts.
    pub live: HashMap<usize, (usize, Allocator)>,
    /// Those that have been freed and are held, by address.
    pub held: Vec<Held>,
    pub held_bytes: usize,
    /// Whether held blocks are reused, once that has been chosen.
    pub reuses: Option<bool>,
}

impl Heap {
    /// Ends an execution. After one that was given up, a thread may still have any block, and so
    /// they are leaked.
    pub fn clear(&mut self, is_leaked: bool) {
        for Held { block, allocator, .. } in self.held.drain(..).filter(|_| !is_leaked) {
            // SAFETY: the object has freed it, and this is the first that the allocator hears of it.
            unsafe { allocator.take_back(&block) };
        }
        self.live.clear();
        (self.held_bytes, self.reuses) = (0, None);
    }

    /// The freed block that holds `address`, as an index into the record's.
    #[inline]
    pub fn freed_block(&self, address: usize) -> Option<usize> {
        let after = self.held.partition_point(|held| held.block.start <= address);
        let Held { block, index, .. } = self.held.get(after.checked_sub(1)?)?;
        (address < block.end).then_some(*index)
    }
}
