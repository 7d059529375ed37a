//! Holds the scheduler to the C++20 memory model, with the table that `sync` is held to.

#[path = "../../../harness/tests/harness/litmus/axioms.rs"]
mod axioms;
#[path = "../../../harness/tests/harness/litmus/interpreter.rs"]
mod interpreter;
#[path = "../../../harness/tests/harness/litmus/program.rs"]
mod program;
#[path = "../../../harness/tests/harness/litmus/relation.rs"]
mod relation;
#[path = "../../../harness/tests/harness/litmus/table.rs"]
mod table;

use std::collections::BTreeSet;
use std::sync as primitives;

use axioms::Rules;
use histcheck_harness::Condition;
use program::{Instruction, Outcome};
use table::TABLE;

use crate::support::{holds, systematic};

/// Raises the bound until all that is allowed has been reached. Nothing else may be.
#[track_caller]
fn assert_reaches_exactly_what_is_allowed(program: &[Vec<Instruction>]) -> BTreeSet<Outcome> {
    let allowed = axioms::outcomes(program, Rules::RUNNABLE);
    let mut reached = BTreeSet::new();
    for bound in if program.len() == 2 { 3 } else { 1 }..=6 {
        reached = interpreter::outcomes(program, |subject, scenario| {
            let interleave = subject.interleave().scenario(scenario).condition(Condition::Sc);
            drop(holds(systematic(interleave).preemptions(bound)));
        });
        if !reached.is_subset(&allowed) || reached == allowed {
            break;
        }
    }
    assert_eq!(reached, allowed, "{program:?}");
    reached
}

#[test]
fn each_program_reaches_exactly_what_is_allowed_without_load_buffering() {
    let mut unreached = Vec::new();
    for litmus in TABLE {
        let reached = assert_reaches_exactly_what_is_allowed(&litmus.program());
        if reached.iter().any(|outcome| litmus.matches(outcome)) {
            assert!(litmus.is_allowed, "{}", litmus.name);
        } else if litmus.is_allowed {
            unreached.push(litmus.name);
        }
    }
    assert_eq!(unreached, ["LB, Relaxed"]);
    let guide = include_str!("../../../docs/reference/scheduler.md");
    assert!(unreached.iter().all(|name| guide.contains(name)));
}

#[test]
fn random_programs_reach_exactly_what_is_allowed_without_load_buffering() {
    for seed in 0..60 {
        assert_reaches_exactly_what_is_allowed(&program::random(seed));
    }
}
