//! What happened in one execution.

use std::ops::Range;
use std::sync::atomic::Ordering;

use crate::{Cuts, Deviation, Graph, Plan, Position, Site, Style};
use std::time::Duration;

/// A call stack, as a part of [`Record::addresses`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frames {
    pub(crate) start: u32,
    pub(crate) len: u32,
}

/// What happened in one execution.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// In order. Of a call that goes on and on, only the first steps are kept.
    pub events: Vec<Event>,
    /// The events of the parallel part.
    pub parallel: Range<usize>,
    /// The heap blocks that the object allocated or freed.
    pub blocks: Vec<Block>,
    /// The distinct misuses of memory. The execution goes on after them.
    pub faults: Vec<Fault>,
    /// Where calls got nowhere under an unfair plan. The execution goes on fairly after each.
    pub stuck: Vec<Stuck>,
    /// Why it did not reach its end.
    pub stop: Option<Stop>,
    /// Where it could have gone another way, after the last of the deviations that it took.
    pub points: Vec<ChoicePoint>,
    /// The sites of steps on memory that another thread may use with plain accesses, which are no events.
    pub(crate) sites_beside_plain: Vec<Site>,
    /// The deviations that it took.
    pub taken: Vec<Deviation>,
    /// Where each of those is in the code.
    pub taken_sites: Vec<Site>,
    /// Whether it was not offered a deviation that the plan had.
    pub has_diverged: bool,
    /// Whether a thread that the scheduler does not control took part.
    pub is_disturbed: bool,
    /// Whether any of its threads is one that the object has spawned.
    pub has_spawned: bool,
    /// Whether a parallel call used a thread-local or its thread's id, or shared its thread's stack.
    pub tells_threads_apart: bool,
    /// Whether it taught the scheduler what to watch, too late for this execution.
    pub is_provisional: bool,
    /// Whether another scheduler told the time meanwhile, so that the two clocks may disagree.
    pub shares_clock: bool,
    /// The state of the system's random numbers before it drew any, if it did.
    pub entropy: Option<u64>,
    /// Each panic on a spawned thread, or on any thread of a test, with its message.
    pub panics: Vec<(Moment, String)>,
    /// How long a test's threads were kept from running, so that a wait could run out.
    pub stalled: Duration,
    /// What it left out.
    pub cuts: Cuts,
    /// The return addresses of every call stack, each from its innermost.
    pub addresses: Vec<usize>,
    /// What the complete search needs of it.
    pub graph: Graph,
}

impl Record {
    /// The return addresses of a call stack, from its innermost.
    pub fn stack(&self, frames: Frames) -> &[usize] {
        &self.addresses[frames.start as usize..][..frames.len as usize]
    }

    /// A plan with no randomness that repeats this execution of `plan`.
    pub fn replay_of(&self, plan: &Plan) -> Plan {
        let plan = Plan { entropy: self.entropy, reduction: None, ..plan.clone() };
        match (plan.style, &self.stop) {
            (Style::LockStep(_), Some(Stop::Livelock)) => plan,
            _ => Plan { deviations: self.taken.clone(), style: Style::Default, ..plan },
        }
    }

    /// Whether it has a stale step, or a wake-up or a failure for no reason.
    pub fn needs_weak_memory(&self) -> bool {
        self.events.iter().any(Event::is_weak)
    }

    /// A hash of who took which steps. It is the same for two executions of one plan, unless the
    /// object keeps state between them.
    pub fn course(&self) -> u64 {
        let is_own =
            |event: &&Event| !event.is_standard && !matches!(event.kind, Kind::Alloc | Kind::Free);
        let steps = self.events.iter().filter(is_own);
        steps.fold(0, |hash, event| mix(hash, event.site ^ u64::from(event.thread)))
    }

