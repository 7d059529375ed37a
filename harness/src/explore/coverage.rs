//! How much an exploration saw.

use std::fmt;
use std::time::Duration;

use histcheck_text::english::{count, grouped};

/// How much an exploration saw, shrinking aside.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explored {
    /// The number of threads.
    pub threads: usize,
    /// The scenarios that it set out to explore.
    pub scenarios: usize,
    /// The seed that they were drawn from, if they are a sample.
    pub sampled_from: Option<u64>,
    /// The executions, over all scenarios and bounds.
    pub executions: u64,
    /// The distinct histories among them. Each was checked once.
    pub histories: u64,
    /// The bound on preemptions that it had reached, or `None` if it had lifted the bound.
    pub preemptions: Option<usize>,
    /// Whether it ran every execution of every scenario within the bound that was asked for.
    pub complete: bool,
    /// Whether it left out schedules in which threads spin more than a few times.
    pub spins_were_cut: bool,
    /// The time that it took.
    pub elapsed: Duration,
}

impl Explored {
    pub(super) fn before(threads: usize, scenarios: usize, sampled_from: Option<u64>) -> Self {
        Self {
            threads,
            scenarios,
            sampled_from,
            executions: 0,
            histories: 0,
            preemptions: Some(0),
            complete: false,
            spins_were_cut: false,
            elapsed: Duration::ZERO,
        }
    }
}

impl fmt::Display for Explored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} of {} on {}, {} distinct, {:.2} s; ",
            count(self.executions, "execution"),
            count(self.scenarios, "scenario"),
            count(self.threads, "thread"),
            grouped(self.histories),
            self.elapsed.as_secs_f64(),
        )?;
        let bound = self.preemptions.map(|bound| count(bound, "preemption"));
        match (self.complete, bound) {
            (true, Some(bound)) => write!(f, "finished up to {bound}"),
            (true, None) => f.write_str("finished with no bound on preemptions"),
            (false, Some(bound)) => write!(f, "stopped at {bound}"),
            (false, None) => f.write_str("stopped after lifting the bound on preemptions"),
        }?;
        if self.spins_were_cut {
            f.write_str("; long spinning was left out")?;
        }
        self.sampled_from.map_or(Ok(()), |seed| write!(f, "; scenarios sampled from seed {seed}"))
    }
}
