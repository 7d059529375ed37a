//! Running independent work side by side: on rayon's current pool with the feature `parallel`, and
//! one unit after another without it.
//!
//! So no unit may wait for another, and units that compete for time must take bounded turns. A pool
//! of one thread asks the same.
//!
//! The work reaches rayon as trait objects. Otherwise its machinery would be compiled again for each
//! specification, in every crate that checks one.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

pub(crate) use pool::thread_index;
pub use pool::{collect, for_each_mut, sort_unstable_by, threads};

/// Below this many items, waking another thread for a single pass costs more than it saves.
const WORTH_A_THREAD: usize = 20_000;

/// Runs two units of work, at once if a thread is free.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut a, mut b) = (None, None);
    pool::join(Box::new(|| a = Some(first())), Box::new(|| b = Some(second())));
    a.zip(b).expect("a join runs both sides")
}

/// Runs two passes over this many items, at once where that pays.
pub(crate) fn both<A: Send, B: Send>(
    items: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if items < WORTH_A_THREAD { (first(), second()) } else { join(first, second) }
}

/// The results of `work` on each index below `count`, in order.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let results: Vec<Mutex<Option<T>>> = (0..count).map(|_| Mutex::new(None)).collect();
    pool::for_each_index(count, &|index| {
        let result = work(index);
        *results[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    results.into_iter().filter_map(|result| result.into_inner().ok().flatten()).collect()
}

/// The indices below `count` that `keeps` accepts, ascending.
pub(crate) fn sift(count: usize, keeps: &(dyn Fn(usize) -> bool + Sync)) -> Vec<usize> {
    let sift_share = |share: Range<usize>| Vec::from_iter(share.filter(|&index| keeps(index)));
    map_each(shares(count, usize::MAX), sift_share).concat()
}

/// Cuts a pass over `items` into at most `most` even *shares*, each worth a thread. There is at least
/// one.
pub fn shares(items: usize, most: usize) -> Vec<Range<usize>> {
    cut(items, (items / WORTH_A_THREAD).min(most).max(1))
}

/// The same, with no more shares than threads. A short pass leaves the pool alone.
pub(crate) fn share_for_each_thread(items: usize, most: usize) -> Vec<Range<usize>> {
    shares(items, if items < 2 * WORTH_A_THREAD { 1 } else { threads().min(most) })
}

/// Cuts the indices below `items` into `count` ranges. The last ones may be short, or empty.
pub(crate) fn cut(items: usize, count: usize) -> Vec<Range<usize>> {
    let size = items.div_ceil(count);
    (0..count).map(|share| items.min(share * size)..items.min((share + 1) * size)).collect()
}

/// The results of `work` on each of a few parts, in order. A lone part stays on this thread.
pub fn map_each<P: Send, T: Send>(parts: Vec<P>, work: impl Fn(P) -> T + Sync) -> Vec<T> {
    map_parts(parts, &work)
}

fn map_parts<P: Send, T: Send>(parts: Vec<P>, work: &(dyn Fn(P) -> T + Sync)) -> Vec<T> {
    if parts.len() == 1 {
        return parts.into_iter().map(work).collect();
    }
    let parts: Vec<_> = parts.into_iter().map(|part| Mutex::new(Some(part))).collect();
    map(parts.len(), |index| {
        let part = parts[index].lock().unwrap_or_else(PoisonError::into_inner).take();
        work(part.expect("each index comes once"))
    })
}

/// Runs `work` on each share of `items`, and tells it where that starts. The error is that of the
/// first share to have one.
pub fn try_shares_mut<T: Send, E: Send>(
    items: &mut [T],
    work: impl Fn(usize, &mut [T]) -> Result<(), E> + Sync,
) -> Result<(), E> {
    if items.len() < 2 * WORTH_A_THREAD {
        return work(0, items);
    }
    let parts = (0..).step_by(WORTH_A_THREAD).zip(items.chunks_mut(WORTH_A_THREAD)).collect();
    map_each(parts, |(start, part)| work(start, part)).into_iter().collect()
}

type Work<'a> = Box<dyn FnOnce() + Send + 'a>;

#[cfg(feature = "parallel")]
mod pool {
    use std::cmp::Ordering;

    use rayon::prelude::*;

    use super::Work;

    /// How many units of work can run at once.
    pub fn threads() -> usize {
        rayon::current_num_threads()
    }

    /// Which of those threads this is, or 0 for any other.
    pub fn thread_index() -> usize {
        rayon::current_thread_index().unwrap_or(0)
    }

    pub fn join(first: Work<'_>, second: Work<'_>) {
        rayon::join(first, second);
    }

    pub fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
        (0..count).into_par_iter().for_each(work);
    }

    /// The item for each index below `count`, where there are many and each is quick to make.
    pub fn collect<T: Send>(count: usize, item: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
        if count < 2 * super::WORTH_A_THREAD {
            return (0..count).map(item).collect();
        }
        (0..count).into_par_iter().with_min_len(super::WORTH_A_THREAD).map(item).collect()
    }

    /// Works on a few items, each worth a thread.
    pub fn for_each_mut<T: Send>(items: &mut [T], work: impl Fn(&mut T) + Send + Sync) {
        items.par_iter_mut().with_max_len(1).for_each(work);
    }

    /// An unstable sort.
    pub fn sort_unstable_by<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
        items.par_sort_unstable_by(compare);
    }
}

#[cfg(not(feature = "parallel"))]
mod pool {
    use std::cmp::Ordering;

    use super::Work;

    /// How many units of work can run at once.
    pub fn threads() -> usize {
        1
    }

    pub fn thread_index() -> usize {
        0
    }

    pub fn join(first: Work<'_>, second: Work<'_>) {
        first();
        second();
    }

    pub fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(work);
    }

    /// The item for each index below `count`.
    pub fn collect<T: Send>(count: usize, item: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
        (0..count).map(item).collect()
    }

    /// Works on each item in turn.
    pub fn for_each_mut<T: Send>(items: &mut [T], work: impl Fn(&mut T) + Send + Sync) {
        items.iter_mut().for_each(work);
    }

    /// An unstable sort.
    pub fn sort_unstable_by<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
        items.sort_unstable_by(compare);
    }
}
