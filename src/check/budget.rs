//! Keeping searches within their time and memory.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::finding::Stop;
use super::{Checker, Limit, Unknown};

/// Steps between looks at the clock. A user's specification can make a single step slow.
const STEPS_PER_LOOK: u64 = 16;
/// Time between progress reports, and between looks at the process's real size.
const REPORT_EVERY: Duration = Duration::from_millis(20);
/// Smaller changes are not worth a write to the shared total.
const CHARGE_GRAIN: usize = 64 << 10;

/// What an attempt at a history may spend.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    checker: &'a Checker,
    deadline: Option<Instant>,
    /// Steps for each call, after which the attempt pauses.
    effort: u64,
    cancelled: Option<&'a AtomicBool>,
}

impl<'a> Budget<'a> {
    pub fn start(checker: &'a Checker) -> Self {
        let deadline = Instant::now().checked_add(checker.timeout);
        Self { checker, deadline, effort: u64::MAX, cancelled: None }
    }

    /// Half of the time that is left, for an attempt that may not settle the matter.
    pub fn half(self) -> Self {
        let now = Instant::now();
        let deadline = self.deadline.map(|end| now + end.saturating_duration_since(now) / 2);
        Self { deadline, ..self }
    }

    pub fn with_effort(self, steps_per_call: u64) -> Self {
        Self { effort: steps_per_call.min(self.effort), ..self }
    }

    pub fn until(self, cancelled: &'a AtomicBool) -> Self {
        Self { cancelled: Some(cancelled), ..self }
    }

    pub fn max_memory(&self) -> usize {
        self.checker.max_memory
    }

    /// Starts to measure a search over this many returned and pending calls.
    pub fn meter(self, calls: usize, pending: usize) -> Meter<'a> {
        Meter {
            budget: self,
            calls,
            pending,
            placed: 0,
            steps: 0,
            charged: 0,
            last_report: None,
            first_resident: None,
        }
    }
}

/// One search's share of a budget. Dropping it gives the memory back.
pub(super) struct Meter<'a> {
    budget: Budget<'a>,
    calls: usize,
    pending: usize,
    /// The most calls that the search has had in order.
    pub placed: usize,
    pub steps: u64,
    charged: usize,
    last_report: Option<Instant>,
    first_resident: Option<usize>,
}

impl Meter<'_> {
    /// Counts a step. `bytes` gives the size of the search, and is called only now and then.
    #[inline]
    pub fn step(&mut self, bytes: impl FnOnce() -> usize) -> Result<(), Stop> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_LOOK) { self.look(bytes()) } else { Ok(()) }
    }

    fn look(&mut self, bytes: usize) -> Result<(), Stop> {
        let Budget { checker, deadline, effort, cancelled } = self.budget;
        // Relaxed: the flag and the total below guard no other data.
        if cancelled.is_some_and(|flag| flag.load(Relaxed))
            || self.steps > effort.saturating_mul((self.calls + self.pending) as u64)
        {
            return Err(Stop::Paused { placed: self.placed });
        }
        if bytes > self.charged + CHARGE_GRAIN {
            let more = bytes - std::mem::replace(&mut self.charged, bytes);
            if self.total().fetch_add(more, Relaxed) + more > checker.max_memory {
                return Err(self.out_of(Limit::Memory));
            }
        }
        let now = Instant::now();
        if deadline.is_some_and(|deadline| now >= deadline) {
            return Err(self.out_of(Limit::Time));
        }
        if now - *self.last_report.get_or_insert(now) >= REPORT_EVERY {
            self.last_report = Some(now);
            if let Some(observer) = &checker.observer {
                observer(self.placed, self.calls);
            }
            if self.resident_growth().is_some_and(|growth| growth > checker.max_memory) {
                return Err(self.out_of(Limit::Memory));
            }
        }
        Ok(())
    }

    /// The size of a user's states can only be estimated, so Linux is asked for the truth as well.
    fn resident_growth(&mut self) -> Option<usize> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let kib = status.split_once("VmRSS:")?.1.split_whitespace().next()?;
        let resident = kib.parse::<usize>().ok()?.saturating_mul(1024);
        let first = *self.first_resident.get_or_insert(resident.saturating_sub(self.charged));
        // Other threads allocate too, so a search that is itself small is not to blame.
        (self.charged > self.budget.max_memory() / 16).then(|| resident.saturating_sub(first))
    }

    fn total(&self) -> &AtomicUsize {
        &self.budget.checker.memory_in_use
    }

    fn out_of(&self, limit: Limit) -> Stop {
        let Self { placed, calls, pending, .. } = *self;
        Stop::OutOfBudget(Unknown { limit, placed, calls, pending })
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        if self.charged > 0 {
            // Relaxed: the total guards no other data.
            self.total().fetch_sub(self.charged, Relaxed);
        }
    }
}

/// The bytes that a vector's items take. Spare capacity is never touched, so it costs nothing.
pub(super) fn bytes_of<T>(items: &[T]) -> usize {
    size_of_val(items)
}
