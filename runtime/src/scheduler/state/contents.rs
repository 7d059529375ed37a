//! What memory holds, as far as hooks have announced the writes.

use std::ops::Range;

use super::word_map::{WORD, WordMap, bytes};
use crate::scheduler::os::peek::try_read;

/// Of a longer write, such as a buffer's filling, the end is not remembered.
const LONGEST_WRITE: usize = 4096;

#[derive(Default)]
pub struct Contents {
    words: WordMap<Known>,
    /// A hook comes before its write, so what these hold is looked at later.
    unsettled: Vec<Range<usize>>,
}

#[derive(Default)]
struct Known {
    value: u64,
    /// The bits of `value` that are known.
    mask: u64,
}

impl Known {
    fn learn(&mut self, value: u64, mask: u64) {
        self.value = self.value & !mask | value & mask;
        self.mask |= mask;
    }
}

/// Widens a bit for each byte to all of its bits.
fn mask(bytes: u8) -> u64 {
    match bytes {
        u8::MAX => u64::MAX,
        _ => u64::from_le_bytes(std::array::from_fn(|byte| (bytes >> byte & 1) * u8::MAX)),
    }
}

/// Where an atomic lies in its word: its mask, and the shift that takes its value there.
fn position(atomic: &Range<usize>) -> (u64, usize) {
    (mask(bytes(atomic.start & !(WORD - 1), atomic)), atomic.start % WORD * 8)
}

impl Contents {
    pub fn clear(&mut self) {
        self.words.clear();
        self.unsettled.clear();
    }

    pub fn forget(&mut self, range: &Range<usize>) {
        self.settle();
        self.words.remove(range);
    }

    pub fn note_write(&mut self, range: Range<usize>) {
        match self.unsettled.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => self.unsettled.extend([range]),
        }
    }

    /// Notes a write to memory that the whole process shares, and that other tests may change at any time.
    pub fn note_shared(&mut self, range: &Range<usize>) {
        self.settle_if_due();
        self.words.insert(range, |_, known, bytes| known.mask &= !mask(bytes));
    }

    /// Notes what an atomic held and what a hook has left in it. Says whether hooks account for the first.
    pub fn note_atomic(&mut self, atomic: &Range<usize>, [held, left]: [u64; 2]) -> bool {
        let ((mask, shift), word) = (position(atomic), self.words.at(atomic.start));
        let is_accounted_for = (word.value ^ held << shift) & word.mask & mask == 0;
        word.learn(left << shift, mask);
        is_accounted_for
    }

    /// Takes in what memory really holds, and says whether that was anything else.
    pub fn catch_up(&mut self) -> bool {
        self.settle();
        let mut has_changed = false;
        self.words.for_each(|word, known| match try_read(word) {
            Some(value) => {
                has_changed |=
                    (value ^ std::mem::replace(&mut known.value, value)) & known.mask != 0
            }
            None => known.mask = 0,
        });
        has_changed
    }

    /// The words to which hooks have announced writes.
    pub fn written(&mut self) -> impl Iterator<Item = usize> {
        self.settle();
        self.words.words()
    }

    /// Whether a hook has announced a write to the word at `address`.
    pub fn has(&mut self, address: usize) -> bool {
        self.settle_if_due();
        let mut is_known = false;
        self.words.update(&(address..address + 1), |_, _| is_known = true);
        is_known
    }

    /// Looks at the writes that were announced, which have been made by now.
    #[inline]
    pub fn settle_if_due(&mut self) {
        if !self.unsettled.is_empty() {
            self.settle();
        }
    }

    fn settle(&mut self) {
        while let Some(range) = self.unsettled.pop() {
            let end = range.end.min(range.start + LONGEST_WRITE);
            if end < range.end {
                self.words.update(&(end..range.end), |known, bytes| known.mask &= !mask(bytes));
            }
            self.words.insert(&(range.start..end), |word, known, bytes| {
                try_read(word).inspect(|&value| known.learn(value, mask(bytes)));
            });
        }
    }
}
