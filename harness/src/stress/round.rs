//! The recorder: one run of a scenario on real threads.
//!
//! A thread takes a number from a shared counter before each call and after it. The increments are
//! AcqRel, so if one call's return has a lower number than another's invocation, the first call
//! happened before the second. A recorded interval thus contains its call on any processor, and
//! there are no ties. Between parallel calls there is no lock, allocation or formatting.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;
use fastrand::Rng;
use histcheck_core::Outcome;
use histcheck_interleave::lock;
use histcheck_interleave::panics;

use super::releases::Releases;
use super::wait::{Waiter, delay};
use crate::any::{Op, Ret};
use crate::blocking::{Aid, Standstills};
use crate::log::{Event, Log};
use crate::play::{Player, play};
use crate::subject::{AnyHandle, Erased};
use crate::{Finding, Scenario, task};

/// A thread's delays are up to 2 to this power cycles: about the length of a few contended calls.
const LONGEST_DELAY_BITS: u32 = 11;
/// A longer part drifts through every offset by itself, and runs without delays.
const PACED_CALLS: usize = 64;
/// How long nothing must move before the leader asks whether the running calls are blocked.
const STILLNESS: Duration = Duration::from_micros(30);
/// One in so many awaits cancels its future.
const CANCELS_ONE_IN: u32 = 4;
const UNSTAMPED: u32 = u32::MAX;

/// The record of one parallel call. Another thread can read it while the call hangs.
struct Stamps {
    invoked: AtomicU32,
    returned: OnceLock<(u32, Outcome<Ret>)>,
}

/// A scenario, with the threads that have a part in it.
pub(super) struct Prepared {
    pub scenario: Scenario<Op>,
    pub active: Vec<usize>,
    /// Whether calls may block. Any thread may then be needed, and the leader only looks on.
    pub is_attended: bool,
}

impl Prepared {
    pub fn new(subject: &Erased, scenario: Scenario<Op>) -> Arc<Self> {
        if !subject.may_block() {
            return Arc::new(Self {
                active: scenario.active_threads(),
                scenario,
                is_attended: false,
            });
        }
        let scenario = subject.with_spare_thread(&scenario).into_owned();
        Arc::new(Self {
            active: (0..scenario.thread_count()).collect(),
            scenario,
            is_attended: true,
        })
    }

    /// The thread that the leader plays, if any, and those of the followers.
    pub fn parts(&self) -> (Option<usize>, &[usize]) {
        match self.active.split_first() {
            Some((&own, others)) if !self.is_attended => (Some(own), others),
            _ => (None, &self.active),
        }
    }
}

pub(super) struct Round {
    pub prepared: Arc<Prepared>,
    seed: u64,
    handles: Vec<CachePadded<Mutex<Option<AnyHandle>>>>,
    setup: Mutex<Log>,
    slots: Vec<Vec<Stamps>>,
    releases: Option<Releases>,
    closing: Mutex<Log>,
    clock: CachePadded<AtomicU32>,
    /// Counts set-up calls, arrivals at the start, arrivals at the end, the leader's leave if it
    /// attends, and then closing calls.
    step: CachePadded<AtomicUsize>,
    players_done: AtomicUsize,
    /// Tells players to stop waiting for each other.
    abandoned: AtomicBool,
    finding: OnceLock<Finding>,
}

impl Round {
    pub fn new(prepared: Arc<Prepared>, seed: u64) -> Self {
        let threads = 0..prepared.scenario.thread_count();
        let slot = |_| Stamps { invoked: AtomicU32::new(UNSTAMPED), returned: OnceLock::new() };
        let slots = |thread| prepared.scenario.calls_of(thread).iter().map(slot).collect();
        Self {
            seed,
            handles: threads.clone().map(|_| CachePadded::default()).collect(),
            setup: Mutex::default(),
            releases: prepared.is_attended.then(|| Releases::new(threads.len())),
            slots: threads.map(slots).collect(),
            closing: Mutex::default(),
            clock: CachePadded::default(),
            step: CachePadded::default(),
            players_done: AtomicUsize::new(0),
            abandoned: AtomicBool::new(false),
            finding: OnceLock::new(),
            prepared,
        }
    }

