//! What the primitives need to know of the exploration on their thread.
//!
//! Loom runs all of a model's threads as coroutines on one system thread, so they share this state.

use std::cell::{Cell, RefCell};
use std::panic;
use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use histcheck_interleave::trace::{Stale, Step};
use histcheck_runtime::memory::Memory;
use loom::sync::atomic::AtomicBool;

use super::bounds::{Bounds, End};
use super::journal::{Journal, Site};

/// How often the threads of one execution may spin before the rest of it is left to loom's fair
/// default schedule. Otherwise two spinners could take turns for ever, and look like a livelock.
const SPINS_EXPLORED: usize = 8;
/// A weak compare-and-swap may fail for no reason under bounds up to this one. Nearly all are retried
/// at once, so under higher bounds it would multiply the executions for little.
const PREEMPTIONS_WITH_WEAK_FAILURES: usize = 1;

/// What the executions so far have shown of the object.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Seen {
    /// Whether it has called a primitive of `sync`.
    pub is_modelled: bool,
    /// Whether an execution has passed [`SPINS_EXPLORED`].
    pub spins_were_cut: bool,
    pub needs: Needs,
}

/// What executions must be given from their start. If they turn out to need more, loom starts over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Needs {
    /// While all accesses are SeqCst, stale ones would only repeat what other schedules give.
    pub stale_accesses: bool,
    pub coins: usize,
}

/// The current execution. It is never borrowed while loom may switch threads.
pub(crate) struct Execution {
    pub memory: Memory<Stale>,
    pub journal: Journal,
    /// Whether the object calls loom itself. Loom must then keep the memory, to see all of it.
    pub calls_loom: bool,
    /// Matters only where loom keeps the memory.
    pub had_seq_cst_fence: bool,
    /// How many threads run side by side.
    pub(super) width: usize,
    /// Stands in for every crossing while one thread runs alone.
    pub(super) alone: Rc<loom::sync::Condvar>,
    /// By thread, the handle to wake it with if it is asleep.
    pub(super) sleepers: Vec<Option<loom::thread::Thread>>,
    pub(super) standstill: Standstill,
    pub(super) coins: Coins,
    pub(super) seen: Seen,
    stamp: Stamp,
    addresses: usize,
    allows_stale_accesses: bool,
    has_stale_accesses: bool,
    has_weak_failures: bool,
    /// Whether a wait has ended, or a compare-and-swap failed, for no reason.
    pub(super) had_spurious_event: bool,
    spins: usize,
}

impl Execution {
    pub(super) fn is_spinning_on(&self) -> bool {
        self.spins > SPINS_EXPLORED
    }

    /// Whether an access may miss an atomic's last store.
    pub fn has_stale_accesses(&self) -> bool {
        self.has_stale_accesses
    }

    pub fn has_weak_failures(&self) -> bool {
        self.has_weak_failures
    }

    pub fn note_weaker_than_seq_cst(&mut self) {
        self.seen.needs.stale_accesses = self.allows_stale_accesses;
    }
}

/// Tells one execution from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Stamp(u64);

thread_local! {
    static EXECUTION: RefCell<Option<Execution>> = const { RefCell::new(None) };
    /// Has no destructor, so that real threads can ask cheaply, and even as they end.
    static STAMP: Cell<Option<Stamp>> = const { Cell::new(None) };
}

loom::thread_local! {
    static THREAD: Cell<Option<usize>> = Cell::new(None);
}

pub(super) fn begin_execution(bounds: &Bounds, needs: Needs) {
    // Relaxed: only the uniqueness of the number matters.
    static EXECUTIONS: AtomicU64 = AtomicU64::new(0);
    let stamp = Stamp(EXECUTIONS.fetch_add(1, Relaxed));
    STAMP.set(Some(stamp));
    EXECUTION.set(Some(Execution {
        memory: Memory::default(),
        journal: Journal::default(),
        alone: Rc::default(),
        addresses: 0,
        calls_loom: bounds.calls_loom,
        had_seq_cst_fence: false,
        width: 1,
        sleepers: Vec::new(),
        standstill: Standstill::default(),
        coins: Coins::new(needs.coins),
        seen: seen(),
        stamp,
        allows_stale_accesses: bounds.stale_accesses,
        has_stale_accesses: needs.stale_accesses,
        has_weak_failures: bounds
            .preemptions
            .is_some_and(|most| most <= PREEMPTIONS_WITH_WEAK_FAILURES),
        had_spurious_event: false,
        spins: 0,
    }));
}

