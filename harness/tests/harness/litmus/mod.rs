//! Holds `sync` to the C++20 memory model.

mod axioms;
mod interpreter;
mod program;
mod relation;
mod table;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use axioms::Rules;
use histcheck_harness::{Condition, Explore, Verdict, sync as primitives};
use program::{Instruction, Outcome};
use table::TABLE;

use crate::anything::Anything;

/// Unlike `assert_holds`, it does not print the warning that each thread makes just one call.
fn assert_passes(explore: Explore<Anything>) {
    let report = explore.run().unwrap();
    assert_eq!(report.verdict(), Verdict::Holds, "{report}");
}

/// Allows more preemptions, from `fewest`, until all that is allowed has been reached. Nothing else may be.
#[track_caller]
fn assert_reaches_exactly_what_is_allowed(
    program: &[Vec<Instruction>],
    fewest: usize,
) -> BTreeSet<Outcome> {
    let allowed = axioms::outcomes(program, Rules::RUNNABLE);
    let mut reached = BTreeSet::new();
    for preemptions in fewest..=4 {
        reached = interpreter::outcomes(program, |subject, scenario| {
            let explore = subject.explore().scenario(scenario).condition(Condition::Sc);
            assert_passes(explore.preemptions(preemptions));
        });
        if !reached.is_subset(&allowed) || reached == allowed {
            break;
        }
    }
    assert_eq!(reached, allowed, "{program:?}");
    reached
}

#[test]
fn the_paper_and_the_standards_wording_each_give_the_tables_verdicts() {
    for litmus in TABLE {
        for (paper, wording) in [(true, false), (false, true), (true, true)] {
            let rules = Rules { load_buffering: true, paper, wording };
            let outcomes = axioms::outcomes(&litmus.program(), rules);
            let is_allowed = outcomes.iter().any(|outcome| litmus.matches(outcome));
            assert_eq!(is_allowed, litmus.is_allowed, "{} under {rules:?}", litmus.name);
        }
    }
}

#[test]
fn each_program_reaches_exactly_what_is_allowed_without_load_buffering() {
    let mut unreached = Vec::new();
    for litmus in TABLE {
        let fewest = if litmus.threads.len() == 2 { 3 } else { 1 };
        let reached = assert_reaches_exactly_what_is_allowed(&litmus.program(), fewest);
        if reached.iter().any(|outcome| litmus.matches(outcome)) {
            assert!(litmus.is_allowed, "{}", litmus.name);
        } else if litmus.is_allowed {
            unreached.push(litmus.name);
        }
    }
    assert_eq!(unreached, ["LB, Relaxed"]);
    let guide = include_str!("../../../../docs/guides/loom.md");
    assert!(unreached.iter().all(|name| guide.contains(name)));
}

#[test]
fn nothing_forbidden_appears_where_loom_keeps_the_memory() {
    for litmus in TABLE.iter().filter(|litmus| !litmus.is_allowed) {
        let preemptions = if litmus.threads.len() == 2 { 3 } else { 1 };
        let reached = interpreter::outcomes(&litmus.program(), |subject, scenario| {
            let explore = subject.explore().scenario(scenario).condition(Condition::Sc);
            assert_passes(explore.calls_loom().preemptions(preemptions));
        });
        let allowed = axioms::outcomes(&litmus.program(), Rules::RUNNABLE);
        assert!(!reached.is_empty() && reached.is_subset(&allowed), "{}", litmus.name);
    }
}

#[test]
fn random_programs_reach_exactly_what_is_allowed_without_load_buffering() {
    for seed in 0..100 {
        assert_reaches_exactly_what_is_allowed(&program::random(seed), 1);
    }
}

#[test]
fn the_standards_wording_forbids_one_outcome_that_the_paper_and_x86_allow() {
    use Instruction::{Load, Store};
    let (x, y) = (0, 1);
    let program = [
        vec![Store(x, 1, Relaxed), Load(x, SeqCst), Load(y, SeqCst)],
        vec![Store(y, 1, SeqCst), Store(x, 2, SeqCst)],
    ];
    // Thread 0 reads its own store from its buffer, before any other thread can see it.
    let forwarded = Outcome { reads: vec![1, 0], memory: [1, 1, 0] };
    let paper = Rules { wording: false, ..Rules::RUNNABLE };
    assert!(axioms::outcomes(&program, paper).contains(&forwarded));
    assert!(!assert_reaches_exactly_what_is_allowed(&program, 3).contains(&forwarded));
}
