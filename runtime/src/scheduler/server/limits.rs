//! Time and length in a whole test.
//!
//! Tests sleep for "long enough", and assert on what the clock shows. So a step takes about as long as
//! it really would, and a wait runs out when its time has come. Only a short timeout may run out first.

use std::time::Duration;

use crate::Cut;
use crate::scheduler::os::real;
use crate::scheduler::state::thread::{State, Thread};
use crate::scheduler::state::turn::Stall;
use crate::scheduler::state::world::World;

/// The clock moves after each so many steps.
const STEPS_IN_A_TICK: u32 = 64;
/// About what so many take in a debug build, with the code between them.
const TICK: Duration = Duration::from_micros(10);
/// After so many turns in which no thread did anything new, they are taken to wait for time to pass.
/// A loop that only counts looks the same, and most of those have ended by then.
const PATIENT_TURNS: u32 = 1000;
/// From there, ticks double in length after each so many turns.
const TURNS_TO_DOUBLE: f64 = 32.0;
const MOST_DOUBLINGS: f64 = 24.0;
/// Deadlines this close together may come in any order.
const TIE: Duration = Duration::from_micros(100);
/// How long in all the other threads may be kept from running, for a timeout to run out.
const STALL: Duration = Duration::from_millis(20);
/// The real clock is looked at after each so many.
const STEPS_IN_A_LOOK: u32 = 1 << 14;
const CHECKED_STEPS: u32 = 200_000;
const CHECKED_ACCESSES: u32 = 4_000_000;

impl World {
    /// Comes after each step of a test.
    pub fn pass_step(&mut self, is_repeat: bool) {
        if !is_repeat {
            self.stall.idle_turns = 0;
        }
        if self.stall.steps.is_multiple_of(STEPS_IN_A_TICK) {
            self.tick();
            self.stop_checking_if(self.stall.steps >= CHECKED_STEPS);
        }
        if self.stall.steps.is_multiple_of(STEPS_IN_A_LOOK) {
            let test = self.test();
            test.is_late =
                test.deadline.is_some_and(|deadline| real::now(libc::CLOCK_MONOTONIC) > deadline);
        }
    }

    /// Comes before each plain access of a test. Says whether it is to be checked.
    #[inline]
    pub fn pass_access(&mut self, writes: bool) -> bool {
        if writes {
            self.stall.idle_turns = 0;
        }
        if !self.is_unchecked() && self.record.has_spawned {
            self.test().accesses += 1;
            let is_long = self.test().accesses >= CHECKED_ACCESSES;
            self.stop_checking_if(is_long);
        }
        !self.is_unchecked()
    }

    fn stop_checking_if(&mut self, is_long: bool) {
        if is_long && self.record.has_spawned && !self.is_unchecked() {
            self.test().is_unchecked = true;
            (self.checks.is_on, self.plan.is_weak) = (false, false);
            (self.settings.races, self.settings.use_after_free) = (false, false);
            self.record.cuts.add(Cut::LongTest);
            self.spoil();
        }
    }

    /// What a test did alone counts against no limit.
    pub fn begin_threads(&mut self) {
        self.stall = Stall::default();
        if !self.settings.leaks {
            self.checks.contents.clear();
        }
    }

    /// Moves the clock, but not past a deadline, and ends the waits that have run out.
    pub fn tick(&mut self) {
        self.watch.advance(true);
        let vain_turns = self.stall.idle_turns.saturating_sub(PATIENT_TURNS);
        let doublings = (f64::from(vain_turns) / TURNS_TO_DOUBLE).min(MOST_DOUBLINGS);
        let later = self.time.now + TICK.mul_f64(doublings.exp2());
        let deadlines = self.threads.iter().filter_map(Thread::deadline);
        self.time.now = deadlines.fold(later, Duration::min).max(self.time.now);
        for thread in 0..self.threads.len() {
            if self.threads[thread].deadline().is_some_and(|deadline| deadline <= self.time.now) {
                self.time_out(thread);
            }
        }
    }

    /// How far off a deadline may be, for the wait to run out though other threads can run.
    pub fn slack(&self, is_sleep: bool) -> Duration {
        let asked = self.test.as_ref().and_then(|test| test.stall);
        let stall = asked.unwrap_or(if is_sleep { TIE } else { STALL });
        stall.saturating_sub(self.record.stalled).max(TIE)
    }

    /// Comes before the wait of a test's thread runs out, at `deadline`.
    pub fn note_time_out(&mut self, deadline: Duration) {
        let early = deadline.saturating_sub(self.time.now);
        let is_overdue =
            |thread: &Thread| thread.deadline().is_some_and(|own| own + TIE < deadline);
        let kept =
            self.threads_where(|thread| thread.state == State::Runnable || is_overdue(thread));
        if early > TIE && kept != 0 {
            self.record.stalled += early;
        } else if self.checks.is_on {
            self.checks.memory.forget_old_stores();
        }
    }
}
