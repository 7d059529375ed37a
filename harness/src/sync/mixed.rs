//! An atomic of an object that also calls loom itself.
//!
//! Only loom knows what its own types have synchronised, so here it keeps the memory. Two of its
//! faults would raise false alarms, and are mended at the price of some weak behaviours:
//!
//! - Loom may order a store between a read-modify-write and the write that it read. So a store is a
//!   swap, and writes take effect in the order they run.
//! - Loom orders SeqCst accesses neither with each other nor with SeqCst fences. So a load reads the
//!   latest value wherever that order could matter.
//!
//! `tests/harness/loom_faults.rs` shows each on loom's own types.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use histcheck_runtime::memory::Effect;

use crate::loom_driver::context;
use crate::loom_driver::schedule::{Lanes, quietly};

/// Loom's threads share one system thread, so the bookkeeping needs no ordering.
#[derive(Debug)]
pub(super) struct LoomAtomic {
    atomic: loom::sync::atomic::AtomicU64,
    latest: AtomicU64,
    had_seq_cst_access: AtomicBool,
}

impl LoomAtomic {
    pub fn new(value: u64) -> Self {
        Self {
            atomic: loom::sync::atomic::AtomicU64::new(value),
            latest: value.into(),
            had_seq_cst_access: false.into(),
        }
    }

    #[track_caller]
    pub fn load(&self, lanes: &Lanes, order: Ordering) -> Accessed {
        let is_seq_cst = order == SeqCst;
        let after_access = self.had_seq_cst_access.fetch_or(is_seq_cst, Relaxed);
        let after_fence = context::with(|execution| execution.had_seq_cst_fence);
        if (is_seq_cst && (after_access || after_fence)) || (after_access && after_fence) {
            return self.write(lanes, &|_| Effect::Load(order));
        }
        let found = self.atomic.load(order);
        quietly(|| lanes.pass_own(context::thread()));
        Accessed { found, access: Effect::Load(order), latest: self.latest.load(Relaxed) }
    }

    #[track_caller]
    pub fn write(&self, lanes: &Lanes, access: &dyn Fn(u64) -> Effect) -> Accessed {
        lanes.pass_all();
        let found = self.latest.load(Relaxed);
        let access = access(found);
        let (order, latest) = (access.order(), access.written().unwrap_or(found));
        // A closure for `quietly` would hide the caller's line from loom.
        loom::stop_exploring();
        if access.written().is_some() {
            self.atomic.swap(latest, order);
        } else {
            // This fails, and so reads the latest value without writing.
            let _ = self.atomic.compare_exchange(!found, 0, order, order);
        }
        loom::explore();
        self.latest.store(latest, Relaxed);
        self.had_seq_cst_access.fetch_or(order == SeqCst, Relaxed);
        Accessed { found, access, latest }
    }
}

/// What an operation found, and did.
pub(super) struct Accessed {
    pub found: u64,
    pub access: Effect,
    /// The atomic's last value afterwards.
    pub latest: u64,
}
