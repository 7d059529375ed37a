//! Numbering distinct things, so that engines can compare integers.
//!
//! Things are compared in full. A hash alone could collide, and so give a false violation.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::RandomState;

use crate::deadline::{Deadline, Late};

/// How many lookups [`Interner::number_all`] lets wait for memory at once.
const BATCH: usize = 32;

/// The numbers of things that are kept elsewhere, found by hash.
///
/// A large table costs a cache miss for each lookup, and little else. So this one probes linearly in
/// a single array, where a general one would miss twice, and its slots can be fetched ahead.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    /// A hash and one more than its number, or zeros. The length is a power of two.
    slots: Vec<(u32, u32)>,
    len: usize,
    hasher: RandomState,
}

impl Index {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        let slots = empty_slots((capacity + capacity / 2).next_power_of_two().max(16));
        Self { slots, len: 0, hasher: RandomState::default() }
    }

    #[inline]
    pub fn hash(&self, thing: impl Hash) -> u32 {
        self.hasher.hash_one(thing) as u32
    }

    /// The number of the thing that `is_it` accepts, or else the next free one.
    #[inline]
    pub fn number(&mut self, hash: u32, is_it: impl Fn(u32) -> bool) -> u32 {
        let slot = self.probe(hash, |known, number| known == hash && is_it(number));
        if let Some(number) = self.slots[slot].1.checked_sub(1) {
            return number;
        }
        self.len += 1;
        self.slots[slot] = (hash, self.len as u32);
        if self.len > self.limit() {
            self.grow();
        }
        self.len as u32 - 1
    }

    /// Hashes a batch, and brings its slots into the cache.
    #[inline]
    fn fetch(&self, things: impl Iterator<Item = impl Hash>) -> [u32; BATCH] {
        let mut hashes = [0; BATCH];
        hashes.iter_mut().zip(things).for_each(|(hash, thing)| *hash = self.hash(thing));
        // These reads do not depend on each other, so their cache misses overlap.
        let homes = hashes.iter().map(|&hash| self.slots[self.home(hash)].1);
        std::hint::black_box(homes.fold(0, u32::wrapping_add));
        hashes
    }

    /// The first slot for `hash` that is empty or accepted.
    #[inline]
    fn probe(&self, hash: u32, accepts: impl Fn(u32, u32) -> bool) -> usize {
        let mut slot = self.home(hash);
        while let (known, number @ 1..) = self.slots[slot]
            && !accepts(known, number - 1)
        {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        hash as usize & (self.slots.len() - 1)
    }

    fn limit(&self) -> usize {
        self.slots.len() / 4 * 3
    }

    #[cold]
    fn grow(&mut self) {
        let larger = empty_slots(2 * self.slots.len());
        for entry in
            std::mem::replace(&mut self.slots, larger).into_iter().filter(|entry| entry.1 > 0)
        {
            let slot = self.probe(entry.0, |_, _| false);
            self.slots[slot] = entry;
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Counts the next doubling too, once that is near.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.slots.as_slice())
            * if self.len + self.len / 64 >= self.limit() { 3 } else { 1 }
    }
}

/// The zeros are written out. A fresh page that is first read, as a probe does, faults twice.
fn empty_slots(count: usize) -> Vec<(u32, u32)> {
    let mut slots = std::hint::black_box(Vec::with_capacity(count));
    slots.resize(count, (0, 0));
    slots
}

/// Numbers items from 0, in the order they are first met.
#[derive(Clone, Debug)]
pub struct Interner<T> {
    items: Vec<T>,
    index: Index,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<T> Interner<T> {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self { items: Vec::with_capacity(capacity), index: Index::with_capacity(capacity) }
    }

    /// The item with this number.
    pub fn get(&self, number: u32) -> &T {
        &self.items[number as usize]
    }

    /// How many items have a number.
    #[expect(clippy::len_without_is_empty, reason = "nothing asks")]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn into_items(self) -> Vec<T> {
        self.items
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.items.as_slice()) + self.index.bytes()
    }
}

