//! The destructors of thread-locals, for threads whose end the C library never sees.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libc::pthread_key_t;

use super::hook::Hook;
use super::os::code::Code;
use super::os::real::next;
use super::state::thread::Destructor;

/// POSIX's least value of `PTHREAD_DESTRUCTOR_ITERATIONS`.
const ROUNDS: usize = 4;
const NO_DESTRUCTOR: usize = 1;

/// The destructor of each key that has been made, and otherwise 0. The C library numbers them from 0.
/// Relaxed: whoever uses a key has been given it by its maker.
static KEYS: [AtomicUsize; 64] = [const { AtomicUsize::new(0) }; 64];

#[cfg_attr(histcheck, unsafe(no_mangle))]
#[cfg_attr(not(histcheck), expect(dead_code, reason = "only a build with hooks calls it"))]
unsafe extern "C" fn pthread_key_create(key: *mut pthread_key_t, destructor: usize) -> c_int {
    Hook::enter().iter_mut().for_each(|hook| hook.spoil());
    // SAFETY: the caller vouches for both.
    unsafe {
        let error = next!(pthread_key_create(key: *mut pthread_key_t, destructor: usize) -> c_int);
        if let Some(known) = KEYS.get(*key as usize).filter(|_| error == 0) {
            known.store(destructor.max(NO_DESTRUCTOR), Relaxed);
        }
        error
    }
}

fn keys() -> impl Iterator<Item = (pthread_key_t, usize)> {
    (0..).zip(&KEYS).map(|(key, known)| (key, known.load(Relaxed))).filter(|key| key.1 != 0)
}

/// Forgets what an earlier thread in this seat has left.
pub fn clear_keys() {
    for (key, _) in keys() {
        // SAFETY: a key that has been deleted only gives an error.
        unsafe { libc::pthread_setspecific(key, std::ptr::null()) };
    }
}

/// Runs the destructors that this thread has registered, the last first. It must be watched.
pub fn destroy() {
    let last = || Hook::enter()?.thread().destructors.pop();
    while let Some((destructor, object)) = last() {
        // SAFETY: they were registered together.
        unsafe { destructor(object) };
    }
}

pub fn destroy_keys() {
    for (key, destructor) in (0..ROUNDS).flat_map(|_| keys()) {
        // SAFETY: it does what pthread_key_create(3) says of a thread's end.
        unsafe {
            let value = libc::pthread_getspecific(key);
            if !value.is_null() && destructor != NO_DESTRUCTOR {
                libc::pthread_setspecific(key, std::ptr::null::<c_void>());
                // One in C is mostly an allocator's, within which no thread may be switched.
                let _unwatched = (!Code::has_hooks(destructor)).then(Hook::enter);
                std::mem::transmute::<usize, Destructor>(destructor)(value);
            }
        }
    }
}
