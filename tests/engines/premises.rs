//! What the shortcuts assume of a specification, held to its `step`.

use std::collections::HashSet;

use fastrand::Rng;
use histcheck::Spec;
use histcheck::spec::{Bank, BankOp, Counter, CounterOp};

const MOST_STATES: usize = 12;

/// The first few states that `ops` lead to.
fn reachable<S: Spec>(spec: &S, ops: &[S::Op]) -> Vec<S::State> {
    let mut states = vec![spec.init()];
    for (index, op) in (0..).zip(ops.iter().chain(ops)) {
        let from = states[index / 2 % states.len()].clone();
        for (_, next) in spec.step(from, op) {
            if states.len() < MOST_STATES && !states.contains(&next) {
                states.push(next);
            }
        }
    }
    states
}

/// Whether the two orders of the calls give the same results, and leave the same states.
fn commute<S: Spec>(spec: &S, state: &S::State, a: &S::Op, b: &S::Op) -> bool {
    let run = |first, second| {
        spec.step(state.clone(), first).into_iter().flat_map(move |(early, between)| {
            let outcomes = spec.step(between, second).into_iter();
            outcomes.map(move |(late, last)| (early.clone(), late, last))
        })
    };
    run(a, b).collect::<HashSet<_>>() == run(b, a).map(|(b, a, last)| (a, b, last)).collect()
}

/// Checks `step_giving`, `is_read_only` and `keys` on these operations.
pub fn assert_hints_are_true<S: Spec>(spec: &S, ops: &[S::Op]) {
    let are_apart = |a: &S::Op, b: &S::Op| spec.keys(a).is_disjoint(&spec.keys(b));
    for state in reachable(spec, ops) {
        for (index, op) in ops.iter().enumerate() {
            let outcomes = Vec::from_iter(spec.step(state.clone(), op));
            for (result, next) in &outcomes {
                let listed = outcomes.iter().filter(|it| it.0 == *result).map(|it| it.1.clone());
                let given = HashSet::<_>::from_iter(spec.step_giving(state.clone(), op, result));
                assert!(given == listed.collect(), "{op:?} gives {result:?} in {state:?}");
                let is_read_only = spec.is_read_only(op, result);
                assert!(!is_read_only || *next == state, "{op:?} changes {state:?}");
            }
            for other in ops[..index].iter().filter(|other| are_apart(op, other)) {
                assert!(commute(spec, &state, op, other), "{op:?} and {other:?} in {state:?}");
            }
        }
    }
}

/// The bank's search and the counter's cores rely on it.
#[test]
fn transfers_commute_and_so_do_adds() {
    fn all_commute<S: Spec>(spec: &S, ops: &[S::Op]) -> bool {
        let with_all = |state: &S::State, a| ops.iter().all(|b| commute(spec, state, a, b));
        reachable(spec, ops).iter().all(|state| ops.iter().all(|a| with_all(state, a)))
    }
    let rng = &mut Rng::with_seed(1);
    let amounts = [0, 1, -2, 7, i64::MAX, i64::MIN];
    let transfer = |amount| BankOp::Transfer { from: rng.u8(..3), to: rng.u8(..3), amount };
    assert!(all_commute(&Bank::holding([(0, 1)]), &amounts.map(transfer)));
    assert!(all_commute(&Counter::new(0), &amounts.map(CounterOp::Add)));
    assert!(!all_commute(&Counter::new(0), &amounts.map(CounterOp::FetchAdd)));
}
