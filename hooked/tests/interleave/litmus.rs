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
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use axioms::Rules;
use fastrand::Rng;
use histcheck_harness::Condition;
use program::{Instruction, Outcome, VARIABLES};
use table::TABLE;

use crate::support::{AMPLE, holds, systematic};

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

/// What the complete search reaches, and in how many executions.
fn reached_completely(program: &[Vec<Instruction>]) -> (BTreeSet<Outcome>, u64) {
    let mut executions = 0;
    let reached = interpreter::outcomes(program, |subject, scenario| {
        let interleave = subject.interleave().scenario(scenario).condition(Condition::Sc);
        let report = holds(interleave.preemptions(None).timeout(AMPLE));
        let waits = program.concat().iter().any(|it| matches!(it, Instruction::WaitWhile(_)));
        assert!(report.coverage().complete || waits, "{program:?}\n{report}");
        executions = report.coverage().executions;
    });
    (reached, executions)
}

fn uses_the_lock(instruction: &Instruction) -> bool {
    matches!(
        instruction,
        Instruction::Signal(_) | Instruction::WaitIf(_) | Instruction::WaitWhile(_)
    )
}

#[test]
fn the_complete_search_takes_at_most_two_executions_for_each_class() {
    let (mut all_executions, mut all_classes) = (0, 0);
    for litmus in TABLE {
        let program = litmus.program();
        let (reached, executions) = reached_completely(&program);
        let classes = axioms::classes(&program, Rules::RUNNABLE, true);
        assert_eq!(reached, classes.iter().cloned().collect(), "{}", litmus.name);
        // The axioms have no graphs for the inside of a lock.
        if !program.concat().iter().any(uses_the_lock) {
            assert!(
                executions <= 2 * classes.len() as u64,
                "{}: {executions} for {}",
                litmus.name,
                classes.len()
            );
        }
        (all_executions, all_classes) =
            (all_executions + executions, all_classes + classes.len() as u64);
    }
    println!("{all_executions} executions for {all_classes} classes");
    assert!(all_executions <= 2 * all_classes);
}

/// A random program, cut short, in which one thread signals and one or two others wait.
fn with_waits(seed: u64) -> Vec<Vec<Instruction>> {
    let (rng, mut program) = (&mut Rng::with_seed(seed), program::random(seed));
    let (variable, length) = (rng.usize(..2), 4 - program.len());
    let signaller = rng.usize(..program.len());
    let idle = (program.len() == 3 && rng.u8(..8) > 0).then_some((signaller + 1) % 3);
    for (thread, own) in program.iter_mut().enumerate().filter(|(thread, _)| Some(*thread) != idle)
    {
        own.truncate(length);
        let wait = if rng.bool() { Instruction::WaitIf } else { Instruction::WaitWhile };
        own.insert(
            rng.usize(..=own.len()),
            if thread == signaller { Instruction::Signal(variable) } else { wait(variable) },
        );
    }
    program
}

/// What the axioms allow, with the lock as one more variable. A wait is its last look under the lock.
fn allowed_with_lock(program: &[Vec<Instruction>]) -> BTreeSet<Outcome> {
    use Instruction::*;
    const LOCK: usize = VARIABLES - 1;
    let locked = |within| vec![Swap(LOCK, 1, Acquire), within, Store(LOCK, 0, Release)];
    let spelled = |&instruction: &Instruction| match instruction {
        Signal(x) => locked(Store(x, 1, Relaxed)),
        WaitIf(x) | WaitWhile(x) => locked(Load(x, Relaxed)),
        other => vec![other],
    };
    let plain = Vec::from_iter(program.iter().map(|own| own.iter().flat_map(spelled).collect()));
    let without_lock = |outcome: Outcome| {
        let (mut found, mut reads) = (outcome.reads.into_iter(), Vec::new());
        for instruction in program.concat() {
            if uses_the_lock(&instruction) && found.next() != Some(0) {
                return None;
            }
            if !matches!(instruction, Store(..) | Fence(_) | Signal(_)) {
                reads.push(
                    found.next().filter(|&it| it != 0 || !matches!(instruction, WaitWhile(_)))?,
                );
            }
        }
        Some(Outcome { reads, ..outcome })
    };
    axioms::outcomes(&plain, Rules::RUNNABLE).into_iter().filter_map(without_lock).collect()
}

fn assert_complete_on(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let program = if seed % 8 == 0 { with_waits(seed) } else { program::random(seed) };
        assert_eq!(
            reached_completely(&program).0,
            allowed_with_lock(&program),
            "{seed}: {program:?}"
        );
    }
}

#[test]
fn the_complete_search_reaches_exactly_what_is_allowed() {
    assert_complete_on(1..250);
}

#[test]
#[ignore = "long"]
fn the_complete_search_reaches_exactly_what_is_allowed_in_thousands_of_programs() {
    assert_complete_on(250..4000);
}
