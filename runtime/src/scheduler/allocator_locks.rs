//! The locks of a global allocator, which the object may take too, as to read its statistics.
//!
//! The scheduler itself allocates, and would wait for ever on a thread that it has stopped. So a thread
//! is not watched while it holds such a lock. Which they are is learnt from the allocator's own calls.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::hook::{Hook, LOCAL};
use super::request::Request;
use crate::memory::releases;

/// Their addresses, and then zeros. Relaxed: a thread needs only what its own calls have shown.
static LOCKS: [AtomicUsize; 8] = [const { AtomicUsize::new(0) }; 8];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    None,
    Allocating,
    /// The object's code holds the lock at this address.
    Holding(usize),
}

thread_local! {
    static ROLE: Cell<Role> = const { Cell::new(Role::None) };
}

/// Makes a call of the allocator.
pub fn learn_from<T>(call: impl FnOnce() -> T) -> T {
    let before = ROLE.replace(Role::Allocating);
    let result = call();
    ROLE.set(before);
    result
}

/// Whether this thread is within such a call.
#[inline]
pub fn is_allocating() -> bool {
    ROLE.get() == Role::Allocating
}

/// Notes an operation of a thread that is not watched, which found `found`.
#[inline]
pub fn note_unwatched(request: &Request, found: u64) {
    match ROLE.get() {
        Role::Allocating if request.takes_lock(found) => {
            let claim =
                |slot: &AtomicUsize| slot.compare_exchange(0, request.address, Relaxed, Relaxed);
            let _ = LOCKS
                .iter()
                .any(|slot| claim(slot).err().is_none_or(|lock| lock == request.address));
        }
        Role::Holding(lock) if lock == request.address && releases(request.ordering) => {
            ROLE.set(Role::None);
            LOCAL.with(|local| local.is_watched.set(true));
        }
        _ => {}
    }
}

impl Hook {
    /// Makes an attempt on one of the allocator's locks, if `request` is that, and gives what it found.
    ///
    /// # Safety
    ///
    /// As for [`Request::perform`].
    #[inline]
    pub unsafe fn try_allocator_lock(&mut self, request: &Request) -> Option<u64> {
        let mut locks = LOCKS.iter().map(|lock| lock.load(Relaxed)).take_while(|&lock| lock != 0);
        if !locks.any(|lock| lock == request.address) || !request.takes_lock(0) {
            return None;
        }
        // SAFETY: the caller vouches for it.
        let found = unsafe { request.perform() };
        if found == 0 {
            ROLE.set(Role::Holding(request.address));
            self.resumes_watched = false;
        }
        Some(found)
    }
}
