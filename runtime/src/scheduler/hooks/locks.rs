//! The C library's locks, condition variables and semaphores.
//!
//! Its own code would wait in the kernel, and so stop every thread. So a lock is only ever tried, and
//! a thread that finds it taken waits under the scheduler. Each is still the real one, and so works
//! with threads outside the scheduler.

use std::ffi::c_int;
use std::ops::Range;
use std::time::Duration;

use libc::{
    CLOCK_MONOTONIC, CLOCK_REALTIME, EBUSY, EINVAL, ETIMEDOUT, pthread_cond_t as Cond,
    pthread_mutex_t as Mutex, pthread_rwlock_t as RwLock, pthread_spinlock_t as Spin,
    sem_t as Semaphore, timespec,
};

use super::replace;
use super::time::duration_at;
use crate::scheduler::hook::Hook;
use crate::scheduler::os::real::{errno_result, next};
use crate::scheduler::state::thread::{Futex, Queue};
use crate::scheduler::waits::Waited;
use crate::scheduler::wakes;
use crate::{Event, Kind};

/// With this deadline a lock gives its errors, such as `EDEADLK`, and does not wait.
const PAST: *const timespec = &timespec { tv_sec: 0, tv_nsec: 0 };

/// How long a thread will wait.
#[derive(Clone, Copy)]
enum Patience {
    None,
    Until(c_int, *const timespec),
    Endless,
}

fn span<T>(object: *mut T) -> Range<usize> {
    object as usize..object as usize + size_of::<T>()
}

impl Hook {
    unsafe fn deadline(&self, patience: Patience) -> Result<Option<Duration>, c_int> {
        let Patience::Until(clock, time) = patience else { return Ok(None) };
        // SAFETY: the caller passes a time.
        let time = unsafe { duration_at(time) }?.ok_or(EINVAL)?;
        Ok(Some(self.time.when(clock, time)))
    }

    /// Makes `attempt` until it gives something else than `EBUSY` or `ETIMEDOUT`. `None` if the
    /// scheduler has ended meanwhile.
    unsafe fn take(
        &mut self,
        lock: Range<usize>,
        is_exclusive: bool,
        patience: Patience,
        attempt: impl Fn() -> c_int,
    ) -> Option<c_int> {
        loop {
            let event = self.event(Kind::Lock, lock.start);
            self.before(&event);
            self.remember(&lock);
            let (waiting, result) = (Futex::on_lock(lock.start), attempt());
            let event =
                Event { kind: if result == 0 { Kind::Lock } else { Kind::FailedLock }, ..event };
            self.check_announced(lock.clone(), &event);
            if result == 0 {
                self.acquire_lock(lock.start, is_exclusive);
            }
            self.note(event);
            if !matches!(result, EBUSY | ETIMEDOUT) || matches!(patience, Patience::None) {
                self.after(&event);
                return Some(result);
            }
            // SAFETY: the caller vouches for it.
            match unsafe { self.deadline(patience) }.map(|deadline| self.wait(waiting, deadline)) {
                Ok(Waited::Woken | Waited::Changed) => {}
                Ok(Waited::Dismissed) => return None,
                Ok(Waited::TimedOut) => return Some(ETIMEDOUT),
                Err(error) => return Some(error),
            }
        }
    }

    /// All that wait for the lock try again. That orders nothing, unless one then takes it.
    fn give(&mut self, lock: Range<usize>, unlock: impl FnOnce() -> c_int) -> (c_int, Event) {
        let event = self.event(Kind::Unlock, lock.start);
        self.before(&event);
        self.remember(&lock);
        let result = unlock();
        self.check_announced(lock.clone(), &event);
        self.release_lock(lock.start);
        self.note(event);
        self.wake_all_unordered(Queue::of_lock(lock.start));
        (result, event)
    }

    fn unlock(&mut self, lock: Range<usize>, unlock: impl FnOnce() -> c_int) -> c_int {
        let (result, event) = self.give(lock, unlock);
        self.after(&event);
        result
    }

    unsafe fn lock_mutex(&mut self, mutex: *mut Mutex, patience: Patience) -> Option<c_int> {
        // SAFETY: the caller vouches for it.
        unsafe {
            self.take(span(mutex), true, patience, || {
                match next!(pthread_mutex_trylock(mutex: *mut Mutex) -> c_int) {
                    EBUSY if !matches!(patience, Patience::None) => {
                        next!(pthread_mutex_timedlock(mutex: *mut Mutex, PAST: *const timespec) -> c_int)
                    }
                    result => result,
                }
            })
        }
    }

