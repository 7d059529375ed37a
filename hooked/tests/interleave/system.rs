//! The system acts as its manual says: futexes, the C library's locks, ids, clocks and random numbers.

#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "each is a C function, called as its manual says"
)]

use std::cell::UnsafeCell;
use std::ffi::{c_int, c_long};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicI32, AtomicU32, AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use histcheck_harness::{Interleave, Verdict};
use libc::{FUTEX_CMP_REQUEUE, FUTEX_WAIT, FUTEX_WAKE, FUTEX_WAKE_OP};

use crate::support::*;

fn futex(
    word: &AtomicU32,
    operation: c_int,
    counts: [u32; 2],
    other: &AtomicU32,
    last: u32,
) -> c_long {
    let (operation, [first, second]) =
        (operation | libc::FUTEX_PRIVATE_FLAG, counts.map(u64::from));
    unsafe { libc::syscall(libc::SYS_futex, word, operation, first, second, other, last) }
}

/// Two threads wait on the first word. The third sets it, and calls `wake` with both words.
fn two_waiters(wake: fn(&AtomicU32, &AtomicU32)) -> Interleave<Anything> {
    let waiting = threads(3, <[AtomicU32; 2]>::default, move |[word, other], thread| {
        if thread == 2 {
            word.store(1, SeqCst);
            wake(word, other);
        }
        while word.load(SeqCst) == 0 {
            futex(word, FUTEX_WAIT, [0, 0], other, 0);
        }
    });
    waiting.preemptions(1).shrink_for(Duration::ZERO)
}

#[test]
fn a_futex_takes_its_count_for_an_int_and_wakes_at_least_one() {
    drop(holds(two_waiters(|word, other| _ = futex(word, FUTEX_WAKE, [2, 0], other, 0))));
    drop(holds(two_waiters(|word, other| {
        (0..2).for_each(|_| _ = futex(word, FUTEX_WAKE, [0, 0], other, 0));
    })));
    let negative = two_waiters(|word, other| _ = futex(word, FUTEX_WAKE, [u32::MAX, 0], other, 0));
    drop(fails(negative, "deadlock"));
}

#[test]
fn a_requeue_wakes_some_and_moves_the_rest_if_the_word_is_as_expected() {
    drop(holds(two_waiters(|word, other| {
        assert_eq!(futex(word, FUTEX_CMP_REQUEUE, [1, 1], other, 7), -1);
        let moved = (futex(word, FUTEX_CMP_REQUEUE, [1, 1], other, 1) - 1).max(0);
        assert_eq!(futex(word, FUTEX_WAKE, [2, 0], other, 0), 0);
        assert_eq!(futex(other, FUTEX_WAKE, [2, 0], other, 0), moved);
    })));
}

#[test]
fn a_wake_op_updates_its_second_word_and_wakes_there_if_the_comparison_holds() {
    drop(holds(two_waiters(|word, other| {
        let encoded = libc::FUTEX_OP(libc::FUTEX_OP_ADD, 4, libc::FUTEX_OP_CMP_EQ, 1);
        futex(other, FUTEX_WAKE_OP, [1, 2], word, encoded as u32);
        assert_eq!(word.load(SeqCst), 5);
    })));
}

#[test]
fn a_wake_up_orders_the_waker_before_the_woken_and_nobody_else() {
    let waking = |writer: usize| {
        threads(3, <(Plain, AtomicU32)>::default, move |(message, word), thread| {
            if thread == writer {
                message.write(1);
            }
            let timeout = libc::timespec { tv_sec: 1, tv_nsec: 0 };
            let wait = || unsafe { libc::syscall(libc::SYS_futex, word, FUTEX_WAIT, 0, &timeout) };
            match thread {
                0 if wait() == 0 => _ = message.read(),
                2 => _ = unsafe { libc::syscall(libc::SYS_futex, word, FUTEX_WAKE, 1) },
                _ => {}
            }
        })
        .weak_memory(false)
    };
    drop(holds(waking(2)));
    // The first execution has the write before the wake-up.
    assert_eq!(fails(waking(1), "data-race").coverage().executions, 1);
}

