//! What an exploration is held to, and how it can end.

use std::time::Duration;

use histcheck_interleave::Deadline;

use crate::{Finding, watchdog};

/// Loom has five. Its main one is too small to run anything on.
pub(crate) const MOST_THREADS: usize = loom::MAX_THREADS - 1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    /// The most times that a thread which could go on is switched out, or `None` for no bound.
    pub preemptions: Option<usize>,
    pub deadline: Deadline,
    /// How long one execution may take.
    pub patience: Duration,
    /// Whether the object calls loom itself, and so must not be unwound after a failure.
    pub calls_loom: bool,
    /// Whether an access may miss an atomic's last store, where the memory model lets it.
    pub stale_accesses: bool,
}

impl Default for Bounds {
    fn default() -> Self {
        let patience = watchdog::DEFAULT_PATIENCE;
        Self {
            preemptions: None,
            deadline: Deadline::default(),
            patience,
            calls_loom: false,
            stale_accesses: true,
        }
    }
}

impl Bounds {
    /// With [`MOST_THREADS`], one of them is the caller of [`in_parallel`], and it takes a
    /// preemption to let any other go first.
    pub fn for_threads(self, threads: usize) -> Self {
        let start = usize::from(threads == MOST_THREADS);
        Self { preemptions: self.preemptions.map(|bound| bound.saturating_add(start)), ..self }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum End {
    /// Every execution within the bound was run.
    Finished,
    /// The closure broke off.
    Stopped,
    OutOfTime,
    /// An execution panicked, raced, deadlocked, livelocked or hung.
    Failed(Finding),
    /// Loom could not go on, through no fault that the object is known to have.
    Broken(String),
}
