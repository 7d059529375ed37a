//! The state that the threads of one scheduler share, and the writing of its record.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use foldhash::{HashMap, HashSet};

use super::checks::Checks;
use super::heap::Heap;
use super::held_locks::HeldLocks;

use super::reducer::Reducer;
use super::shared_depths::SharedDepths;
use super::test::Test;
use super::thread::{State, Thread};
use super::time::Time;
use super::turn::{Stall, Turn};
use crate::record::mix;
use crate::scheduler::cpu;
use crate::scheduler::os::code::Code;
use crate::scheduler::os::context::Context;
use crate::scheduler::os::interrupt::Interruption;
use crate::scheduler::os::{context, frames};
use crate::scheduler::watchdog::Watch;
use crate::{Cut, Event, Frames, Kind, Moment, Plan, Record, Settings, Site};

/// The steps that are recorded while no call returns.
const RECORDED_STEPS: u32 = 20_000;
/// The same for all events, since allocations are no steps.
const RECORDED_EVENTS: usize = 1 << 20;
/// Past this many return addresses, as in a long loop of plain accesses, each call stack is kept once.
const UNSHARED_ADDRESSES: usize = 1 << 20;

pub struct World {
    pub settings: Settings,
    /// Whether to take threads for stuck much sooner, which is only good enough for shrinking.
    pub is_hasty: bool,
    /// The carrier's own context, which runs the harness between the parts of an execution.
    pub driver: *const Context,
    pub watch: Arc<Watch>,
    pub interruption: Option<Interruption>,

    /// The callers, and then the threads that the object has spawned.
    pub threads: Vec<Thread>,
    pub callers: usize,
    pub current: usize,
    /// How many of the spawned threads have outlived an earlier execution.
    pub survivors: usize,
    /// Spawned threads that finished and were given back before anyone joined them.
    pub retired: HashSet<libc::pthread_t>,

    pub part: Part,
    /// What a caller does in this part. It is borrowed from the driver, which waits meanwhile.
    pub work: Option<*const (dyn Fn(usize) + Sync)>,
    /// Whether the driver takes requests for aid in this part, and whether one is being made.
    pub has_aide: bool,
    pub wants_aid: bool,
    pub serial_parts: u32,
    pub turn: Turn,
    pub stall: Stall,

    pub plan: Plan,
    /// How many of the plan's deviations have been reached.
    pub reached: usize,
    pub noise: Rng,
    pub reducer: Reducer,
    pub record: Record,
    /// The call stacks that are kept once.
    pub stacks: HashMap<Site, Frames>,

    pub time: Time,
    /// Stands in for the system's random numbers.
    pub entropy: Rng,
    pub heap: Heap,
    pub checks: Checks,
    pub shared_depths: SharedDepths,
    pub held_locks: HeldLocks,
    /// What is at each address that has been called and has no hooks.
    pub callees: HashMap<usize, Code>,
    pub test: Option<Test>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Serial,
    /// `is_timed` if a call must see all that returned before it was invoked.
    Parallel {
        is_timed: bool,
    },
    /// The callers are done, and spawned threads run until they finish or wait.
    WindDown,
}

impl World {
    pub fn new(settings: Settings, watch: Arc<Watch>) -> Self {
        Self {
            settings,
            is_hasty: false,
            driver: context::own(),
            watch,
            interruption: None,
            threads: Vec::new(),
            callers: 0,
            current: 0,
            survivors: 0,
            retired: HashSet::default(),
            part: Part::Serial,
            work: None,
            has_aide: false,
            wants_aid: false,
            serial_parts: 0,
            turn: Turn::default(),
            stall: Stall::default(),
            plan: Plan::default(),
            reached: 0,
            noise: Rng::with_seed(0),
            reducer: Reducer::default(),
            record: Record::default(),
            stacks: HashMap::default(),
            time: Time::new(),
            entropy: Rng::with_seed(settings.seed),
            heap: Heap::default(),
            checks: Checks::default(),
            shared_depths: SharedDepths::default(),
            held_locks: HeldLocks::default(),
            callees: HashMap::default(),

            test: None,
        }
    }

    pub fn thread(&mut self) -> &mut Thread {
        &mut self.threads[self.current]
    }

    /// The threads of which `is_member` holds, as a set.
    pub fn threads_where(&self, is_member: impl Fn(&Thread) -> bool) -> u64 {
        let bits = self.threads.iter().enumerate();
        bits.fold(0, |set, (index, thread)| set | u64::from(is_member(thread)) << index)
    }

    pub fn runnable(&self) -> u64 {
        self.threads_where(|thread| thread.state == State::Runnable)
    }