    unsafe fn lock_rw(
        &mut self,
        lock: *mut RwLock,
        writes: bool,
        patience: Patience,
    ) -> Option<c_int> {
        // SAFETY: the caller vouches for it.
        unsafe {
            self.take(span(lock), writes, patience, || match (writes, patience) {
                (true, Patience::None) => next!(pthread_rwlock_trywrlock(lock: *mut RwLock) -> c_int),
                (false, Patience::None) => next!(pthread_rwlock_tryrdlock(lock: *mut RwLock) -> c_int),
                (true, _) => next!(pthread_rwlock_timedwrlock(lock: *mut RwLock, PAST: *const timespec) -> c_int),
                (false, _) => next!(pthread_rwlock_timedrdlock(lock: *mut RwLock, PAST: *const timespec) -> c_int),
            })
        }
    }

    unsafe fn lock_spin(&mut self, lock: *mut Spin, patience: Patience) -> Option<c_int> {
        // SAFETY: the caller vouches for it.
        unsafe {
            self.take(
                span(lock),
                true,
                patience,
                || next!(pthread_spin_trylock(lock: *mut Spin) -> c_int),
            )
        }
    }

    /// Unlike a lock's, a semaphore's errors are in `errno`.
    unsafe fn take_permit(&mut self, permits: *mut Semaphore, patience: Patience) -> Option<c_int> {
        // SAFETY: the caller vouches for it.
        let result = unsafe {
            self.take(span(permits), true, patience, || {
                let is_taken = next!(sem_trywait(permits: *mut Semaphore) -> c_int) == 0;
                if is_taken { 0 } else { EBUSY }
            })
        };
        result.map(|result| match result {
            0 => 0,
            EBUSY => errno_result(Err(libc::EAGAIN)) as c_int,
            error => errno_result(Err(error)) as c_int,
        })
    }

    unsafe fn await_signal(
        &mut self,
        cond: *mut Cond,
        mutex: *mut Mutex,
        patience: Patience,
    ) -> c_int {
        // SAFETY: the caller vouches for all three.
        unsafe {
            let deadline = match self.deadline(patience) {
                Ok(deadline) => deadline,
                Err(error) => return error,
            };
            let waiting = Futex::on_lock(cond as usize);
            // No other thread runs between the unlocking and the wait.
            let (error, _) =
                self.give(span(mutex), || next!(pthread_mutex_unlock(mutex: *mut Mutex) -> c_int));
            if error != 0 {
                return error;
            }
            let waited = self.wait(waiting, deadline);
            let is_scheduled = waited != Waited::Dismissed;
            let locked = is_scheduled.then(|| self.lock_mutex(mutex, Patience::Endless)).flatten();
            match locked.unwrap_or_else(|| next!(pthread_mutex_lock(mutex: *mut Mutex) -> c_int)) {
                0 if waited == Waited::TimedOut => ETIMEDOUT,
                result => result,
            }
        }
    }

    fn signal(&mut self, cond: *mut Cond, most: usize) {
        self.waking(cond as usize, |hook| hook.wake(Queue::of_lock(cond as usize), u32::MAX, most));
    }
}

/// The clock that a condition variable was made with. No function tells it, but the GNU C library
/// keeps it in bit 1 of a word, which is found by making one with the other clock.
unsafe fn clock_of(cond: *mut Cond) -> c_int {
    static WORD: std::sync::LazyLock<Option<usize>> = std::sync::LazyLock::new(|| {
        // SAFETY: each is initialised before it is used, and none holds anything to be destroyed.
        let words: [u32; size_of::<Cond>() / 4] = unsafe {
            let (mut attributes, mut cond) = std::mem::zeroed();
            libc::pthread_condattr_init(&raw mut attributes);
            libc::pthread_condattr_setclock(&raw mut attributes, CLOCK_MONOTONIC);
            libc::pthread_cond_init(&raw mut cond, &raw const attributes);
            std::mem::transmute::<Cond, _>(cond)
        };
        words.iter().position(|&word| word == 2)
    });
    // SAFETY: the word lies within the condition variable.
    let is_monotonic = WORD.is_some_and(|word| unsafe { *cond.cast::<u32>().add(word) } & 2 != 0);
    if is_monotonic { CLOCK_MONOTONIC } else { CLOCK_REALTIME }
}

