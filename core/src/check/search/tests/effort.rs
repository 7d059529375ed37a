//! What the searches try first, what they skip and what they count, on histories made to show it.

use super::finds_a_run;
use crate::check::budget::Budget;
use crate::check::result::{EngineResult, NONE, Stop};
use crate::check::search::best_first::Tactic;
use crate::check::search::machine::{Machine, SpecMachine};
use crate::check::search::memo::{EXHAUSTED, Memo, Node};
use crate::check::search::steps::{Reached, Steps};
use crate::check::search::{CellMachine, RealTime, cell, classify, lowered, shared_stack};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::Deadline;
use crate::history::NEVER;
use crate::spec::Stack;
use crate::spec::shape::CellAct::{Differs, Read, Write};
use crate::spec::shape::{Act, CellAct, Cells};

/// Calls are given by their acts, and their first and last times.
fn lay_out<A: Copy>(calls: &[(A, u32, u32)]) -> (Vec<A>, Timeline) {
    let (acts, spans) = calls.iter().map(|&(act, lo, hi)| (act, Span { lo, hi })).unzip();
    (acts, Timeline::new(spans, Deadline::NEVER).unwrap())
}

fn cell_of(calls: &[(CellAct, u32, u32)]) -> (Cells, Timeline) {
    let (acts, timeline) = lay_out(calls);
    (Cells { initial: vec![0], cell_of: Vec::new(), acts, values: 100 }, timeline)
}

/// Overlapping writes of different values, from time 0 to `end`.
fn crowd(writes: u32, end: u32) -> Vec<(CellAct, u32, u32)> {
    (1..=writes).map(|value| (Write(value), 0, end)).collect()
}

fn search_with(
    machine: impl Machine + Clone + Sync,
    cell: &Cells,
    timeline: &Timeline,
) -> EngineResult {
    let is_pending = |call| timeline.span(call).is_pending();
    let classes = classify(&cell.acts, is_pending, Deadline::NEVER).unwrap();
    let precedence = RealTime::new(timeline, Deadline::NEVER).unwrap();
    lowered(&precedence, machine, &classes, Budget::usual().with_effort(10_000))
}

fn search_cell(calls: &[(CellAct, u32, u32)]) -> EngineResult {
    let (cell, timeline) = cell_of(calls);
    search_with(CellMachine(&cell), &cell, &timeline)
}

fn search_stack(calls: &[(Act, u32, u32)]) -> EngineResult {
    let (acts, timeline) = lay_out(calls);
    let classes = classify(&acts, |call| timeline.span(call).is_pending(), Deadline::NEVER);
    let precedence = RealTime::new(&timeline, Deadline::NEVER).unwrap();
    shared_stack::decide(&acts, &precedence, &classes.unwrap(), Budget::usual())
}

#[test]
fn the_run_of_a_lenient_search_is_not_taken_for_a_true_one() {
    // The exact searches need several rounds to exhaust the crowd. It is so far back that the
    // lenient one spends the pending write twice instead, and is the first to finish.
    let mut calls = crowd(13, 0);
    calls.extend((1..100).map(|time| (Write(0), time, time)));
    calls.extend([(Write(99), 100, NEVER), (Read(99), 100, 100)]);
    calls.extend([(Write(0), 101, 101), (Read(99), 102, 102)]);
    let (cell, timeline) = cell_of(&calls);
    assert!(finds_a_run(&cell, &timeline, Tactic::Lenient));
    assert!(matches!(search_cell(&calls), Err(Stop::Refuted(_))));
}

#[test]
fn a_run_in_the_order_of_invocation_is_found_though_the_deadlines_mislead() {
    // The write that ends first must come last, which shows only after all orders of the crowd.
    let mut calls = crowd(30, 1);
    calls.extend([(Write(99), 0, 0), (Differs(98), 1, 1), (Read(99), 2, 2)]);
    assert_eq!(search_cell(&calls).unwrap(), Vec::from_iter(0..33));
}

#[test]
fn another_order_nearby_is_tried_before_a_pending_call_is_spent() {
    let writes = [(Write(1), 0, 0), (Write(2), 0, 0)];
    let rest = [(Write(1), 1, NEVER), (Read(1), 1, 1), (Write(3), 2, 2)];
    assert_eq!(search_cell(&[&writes[..], &rest].concat()).unwrap(), [1, 0, 3, 4]);

    let pushes = [(Act::Add(1), 0, 0), (Act::Add(2), 0, 0)];
    let pops = [(Act::RemoveAny, 1, NEVER), (Act::Remove(1), 1, 1)];
    assert_eq!(search_stack(&[pushes, pops].concat()).unwrap(), [1, 0, 3]);
}

#[test]
fn the_stack_search_suspects_the_call_at_which_it_got_furthest() {
    use Act::{Add, Remove};
    // The order that is tried last is stuck sooner, at the first pop.
    let calls = [(Add(1), 0, 0), (Add(2), 0, 0), (Remove(2), 1, 1), (Remove(2), 2, 2)];
    assert!(matches!(search_stack(&calls), Err(Stop::Refuted(suspects)) if suspects == [3]));
}

/// Has one state, refuses one call, and panics if it is asked for too many steps.
#[derive(Clone)]
struct Rationed {
    refused: u32,
    steps: u32,
}

impl Machine for Rationed {
    fn init(&mut self) -> u32 {
        0
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        self.steps = self.steps.checked_sub(1).expect("too many steps");
        next.extend((call != self.refused).then_some(state));
    }
}

#[test]
fn a_search_goes_deep_first_and_tries_no_move_twice() {
    let (cell, timeline) = cell_of(&[crowd(6, 0), vec![(Write(0), 1, 1)]].concat());
    assert!(search_with(Rationed { refused: NONE, steps: 7 }, &cell, &timeline).is_ok());
    // Each of the six after each subset of the other five, and then the last call.
    let found = search_with(Rationed { refused: 6, steps: 6 * 32 + 1 }, &cell, &timeline);
    assert!(matches!(found, Err(Stop::Refuted(_))));
}

#[test]
fn a_crowded_excerpt_is_given_up_long_before_it_is_exhausted() {
    let (cell, timeline) = cell_of(&[crowd(12, 0), vec![(Read(99), 1, 1)]].concat());
    let excerpt = Span { lo: 0, hi: 1 };
    let found = cell::search_excerpt(&cell, &timeline, excerpt, Budget::usual());
    assert!(matches!(found, Err(Stop::Paused { .. })), "{found:?}");
}

#[test]
fn a_node_gives_way_only_to_one_that_has_used_a_subset_of_its_pending_calls() {
    let mut memo = Memo::new(1, 1);
    let mut is_new = |set: u64| {
        let used = memo.pending_sets.number(&[set]);
        let node = Node { used, ..Node::ROOT };
        memo.insert(node).is_some()
    };
    assert!(is_new(0b011) && is_new(0b110) && is_new(!0b011));
    assert!(!is_new(0b011) && !is_new(0b111));
    assert!(is_new(0b001));
    let retired: Vec<bool> = memo.nodes.iter().map(|node| node.tried == EXHAUSTED).collect();
    assert_eq!(retired, [true, false, false, false]);
}

#[test]
fn what_a_state_owns_is_counted_once() {
    let stack = Stack::<u64>::new();
    let steps = Steps::new(&stack, &[]);
    let mut machine = SpecMachine::new(&steps);
    for _ in 0..3 {
        machine.number(Reached::start(vec![7; 1000]));
        assert!((8000..16_000).contains(&machine.bytes()), "{}", machine.bytes());
    }
}