    /// Makes the object.
    pub fn open(&self, subject: &Erased) {
        self.catching(|| {
            for (place, handle) in self.handles.iter().zip(subject.handles(self.handles.len())) {
                *lock(place) = Some(handle);
            }
        });
    }

    /// Makes all the calls of one thread, each in its turn.
    pub fn play(&self, subject: &Erased, thread: usize) {
        if let Some(handle) = lock(&self.handles[thread]).as_mut() {
            let (waiter, log) = (Waiter::among(self.prepared.active.len()), &self.setup);
            let mut player =
                OneThread { round: self, subject, thread, handle, waiter, step: 0, log };
            self.catching(|| _ = play(subject, &self.prepared.scenario, &mut player));
        }
        // Release: `close` then sees all that this thread recorded.
        self.players_done.fetch_add(1, Release);
    }

    /// Looks on until the parallel part is over, and has blocked calls released.
    pub fn attend(&self, standstills: &Standstills<'_>, is_given_up: impl Fn() -> bool) {
        let Some(releases) = &self.releases else { return };
        let (mut last, mut judged) = (None, None);
        while self.finding.get().is_none() && !self.abandoned.load(Relaxed) && !is_given_up() {
            let now = Some((self.progress(), releases.idle()));
            match &now {
                Some((_, is_idle)) if !is_idle.contains(&false) => {
                    // Release: as for every step. No release can now meet a closing call.
                    self.step.fetch_add(1, Release);
                    return;
                }
                Some((_, is_idle)) if now == last && now != judged => {
                    if let Aid::Release(thread, op) = standstills.aid(&self.log(), is_idle) {
                        releases.ask(thread, op);
                    }
                    judged.clone_from(&now);
                }
                _ => thread::sleep(STILLNESS),
            }
            last = now;
        }
    }

    /// Waits for the players, checks the invariant and drops the object.
    pub fn close(&self, subject: &Erased, is_given_up: impl Fn() -> bool) {
        let players = self.prepared.active.len();
        let are_done = || self.players_done.load(Acquire) == players;
        Waiter::among(players).until(|| are_done() || is_given_up());
        if !are_done() {
            return;
        }
        for (thread, place) in self.handles.iter().enumerate() {
            let Some(mut handle) = lock(place).take() else { continue };
            if self.finding.get().is_some() {
                // The object is broken, and its destructor may hang or panic.
                std::mem::forget(handle);
                continue;
            }
            self.catching(move || {
                if thread == 0
                    && !self.prepared.scenario.is_undrained
                    && !subject.invariant_holds(&mut handle)
                {
                    let _ = self.finding.set(Finding::Invariant);
                }
            });
        }
    }

    /// The parallel part of one thread.
    fn race(&self, subject: &Erased, thread: usize, handle: &mut AnyHandle) {
        let calls = self.prepared.scenario.calls_of(thread);
        let mut rng = Rng::with_seed(self.seed.wrapping_add(thread as u64));
        let mut pauses = 1 | if calls.len() <= PACED_CALLS { rng.u64(..) & rng.u64(..) } else { 0 };
        for (op, slot) in calls.iter().zip(&self.slots[thread]) {
            if self.releases.as_ref().is_some_and(Releases::have_begun) {
                break;
            }
            if pauses & 1 == 1 {
                let longest = 1 << rng.u32(..=LONGEST_DELAY_BITS);
                delay(rng.u32(..longest));
            }
            pauses >>= 1;
            // Release: whoever sees this invocation sees the thread's earlier returns.
            slot.invoked.store(self.clock.fetch_add(1, AcqRel), Release);
            let result = subject.call(handle, op);
            let _ = slot.returned.set((self.clock.fetch_add(1, AcqRel), result));
        }
    }

