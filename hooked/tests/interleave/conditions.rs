//! Each bundled stack gets the verdict that it has under each condition.

use std::sync::Mutex;
use std::time::Duration;

use histcheck_harness::objects::Object;
use histcheck_harness::spec::{Stack, StackOp::*};
use histcheck_harness::{Condition, Scenario, Subject, Verdict};

use crate::support::{AMPLE, fails, failure, holds, systematic, verdict};

#[test]
fn the_bundled_stacks_pass_just_the_conditions_that_they_satisfy() {
    for (object, &condition) in Object::ALL
        .iter()
        .flat_map(|object| Condition::ALL.iter().map(move |condition| (object, condition)))
    {
        println!("{} under {condition}", object.name());
        let interleave = object.subject().interleave().condition(condition);
        drop(if object.satisfies(condition) {
            holds(systematic(interleave).scenarios(12).preemptions(1))
        } else {
            verdict(interleave.duration(AMPLE).shrink_for(Duration::ZERO), Verdict::Violated)
        });
    }
}

#[test]
fn a_fault_at_the_end_of_a_block_is_reached_and_shrunk() {
    const BLOCK: usize = 32;
    let stack = Subject::new(Stack::new(), || Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().unwrap().push(value))
        .pop(|stack| {
            let mut values = stack.lock().unwrap();
            if values.len() == BLOCK { None } else { values.pop() }
        });
    let report = fails(stack.interleave().duration(AMPLE).shrink_for(AMPLE), "violation");
    assert_eq!(failure(&report).scenario().call_count(), BLOCK + 1, "{report}");
}

#[test]
fn a_pass_that_means_little_has_a_warning() {
    let stack = Object::named("treiber").unwrap().subject();
    let warnings = |scenario, condition| {
        let interleave = stack.interleave().scenario(scenario).condition(condition);
        holds(systematic(interleave)).warnings().concat()
    };
    let rivals = Scenario::new().thread([Push(1)]).thread([Pop]);
    assert_eq!(warnings(rivals.clone(), Condition::Lin), "");
    assert!(warnings(rivals, Condition::Sc).contains("sc orders nothing"));
    let alone = Scenario::new().thread([Push(1), Pop]);
    assert!(warnings(alone, Condition::Lin).contains("no two calls overlapped"));
}
