//! A set of slots that finds the nearest member in either direction.

/// A bitset with summaries: each bit of a level says whether a word of the level below is not zero.
#[derive(Clone)]
pub(super) struct SlotSet {
    levels: Vec<Vec<u64>>,
}

impl SlotSet {
    /// The slots below `len` that are members.
    pub fn new(len: u32, is_member: impl Fn(usize) -> bool) -> Self {
        let mut levels = vec![pack(len as usize, is_member)];
        while let Some(below) = levels.last().filter(|words| words.len() > 1) {
            levels.push(pack(below.len(), |word| below[word] != 0));
        }
        Self { levels }
    }

    pub fn insert(&mut self, slot: u32) {
        let mut index = slot as usize;
        for words in &mut self.levels {
            words[index / 64] |= 1 << (index % 64);
            index /= 64;
        }
    }

    pub fn remove(&mut self, slot: u32) {
        let mut index = slot as usize;
        for words in &mut self.levels {
            words[index / 64] &= !(1 << (index % 64));
            index /= 64;
            if words[index] != 0 {
                break;
            }
        }
    }

    /// Ascending.
    pub fn members(&self) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first_in(0, u32::MAX), |slot| self.first_in(slot + 1, u32::MAX))
    }

    /// The least member in `lo..=hi`.
    pub fn first_in(&self, lo: u32, hi: u32) -> Option<u32> {
        let mut index = lo as usize;
        for (level, words) in self.levels.iter().enumerate() {
            let ahead = words.get(index / 64)? >> (index % 64);
            if ahead != 0 {
                let found = index + ahead.trailing_zeros() as usize;
                return Some(self.descend(level, found, u64::trailing_zeros))
                    .filter(|&slot| slot <= hi);
            }
            index = index / 64 + 1;
        }
        None
    }

    /// The greatest member in `lo..=hi`. `hi` must be below the length.
    pub fn last_in(&self, lo: u32, hi: u32) -> Option<u32> {
        let mut index = hi as usize;
        for (level, words) in self.levels.iter().enumerate() {
            let behind = words[index / 64] << (63 - index % 64);
            if behind != 0 {
                let found = index - behind.leading_zeros() as usize;
                return Some(self.descend(level, found, u64::ilog2)).filter(|&slot| slot >= lo);
            }
            index = (index / 64).checked_sub(1)?;
        }
        None
    }

    fn descend(&self, level: usize, index: usize, pick: impl Fn(u64) -> u32) -> u32 {
        let below = self.levels[..level].iter().rev();
        below.fold(index, |index, words| index * 64 + pick(words[index]) as usize) as u32
    }
}

fn pack(len: usize, is_set: impl Fn(usize) -> bool) -> Vec<u64> {
    let word = |first: usize| {
        (first..len.min(first + 64))
            .fold(0, |word, index| word | u64::from(is_set(index)) << (index % 64))
    };
    (0..len).step_by(64).map(word).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn it_agrees_with_an_ordered_set() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [1, 64, 65, 4096, 20_000] {
            let mut plain: BTreeSet<u32> = (0..len).step_by(5000).collect();
            let mut set = super::SlotSet::new(len, |slot| slot % 5000 == 0);
            for _ in 0..2000 {
                let lo = rng.u32(0..len);
                let hi = rng.u32(lo..len);
                assert_eq!(set.first_in(lo, hi), plain.range(lo..=hi).next().copied());
                assert_eq!(set.last_in(lo, hi), plain.range(lo..=hi).next_back().copied());
                if let Some(slot) = set.first_in(lo, hi) {
                    set.remove(slot);
                    plain.remove(&slot);
                } else {
                    set.insert(hi);
                    plain.insert(hi);
                }
            }
        }
    }
}
