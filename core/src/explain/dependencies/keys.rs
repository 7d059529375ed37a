//! For any specification: a call depends on every call that may change one of its keys.
//!
//! ```text
//! thread 1  |- bump(a) -|  |- read(a) → 1 -|  |- read(a) → 0 -|   the root
//! thread 2     |- bump(b) -|
//! kept      |- bump(a) -|                     |- read(a) → 0 -|
//! ```
//!
//! **Why it is right.** By the contract of `Spec::keys`, what a call does is decided by the parts of
//! the state that its keys name. A closed set has every call that may change those parts, so in the
//! smaller run they go through the same values, and each kept call finds what it found before. No
//! call depends on a read-only one. A call that names no keys has them all.
//!
//! **Source.** Splitting one object's history by key is from Horn and Kroening, "Faster
//! linearizability checking via P-compositionality" (2015).

use foldhash::{HashMap, HashSet};

use super::{Closure, Dependencies};
use crate::spec::Keys;

#[derive(Default)]
pub(in crate::explain) struct KeyDependencies {
    keys: Vec<Keys>,
    writers: Vec<u32>,
    /// The writers of each key. Under `None` are those that may change any.
    writers_of: HashMap<Option<u64>, Vec<u32>>,
}

impl KeyDependencies {
    /// Takes each call's keys, and whether it is read-only.
    pub fn new(calls: impl Iterator<Item = (Keys, bool)>) -> Self {
        let mut dependencies = Self::default();
        for (place, (keys, is_read_only)) in (0..).zip(calls) {
            if !is_read_only {
                dependencies.writers.push(place);
                let mut list = |key| dependencies.writers_of.entry(key).or_default().push(place);
                match keys.hashes() {
                    Some(hashes) => hashes.iter().for_each(|&key| list(Some(key))),
                    None => list(None),
                }
            }
            dependencies.keys.push(keys);
        }
        dependencies
    }
}

impl Dependencies for KeyDependencies {
    fn close(&self, roots: &[u32]) -> Vec<u32> {
        let writers_of = |key| self.writers_of.get(&key).into_iter().flatten().copied();
        let mut closure = Closure::of(roots);
        closure.keep(writers_of(None));
        let mut followed = HashSet::default();
        while let Some(place) = closure.unvisited.pop() {
            let Some(keys) = self.keys[place as usize].hashes() else {
                closure.keep(self.writers.iter().copied());
                break;
            };
            for &key in keys.iter().filter(|&&key| followed.insert(key)) {
                closure.keep(writers_of(Some(key)));
            }
        }
        closure.into_sorted()
    }

    fn is_coarse(&self) -> bool {
        true
    }
}
