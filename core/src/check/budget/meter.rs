//! Counting one search's steps, time and memory.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Budget;
use crate::check::result::Stop;
use crate::check::{Limit, Unknown};

/// Smaller amounts of memory are not worth a write to the shared total, or a look at the limit.
const CHARGE_GRAIN: usize = 64 << 10;
/// Steps between looks at the effort and the memory, and the most ticks between looks at the clock.
const STEPS_PER_LOOK: u64 = 16;
/// Ticks that took longer than this are slow, and the next looks at the clock again. A user's
/// specification, or a crowd of overlapping calls, can make a single one take milliseconds.
const SLOW: Duration = Duration::from_micros(200);
/// Time between progress reports, and the most between two measurements of the process.
const REPORT_EVERY: Duration = Duration::from_millis(20);
/// The process is measured each time that a search grows by this part of the limit, and by at least
/// so many bytes.
const MEASUREMENTS: usize = 128;
const WORTH_MEASURING: usize = 512 << 10;

/// One search's share of a budget. Dropping it gives the memory back.
pub(in crate::check) struct Meter<'a> {
    pub budget: Budget<'a>,
    calls: usize,
    pending: usize,
    /// The most calls that the search has had in order.
    pub placed: usize,
    /// The most urgent call that could not follow them.
    pub stuck: Option<u32>,
    pub steps: u64,
    steps_to_look: u64,
    ticks_to_look: u64,
    /// Ticks between the last look at the clock and the next.
    stride: u64,
    last_look: Option<Instant>,
    charged: usize,
    /// What was charged when the process was last measured.
    measured_at: usize,
    last_report: Option<Instant>,
    /// Whether reports are left to another meter.
    is_silent: bool,
}

impl<'a> Meter<'a> {
    pub(super) fn new(budget: Budget<'a>, calls: usize, pending: usize) -> Self {
        Self {
            budget,
            calls,
            pending,
            placed: 0,
            stuck: None,
            steps: 0,
            steps_to_look: steps_per_look(budget),
            ticks_to_look: 1,
            stride: 1,
            last_look: None,
            charged: 0,
            measured_at: 0,
            last_report: None,
            is_silent: false,
        }
    }

    /// The meter for one of the threads of a search that has its own, and reports by that.
    pub fn silent(mut self) -> Self {
        self.is_silent = true;
        self
    }

    /// Counts a step. `bytes` gives the size of the search, and is called only now and then.
    #[inline]
    pub fn step(&mut self, bytes: impl FnOnce() -> usize) -> Result<(), Stop> {
        self.steps += 1;
        self.steps_to_look -= 1;
        if self.steps_to_look == 0 {
            self.steps_to_look = steps_per_look(self.budget);
            self.look_at_effort()?;
            self.hold(bytes())?;
            return self.tick();
        }
        self.tick_holding(bytes)
    }

    /// Counts many steps at once, after which the search has this size.
    pub fn add_steps(&mut self, steps: u64, bytes: usize) -> Result<(), Stop> {
        self.steps += steps;
        self.look_at_effort()?;
        self.release(bytes);
        self.hold(bytes)?;
        self.tick()
    }

    /// Marks work that takes time, but is no step of the search.
    #[inline]
    pub fn tick(&mut self) -> Result<(), Stop> {
        self.ticks_to_look -= 1;
        if self.ticks_to_look == 0 { self.look_at_clock() } else { Ok(()) }
    }

    /// The same for work that takes memory too. What is large is slow to fill, so it is seen at once.
    #[inline]
    pub fn tick_holding(&mut self, bytes: impl FnOnce() -> usize) -> Result<(), Stop> {
        if self.ticks_to_look == 1 {
            self.hold(bytes())?;
        }
        self.tick()
    }

    /// Says that the search has shrunk to this size, if it was larger.
    pub fn release(&mut self, bytes: usize) {
        if bytes + CHARGE_GRAIN < self.charged {
            self.budget.account.refund(self.charged - bytes);
            (self.charged, self.measured_at) = (bytes, self.measured_at.min(bytes));
        }
    }

    fn hold(&mut self, bytes: usize) -> Result<(), Stop> {
        if bytes <= self.charged + CHARGE_GRAIN {
            return Ok(());
        }
        let more = bytes - std::mem::replace(&mut self.charged, bytes);
        if !self.budget.account.charge(more) {
            return Err(self.out_of(Limit::Memory));
        }
        let interval = WORTH_MEASURING.max(self.budget.account.max_memory() / MEASUREMENTS);
        if bytes - self.measured_at >= interval { self.measure() } else { Ok(()) }
    }

    fn measure(&mut self) -> Result<(), Stop> {
        self.measured_at = self.charged;
        if self.budget.account.is_outgrown() { Err(self.out_of(Limit::Memory)) } else { Ok(()) }
    }

    fn look_at_effort(&self) -> Result<(), Stop> {
        let Budget { effort, cancelled, .. } = self.budget;
        // Relaxed: the flag guards no other data.
        if cancelled.is_some_and(|flag| flag.load(Relaxed))
            || self.steps > effort.saturating_mul((self.calls + self.pending).max(1) as u64)
        {
            return Err(Stop::Paused { placed: self.placed });
        }
        if self.budget.binding_share().is_some_and(|share| self.steps > share.steps) {
            return Err(self.out_of(Limit::Time));
        }
        Ok(())
    }

    fn look_at_clock(&mut self) -> Result<(), Stop> {
        let now = Instant::now();
        let is_quick = self.last_look.replace(now).is_some_and(|last| now - last < SLOW);
        self.stride = if is_quick { STEPS_PER_LOOK.min(4 * self.stride) } else { 1 };
        self.ticks_to_look = self.stride;
        if self.budget.search_deadline.is_past_at(now)
            || self.budget.binding_share().is_some_and(|share| share.end.is_past_at(now))
        {
            return Err(self.out_of(Limit::Time));
        }
        if self.is_silent || now - *self.last_report.get_or_insert(now) < REPORT_EVERY {
            return Ok(());
        }
        self.last_report = Some(now);
        if let Some(observer) = &self.budget.account.checker.observer {
            observer(self.placed, self.calls);
        }
        self.measure()
    }

    fn out_of(&self, limit: Limit) -> Stop {
        let Self { placed, stuck, calls, pending, .. } = *self;
        Stop::OutOfBudget(Unknown { limit, placed, calls, pending, stuck, doubted: None })
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        if self.charged > 0 {
            self.budget.account.refund(self.charged);
        }
    }
}

fn steps_per_look(budget: Budget<'_>) -> u64 {
    budget.threshold("steps between looks", STEPS_PER_LOOK).max(1)
}