#[test]
fn what_is_not_modelled_is_unknown_with_its_cause() {
    let inheriting = threads(1, AtomicU32::default, |word, _| {
        futex(word, libc::FUTEX_LOCK_PI, [0, 0], word, 0);
    });
    says(&verdict(inheriting, Verdict::Unknown), "futex operation that is not modelled");
    let (reader, _writer) = std::io::pipe().unwrap();
    let polling = threads(
        1,
        || (),
        move |(), _| {
            let fd = std::os::fd::AsRawFd::as_raw_fd(&reader);
            let ready = unsafe {
                libc::poll(&mut libc::pollfd { fd, events: libc::POLLIN, revents: 0 }, 1, 5)
            };
            assert_eq!(ready, 1);
        },
    );
    says(&verdict(polling, Verdict::Unknown), "to wait for a file");
}

/// One of the C library's objects, for which all zeros is the initial state.
struct Zeroed<T>(UnsafeCell<T>);

// SAFETY: the C library's locks are made to be shared.
unsafe impl<T> Sync for Zeroed<T> {}
// SAFETY: the same.
unsafe impl<T> Send for Zeroed<T> {}

impl<T> Default for Zeroed<T> {
    fn default() -> Self {
        Self(unsafe { std::mem::zeroed() })
    }
}

type CMutex = Zeroed<libc::pthread_mutex_t>;

#[test]
fn a_pthread_mutex_excludes_and_orders_and_may_deadlock() {
    let counting = |locks: bool| {
        threads(2, <(CMutex, Plain, AtomicU64)>::default, move |(lock, count, inside), _| unsafe {
            let is_taken = match locks {
                true => libc::pthread_mutex_lock(lock.0.get()) == 0,
                false => libc::pthread_mutex_trylock(lock.0.get()) == 0,
            };
            inside.fetch_add(1, Relaxed);
            count.increment();
            if is_taken {
                libc::pthread_mutex_unlock(lock.0.get());
            }
        })
    };
    assert!(holds(counting(true)).warnings().is_empty());
    drop(fails(counting(false), "data-race"));
    let crossed = threads(2, <[CMutex; 2]>::default, |locks, thread| unsafe {
        let order = [thread, 1 - thread].map(|index| locks[index].0.get());
        order.iter().for_each(|&lock| _ = libc::pthread_mutex_lock(lock));
        order.iter().for_each(|&lock| _ = libc::pthread_mutex_unlock(lock));
    });
    drop(fails(crossed.shrink_for(Duration::ZERO), "deadlock"));
}

#[test]
fn a_pthread_read_write_lock_orders_no_two_readers() {
    let counting = |writers: usize| {
        threads(
            2,
            <(Zeroed<libc::pthread_rwlock_t>, Plain)>::default,
            move |(lock, count), thread| unsafe {
                let take = if thread < writers {
                    libc::pthread_rwlock_wrlock
                } else {
                    libc::pthread_rwlock_rdlock
                };
                assert_eq!(take(lock.0.get()), 0);
                count.increment();
                libc::pthread_rwlock_unlock(lock.0.get());
            },
        )
    };
    drop(holds(counting(1)));
    drop(fails(counting(0), "data-race"));
}

#[test]
fn a_pthread_condition_variable_and_a_semaphore_pass_a_message() {
    type Shared = (CMutex, Zeroed<libc::pthread_cond_t>, Plain);
    drop(holds(threads(2, Shared::default, |(lock, changed, is_set), thread| unsafe {
        libc::pthread_mutex_lock(lock.0.get());
        if thread == 1 {
            is_set.write(1);
            libc::pthread_cond_signal(changed.0.get());
        }
        while is_set.read() == 0 {
            libc::pthread_cond_wait(changed.0.get(), lock.0.get());
        }
        libc::pthread_mutex_unlock(lock.0.get());
    })));
    drop(holds(threads(
        2,
        <(Zeroed<libc::sem_t>, Plain)>::default,
        |(permits, message), thread| unsafe {
            if thread == 0 {
                assert_eq!((libc::sem_wait(permits.0.get()), message.read()), (0, 1));
            } else {
                message.write(1);
                libc::sem_post(permits.0.get());
            }
        },
    )));
}

