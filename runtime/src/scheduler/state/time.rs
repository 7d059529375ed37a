//! The object's clocks. No real time passes on them: they move when a wait runs out, and when a thread
//! looks again.
//!
//! Two threads may read the same time, as on a real clock. No clock goes back, even from one run to
//! the next, since tests may share what they have read.

use std::ffi::c_int;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use libc::{CLOCK_MONOTONIC, CLOCK_REALTIME};

use crate::scheduler::os::real;

/// Far enough for any test, and near enough that the clock can jump there many times.
const LONGEST_WAIT: Duration = Duration::from_secs(1 << 32);
const MICROSECOND: Duration = Duration::from_micros(1);

/// The latest time that any scheduler has told, and how many times they have told one.
static TOLD: Mutex<(Duration, u64)> = Mutex::new((Duration::ZERO, 0));

/// What the time of day is ahead of the monotonic clock.
static EPOCH: OnceLock<Duration> = OnceLock::new();

pub struct Time {
    /// The monotonic clock.
    pub now: Duration,
    /// The count in `TOLD`, unless another scheduler has told a time since this execution began.
    told: u64,
}

/// A run starts at a whole second, so that it sees the same fractions each time.
fn next_second(time: Duration) -> Duration {
    Duration::from_secs(time.as_secs() + 1)
}

/// The first call fixes it, given what the monotonic clock shows now.
pub fn epoch(now: impl FnOnce() -> Duration) -> Duration {
    *EPOCH.get_or_init(|| next_second(real::now(CLOCK_REALTIME).saturating_sub(now())))
}

/// What `clock` is ahead of the monotonic one, if it is a clock that the scheduler keeps.
pub fn lead_of(clock: c_int) -> Option<Duration> {
    match clock {
        CLOCK_REALTIME | libc::CLOCK_REALTIME_COARSE | libc::CLOCK_TAI => {
            Some(epoch(|| real::now(CLOCK_MONOTONIC)))
        }
        CLOCK_MONOTONIC
        | libc::CLOCK_MONOTONIC_COARSE
        | libc::CLOCK_MONOTONIC_RAW
        | libc::CLOCK_BOOTTIME => Some(Duration::ZERO),
        _ => None,
    }
}

impl Time {
    pub fn new() -> Self {
        let (latest, told) = *TOLD.lock().unwrap_or_else(PoisonError::into_inner);
        Self { now: next_second(latest.max(real::now(CLOCK_MONOTONIC))), told }
    }

    /// An execution starts at a whole microsecond, after all that has been told.
    pub fn begin_execution(&mut self) {
        let latest;
        (latest, self.told) = *TOLD.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.now.max(latest);
        self.now = Duration::new(now.as_secs(), now.subsec_micros() * 1000) + MICROSECOND;
    }

    /// Notes that a thread has read `now`. Says whether another scheduler has told a time meanwhile.
    pub fn tell(&mut self) -> bool {
        let mut told = TOLD.lock().unwrap_or_else(PoisonError::into_inner);
        let is_shared = told.1 != self.told;
        *told = (told.0.max(self.now), told.1 + 1);
        self.told = told.1;
        is_shared
    }

    pub fn after(&self, wait: Duration) -> Duration {
        self.now + wait.min(LONGEST_WAIT)
    }

    /// When `clock` will show `time`.
    pub fn when(&self, clock: c_int, time: Duration) -> Duration {
        self.after(time.saturating_sub(self.now + lead_of(clock).unwrap_or_default()))
    }
}
