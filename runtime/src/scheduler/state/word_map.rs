//! Keeps something for each word of the object's memory.

use std::ops::Range;

use foldhash::HashMap;

pub const WORD: usize = 8;
/// Of a longer access, only this much is followed.
pub const LONGEST_ACCESS: usize = 1 << 20;
/// Emptying a map costs as much as it can hold.
const KEPT_CAPACITY: usize = 512;

pub struct WordMap<T>(HashMap<usize, T>);

impl<T> Default for WordMap<T> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

/// The addresses of the words that `range` overlaps.
fn words(range: &Range<usize>) -> impl ExactSizeIterator<Item = usize> + use<> {
    (range.start & !(WORD - 1)..range.end).step_by(WORD)
}

/// A bit for each byte of `word` that is in `range`.
pub fn bytes(word: usize, range: &Range<usize>) -> u8 {
    let below = |address: usize| (1_u16 << address.saturating_sub(word).min(WORD)) - 1;
    (below(range.end) & !below(range.start)) as u8
}

impl<T: Default> WordMap<T> {
    pub fn clear(&mut self) {
        let used = self.0.len();
        self.0.clear();
        self.0.shrink_to(KEPT_CAPACITY.max(2 * used));
    }

    /// What is kept for the word that holds `address`.
    pub fn at(&mut self, address: usize) -> &mut T {
        self.0.entry(address & !(WORD - 1)).or_default()
    }

    /// Visits each word of an access, with its bytes that are accessed.
    pub fn insert(&mut self, range: &Range<usize>, mut visit: impl FnMut(usize, &mut T, u8)) {
        for word in words(range).take(LONGEST_ACCESS / WORD + 1) {
            visit(word, self.at(word), bytes(word, range));
        }
    }

    /// Visits the words of `range` for which something is kept, each with its bytes in the range.
    pub fn update(&mut self, range: &Range<usize>, mut visit: impl FnMut(&mut T, u8)) {
        self.retain(range, |kept, bytes| {
            visit(kept, bytes);
            true
        });
    }

    pub fn remove(&mut self, range: &Range<usize>) {
        self.retain(range, |_, _| false);
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (usize, &mut T)> {
        self.0.iter_mut().map(|(word, kept)| (*word, kept))
    }

    fn retain(&mut self, range: &Range<usize>, mut keeps: impl FnMut(&mut T, u8) -> bool) {
        if self.0.is_empty() {
            return;
        }
        if words(range).len() > self.0.capacity() {
            return self.0.retain(|&word, kept| match bytes(word, range) {
                0 => true,
                bytes => keeps(kept, bytes),
            });
        }
        for word in words(range) {
            if self.0.get_mut(&word).is_some_and(|kept| !keeps(kept, bytes(word, range))) {
                self.0.remove(&word);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_split_into_words_and_their_bytes() {
        let mut word_map = WordMap::<u8>::default();
        word_map.insert(&(14..27), |_, kept, bytes| *kept = bytes);
        word_map.insert(&(800..801), |_, kept, bytes| *kept = bytes);
        let kept = [8, 16, 24, 800].map(|word| *word_map.at(word));
        assert_eq!(kept, [0b1100_0000, 0xff, 0b111, 1]);
        for removed in [16..17, 24..800] {
            word_map.remove(&removed);
        }
        let mut left = Vec::from_iter(word_map.iter_mut().map(|(word, _)| word));
        left.sort_unstable();
        assert_eq!(left, [8, 800]);
    }
}
