//! A test's process, as the server of `cargo histcheck interleave`.
//!
//! libtest starts as usual, and calls the test through a hook. From there the process only forks
//! *workers*, one at a time. A worker makes execution after execution, and puts its memory back after
//! each. One that has done what cannot be undone is *spoiled*, and makes way for the next.
//!
//! | module | job |
//! |---|---|
//! | `worker` | Makes the executions, and undoes them |
//! | `seats` | Threads that cost nothing to start |
//! | `limits` | Time and length, in a test that has no calls to count by |

mod limits;
mod seats;
mod worker;

use std::fs::{self, File};
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;
use std::{env, io, panic, thread};

use super::hook::{Hook, LOCAL};
use super::os::{arena, real};
use super::outsiders;
use crate::Work;
use crate::protocol::{self, DEBUG, Ending, HAS_OWN_RUNNER, Reply, SERVE, VERSION, Wire};
use worker::Worker;

/// What the monotonic clock shows when a test starts, so that a seed taken from it is replayed.
const START_OF_TIME: Duration = Duration::from_secs(1 << 20);
/// libtest's own, and the test's.
const USUAL_THREADS: usize = 2;

type Body<'a> = &'a (dyn Fn() -> Result<(), String> + Sync);

/// The standard library lists its threads under a lock, but only if it gets to handle these signals.
/// That lock would order every thread's start after the end of those before it.
#[cfg_attr(histcheck, used, unsafe(link_section = ".init_array"))]
#[cfg_attr(not(histcheck), expect(dead_code, reason = "only a build with hooks is a server"))]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn take_signals() {
        if env::var_os(SERVE).is_some() {
            // SAFETY: a fault still ends the process, until the scheduler handles them.
            _ = [libc::SIGSEGV, libc::SIGBUS]
                .map(|signal| unsafe { libc::signal(signal, libc::SIG_IGN) });
        }
    }
    take_signals
};

/// 0 for the test itself, or the number of a closure.
fn served() -> Option<u32> {
    env::var(SERVE).ok()?.parse().ok()
}

/// The pass of `cargo-histcheck` has libtest call each test through this.
#[cfg_attr(histcheck, unsafe(export_name = "__tsan_test"))]
#[cfg_attr(not(histcheck), expect(dead_code, reason = "only a build with hooks calls it"))]
#[expect(improper_ctypes_definitions, reason = "both ends are Rust, from one compiler")]
unsafe extern "C-unwind" fn run_test(
    out: *mut Result<(), String>,
    test: fn() -> Result<(), String>,
) {
    let result = match (served() == Some(0)).then(|| serve(&test, START_OF_TIME)) {
        None => test(),
        Some(Ending::Returned) => Ok(()),
        Some(Ending::Failed(message)) => Err(message),
        Some(Ending::Panicked(Some(message))) => panic::resume_unwind(Box::new(message)),
        Some(Ending::Panicked(None)) => panic::resume_unwind(Box::new(())),
    };
    // SAFETY: it is the place for the test's result.
    unsafe { out.write(result) };
}

/// Never returns if this process is to serve the closure of this number. Otherwise it says whether it
/// is to serve a later one.
pub fn serve_closure(number: u32, closure: &(dyn Fn() + Sync)) -> bool {
    let served = served();
    if served == Some(number) {
        // What it has captured may have read the real clock.
        let body = || {
            closure();
            Ok(())
        };
        serve(&body, real::now(libc::CLOCK_MONOTONIC));
    }
    served.is_some()
}

/// Whether this thread is running code under a scheduler.
pub fn is_scheduled() -> bool {
    LOCAL.with(|local| local.is_watched.get())
}

/// Gives up the test that this thread is in, if any, so that it is run once and left to itself.
pub fn leave_test() {
    if let Some(mut hook) = Hook::enter().filter(|hook| hook.test.is_some()) {
        hook.give_up(HAS_OWN_RUNNER);
    }
}

/// Returns only if the client has an ending for libtest to judge.
fn serve(body: Body<'_>, start_of_time: Duration) -> Ending {
    try_to_serve(body, start_of_time).unwrap_or_else(|error| {
        eprintln!("the test's process cannot serve: {error}");
        exit(1)
    })
}

fn try_to_serve(body: Body<'_>, start_of_time: Duration) -> io::Result<Ending> {
    if let Some(mut file) = env::var_os(DEBUG).map(File::open).transpose()? {
        let worker = prepare(body, start_of_time)?;
        worker.debug(protocol::receive(&mut file)?);
    }
    let mut socket = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    protocol::send(&mut socket, &|out| VERSION.put(out))?;
    if let Some(ending) = protocol::receive(&mut socket)? {
        return Ok(ending);
    }
    let output = io::stderr().as_fd().try_clone_to_owned()?;
    let worker = prepare(body, start_of_time)?;
    let silence = File::options().read(true).write(true).open("/dev/null")?;
    redirect(&[0, 1, 2], silence.as_raw_fd());
    // Under qemu 7, a fork can start threads only if it comes from the newest one.
    let forker: Work<'_> = Box::new(move || _ = fork_workers(worker, socket, &output));
    // SAFETY: what it borrows lives on, since this function does not return once it runs.
    let forker = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(forker) };
    let _never_joined = worker::spawn_carrier(thread::Builder::new(), forker)?;
    loop {
        // SAFETY: it only waits. Unlike `park`, it has no hook whose lock a fork could find held.
        unsafe { libc::pause() };
    }
}

/// Returns only with an error.
fn fork_workers(worker: Worker<'_>, mut socket: File, output: &OwnedFd) -> io::Result<()> {
    loop {
        // SAFETY: the other threads hold no lock that a worker takes, unless the test has started them.
        let child = unsafe { libc::fork() };
        if child == 0 {
            worker.serve(socket, output.as_raw_fd());
        }
        let mut status = 0;
        // SAFETY: `status` is writable.
        if child < 0 || unsafe { libc::waitpid(child, &raw mut status, 0) } < 0 {
            return Err(io::Error::last_os_error());
        }
        if status != 0 {
            let reply = Reply::Err(ExitStatus::from_raw(status).to_string());
            protocol::send(&mut socket, &|out| reply.put(out))?;
        }
    }
}

/// From here on, nothing that was allocated before may be freed: the scheduler bypasses the program's
/// own allocator.
fn prepare(body: Body<'_>, start_of_time: Duration) -> io::Result<Worker<'_>> {
    // An emulator has threads of its own, which the C library has not started.
    if outsiders::started() + 1 > USUAL_THREADS
        && fs::read_dir("/proc/self/task")?.count() > USUAL_THREADS
    {
        outsiders::note_lost_threads();
    }
    // SAFETY: libtest's thread only waits. One arena of malloc's saves each seat the making of its own.
    unsafe {
        env::remove_var(SERVE);
        env::remove_var(DEBUG);
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
    drop(panic::take_hook());
    panic::set_hook(Box::new(worker::note_panic));
    arena::open()?;
    Worker::new(body, start_of_time)
}

fn redirect(files: &[RawFd], to: RawFd) {
    for &file in files {
        // SAFETY: they are the standard ones, which nothing owns.
        unsafe { libc::dup2(to, file) };
    }
}

/// With no destructors, which belong to the process that libtest started.
fn exit(code: i32) -> ! {
    // SAFETY: it only ends the process.
    unsafe { libc::_exit(code) }
}
