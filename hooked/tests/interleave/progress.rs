//! Deadlock, livelock and hangs, and the waits that are none of them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};
use std::{hint, thread};

use histcheck_harness::{Interleave, Scenario, Subject, Verdict};

use crate::support::*;

#[test]
fn locks_taken_in_opposite_orders_deadlock() {
    let crossed = threads(2, <[Mutex<()>; 2]>::default, |locks, thread| {
        let _first = locks[thread].lock();
        let _second = locks[1 - thread].lock();
    });
    let report = fails(crossed, "deadlock");
    assert_eq!(failure(&report).trace().unwrap().preemptions(), 1);
    says(&report, "deadlock");
    says(&report, "lock locks");
    assert!(!report.to_string().contains("load"), "{report}");
    says(&report, "let _second = locks[1 - thread].lock();");
}

fn signal(sets_under_lock: bool, checks_again: bool) -> Interleave<Anything> {
    threads(
        2,
        <(AtomicBool, Mutex<()>, Condvar)>::default,
        move |(is_set, lock, changed), thread| {
            if thread == 0 {
                let _guard = sets_under_lock.then(|| lock.lock());
                is_set.store(true, SeqCst);
                return changed.notify_one();
            }
            let mut guard = lock.lock().unwrap();
            while !is_set.load(SeqCst) {
                guard = changed.wait(guard).unwrap();
                assert!(checks_again || is_set.load(SeqCst), "woken for nothing");
            }
        },
    )
}

#[test]
fn a_flag_that_is_set_outside_the_lock_loses_a_wake_up() {
    drop(holds(signal(true, true)));
    drop(fails(signal(false, true), "deadlock"));
}

#[test]
fn a_deadlock_may_come_as_the_last_running_thread_finishes() {
    let silent = threads(2, <(Mutex<bool>, Condvar)>::default, |(is_set, changed), thread| {
        let mut is_set = is_set.lock().unwrap();
        if thread == 0 {
            drop(changed.wait_while(is_set, |is_set| !*is_set));
        } else {
            *is_set = true;
        }
    });
    says(&fails(silent, "deadlock"), "wait on");
}

#[test]
fn a_wait_may_end_spuriously() {
    says(&fails(signal(true, false), "panic"), "This needs a spurious wake-up");
    drop(holds(signal(true, false).weak_memory(false)));
}

#[test]
fn a_spin_lock_passes_however_it_waits() {
    for pause in
        [|| {}, hint::spin_loop, thread::yield_now, || thread::sleep(Duration::from_secs(1))]
    {
        drop(holds(threads(3, <(AtomicBool, Plain)>::default, move |(is_held, count), _| {
            while is_held.swap(true, SeqCst) {
                pause();
            }
            count.increment();
            is_held.store(false, SeqCst);
        })));
    }
}

#[test]
fn a_spin_that_nothing_ends_is_a_livelock_and_its_loop_is_folded() {
    let forgetful = threads(2, AtomicBool::default, |is_held, _| {
        while is_held.swap(true, SeqCst) {
            hint::spin_loop();
        }
    });
    let report = fails(forgetful, "livelock");
    says(&report, "livelock");
    says(&report, "swap is_held: 1 → 1");
    says(&report, "the same again");
    assert!(report.to_string().lines().count() < 25, "{report}");
}

#[test]
fn threads_that_keep_giving_way_to_each_other_livelock() {
    let polite = Subject::new(Anything, <[AtomicBool; 2]>::default).apply(|wants, &thread| {
        loop {
            wants[thread].store(true, SeqCst);
            let is_alone = !wants[1 - thread].load(SeqCst);
            wants[thread].store(false, SeqCst);
            if is_alone {
                return;
            }
        }
    });
    // It takes preemptions without end, which only the random search has.
    let scenario = Scenario::new().thread([0]).thread([1]);
    let report = fails(polite.interleave().scenario(scenario).duration(AMPLE), "livelock");
    says(&report, "kept in step");
    assert!(report.to_string().lines().count() < 300, "{report}");
}

