//! Each kind of access is checked against each other kind, and against what has been freed.

#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "the accesses are wrong on purpose, and the scheduler runs one thread at a time"
)]

use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, compiler_fence};

use histcheck_harness::Interleave;

use crate::cpu;
use crate::support::*;

/// Whether it writes, whether it is atomic, and the access itself.
type Access = (bool, bool, fn(*mut u64));

const ACCESSES: [Access; 5] = [
    (false, false, |word| _ = black_box(unsafe { *word })),
    (true, false, |word| unsafe { *word = 1 }),
    (true, false, |word| _ = unsafe { libc::getrandom(word.cast(), 8, 0) }),
    (false, true, |word| _ = unsafe { AtomicU64::from_ptr(word) }.load(Relaxed)),
    (true, true, |word| unsafe { AtomicU64::from_ptr(word) }.store(1, Relaxed)),
];

fn free(word: *mut u64) {
    drop(unsafe { Box::from_raw(word) });
}

/// Thread 0 uses a new block, and then thread 1 does. Nothing orders the two.
fn in_turn(first: fn(*mut u64), second: fn(*mut u64)) -> Interleave<Anything> {
    let make = || (AtomicPtr::new(Box::into_raw(Box::new(0_u64))), AtomicBool::default());
    let turns = threads(2, make, move |(word, is_done), thread| {
        if thread == 0 {
            first(word.load(Relaxed));
            is_done.store(true, Relaxed);
        } else if is_done.load(Relaxed) {
            second(word.load(Relaxed));
        }
    });
    turns.preemptions(0).shrink_for(std::time::Duration::ZERO)
}

#[test]
fn two_accesses_race_if_one_writes_and_one_is_not_atomic() {
    for (first_writes, first_is_atomic, first) in ACCESSES {
        for (writes, is_atomic, second) in ACCESSES {
            if (first_writes || writes) && !(first_is_atomic && is_atomic) {
                drop(fails(in_turn(first, second), "data-race"));
            } else {
                drop(holds(in_turn(first, second)));
            }
        }
    }
}

#[test]
fn any_access_races_with_a_free_and_is_a_use_after_one() {
    for (.., access) in ACCESSES {
        drop(fails(in_turn(access, free), "data-race"));
        drop(fails(in_turn(free, access), "use-after-free"));
        drop(fails(in_turn(free, access).data_races(false), "use-after-free"));
        drop(holds(in_turn(free, access).use_after_free(false)));
    }
    drop(fails(in_turn(free, |word| _ = unsafe { word.read_volatile() }), "use-after-free"));
}

#[test]
fn a_release_publishes_no_later_write() {
    let late = threads(2, <(Plain, AtomicBool)>::default, |(message, is_sent), thread| {
        if thread == 0 {
            is_sent.store(true, Release);
            message.write(1);
        } else if is_sent.load(Acquire) {
            message.read();
        }
    });
    drop(fails(late.preemptions(0), "data-race"));
}

#[test]
fn a_plain_write_ends_what_an_atomic_had_released() {
    let overwritten = threads(2, <(Plain, AtomicU64)>::default, |(message, word), thread| {
        if thread == 0 {
            message.write(1);
            word.store(1, Release);
            unsafe { word.as_ptr().write_volatile(2) };
        } else if word.load(Acquire) == 2 {
            message.read();
        }
    });
    drop(fails(overwritten, "data-race"));
}

#[test]
fn atomics_of_two_sizes_in_one_word_keep_their_order_and_are_a_cut() {
    let report = holds(threads(2, <(Plain, AtomicU64)>::default, |(message, word), thread| {
        if thread == 0 {
            message.write(1);
            word.store(1, Release);
        } else if unsafe { AtomicU32::from_ptr(word.as_ptr().cast()) }.load(Acquire) == 1 {
            message.read();
        }
    }));
    says(&report, "cut: atomics of two sizes");
}

#[test]
fn a_store_in_assembly_passes_a_message_and_is_no_unseen_write() {
    for receive in [cpu::load, |word: &AtomicU64| word.load(Acquire)] {
        let passing = threads(2, <(Plain, AtomicU64)>::default, move |(message, word), thread| {
            if thread == 0 {
                message.write(1);
                word.store(2, Relaxed);
                cpu::store_one(word);
            } else if receive(word) == 1 {
                message.read();
            }
        });
        let report = holds(passing);
        assert!(report.warnings().is_empty(), "{report}");
    }
}

#[test]
fn readers_that_hold_a_lock_in_turn_still_race() {
    static mut LOCK: libc::pthread_rwlock_t = libc::PTHREAD_RWLOCK_INITIALIZER;
    let write = |word: *mut u64| unsafe {
        libc::pthread_rwlock_rdlock(&raw mut LOCK);
        *word = 1;
        libc::pthread_rwlock_unlock(&raw mut LOCK);
    };
    drop(fails(in_turn(write, write), "data-race"));
}

