//! Makes a test's executions, and undoes each.
//!
//! | what an execution changes | how it is put back |
//! |---|---|
//! | Statics, and with them the arena's heap | From a copy |
//! | Stacks and thread-locals | When a thread next takes that seat |
//! | Older memory, such as what a closure has captured | From the journal |
//! | Open files | They are closed |
//! | Anything else | By a new process |

use std::ffi::c_void;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::fd::RawFd;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;
use std::time::Duration;

use fastrand::Rng;

use super::{Body, exit, redirect, seats};
use crate::protocol::{self, Ending, Outcome, Request, Run};
use crate::scheduler::hook::Hook;
use crate::scheduler::os::image::{IMAGE, load_address};
use crate::scheduler::os::{interrupt, real};
use crate::scheduler::state::test::{Seat, Test};
use crate::scheduler::state::time;

use crate::scheduler::state::world::World;
use crate::scheduler::{CARRIER_STACK, Scheduler, watched};
use crate::{Cut, Join, Record, Settings, Stop, Work};

/// After so long in one system call, a test is taken to be blocked there.
const PATIENCE: Duration = Duration::from_secs(2);
const SIGNAL_STACK: usize = 1 << 16;
/// Files that were open before the test are looked for below this number.
const MOST_OLD_FILES: RawFd = 256;

pub struct Worker<'a> {
    body: Body<'a>,
    seats: Vec<Seat>,
    /// Those of the thread that libtest made for the test, which have its name.
    thread_locals: Vec<u8>,
    start_of_time: Duration,
}

impl<'a> Worker<'a> {
    pub fn new(body: Body<'a>, start_of_time: Duration) -> io::Result<Self> {
        time::epoch(|| start_of_time);
        // SAFETY: they are this thread's own.
        let thread_locals = unsafe { copy_of(IMAGE.thread_locals(libc::pthread_self())) };
        Ok(Self { body, seats: seats::make()?, thread_locals, start_of_time })
    }

