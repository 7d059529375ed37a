//! For any specification: a call needs every call that may change one of its keys.

use foldhash::{HashMap, HashSet};

use super::{Closure, Needs};
use crate::spec::Keys;

#[derive(Default)]
pub(in crate::explain) struct KeyNeeds {
    keys: Vec<Keys>,
    writers: Vec<u32>,
    /// The writers of each key. Under `None` are those that may change any.
    writers_of: HashMap<Option<u64>, Vec<u32>>,
}

impl KeyNeeds {
    /// Takes each call's keys, and whether it is read-only.
    pub fn new(calls: impl Iterator<Item = (Keys, bool)>) -> Self {
        let mut needs = Self::default();
        for (place, (keys, is_read_only)) in (0..).zip(calls) {
            if !is_read_only {
                needs.writers.push(place);
                let named = keys.hashes().unwrap_or_default().iter().copied().map(Some);
                for key in named.chain(keys.hashes().is_none().then_some(None)) {
                    needs.writers_of.entry(key).or_default().push(place);
                }
            }
            needs.keys.push(keys);
        }
        needs
    }
}

impl Needs for KeyNeeds {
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
}
