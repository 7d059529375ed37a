//! The examples drawn at the top of the engines' files, and in `docs/reference/conditions.md`.

use histcheck::Condition::{Lin, Qc, Sc};
use histcheck::spec::*;
use histcheck::{Checker, Condition, History, Outcome, Spec, Verdict};

use crate::erased::{self, Erased};

/// Calls given by their first and last slots, each on a thread of its own.
fn in_slots<Op: Clone, Ret: Clone>(calls: &[(Op, Ret, u32, u32)]) -> History<Op, Ret> {
    let mut history = History::new();
    for slot in 0..=calls.iter().map(|&(.., last)| last).max().unwrap() {
        for (thread, (op, _, first, _)) in (0_u32..).zip(calls) {
            if *first == slot {
                history.invoke(thread, op.clone()).unwrap();
            }
        }
        for (thread, (_, result, _, last)) in (0_u32..).zip(calls) {
            if *last == slot {
                history.end(thread, Outcome::Returned(result.clone())).unwrap();
            }
        }
    }
    history
}

/// Calls given by their threads, with no two overlapping.
fn on_threads<Op: Clone, Ret: Clone>(calls: &[(u32, Op, Ret)]) -> History<Op, Ret> {
    let mut history = History::new();
    for (thread, op, result) in calls {
        history.call(*thread, op.clone(), result.clone()).unwrap();
    }
    history
}

/// The engine that decided, and the run that it found.
fn decide<S: Spec>(
    spec: &S,
    history: &History<S::Op, S::Ret>,
    condition: Condition,
) -> (&'static str, Option<Vec<usize>>) {
    let history = &erased::history(history);
    let checked = Checker::new().check_all(&Erased::new(spec), history, &[condition]).remove(0);
    match checked.verdict {
        Verdict::Holds(witness) => (checked.engine, Some(witness.order(history))),
        Verdict::Violated(_) => (checked.engine, None),
        Verdict::Unknown(unknown) => panic!("{unknown}"),
    }
}

const DONE: Reply<u64> = Reply::Unit;

fn gives(value: u64) -> Reply<u64> {
    Reply::Value(value)
}

#[test]
fn the_queue_monitor_sorts_the_values_by_its_two_rules() {
    use QueueOp::*;
    let history = in_slots(&[
        (Enqueue(1), DONE, 0, 0),
        (Enqueue(2), DONE, 0, 0),
        (Dequeue, gives(2), 1, 1),
        (Enqueue(3), DONE, 1, 2),
        (Dequeue, gives(1), 2, 2),
    ]);
    assert_eq!(decide(&Queue::new(), &history, Lin), ("queue", Some(vec![1, 0, 2, 3, 4])));
}

#[test]
fn the_stack_monitor_peels_the_bottom_value_first() {
    use StackOp::*;
    let history = in_slots(&[
        (Push(1), DONE, 0, 0),
        (Push(2), DONE, 0, 1),
        (Push(3), DONE, 1, 1),
        (Pop, gives(3), 2, 2),
        (Pop, gives(1), 3, 3),
        (Pop, gives(2), 4, 4),
    ]);
    assert_eq!(decide(&Stack::new(), &history, Lin), ("stack", Some(vec![1, 0, 2, 3, 4, 5])));
}

#[test]
fn a_pending_pop_is_given_the_value_that_was_in_the_way() {
    use StackOp::*;
    let mut history = on_threads(&[(1, Push(1), DONE), (1, Push(2), DONE)]);
    history.invoke(2, Pop).unwrap().call(1, Pop, gives(1)).unwrap();
    assert_eq!(decide(&Stack::new(), &history, Lin), ("stack", Some(vec![0, 1, 2, 3])));
}

#[test]
fn the_priority_queue_monitor_gives_each_value_its_shortest_placement() {
    use PriorityQueueOp::*;
    let history = in_slots(&[
        (Insert(2), DONE, 0, 0),
        (Insert(1), DONE, 0, 1),
        (Poll, gives(2), 1, 2),
        (Insert(3), DONE, 2, 2),
        (Poll, gives(1), 3, 3),
    ]);
    let decided = decide(&PriorityQueue::new().least_first(), &history, Lin);
    assert_eq!(decided, ("priority-queue", Some(vec![0, 2, 1, 3, 4])));
}