#[test]
fn a_spin_that_needs_a_gap_in_another_threads_loop_finds_one() {
    drop(holds(threads(2, <[AtomicU64; 2]>::default, |[visitors, is_done], thread| {
        if thread == 0 {
            while visitors.load(SeqCst) > 0 {}
            return is_done.store(1, SeqCst);
        }
        let mut has_seen_it = false;
        while !has_seen_it {
            visitors.fetch_add(1, SeqCst);
            has_seen_it = (0..2).any(|_| is_done.load(SeqCst) == 1);
            visitors.fetch_sub(1, SeqCst);
        }
    })));
}

#[test]
fn a_thread_can_be_preempted_just_after_a_bounded_spin() {
    let hasty = threads(2, AtomicBool::default, |is_set, thread| {
        if thread == 1 {
            is_set.store(true, SeqCst);
        } else if !(0..10).any(|_| is_set.load(SeqCst)) {
            assert!(!is_set.swap(true, SeqCst), "it came between");
        }
    });
    says(&fails(hasty.preemptions(1).weak_memory(false), "panic"), "it came between");
}

#[test]
fn a_long_loop_that_ends_is_no_livelock_wherever_it_counts() {
    const POLLS: u64 = 1_200_000;
    let loops: [fn(&AtomicBool, &Plain); 2] = [
        |is_set, _| {
            let mut polls = 0;
            while !is_set.load(SeqCst) && polls < POLLS {
                polls += 1;
            }
        },
        |is_set, polls| {
            while !is_set.load(SeqCst) && polls.read() < POLLS {
                polls.increment();
            }
        },
    ];
    for poll in loops {
        let polling = threads(1, <(AtomicBool, Plain)>::default, move |(is_set, polls), _| {
            poll(is_set, polls)
        });
        drop(holds(polling.preemptions(0).patience(AMPLE)));
    }
}

#[test]
fn a_spin_that_counts_on_and_on_is_unknown() {
    let counting = threads(1, AtomicBool::default, |is_set, _| {
        hint::black_box((0..u64::MAX).find(|_| is_set.load(SeqCst)));
    });
    let report = verdict(counting.patience(Duration::from_millis(500)), Verdict::Unknown);
    says(&report, "may be a livelock or a long loop");
}

#[test]
fn a_deadlock_leaves_no_lock_held_that_is_older_than_the_object() {
    static GLOBAL: Mutex<()> = Mutex::new(());
    let printing = threads(2, Mutex::<u64>::default, |count, thread| {
        let _shared = (thread == 1).then(|| GLOBAL.lock());
        let _own = (thread == 0).then(|| count.lock());
        println!(
            "{}",
            std::fmt::from_fn(|f| write!(f, "{:?}", (thread == 1).then(|| count.lock().is_ok())))
        );
    });
    println!("{}", fails(printing, "deadlock"));
    assert!(GLOBAL.try_lock().is_ok());
}

#[test]
fn a_loop_with_no_step_hangs() {
    let endless = threads(1, || (), |(), _| while hint::black_box(true) {});
    let report = fails(endless.patience(Duration::from_millis(200)), "hang");
    says(&report, "still running");
}

#[test]
fn a_timed_wait_runs_out_when_nothing_else_can_run_and_takes_no_real_time() {
    const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
    drop(holds(threads(2, <(Mutex<()>, Condvar)>::default, |(lock, never), _| {
        let started = Instant::now();
        let (_guard, waited) =
            never.wait_timeout_while(lock.lock().unwrap(), YEAR, |()| true).unwrap();
        assert!(waited.timed_out() && started.elapsed() >= YEAR);
    })));
}

#[test]
fn a_sleep_is_no_synchronisation() {
    let hopeful = threads(2, AtomicU64::default, |ready, thread| {
        if thread == 0 {
            return ready.store(1, SeqCst);
        }
        thread::sleep(Duration::from_secs(1));
        assert_eq!(ready.load(SeqCst), 1, "it slept too little");
    });
    says(&fails(hopeful, "panic"), "it slept too little");
}
