//! Running out of a budget gives unknown, and never a verdict.

use std::time::Duration;

use fastrand::Rng;
use histcheck::spec::*;
use histcheck::{Checker, Condition, Event, History, Limit, Spec, Verdict};

use crate::agreement::on_one_thread;
use crate::erased::{self, Erased};
use crate::support::clients::{self, Values};
use crate::support::timed::history_of;
use crate::support::workload::Workload;

/// Sets of these all have different sums, and all even. The count goes both ways, so only the general
/// search takes them.
pub fn nth_add(n: u32) -> CounterOp {
    CounterOp::Add((-2_i64).pow(n))
}

/// Forty overlapping adds, and a read that no set of them gives.
fn hopeless() -> HistoryOf<Counter> {
    let mut history = History::new();
    (1..=40).for_each(|thread| _ = history.invoke(thread, nth_add(thread)).unwrap());
    history.call(0, CounterOp::Read, Some(1)).unwrap();
    (1..=40).for_each(|thread| _ = history.ret(thread, ()).unwrap());
    history
}

#[test]
fn running_out_says_which_budget_and_how_far_the_search_got() {
    let checkers = [
        (Checker::new().timeout(Duration::ZERO), Limit::Time, "out of time, with "),
        (Checker::new().max_memory(1 << 20), Limit::Memory, "out of memory, with 40 of 41 calls"),
    ];
    for (checker, limit, words) in checkers {
        for checked in erased::check_all(&checker, &Counter::new(0), &hopeless(), Condition::ALL) {
            let Verdict::Unknown(unknown) = checked.verdict else { panic!("{checked:?}") };
            assert_eq!(unknown.limit(), limit);
            assert!(unknown.to_string().starts_with(words), "{unknown}");
        }
    }
}

#[test]
fn a_search_gives_its_memory_back_to_the_checker() {
    let checker = Checker::new().max_memory(2 << 20);
    assert_eq!(
        erased::check(&checker, &Counter::new(0), &hopeless(), Condition::Lin).verdict.name(),
        "unknown"
    );
    let mut long = History::new();
    (0..5000).for_each(|count| _ = long.call(0, CounterOp::FetchAdd(1), Some(count)).unwrap());
    assert!(erased::check(&checker, &Counter::new(0), &long, Condition::Lin).verdict.holds());
}

#[test]
fn a_hard_key_does_not_hide_a_violation_on_an_easy_one_even_on_one_cpu() {
    let mut history = History::<MapOp, Reply<u64>>::new();
    for thread in 1..=40 {
        history.invoke(thread, MapOp::Put(0, thread)).unwrap();
    }
    history.call(0, MapOp::Cas(0, 99, 1), true).unwrap();
    (1..=40_u64).for_each(|thread| _ = history.ret(thread, ()).unwrap());
    history.call(0, MapOp::Get(1), Some(7)).unwrap();
    let verdict = on_one_thread(|| {
        erased::check(&Checker::new(), &Map::new(), &history, Condition::Lin).verdict
    });
    assert!(verdict.is_violated());
}

#[test]
fn a_monitor_needs_no_budget_on_a_short_history() {
    let mut history = History::new();
    (1..1000).for_each(|value| _ = history.call(0, MapOp::Put(value % 3, value), ()).unwrap());
    let checker = Checker::new().timeout(Duration::ZERO).max_memory(0);
    assert!(
        erased::check(&checker, &Map::<u64, u64>::new(), &history, Condition::Lin).verdict.holds()
    );
}

#[test]
fn tied_events_in_their_true_order_hold_even_if_repair_runs_out() {
    let (queue, client) = (Queue::new(), clients::queue(Values::DISTINCT, 0.0));
    let exact = history_of(&Workload::new(5000, 8).run(&queue, &mut Rng::with_seed(1), client));
    let (calls, mut tied) = (exact.calls(), History::new());
    for (place, event) in exact.events().enumerate() {
        match event {
            Event::Invoke(call) => {
                tied.invoke(calls[call].thread() as u64, calls[call].op().clone())
            }
            Event::End(call) => {
                tied.end(calls[call].thread() as u64, calls[call].outcome().clone())
            }
            _ => continue,
        }
        .unwrap();
        if place % 40 != 0 {
            tied.tie();
        }
    }
    for (memory, engine) in [(1 << 30, "repair"), (0, "queue")] {
        let checker = Checker::new().max_memory(memory);
        let checked = erased::check(&checker, &queue, &tied, Condition::Lin);
        assert_eq!((checked.verdict.name(), checked.engine), ("holds", engine));
    }
}

/// The history holds. It gets no time, and then more and more, so that it is stopped in many
/// places.
fn assert_stops_cleanly<S: Spec>(spec: S, client: impl FnMut(&mut Rng) -> S::Op, skew: u64) {
    let workload = Workload { skew, ..Workload::new(12_000, 3) };
    let history = history_of(&workload.run(&spec, &mut Rng::with_seed(1), client));
    let conditions = if skew == 0 { Condition::ALL } else { &[Condition::Sc] };
    let (spec, history) = (Erased::new(&spec), erased::history(&history));
    let check = |timeout| Checker::new().timeout(timeout).check_all(&spec, &history, conditions);
    for checked in check(Duration::ZERO) {
        let Verdict::Unknown(unknown) = checked.verdict else { panic!("{}", checked.engine) };
        assert_eq!(unknown.limit(), Limit::Time);
    }
    let mut timeout = Duration::from_micros(100);
    loop {
        let results = check(timeout);
        assert!(!results.iter().any(|checked| checked.verdict.is_violated()), "{timeout:?}");
        if results.iter().all(|checked| checked.verdict.holds()) {
            return;
        }
        assert!(timeout < Duration::from_secs(600), "{results:?}");
        timeout += timeout / 4;
    }
}

#[test]
fn a_long_history_that_runs_out_of_time_is_unknown_wherever_it_stops() {
    let distinct = Values::DISTINCT;
    for (values, skew) in [(distinct, 0), (Values::among(3), 0), (distinct, 50)] {
        assert_stops_cleanly(Stack::new(), clients::stack(values, 0.1), skew);
        assert_stops_cleanly(Queue::new(), clients::queue(values, 0.1), skew);
        assert_stops_cleanly(Register::new(0), clients::register(values), skew);
        assert_stops_cleanly(Map::new(), clients::map(values, 10), skew);
    }
    assert_stops_cleanly(PriorityQueue::new(), clients::priority_queue(distinct, 0.1), 0);
    assert_stops_cleanly(Set::new(), clients::set(1), 0);
    assert_stops_cleanly(Set::new(), clients::set(100_000), 0);
    assert_stops_cleanly(Map::new(), clients::text(1, |rng| rng.u8(..).to_string()), 0);
    assert_stops_cleanly(Map::new(), clients::transactions(distinct, 3), 0);
}
