//! The C library's functions that tell the time, or wait for it to pass.

use std::ffi::{c_int, c_long, c_uint, c_void};
use std::time::Duration;

use libc::{CLOCK_MONOTONIC, CLOCK_REALTIME, EINVAL, timespec, timeval};

use super::replace;
use crate::scheduler::hook::Hook;
use crate::scheduler::os::real;
use crate::scheduler::os::real::errno_result;
use crate::scheduler::state::time::lead_of;
use crate::{Cut, Kind};

/// # Safety
///
/// `time` must be null, which gives `None`, or readable.
pub unsafe fn duration_at(time: *const timespec) -> Result<Option<Duration>, c_int> {
    // SAFETY: the caller vouches for it.
    match unsafe { time.as_ref() } {
        Some(time) if time.tv_sec < 0 || !(0..1_000_000_000).contains(&time.tv_nsec) => Err(EINVAL),
        time => Ok(time.copied().map(real::duration)),
    }
}

impl Hook {
    /// `None` unless it is a clock that the scheduler keeps.
    fn tell_time(&mut self, clock: c_int) -> Option<Duration> {
        let lead = lead_of(clock)?;
        if !self.is_alone() {
            self.cut_reduction(Cut::Clock);
        }
        // It is no step, but a loop that only reads the clock must give way as any spin does.
        let reading = self.bare_event(Kind::Yield);
        self.checks.contents.settle_if_due();
        self.count_step(&reading);
        self.forget_states();
        if self.test.is_some() && self.stall.cycle.is_some() {
            // A loop that watches the clock is in no cycle.
            let now = self.time.now.as_nanos() as u64;
            self.note_for_cycle(0, now, false);
        }
        Some(self.read_clock() + lead)
    }

    /// # Safety
    ///
    /// As for the C function.
    pub unsafe fn clock_gettime(&mut self, clock: c_int, out: *mut timespec) -> Option<c_int> {
        let time = self.tell_time(clock)?;
        let time = timespec { tv_sec: time.as_secs() as i64, tv_nsec: time.subsec_nanos().into() };
        // SAFETY: the caller passes a place for the time.
        unsafe { self.write_out(out, time) };
        Some(0)
    }

    /// # Safety
    ///
    /// As for the C function.
    pub unsafe fn clock_nanosleep(
        &mut self,
        clock: c_int,
        flags: c_int,
        time: *const timespec,
    ) -> Result<c_long, c_int> {
        if lead_of(clock).is_none() {
            self.give_up("it sleeps on a clock that is not modelled, such as one of CPU time");
        }
        // SAFETY: the caller vouches for it.
        let time = unsafe { duration_at(time) }?.ok_or(libc::EFAULT)?;
        let is_absolute = flags & libc::TIMER_ABSTIME != 0;
        self.sleep(if is_absolute { self.time.when(clock, time) } else { self.time.after(time) });
        Ok(0)
    }

    pub fn sleep_for(&mut self, time: Duration) -> c_int {
        self.sleep(self.time.after(time));
        0
    }
}

replace! {
fn clock_gettime(clock: c_int, out: *mut timespec) -> c_int, |hook| hook.clock_gettime(clock, out);

fn gettimeofday(out: *mut timeval, zone: *mut c_void) -> c_int, |hook| {
    let time = hook.tell_time(CLOCK_REALTIME).filter(|_| !out.is_null());
    time.map(|time| {
        let (tv_sec, tv_usec) = (time.as_secs() as i64, time.subsec_micros().into());
        hook.write_out(out, timeval { tv_sec, tv_usec });
        0
    })
};

fn time(out: *mut i64) -> i64, |hook| {
    let seconds = hook.tell_time(CLOCK_REALTIME).map(|time| time.as_secs() as i64);
    seconds.inspect(|&seconds| if !out.is_null() { hook.write_out(out, seconds) })
};

fn clock_nanosleep(clock: c_int, flags: c_int, time: *const timespec, left: *mut timespec) -> c_int,
    |hook| Some(hook.clock_nanosleep(clock, flags, time).err().unwrap_or(0));

fn nanosleep(time: *const timespec, left: *mut timespec) -> c_int,
    |hook| Some(errno_result(hook.clock_nanosleep(CLOCK_MONOTONIC, 0, time)) as c_int);

fn usleep(time: c_uint) -> c_int, |hook| Some(hook.sleep_for(Duration::from_micros(time.into())));

fn sleep(time: c_uint) -> c_int, |hook| Some(hook.sleep_for(Duration::from_secs(time.into())));

}