impl<T: Eq + Hash> Interner<T> {
    /// The number of `item`, which is the next free one if it is new.
    #[inline]
    pub fn number(&mut self, item: T) -> u32 {
        self.number_hashed(self.index.hash(&item), item)
    }

    /// Numbers many items, and hands each number to `found` with the item's tag.
    pub(crate) fn number_all<Tag>(
        &mut self,
        mut items: impl Iterator<Item = (Tag, T)>,
        deadline: Deadline,
        mut found: impl FnMut(Tag, u32),
    ) -> Result<(), Late> {
        let mut batch = Vec::with_capacity(BATCH);
        for batches in 0.. {
            deadline.check_at(batches)?;
            batch.extend(
                items.by_ref().take(BATCH).map(|(tag, item)| (self.index.hash(&item), tag, item)),
            );
            if batch.is_empty() {
                break;
            }
            // These reads do not depend on each other, so their cache misses overlap.
            let homes = batch.iter().map(|&(hash, ..)| self.index.slots[self.index.home(hash)].1);
            std::hint::black_box(homes.fold(0, u32::wrapping_add));
            for (hash, tag, item) in batch.drain(..) {
                found(tag, self.number_hashed(hash, item));
            }
        }
        Ok(())
    }

    #[inline]
    fn number_hashed(&mut self, hash: u32, item: T) -> u32 {
        let number = self.index.number(hash, |known| self.items[known as usize] == item);
        if number as usize == self.items.len() {
            self.items.push(item);
        }
        number
    }

    /// The number of `item`, if it has one.
    pub fn find(&self, item: &T) -> Option<u32> {
        let hash = self.index.hash(item);
        let slot =
            self.index.probe(hash, |known, number| known == hash && self.get(number) == item);
        self.index.slots[slot].1.checked_sub(1)
    }

    /// The number of `item` if it is met for the first time.
    pub(crate) fn number_if_new(&mut self, item: T) -> Option<u32> {
        let next = self.len() as u32;
        (self.number(item) == next).then_some(next)
    }
}

/// The numbers of distinct integers that are kept elsewhere. Many threads may look them up at once.
pub(crate) struct Distinct<F> {
    integer: F,
    index: Index,
}

impl<F: Fn(u32) -> i64> Distinct<F> {
    /// `integer` gives the one with each number below `count`. `None` if two are equal, or if the
    /// deadline passes.
    pub fn new(count: usize, integer: F, deadline: Deadline) -> Option<Self> {
        let mut index = Index::with_capacity(count);
        for (batches, first) in (0..count).step_by(BATCH).enumerate() {
            deadline.check_at(batches).ok()?;
            let numbers = first as u32..count.min(first + BATCH) as u32;
            let hashes = index.fetch(numbers.clone().map(&integer));
            for (number, hash) in numbers.zip(hashes) {
                if index.number(hash, |known| integer(known) == integer(number)) != number {
                    return None;
                }
            }
        }
        Some(Self { integer, index })
    }

    /// Fills each place of `numbers` with the number of the integer that is `wanted` there. `None` if
    /// one has no number.
    pub fn find_all(&self, numbers: &mut [u32], wanted: impl Fn(usize) -> i64) -> Option<()> {
        let Self { integer, index } = self;
        for (first, batch) in (0..).step_by(BATCH).zip(numbers.chunks_mut(BATCH)) {
            let hashes = index.fetch((first..first + batch.len()).map(&wanted));
            for ((place, number), hash) in (first..).zip(batch).zip(hashes) {
                let is_it = |known, number| known == hash && integer(number) == wanted(place);
                *number = index.slots[index.probe(hash, is_it)].1.checked_sub(1)?;
            }
        }
        Some(())
    }
}

/// The bytes that a value feeds to a hasher: the only measure of its heap that every type has.
pub fn hashed_bytes(value: &impl Hash) -> usize {
    struct ByteCount(usize);

    impl Hasher for ByteCount {
        fn write(&mut self, bytes: &[u8]) {
            self.0 += bytes.len();
        }

        fn finish(&self) -> u64 {
            self.0 as u64
        }
    }

    let mut count = ByteCount(0);
    value.hash(&mut count);
    count.0
}
