//! A lock in an exploration. A mutex is one that nobody shares.
//!
//! Loom's own locks will not do. They never switch threads just before an unlock, so a `try_lock`
//! finds a short critical section always over, and they block a thread that is only about to try.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Release};

use histcheck_interleave::lock;
use histcheck_interleave::trace::Step;

use crate::loom_driver::journal::Site;
use crate::loom_driver::schedule::{self, Baton, Crossing, Lanes, quietly};
use crate::loom_driver::{choice, context};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Shared,
    Exclusive,
}

#[derive(Debug)]
pub(super) struct Exclusion {
    /// Loom tries every order of the threads that want the lock.
    entrance: Crossing,
    /// Only a try can tell whether it came before an unlock, so only a try passes all of these.
    lanes: Lanes,
    baton: Baton,
    state: Mutex<Occupancy>,
    address: usize,
}

#[derive(Debug, Default)]
struct Occupancy {
    holders: usize,
    is_exclusive: bool,
    /// The threads that found the lock taken and do not have it yet.
    waiting: Vec<(usize, Mode)>,
}

impl Occupancy {
    fn keeps_a_writer_waiting(&self) -> bool {
        let is_shared = self.holders > 0 && !self.is_exclusive;
        is_shared && self.waiting.iter().any(|&(_, mode)| mode == Mode::Exclusive)
    }

    fn admits(&self, mode: Mode, defers_to_writers: bool) -> bool {
        let can_share = mode == Mode::Shared && !self.is_exclusive;
        self.holders == 0 || (can_share && !(defers_to_writers && self.keeps_a_writer_waiting()))
    }
}

impl Exclusion {
    pub fn new() -> Self {
        let (entrance, lanes, baton, state) = Default::default();
        Self { entrance, lanes, baton, state, address: context::new_address() }
    }

    fn note(&self, verb: &'static str, failed: bool, site: Site) {
        let address = Some(self.address);
        context::note(Step { verb, address, changes: true, failed, ..Step::default() }, site);
    }

    #[cold]
    pub fn lock(&self, mode: Mode, site: Site) -> Held<'_> {
        let thread = context::thread();
        loop {
            self.entrance.pass();
            quietly(|| self.lanes.pass_own(thread));
            lock(&self.state).waiting.retain(|&(waiter, _)| waiter != thread);
            if self.take(thread, mode) {
                self.note(if mode == Mode::Shared { "read-lock" } else { "lock" }, false, site);
                return Held(self, site);
            }
            self.note("wait for", false, site);
            lock(&self.state).waiting.push((thread, mode));
            schedule::sleep(thread);
        }
    }

    #[cold]
    pub fn try_lock(&self, mode: Mode, site: Site) -> Option<Held<'_>> {
        self.lanes.pass_all();
        let is_taken = self.take(context::thread(), mode);
        self.note(if mode == Mode::Shared { "try_read" } else { "try_lock" }, !is_taken, site);
        is_taken.then(|| Held(self, site))
    }

    fn take(&self, thread: usize, mode: Mode) -> bool {
        // Some systems keep new readers out while a writer waits, and some do not. The state is read
        // again after the choice, at which loom may switch if the object calls it too.
        let may_defer = mode == Mode::Shared && lock(&self.state).keeps_a_writer_waiting();
        let defers = may_defer && choice::choose(2) == 1;
        if !lock(&self.state).admits(mode, defers) {
            return false;
        }
        self.baton.pass_quietly(thread, Acquire);
        let mut state = lock(&self.state);
        state.holders += 1;
        state.is_exclusive = mode == Mode::Exclusive;
        true
    }

    #[cold]
    fn unlock(&self, site: Site) {
        let thread = context::thread();
        self.lanes.pass_own(thread);
        self.baton.pass_quietly(thread, Release);
        self.note("unlock", false, site);
        let mut state = lock(&self.state);
        state.holders -= 1;
        if state.holders == 0 {
            state.waiting.iter().for_each(|&(waiter, _)| schedule::wake(waiter));
        }
    }
}

/// Unlocks when it is dropped, unless a failed execution is unwinding. A destructor has no caller's
/// line, so it keeps the one that locked.
#[derive(Debug)]
pub(super) struct Held<'a>(&'a Exclusion, Site);

impl Drop for Held<'_> {
    #[inline]
    fn drop(&mut self) {
        if context::is_exploring() {
            self.0.unlock(self.1);
        }
    }
}
