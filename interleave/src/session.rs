//! A scheduler whose hooks have been seen to work.

use std::any::Any;
use std::cell::UnsafeCell;
use std::hint::black_box;
use std::path::Path;
use std::sync::Condvar;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use std::{fs, io, thread};

use histcheck_runtime::{
    Cut, Cuts, Fault, HAS_HOOKS, Join, Kind, MOST_THREADS, NO_HOOKS, OUTPUT, Plan, Rmw, Scheduler,
    Settings, Stop, leave_test, watched,
};

use crate::symbols::Symbols;
use crate::{Binary, Finding, Host, panics};

/// The file in the command's folder whose presence says that some test has used the scheduler.
pub const SCHEDULED: &str = "scheduled";
/// Half of the scheduler's threads are left for the object to spawn.
pub const MOST_CALLERS: usize = MOST_THREADS / 2;
/// Another test may get in the way now and then. An object that needs an outsider does every time.
const MOST_DISTURBANCES: usize = 5;
/// The same for a write that no hook announced.
const MOST_UNSEEN_WRITES: usize = 3;

/// What to look for, besides a wrong history.
#[derive(Clone, Debug)]
pub struct Detectors {
    pub races: bool,
    pub use_after_free: bool,
    pub weak_memory: bool,
    pub leaks: bool,
    /// Crates and files.
    pub allowed_races: Vec<String>,
}

impl Default for Detectors {
    fn default() -> Self {
        Self {
            races: true,
            use_after_free: true,
            weak_memory: true,
            leaks: false,
            allowed_races: Vec::new(),
        }
    }
}

pub struct SessionSettings<'a> {
    pub detectors: &'a Detectors,
    /// How long one call may take.
    pub patience: Duration,
    /// Of the random numbers that the program asks the system for.
    pub seed: u64,
    /// Whether a source file is of the harness, and so has no place in a trace.
    pub is_harness: fn(&str) -> bool,
}

/// How an execution was judged.
pub(crate) enum Verdict {
    Holds,
    Violated,
    Unknown,
}

pub struct Session<'a> {
    pub host: &'a mut dyn Host,
    pub detectors: Detectors,
    /// Those that hold for the whole session, and are in no execution's record.
    pub cuts: Cuts,
    pub(crate) symbols: Symbols,
    /// The fault that the last finding is, if it is one.
    pub(crate) fault: Option<Fault>,
    /// The executions in a row that a thread outside the scheduler took part in.
    disturbances: usize,
    /// Those in a row that had an unseen write. Once they are too many, it stays so.
    unseen_writes: usize,
    /// Whether the last execution showed a race that is allowed.
    has_allowed_race: bool,
    /// The course of an execution that passed, and is being run again.
    first_course: Option<u64>,
}

impl<'a> Session<'a> {
    pub(crate) fn on(host: &'a mut dyn Host, detectors: &Detectors, symbols: Symbols) -> Self {
        host.look_for(detectors.races, detectors.use_after_free);
        let mut cuts = Cuts::default();
        cuts.add_if(!detectors.races, Cut::RacesOff);
        cuts.add_if(!detectors.use_after_free, Cut::UseAfterFreeOff);
        cuts.add_if(!detectors.weak_memory, Cut::WeakMemoryOff);
        Self {
            host,
            detectors: detectors.clone(),
            cuts,
            symbols,
            fault: None,
            disturbances: 0,
            unseen_writes: 0,
            has_allowed_race: false,
            first_course: None,
        }
    }

    /// # Panics
    ///
    /// Panics unless the session was made on a host of this type.
    pub fn host<H: Host>(&mut self) -> &mut H {
        (self.host as &mut dyn Any).downcast_mut().expect("a program knows its own host")
    }

