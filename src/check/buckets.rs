//! A stable counting sort, for the small integer keys that every engine has.

/// Items grouped by key, each group in the order given.
pub(super) struct Buckets<T> {
    /// Where each key's group starts, and at last the total.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// Every key must be below `keys`.
    pub fn new(keys: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0_u32; keys + 2];
        entries.clone().for_each(|(key, _)| starts[key as usize + 2] += 1);
        for key in 1..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut items = vec![T::default(); starts[keys + 1] as usize];
        entries.for_each(|(key, item)| {
            let next = &mut starts[key as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub fn get(&self, key: u32) -> &[T] {
        &self.items[self.count_below(key)..self.count_below(key + 1)]
    }

    pub fn count_below(&self, key: u32) -> usize {
        self.starts[key as usize] as usize
    }

    pub fn sorted(&self) -> &[T] {
        &self.items
    }

    pub fn into_sorted(self) -> Vec<T> {
        self.items
    }
}
