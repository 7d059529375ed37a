//! Runs one thread at a time, and switches only where a plan says or a thread cannot go on.
//!
//! All the threads run on one real thread, the *carrier*. So does the *driver*: the harness's code
//! that begins an execution, runs its parts, and reads its record. The *callers* are the threads that
//! call the object. They are kept from one execution to the next, but their thread-locals are not.
//!
//! | module | job |
//! |---|---|
//! | `hooks` | The functions that the object's code calls, knowingly or not |
//! | `calls`, `client` | The functions that the harness's code calls |
//! | `world`, `thread`, `hook` | The scheduler's state, and the way into it |
//! | `choose`, `turns`, `spin`, `waits` | Who runs next |
//! | `reduce` | The same, for the complete search |
//! | `cycle` | Whether a long loop is a livelock |
//! | `unfair` | Whether a call gets anywhere while other threads are stopped, or in its way |
//! | `time` | The object's clocks |
//! | `aid` | Help for callers that are blocked, and rightly |
//! | `atomics`, `heap`, `spawn`, `opaque` | The steps themselves |
//! | `checks`, `leaks` | Data races, use after free and stale loads; and leaks |
//! | `server`, `thread_locals` | Executions of a whole test, each from a clean start |
//! | `outsiders`, `watchdog` | What the scheduler does not control |
//! | `abandoned`, `allocator_locks` | Locks that would stop the scheduler itself |
//! | `cpu` | Registers and instructions |
//! | `os` | Threads, signals, memory and the loader |

mod abandoned;
mod aid;
mod allocator_locks;
mod atomics;
mod calls;
mod checks;
mod choose;
mod client;
mod cpu;
mod cycle;
mod heap;
mod hook;
mod hooks;
mod leaks;
mod opaque;
mod os;
mod outsiders;
mod reduce;
mod request;
mod server;
mod spawn;
mod state;
mod thread_locals;
mod turns;
mod unfair;
mod waits;
mod wakes;
mod watchdog;

use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::{fmt, panic};

use fastrand::Rng;

use crate::{
    Aide, Cut, Frames, Join, Plan, Record, Settings, Site, Slot, Stop, Stopped, Style, Work,
};
use choose::Offer;
use os::context::Context;
use os::interrupt::{Cause, Interruption};
use os::{context, interrupt, signals};
use state::thread::{State, Thread};
use state::turn::Stall;
use state::world::{Part, World};
use watchdog::{Running, Watch};

pub use calls::{call, cancels, enter_object, note_panic, watched};
pub use client::{pass_gate, rest, rouse};
pub use os::image::load_address;
pub use server::{is_scheduled, leave_test, serve_closure};
pub use unfair::is_starving_another;

/// Why a build has no scheduler, and what to do.
pub const NO_HOOKS: &str = "this build has no hooks; run the test with `cargo histcheck test`";

const CARRIER_STACK: usize = 16 << 20;

/// Each execution in the process holds this: shared, or to itself if it must not be disturbed.
static FLOOR: RwLock<()> = RwLock::new(());

/// Runs executions. [`Scheduler::run`] makes one.
pub struct Scheduler {
    /// Owned, but its threads reach it too.
    world: NonNull<World>,
    /// The callers that are not in the current execution, by their numbers.
    spare_callers: Vec<Option<Thread>>,
    handles: Vec<Handle>,
    runs_alone: bool,

    has_abandoned: bool,
}

struct Handle {
    id: libc::pthread_t,
    join: Join,
}

/// One run of some threads, a part at a time.
pub struct Execution<'a> {
    scheduler: &'a mut Scheduler,
    _floor: Result<RwLockReadGuard<'static, ()>, RwLockWriteGuard<'static, ()>>,
}