replace! {
    fn pthread_mutex_lock(mutex: *mut Mutex) -> c_int, |hook| hook.lock_mutex(mutex, Patience::Endless);
    fn pthread_mutex_trylock(mutex: *mut Mutex) -> c_int, |hook| hook.lock_mutex(mutex, Patience::None);
    fn pthread_mutex_timedlock(mutex: *mut Mutex, time: *const timespec) -> c_int,
        |hook| hook.lock_mutex(mutex, Patience::Until(CLOCK_REALTIME, time));
    fn pthread_mutex_clocklock(mutex: *mut Mutex, clock: c_int, time: *const timespec) -> c_int,
        |hook| hook.lock_mutex(mutex, Patience::Until(clock, time));

    fn pthread_rwlock_rdlock(lock: *mut RwLock) -> c_int, |hook| hook.lock_rw(lock, false, Patience::Endless);
    fn pthread_rwlock_wrlock(lock: *mut RwLock) -> c_int, |hook| hook.lock_rw(lock, true, Patience::Endless);
    fn pthread_rwlock_tryrdlock(lock: *mut RwLock) -> c_int, |hook| hook.lock_rw(lock, false, Patience::None);
    fn pthread_rwlock_trywrlock(lock: *mut RwLock) -> c_int, |hook| hook.lock_rw(lock, true, Patience::None);
    fn pthread_rwlock_timedrdlock(lock: *mut RwLock, time: *const timespec) -> c_int,
        |hook| hook.lock_rw(lock, false, Patience::Until(CLOCK_REALTIME, time));
    fn pthread_rwlock_timedwrlock(lock: *mut RwLock, time: *const timespec) -> c_int,
        |hook| hook.lock_rw(lock, true, Patience::Until(CLOCK_REALTIME, time));
    fn pthread_rwlock_clockrdlock(lock: *mut RwLock, clock: c_int, time: *const timespec) -> c_int,
        |hook| hook.lock_rw(lock, false, Patience::Until(clock, time));
    fn pthread_rwlock_clockwrlock(lock: *mut RwLock, clock: c_int, time: *const timespec) -> c_int,
        |hook| hook.lock_rw(lock, true, Patience::Until(clock, time));

    fn pthread_spin_lock(lock: *mut Spin) -> c_int, |hook| hook.lock_spin(lock, Patience::Endless);
    fn pthread_spin_trylock(lock: *mut Spin) -> c_int, |hook| hook.lock_spin(lock, Patience::None);

    fn sem_wait(permits: *mut Semaphore) -> c_int, |hook| hook.take_permit(permits, Patience::Endless);
    fn sem_trywait(permits: *mut Semaphore) -> c_int, |hook| hook.take_permit(permits, Patience::None);
    fn sem_timedwait(permits: *mut Semaphore, time: *const timespec) -> c_int,
        |hook| hook.take_permit(permits, Patience::Until(CLOCK_REALTIME, time));
    fn sem_clockwait(permits: *mut Semaphore, clock: c_int, time: *const timespec) -> c_int,
        |hook| hook.take_permit(permits, Patience::Until(clock, time));

    fn pthread_cond_wait(cond: *mut Cond, mutex: *mut Mutex) -> c_int,
        |hook| Some(hook.await_signal(cond, mutex, Patience::Endless));
    fn pthread_cond_timedwait(cond: *mut Cond, mutex: *mut Mutex, time: *const timespec) -> c_int,
        |hook| Some(hook.await_signal(cond, mutex, Patience::Until(clock_of(cond), time)));
    fn pthread_cond_clockwait(cond: *mut Cond, mutex: *mut Mutex, clock: c_int, time: *const timespec) -> c_int,
        |hook| Some(hook.await_signal(cond, mutex, Patience::Until(clock, time)));

    fn pthread_barrier_wait(barrier: *mut libc::pthread_barrier_t) -> c_int,
        |hook| hook.give_up("it waits at a barrier of the C library, which is not modelled");
}

/// Defines functions that end another thread's wait. Outside the scheduler, they count as wake-ups.
macro_rules! wakers {
    ($($name:ident($object:ident: $type:ty) |$hook:ident, $real:ident| $body:expr;)*) => {$(
        #[cfg_attr(histcheck, unsafe(no_mangle))]
        unsafe extern "C" fn $name($object: *mut $type) -> c_int {
            // SAFETY: the caller vouches for it.
            let $real = || unsafe { next!($name($object: *mut $type) -> c_int) };
            match Hook::enter() {
                Some(mut $hook) => $body,
                None => {
                    let result = $real();
                    wakes::count_wake($object as usize);
                    result
                }
            }
        }
    )*};
}

wakers! {
    pthread_mutex_unlock(mutex: Mutex) |hook, real| hook.unlock(span(mutex), real);
    pthread_rwlock_unlock(lock: RwLock) |hook, real| hook.unlock(span(lock), real);
    pthread_spin_unlock(lock: Spin) |hook, real| hook.unlock(span(lock), real);
    sem_post(permits: Semaphore) |hook, real| hook.unlock(span(permits), real);
    pthread_cond_signal(cond: Cond) |hook, real| (real(), hook.signal(cond, 1)).0;
    pthread_cond_broadcast(cond: Cond) |hook, real| (real(), hook.signal(cond, usize::MAX)).0;
}
