//! What bare loom does that the harness works round. If one of these fails after an upgrade, its
//! workaround can go. `outcomes.rs` and `progress.rs` show that the harness does not share them.

use std::collections::BTreeSet;
use std::panic;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, Mutex};

use loom::model::Builder;
use loom::sync::atomic::AtomicU64;
use loom::thread;

type Cells = [AtomicU64; 2];

/// What the main thread, which runs first, and a second one can give, and cell 0 after both.
fn outcomes(
    builder: Builder,
    main: fn(&Cells) -> u64,
    other: fn(&Cells) -> u64,
) -> BTreeSet<[u64; 3]> {
    let outcomes = Arc::new(Mutex::new(BTreeSet::new()));
    let collected = outcomes.clone();
    builder.check(move || {
        let cells = Arc::new([0, 0].map(AtomicU64::new));
        let shared = cells.clone();
        let other = thread::spawn(move || other(&shared));
        let outcome = [main(&cells), other.join().unwrap(), cells[0].load(SeqCst)];
        collected.lock().unwrap().insert(outcome);
    });
    outcomes.lock().unwrap().clone()
}

#[test]
fn loom_never_tries_a_load_after_another_threads_load_and_cas() {
    let push = |cells: &Cells| {
        cells[0].compare_exchange(cells[0].load(Acquire), 1, AcqRel, Acquire).unwrap()
    };
    let found = outcomes(Builder::new(), |cells| cells[0].load(Acquire), push);
    assert_eq!(found, BTreeSet::from([[0, 0, 1]]));
}

#[test]
fn loom_lets_seq_cst_stores_be_buffered() {
    let found = outcomes(
        Builder::new(),
        |cells| (cells[0].store(1, SeqCst), cells[1].load(SeqCst)).1,
        |cells| (cells[1].store(1, SeqCst), cells[0].load(SeqCst)).1,
    );
    assert!(found.contains(&[0, 0, 1]));
}

#[test]
fn loom_lets_a_store_split_a_read_modify_write() {
    let add = |cells: &Cells| cells[0].fetch_add(1, AcqRel);
    let found = outcomes(Builder::new(), add, |cells| (cells[0].store(7, Release), 0).1);
    assert!(found.contains(&[0, 0, 1]), "the add read 0, and yet overwrote the 7");
}

#[test]
fn loom_ends_a_cut_off_run_like_a_finished_one() {
    let add = |cells: &Cells| cells[0].fetch_add(1, Relaxed);
    let mut cut_off = Builder::new();
    (cut_off.max_permutations, cut_off.checkpoint_interval) = (Some(2), 1);
    assert_eq!(outcomes(cut_off, add, add).len(), 1);
    assert_eq!(outcomes(Builder::new(), add, add).len(), 2);
}

#[test]
fn loom_prunes_outcomes_after_a_yield() {
    // Gives 1 if the value is read as stale both times, although the flag is seen.
    fn read_twice(cells: &Cells, between: fn()) -> u64 {
        let (flag, first) = (cells[1].load(Relaxed), cells[0].load(Relaxed));
        between();
        u64::from([flag, first, cells[0].load(Relaxed)] == [1, 0, 0])
    }
    let write = |cells: &Cells| (cells[0].store(1, Relaxed), cells[1].store(1, Relaxed), 0).2;
    let plain = outcomes(Builder::new(), write, |cells| read_twice(cells, || ()));
    let yielding = outcomes(Builder::new(), write, |cells| read_twice(cells, thread::yield_now));
    assert!(plain.contains(&[0, 1, 1]) && !yielding.contains(&[0, 1, 1]));
}

#[test]
fn loom_takes_four_threads_beside_the_main_one() {
    let spawn = |count| move || (0..count).for_each(|_| _ = thread::spawn(|| ()));
    assert!(panic::catch_unwind(|| Builder::new().check(spawn(4))).is_ok());
    assert!(panic::catch_unwind(|| Builder::new().check(spawn(5))).is_err());
}

#[test]
fn a_clock_that_loom_cannot_see_makes_a_correct_read_look_stale() {
    static CLOCK: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    // Both give 1 for a read that started after the write had returned, and yet missed it.
    let unseen = outcomes(
        Builder::new(),
        |cells| (CLOCK.store(0, SeqCst), cells[0].store(1, Release), CLOCK.store(1, SeqCst), 0).3,
        |cells| u64::from(CLOCK.load(SeqCst) > cells[0].load(Acquire)),
    );
    let seen = outcomes(
        Builder::new(),
        |cells| (cells[0].store(1, Release), cells[1].fetch_add(1, Release)).1,
        |cells| u64::from(cells[1].fetch_add(0, Acquire) > cells[0].load(Acquire)),
    );
    assert!(unseen.contains(&[0, 1, 1]));
    assert_eq!(seen, BTreeSet::from([[0, 0, 1]]));
}
