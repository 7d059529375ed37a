//! All histories of up to four calls, on up to two values, against the plain enumeration.
//!
//! Every way that the calls can overlap is tried, on the fewest threads that allow it.

use histcheck::spec::*;
use histcheck::{Condition, Outcome, Spec};

use crate::agreement::{Tally, on_one_thread};
use crate::oracle;
use crate::support::timed::Timed;

type Kind<Op> = (Op, Outcome<Reply<u64>>);

#[test]
fn every_stack_history_of_up_to_four_calls_agrees() {
    check_all(&Stack::new(), &kinds(StackOp::Push, StackOp::Pop, StackOp::Peek), 4)
        .assert_both_verdicts_from(&["stack", "stack-search", "repair"]);
}

#[test]
fn every_queue_history_of_up_to_three_calls_agrees() {
    check_all(&Queue::new(), &kinds(QueueOp::Enqueue, QueueOp::Dequeue, QueueOp::Peek), 3)
        .assert_both_verdicts_from(&["queue", "queue-search", "queue-ranks"]);
}

#[test]
fn every_priority_queue_history_of_up_to_three_calls_agrees() {
    let kinds = kinds(PriorityQueueOp::Insert, PriorityQueueOp::Poll, PriorityQueueOp::Peek);
    check_all(&PriorityQueue::new(), &kinds, 3)
        .assert_both_verdicts_from(&["priority-queue", "priority-queue-search"]);
}

fn kinds<Op: Clone>(add: fn(u64) -> Op, remove: Op, peek: Op) -> Vec<Kind<Op>> {
    let returned = |op: Op, reply: Reply<u64>| (op, Outcome::Returned(reply));
    vec![
        returned(add(1), Reply::Unit),
        returned(add(2), Reply::Unit),
        returned(remove.clone(), Reply::Value(1)),
        returned(remove.clone(), Reply::Value(2)),
        returned(remove.clone(), Reply::Empty),
        returned(peek, Reply::Value(1)),
        (add(1), Outcome::Pending),
        (remove, Outcome::Pending),
    ]
}

fn check_all<S: Spec<Ret = Reply<u64>>>(spec: &S, kinds: &[Kind<S::Op>], most_calls: u32) -> Tally {
    let mut tally = Tally::default();
    for calls in 0..=most_calls {
        for layout in layouts(&mut Vec::new(), calls as usize, 0) {
            on_one_thread(|| {
                for choice in 0..kinds.len().pow(calls) {
                    let timed = (0..).zip(&layout).map(|(call, &(thread, start, end))| {
                        let (op, outcome) =
                            kinds[choice / kinds.len().pow(call) % kinds.len()].clone();
                        Timed { thread, op, outcome, is_bounded: false, start, end: end.unwrap() }
                    });
                    let timed = timed.collect();
                    tally.compare(spec, &timed, Condition::ALL, |condition| {
                        Some(oracle::holds(spec, &timed, condition))
                    });
                }
            });
        }
    }
    tally
}

/// Each call's thread, start and end.
type Layout = Vec<(u32, u64, Option<u64>)>;

/// Every way to go on from `begun`. Returns with no invocation between them come in one order only.
fn layouts(begun: &mut Layout, calls: usize, time: u64) -> Vec<Layout> {
    if time == 2 * calls as u64 {
        return vec![begun.clone()];
    }
    let mut all = Vec::new();
    if begun.len() < calls {
        let thread =
            (0..).find(|&thread| begun.iter().all(|call| call.0 != thread || call.2.is_some()));
        begun.push((thread.unwrap(), time, None));
        all.extend(layouts(begun, calls, time + 1));
        begun.pop();
    }
    let just_ended = begun.iter().position(|call| call.2.is_some_and(|end| end + 1 == time));
    for call in just_ended.unwrap_or(0)..begun.len() {
        if begun[call].2.is_none() {
            begun[call].2 = Some(time);
            all.extend(layouts(begun, calls, time + 1));
            begun[call].2 = None;
        }
    }
    all
}