    /// Does `work` on a new scheduler, or says why there can be none.
    pub(crate) fn run<T: Send>(
        SessionSettings { detectors, patience, seed, is_harness }: SessionSettings<'_>,
        work: impl FnOnce(Session<'_>) -> T + Send,
    ) -> Result<T, String> {
        if !HAS_HOOKS {
            return Err(NO_HOOKS.into());
        }
        leave_test();
        // Without it, the command only gives a needless hint.
        let _ = OUTPUT.map(|folder| fs::write(Path::new(folder).join(SCHEDULED), ""));
        panics::install_hook();
        let (mut work, mut result) = (Some(work), Err(String::new()));
        let allows_races = !detectors.allowed_races.is_empty();
        let settings = Settings {
            races: true,
            use_after_free: true,
            leaks: detectors.leaks,
            allows_races,
            patience,
            seed,
            spawn,
        };
        Scheduler::run(settings, &mut |scheduler| {
            let Some(work) = work.take() else { return };
            result = probe(scheduler).map(|()| {
                work(Session::on(scheduler, detectors, Symbols::new(Binary::own(), is_harness)))
            });
        })?;
        result
    }

    /// What went wrong in the last execution, as far as the scheduler can tell. `own` is what the
    /// program's code saw. A fault's finding has no text until it is [given its lines](Self::with_lines).
    pub fn finding<V>(&mut self, own: Option<Finding<V>>) -> Option<Finding<V>> {
        // What has failed may well leak.
        let is_of_interest = |fault: &Fault| own.is_none() || !matches!(fault, Fault::Leak { .. });
        self.fault = self.gravest_fault().filter(is_of_interest);
        let finding = match (self.fault, own, &self.host.record().stop) {
            (Some(Fault::Race { .. }), ..) => Finding::DataRace(String::new()),
            (Some(Fault::UseAfterFree { .. }), ..) => Finding::UseAfterFree(String::new()),
            (Some(Fault::Leak { .. }), ..) => Finding::Leak(String::new()),
            (Some(Fault::Stuck(stuck)), ..) => self.blame(stuck),
            (None, Some(finding), _) => finding,
            (None, None, Some(Stop::Deadlock)) => Finding::Deadlock,
            (None, None, Some(Stop::Livelock)) => Finding::Livelock,
            (None, None, Some(Stop::Hang(_))) => Finding::Hang,
            (None, None, Some(Stop::Crash(signal, _))) => Finding::Crash((*signal).into()),
            (None, None, Some(Stop::Uncontrolled(..)) | None) => return None,
        };
        Some(finding)
    }

    /// Of the last execution's faults that are not allowed, the one that says most.
    fn gravest_fault(&mut self) -> Option<Fault> {
        let record = self.host.record();
        let (mut faults, mut allowed_sites) = (record.faults.clone(), Vec::new());
        if !self.detectors.allowed_races.is_empty() {
            faults.retain(|fault| {
                let Fault::Race { earlier, later, .. } = fault else { return true };
                let allowed = [earlier, later].into_iter().filter(|access| {
                    let place = self.symbols.place(record.stack(access.moment.frames));
                    self.detectors.allowed_races.iter().any(|name| place.is_in(name))
                });
                let known = allowed_sites.len();
                allowed_sites.extend(allowed.map(|access| access.site));
                allowed_sites.len() == known
            });
        }
        self.has_allowed_race = !allowed_sites.is_empty();
        self.cuts.add_if(self.has_allowed_race, Cut::AllowedRace);
        allowed_sites.into_iter().for_each(|site| self.host.allow_races_at(site));
        faults.into_iter().min_by_key(|fault| match fault {
            Fault::UseAfterFree { .. } => 0,
            Fault::Race { .. } => 1,
            Fault::Leak { .. } | Fault::Stuck(_) => 2,
        })
    }

    /// Why the last execution shows nothing, if the scheduler did not control `what` it ran.
    pub fn lack_of_control(&mut self, what: &str) -> Option<String> {
        let record = self.host.record();
        self.disturbances = if record.is_disturbed { self.disturbances + 1 } else { 0 };
        let (cause, moment) = match &record.stop {
            Some(Stop::Uncontrolled(cause, moment)) => (*cause, *moment),
            _ if record.is_disturbed => {
                ("it works with a thread that was not spawned under the scheduler", None)
            }
            _ => return None,
        };
        let source =
            moment.and_then(|moment| self.symbols.place(record.stack(moment.frames)).source);
        let place = source.map_or(String::new(), |source| format!(", at {source}"));
        Some(format!("the scheduler cannot control {what}: {cause}{place}"))
    }

    /// Whether the last execution, which had this verdict, is to be run again in place of being counted.
    ///
    /// It is if another test may have got in its way, and the other schedulers then pause during this
    /// one's executions. And it is if it has taught the scheduler what to watch: a shared part of a
    /// stack, or an access that may race and so may have hidden another.
    pub(crate) fn deserves_another_try(&mut self, verdict: Verdict) -> bool {
        let record = self.host.record();
        if let Some(first) = self.first_course.take() {
            self.cuts.add_if(first != record.course(), Cut::Diverged);
        }
        match verdict {
            Verdict::Unknown => {
                let deserves = (1..MOST_DISTURBANCES).contains(&self.disturbances);
                if deserves {
                    self.host.run_alone();
                }
                deserves
            }
            Verdict::Violated => {
                record.shares_clock && record.faults.is_empty() && self.host.run_alone()
            }
            Verdict::Holds => {
                if self.unseen_writes < MOST_UNSEEN_WRITES {
                    let has_one = record.cuts.has(Cut::UnseenWrite);
                    self.unseen_writes = if has_one { self.unseen_writes + 1 } else { 0 };
                }
                let is_in_doubt = (1..MOST_UNSEEN_WRITES).contains(&self.unseen_writes);
                let deserves = record.stop.is_none()
                    && (record.is_provisional || self.has_allowed_race || is_in_doubt);
                self.first_course = deserves.then(|| record.course());
                deserves
            }
        }
    }
}

fn spawn(builder: thread::Builder, work: Box<dyn FnOnce() + Send>) -> io::Result<Join> {
    let thread = builder.spawn(work)?;
    Ok(Box::new(|| thread.join()))
}

/// Runs code whose record is known, and says what is missing from it.
fn probe(scheduler: &mut Scheduler) -> Result<(), String> {
    struct Shared(AtomicU64, UnsafeCell<u64>);
    // SAFETY: the scheduler runs one thread at a time, so the writes race only in its model.
    unsafe impl Sync for Shared {}

    let shared = &Shared(AtomicU64::new(0), UnsafeCell::new(0));
    let mut execution = scheduler.begin(&Plan::default(), 2);
    let _ = execution.parallel(
        &[0, 1],
        false,
        &|_| {
            watched(&mut || {
                let Shared(atomic, cell) = black_box(shared);
                // SAFETY: see `Sync`. Relaxed: it must order nothing.
                unsafe { *cell.get() = atomic.load(Relaxed) };
            });
        },
        None,
    );
    let _ = execution.serial(0, &|| {
        watched(&mut || {
            black_box(Box::new(Condvar::new())).notify_one();
            shared.0.fetch_max(1, Relaxed);
        });
    });
    execution.end();
    let record = scheduler.record();
    let has = |kind| record.events.iter().any(|event| event.kind == kind);
    let unseen = match &record.stop {
        Some(Stop::Uncontrolled(cause, _)) => return Err((*cause).into()),
        _ if !has(Kind::Load) => "an atomic load",
        _ if record.faults.is_empty() => "a plain write",
        _ if !has(Kind::Wake) => "a condition variable",
        _ if !has(Kind::Alloc) => "an allocation",
        _ if !has(Kind::Update(Rmw::Max { is_signed: false })) => "a `fetch_max`",
        _ if !record.events.iter().any(|event| event.is_standard) => {
            "the standard library's own code"
        }
        _ => return Ok(()),
    };
    Err(format!("the hooks do not work in this build: {unseen} went unseen"))
}