#[test]
fn the_register_monitor_refutes_two_blocks_of_which_neither_can_go_first() {
    use RegisterOp::*;
    let history = in_slots(&[
        (Write(1), DONE, 0, 0),
        (Write(2), DONE, 0, 1),
        (Read, gives(2), 1, 1),
        (Read, gives(1), 2, 2),
    ]);
    assert_eq!(decide(&Register::new(0), &history, Lin), ("register", None));
}

#[test]
fn the_toggle_monitor_takes_the_flip_that_ends_first() {
    use SetOp::*;
    let history = in_slots(&[
        (Insert(1_u64), Reply::Bool(true), 0, 2),
        (Insert(1), Reply::Bool(true), 0, 0),
        (Remove(1), Reply::Bool(true), 0, 0),
        (Contains(1), Reply::Bool(false), 1, 1),
        (Contains(1), Reply::Bool(true), 2, 2),
    ]);
    assert_eq!(decide(&Set::new(), &history, Lin), ("toggle", Some(vec![1, 2, 3, 0, 4])));
}

#[test]
fn the_general_search_refutes_a_read_that_no_order_of_adds_gives() {
    use CounterOp::*;
    let history = in_slots(&[
        (Add(1), Reply::Unit, 0, 0),
        (Add(-2), Reply::Unit, 0, 0),
        (Read, Reply::Value(4), 1, 1),
    ]);
    assert_eq!(decide(&Counter::new(0), &history, Lin), ("search", None));
}

#[test]
fn the_stack_search_joins_one_pop_with_both_orders_of_pushes() {
    use StackOp::*;
    let history = in_slots(&[
        (Push(1), DONE, 0, 0),
        (Push(2), DONE, 0, 0),
        (Push(1), DONE, 1, 1),
        (Pop, gives(1), 2, 2),
        (Pop, gives(1), 3, 3),
    ]);
    assert_eq!(decide(&Stack::new(), &history, Lin), ("stack-search", Some(vec![1, 0, 2, 3, 4])));
}

#[test]
fn the_queue_search_chooses_an_enqueue_when_its_value_is_wanted() {
    use QueueOp::*;
    let history = in_slots(&[
        (Enqueue(1), DONE, 0, 1),
        (Enqueue(2), DONE, 0, 0),
        (Enqueue(1), DONE, 1, 1),
        (Dequeue, gives(2), 2, 2),
        (Dequeue, gives(1), 3, 3),
    ]);
    assert_eq!(decide(&Queue::new(), &history, Lin), ("queue-search", Some(vec![1, 0, 2, 3, 4])));
}

#[test]
fn ranks_tell_equal_values_apart_where_each_call_has_one_slot() {
    use QueueOp::*;
    let history = in_slots(&[
        (Enqueue(1), DONE, 0, 0),
        (Enqueue(1), DONE, 0, 0),
        (Enqueue(2), DONE, 1, 1),
        (Dequeue, gives(1), 1, 1),
        (Dequeue, gives(2), 2, 2),
    ]);
    assert_eq!(decide(&Queue::new(), &history, Lin), ("queue-ranks", None));
}

#[test]
fn the_beam_under_sc_chooses_a_dequeue_as_its_value_is_enqueued() {
    use QueueOp::*;
    let history = on_threads(&[
        (0, Enqueue(1), DONE),
        (0, Dequeue, gives(2)),
        (0, Enqueue(1), DONE),
        (1, Dequeue, gives(1)),
        (1, Enqueue(2), DONE),
        (1, Dequeue, gives(1)),
    ]);
    assert_eq!(decide(&Queue::new(), &history, Sc), ("queue-beam", Some(vec![0, 3, 4, 1, 2, 5])));
}