    /// A hash of the sites at which each thread changed an atomic in the parallel part. It does not depend on
    /// the order of the threads.
    pub fn changes(&self) -> u64 {
        let mut of_threads = [0; crate::MOST_THREADS];
        for event in self.events[self.parallel.clone()].iter().filter(|event| !event.is_standard) {
            // A mutex may be taken by this step, or within the standard library.
            let is_lock = (event.kind, event.size, event.read, event.written)
                == (Kind::Update(Rmw::Cas), 4, 0, 1);
            if event.kind == Kind::Store
                || (event.kind.is_atomic() && event.written != event.read && !is_lock)
            {
                let own = &mut of_threads[usize::from(event.thread)];
                *own = mix(*own, event.site);
            }
        }
        of_threads.into_iter().fold(0, u64::wrapping_add)
    }

    /// The events during which more than one thread may have run.
    pub(crate) fn concurrent(&self) -> Range<usize> {
        if self.has_spawned { 0..self.events.len() } else { self.parallel.clone() }
    }

    /// Whether any call took a step at which threads could be switched.
    pub fn has_step_in_a_call(&self) -> bool {
        let mut open_calls = 0;
        self.events.iter().any(|event| {
            match event.kind {
                Kind::Invoke => open_calls += 1,
                Kind::Return => open_calls -= 1,
                Kind::Preempted | Kind::Alloc | Kind::Free => {}
                _ => return open_calls > 0 && !event.is_standard,
            }
            false
        })
    }

    /// Empties it, and keeps the memory.
    pub fn clear(&mut self) {
        self.events.clear();
        self.blocks.clear();
        self.faults.clear();
        self.stuck.clear();
        self.points.clear();
        self.taken.clear();
        self.taken_sites.clear();
        self.addresses.clear();
        self.panics.clear();
        self.graph.clear();
        self.sites_beside_plain.clear();
        (self.parallel, self.stop, self.entropy, self.cuts) = (0..0, None, None, Cuts::default());
        (self.has_diverged, self.is_disturbed, self.stalled) = (false, false, Duration::ZERO);
        (self.is_provisional, self.shares_clock) = (false, false);
        (self.has_spawned, self.tells_threads_apart) = (false, false);
    }
}

/// One thing that a thread did, or that was done to it.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// The thread.
    pub thread: u8,
    /// What it was.
    pub kind: Kind,
    /// What it acted on, or 0.
    pub address: usize,
    /// The size of an atomic, in bytes.
    pub size: u8,
    /// The ordering of an atomic operation or a fence.
    pub ordering: Option<Ordering>,
    /// The value that an atomic operation found.
    pub read: u64,
    /// The value that it left.
    pub written: u64,
    /// The event whose store it found, where that is known and is not the initial value.
    pub reads_from: Option<u32>,
    /// Whether another store had come after that one.
    pub is_stale: bool,
    /// Whether it is within the standard library's own code, and so no step of its own.
    pub is_standard: bool,
    /// Its call stack.
    pub frames: Frames,
    /// The hash of that.
    pub site: Site,
}

impl Event {
    /// Whether it counts among the steps of its call. An allocation does, and so does a free.
    pub fn is_step(&self) -> bool {
        use Kind::{Fence, GaveWay, Invoke, Preempted, Return, TimedOut};
        !self.is_standard
            && !matches!(self.kind, Invoke | Return | Fence | TimedOut | Preempted | GaveWay)
    }

    /// Whether it is stale, or happened for no reason.
    pub fn is_weak(&self) -> bool {
        self.is_stale || matches!(self.kind, Kind::SpuriousWake | Kind::SpuriousCas)
    }
}

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "most are named after an operation")]
pub enum Kind {
    Invoke,
    Return,
    Load,
    Store,
    Update(Rmw),
    FailedCas,
    /// A weak compare-and-swap that failed, though it found the value that it expected.
    SpuriousCas,
    /// Inline assembly that uses memory, of which only the address is known.
    Assembly,
    /// The taking of one of the C library's locks or permits.
    Lock,
    FailedLock,
    Unlock,
    Fence,
    VolatileRead,
    VolatileWrite,
    /// A wait on a futex, which is how locks, channels and `park` block.
    Wait,
    /// Such a wait that ended at once, with nobody waking it.
    SpuriousWake,
    /// The end of a wait whose time ran out.
    TimedOut,
    Wake,
    Sleep,
    Yield,
    Spawn,
    Join,
    Alloc,
    Free,
    /// The thread could go on, and another runs.
    Preempted,
    /// The thread is blocked or spinning, and another runs.
    GaveWay,
}