#[test]
fn each_thread_has_its_own_id() {
    drop(holds(threads(2, AtomicI32::default, |last, _| {
        let id = unsafe { libc::gettid() };
        assert_eq!(c_long::from(id), unsafe { libc::syscall(libc::SYS_gettid) });
        assert_ne!(last.swap(id, SeqCst), id);
    })));
}

#[test]
fn every_way_to_sleep_moves_every_clock_and_takes_no_real_time() {
    const HOUR: Duration = Duration::from_secs(3600);
    const SECONDS: libc::timespec = libc::timespec { tv_sec: 3600, tv_nsec: 0 };
    let sleeps: [fn() -> c_long; 5] = [
        || unsafe { libc::poll(null_mut(), 0, 3_600_000).into() },
        || unsafe { libc::usleep(3_600_000_000).into() },
        || unsafe { libc::sleep(3600).into() },
        || unsafe {
            libc::pselect(0, null_mut(), null_mut(), null_mut(), &SECONDS, null_mut()).into()
        },
        || unsafe { libc::syscall(libc::SYS_nanosleep, &SECONDS, 0_usize) },
    ];
    drop(holds(threads(
        1,
        || (),
        move |(), _| {
            for sleep in sleeps {
                let (instant, time, second) =
                    (Instant::now(), SystemTime::now(), unsafe { libc::time(null_mut()) });
                assert_eq!(sleep(), 0);
                assert!(instant.elapsed() >= HOUR && time.elapsed().unwrap() >= HOUR);
                assert!(unsafe { libc::time(null_mut()) } - second >= 3600);
            }
        },
    )));
}

#[test]
fn the_clock_never_goes_back_but_two_threads_may_read_the_same_time() {
    static LAST: Mutex<Option<Instant>> = Mutex::new(None);
    for _ in 0..2 {
        drop(holds(threads(
            2,
            || (),
            |(), _| {
                let (mut last, now) =
                    (LAST.lock().unwrap_or_else(|it| it.into_inner()), Instant::now());
                assert!(last.replace(now) <= Some(now));
                thread::sleep(Duration::from_secs(1000));
                *last = Some(Instant::now());
            },
        )));
    }
    let stamping = threads(2, Mutex::default, |last, _| {
        let now = Some(Instant::now());
        assert_ne!(std::mem::replace(&mut *last.lock().unwrap(), now), now, "one stamp twice");
    });
    says(&fails(stamping, "panic"), "one stamp twice");
}

fn random_byte(way: usize) -> u8 {
    let mut byte = 0_u8;
    let out = (&raw mut byte).cast();
    match way {
        0 => _ = unsafe { libc::getrandom(out, 1, 0) },
        1 => _ = unsafe { libc::getentropy(out, 1) },
        _ => _ = unsafe { libc::syscall(libc::SYS_getrandom, out, 1_usize, 0) },
    }
    byte
}

#[test]
fn random_numbers_follow_the_seed() {
    let draws = |seed| {
        let drawn = Arc::new(Mutex::new(Vec::new()));
        let kept = drawn.clone();
        let draw =
            move |(): &(), _| kept.lock().unwrap().extend((0..12).map(|it| random_byte(it % 3)));
        drop(holds(threads(1, || (), draw).seed(seed)));
        drawn.lock().unwrap()[..12].to_vec()
    };
    assert_eq!(draws(1), draws(1));
    assert_ne!(draws(1), draws(2));
}

#[test]
fn a_failure_that_needs_a_rare_random_number_is_replayed_with_it() {
    let unlucky = || {
        threads(2, AtomicU64::default, |calls, _| {
            (0..8).for_each(|_| _ = calls.fetch_add(1, SeqCst));
            assert_ne!(random_byte(0) % 32, 0);
        })
    };
    let report = fails(unlucky(), "panic");
    assert!(report.coverage().executions > 1, "{report}");
    let message = panic_of(|| report.assert_holds());
    assert!(message.contains(".schedule(\"random="), "{message}");
}
