//! Jepsen's workloads: the time to check each beside the time to read it, and how that grows.

#[path = "../../tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck::format::{Builtin, Reader, write_native};
use histcheck::internal::Compact;
use histcheck::internal::isolation::{Judge, Level};
use histcheck::spec::{Bank, ListAppend, Set, UniqueIds, UniqueIdsOp};
use histcheck::{Checker, Condition, Spec, Value, check};

use support::clients::{self, Values};
use support::timed::history_of;
use support::workload::Workload;

const RUNS: usize = 3;

/// The least time that `work` takes, and what it last gave.
fn fastest<T>(work: impl Fn() -> T) -> (Duration, T) {
    let (mut least, mut last) = (Duration::MAX, None);
    for _ in 0..RUNS {
        drop(last.take());
        let started = Instant::now();
        last = Some(work());
        least = least.min(started.elapsed());
    }
    (least, last.expect("there is a run"))
}

fn text_of<S: Spec>(spec: &S, client: impl FnMut(&mut Rng) -> S::Op, calls: usize) -> Vec<u8> {
    let workload = Workload { pending: 0.01, ..Workload::new(calls, 16) };
    let (history, mut text) =
        (history_of(&workload.run(spec, &mut Rng::with_seed(1), client)), Vec::new());
    write_native(spec, &history, &mut text).expect("memory takes what is written");
    text
}

fn print_row(name: &str, calls: usize, reading: Duration, checking: Duration) {
    let ratio = checking.as_secs_f64() / reading.as_secs_f64();
    println!(
        "{name:33} {calls:9} calls  read {reading:9.2?}  check {checking:9.2?}  {ratio:.2} times the reading"
    );
}

/// Prints a row, and gives the time of the check. `File` is the type that the history is read as.
fn time<File: Builtin, S: Spec>(
    name: &str,
    spec: S,
    client: impl FnMut(&mut Rng) -> S::Op,
    calls: usize,
) -> Duration {
    let text = text_of(&spec, client, calls);
    let read = || Reader::new().read(&text[..])?.decode_as::<File>();
    let (reading, (spec, history)) = fastest(|| read().expect("the history is well-formed"));
    let (checking, ()) = fastest(|| assert!(check(&spec, &history, Condition::Lin).holds()));
    print_row(name, calls, reading, checking);
    checking
}

/// Prints the time to read list-appends and check each level, while they stay packed.
fn levels(calls: usize) {
    let text = text_of(&ListAppend::new(), clients::list_append(8, 32), calls);
    let lower = || Reader::new().read(&text[..]).ok()?.transactions();
    let (reading, (all, _)) = fastest(|| lower().expect("the transactions stay packed"));
    for &level in Level::ALL {
        let judge = || Judge::new(&all, &[level]).expect("the appends are distinct");
        let holds = || judge().check(&Checker::new())[0].verdict.name() == "holds";
        let (checking, ()) = fastest(|| assert!(holds()));
        print_row(level.name(), calls, reading, checking);
    }
}

fn main() {
    levels(1_000_000);
    let [small, large] = [100_000, 1_000_000].map(|calls| {
        let client = clients::list_append(8, 32);
        time::<ListAppend<Value, Value>, _>("list-append", ListAppend::new(), client, calls)
    });
    println!(
        "ten times the calls take {:.1} times as long",
        large.as_secs_f64() / small.as_secs_f64()
    );
    let adds_and_reads = clients::growing_set(Values::DISTINCT, 0.002);
    time::<Set<Value>, _>("set", Set::new(), adds_and_reads, 100_000);
    time::<UniqueIds, _>("unique-ids", UniqueIds::new(), |_| UniqueIdsOp::Generate, 100_000);
    time::<Bank<Value>, _>(
        "bank",
        Bank::new().allow_negative_balances(),
        clients::bank(8, 5),
        100_000,
    );
}
