//! The bundled objects get their true verdicts under loom.

use histcheck_harness::histcheck::check;
use histcheck_harness::objects::Object;
use histcheck_harness::spec::{Stack, StackOp::*};
use histcheck_harness::{Condition, Scenario, Verdict};

use crate::support::{bundled, failure};

#[test]
fn every_object_gets_its_true_verdict_under_each_condition() {
    for object in Object::ALL {
        for &condition in Condition::ALL {
            let (explore, name) = (object.subject().explore().condition(condition), object.name());
            if object.satisfies(condition) {
                // One preemption is what it takes to catch each of the others.
                let report = explore.preemptions(1).run().unwrap();
                assert_eq!(report.verdict(), Verdict::Holds, "{name}: {report}");
                assert!(report.coverage().complete);
            } else {
                let report = explore.run();
                let history = failure(&report).history();
                assert!(
                    check(&Stack::new(), history, condition).is_violated(),
                    "{name} {condition}"
                );
            }
        }
    }
}

#[test]
fn the_aba_problem_shrinks_to_four_calls() {
    let long = Scenario::new()
        .setup(0, [Push(1), Push(2), Pop, Push(3)])
        .thread([Pop, Push(4), Pop])
        .thread([Push(5), Pop, Pop, Push(6)])
        .closing(0, [Pop, Pop, Pop]);
    let report = bundled("treiber-aba").explore().scenario(long).run();
    assert_eq!(failure(&report).scenario().call_count(), 4, "{report:?}");
}

#[test]
fn a_shrunk_scenario_fails_again() {
    let subject = bundled("treiber-no-cas");
    let first = subject.explore().run();
    let again = subject.explore().scenario(failure(&first).scenario().clone()).run();
    assert_eq!(failure(&again).scenario(), failure(&first).scenario());
}

#[test]
fn an_eliminated_pair_is_linearizable_and_sequentially_consistent() {
    let scenario = Scenario::new()
        .setup(0, [Push(1)])
        .thread([Push(2), Pop])
        .thread([Pop, Pop])
        .closing(0, [Pop]);
    for condition in [Condition::Lin, Condition::Sc] {
        let explore = bundled("elimination").explore().scenario(scenario.clone());
        explore.condition(condition).preemptions(3).assert_holds();
    }
}

#[test]
fn four_threads_are_explored() {
    let scenario = Scenario::new().thread([Push(1)]).thread([Push(2)]).thread([Pop]).thread([Pop]);
    let explore = |name| bundled(name).explore().scenario(scenario.clone()).preemptions(1).run();
    explore("treiber").unwrap().assert_holds();
    failure(&explore("treiber-no-cas"));
}
