//! A pass says what it left out, and is not complete then.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Condvar, Mutex};
use std::thread;
use std::time::Duration;

use histcheck_harness::Interleave;
use histcheck_hooked::treiber;

use crate::support::*;

#[track_caller]
fn is_cut(interleave: Interleave<Anything>, words: &str) -> Run<Anything> {
    let report = holds(interleave);
    says(&report, words);
    assert!(!report.coverage().complete, "{report}");
    report
}

/// Thread 0 stores so many times, and then thread 1 may load any of them.
fn stores(count: u64) -> Interleave<Anything> {
    threads(2, AtomicU64::default, move |word, thread| match thread {
        0 => (1..=count).for_each(|value| word.store(value, Relaxed)),
        _ => _ = word.load(Relaxed),
    })
    .preemptions(None)
}

#[test]
fn every_stale_load_is_claimed_only_if_none_was_too_old() {
    let whole = holds(stores(3));
    says(&whole, "under every schedule, and with every stale load");
    assert!(whole.coverage().complete && !whole.to_string().contains("cut:"), "{whole}");
    let cut = is_cut(stores(16), "cut: no load was stale past");
    assert!(!cut.to_string().contains("every s"), "{cut}");
}

#[test]
fn a_spin_a_long_timeout_and_a_thread_that_goes_on_are_cuts() {
    let spinning = threads(2, AtomicBool::default, |is_set, thread| match thread {
        0 => while !is_set.load(SeqCst) {},
        _ => is_set.store(true, SeqCst),
    });
    drop(is_cut(spinning, "cut: long spinning"));
    let waiting = threads(2, <(Mutex<()>, Condvar)>::default, |(lock, never), _| {
        drop(never.wait_timeout(lock.lock().unwrap(), Duration::from_secs(1)));
    });
    drop(is_cut(waiting.preemptions(0), "cut: a timeout of over 0.1 s"));
    let sleeping = threads(
        1,
        || (),
        |(), _| {
            thread::spawn(|| (0..20).for_each(|_| thread::sleep(Duration::from_millis(1))));
        },
    );
    drop(is_cut(sleeping.preemptions(0), "cut: a spawned thread was still running"));
}

#[test]
fn blocks_that_are_really_freed_are_a_cut() {
    let churning = threads(1, AtomicU64::default, |steps, _| {
        steps.load(SeqCst);
        drop(Vec::from_iter((0..5000).map(Box::new)));
    });
    drop(is_cut(churning.preemptions(0), "cut: past 4,096 freed blocks"));
}

#[test]
fn steps_that_only_the_first_execution_takes_are_a_cut() {
    static IS_MADE: AtomicBool = AtomicBool::new(false);
    let making = threads(2, AtomicUsize::default, |sum, _| {
        if !IS_MADE.load(SeqCst) {
            IS_MADE.store(true, SeqCst);
        }
        sum.fetch_add(1, SeqCst);
    });
    drop(is_cut(making, "so schedules were missed"));
}

#[test]
fn a_check_that_is_off_gets_one_warning() {
    let report = is_cut(stores(1).use_after_free(false), "warning: not looked for: use after free");
    assert_eq!(report.warnings(), ["not looked for: use after free"]);
    assert_eq!(report.to_string().matches("not looked for").count(), 1);
}

#[test]
fn a_search_that_finished_no_preemption_gets_a_warning() {
    let hurried = treiber::subject(treiber::CORRECT).interleave().duration(Duration::ZERO);
    let warnings = holds(hurried).warnings().concat();
    assert!(
        warnings.contains("did not get through the schedules with one preemption"),
        "{warnings}"
    );
}

#[test]
fn a_panic_that_no_call_notices_gets_a_warning() {
    let careless = threads(1, || (), |(), _| drop(thread::spawn(|| panic!("unheard"))));
    drop(is_cut(careless.preemptions(0), "warning: a thread that the object spawned panicked"));
}