#[test]
fn an_excerpt_refutes_a_read_without_the_calls_before_it() {
    use RegisterOp::*;
    // There is no room to try every order of these writes, so only an excerpt can decide.
    let mut calls: Vec<_> = (10..50).map(|value| (Write(value), DONE, 0, 0)).collect();
    calls.extend((1..100).map(|slot| (Write(9), DONE, slot, slot)));
    calls.extend([
        (Write(1), DONE, 100, 100),
        (Write(3), DONE, 100, 101),
        (Write(2), DONE, 101, 101),
        (Read, gives(1), 102, 102),
    ]);
    calls.extend((103..300).map(|slot| (Write(1), DONE, slot, slot)));
    let checker = Checker::new().max_memory(8 << 20);
    let checked = erased::check(&checker, &Register::new(0), &in_slots(&calls), Lin);
    assert_eq!((checked.engine, checked.verdict.name()), ("register-excerpt", "violated"));
}

#[test]
fn repair_starts_with_each_write_before_its_read() {
    use RegisterOp::*;
    let calls =
        [(0, Read, gives(1)), (0, Read, gives(2)), (1, Write(1), DONE), (1, Write(2), DONE)];
    let decided = decide(&Register::new(0), &on_threads(&calls), Sc);
    assert_eq!(decided, ("repair", Some(vec![2, 0, 3, 1])));
}

#[test]
fn repair_takes_back_a_guess_that_closes_a_cycle() {
    let (x, y) = (0, 1);
    let put = |thread, key, value| (thread, MapOp::Put(key, value), DONE);
    let get = |thread, key, value| (thread, MapOp::Get(key), gives(value));
    // Nothing orders the puts to x. In the order of real time, they force both orders on y.
    let puts = [put(1, y, 1), put(2, y, 2), put(3, x, 1), put(4, x, 2)];
    let gets = [get(1, x, 1), get(2, x, 1), get(4, y, 1), get(5, x, 2), get(5, y, 2)];
    let history = on_threads(&[&puts[..], &gets].concat());
    assert!(matches!(decide(&Map::<u64, u64>::new(), &history, Sc), ("repair", Some(_))));
}

#[test]
fn pending_dequeues_too_many_to_guess_are_left_to_a_search() {
    use QueueOp::*;
    for (pending, engine) in [(2, "repair"), (100, "queue-beam")] {
        // The first guess gives 1 to this thread's pending dequeue, which comes too late.
        let mut history =
            on_threads(&[(0, Enqueue(1), DONE), (0, Enqueue(2), DONE), (0, Dequeue, gives(2))]);
        (0..=pending).for_each(|thread| _ = history.invoke(thread, Dequeue).unwrap());
        let (decider, run) = decide(&Queue::new(), &history, Sc);
        assert_eq!((decider, run.is_some()), (engine, true));
    }
}

#[test]
fn a_thread_at_odds_with_itself_is_refuted_by_its_projection() {
    use StackOp::*;
    let history = on_threads(&[
        (1, Push(1), DONE),
        (1, Push(2), DONE),
        (1, Pop, gives(7)),
        (1, Pop, gives(1)),
        (1, Pop, gives(2)),
        (2, Push(7), DONE),
    ]);
    assert_eq!(decide(&Stack::new(), &history, Sc), ("projection", None));
}

#[test]
fn two_keys_that_are_each_sc_force_a_cycle_together() {
    use MapOp::*;
    let map = Map::<u64, u64>::new().missing_reads_as(0);
    let calls =
        [(1, Put(0, 1), DONE), (1, Get(1), gives(0)), (2, Put(1, 1), DONE), (2, Get(0), gives(0))];
    assert_eq!(decide(&map, &on_threads(&calls), Sc), ("repair", None));
    for one_key in [[0, 3], [1, 2]] {
        let history = on_threads(&one_key.map(|call| calls[call].clone()));
        assert!(decide(&map, &history, Sc).1.is_some());
    }
}

