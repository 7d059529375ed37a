//! System calls, and the C library's functions that spawn, or tell what differs from run to run.

use std::ffi::{c_int, c_long, c_uint, c_void};

use libc::{CLOCK_MONOTONIC, pthread_attr_t, pthread_t};

use super::files::milliseconds;
use super::time::duration_at;
use super::{futex, replace};
use crate::Cut;
use crate::scheduler::hook::Hook;
use crate::scheduler::os::real::{self, StartRoutine, errno_result, next};
use crate::scheduler::{cpu, outsiders};

/// `futex_waitv`, `futex_wake`, `futex_wait` and `futex_requeue`.
const NEWER_FUTEX_CALLS: [c_long; 4] = [449, 454, 455, 456];
/// The most that `getentropy` gives.
const MOST_ENTROPY: usize = 256;
const SIGNALS: &str = "it sends a signal to another thread, which is not modelled";

/// The C function takes any number of arguments, which are passed just as these are.
#[cfg_attr(histcheck, unsafe(no_mangle))]
unsafe extern "C" fn syscall(
    number: c_long,
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
) -> c_long {
    let arguments = [a, b, c, d, e, f];
    // SAFETY: the caller vouches for the call. One that is not modelled may block, and so is made
    // with the thread watched again, which lets the watchdog interrupt it.
    unsafe {
        let modelled = match Hook::enter() {
            Some(mut hook) => hook.system_call(number, arguments),
            None if number == libc::SYS_futex => {
                futex::count_wakes(arguments);
                None
            }
            None => None,
        };
        modelled.unwrap_or_else(|| real::with_errno(real::syscall(number, arguments)))
    }
}

/// The C library has had its own only since 2.30.
#[cfg_attr(histcheck, unsafe(no_mangle))]
extern "C" fn gettid() -> c_int {
    // SAFETY: it has no arguments and no effect.
    unsafe { syscall(libc::SYS_gettid, 0, 0, 0, 0, 0, 0) as c_int }
}

impl Hook {
    /// `None` for a call that is left to the system.
    unsafe fn system_call(&mut self, number: c_long, arguments: [usize; 6]) -> Option<c_long> {
        let [a, b, c, ..] = arguments;
        // SAFETY: the caller vouches for the call.
        Some(unsafe {
            match number {
                libc::SYS_futex => errno_result(futex::futex(self, arguments)),
                libc::SYS_gettid => (self.note_identity(), self.thread().kernel_id.into()).1,
                libc::SYS_getrandom => self.fill(a as *mut u8, b) as c_long,
                libc::SYS_sched_yield => (self.yield_now(), 0).1,
                libc::SYS_clock_gettime => self.clock_gettime(a as c_int, b as *mut _)?.into(),
                libc::SYS_nanosleep => {
                    errno_result(self.clock_nanosleep(CLOCK_MONOTONIC, 0, a as _))
                }
                libc::SYS_clock_nanosleep => {
                    errno_result(self.clock_nanosleep(a as c_int, b as c_int, c as _))
                }
                _ if Some(number) == cpu::SYS_POLL => {
                    self.poll(a as _, b, milliseconds(c as c_int)).into()
                }
                libc::SYS_ppoll => self.poll(a as _, b, duration_at(c as _).ok()?).into(),
                libc::SYS_membarrier => {
                    self.synchronise_all(Cut::Membarrier);
                    return None;
                }
                libc::SYS_tgkill | libc::SYS_tkill => self.give_up(SIGNALS),
                _ if NEWER_FUTEX_CALLS.contains(&number) => {
                    self.give_up("it uses a newer futex call, which is not modelled")
                }
                _ => return None,
            }
        })
    }

    /// Hash seeds come from here, so that a seed gives the same executions again.
    unsafe fn fill(&mut self, buffer: *mut u8, size: usize) -> usize {
        self.forget_states();
        let start = self.entropy.get_seed();
        self.record.entropy.get_or_insert(start);
        self.plain_by_system(buffer as usize..buffer as usize + size);
        for index in 0..size {
            // SAFETY: the caller passes a buffer of this size.
            unsafe { buffer.add(index).write(self.entropy.u8(..)) };
        }
        size
    }

    /// Writes a result to where the caller of a C function has asked for it.
    ///
    /// # Safety
    ///
    /// `out` must be writable.
    pub unsafe fn write_out<T>(&mut self, out: *mut T, value: T) {
        self.plain_by_system(out as usize..out as usize + size_of::<T>());
        // SAFETY: the caller vouches for it.
        unsafe { out.write(value) };
    }
}

replace! {
    fn sched_yield() -> c_int, |hook| Some((hook.yield_now(), 0).1);

    fn getrandom(buffer: *mut u8, size: usize, flags: c_uint) -> isize,
        |hook| Some(hook.fill(buffer, size) as isize);

    fn getentropy(buffer: *mut u8, size: usize) -> c_int,
        |hook| (size <= MOST_ENTROPY).then(|| (hook.fill(buffer, size), 0).1);

    fn pthread_kill(id: pthread_t, signal: c_int) -> c_int,
        |hook| (signal != 0 && id != hook.thread().id).then(|| hook.give_up(SIGNALS));

    // The rest of a controlled thread's exit is the C library's business, and is not watched.
    fn pthread_join(id: pthread_t, result: *mut *mut c_void) -> c_int, |hook| {
        hook.await_finish(id).then(|| match &mut hook.test {
            Some(test) => {
                let given = test.results.remove(&id).unwrap_or_default();
                result.as_mut().into_iter().for_each(|result| *result = given);
                0
            }
            None => next!(pthread_join(id: pthread_t, result: *mut *mut c_void) -> c_int),
        })
    };

    // The same addresses may be mapped again, for another thread.
    fn munmap(start: *mut c_void, size: usize) -> c_int, |hook| {
        hook.note_free(start as usize..start as usize + size, None);
        hook.spoil();
        None
    };
}

#[cfg_attr(histcheck, unsafe(no_mangle))]
unsafe extern "C" fn pthread_create(
    id: *mut pthread_t,
    attributes: *const pthread_attr_t,
    routine: StartRoutine,
    argument: *mut c_void,
) -> c_int {
    // SAFETY: the caller vouches for the arguments, as it would to the real one.
    unsafe {
        if let Some(mut hook) = Hook::enter() {
            return hook.spawn(id, attributes, routine, argument);
        }
        outsiders::count_start();
        real::pthread_create(id, attributes, routine, argument)
    }
}

/// The routine is the object's code. Another thread that comes meanwhile blocks in the system.
#[cfg_attr(histcheck, unsafe(no_mangle))]
unsafe extern "C" fn pthread_once(once: *mut c_int, routine: unsafe extern "C" fn()) -> c_int {
    // SAFETY: the caller vouches for both.
    unsafe {
        let is_first =
            Hook::enter().is_some_and(|_| once.read_volatile() == libc::PTHREAD_ONCE_INIT);
        let result =
            next!(pthread_once(once: *mut c_int, routine: unsafe extern "C" fn()) -> c_int);
        if let Some(mut hook) = Hook::enter() {
            hook.acquire_lock(once as usize, is_first);
            if is_first {
                hook.release_lock(once as usize);
                hook.plain_by_system(once as usize..once as usize + size_of::<c_int>());
            }
        }
        result
    }
}