    /// Exits with 0 once it has answered a request, and can answer no more.
    pub fn serve(self, mut socket: File, output: RawFd) -> ! {
        // SAFETY: the first only asks for a signal, and the second only asks.
        let last_old_file = unsafe {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            (0..MOST_OLD_FILES).rfind(|&file| libc::fcntl(file, libc::F_GETFD) >= 0).unwrap_or(2)
        };
        self.on_scheduler(&mut |worker, scheduler| {
            // SAFETY: the watchdog, which is the only other thread, changes none.
            let statics = unsafe { copy_of(IMAGE.statics.clone()) };
            for count in 0.. {
                let Request::Run(run) = protocol::receive(&mut socket)? else {
                    return protocol::send(&mut socket, &|out| {
                        protocol::put_reply(&Record::default(), &Outcome::default(), out)
                    });
                };
                if run.is_heard {
                    redirect(&[1, 2], output);
                }
                let outcome = Outcome { is_first: count == 0, ..worker.execute(scheduler, &run) };
                if run.is_heard {
                    io::stdout().flush()?;
                }
                let world = scheduler.world();
                protocol::send(&mut socket, &|out| {
                    protocol::put_reply(&world.record, &outcome, out)
                })?;
                // SAFETY: no thread of the execution will run again.
                if run.is_heard || !unsafe { world.undo(&statics, last_old_file) } {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Makes one execution in this very process, and stops the debugger where it goes wrong.
    pub fn debug(self, run: Run) -> ! {
        self.on_scheduler(&mut |worker, scheduler| {
            scheduler.world().test().traps = true;
            worker.execute(scheduler, &run);
            Ok(())
        })
    }

    fn on_scheduler(
        mut self,
        work: &mut (dyn FnMut(&Self, &mut Scheduler) -> io::Result<()> + Send),
    ) -> ! {
        let settings = Settings {
            races: true,
            use_after_free: true,
            leaks: false,
            allows_races: false,
            patience: PATIENCE,
            seed: 0,
            spawn: spawn_carrier,
        };
        let _ = Scheduler::run(settings, &mut |scheduler| {
            let seats = std::mem::take(&mut self.seats);
            scheduler.world().test = Some(Test { seats, ..Test::default() });
            exit(work(&self, scheduler).is_err().into())
        });
        exit(1)
    }

    fn execute(&self, scheduler: &mut Scheduler, run: &Run) -> Outcome {
        scheduler.look_for(run.races, true);
        let world = scheduler.world();
        let test = world.test();
        (test.stall, test.accesses, test.is_late) = (run.stall, 0, false);
        test.seats.iter_mut().for_each(|seat| seat.uses = 0);
        test.deadline = run.time.map(|time| real::now(libc::CLOCK_MONOTONIC) + time);
        test.results.clear();
        (world.settings.leaks, world.is_hasty) = (run.leaks, run.is_hasty);
        (world.entropy, world.time.now) = (Rng::with_seed(run.seed), self.start_of_time);
        world.shared_depths.add_listed(&run.shared_depths);
        world.settings.allows_races = run.racy_sites.is_some();
        world.checks.racy_sites.extend(run.racy_sites.iter().flatten());
        world.retired.clear();
        world.held_locks.0.clear();
        let own = world.seat(0, None, &self.thread_locals);
        world.threads.clear();
        world.threads.push(own);
        world.callers = 1;

        let (ending, body) = (OnceLock::new(), self.body);
        let mut execution = scheduler.begin(&run.plan, 1);
        let _ = execution.parallel(&[0], false, &|_| watched(&mut || call(body, &ending)), None);
        if run.leaks {
            execution.find_leaks(&[]);
        }
        execution.wind_down();
        drop(execution);

        let (world, ending) = (scheduler.world(), ending.into_inner());
        let record = &mut world.record;
        // There are no outsiders, whatever it looked like.
        record.is_disturbed = false;
        let is_uneventful =
            ending == Some(Ending::Returned) && record.stop.is_none() && record.faults.is_empty();
        if is_uneventful && !run.is_heard {
            record.addresses.clear();
        }
        let base = load_address();
        record.addresses.iter_mut().for_each(|address| *address = address.wrapping_sub(base));
        let shared_depths =
            if record.is_provisional { world.shared_depths.list() } else { Vec::new() };
        Outcome { ending, is_first: false, shared_depths }
    }
}

/// Calls the test on a watched thread. What it gives is dropped there too, as its own allocator made it.
fn call(body: Body<'_>, ending: &OnceLock<Ending>) {
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    let _unwatched = Hook::enter();
    let _ = ending.set(match &result {
        Ok(Ok(())) => Ending::Returned,
        Ok(Err(message)) => Ending::Failed(message.as_str().into()),
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            Ending::Panicked(text.or_else(|| payload.downcast_ref().copied()).map(String::from))
        }
    });
}

pub fn note_panic(info: &PanicHookInfo<'_>) {
    let Some(mut hook) = Hook::enter() else { return eprintln!("{info}") };
    let place =
        info.location().map_or(String::new(), |at| format!(", at {}:{}", at.file(), at.line()));
    hook.record_panic(format!("{}{place}", info.payload_as_str().unwrap_or("(no message)")));
    hook.trap();
}

impl World {
    /// # Panics
    ///
    /// Panics unless a whole test is being run.
    pub fn test(&mut self) -> &mut Test {
        self.test.as_mut().expect("a test is being run")
    }

    /// Notes that this process cannot make another of a test's executions.
    pub fn spoil(&mut self) {
        self.test.iter_mut().for_each(|test| test.is_spoiled = true);
    }

    /// Stops the debugger, if there is one.
    pub fn trap(&self) {
        if self.test.as_ref().is_some_and(|test| test.traps) {
            interrupt::trap();
        }
    }

    /// Says whether the process is as it was when `statics` were copied.
    unsafe fn undo(&mut self, statics: &[u8], last_old_file: RawFd) -> bool {
        let Self { record, .. } = self;
        let is_unsure = [Cut::ForeignCode, Cut::SystemCall].iter().any(|&cut| record.cuts.has(cut));
        let was_interrupted = !matches!(record.stop, None | Some(Stop::Deadlock | Stop::Livelock));
        let new_files = [last_old_file as usize + 1, u32::MAX as usize, 0, 0, 0, 0];
        // SAFETY: the caller vouches that nothing of the execution is in use. The journal comes first,
        // as it may have words of blocks that are then freed.
        unsafe {
            if is_unsure
                || was_interrupted
                || self.test().is_spoiled
                || real::syscall(libc::SYS_close_range, new_files) != 0
            {
                return false;
            }
            self.test().journal.undo();
            self.heap.clear(false);
            (IMAGE.statics.start as *mut u8).copy_from(statics.as_ptr(), statics.len());
        }
        true
    }
}

unsafe fn copy_of(range: Range<usize>) -> Vec<u8> {
    // SAFETY: the caller vouches that it can be read.
    unsafe { std::slice::from_raw_parts(range.start as *const u8, range.len()) }.to_vec()
}

/// The carrier never ends, since its process exits first.
pub fn spawn_carrier(_: std::thread::Builder, work: Work<'static>) -> io::Result<Join> {
    unsafe extern "C" fn carry(work: *mut c_void) -> *mut c_void {
        let for_signals =
            libc::stack_t { ss_sp: real::malloc(SIGNAL_STACK), ss_flags: 0, ss_size: SIGNAL_STACK };
        // SAFETY: the stack is never freed, and the box was made for this thread.
        unsafe {
            libc::sigaltstack(&raw const for_signals, std::ptr::null_mut());
            Box::from_raw(work.cast::<Work<'_>>())();
        }
        exit(1)
    }
    // SAFETY: `carry` takes just this box.
    unsafe {
        let sized = |attributes| libc::pthread_attr_setstacksize(attributes, CARRIER_STACK);
        seats::spawn(sized, carry, Box::into_raw(Box::new(work)).cast())?;
    }
    Ok(Box::new(|| Ok(())))
}
