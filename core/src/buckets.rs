//! A stable counting sort, for the small integer keys that every engine has.

/// Hands out the places of a counting sort, to a caller that stores the items itself.
pub(crate) struct Places(Vec<u32>);

impl Places {
    /// Every key must be below `keys`. `tally` names the key of each item that is to come.
    pub fn new(keys: usize, tally: impl FnOnce(&mut Tally)) -> Self {
        let mut counts = Tally(vec![0; keys + 2]);
        tally(&mut counts);
        let (Tally(mut starts), mut total) = (counts, 0);
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        Self(starts)
    }

    /// The number of items.
    pub fn total(&self) -> usize {
        self.0[self.0.len() - 1] as usize
    }

    /// The place of the next item with this key.
    #[inline]
    pub fn next(&mut self, key: u32) -> usize {
        let next = &mut self.0[key as usize + 1];
        *next += 1;
        *next as usize - 1
    }

    /// The groups of `items`, once each has been given its place.
    pub fn into_buckets<T>(self, items: Vec<T>) -> Buckets<T> {
        let Self(mut starts) = self;
        starts.pop();
        Buckets { starts, items }
    }
}

/// How many items each key has.
pub(crate) struct Tally(Vec<u32>);

impl Tally {
    #[inline]
    pub fn add(&mut self, key: u32, items: u32) {
        self.0[key as usize + 2] += items;
    }
}

/// Items grouped by key, each group in the order given.
pub(crate) struct Buckets<T> {
    /// Where each key's group starts, and at last the total.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// Every key must be below `keys`.
    pub fn new(keys: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut places =
            Places::new(keys, |tally| entries.clone().for_each(|(key, _)| tally.add(key, 1)));
        let mut items = vec![T::default(); places.total()];
        entries.for_each(|(key, item)| items[places.next(key)] = item);
        places.into_buckets(items)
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
