//! Tells loom where threads may switch, and which of their steps it must try in both orders.

use std::panic;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, OnceLock};

use histcheck_interleave::lock;
use histcheck_runtime::memory;
use histcheck_runtime::memory::Clock;

use super::bounds::MOST_THREADS;
use super::context;
use super::context::Standstill;

/// A point at which threads may switch. Loom tries both orders of two threads that pass the same
/// one, but passing it makes nothing visible to anyone.
#[derive(Debug, Default)]
pub(crate) struct Crossing(loom::sync::Condvar);

impl Crossing {
    pub fn pass(&self) {
        // A thread that runs alone has no rival, but its steps still count towards a livelock.
        let alone = context::with(|execution| {
            let is_alone = execution.width == 1 && !execution.calls_loom;
            is_alone.then(|| execution.alone.clone())
        });
        alone.as_deref().unwrap_or(&self.0).notify_one();
    }
}

/// Makes calls to loom a part of the step before them: no thread runs in between, and where they
/// conflict with another thread's, loom switches before that step. They must not block.
pub(crate) fn quietly<R>(calls: impl FnOnce() -> R) -> R {
    loom::stop_exploring();
    let result = calls();
    loom::explore();
    result
}

/// A crossing for each thread. Steps that pass only their own commute, as loads do. A step that
/// passes all is tried before and after every other.
///
/// Loom's atomics cannot do this. They compare a write only with the last access before it. If that
/// is the writer's own load, as in every CAS loop, another thread's load is never tried after it.
#[derive(Debug, Default)]
pub(crate) struct Lanes([OnceLock<Crossing>; MOST_THREADS]);

impl Lanes {
    fn pass(&self, lane: usize) {
        self.0[lane].get_or_init(Crossing::default).pass();
    }

    pub fn pass_own(&self, thread: usize) {
        self.pass(thread % context::with(|execution| execution.width));
    }

    pub fn pass_all(&self) {
        self.pass(0);
        let width = context::with(|execution| execution.width);
        quietly(|| (1..width).for_each(|lane| self.pass(lane)));
    }
}

/// Carries happens-before from the threads that release it to those that acquire it later.
#[derive(Debug, Default)]
pub(crate) struct Baton {
    released: Mutex<Clock>,
    /// Does the same for loom's own types.
    in_loom: loom::sync::atomic::AtomicUsize,
}

impl Baton {
    /// Acquires, releases or both, in a step that loom orders both ways with each other such step.
    pub fn pass(&self, order: Ordering) {
        self.in_loom.fetch_add(1, order);
        self.synchronise(context::thread(), order);
    }

    /// The same, as a part of the step before.
    pub fn pass_quietly(&self, thread: usize, order: Ordering) {
        if context::with(|execution| execution.calls_loom) {
            quietly(|| self.in_loom.fetch_add(1, order));
        }
        self.synchronise(thread, order);
    }

    fn synchronise(&self, thread: usize, order: Ordering) {
        let released = &mut lock(&self.released);
        context::with(|execution| {
            if memory::acquires(order) {
                execution.memory.acquire(thread, released);
            }
            if memory::releases(order) {
                execution.memory.release(thread, released);
            }
        });
    }
}

/// Blocks the running thread until another calls [`wake`].
pub(crate) fn sleep(thread: usize) {
    context::with(|execution| execution.journal.waits(thread));
    notice_standstill(Some(thread));
    leave_at_standstill(thread);
    context::with(|execution| execution.sleepers[thread] = Some(loom::thread::current()));
    loom::thread::park();
    leave_at_standstill(thread);
}

/// Lets a thread go on, if it is asleep. It must be the last thing that a step does: loom may
/// switch to the woken thread at the very next call.
pub(crate) fn wake(thread: usize) {
    if let Some(sleeper) = context::with(|execution| execution.sleepers[thread].take()) {
        sleeper.unpark();
    }
}

/// Wakes every sleeper if that is all that is left, counting `about_to_sleep` among them.
pub(super) fn notice_standstill(about_to_sleep: Option<usize>) {
    let sleepers = context::with(|execution| {
        let Standstill { is_expected, unfinished, has_come } = &mut execution.standstill;
        let is_asleep = |&thread: &usize| {
            execution.sleepers[thread].is_some() || about_to_sleep == Some(thread)
        };
        let comes = *is_expected && !unfinished.is_empty() && unfinished.iter().all(is_asleep);
        *has_come |= comes;
        if comes { unfinished.clone() } else { Vec::new() }
    });
    sleepers.into_iter().for_each(wake);
}

/// Unwinds if a standstill has come, and `thread` is one of those that it left blocked.
pub(super) fn leave_at_standstill(thread: usize) {
    let is_left = context::with(|execution| {
        execution.standstill.has_come && execution.standstill.unfinished.contains(&thread)
    });
    if is_left {
        panic::resume_unwind(Box::new(LeftBlocked));
    }
}

/// What a sleeper unwinds with.
pub(super) struct LeftBlocked;
