//! What the runners cost, each figure beside the one that it is to be compared with.
//!
//! - `round`: a short round on kept threads, made, run and checked, against only spawning its threads.
//! - `contended`: 200,000 calls on a contended Treiber stack, recorded and bare.
//! - `explore`: the default exploration of a Treiber stack, against that of a stack behind a mutex.
//! - `array queue`: one round of a million calls to crossbeam's bounded queue, run and checked.

use std::hint::black_box;
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use crossbeam_queue::ArrayQueue;
use histcheck_harness::objects::{Handle, Object};
use histcheck_harness::spec::{Queue, Stack, StackOp};
use histcheck_harness::{Scenario, Subject};

const THREADS: usize = 2;
const CALLS_PER_THREAD: u64 = 100_000;

fn treiber() -> &'static Object {
    Object::named("treiber").unwrap()
}

fn round(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("round");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("spawning its threads", |bencher| {
        bencher.iter(|| {
            for thread in [(); THREADS].map(|()| thread::spawn(|| ())) {
                thread.join().unwrap();
            }
        });
    });
    group.bench_function("on kept threads", |bencher| {
        bencher.iter_custom(|rounds| {
            let calls = |value| [StackOp::Push(value), StackOp::Pop];
            let scenario = Scenario::new().thread(calls(1)).thread(calls(2));
            let stress = treiber().subject().stress().scenario(scenario);
            // The runner takes a time and not a count, so the mean of a fixed time is scaled.
            let report = stress.duration(Duration::from_micros(10 * rounds)).run().unwrap();
            report.coverage().elapsed.mul_f64(rounds as f64 / report.coverage().rounds as f64)
        });
    });
}

/// A handle that notes when its first call starts and its last one ends.
struct Timed {
    handle: Handle,
    calls: u64,
    marks: Arc<Mutex<Vec<Instant>>>,
}

impl Timed {
    fn call<T>(&mut self, call: impl FnOnce(&mut Handle) -> T) -> T {
        self.calls += 1;
        if self.calls == 1 || self.calls == CALLS_PER_THREAD {
            self.marks.lock().unwrap().push(Instant::now());
        }
        call(&mut self.handle)
    }

    fn share(marks: &Arc<Mutex<Vec<Instant>>>) -> Vec<Self> {
        let timed = |handle| Self { handle, calls: 0, marks: marks.clone() };
        treiber().handles(THREADS).into_iter().map(timed).collect()
    }
}

/// The time of `runs` runs, each from its first call to its last.
fn time(runs: u64, run: fn(Arc<Mutex<Vec<Instant>>>)) -> Duration {
    let spans = (0..runs).map(|_| {
        let marks = Arc::default();
        run(Arc::clone(&marks));
        let marks = marks.lock().unwrap();
        marks[marks.len() - 1] - marks[0]
    });
    spans.sum()
}

/// The same calls for both sides: pushes and pops at random.
fn calls_of(thread: u64) -> Vec<StackOp> {
    let mut rng = fastrand::Rng::with_seed(thread);
    let values = thread * CALLS_PER_THREAD..(thread + 1) * CALLS_PER_THREAD;
    values.map(|value| if rng.bool() { StackOp::Push(value) } else { StackOp::Pop }).collect()
}

fn bare(marks: Arc<Mutex<Vec<Instant>>>) {
    let start = Barrier::new(THREADS);
    thread::scope(|scope| {
        for (thread, mut timed) in (0..).zip(Timed::share(&marks)) {
            let (calls, start) = (calls_of(thread), &start);
            scope.spawn(move || {
                start.wait();
                for op in calls {
                    match op {
                        StackOp::Push(value) => timed.call(|stack| stack.push(value)),
                        _ => _ = black_box(timed.call(Handle::pop)),
                    }
                }
            });
        }
    });
}

fn recorded(marks: Arc<Mutex<Vec<Instant>>>) {
    let subject = Subject::with_handles(Stack::new(), move |_| Timed::share(&marks))
        .push(|timed, value| timed.call(|stack| stack.push(value)))
        .pop(|timed| timed.call(Handle::pop));
    let scenario = (0..THREADS as u64).map(calls_of).fold(Scenario::new(), Scenario::thread);
    let report = subject.stress().scenario(scenario).duration(Duration::ZERO).run().unwrap();
    assert!(report.failure().is_none());
}

fn contended(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("contended");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("bare", |bencher| bencher.iter_custom(|runs| time(runs, bare)));
    group.bench_function("recorded", |bencher| bencher.iter_custom(|runs| time(runs, recorded)));
}

fn explore(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("explore");
    group.sampling_mode(SamplingMode::Flat);
    for name in ["treiber", "locked"] {
        let subject = Object::named(name).unwrap().subject();
        group.bench_function(name, |bencher| {
            bencher.iter(|| assert!(subject.explore().run().unwrap().coverage().complete));
        });
    }
}

fn array_queue(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("array queue");
    group.sampling_mode(SamplingMode::Flat);
    for capacity in [4, 1024] {
        let subject =
            Subject::new(Queue::new().capacity(capacity), move || ArrayQueue::new(capacity))
                .enqueue(|queue, value| queue.push(value).is_ok())
                .dequeue(|queue| queue.pop());
        let stress = || subject.stress().threads(4).calls(1_000_000).duration(Duration::ZERO);
        group.bench_function(format!("capacity {capacity}"), |bencher| {
            bencher.iter(|| stress().assert_holds())
        });
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    round(&mut criterion);
    contended(&mut criterion);
    explore(&mut criterion);
    array_queue(&mut criterion);
    criterion.final_summary();
}
