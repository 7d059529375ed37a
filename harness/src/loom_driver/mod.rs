//! Drives loom: runs a closure through all its executions, and survives those that go wrong.
//!
//! Loom ends a cut-off run like a finished one, reports a deadlock by panicking, and runs on stacks
//! of 32 KiB. So this module counts executions and leaves between two of them by itself, gives each
//! thread a large stack, and keeps the whole model on a system thread that a watchdog can abandon.

pub(crate) mod alarm;
pub(crate) mod bounds;
pub(crate) mod choice;
pub(crate) mod context;
pub(crate) mod journal;
mod parallel;
pub(crate) mod schedule;
pub(crate) mod standstill;

use std::any::Any;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, mpsc};
use std::{panic, thread};

use histcheck_interleave::panics;

use crate::{Finding, watchdog};
use bounds::{Bounds, End};
use context::{Needs, Seen};
use journal::Journal;

pub(crate) use parallel::in_parallel;

/// An execution with more scheduling points and loads than this is a livelock.
const MOST_BRANCHES: usize = 20_000;
/// Loom counts a stack in words. Untouched pages cost nothing.
const STACK_WORDS: usize = 1 << 17;

#[derive(Debug)]
pub(crate) struct Exploration {
    pub end: End,
    pub executions: u64,
    /// Whether any primitive of `sync` was called. If not, loom saw nothing inside the calls.
    pub is_modelled: bool,
    /// Whether schedules in which threads spin on and on were left out.
    pub spins_were_cut: bool,
    /// The steps of the last execution, unless it hung.
    pub journal: Option<Journal>,
}

/// Runs `execution` once for each schedule, until it breaks. It starts its threads with [`in_parallel`].
pub(crate) fn run(
    bounds: Bounds,
    execution: impl Fn() -> ControlFlow<()> + Send + Sync + 'static,
) -> Exploration {
    let (report, reports) = mpsc::channel();
    let execution = Box::new(execution);
    let (executions, is_stopped) = Default::default();
    let driver = Arc::new(Driver { bounds, execution, executions, is_stopped, report });
    let executions = || driver.executions.load(Relaxed);
    let own = driver.clone();
    let spawned = thread::Builder::new().name("histcheck-explore".into()).spawn(|| own.drive());
    let ended = spawned.map(|_| watchdog::wait(&reports, bounds.patience, || Some(executions())));
    let (end, seen, journal) = match ended {
        Ok(Ok((end, seen, journal))) => (end, seen, Some(journal)),
        Ok(Err(_)) => (End::Failed(Finding::Hang), Seen::default(), None),
        Err(error) => (End::Broken(crate::Error::spawn(error).to_string()), Seen::default(), None),
    };
    let Seen { is_modelled, spins_were_cut, .. } = seen;
    Exploration { end, executions: executions(), is_modelled, spins_were_cut, journal }
}

thread_local! {
    /// What the panic that left one of the model's threads means.
    static PANIC: RefCell<Option<End>> = const { RefCell::new(None) };
}

fn spawn<T: Send + 'static>(
    task: impl FnOnce() -> T + Send + 'static,
) -> loom::thread::JoinHandle<T> {
    let task = ManuallyDrop::new(task);
    let noting_panics = move || {
        let task = AssertUnwindSafe(ManuallyDrop::into_inner(task));
        panic::catch_unwind(task).unwrap_or_else(|payload| {
            PANIC.set(Some(classify(&*payload)));
            panic::resume_unwind(payload)
        })
    };
    let builder = loom::thread::Builder::new().stack_size(STACK_WORDS);
    builder.spawn(noting_panics).expect("loom always starts a thread")
}

fn join<T>(thread: loom::thread::JoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
}

struct Driver {
    bounds: Bounds,
    execution: Box<dyn Fn() -> ControlFlow<()> + Send + Sync>,
    /// Relaxed throughout: the channel orders the last count.
    executions: AtomicU64,
    /// Whether the last execution broke off. Relaxed: only the model's system thread uses it.
    is_stopped: AtomicBool,
    report: mpsc::Sender<(End, Seen, Journal)>,
}

impl Driver {
    fn drive(self: Arc<Self>) {
        loop {
            let (driver, needs) = (self.clone(), context::seen().needs);
            let checked = panic::catch_unwind(AssertUnwindSafe(|| {
                self.builder().check(move || driver.execute(needs));
            }));
            let end = checked.map_or_else(|payload| classify(&*payload), |()| End::Finished);
            let is_over = self.is_stopped.load(Relaxed) || context::seen().needs == needs;
            if is_over || !matches!(end, End::Finished) {
                return self.finish(end);
            }
        }
    }

    /// Overrides every `LOOM_` variable that would change what is explored.
    fn builder(&self) -> loom::model::Builder {
        let mut builder = loom::model::Builder::new();
        builder.max_branches = MOST_BRANCHES;
        // Loom keeps its bound in a byte. No feasible exploration comes near that.
        builder.preemption_bound = self.bounds.preemptions.filter(|&bound| bound < u8::MAX.into());
        builder.max_duration = None;
        builder.max_permutations = None;
        builder.checkpoint_file = None;
        // Loom then names the lines of a race that it finds.
        builder.location = self.bounds.calls_loom;
        builder
    }

    /// The model's main thread.
    fn execute(self: &Arc<Self>, needs: Needs) {
        let is_late = self.bounds.deadline.has_passed();
        let must_start_over = context::seen().needs != needs;
        let end = self
            .is_stopped
            .load(Relaxed)
            .then_some(End::Stopped)
            .or(is_late.then_some(End::OutOfTime));
        if let Some(end) = end.or(must_start_over.then_some(End::Finished)) {
            // Nothing of the model exists yet, so unwinding is safe.
            context::end(end);
        }
        self.executions.fetch_add(1, Relaxed);
        context::begin_execution(&self.bounds, needs);
        let _freeze = self.bounds.calls_loom.then(|| FreezeOnFailure(self));
        let driver = self.clone();
        let execution = spawn(move || (driver.execution)());
        choice::mint_coins();
        self.is_stopped.store(join(execution).is_break(), Relaxed);
    }

    fn finish(&self, end: End) {
        // The watchdog may have given up.
        let _ = self.report.send((end, context::seen(), context::take_journal()));
    }
}

/// After a failure loom unwinds its threads, the main one first. One of loom's own guards would then
/// panic in its destructor and abort the process. So this reports, and parks the model for good.
struct FreezeOnFailure<'a>(&'a Driver);

impl Drop for FreezeOnFailure<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            // Without a message, loom panicked as a thread ended and left the others blocked.
            self.0.finish(PANIC.take().unwrap_or(End::Failed(Finding::Deadlock)));
            loop {
                thread::park();
            }
        }
    }
}

/// What a panic means. Loom tells its findings apart only by their text.
fn classify(payload: &(dyn Any + Send)) -> End {
    if let Some(end) = payload.downcast_ref::<End>() {
        return end.clone();
    }
    let message = panics::message(payload);
    if message.starts_with("deadlock; threads") {
        End::Failed(Finding::Deadlock)
    } else if message.starts_with("Model exceeded maximum number of branches") {
        End::Failed(Finding::Livelock)
    } else if message.trim_start().starts_with("Causality violation") {
        End::Failed(Finding::DataRace(message))
    } else if message.contains("Is the model fully deterministic?") {
        End::Broken("the object acted differently when loom repeated a schedule; it must not depend on time, randomness, addresses or earlier objects".into())
    } else if message.contains("[loom internal bug]") {
        End::Broken(format!("loom failed: {message}"))
    } else {
        End::Failed(Finding::Panic(message))
    }
}
