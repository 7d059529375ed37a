//! No condition starves another, even on one thread.
//!
//! There is no timeout here. A hard condition ends when its memory does, and an easy one must be
//! decided before that.

use std::time::Duration;

use fastrand::Rng;
use histcheck::Condition::{self, Lin, Qc, Sc};
use histcheck::format::Reader;
use histcheck::spec::{Access, Counter, CounterOp, HistoryOf, Map, MapOp, Register, Reply};
use histcheck::{Checker, History, Spec, Value};

use crate::agreement::{Tally, for_each_seed, on_one_thread};
use crate::budgets::nth_add;
use crate::support::clients::{self, Values};
use crate::support::workload::Workload;
use crate::{erased, oracle};

fn assert_in_turn<S: Spec>(spec: &S, history: &HistoryOf<S>, expected: &[(Condition, &str)]) {
    let conditions: Vec<_> = expected.iter().map(|&(condition, _)| condition).collect();
    let checker = Checker::new().timeout(Duration::MAX).max_memory(48 << 20);
    let mut results = on_one_thread(|| erased::check_all(&checker, spec, history, &conditions));
    let verdicts = results.iter().map(|checked| (checked.condition, checked.verdict.name()));
    assert_eq!(verdicts.collect::<Vec<_>>(), expected);
    results.sort_by_key(|checked| checked.elapsed);
    assert!(results.is_sorted_by_key(|checked| checked.verdict.name() == "unknown"), "{results:?}");
}

/// Forty overlapping adds.
fn add_crowd(history: &mut HistoryOf<Counter>) {
    (1..=40).for_each(|thread| _ = history.invoke(thread, nth_add(thread)).unwrap());
    (1..=40).for_each(|thread| _ = history.ret(thread, ()).unwrap());
}

#[test]
fn a_hard_lin_starves_neither_of_the_others() {
    // The read misses every add, and the call round them all leaves no quiescent point.
    let mut history = History::new();
    history.invoke(41, CounterOp::Add(0)).unwrap();
    add_crowd(&mut history);
    history.call(0, CounterOp::Read, Some(0)).unwrap().ret(41, ()).unwrap();
    assert_in_turn(&Counter::new(0), &history, &[(Lin, "unknown"), (Sc, "holds"), (Qc, "holds")]);
}

#[test]
fn a_hard_sc_does_not_starve_qc() {
    let mut history = History::new();
    history.call(0, CounterOp::Read, Some(1)).unwrap();
    add_crowd(&mut history);
    let expected = [(Lin, "violated"), (Sc, "unknown"), (Qc, "violated")];
    assert_in_turn(&Counter::new(0), &history, &expected);
}

#[test]
fn a_hard_qc_does_not_starve_sc() {
    let mut history = History::new();
    history.invoke(0, CounterOp::Read).unwrap();
    (1..=40).for_each(|bit| _ = history.call(1, nth_add(bit), ()).unwrap());
    history.ret(0, Some(1)).unwrap();
    let expected = [(Lin, "violated"), (Sc, "violated"), (Qc, "unknown")];
    assert_in_turn(&Counter::new(0), &history, &expected);
}

#[test]
fn sc_is_refuted_for_transactions_that_are_qc() {
    let recording = Reader::new().read(&include_bytes!("histories/all-starves-sc.jsonl")[..]);
    let (map, history) = recording.unwrap().decode_as::<Map<Value, Value>>().unwrap();
    assert_in_turn(&map, &history, &[(Lin, "violated"), (Sc, "violated"), (Qc, "holds")]);
}

#[test]
fn a_violation_of_sc_decides_a_hard_lin() {
    let mut history = History::new();
    for thread in 1..=40 {
        history.invoke(thread, MapOp::Txn(vec![Access::Write(0, thread)])).unwrap();
    }
    (1..=40_u64).for_each(|thread| _ = history.ret(thread, Reply::reads([])).unwrap());
    // A failed cas names no write, which leaves lin to the general search.
    history.call(1, MapOp::Cas(0, 99, 99), false).unwrap();
    history.call(1, MapOp::Get(0), None).unwrap();
    assert_in_turn(&Map::<u64, u64>::new(), &history, &[(Lin, "violated"), (Sc, "violated")]);
}

#[test]
fn conditions_that_outlast_their_first_turns_get_further_ones() {
    // Each condition must try every subset of the adds, which takes more steps than a first turn
    // has.
    let mut history = History::new();
    (1..=14).for_each(|thread| _ = history.invoke(thread, nth_add(thread)).unwrap());
    history.call(0, CounterOp::Read, Some(1)).unwrap();
    (1..=14).for_each(|thread| _ = history.ret(thread, ()).unwrap());
    let expected = [(Lin, "violated"), (Sc, "violated"), (Qc, "violated")];
    for conditions in [&expected[..], &expected[1..], &expected[2..]] {
        assert_in_turn(&Counter::new(0), &history, conditions);
    }
}

#[test]
fn a_verdict_does_not_depend_on_which_other_conditions_are_asked_for() {
    let (register, mut tally) = (Register::new(0), Tally::default());
    for_each_seed(0..2000, &mut |seed| {
        let rng = &mut Rng::with_seed(seed);
        let workload = Workload { skew: rng.u64(..40), pending: 0.1, ..Workload::new(7, 3) };
        let mut timed = workload.run(&register, rng, clients::register(Values::among(3)));
        if rng.bool() {
            timed.remove(rng.usize(..timed.len()));
        }
        let mut conditions = Condition::ALL.to_vec();
        rng.shuffle(&mut conditions);
        conditions.truncate(rng.usize(1..=3));
        let expected = |condition| Some(oracle::holds(&register, &timed, condition));
        tally.compare(&register, &timed, &conditions, expected);
    });
    tally.assert_both_verdicts_from(&["register-search"]);
}
