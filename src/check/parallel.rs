//! Running independent work on rayon's pool.
//!
//! The work reaches rayon as trait objects. Otherwise its machinery would be compiled again for each
//! specification, in every crate that checks one.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Below this many items, waking another thread for a single pass costs more than it saves.
const WORTH_A_THREAD: usize = 20_000;

/// Runs two passes over this many items, at once where that pays.
pub(super) fn both<A: Send, B: Send>(
    items: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut a, mut b) = (None, None);
    if items < WORTH_A_THREAD {
        return (first(), second());
    }
    join(Box::new(|| a = Some(first())), Box::new(|| b = Some(second())));
    a.zip(b).expect("a join runs both sides")
}

fn join(first: Box<dyn FnOnce() + Send + '_>, second: Box<dyn FnOnce() + Send + '_>) {
    rayon::join(first, second);
}

/// The results of `work` on each index below `count`, in order.
pub(super) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let results: Vec<Mutex<Option<T>>> = (0..count).map(|_| Mutex::new(None)).collect();
    for_each(count, &|index| {
        let result = work(index);
        *results[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    results.into_iter().filter_map(|result| result.into_inner().ok().flatten()).collect()
}

fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}
