//! Threads that this scheduler does not control: other tests, mostly, which may share a global lock
//! with the object.
//!
//! A controlled thread never waits in the kernel, so an outsider's wake would miss it. Every wake is
//! therefore counted here too. An execution in which an outsider takes part is *disturbed*.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::os::real;
use super::state::thread::State;
use super::state::world::World;
use super::wakes::{bucket, count_wake, holds, wakes};

const POLL: Duration = Duration::from_micros(50);

// Neither count publishes any data. They are SeqCst since they seldom change.

/// The threads, over all schedulers, that have outlived the execution in which they were spawned.
static SURVIVORS: AtomicUsize = AtomicUsize::new(0);

/// The threads that were ever started outside any scheduler.
static STARTED: AtomicUsize = AtomicUsize::new(0);

pub fn count_start() {
    STARTED.fetch_add(1, SeqCst);
}

pub fn started() -> usize {
    STARTED.load(SeqCst)
}

/// Notes that this process has threads which its forks will lack.
pub fn note_lost_threads() {
    SURVIVORS.fetch_add(1, SeqCst);
}

impl World {
    /// Counts a controlled thread's wake, which is an outsider's to every scheduler but this.
    pub fn announce_wake(&mut self, address: usize) {
        count_wake(address);
        for thread in &mut self.threads {
            if let State::Waiting { futex: Some(futex), .. } = &mut thread.state
                && bucket(futex.queue.address) == bucket(address)
            {
                futex.wakes = futex.wakes.wrapping_add(1);
            }
        }
    }

    pub fn notice_outside_wakes(&mut self) {
        for thread in self.threads.iter_mut().filter(|_| self.test.is_none()) {
            // Futexes share buckets, but a waker also changes the one that it means.
            if let Some(futex) = thread.futex()
                && wakes(futex.queue.address) != futex.wakes
                && futex.value != Some(holds(futex.queue.address))
            {
                thread.state = State::Runnable;
                self.record.is_disturbed = true;
            }
        }
    }

    pub fn await_outside_wake(&mut self, longest: Duration) {
        let end = real::now(libc::CLOCK_MONOTONIC) + longest;
        self.notice_outside_wakes();
        while self.runnable() == 0 && real::now(libc::CLOCK_MONOTONIC) < end {
            std::thread::sleep(POLL);
            self.notice_outside_wakes();
        }
    }

    pub fn set_survivors(&mut self, survivors: usize) {
        if survivors != self.survivors {
            SURVIVORS.fetch_add(survivors.wrapping_sub(self.survivors), SeqCst);
            self.survivors = survivors;
        }
    }

    /// Whether this execution has dealt with an outsider, or another scheduler holds a thread that
    /// it might need, as of a global pool.
    pub fn may_wait_for_outsider(&self) -> bool {
        (self.record.is_disturbed && self.test.is_none()) || SURVIVORS.load(SeqCst) > self.survivors
    }
}
