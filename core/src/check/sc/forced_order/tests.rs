//! What random histories hardly reach: a guess that is wrong, and a budget that runs out.

use super::clocks::Clocks;
use crate::check::budget::Budget;
use crate::check::finding::Stop;
use crate::check::program_order::{ProgramOrder, Turn};
use crate::deadline::Deadline;
use crate::spec::shape::{CellAct, Cells};
use crate::spec::{HistoryOf, Map, MapOp, Queue, QueueOp, Register, RegisterOp, Reply};
use crate::{Checker, Condition, History, Spec};

fn sc<S: Spec>(checker: &Checker, spec: &S, history: &HistoryOf<S>) -> [&'static str; 2] {
    let checked = checker.check_all(spec, history, &[Condition::Sc]).remove(0);
    [checked.engine, checked.verdict.name()]
}

fn a_thread_each(calls: u32) -> Vec<Turn> {
    (0..calls).map(|thread| Turn { thread, invoked: thread, returned: thread + 1 }).collect()
}

#[test]
fn a_guess_that_closes_a_cycle_is_taken_back() {
    let (x, y) = (0, 1);
    let put = |thread: u32, key, value| (thread, MapOp::Put(key, value), Reply::Unit);
    let get = |thread, key, value| (thread, MapOp::Get(key), Reply::Value(value));
    // Nothing orders the puts to x. In the order of real time, they force both orders on y.
    let puts = [put(1, y, 1), put(2, y, 2), put(3, x, 1), put(4, x, 2)];
    let gets = [get(1, x, 1), get(2, x, 1), get(4, y, 1), get(5, x, 2), get(5, y, 2)];
    let mut history = History::new();
    for (thread, op, result) in puts.into_iter().chain(gets) {
        history.call(thread, op, result).unwrap();
    }
    assert_eq!(sc(&Checker::new(), &Map::<u64, u64>::new(), &history), ["forced-order", "holds"]);
}

#[test]
fn going_back_forgets_just_the_orders_since_the_mark() {
    let program = ProgramOrder::new(a_thread_each(4), Deadline::NEVER).unwrap();
    let mut clocks = Clocks::new(&program, Deadline::NEVER).unwrap();
    let mut meter = Budget::usual().meter(4, 0);
    let mut order = |clocks: &mut Clocks<'_>, first, second| {
        assert!(clocks.order(first, second).is_ok());
        while clocks.spread(&mut meter).ok().unwrap() {}
    };
    order(&mut clocks, 0, 1);
    let mark = clocks.mark();
    order(&mut clocks, 1, 2);
    assert!(clocks.precedes(0, 2));

    clocks.go_back(mark);
    assert!(clocks.precedes(0, 1) && !clocks.precedes(0, 2));
    // The edge is gone too, so that later news does not travel along it.
    order(&mut clocks, 3, 0);
    assert!(clocks.precedes(3, 1) && !clocks.precedes(3, 2));
}

#[test]
fn orders_that_are_final_take_no_memory_beyond_the_tables() {
    let turns = (0..1000).map(|returned| Turn { thread: 0, invoked: returned, returned }).collect();
    let program = ProgramOrder::new(turns, Deadline::NEVER).unwrap();
    let mut clocks = Clocks::new(&program, Deadline::NEVER).unwrap();
    let tables = clocks.bytes();
    assert!(tables > 1000 * size_of::<Vec<u32>>(), "each call has a list of successors");
    let mut meter = Budget::usual().meter(1000, 0);
    while clocks.spread(&mut meter).ok().unwrap() {}
    assert!(clocks.bytes() > tables);
    clocks.commit();
    assert_eq!(clocks.bytes(), tables);
}

#[test]
fn a_solver_that_is_stopped_has_placed_some_of_the_calls_and_not_all() {
    let acts = (1..=16).map(CellAct::Write).collect();
    let cells = Cells { initial: vec![0], cell_of: vec![0; 16], acts, values: 17 };
    let placed_with = |effort| {
        let budget = Budget::usual().with_effort(effort);
        match super::cells::decide(&cells, &a_thread_each(16), budget) {
            Ok(Some(Err(Stop::Paused { placed }))) => Some(placed),
            _ => None,
        }
    };
    let placed: Vec<usize> = (1..).map_while(placed_with).collect();
    assert!(placed.is_sorted() && matches!(placed[..], [0, .., 1..16]), "{placed:?}");
}

#[test]
fn threads_too_many_for_their_clocks_to_fit_are_left_to_a_search() {
    let (register, mut history) = (Register::new(0_u64), History::new());
    history.call(0, RegisterOp::Write(1), ()).unwrap();
    for thread in 1..600 {
        history.call(thread, RegisterOp::Read, Some(0)).unwrap();
    }
    let checker = Checker::new().max_memory(1 << 20);
    assert_eq!(sc(&checker, &register, &history), ["register-search", "holds"]);
}

#[test]
fn pending_dequeues_too_many_to_guess_are_left_to_a_search() {
    use QueueOp::*;
    for (pending, engine) in [(2, "forced-order"), (100, "queue-beam")] {
        let mut history = History::new();
        history.call(0, Enqueue(1_u64), ()).unwrap().call(0, Enqueue(2), ()).unwrap();
        // Repair gives 1 to the first pending dequeue, which comes too late.
        history.call(0, Dequeue, Some(2)).unwrap().invoke(0, Dequeue).unwrap();
        (1..=pending).for_each(|thread| _ = history.invoke(thread, Dequeue).unwrap());
        assert_eq!(sc(&Checker::new(), &Queue::new(), &history), [engine, "holds"]);
    }
}
