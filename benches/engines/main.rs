//! Times each engine, witness included, and its peers on the same inputs.

mod porcupine;
#[path = "../../tests/support/mod.rs"]
mod support;

use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use fastrand::Rng;
use histcheck::spec::{
    Counter, CounterOp, Deque, HistoryOf, Map, PriorityQueue, Queue, Register, Reply, Set, Stack,
};
use histcheck::{Condition, Spec, check};

use support::clients::{self, Values};
use support::timed::history_of;
use support::workload::Workload;

const MILLION: usize = 1_000_000;

type Group<'a> = BenchmarkGroup<'a, WallTime>;

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> Group<'a> {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(2));
    group
}

fn simulate<S: Spec>(
    spec: &S,
    client: impl FnMut(&mut Rng) -> S::Op,
    workload: Workload,
) -> HistoryOf<S> {
    history_of(&workload.run(spec, &mut Rng::with_seed(1), client))
}

/// Times a history that holds: under sc if its clocks are skewed, and else under lin.
fn time<S: Spec>(
    group: &mut Group<'_>,
    name: &str,
    spec: S,
    mut client: impl FnMut(&mut Rng) -> S::Op,
    workload: Workload,
) {
    let condition = if workload.skew > 0 { Condition::Sc } else { Condition::Lin };
    let mut history = None;
    group.bench_function(name, |bencher| {
        let history = history.get_or_insert_with(|| simulate(&spec, &mut client, workload));
        bencher.iter(|| assert!(check(&spec, history, condition).holds()));
    });
}

/// A counter as a user would specify it, which only the search for any specification takes.
struct OwnCounter;

impl Spec for OwnCounter {
    type Op = CounterOp;
    type Ret = Reply<i64>;
    type State = i64;

    fn init(&self) -> i64 {
        0
    }

    fn step(&self, count: i64, op: &CounterOp) -> impl IntoIterator<Item = (Reply<i64>, i64)> {
        [match op {
            CounterOp::Add(amount) => (Reply::Unit, count + amount),
            _ => (Reply::Value(count), count),
        }]
    }

    fn is_read_only(&self, op: &CounterOp, _: &Reply<i64>) -> bool {
        *op == CounterOp::Read
    }
}

fn monitors(criterion: &mut Criterion) {
    let group = &mut group(criterion, "monitor");
    let (workload, distinct) = (Workload::new(MILLION, 8), Values::DISTINCT);
    time(group, "stack", Stack::new(), clients::stack(distinct, 0.0), workload);
    time(group, "queue", Queue::new(), clients::queue(distinct, 0.0), workload);
    time(
        group,
        "priority queue",
        PriorityQueue::new(),
        clients::priority_queue(distinct, 0.0),
        workload,
    );
    time(group, "register", Register::new(0), clients::register(distinct), workload);
    time(group, "set", Set::new(), clients::set(100), workload);
    let rough = Workload { stall: 0.001, pending: 0.0001, ..Workload::new(MILLION, 64) };
    time(
        group,
        "stack with peeks, stalls and pending calls",
        Stack::new(),
        clients::stack(distinct, 0.1),
        rough,
    );
}

fn searches(criterion: &mut Criterion) {
    let group = &mut group(criterion, "search");
    let (workload, five) = (Workload::new(100_000, 4), Values::among(5));
    time(group, "stack", Stack::new(), clients::stack(five, 0.0), workload);
    time(group, "queue", Queue::new(), clients::queue(five, 0.0), workload);
    time(
        group,
        "priority queue",
        PriorityQueue::new(),
        clients::priority_queue(five, 0.0),
        workload,
    );
    time(group, "register", Register::new(0), clients::register(five), workload);
    let crashing = Workload { pending: 0.01, ..Workload::new(100_000, 10) };
    time(group, "register with pending calls", Register::new(0), clients::register(five), crashing);
    let count =
        |rng: &mut Rng| if rng.bool() { CounterOp::Read } else { CounterOp::Add(rng.i64(1..5)) };
    time(group, "any specification", OwnCounter, count, workload);
    time(group, "counter", Counter::new(0), count, workload);
    time(group, "transactions", Map::new(), clients::transactions(five, 8), workload);
}

