//! Keeping engines within their time and memory.
//!
//! A *pass* goes over the calls once, as lowering and the monitors do, and is bound only by the
//! [`Deadline`]. A search may take any time, so it counts its steps on a [`Meter`]. Its *effort* is
//! the steps that it may take for each call.
//!
//! A *tactic* is one of the ways in which an engine tries to decide, and a *threshold* a number
//! that says when one starts, or gives way to another.

mod account;
mod meter;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

pub(super) use account::{Account, Charges};
pub(super) use meter::Meter;

use crate::deadline::Deadline;

/// Passes over fewer calls take a few milliseconds in all, and always run to their end.
const WORTH_STOPPING: usize = 10_000;

/// What an attempt at a history may spend.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    account: &'a Account<'a>,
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
    pub fn start(account: &'a Account<'a>) -> Self {
        let deadline = Deadline::after(account.checker.timeout);
        let (search_deadline, effort) = (deadline, u64::MAX);
        Self { account, deadline, search_deadline, share: None, effort, cancelled: None }
    }

    /// That of a new [`Checker`](crate::Checker).
    #[cfg(test)]
    pub fn usual() -> Self {
        Self::start(Box::leak(Box::new(Account::new(Box::leak(Box::default())))))
    }

    /// The budget for work on this many calls.
    pub fn for_calls(self, calls: usize) -> Self {
        if calls < WORTH_STOPPING { Self { deadline: Deadline::NEVER, ..self } } else { self }
    }

    /// The value of a threshold. No verdict may depend on one, so tests
    /// [lower](crate::Checker::lower_thresholds) them, even to 0, and every tactic then meets
    /// histories that are small enough for brute force.
    pub fn threshold<T: From<u8>>(&self, name: &'static str, usual: T) -> T {
        let lowered = self.account.checker.lowered.as_ref().and_then(|lowered| lowered(name));
        lowered.map_or(usual, T::from)
    }

    /// Whether a test is lowering the thresholds, and wants the shortcuts' premises checked too.
    pub fn is_under_test(&self) -> bool {
        self.account.checker.lowered.is_some()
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

    /// Half of the time that is left, for an attempt that may not settle the matter. It gets none if
    /// the threshold of its name is 0.
    pub fn half(self, attempt: &'static str) -> Self {
        let search_deadline = match self.threshold(attempt, 1_u8) {
            0 => Deadline::after(Duration::ZERO),
            _ => self.end_of_share(2),
        };
        Self { search_deadline, ..self }
    }

    pub fn with_effort(self, steps_per_call: u64) -> Self {
        Self { effort: steps_per_call.min(self.effort), ..self }
    }

    /// Whether a search would get more than this effort.
    pub fn allows_more_than(&self, steps_per_call: u64) -> bool {
        self.effort > steps_per_call
    }

    /// The same, where the effort is a threshold of this name.
    pub fn briefly(self, attempt: &'static str, steps_per_call: u64) -> Self {
        self.with_effort(self.threshold(attempt, steps_per_call))
    }

    pub fn until(self, cancelled: &'a AtomicBool) -> Self {
        Self { cancelled: Some(cancelled), ..self }
    }

    /// Starts to measure a search over this many returned and pending calls.
    pub fn meter(self, calls: usize, pending: usize) -> Meter<'a> {
        self.account.note_search();
        Meter::new(self, calls, pending)
    }
}

/// The bytes that a vector's items take. Spare capacity is never touched, so it costs nothing.
pub(super) fn bytes_of<T>(items: &[T]) -> usize {
    size_of_val(items)
}
