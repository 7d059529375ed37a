//! What a whole test may ask of its process and of the world outside. For an object these are the C
//! library's own, but that its callers' thread-locals end with each execution.

use std::ffi::{c_int, c_void};

use super::replace;
use crate::scheduler::hook::Hook;
use crate::scheduler::state::thread::Destructor;

/// Pools take their sizes from this, so it is small, and the same on each machine.
const CPUS: usize = 2;

const SOCKET: &str = "it uses a socket";
const CHILD: &str = "it starts a child process";
const EVENTS: &str = "it uses the system's timers, signals or watches";

impl Hook {
    fn refuse<T>(&mut self, cause: &'static str) -> Option<T> {
        self.test.is_some().then(|| self.give_up(cause))
    }

    /// For a call whose effect lasts as long as the process.
    fn lasting<T>(&mut self) -> Option<T> {
        self.spoil();
        None
    }
}

// Where a hook does not look at an argument, any word will do for it.
replace! {
    fn bind(socket: usize, address: usize, length: usize) -> c_int, |hook| hook.refuse(SOCKET);
    fn connect(socket: usize, address: usize, length: usize) -> c_int, |hook| hook.refuse(SOCKET);
    fn fork() -> c_int, |hook| hook.refuse(CHILD);
    fn posix_spawn(id: usize, path: usize, actions: usize, attributes: usize, arguments: usize, variables: usize) -> c_int,
        |hook| hook.refuse(CHILD);
    fn posix_spawnp(id: usize, name: usize, actions: usize, attributes: usize, arguments: usize, variables: usize) -> c_int,
        |hook| hook.refuse(CHILD);
    fn exit(code: c_int) -> (), |hook| hook.refuse("it ends its process");
    fn timerfd_create(clock: c_int, flags: c_int) -> c_int, |hook| hook.refuse(EVENTS);
    fn signalfd(file: c_int, signals: usize, flags: c_int) -> c_int, |hook| hook.refuse(EVENTS);
    fn kill(id: c_int, signal: c_int) -> c_int, |hook| hook.refuse(EVENTS);
    fn alarm(seconds: c_int) -> c_int, |hook| hook.refuse(EVENTS);
    fn setitimer(which: c_int, new: usize, old: usize) -> c_int, |hook| hook.refuse(EVENTS);
    fn inotify_init1(flags: c_int) -> c_int, |hook| hook.refuse(EVENTS);

    fn mmap(start: usize, size: usize, access: c_int, flags: c_int, file: c_int, offset: i64) -> usize,
        |hook| hook.lasting();
    fn mmap64(start: usize, size: usize, access: c_int, flags: c_int, file: c_int, offset: i64) -> usize,
        |hook| hook.lasting();
    fn setenv(name: usize, value: usize, replaces: c_int) -> c_int, |hook| hook.lasting();
    fn unsetenv(name: usize) -> c_int, |hook| hook.lasting();
    fn chdir(path: usize) -> c_int, |hook| hook.lasting();
    fn sigaction(signal: c_int, new: usize, old: usize) -> c_int, |hook| hook.lasting();

    fn sched_getaffinity(id: c_int, size: usize, set: *mut libc::cpu_set_t) -> c_int, |hook| {
        hook.test.is_some().then(|| {
            hook.plain_by_system(set as usize..set as usize + size);
            set.cast::<u8>().write_bytes(0, size);
            set.cast::<u8>().write((1 << CPUS) - 1);
            0
        })
    };
    fn pthread_detach(id: libc::pthread_t) -> c_int, |hook| hook.test.is_some().then_some(0);
    fn __cxa_thread_atexit_impl(destructor: Destructor, object: *mut c_void, library: usize) -> c_int, |hook| {
        (hook.test.is_some() || hook.current < hook.callers).then(|| {
            hook.thread().destructors.extend([(destructor, object)]);
            0
        })
    };
}