fn repair(criterion: &mut Criterion) {
    let group = &mut group(criterion, "repair");
    let (workload, distinct) = (Workload::new(100_000, 8), Values::DISTINCT);
    let coarse = Workload { grain: 20, ..workload };
    time(group, "queue with ties", Queue::new(), clients::queue(distinct, 0.0), coarse);
    time(group, "bounded queue", Queue::new().capacity(4), clients::queue(distinct, 0.0), workload);
    time(group, "deque", Deque::new(), clients::deque(distinct), workload);
    time(group, "transactions", Map::new(), clients::transactions(distinct, 8), workload);
}

fn sequential_consistency(criterion: &mut Criterion) {
    let group = &mut group(criterion, "sc");
    let workload = Workload { skew: 200, ..Workload::new(10_000, 4) };
    time(group, "stack", Stack::new(), clients::stack(Values::DISTINCT, 0.0), workload);
    time(group, "queue", Queue::new(), clients::queue(Values::DISTINCT, 0.0), workload);
    time(group, "map", Map::new(), clients::map(Values::DISTINCT, 16), workload);
}

fn growth(criterion: &mut Criterion) {
    let group = &mut group(criterion, "growth");
    for calls in [MILLION / 10, MILLION, 10 * MILLION] {
        time(
            group,
            &calls.to_string(),
            Stack::new(),
            clients::stack(Values::DISTINCT, 0.0),
            Workload::new(calls, 8),
        );
    }
}

/// A check should cost little beside the plainest way to read its input.
fn against_parsing(criterion: &mut Criterion) {
    let group = &mut group(criterion, "against parsing");
    let stack = Stack::new();
    let history =
        simulate(&stack, clients::stack(Values::DISTINCT, 0.0), Workload::new(MILLION, 8));
    let mut file = Vec::new();
    histcheck::format::write_native(&stack, &history, &mut file).unwrap();
    let file = String::from_utf8(file).unwrap();
    group.bench_function("check", |bencher| {
        bencher.iter(|| assert!(check(&stack, &history, Condition::Lin).holds()))
    });
    group.bench_function("serde_json", |bencher| {
        let parse =
            |line| drop(black_box(serde_json::from_str::<serde_json::Value>(line).unwrap()));
        bencher.iter(|| file.lines().for_each(parse));
    });
}

fn jobs(criterion: &mut Criterion) {
    let group = &mut group(criterion, "jobs");
    let map = Map::new();
    for (writes, values) in [("distinct", Values::DISTINCT), ("repeated", Values::among(5))] {
        let history = simulate(&map, clients::map(values, 1000), Workload::new(MILLION, 16));
        for jobs in [1, 2] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build().unwrap();
            group.bench_function(format!("many keys, {writes} writes/{jobs}"), |bencher| {
                bencher.iter(|| {
                    assert!(pool.install(|| check(&map, &history, Condition::Lin)).holds())
                });
            });
        }
    }
}

/// The last read is of a count that no calls add up to, so the search must try everything.
fn jobs_on_a_refutation(criterion: &mut Criterion) {
    let (group, counter) = (&mut group(criterion, "jobs"), OwnCounter);
    let client = |rng: &mut Rng| {
        if rng.u8(..8) == 0 { CounterOp::Read } else { CounterOp::Add(2 * rng.i64(1..100)) }
    };
    let mut history = simulate(&counter, client, Workload::new(1000, 14));
    history.call(0_u32, CounterOp::Read, Some(1)).unwrap();
    for jobs in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build().unwrap();
        group.bench_function(format!("a refutation/{jobs}"), |bencher| {
            bencher.iter(|| {
                assert!(pool.install(|| check(&counter, &history, Condition::Lin)).is_violated())
            });
        });
    }
}

fn main() {
    let criterion = &mut Criterion::default().configure_from_args();
    monitors(criterion);
    searches(criterion);
    repair(criterion);
    sequential_consistency(criterion);
    growth(criterion);
    against_parsing(criterion);
    jobs(criterion);
    jobs_on_a_refutation(criterion);
    porcupine::compare(criterion);
    criterion.final_summary();
}
