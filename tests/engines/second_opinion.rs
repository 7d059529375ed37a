//! A verdict that its second opinion contradicts is never given. A wrong hint is the one way to make
//! an engine err from outside.

use std::time::Duration;

use histcheck::explain::explain;
use histcheck::spec::{HistoryOf, Keys, Register, RegisterOp::*};
use histcheck::{Checker, Condition, History, Limit, Spec, Verdict, check};
use histcheck_core::internal::{Family, Internals};

use crate::erased;

/// One register, whose hints say that its readers and writers share nothing. It may pass for a built-in.
struct Misleading(Register, bool);

impl Spec for Misleading {
    type Op = <Register as Spec>::Op;
    type Ret = <Register as Spec>::Ret;
    type State = <Register as Spec>::State;

    fn init(&self) -> Self::State {
        self.0.init()
    }

    fn step(
        &self,
        state: Self::State,
        op: &Self::Op,
    ) -> impl IntoIterator<Item = (Self::Ret, Self::State)> {
        self.0.step(state, op)
    }

    fn keys(&self, op: &Self::Op) -> Keys {
        Keys::one(*op == Read)
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Misleading {
    fn family(&self) -> Family {
        if self.1 { self.0.family() } else { LossyLog.internals().family() }
    }
}

fn write_then_read(seen: u64) -> HistoryOf<Register> {
    let mut history = History::new();
    history.call(1, Write(1), ()).unwrap().call(1, Read, Some(seen)).unwrap();
    history
}

#[test]
fn a_wrong_witness_and_a_wrong_refutation_become_unknown_and_name_the_hint() {
    for seen in [0, 1] {
        let text = doubt(&Misleading(Register::new(0), false), seen);
        assert!(text.contains("`keys` is wrong: the result of read depends on"), "{text}");
    }
}

#[test]
fn where_a_built_in_type_is_at_fault_a_report_is_asked_for() {
    for (seen, words) in [(0, "the verifier rejects it"), (1, "a plain search finds one")] {
        let text = doubt(&Misleading(Register::new(0), true), seen);
        assert!(text.contains(words) && text.contains("please report"), "{text}");
    }
}

fn doubt(spec: &Misleading, seen: u64) -> String {
    let Verdict::Unknown(unknown) = check(spec, &write_then_read(seen), Condition::Lin) else {
        panic!("the engine was believed of a read of {seen}");
    };
    assert_eq!(unknown.limit(), Limit::Disagreement);
    unknown.to_string()
}

#[test]
fn a_doubted_refutation_decides_no_other_condition() {
    let (spec, history) = (Misleading(Register::new(0), true), write_then_read(1));
    for checked in Checker::new().check_all(&spec, &history, Condition::ALL) {
        assert!(checked.verdict.is_unknown(), "{checked:?}");
    }
}

#[test]
fn an_explanation_gives_the_opinion_that_the_check_went_without() {
    let (hasty, history) = (Checker::new().second_opinion(false), write_then_read(0));
    let mut verdict = hasty.check(&Register::new(0), &history, Condition::Lin);
    assert!(!verdict.violation().unwrap().is_confirmed());
    explain(&Register::new(0), &history, verdict.violation().unwrap()).review(&mut verdict);
    assert!(verdict.violation().unwrap().is_confirmed());
}

/// Sets of these writes leave so many configurations that no plain search gets through them.
fn crowd_then_read(writers: u64, seen: u64) -> HistoryOf<Register> {
    let mut history = History::new();
    (1..=writers).for_each(|writer| _ = history.invoke(writer, Write(writer)).unwrap());
    (1..=writers).for_each(|writer| _ = history.ret(writer, ()).unwrap());
    history.call(0_u64, Read, Some(seen)).unwrap();
    history
}

#[test]
fn a_violation_is_confirmed_on_its_core_and_not_if_there_is_no_time_for_one() {
    let (register, history) = (Register::new(0), crowd_then_read(40, 99));
    let checker = Checker::new().timeout(Duration::ZERO);
    let mut verdict = checker.check(&register, &history, Condition::Lin);
    assert!(!verdict.violation().unwrap().is_confirmed());
    explain(&register, &history, verdict.violation().unwrap()).review(&mut verdict);
    assert!(verdict.violation().unwrap().is_confirmed());
}

/// Each push may be lost, so the states after a run of them are as many as their subsets.
struct LossyLog;

impl Spec for LossyLog {
    type Op = u32;
    type Ret = ();
    type State = Vec<u32>;

    fn init(&self) -> Vec<u32> {
        Vec::new()
    }

    fn step(&self, log: Vec<u32>, entry: &u32) -> impl IntoIterator<Item = ((), Vec<u32>)> {
        [((), [&log[..], &[*entry]].concat()), ((), log)]
    }
}

#[test]
fn verifying_follows_one_choice_of_the_specification_at_a_time() {
    let mut history = History::new();
    (0..200).for_each(|entry| _ = history.call(0, entry, ()).unwrap());
    assert!(erased::check(&Checker::new(), &LossyLog, &history, Condition::Lin).verdict.holds());
}
