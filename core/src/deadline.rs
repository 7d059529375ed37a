//! Stopping on time: a deadline that long passes look at, and freeing that nobody waits for.

use std::cmp::Ordering;
use std::ops::{Deref, DerefMut};
use std::time::{Duration, Instant};

use crate::parallel;

/// A pass looks at the clock once in this many items.
const ITEMS_PER_LOOK: usize = 1 << 10;
/// The most items that are sorted with no look at the clock.
const SORTED_AT_ONCE: usize = 1 << 18;
/// Fewer allocations than this are freed within a millisecond or two.
const FREED_AT_ONCE: usize = 1 << 14;

/// When work must stop. Once it has passed, every later look says so.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Option<Instant>);

/// The deadline has passed.
#[derive(Clone, Copy, Debug)]
pub struct Late;

impl Deadline {
    /// For work that has no limit.
    pub const NEVER: Self = Self(None);

    /// This long from now.
    pub fn after(time: Duration) -> Self {
        Self(Instant::now().checked_add(time))
    }

    /// Zero once it has passed.
    pub fn time_left(self) -> Duration {
        self.0.map_or(Duration::MAX, |end| end.saturating_duration_since(Instant::now()))
    }

    /// The end of the first of `parts` equal parts of the time that is left.
    pub(crate) fn first_of(self, parts: u32) -> Self {
        let left = self.time_left();
        Self(self.0.map(|end| end - (left - left / parts)))
    }

    pub(crate) fn is_past_at(self, now: Instant) -> bool {
        self.0.is_some_and(|end| now >= end)
    }

    /// Fails once it has passed.
    pub fn check(self) -> Result<(), Late> {
        if self.0.is_some_and(|end| Instant::now() >= end) { Err(Late) } else { Ok(()) }
    }

    /// [`check`](Self::check), for the turn of a loop that has this index.
    #[inline]
    pub fn check_at(self, index: usize) -> Result<(), Late> {
        if index % ITEMS_PER_LOOK == ITEMS_PER_LOOK - 1 { self.check() } else { Ok(()) }
    }

    /// [`check_at`](Self::check_at), for work that has no index.
    pub fn ticker(self) -> impl FnMut() -> Result<(), Late> {
        let mut ticks = 0;
        move || {
            ticks += 1;
            self.check_at(ticks)
        }
    }

    /// The items, unless it passes before they end.
    pub fn collect<T>(self, items: impl IntoIterator<Item = T>) -> Result<Vec<T>, Late> {
        let mut items = items.into_iter();
        let mut all = Vec::with_capacity(items.size_hint().0);
        loop {
            let before = all.len();
            all.extend(items.by_ref().take(ITEMS_PER_LOOK));
            if all.len() - before < ITEMS_PER_LOOK {
                return Ok(all);
            }
            self.check()?;
        }
    }

    /// An unstable sort. A long list is halved at its median, until the parts are quick to sort.
    pub(crate) fn sort_by<T: Send>(
        self,
        items: &mut [T],
        compare: &(impl Fn(&T, &T) -> Ordering + Sync),
    ) -> Result<(), Late> {
        self.check()?;
        if items.len() <= SORTED_AT_ONCE {
            parallel::sort_unstable_by(items, compare);
            return Ok(());
        }
        let (low, _, high) = items.select_nth_unstable_by(items.len() / 2, compare);
        let (low, high) =
            parallel::join(|| self.sort_by(low, compare), || self.sort_by(high, compare));
        low.and(high)
    }
}

/// Frees `owner`, which has about this many allocations. Millions take seconds, so many are left to
/// a thread of their own.
pub fn free(allocations: usize, owner: impl Send + 'static) {
    if allocations > FREED_AT_ONCE {
        spawn(Box::new(owner));
    }
}

fn spawn(owner: Box<dyn Send>) {
    // If no thread can be had, the closure is dropped here, and what it owns with it.
    let _ = std::thread::Builder::new().spawn(move || drop(owner));
}

/// A list whose items each own memory, and which goes by [`free`].
#[derive(Debug)]
pub struct Nested<T: Send + 'static>(pub Vec<T>);

impl<T: Send> Default for Nested<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Send> Deref for Nested<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Send> DerefMut for Nested<T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<T: Send> Drop for Nested<T> {
    fn drop(&mut self) {
        free(self.0.len(), std::mem::take(&mut self.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_that_is_sorted_in_parts_comes_out_sorted() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let mut items: Vec<u16> = (0..2 * SORTED_AT_ONCE + 3).map(|_| rng.u16(..)).collect();
        let mut expected = items.clone();
        expected.sort_unstable();
        Deadline::NEVER.sort_by(&mut items, &u16::cmp).unwrap();
        assert!(items == expected);
    }

    #[test]
    fn collecting_gives_every_item_or_none() {
        for count in [0, ITEMS_PER_LOOK - 1, ITEMS_PER_LOOK, 2 * ITEMS_PER_LOOK + 1] {
            assert_eq!(Deadline::NEVER.collect(0..count).unwrap(), Vec::from_iter(0..count));
        }
        assert!(Deadline::after(Duration::ZERO).collect((0..).map(|_: u64| ())).is_err());
    }
}
