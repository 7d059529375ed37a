//! Keeping engines within their time and memory.
//!
//! A *pass* goes over the calls once, as lowering and the monitors do, and is bound only by the
//! [`Deadline`]. A *search* may take any time, so it counts its steps on a [`Meter`].

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::finding::Stop;
use super::{Checker, Limit, Unknown};
use crate::deadline::Deadline;

/// Steps between looks at the effort and the memory, and the most ticks between looks at the clock.
const STEPS_PER_LOOK: u64 = 16;
/// Ticks that took longer than this are slow, and the next looks at the clock again. A user's
/// specification, or a crowd of overlapping calls, can make a single one take milliseconds.
const SLOW: Duration = Duration::from_micros(200);
/// Passes over fewer calls take a few milliseconds in all, and always run to their end.
const WORTH_STOPPING: usize = 10_000;
/// Time between progress reports, and between looks at the process's real size.
const REPORT_EVERY: Duration = Duration::from_millis(20);
/// Smaller changes are not worth a write to the shared total.
const CHARGE_GRAIN: usize = 64 << 10;

/// What an attempt at a history may spend.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    checker: &'a Checker,
    /// When passes must stop.
    pub deadline: Deadline,
    /// When searches must stop, which may be sooner.
    search_deadline: Deadline,
    share: Option<Share<'a>>,
    /// Steps for each call, after which the attempt pauses.
    effort: u64,
    cancelled: Option<&'a AtomicBool>,
}

/// What one condition's searches may spend while another condition waits. Past that they are out
/// of time.
#[derive(Clone, Copy)]
pub(super) struct Share<'a> {
    pub end: Deadline,
    /// For each search.
    pub steps: u64,
    pub binds: &'a AtomicBool,
}

impl<'a> Budget<'a> {
    pub fn start(checker: &'a Checker) -> Self {
        let deadline = Deadline::after(checker.timeout);
        let (search_deadline, effort) = (deadline, u64::MAX);
        Self { checker, deadline, search_deadline, share: None, effort, cancelled: None }
    }

    /// The budget for work on this many calls.
    pub fn for_calls(self, calls: usize) -> Self {
        if calls < WORTH_STOPPING { Self { deadline: Deadline::NEVER, ..self } } else { self }
    }

    pub fn time_left(&self) -> Duration {
        self.search_deadline.time_left()
    }

    /// When the first of so many equal shares of the time that is left will end.
    pub fn end_of_share(&self, sharers: u32) -> Deadline {
        let share = self.binding_share().filter(|share| share.end.time_left() < self.time_left());
        share.map_or(self.search_deadline, |share| share.end).first_of(sharers)
    }

    pub fn with_share(self, share: Share<'a>) -> Self {
        Self { share: Some(share), ..self }
    }

    fn binding_share(&self) -> Option<Share<'a>> {
        // Relaxed: the flag guards no other data.
        self.share.filter(|share| share.binds.load(Relaxed))
    }

    /// Half of the time that is left, for an attempt that may not settle the matter.
    pub fn half(self) -> Self {
        Self { search_deadline: self.end_of_share(2), ..self }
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
            ticks_to_look: 1,
            stride: 1,
            last_look: None,
            charged: 0,
            last_report: None,
            first_resident: None,
            is_silent: false,
        }
    }

    /// A meter for one of the threads of a search that has its own. It only watches the time.
    pub fn clock(self, calls: usize, pending: usize) -> Meter<'a> {
        let mut meter = self.meter(calls, pending);
        meter.is_silent = true;
        meter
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
    ticks_to_look: u64,
    /// Ticks between the last look at the clock and the next.
    stride: u64,
    last_look: Option<Instant>,
    charged: usize,
    last_report: Option<Instant>,
    first_resident: Option<usize>,
    /// Whether reports are left to another meter.
    is_silent: bool,
}

impl Meter<'_> {
    /// Counts a step. `bytes` gives the size of the search, and is called only now and then.
    #[inline]
    pub fn step(&mut self, bytes: impl FnOnce() -> usize) -> Result<(), Stop> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_LOOK) {
            self.look_at_spending(bytes())?;
        }
        self.tick()
    }

    /// Counts many steps at once, after which the search has this size.
    pub fn add_steps(&mut self, steps: u64, bytes: usize) -> Result<(), Stop> {
        self.steps += steps;
        if bytes + CHARGE_GRAIN < self.charged {
            // Relaxed: the total guards no other data.
            self.total().fetch_sub(self.charged - bytes, Relaxed);
            self.charged = bytes;
        }
        self.look_at_spending(bytes)?;
        self.tick()
    }

    /// Marks work that takes time, but is no step of the search.
    #[inline]
    pub fn tick(&mut self) -> Result<(), Stop> {
        self.ticks_to_look -= 1;
        if self.ticks_to_look == 0 { self.look_at_clock() } else { Ok(()) }
    }

    fn look_at_spending(&mut self, bytes: usize) -> Result<(), Stop> {
        let Budget { checker, effort, cancelled, .. } = self.budget;
        // Relaxed: the flag and the total below guard no other data.
        if cancelled.is_some_and(|flag| flag.load(Relaxed))
            || self.steps > effort.saturating_mul((self.calls + self.pending) as u64)
        {
            return Err(Stop::Paused { placed: self.placed });
        }
        if self.budget.binding_share().is_some_and(|share| self.steps > share.steps) {
            return Err(self.out_of(Limit::Time));
        }
        if bytes > self.charged + CHARGE_GRAIN {
            let more = bytes - self.charged;
            self.charged = bytes;
            if self.total().fetch_add(more, Relaxed) + more > checker.max_memory {
                return Err(self.out_of(Limit::Memory));
            }
        }
        Ok(())
    }

    fn look_at_clock(&mut self) -> Result<(), Stop> {
        let (now, checker) = (Instant::now(), self.budget.checker);
        let is_quick = self.last_look.replace(now).is_some_and(|last| now - last < SLOW);
        self.stride = if is_quick { STEPS_PER_LOOK.min(4 * self.stride) } else { 1 };
        self.ticks_to_look = self.stride;
        if self.budget.search_deadline.is_past_at(now)
            || self.budget.binding_share().is_some_and(|share| share.end.is_past_at(now))
        {
            return Err(self.out_of(Limit::Time));
        }
        if !self.is_silent && now - *self.last_report.get_or_insert(now) >= REPORT_EVERY {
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