impl Scheduler {
    /// Runs `drive` on a new carrier, and watches it for hangs meanwhile.
    ///
    /// # Errors
    ///
    /// Says why there can be no scheduler.
    pub fn run(
        settings: Settings,
        drive: &mut (dyn FnMut(&mut Self) + Send),
    ) -> Result<(), String> {
        leave_test();
        signals::install();
        std::sync::LazyLock::force(&os::image::IMAGE);
        let watch = Arc::new(Watch::default());

        let carry = || {
            let _running = Running(&watch);
            watch.carrier.store(interrupt::kernel_thread(), Relaxed);
            let world = NonNull::from(Box::leak(Box::new(World::new(settings, watch.clone()))));
            let (spare_callers, handles) = (Vec::new(), Vec::new());
            drive(&mut Self {
                world,
                spare_callers,
                handles,
                runs_alone: false,

                has_abandoned: false,
            });
        };
        let builder = std::thread::Builder::new().name("histcheck-interleave".into());
        // SAFETY: only the lifetime changes. It is joined below, and `keep` does not panic.
        let carry = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(Box::new(carry)) };
        let carrier = (settings.spawn)(builder.stack_size(CARRIER_STACK), carry);
        let join = carrier.map_err(|error| format!("cannot start a thread: {error}"))?;
        watch.keep(settings.patience);
        join().or_else(|payload| panic::resume_unwind(payload))
    }

    fn world(&mut self) -> &mut World {
        // SAFETY: the driver is running, so no other thread of the world is.
        unsafe { self.world.as_mut() }
    }

    /// What happened in the last execution.
    pub fn record(&self) -> &Record {
        // SAFETY: as in `world`.
        unsafe { &self.world.as_ref().record }
    }

    /// Sets whether to take threads for stuck much sooner, at the risk of being wrong.
    pub fn set_hasty(&mut self, is_hasty: bool) {
        self.world().is_hasty = is_hasty;
    }

    /// From now on, has other schedulers pause during each execution. Says whether that is new.
    pub fn run_alone(&mut self) -> bool {
        !std::mem::replace(&mut self.runs_alone, true)
    }

    /// From now on, takes the accesses at this site to race with nothing.
    pub fn allow_races_at(&mut self, site: Site) {
        self.world().checks.racy_sites.insert(site);
    }

    /// Sets whether later executions look for data races, and for use after free.
    pub fn look_for(&mut self, races: bool, use_after_free: bool) {
        let settings = &mut self.world().settings;
        (settings.races, settings.use_after_free) = (races, use_after_free);
    }

    /// Begins an execution with so many callers.
    pub fn begin(&mut self, plan: &Plan, callers: usize) -> Execution<'_> {
        let floor = if self.runs_alone {
            Err(FLOOR.write().unwrap_or_else(PoisonError::into_inner))
        } else {
            Ok(FLOOR.read().unwrap_or_else(PoisonError::into_inner))
        };

        self.world().record.clear();
        if self.world().callers != callers && self.seat_callers(callers).is_err() {
            let cause = "the system would not start a thread";
            self.world().record.stop = Some(Stop::Uncontrolled(cause, None));
        }
        let world = self.world();
        world.plan.deviations.clone_from(&plan.deviations);
        world.plan.deviations.sort_by_key(|deviation| deviation.at);
        world.plan.strengthened.clone_from(&plan.strengthened);
        world.plan.reduction.clone_from(&plan.reduction);
        world.reducer.begin_execution(plan.reduction.is_some());
        (world.plan.style, world.plan.fairness, world.plan.is_weak) =
            (plan.style, plan.fairness, plan.is_weak);
        if let Style::Noisy { seed, .. } = plan.style {
            world.noise = Rng::with_seed(seed);
        }
        plan.entropy.inspect(|&state| world.entropy.seed(state));
        world.time.begin_execution();
        (world.reached, world.serial_parts, world.part) = (0, 0, Part::Serial);
        world.threads.iter_mut().for_each(|thread| thread.begin_call(0));
        world.record.has_spawned = world.threads.len() > world.callers;
        // What an execution that was given up has left in them may hide a fault.
        world.record.is_provisional =
            world.threads.iter().any(|thread| !thread.destructors.is_empty());
        world.stacks.clear();
        world.begin_checks();
        Execution { scheduler: self, _floor: floor }
    }

    /// Makes the world's first threads `count` callers, each the same as when it last had its number.
    fn seat_callers(&mut self, count: usize) -> std::io::Result<()> {
        self.unseat_callers();
        self.spare_callers.resize_with(self.spare_callers.len().max(count), || None);
        for number in 0..count {
            let caller = match self.spare_callers[number].take() {
                Some(caller) => caller,
                None => {
                    let spawn = self.world().settings.spawn;
                    let (caller, join) = spawn::caller(self.world.as_ptr(), number, spawn)?;
                    self.handles.push(Handle { id: caller.id, join });
                    caller
                }
            };
            self.world().threads.insert(number, caller);
            self.world().callers += 1;
        }
        Ok(())
    }

    /// A caller that was given up in the middle of its work is left as it is, for good.
    fn unseat_callers(&mut self) {
        let world = self.world();
        let callers: Vec<_> = world.threads.drain(..std::mem::take(&mut world.callers)).collect();
        for (number, caller) in callers.into_iter().enumerate() {
            self.spare_callers[number] = (caller.state == State::Idle).then_some(caller);
        }
    }

    /// Runs `first`, and returns when the part is over or the execution has been given up.
    fn hand_over(&mut self, first: usize, mut aide: Option<Aide<'_>>) -> Result<(), Stopped> {
        let world = self.world();
        world.has_aide = aide.is_some();
        world.time_out(first);
        world.arrive(first);
        // A thread that the object has spawned may run before the part's first step.
        world.thread().is_fresh = world.threads.len() == world.callers;
        loop {
            let world = self.world();
            world.watch.advance(true);
            let (from, to) = (world.driver, world.thread().context);
            // SAFETY: the driver is running, and every other context of the world is saved.
            unsafe { context::switch(from, to) };
            let world = self.world();
            world.watch.advance(false);
            if !aide.as_mut().is_some_and(|aide| world.give_aid(aide)) {
                break;
            }
        }
        let world = self.world();
        world.work = None;
        world.end_transition();
        if let Some(interruption) = world.interruption.take() {
            world.record.stop = Some(world.stop_for(interruption));
        }
        if world.record.stop.is_some() { Err(Stopped) } else { Ok(()) }
    }

    /// Gives back the spawned threads that `is_dismissed` picks, and drops those that are gone.
    fn dismiss_spawned(&mut self, is_dismissed: impl Fn(State) -> bool) {
        let world = self.world();
        for index in world.callers..world.threads.len() {
            if is_dismissed(world.threads[index].state) {
                world.dismiss(index);
            }
        }
        world.threads.retain(|thread| thread.state != State::Gone);
    }

    /// Lets every thread go.
    fn dismiss_all(&mut self) {
        self.release_all();
        for caller in self.spare_callers.drain(..).flatten() {
            // SAFETY: it is idle, and this was the last that was known of it.
            unsafe { Context::give_back(caller.context) };
            // Its thread-locals' destructors should not disturb the next scheduler. But after an
            // execution that was given up, they might wait for a lock that is never released.
            let handle = self.handles.extract_if(.., |handle| handle.id == caller.id).next();
            if let Some(Handle { join, .. }) = handle.filter(|_| !self.has_abandoned) {
                let _ = join();
            }
        }
    }

    /// A spawned thread that waits may serve others, as in a global pool, so it goes free. One that
    /// could run might never stop, and is left as it is.
    fn release_all(&mut self) {
        self.dismiss_spawned(|state| matches!(state, State::Finished | State::Waiting { .. }));
        self.unseat_callers();
        self.world().threads.clear();
        self.world().set_survivors(0);
    }
}

