//! A condition variable for every runner. Loom's never wakes early, and takes only loom's mutex.

use std::panic::Location;
use std::sync::{self as real, LockResult};
use std::time::Duration;

use histcheck_interleave::lock;
use histcheck_interleave::trace::Step;

use super::MutexGuard;
use super::lock::map_guard;
use crate::loom_driver::choice;
use crate::loom_driver::context::{self, Modelled};
use crate::loom_driver::journal::Site;
use crate::loom_driver::schedule::{self, Crossing};

/// [`std::sync::Condvar`] for every runner.
#[derive(Debug)]
pub struct Condvar {
    real: real::Condvar,
    model: Modelled<Waiters>,
}

impl Condvar {
    /// A condition variable that no thread waits on.
    pub fn new() -> Self {
        Self { real: real::Condvar::new(), model: Modelled::new(Waiters::new) }
    }

    /// Releases the lock, waits to be notified, and takes the lock again. It may wake early, and
    /// does in an exploration, so call it in a loop.
    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let Some(waiters) = self.model.get() else {
            let wait = |real| map_guard(self.real.wait(real), |real| (real, ()));
            return map_guard(MutexGuard::lend(guard, wait), |(guard, ())| guard);
        };
        let mutex = MutexGuard::mutex(&guard);
        waiters.wait(|| drop(guard), Location::caller());
        mutex.lock()
    }

    /// [Waits](Self::wait) for as long as `condition` holds.
    #[track_caller]
    pub fn wait_while<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: impl FnMut(&mut T) -> bool,
    ) -> LockResult<MutexGuard<'a, T>> {
        while condition(&mut guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    /// [Waits](Self::wait), but no longer than `timeout`. In an exploration no time passes, and the
    /// wait may run out at any point.
    #[track_caller]
    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        timeout: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        let Some(waiters) = self.model.get() else {
            let waited = MutexGuard::lend(guard, |real| self.real.wait_timeout(real, timeout));
            return map_guard(waited, |(guard, real)| (guard, WaitTimeoutResult(real.timed_out())));
        };
        let mutex = MutexGuard::mutex(&guard);
        let timed_out = waiters.wait_briefly(|| drop(guard), Location::caller());
        map_guard(mutex.lock(), |guard| (guard, WaitTimeoutResult(timed_out)))
    }

    /// Waits for as long as `condition` holds, but no longer than `timeout`. It has timed out only if
    /// the condition still holds.
    #[track_caller]
    pub fn wait_timeout_while<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
        mut condition: impl FnMut(&mut T) -> bool,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        if self.model.get().is_none() {
            let wait = |real| self.real.wait_timeout_while(real, timeout, condition);
            let waited = MutexGuard::lend(guard, wait);
            return map_guard(waited, |(guard, real)| (guard, WaitTimeoutResult(real.timed_out())));
        }
        let mut last = WaitTimeoutResult(false);
        while condition(&mut guard) {
            if last.timed_out() {
                return Ok((guard, last));
            }
            (guard, last) = self.wait_timeout(guard, timeout)?;
        }
        Ok((guard, WaitTimeoutResult(false)))
    }

    /// Wakes one waiting thread, which may be any.
    #[track_caller]
    pub fn notify_one(&self) {
        match self.model.get() {
            Some(waiters) => waiters.notify_one(Location::caller()),
            None => self.real.notify_one(),
        }
    }

    /// Wakes every waiting thread.
    #[track_caller]
    pub fn notify_all(&self) {
        match self.model.get() {
            Some(waiters) => waiters.notify_all(Location::caller()),
            None => self.real.notify_all(),
        }
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

/// [`std::sync::WaitTimeoutResult`] for every runner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the wait ended because its time ran out.
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

#[derive(Debug)]
struct Waiters {
    crossing: Crossing,
    threads: real::Mutex<Vec<usize>>,
    address: usize,
}

impl Waiters {
    fn new() -> Self {
        Self {
            crossing: Crossing::default(),
            threads: Default::default(),
            address: context::new_address(),
        }
    }

    fn note(&self, verb: &'static str, site: Site) {
        context::note(
            Step { verb, address: Some(self.address), changes: true, ..Step::default() },
            site,
        );
    }

    fn wait(&self, unlock: impl FnOnce(), site: Site) {
        let thread = context::thread();
        self.crossing.pass();
        let wakes_early = choice::spuriously();
        if !wakes_early {
            lock(&self.threads).push(thread);
        }
        unlock();
        self.note(if wakes_early { "wake early from" } else { "wait on" }, site);
        // A notification may have come before the unlock.
        if lock(&self.threads).contains(&thread) {
            schedule::sleep(thread);
        }
    }

    /// Is among the waiters between two points at which threads may switch, and says whether nobody
    /// notified it meanwhile. Then it gives way, since it may well be in a loop.
    fn wait_briefly(&self, unlock: impl FnOnce(), site: Site) -> bool {
        let thread = context::thread();
        self.crossing.pass();
        lock(&self.threads).push(thread);
        unlock();
        self.note("wait on", site);
        self.crossing.pass();
        let timed_out = lock(&self.threads).extract_if(.., |waiter| *waiter == thread).count() > 0;
        if timed_out {
            self.note("time out on", site);
            context::spin();
        }
        timed_out
    }

    fn notify_one(&self, site: Site) {
        self.crossing.pass();
        self.note("notify_one", site);
        let waiting = lock(&self.threads).len();
        if waiting > 0 {
            let chosen = choice::choose(waiting);
            schedule::wake(lock(&self.threads).remove(chosen));
        }
    }

    fn notify_all(&self, site: Site) {
        self.crossing.pass();
        self.note("notify_all", site);
        lock(&self.threads).drain(..).for_each(schedule::wake);
    }
}