#[test]
fn a_thread_never_loads_a_value_older_than_its_futex_found() {
    drop(holds(threads(2, AtomicU32::default, |word, thread| {
        if thread == 0 {
            return word.store(1, Relaxed);
        }
        let at_once = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        unsafe { *libc::__errno_location() = 0 };
        unsafe { libc::syscall(libc::SYS_futex, word, libc::FUTEX_WAIT, 0, &at_once) };
        if std::io::Error::last_os_error().raw_os_error() == Some(libc::EAGAIN) {
            assert_eq!(word.load(Relaxed), 1);
        }
    })));
}

#[test]
fn a_seq_cst_update_with_a_compiler_fence_orders_later_loads_only_where_the_processor_does() {
    let dekker = threads(2, <([AtomicBool; 2], AtomicU64)>::default, |(flags, inside), thread| {
        flags[thread].swap(true, SeqCst);
        compiler_fence(SeqCst);
        if !flags[1 - thread].load(Relaxed) {
            assert_eq!(inside.fetch_add(1, Relaxed), 0, "both are inside");
        }
    });
    match cpu::UPDATE_IS_FENCE {
        true => says(&holds(dekker), "cut: a SeqCst update with a compiler fence"),
        false => says(&fails(dekker, "panic"), "This needs weak memory"),
    }
}

#[test]
fn a_static_lock_orders_nothing_from_one_execution_to_the_next() {
    static mut LOCK: libc::pthread_mutex_t = libc::PTHREAD_MUTEX_INITIALIZER;
    // Only the second execution has thread 1 go first, and so has the race.
    let racing = threads(2, <(Plain, AtomicBool)>::default, |(data, has_begun), thread| {
        let is_first = !has_begun.swap(true, Relaxed);
        if thread == 1 && is_first {
            return data.write(1);
        }
        unsafe { libc::pthread_mutex_lock(&raw mut LOCK) };
        unsafe { libc::pthread_mutex_unlock(&raw mut LOCK) };
        data.read();
    });
    drop(fails(racing.preemptions(0), "data-race"));
}

#[test]
fn a_long_copy_a_long_call_and_many_freed_bytes_are_cuts() {
    type Work = fn(&AtomicU64);
    let cuts: [(Work, &str); 3] = [
        (|_| black_box(&mut vec![0_u8; 1 << 21]).fill(1), "past the first MiB"),
        (|word| (0..4200).for_each(|value| word.store(value, Relaxed)), "no load was stale past"),
        (|_| (0..3).for_each(|_| drop(black_box(vec![0_u8; 30 << 20]))), "or 64 MiB"),
    ];
    for (work, words) in cuts {
        let working = threads(1, AtomicU64::default, move |word, _| {
            word.load(Relaxed);
            work(word);
        });
        says(&holds(working.preemptions(1)), words);
    }
}

#[test]
fn a_write_with_no_hook_may_order_two_plain_accesses() {
    fn copy(to: *mut u64, from: *const u64) {
        let copy = black_box(libc::memmove as unsafe extern "C" fn(_, _, usize) -> _);
        unsafe { copy(to.cast(), from.cast(), 8) };
    }
    let passing =
        threads(2, <([Plain; 2], AtomicBool)>::default, |([message, is_sent], step), thread| {
            let mut seen = 0;
            step.load(Relaxed);
            if thread == 0 {
                message.write(1);
                is_sent.write(2);
                step.load(Relaxed);
                return copy(is_sent.0.get(), &1);
            }
            copy(&raw mut seen, is_sent.0.get());
            if seen == 1 {
                message.read();
            }
        });
    says(&holds(passing.weak_memory(false)), "warning: code without hooks wrote");
}

#[test]
fn threads_that_the_making_of_an_object_spawns_can_race() {
    let make = || {
        let count = Plain::default();
        std::thread::scope(|scope| (0..2).for_each(|_| drop(scope.spawn(|| count.increment()))));
    };
    drop(fails(threads(1, make, |(), _| {}), "data-race"));
}

#[test]
fn stale_loads_and_torn_reads_are_found_where_races_are_not_looked_for() {
    let passing =
        threads(2, <[AtomicBool; 2]>::default, |[message, is_sent], thread| match thread {
            0 => [message, is_sent].iter().for_each(|flag| flag.store(true, Relaxed)),
            _ => assert!(!is_sent.load(Relaxed) || message.load(Relaxed)),
        });
    drop(fails(passing.data_races(false), "panic"));
    let tearing = || {
        threads(2, <[Plain; 2]>::default, |pair, thread| match thread {
            0 => pair.iter().for_each(|half| unsafe { half.0.get().write_volatile(7) }),
            _ => assert_eq!(pair[0].read(), pair[1].read()),
        })
    };
    drop(fails(tearing().data_races(false), "panic"));
    drop(fails(tearing().allow_races_in("support.rs"), "panic"));
}

#[test]
fn a_block_that_is_given_out_again_has_no_past() {
    let again = threads(2, AtomicBool::default, |step, _| {
        step.store(true, Relaxed);
        for _ in 0..2 {
            let mut words = black_box(vec![0_u64; 4]);
            let word = unsafe { AtomicU64::from_ptr(words.as_mut_ptr()) };
            assert_eq!(word.swap(1, Relaxed), 0);
        }
    });
    let report = holds(again);
    assert!(report.coverage().complete, "{report}");
}
