//! How fast each format becomes a typed history, beside plain serde_json on the same lines.

mod inputs;

use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use histcheck::Value;
use histcheck::format::Reader;
use histcheck::spec::Stack;

use inputs::Run;

const CALLS: usize = 200_000;

fn read(text: &str) -> usize {
    let recording = Reader::new().spec("stack").read(text.as_bytes()).expect("the input is valid");
    let (_, history) = recording.decode_as::<Stack<Value>>().expect("the input is a stack's");
    history.calls().len()
}

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    group.throughput(Throughput::Elements(CALLS as u64));
    group
}

fn formats(criterion: &mut Criterion) {
    let texts = Run::new(CALLS).texts();
    let one_thread =
        rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread starts");
    let mut group = group(criterion, "read");
    group.bench_function("serde_json-values/one-thread", |bencher| {
        let parse = |line| drop(black_box(serde_json::from_str::<serde_json::Value>(line)));
        bencher.iter(|| texts[0].1.lines().for_each(parse));
    });
    for (name, text) in &texts {
        assert_eq!(read(text), CALLS);
        group.bench_function(format!("{name}/one-thread"), |bencher| {
            bencher.iter(|| one_thread.install(|| read(text)));
        });
        group.bench_function(format!("{name}/all-threads"), |bencher| bencher.iter(|| read(text)));
    }
    group.finish();
}

/// Ten times the calls should take about ten times as long.
fn growth(criterion: &mut Criterion) {
    let mut group = group(criterion, "read-growth");
    for calls in [CALLS / 2, CALLS * 5] {
        group.throughput(Throughput::Elements(calls as u64));
        let texts = Run::new(calls).texts();
        for (name, text) in
            texts.iter().filter(|(name, _)| ["native-lines", "fastlin"].contains(name))
        {
            group.bench_function(format!("{name}/{calls}"), |bencher| bencher.iter(|| read(text)));
        }
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    formats(&mut criterion);
    growth(&mut criterion);
    criterion.final_summary();
}
