//! What a caller can ask of a verdict, and of the history that it is about.

use std::error::Error;
use std::time::Duration;

use histcheck::spec::{Counter, CounterOp, Register, RegisterOp::*, Reply};
use histcheck::{Checker, Condition, History, Verdict, check};

use crate::erased;

#[test]
fn a_verdict_gives_its_witness_or_its_violation() {
    let mut history = History::new();
    history.call(1, Write(1), ()).unwrap().call(1, Read, Some(1)).unwrap();
    let holds = check(&Register::new(0), &history, Condition::Lin);
    assert_eq!(holds.witness().unwrap().order(&history), [0, 1]);
    assert!(holds.violation().is_none() && !holds.is_unknown());

    history.call(2, Read, Some(7)).unwrap();
    let violated = check(&Register::new(0), &history, Condition::Qc);
    assert!(violated.witness().is_none() && !violated.is_unknown());
    let violation = violated.violation().unwrap();
    assert_eq!(Vec::from_iter(violation.suspects()), [2]);
    let error: Box<dyn Error + Send + Sync> = violation.clone().into();
    assert_eq!(error.to_string(), "not quiescently consistent");
}

#[test]
fn an_unknown_verdict_says_how_far_the_search_got() {
    let mut history = History::new();
    for _ in 0..100 {
        history.call(1, CounterOp::Add(1), ()).unwrap();
    }
    let checker = Checker::new().timeout(Duration::ZERO);
    let verdict = erased::check(&checker, &Counter::new(0), &history, Condition::Lin).verdict;
    assert!(verdict.is_unknown());
    let Verdict::Unknown(unknown) = verdict else { unreachable!() };
    assert_eq!((unknown.placed_calls(), unknown.total_calls()), (0, 100));
}

#[test]
fn histories_are_equal_only_with_the_same_threads_notes_and_ties() {
    let by = |first: u32, second: u32| {
        let mut history = History::<_, Reply<u64>>::new();
        history.call(first, Write(1_u64), ()).unwrap().call(second, Read, Some(1)).unwrap();
        history
    };
    assert_eq!(by(1, 2), by(1, 2));
    assert_ne!(by(1, 2), by(2, 1));
    assert_ne!(&by(1, 2), by(1, 2).tie());
    assert_ne!(&by(1, 2), by(1, 2).note("later").unwrap());
}
