//! What tells loom that the order of invocations and returns matters.
//!
//! Under lin and qc, a call that starts after another has returned must see all that it did, as it
//! would in a program that knew that order. So a return releases, and an invocation acquires. With a
//! clock that loom cannot see, a correct Acquire/Release stack reads a stale head and is rejected.

use std::sync::atomic::Ordering::{Acquire, Release};

use histcheck_core::Condition;

use crate::loom_driver::schedule::{Baton, Crossing};

pub(super) enum RealTime {
    /// For sc, which says nothing of time. Ordering the calls would hide store buffering between
    /// them, so this only lets threads switch where a call starts.
    Unordered(Crossing),
    Shared(Baton),
    /// For threads 0 and 1: each invokes on its own baton and returns on the other's. Loom then
    /// does not permute two invocations or two returns, whose order means nothing.
    Crossed([Baton; 2]),
}

impl RealTime {
    pub fn new(condition: Condition, threads: usize) -> Self {
        match (condition, threads) {
            (Condition::Sc, _) => Self::Unordered(Crossing::default()),
            (_, ..=2) => Self::Crossed(Default::default()),
            _ => Self::Shared(Baton::default()),
        }
    }

    pub fn invoke(&self, thread: usize) {
        match self {
            Self::Unordered(crossing) => crossing.pass(),
            Self::Shared(baton) => baton.pass(Acquire),
            Self::Crossed(batons) => batons[thread].pass(Acquire),
        }
    }

    pub fn ret(&self, thread: usize) {
        match self {
            Self::Unordered(_) => {}
            Self::Shared(baton) => baton.pass(Release),
            Self::Crossed(batons) => batons[1 - thread].pass(Release),
        }
    }
}
