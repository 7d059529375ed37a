//! What memory held before it was first written, so that it can be put back.

use std::ops::Range;

use super::word_map::{WORD, WordMap};
use crate::scheduler::os::peek::try_read;

#[derive(Default)]
pub struct Journal(WordMap<[Option<u8>; WORD]>);

impl Journal {
    /// Comes before a write.
    pub fn remember(&mut self, range: &Range<usize>) {
        self.0.insert(range, |word, old, bytes| {
            let Some(value) = try_read(word) else { return };
            for (index, byte) in value.to_le_bytes().into_iter().enumerate() {
                if bytes >> index & 1 == 1 {
                    old[index].get_or_insert(byte);
                }
            }
        });
    }

    /// # Safety
    ///
    /// All that was written must still be there, and nothing may rely on what it holds now.
    pub unsafe fn undo(&mut self) {
        self.0.for_each(|word, old| {
            for (address, byte) in (word..).zip(*old) {
                // SAFETY: the caller vouches for it.
                byte.inspect(|&byte| unsafe { (address as *mut u8).write(byte) });
            }
        });
        self.0.clear();
    }
}
