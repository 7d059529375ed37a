//! Keeps something for each word of the object's memory.

use std::ops::Range;

use foldhash::HashMap;

use crate::record::members;

pub const WORD: usize = 8;
/// Of a longer access, only this much is followed.
pub const LONGEST_ACCESS: usize = 1 << 20;
/// Emptying a map costs as much as it can hold.
const KEPT_CAPACITY: usize = 512;
/// Words are looked up a line at a time, since copies, allocations and frees cover many.
const LINE: usize = WORD * u32::BITS as usize;

pub struct WordMap<T> {
    /// By their first addresses.
    lines: HashMap<usize, Line>,
    values: Vec<T>,
}

#[derive(Default)]
struct Line {
    /// A bit for each word that has a value.
    kept: u32,
    /// The place of each word's among the values, from 1. A word that loses its value keeps its place.
    places: [u32; u32::BITS as usize],
}

impl<T> Default for WordMap<T> {
    fn default() -> Self {
        Self { lines: HashMap::default(), values: Vec::new() }
    }
}

/// The addresses of the lines that `range` overlaps.
fn lines(range: &Range<usize>) -> impl ExactSizeIterator<Item = usize> + use<> {
    (range.start & !(LINE - 1)..range.end).step_by(LINE)
}

/// A bit for each word of `line` that `range` overlaps.
fn words(line: usize, range: &Range<usize>) -> u32 {
    let below = |words: usize| (1_u64 << words.min(LINE / WORD)) - 1;
    let [start, end] = [range.start, range.end].map(|address| address.saturating_sub(line));
    (below(end.div_ceil(WORD)) & !below(start / WORD)) as u32
}

fn indices(words: u32) -> impl Iterator<Item = usize> {
    members(words.into()).map(usize::from)
}

/// A bit for each byte of `word` that is in `range`.
pub fn bytes(word: usize, range: &Range<usize>) -> u8 {
    let below = |address: usize| (1_u16 << address.saturating_sub(word).min(WORD)) - 1;
    (below(range.end) & !below(range.start)) as u8
}

impl Line {
    #[inline]
    fn value<'a, T: Default>(&mut self, index: usize, values: &'a mut Vec<T>) -> &'a mut T {
        if self.places[index] == 0 {
            values.extend([T::default()]);
            self.places[index] = values.len() as u32;
        } else if self.kept >> index & 1 == 0 {
            values[self.places[index] as usize - 1] = T::default();
        }
        self.kept |= 1 << index;
        &mut values[self.places[index] as usize - 1]
    }
}

impl<T: Default> WordMap<T> {
    pub fn clear(&mut self) {
        let (lines, values) = (self.lines.len(), self.values.len());
        self.lines.clear();
        self.lines.shrink_to(KEPT_CAPACITY.max(2 * lines));
        self.values.clear();
        self.values.shrink_to((KEPT_CAPACITY * LINE / WORD).max(2 * values));
    }

    /// What is kept for the word that holds `address`.
    pub fn at(&mut self, address: usize) -> &mut T {
        let line = self.lines.entry(address & !(LINE - 1)).or_default();
        line.value(address % LINE / WORD, &mut self.values)
    }

    /// Visits each word of an access, with its bytes that are accessed.
    pub fn insert(&mut self, range: &Range<usize>, mut visit: impl FnMut(usize, &mut T, u8)) {
        for start in lines(range).take(LONGEST_ACCESS / LINE + 1) {
            let line = self.lines.entry(start).or_default();
            for index in indices(words(start, range)) {
                let word = start + index * WORD;
                visit(word, line.value(index, &mut self.values), bytes(word, range));
            }
        }
    }

    /// Visits the words of `range` for which something is kept, each with its bytes in the range.
    pub fn update(&mut self, range: &Range<usize>, mut visit: impl FnMut(&mut T, u8)) {
        let Self { lines, values } = self;
        for_each_line(lines, range, |start, line| {
            for index in indices(line.kept & words(start, range)) {
                visit(
                    &mut values[line.places[index] as usize - 1],
                    bytes(start + index * WORD, range),
                );
            }
        });
    }

    pub fn remove(&mut self, range: &Range<usize>) {
        for_each_line(&mut self.lines, range, |start, line| line.kept &= !words(start, range));
    }

    /// The addresses of the words for which something is kept.
    pub fn words(&self) -> impl Iterator<Item = usize> {
        self.lines
            .iter()
            .flat_map(|(start, line)| indices(line.kept).map(move |index| start + index * WORD))
    }

    pub fn for_each(&mut self, mut visit: impl FnMut(usize, &mut T)) {
        for (start, line) in &self.lines {
            for index in indices(line.kept) {
                visit(start + index * WORD, &mut self.values[line.places[index] as usize - 1]);
            }
        }
    }
}

/// Visits each line that `range` overlaps, and perhaps others.
fn for_each_line(
    all: &mut HashMap<usize, Line>,
    range: &Range<usize>,
    mut visit: impl FnMut(usize, &mut Line),
) {
    if all.is_empty() || lines(range).len() > all.capacity() {
        return all.iter_mut().for_each(|(&start, line)| visit(start, line));
    }
    for start in lines(range) {
        all.get_mut(&start).into_iter().for_each(|line| visit(start, line));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use fastrand::Rng;

    use super::*;

    /// Each word keeps a hash of the bytes that it has been visited with.
    #[test]
    fn it_acts_as_a_map_of_single_words() {
        for seed in 0..500 {
            let rng = &mut Rng::with_seed(seed);
            let (mut map, mut plain) = (WordMap::<u64>::default(), BTreeMap::<usize, u64>::new());
            let note =
                |kept: &mut u64, bytes: u8| *kept = crate::record::mix(*kept + 1, bytes.into());
            for _ in 0..12 {
                let (start, longest) =
                    (rng.usize(..3 * LINE), [WORD, LINE, 20 * LINE][rng.usize(..3)]);
                let range = start..start + rng.usize(1..=longest);
                let mut touched = BTreeMap::<usize, u8>::new();
                range
                    .clone()
                    .for_each(|at| *touched.entry(at - at % WORD).or_default() |= 1 << (at % WORD));
                match rng.u32(..3) {
                    0 => {
                        map.insert(&range, |_, kept, bytes| note(kept, bytes));
                        touched.iter().for_each(|(&word, &bytes)| {
                            note(plain.entry(word).or_default(), bytes)
                        });
                    }
                    1 => {
                        map.update(&range, note);
                        for (word, kept) in &mut plain {
                            touched.get(word).inspect(|&&bytes| note(kept, bytes));
                        }
                    }
                    _ => {
                        map.remove(&range);
                        plain.retain(|word, _| !touched.contains_key(word));
                    }
                }
            }
            let mut kept = BTreeMap::new();
            map.for_each(|word, value| _ = kept.insert(word, *value));
            assert_eq!((kept, map.words().count()), (plain.clone(), plain.len()), "seed {seed}");
            assert!(plain.iter().all(|(word, value)| map.at(word + 3) == value));
        }
    }
}
