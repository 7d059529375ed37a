//! What the second opinion adds to a check, for the searches and refutations of the other benchmarks.
//!
//! Prints a row for each case, and fails if one costs more than a tenth and more than 50 ms.

#[path = "../../tests/explain/plant.rs"]
mod plant;
#[path = "../../tests/support/mod.rs"]
mod support;

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck::format::Reader;
use histcheck::spec::*;
use histcheck::{Checker, Condition, Spec, Value};

use plant::{HIGH, LOW, planted};
use support::clients::{self, Values};
use support::timed::history_of;
use support::workload::Workload;

const RUNS: usize = 7;
const ALLOWED: Duration = Duration::from_millis(50);

#[derive(Default)]
struct Bench {
    has_missed: bool,
}

impl Bench {
    /// The two ways take turns, and the least time of each counts.
    fn measure<S: Spec>(
        &mut self,
        name: &str,
        spec: &S,
        all: &[HistoryOf<S>],
        condition: Condition,
    ) {
        let time = |is_wanted: bool| {
            let (checker, started) = (Checker::new().second_opinion(is_wanted), Instant::now());
            assert!(
                all.iter().all(|history| !checker.check(spec, history, condition).is_unknown())
            );
            started.elapsed()
        };
        let runs: Vec<[Duration; 2]> = (0..RUNS).map(|_| [false, true].map(time)).collect();
        let [without, with] =
            [0, 1].map(|way| runs.iter().map(|run| run[way]).min().unwrap_or_default());
        let cost = with.saturating_sub(without);
        let is_met = cost <= ALLOWED.max(without / 10);
        self.has_missed |= !is_met;
        let word = if is_met { "met" } else { "MISSED" };
        println!("{name:32} {condition:3} {without:10.1?} {with:10.1?} {cost:10.1?}  {word}");
    }

    /// A history that holds: under sc if its clocks are skewed, and else under lin.
    fn holding<S: Spec>(
        &mut self,
        name: &str,
        spec: S,
        client: impl FnMut(&mut Rng) -> S::Op,
        workload: Workload,
    ) {
        let history = history_of(&workload.run(&spec, &mut Rng::with_seed(1), client));
        let condition = if workload.skew > 0 { Condition::Sc } else { Condition::Lin };
        self.measure(name, &spec, &[history], condition);
    }

    fn witnesses(&mut self) {
        let (four, eight) = (Workload::new(100_000, 4), Workload::new(100_000, 8));
        let (five, distinct) = (Values::among(5), Values::DISTINCT);
        self.holding("stack", Stack::new(), clients::stack(five, 0.0), four);
        self.holding("queue", Queue::new(), clients::queue(five, 0.0), four);
        self.holding(
            "priority queue",
            PriorityQueue::new(),
            clients::priority_queue(five, 0.0),
            four,
        );
        self.holding("register", Register::new(0), clients::register(five), four);
        self.holding("counter", Counter::new(0), clients::counter(1..5, 1), four);
        self.holding("transactions", Map::new(), clients::transactions(five, 8), four);
        self.holding("repair: transactions", Map::new(), clients::transactions(distinct, 8), eight);
        self.holding("repair: deque", Deque::new(), clients::deque(distinct), eight);
        let coarse = Workload { grain: 20, ..eight };
        self.holding("repair: ties", Queue::new(), clients::queue(distinct, 0.0), coarse);
        let crashing = Workload { pending: 0.01, ..Workload::new(100_000, 16) };
        self.holding("bank", Bank::new().allow_negative_balances(), clients::bank(8, 5), crashing);
        let skewed = Workload { skew: 200, ..Workload::new(10_000, 4) };
        self.holding("map", Map::new(), clients::map(distinct, 16), skewed);
        let million = Workload::new(1_000_000, 16);
        self.holding("a million on 1,000 keys", Map::new(), clients::map(five, 1000), million);
    }

    fn refutations(&mut self) {
        for calls in [100_000, 1_000_000] {
            let (stack, client) = (Stack::new(), clients::stack(Values::DISTINCT, 0.0));
            let history =
                planted(&stack, calls, client, (StackOp::Push, StackOp::Pop), [LOW, HIGH]);
            self.measure(&format!("a fault in {calls} calls"), &stack, &[history], Condition::Lin);
        }
        // The last read is odd, and no small core shows that.
        let (counter, rng) = (Counter::new(0), &mut Rng::with_seed(1));
        let mut history =
            history_of(&Workload::new(1000, 14).run(&counter, rng, clients::counter(-9..50, 2)));
        history.call(0_u32, CounterOp::Read, Some(1)).expect("the thread is idle");
        self.measure("a fault with a large core", &counter, &[history], Condition::Lin);

        let Ok(logs) =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/corpus/etcd").read_dir()
        else {
            return println!("the etcd logs are left out, as there is no ../shared/corpus");
        };
        let read = |log: std::io::Result<std::fs::DirEntry>| {
            let recording = Reader::new().open(log.ok()?.path()).ok()?;
            Some(recording.decode_as::<Register<Value>>().ok()?.1)
        };
        let logs: Vec<_> = logs.filter_map(read).collect();
        self.measure(
            &format!("{} etcd logs", logs.len()),
            &Register::new(Value::NULL),
            &logs,
            Condition::Lin,
        );
    }
}

fn main() -> ExitCode {
    println!("{:36} {:>10} {:>10} {:>10}", "", "without", "with", "cost");
    let mut bench = Bench::default();
    bench.witnesses();
    bench.refutations();
    if bench.has_missed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