#[test]
fn a_thread_neither_comes_back_to_a_live_range_nor_sees_two_in_another_order() {
    use RegisterOp::*;
    const NIL: u64 = 0;
    let others = [7, 8, 7, 8].map(|value| (0, Write(value), DONE));
    let comes_back = [(1, Write(7), DONE), (1, Read, gives(NIL))];
    let cycle = [
        (2, Write(1), DONE),
        (2, Read, gives(7)),
        (2, Read, gives(2)),
        (3, Write(2), DONE),
        (3, Cas(7, 8), Reply::Bool(true)),
        (3, Read, gives(1)),
    ];
    let sc = |calls: &[_]| decide(&Register::new(NIL), &on_threads(&[&others, calls].concat()), Sc);
    for calls in [&comes_back[..], &cycle] {
        assert_eq!(sc(calls), ("sole-writer", None));
        assert!(sc(&calls[..calls.len() - 1]).1.is_some());
    }
}

#[test]
fn the_drawings_of_the_conditions_tell_them_apart() {
    use QueueOp::*;
    let verdicts = |history: &History<_, _>| {
        [Lin, Sc, Qc].map(|condition| decide(&Queue::new(), history, condition).1.is_some())
    };
    let overlapping =
        in_slots(&[(Enqueue(1), DONE, 0, 0), (Enqueue(2), DONE, 0, 0), (Dequeue, gives(2), 1, 1)]);
    assert_eq!(verdicts(&overlapping), [true, true, true]);

    let apart = on_threads(&[(1, Enqueue(1), DONE), (2, Enqueue(2), DONE), (1, Dequeue, gives(2))]);
    assert_eq!(verdicts(&apart), [false, true, false]);

    let mut busy = History::new();
    busy.invoke(2, Enqueue(3)).unwrap();
    busy.call(1, Enqueue(1), DONE).unwrap().call(1, Enqueue(2), DONE).unwrap();
    busy.ret(2, DONE).unwrap().call(1, Dequeue, gives(2)).unwrap();
    assert_eq!(verdicts(&busy), [false, false, true]);
}

#[test]
fn repair_puts_the_enqueues_in_the_order_of_the_dequeues() {
    use DequeOp::*;
    let history = in_slots(&[
        (PushBack(1), DONE, 0, 0),
        (PushBack(2), DONE, 0, 0),
        (PopFront, gives(2), 1, 1),
        (PopFront, gives(1), 2, 2),
    ]);
    assert_eq!(decide(&Deque::new(), &history, Lin), ("repair", Some(vec![1, 0, 2, 3])));
}

#[test]
fn repair_puts_a_dequeue_before_the_enqueue_that_needs_its_room() {
    use QueueOp::*;
    let (queue, fits) = (Queue::new().capacity(1), Reply::Bool(true));
    let with_dequeue_in = |slot| {
        in_slots(&[
            (Enqueue(1), fits.clone(), 0, 0),
            (Enqueue(2), fits.clone(), 1, 1),
            (Dequeue, gives(1), slot, 2),
        ])
    };
    assert_eq!(decide(&queue, &with_dequeue_in(1), Lin).1, Some(vec![0, 2, 1]));
    assert_eq!(decide(&queue, &with_dequeue_in(2), Lin), ("repair", None));
}

#[test]
fn no_add_takes_a_counter_past_its_next_reading() {
    use CounterOp::*;
    let (done, count) = (Reply::Unit, Reply::Value);
    let history = in_slots(&[
        (Add(2), done.clone(), 0, 0),
        (Add(3), done, 0, 0),
        (Read, count(3), 0, 1),
        (Read, count(5), 0, 1),
    ]);
    assert_eq!(decide(&Counter::new(0), &history, Lin), ("counter-search", Some(vec![1, 2, 0, 3])));
}

#[test]
fn a_lower_reading_cannot_follow_a_higher_one() {
    use CounterOp::*;
    let history = in_slots(&[
        (Add(2), Reply::Unit, 0, 1),
        (Read, Reply::Value(2), 0, 0),
        (Read, Reply::Value(0), 1, 1),
    ]);
    assert_eq!(decide(&Counter::new(0), &history, Lin), ("counter-bounds", None));
}

#[test]
fn a_lock_cannot_be_taken_more_often_than_it_is_free() {
    use MutexOp::*;
    let history =
        on_threads(&[(0, Acquire, ()), (0, Release, ()), (0, Acquire, ()), (1, Acquire, ())]);
    assert_eq!(decide(&Mutex::new(), &history, Sc), ("result", None));
}
