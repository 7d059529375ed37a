//! An atomic under loom, with three of loom's faults mended.
//!
//! - Loom compares a write only with the last access before it. If that is the writer's own load, as
//!   in every CAS loop, an earlier load by another thread is never tried after the write. So each
//!   load passes a crossing of its own, and the next write passes them all.
//! - Loom may order a store between a read-modify-write and the write that it read, which no machine
//!   does. So a store is a swap, and writes take effect in the order they run.
//! - Loom lets a SeqCst load miss an earlier SeqCst write. So after such a write, such a load reads
//!   the latest value.
//!
//! `tests/harness/loom_faults.rs` shows each on loom's own types.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::log::lock;
use crate::model::context::{self, Crossing};

/// Loom's threads share one system thread, so the bookkeeping needs no ordering.
#[derive(Debug)]
pub(super) struct Location<A> {
    pub atomic: A,
    loads_since_write: Mutex<VecDeque<Crossing>>,
    has_seq_cst_write: AtomicBool,
}

impl<A> Location<A> {
    #[inline]
    pub fn if_exploring(make: impl FnOnce() -> A) -> Option<Box<Self>> {
        context::is_exploring().then(|| {
            let (loads_since_write, has_seq_cst_write) = Default::default();
            Box::new(Self { atomic: make(), loads_since_write, has_seq_cst_write })
        })
    }

    pub fn must_read_latest(&self, order: Ordering) -> bool {
        order == Ordering::SeqCst && self.has_seq_cst_write.load(Ordering::Relaxed)
    }

    #[cold]
    pub fn load<T>(&self, load: impl FnOnce(&A) -> T) -> T {
        let crossing = Crossing::default();
        crossing.pass();
        let value = load(&self.atomic);
        lock(&self.loads_since_write).push_back(crossing);
        value
    }

    #[cold]
    pub fn write<T>(&self, order: Ordering, write: impl FnOnce(&A) -> T) -> T {
        while let Some(crossing) = self.hidden_load() {
            crossing.pass();
        }
        let result = write(&self.atomic);
        lock(&self.loads_since_write).clear();
        self.has_seq_cst_write.fetch_or(order == Ordering::SeqCst, Ordering::Relaxed);
        result
    }

    /// Takes a load that a later one hides from loom.
    fn hidden_load(&self) -> Option<Crossing> {
        let mut loads = lock(&self.loads_since_write);
        if loads.len() > 1 { loads.pop_front() } else { None }
    }
}