impl Execution<'_> {
    /// Has one caller do `work`, which calls the object through [`call`] or [`watched`].
    ///
    /// # Errors
    ///
    /// Fails if the execution is given up. What `work` owns at that time is never dropped.
    pub fn serial(&mut self, caller: usize, work: &(dyn Fn() + Sync)) -> Result<(), Stopped> {
        self.scheduler.world().serial_parts += 1;
        self.part(Part::Serial, &[caller], &|_| work(), None)
    }

    /// Runs serial parts in which the threads set up what they keep in statics and thread-locals. That
    /// may go another way in each execution, so the complete search leaves it alone.
    pub fn warm_up(&mut self, parts: &mut dyn FnMut(&mut Self)) {
        let was_on = std::mem::take(&mut self.scheduler.world().reducer.is_on);
        parts(self);
        let world = self.scheduler.world();
        (world.reducer.is_on, world.reducer.warm_blocks) = (was_on, world.record.blocks.len());
        world.cut_reduction(Cut::Warm);
    }

    /// Has each of `callers` do `work`, in parallel. With `is_timed`, a call never reads a value that
    /// is older than what a call which returned before its invocation saw. An `aide` is
    /// asked at each standstill.
    ///
    /// # Errors
    ///
    /// As for [`serial`](Self::serial).
    pub fn parallel(
        &mut self,
        callers: &[usize],
        is_timed: bool,
        work: &(dyn Fn(usize) + Sync),
        aide: Option<Aide<'_>>,
    ) -> Result<(), Stopped> {
        let start = self.scheduler.record().events.len();
        let ended = self.part(Part::Parallel { is_timed }, callers, work, aide);
        self.scheduler.world().note_real_time();
        let record = &mut self.scheduler.world().record;
        record.parallel = start..record.events.len();
        ended
    }

    fn part(
        &mut self,
        part: Part,
        callers: &[usize],
        work: &(dyn Fn(usize) + Sync),
        aide: Option<Aide<'_>>,
    ) -> Result<(), Stopped> {
        let world = self.scheduler.world();
        let (None, [first, others @ ..]) = (&world.record.stop, callers) else {
            return if world.record.stop.is_some() { Err(Stopped) } else { Ok(()) };
        };
        type Shared<'a> = *const (dyn Fn(usize) + Sync + 'a);
        // SAFETY: only the lifetime changes. A thread that is still at work when this returns is
        // never run again.
        world.work = Some(unsafe { std::mem::transmute::<Shared<'_>, Shared<'static>>(work) });
        (world.part, world.stall, world.current) = (part, Stall::default(), *first);
        world.begin_part();
        for &caller in callers {
            world.threads[caller].state = State::Runnable;
            world.threads[caller].begin_call(0);
        }
        let others = others.iter().fold(0, |set, caller| set | 1 << caller);
        let first = world.deviation(Offer::free(Slot::Start, others)).unwrap_or(*first);
        self.scheduler.hand_over(first, aide)
    }

    /// Lets the spawned threads finish, unless that has been done.
    fn wind_down(&mut self) {
        let world = self.scheduler.world();
        if world.part == Part::WindDown {
            return;
        }
        world.end_reduction();
        for caller in 0..if world.test.is_none() { world.callers } else { 0 } {
            self.renew(caller);
        }
        let world = self.scheduler.world();
        world.record.has_diverged = world.reached < world.plan.deviations.len();
        (world.part, world.stall) = (Part::WindDown, Stall::default());
        if world.record.stop.is_none()
            && world.threads.len() > world.callers
            && let Some(next) = world.next_to_wind_down()
        {
            let _ = self.scheduler.hand_over(next, None);
        }
        let world = self.scheduler.world();
        let unfinished =
            |thread: &Thread| thread.state == State::Runnable || thread.deadline().is_some();
        let is_cut = world.record.stop.is_none() && world.threads_where(unfinished) != 0;
        world.record.cuts.add_if(is_cut, Cut::UnfinishedThread);
    }

    /// Ends a caller's thread-locals as its exit would, and leaves them as they were at its start.
    fn renew(&mut self, caller: usize) {
        let has_destructors = !self.scheduler.world().threads[caller].destructors.is_empty();
        if has_destructors && self.serial(caller, &|| watched(&mut thread_locals::destroy)).is_err()
        {
            return;
        }
        let thread = &mut self.scheduler.world().threads[caller];
        if thread.state == State::Idle {
            // SAFETY: the object's code is not running on it, and has destroyed what it kept there.
            unsafe { thread.journal.undo() };
        }
    }

    /// Comes after the last part, and records the blocks that nothing reaches. `held` is the memory in
    /// which the harness keeps what the object has given it.
    pub fn find_leaks(&mut self, held: &[std::ops::Range<usize>]) {
        self.wind_down();
        if self.scheduler.record().stop.is_none() {
            self.scheduler.world().find_leaks(held);
        }
    }

    /// Lets the spawned threads finish, and completes the [record](Scheduler::record).
    pub fn end(mut self) {
        self.wind_down();
        let scheduler = self.scheduler;
        let world = scheduler.world();
        let is_abandoned = world.record.stop.is_some();
        world.heap.clear(is_abandoned);
        world.end_held_locks(is_abandoned);
        // Threads are about to be renumbered, and a joiner names one by its number.
        let is_joining =
            world.threads_where(|thread| matches!(thread.state, State::Joining(_))) != 0;
        if is_abandoned || is_joining {
            scheduler.has_abandoned = true;
            scheduler.release_all();
        } else {
            scheduler.dismiss_spawned(|state| state == State::Finished);
            let world = scheduler.world();
            world.set_survivors(world.threads.len() - world.callers);
        }
    }
}

impl World {
    fn stop_for(&mut self, Interruption { cause, addresses }: Interruption) -> Stop {
        let start = self.record.addresses.len();
        self.record.addresses.extend(addresses.iter().take_while(|&&address| address != 0));
        let len = self.record.addresses.len() - start;
        let moment = self.moment(Frames { start: start as u32, len: len as u32 });
        // Whatever it was about to become, it must never be run or given back.
        self.thread().state = State::Runnable;
        match cause {
            Cause::Crashed(signal) => Stop::Crash(signal, moment),
            Cause::Running => self.out_of_patience(moment),
            Cause::InSystemCall => {
                let cause = "it blocks in a system call, such as for I/O or a C library's lock";
                Stop::Uncontrolled(cause, Some(moment))
            }
        }
    }
}

impl Drop for Scheduler {
    fn drop(&mut self) {
        self.dismiss_all();
        // SAFETY: it came from a box, and no thread will run in it again.
        drop(unsafe { Box::from_raw(self.world.as_ptr()) });
    }
}

impl fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scheduler").finish_non_exhaustive()
    }
}

impl fmt::Debug for Execution<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Execution").finish_non_exhaustive()
    }
}