pub(super) fn seen() -> Seen {
    EXECUTION.with_borrow(|execution| execution.as_ref().map(|last| last.seen).unwrap_or_default())
}

pub(super) fn take_journal() -> Journal {
    let take = |last: &mut Execution| std::mem::take(&mut last.journal);
    EXECUTION.with_borrow_mut(|execution| execution.as_mut().map(take).unwrap_or_default())
}

/// Notes a step of the running thread, and gives its index in the journal.
pub(crate) fn note(step: Step, site: Site) -> Option<usize> {
    let thread = thread();
    with(|execution| execution.journal.step(thread, step, site))
}

/// A number that tells a primitive from the others in a trace. Real addresses are reused.
pub(crate) fn new_address() -> usize {
    with(|execution| {
        execution.addresses += 1;
        execution.addresses
    })
}

pub(crate) fn with<R>(act: impl FnOnce(&mut Execution) -> R) -> R {
    EXECUTION.with_borrow_mut(|execution| act(execution.as_mut().expect("an execution has begun")))
}

/// The index of the running thread. Threads are numbered as they first ask.
pub(crate) fn thread() -> usize {
    let number = |own: &Cell<Option<usize>>| {
        let index = own.get().unwrap_or_else(new_thread);
        own.set(Some(index));
        index
    };
    // The destructor of an object's thread-local may come after this one's. The object then calls
    // loom, which keeps the memory, so the steps only need some thread to be shown under.
    THREAD.try_with(number).unwrap_or(0)
}

/// An index for a thread that is yet to start, which then calls [`become_thread`].
pub(super) fn new_thread() -> usize {
    with(|execution| {
        execution.sleepers.push(None);
        execution.sleepers.len() - 1
    })
}

pub(super) fn become_thread(index: usize) {
    THREAD.with(|own| own.set(Some(index)));
}

/// Whether a primitive should call loom now.
///
/// Not while unwinding: loom is then being torn down, and would panic in a destructor, which aborts.
#[inline]
pub(crate) fn is_exploring() -> bool {
    STAMP.get().is_some() && !std::thread::panicking()
}

/// Does `work` as if there were no exploration, so that the primitives which it makes are real.
pub(crate) fn outside<T>(work: impl FnOnce() -> T) -> T {
    let stamp = STAMP.take();
    let result = work();
    STAMP.set(stamp);
    result
}

/// The side of a primitive that an exploration uses, if it was made in one.
#[derive(Debug)]
pub(crate) struct Modelled<T>(Option<Box<(Stamp, T)>>);

impl<T> Modelled<T> {
    #[inline]
    pub fn new(make: impl FnOnce() -> T) -> Self {
        Self(STAMP.get().filter(|_| is_exploring()).map(|stamp| Box::new((stamp, make()))))
    }

    /// That side, if the primitive has one and should call it now.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        let (stamp, model) = self.0.as_deref().filter(|_| is_exploring())?;
        note_use(*stamp);
        Some(model)
    }
}

#[cold]
fn note_use(made_in: Stamp) {
    let now = with(|execution| {
        execution.seen.is_modelled = true;
        execution.stamp
    });
    if made_in != now {
        end(End::Broken(
            "a primitive of `sync` outlived its execution; make each with the object, and keep none \
             in a static"
                .into(),
        ));
    }
}

/// Ends the exploration from one of its threads. It calls no panic hook.
pub(crate) fn end(end: End) -> ! {
    panic::resume_unwind(Box::new(end))
}

/// Lets another of the model's threads run.
pub(crate) fn spin() {
    let thread = thread();
    with(|execution| {
        execution.journal.waits(thread);
        execution.spins += 1;
        if execution.is_spinning_on() {
            execution.seen.spins_were_cut = true;
            loom::skip_branch();
        }
    });
    loom::thread::yield_now();
}

/// Running short of coins starts the exploration over, so there are enough for most objects.
const FEWEST_COINS: usize = 16;

pub(super) struct Coins {
    pub coins: std::rc::Rc<[AtomicBool]>,
    pub tossed: usize,
}

impl Coins {
    /// For the main thread, before it starts another.
    pub fn new(count: usize) -> Self {
        let coins = (0..count.max(FEWEST_COINS)).map(|_| AtomicBool::new(false));
        Self { coins: coins.collect(), tossed: 0 }
    }
}

#[derive(Default)]
pub(super) struct Standstill {
    /// Whether the threads are made to unwind. If not, loom reports a deadlock.
    pub is_expected: bool,
    /// The threads of the parallel part that have not finished.
    pub unfinished: Vec<usize>,
    pub has_come: bool,
}
