//! How much a run on real threads tested.

use std::fmt;
use std::time::Duration;

use histcheck_text::english::{count, grouped};

/// A pass with fewer overlapping calls than this, or a smaller share of them, gets a warning.
const FEW_OVERLAPPING: u64 = 100;
const SMALL_OVERLAP: f64 = 0.01;

/// How much a run on real threads tested, shrinking aside.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stressed {
    /// The number of threads.
    pub threads: usize,
    /// The seed of the scenarios and delays.
    pub seed: u64,
    /// The runs of a scenario whose history was decided.
    pub rounds: u64,
    /// The calls in those rounds.
    pub calls: u64,
    /// Those of the calls that ran at the same time as another.
    pub overlapping: u64,
    /// Long histories of the default mix that took too long to check. They count for nothing.
    pub set_aside: u64,
    /// The time for running and checking.
    pub elapsed: Duration,
    /// The warning that the condition ordered no calls, if it did not.
    pub(super) unordered: Option<String>,
}

impl Stressed {
    /// The share of calls that ran at the same time as another, from 0 to 1.
    pub fn overlap(&self) -> f64 {
        self.overlapping as f64 / self.calls.max(1) as f64
    }

    pub(super) fn new(threads: usize, seed: u64) -> Self {
        Self {
            threads,
            seed,
            rounds: 0,
            calls: 0,
            overlapping: 0,
            set_aside: 0,
            elapsed: Duration::ZERO,
            unordered: None,
        }
    }

    pub(super) fn thin_overlap(&self) -> Option<String> {
        (self.overlapping < FEW_OVERLAPPING || self.overlap() < SMALL_OVERLAP).then(|| {
            format!(
                "only {} of {} overlapped another, so little that is concurrent was tested",
                grouped(self.overlapping),
                count(self.calls, "call"),
            )
        })
    }

    pub(super) fn count(&mut self, (calls, overlapping): (usize, usize)) {
        self.rounds += 1;
        self.calls += calls as u64;
        self.overlapping += overlapping as u64;
    }
}

impl fmt::Display for Stressed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} in {} on {}, {:.1}% overlapping, {:.2} s, seed {}",
            count(self.calls, "call"),
            count(self.rounds, "round"),
            count(self.threads, "thread"),
            self.overlap() * 100.0,
            self.elapsed.as_secs_f64(),
            self.seed,
        )?;
        if self.set_aside > 0 {
            write!(f, "; {} set aside as too slow to check", count(self.set_aside, "long round"))?;
        }
        Ok(())
    }
}
