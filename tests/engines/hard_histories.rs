//! Long histories whose verdict is known by construction. A tight memory limit, which a search
//! meets at the same step on any machine, stands in for a time limit.

use fastrand::Rng;
use histcheck::spec::*;
use histcheck::{Checker, Condition, Spec};

use crate::erased;
use crate::support::clients::{self, Values};
use crate::support::timed::history_of;
use crate::support::workload::Workload;

fn assert_holds<S: Spec>(
    spec: S,
    client: impl FnMut(&mut Rng) -> S::Op,
    workload: Workload,
    engine: &str,
) {
    let condition = if workload.skew > 0 { Condition::Sc } else { Condition::Lin };
    let history = history_of(&workload.run(&spec, &mut Rng::with_seed(1), client));
    let checked = erased::check(&Checker::new().max_memory(64 << 20), &spec, &history, condition);
    assert_eq!((checked.verdict.name(), checked.engine), ("holds", engine));
}

#[test]
fn monitors_take_peeks_stalls_and_pending_calls_from_many_threads() {
    let workload = Workload { stall: 0.001, pending: 0.001, ..Workload::new(30_000, 64) };
    assert_holds(Stack::new(), clients::stack(Values::DISTINCT, 0.1), workload, "stack");
    assert_holds(Queue::new(), clients::queue(Values::DISTINCT, 0.1), workload, "queue");
    assert_holds(
        PriorityQueue::new(),
        clients::priority_queue(Values::DISTINCT, 0.1),
        workload,
        "priority-queue",
    );
    assert_holds(Map::new(), clients::map(Values::DISTINCT, 3), workload, "register");
    assert_holds(Set::new(), clients::set(3), workload, "toggle");
}

#[test]
fn searches_take_repeated_values_in_little_memory() {
    let (workload, values) = (Workload::new(5000, 4), Values::among(5));
    assert_holds(Stack::new(), clients::stack(values, 0.0), workload, "stack-search");
    assert_holds(Queue::new(), clients::queue(values, 0.0), workload, "queue-search");
    assert_holds(
        PriorityQueue::new(),
        clients::priority_queue(values, 0.0),
        workload,
        "priority-queue-search",
    );
    assert_holds(
        Register::new(0),
        clients::register(values),
        Workload::new(2000, 100),
        "register-search",
    );
    let crashing = Workload { pending: 0.01, ..Workload::new(20_000, 10) };
    assert_holds(Register::new(0), clients::register(values), crashing, "register-search");
}

#[test]
fn beams_take_repeated_values_with_pending_calls_or_skewed_clocks() {
    let values = Values::among(5);
    let crashing = Workload { pending: 0.02, ..Workload::new(2000, 8) };
    assert_holds(Stack::new(), clients::stack(values, 0.1), crashing, "stack-beam");
    let crowded = Workload { pending: 0.1, ..Workload::new(2000, 16) };
    assert_holds(Queue::new(), clients::queue(values, 0.1), crowded, "queue-beam");
    let skewed = Workload { skew: 200, ..Workload::new(2000, 4) };
    assert_holds(Queue::holding([1, 2]), clients::queue(values, 0.1), skewed, "queue-beam");
}

#[test]
fn a_late_fault_in_a_crowded_register_is_found_without_exhausting_its_past() {
    let (register, client) = (Register::new(0), clients::register(Values::among(5)));
    let mut timed = Workload::new(4000, 32).run(&register, &mut Rng::with_seed(1), client);
    let read = timed[3500..].iter_mut().find(|call| call.op == RegisterOp::Read).unwrap();
    read.outcome = histcheck::Outcome::Returned(Reply::Value(5));
    let checker = Checker::new().max_memory(32 << 20);
    assert!(
        erased::check(&checker, &register, &history_of(&timed), Condition::Lin)
            .verdict
            .is_violated()
    );
}

#[test]
fn sc_is_found_where_pending_removals_took_values() {
    let workload = Workload { skew: 100, pending: 0.02, ..Workload::new(2000, 4) };
    assert_holds(Queue::new(), clients::queue(Values::DISTINCT, 0.0), workload, "repair");
    assert_holds(Stack::new(), clients::stack(Values::DISTINCT, 0.0), workload, "repair");
}

#[test]
fn repair_takes_tied_times() {
    let (workload, values) =
        (Workload { grain: 20, pending: 0.002, ..Workload::new(5000, 8) }, Values::DISTINCT);
    assert_holds(Stack::new(), clients::stack(values, 0.1), workload, "repair");
    assert_holds(Queue::new(), clients::queue(values, 0.1), workload, "repair");
    assert_holds(PriorityQueue::new(), clients::priority_queue(values, 0.1), workload, "repair");
    assert_holds(Map::new(), clients::map(values, 4), workload, "repair");
}

/// With the clocks apart, many guesses are wrong, and any false learned clause may end in a
/// refutation.
#[test]
fn repair_takes_capacities_deques_and_transactions_under_lin_and_sc() {
    let stalling = Workload { stall: 0.001, sleep: 1000, ..Workload::new(5000, 16) };
    for workload in [stalling, Workload { skew: 200, ..Workload::new(2000, 4) }] {
        for capacity in [4, 16] {
            let queue = Queue::new().capacity(capacity);
            assert_holds(queue, clients::queue(Values::DISTINCT, 0.1), workload, "repair");
        }
        assert_holds(Deque::new(), clients::deque(Values::DISTINCT), workload, "repair");
        assert_holds(Map::new(), clients::transactions(Values::DISTINCT, 8), workload, "repair");
    }
}

#[test]
fn a_crowded_counter_holds_until_one_read_is_stale() {
    let (counter, workload) = (Counter::new(0), Workload::new(3000, 32));
    assert_holds(counter.clone(), clients::counter(1..100, 1), workload, "counter-search");
    let mut timed = workload.run(&counter, &mut Rng::with_seed(1), clients::counter(1..100, 1));
    let mut reads = timed[2000..].iter_mut().filter(|call| call.op == CounterOp::Read);
    let stale = reads.next().unwrap().outcome.clone();
    reads.nth(30).unwrap().outcome = stale;
    let checked = erased::check(&Checker::new(), &counter, &history_of(&timed), Condition::Lin);
    assert_eq!((checked.verdict.name(), checked.engine), ("violated", "counter-bounds"));
}

#[test]
fn the_layered_search_learns_how_far_apart_the_clocks_are() {
    let workload = Workload { skew: 200, ..Workload::new(1500, 8) };
    assert_holds(Set::new(), clients::set(8), workload, "search");
    assert_holds(
        Register::new(0),
        clients::register(Values::among(10)),
        workload,
        "register-search",
    );
}

#[test]
fn sc_is_found_when_clocks_are_far_apart() {
    let workload = Workload { skew: 200, ..Workload::new(3000, 4) };
    assert_holds(Stack::new(), clients::stack(Values::DISTINCT, 0.0), workload, "repair");
    assert_holds(Queue::new(), clients::queue(Values::DISTINCT, 0.0), workload, "repair");
    assert_holds(Map::new(), clients::map(Values::DISTINCT, 16), workload, "repair");
}