impl Kind {
    /// Whether it is an operation on an atomic.
    pub fn is_atomic(self) -> bool {
        matches!(
            self,
            Self::Load | Self::Store | Self::Update(_) | Self::FailedCas | Self::SpuriousCas
        )
    }
}

/// The read-modify-write operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named after its operation")]
pub enum Rmw {
    Swap,
    Add,
    Sub,
    And,
    Or,
    Xor,
    Nand,
    Max { is_signed: bool },
    Min { is_signed: bool },
    Cas,
}

/// When and where a thread did something.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    /// The thread.
    pub thread: u8,
    /// How many events had been recorded.
    pub event: u32,
    /// Its call stack.
    pub frames: Frames,
}

/// A heap block.
#[derive(Clone, Debug)]
pub struct Block {
    /// Its addresses.
    pub range: Range<usize>,
    /// Its allocation, if that was in this execution.
    pub allocated: Option<Moment>,
    /// Its freeing.
    pub freed: Option<Moment>,
}

/// A use of memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct Access {
    /// When and where.
    pub moment: Moment,
    /// The hash of its call stack.
    pub site: Site,
    /// Whether it writes, as freeing does.
    pub writes: bool,
    /// Its kind, if it is the event at its moment. A plain access is none.
    pub kind: Option<Kind>,
}

/// A misuse of memory, or a lack of progress.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the variants explain their fields")]
pub enum Fault {
    /// Neither of two accesses to an address happens before the other.
    Race { address: usize, earlier: Access, later: Access },
    /// An access to an address in one of [`Record::blocks`] that had been freed. It may be a second
    /// free.
    UseAfterFree { address: usize, block: usize, access: Access },
    /// So many blocks could not be reached at the end. `block` is the first that was allocated.
    Leak { block: usize, blocks: usize, bytes_in_all: usize },
    /// Calls got nowhere. Only a program can tell if that is a fault, so no record has it among its own.
    Stuck(Stuck),
}

/// Calls that get nowhere for as long as the threads are scheduled as they have been.
#[derive(Clone, Copy, Debug)]
pub struct Stuck {
    /// Their threads, as a set.
    pub threads: u64,
    /// What shows it.
    pub sign: Sign,
    /// The first event of that.
    pub start: usize,
    /// How many events had been recorded at its end.
    pub end: usize,
}

/// What shows that calls are [`Stuck`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// A wait that only another thread can end.
    Wait,
    /// Steps after which the threads and all that they wrote are as before.
    Cycle,
    /// So many steps with no return, and no cycle among them. That proves nothing.
    Count(u64),
    /// More steps in one call than this bound.
    Overrun(u64),
}

/// Why an execution was given up.
#[derive(Clone, Debug)]
pub enum Stop {
    /// Every unfinished thread is blocked.
    Deadlock,
    /// The threads repeat their steps, and no call returns.
    Livelock,
    /// A thread ran on for longer than the patience.
    Hang(Moment),
    /// A thread got the signal of this name.
    Crash(&'static str, Moment),
    /// The scheduler cannot control the object, for this reason.
    Uncontrolled(&'static str, Option<Moment>),
}

/// A position at which an execution could have deviated. Each set of choices has a bit for each.
#[derive(Clone, Copy, Debug)]
pub struct ChoicePoint {
    /// Where it is in the execution.
    pub at: Position,
    /// Where it is in the code.
    pub site: Site,
    /// The choices that are as likely as the default.
    pub free: u64,
    /// Those that count against a bound: preemptions, stale loads and waits that end early.
    pub paid: u64,
    /// Whether deviating here most likely gives nothing that a point beside it does not.
    pub is_idle: bool,
    /// Whether it is in a later turn of a loop. A search may then leave it out, but at a loss.
    pub is_in_spin: bool,
    /// Whether it is before a step, and so matters only if that step conflicts with another thread's.
    pub needs_conflict: bool,
}

/// The members of a set of choices or threads, ascending.
pub fn members(mut set: u64) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as u8)?;
        set &= set - 1;
        Some(lowest)
    })
}

/// Adds a word to a hash.
#[inline]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