    fn catching(&self, work: impl FnOnce()) {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(work)) {
            let _ = self.finding.set(Finding::Panic(panics::message(&*payload)));
            self.abandon();
        }
    }

    pub fn abandon(&self) {
        // Relaxed: the flag carries no data.
        self.abandoned.store(true, Relaxed);
    }

    /// What went wrong apart from the history.
    pub fn finding(&self) -> Option<Finding> {
        self.finding.get().cloned()
    }

    /// A number that grows while calls start and return.
    pub fn progress(&self) -> usize {
        lock(&self.setup).len() + self.clock.load(Relaxed) as usize + lock(&self.closing).len()
    }

    /// The events so far.
    pub fn log(&self) -> Log {
        let mut parallel = vec![None; self.clock.load(Acquire) as usize];
        for (thread, slots) in self.slots.iter().enumerate() {
            for (op, slot) in self.prepared.scenario.calls_of(thread).iter().zip(slots) {
                let Some(place) = parallel.get_mut(slot.invoked.load(Acquire) as usize) else {
                    break;
                };
                *place = Some(Event::Invoke(thread, op.clone()));
                let Some((stamp, result)) = slot.returned.get() else { break };
                let Some(place) = parallel.get_mut(*stamp as usize) else { break };
                *place = Some(Event::End(thread, result.clone()));
            }
        }
        for (stamp, event) in self.releases.iter().flat_map(|it| lock(&it.events).clone()) {
            if let Some(place) = parallel.get_mut(stamp as usize) {
                *place = Some(event);
            }
        }
        let (setup, closing) = (lock(&self.setup), lock(&self.closing));
        let mut log = Vec::with_capacity(setup.len() + parallel.len() + closing.len());
        log.extend_from_slice(&setup);
        log.extend(parallel.into_iter().flatten());
        log.extend_from_slice(&closing);
        log
    }
}

/// Every thread goes through the whole scenario, and plays its own part.
struct OneThread<'a> {
    round: &'a Round,
    subject: &'a Erased,
    thread: usize,
    handle: &'a mut AnyHandle,
    waiter: Waiter,
    /// What the round's `step` will be when the scenario has got to where this thread is.
    step: usize,
    /// That of the set-up, and later of the closing part.
    log: &'a Mutex<Log>,
}

impl OneThread<'_> {
    fn is_due(&self) -> bool {
        // Acquire, and Release in `advance`: a step happens after all those before it.
        self.round.step.load(Acquire) >= self.step || self.round.abandoned.load(Relaxed)
    }

    fn wait(&self) -> Option<()> {
        self.waiter.until(|| self.is_due());
        (!self.round.abandoned.load(Relaxed)).then_some(())
    }

    /// Takes one of so many steps.
    fn advance(&mut self, steps: usize) {
        self.round.step.fetch_add(1, Release);
        self.step += steps;
    }

    /// Makes the calls that the leader asks for, until it ends the parallel part.
    fn release_others(&mut self, releases: &Releases) {
        let thread = self.thread;
        self.step += 1;
        loop {
            releases.set_idle(thread);
            self.waiter.until(|| self.is_due() || releases.asked(thread).is_some());
            let Some(op) = releases.asked(thread) else { return };
            // AcqRel: as for the parallel calls.
            let note =
                |event| lock(&releases.events).push((self.round.clock.fetch_add(1, AcqRel), event));
            note(Event::Release);
            note(Event::Invoke(thread, op.clone()));
            note(Event::End(thread, self.subject.call(self.handle, &op)));
        }
    }
}

impl Player for OneThread<'_> {
    fn turn(&mut self, thread: usize, calls: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        if thread == self.thread {
            self.wait()?;
            calls(self)?;
            self.advance(1);
        } else {
            self.step += 1;
        }
        Some(())
    }

    fn call(&mut self, thread: usize, op: &Op) -> Option<Outcome<Ret>> {
        self.log(Event::Invoke(thread, op.clone()));
        let outcome = self.subject.call(self.handle, op);
        self.log(Event::End(thread, outcome.clone()));
        Some(outcome)
    }

    fn parallel(&mut self) -> Option<()> {
        let (round, threads) = (self.round, self.round.prepared.active.len());
        self.wait()?;
        self.advance(threads);
        self.wait()?;
        let cancels = || fastrand::u32(..CANCELS_ONE_IN) == 0;
        task::with_canceller(cancels, || round.race(self.subject, self.thread, self.handle));
        self.advance(threads);
        if let Some(releases) = &round.releases {
            self.release_others(releases);
        }
        self.log = &round.closing;
        Some(())
    }

    fn log(&mut self, event: Event) {
        lock(self.log).push(event);
    }
}