    /// Makes `thread` the running one, and gives its context.
    pub fn arrive(&mut self, thread: usize) -> *const Context {
        self.current = thread;
        self.turn = Turn::default();
        self.thread().is_fresh = true;
        self.thread().context
    }

    /// The thread whose stack or thread-locals hold `address`.
    #[inline]
    pub fn stack_of(&self, address: usize) -> Option<usize> {
        self.threads.iter().position(|thread| thread.stack.contains(&address))
    }

    /// Notes an access by the running thread, and says whether it is to any thread's stack.
    #[inline]
    pub fn note_stack_use(&mut self, access: &Range<usize>) -> bool {
        let Some(owner) = self.stack_of(access.start) else { return false };
        if owner != self.current {
            let end = self.threads[owner].stack.end;
            self.record.is_provisional |= self.shared_depths.add(access, end);
            self.note_identity();
        }
        true
    }

    /// Notes that what a call does may depend on which thread makes it.
    pub fn note_identity(&mut self) {
        self.record.tells_threads_apart |= matches!(self.part, Part::Parallel { .. });
    }

    /// The monotonic clock. It runs faster the longer threads spin, so that a spin with a deadline ends.
    pub fn read_clock(&mut self) -> Duration {
        if self.test.is_some() {
            // Tests count on a later reading being greater, as after a sleep it is.
            self.time.now += Duration::from_nanos(1);
        } else if self.threads[self.current].last_reading == self.time.now {
            self.time.now += match self.stall.give_ways {
                0 => Duration::from_nanos(1),
                give_ways => Duration::from_micros(1 << (give_ways / 2).min(20)),
            };
        }
        self.record.shares_clock |= self.time.tell();
        self.thread().last_reading = self.time.now;
        self.time.now
    }

    /// Whether this is a long test's execution, which is now only run to its end.
    #[inline]
    pub fn is_unchecked(&self) -> bool {
        self.test.as_ref().is_some_and(|test| test.is_unchecked)
    }

    pub fn is_recording(&self) -> bool {
        self.stall.steps < RECORDED_STEPS && self.record.events.len() < RECORDED_EVENTS
    }

    /// The running thread's call stack, and its hash.
    #[inline]
    pub fn capture(&mut self) -> (Frames, Site) {
        let (frame, start) = (cpu::frame_pointer(), self.record.addresses.len());
        let within = frame..self.thread().outermost_frame;
        let mut site = 0_u64;
        // SAFETY: this is the part of the running thread's stack that is in use.
        for address in unsafe { frames::walk(frame, within) } {
            site = mix(site, address as u64);
            self.record.addresses.extend([address]);
        }
        let frames =
            Frames { start: start as u32, len: (self.record.addresses.len() - start) as u32 };
        let is_long = start > UNSHARED_ADDRESSES || !self.is_recording();
        (if is_long { self.share(frames, site) } else { frames }, site)
    }

    /// Takes back the call stack that was just recorded, if there is one like it.
    #[cold]
    fn share(&mut self, frames: Frames, site: Site) -> Frames {
        if frames.len == 0 {
            return frames;
        }
        let kept = *self.stacks.entry(site).or_insert(frames);
        if kept != frames {
            self.record.addresses.truncate(frames.start as usize);
        }
        kept
    }

    /// The present, for something with this call stack.
    pub fn moment(&self, frames: Frames) -> Moment {
        Moment { thread: self.current as u8, event: self.record.events.len() as u32, frames }
    }

    /// An event of the running thread, which is yet to be recorded and has no call stack.
    pub fn bare_event(&self, kind: Kind) -> Event {
        Event {
            thread: self.current as u8,
            kind,
            address: 0,
            size: 0,
            ordering: None,
            read: 0,
            written: 0,
            reads_from: None,
            is_stale: false,
            is_standard: false,
            frames: Frames::default(),
            site: 0,
        }
    }

    /// An event of the running thread, here, which is yet to be recorded.
    #[inline]
    pub fn event(&mut self, kind: Kind, address: usize) -> Event {
        let (frames, site) = if self.is_unchecked() { Default::default() } else { self.capture() };
        Event { address, frames, site, ..self.bare_event(kind) }
    }

    pub fn note(&mut self, event: Event) {
        if self.is_recording() || matches!(event.kind, Kind::Invoke | Kind::Return) {
            self.record.events.push(event);
        } else {
            self.record.cuts.add(Cut::LongCall);
        }
    }

    pub fn note_bare(&mut self, kind: Kind) {
        self.note(self.bare_event(kind));
    }
}
