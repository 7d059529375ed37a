//! The histories and models, chosen so that each engine is reached.

use std::time::Duration;

use fastrand::Rng;
use histcheck::Condition::{self, Lin, Qc, Sc};
use histcheck::action::models::Treiber;
use histcheck::action::{Answer, Client, Direction, Explorer, GeneralClient, Report};
use histcheck::explain::Explainer;
use histcheck::spec::*;
use histcheck::{Checker, Outcome, Spec, Verdict, check};

use crate::support::clients::{self, Values};
use crate::support::timed::{TimedHistory, history_of};
use crate::support::workload::Workload;
use crate::{Bench, Ending};

const DISTINCT: Values = Values::DISTINCT;
const FIVE: Values = Values::among(5);

/// Histories of one workload, checked for the same conditions.
struct Group<'a> {
    bench: &'a mut Bench,
    name: &'a str,
    conditions: &'a [Condition],
    workload: Workload,
    /// Clock readings are rounded to this, so that many tie.
    grain: u64,
}

impl Bench {
    fn group<'a>(
        &'a mut self,
        name: &'a str,
        conditions: &'a [Condition],
        workload: Workload,
    ) -> Group<'a> {
        Group { bench: self, name, conditions, workload, grain: 1 }
    }
}

impl Group<'_> {
    fn case<S: Spec>(&mut self, name: &str, spec: S, client: impl FnMut(&mut Rng) -> S::Op) {
        let name = format!("{}: {name}", self.name);
        if !self.bench.wants(&name) {
            return;
        }
        let mut timed = self.workload.run(&spec, &mut Rng::with_seed(1), client);
        for call in &mut timed {
            (call.start, call.end) = (call.start / self.grain, call.end / self.grain);
        }
        let history = history_of(&timed);
        self.bench.hold(&name, &|timeout| {
            let results =
                Checker::new().timeout(timeout).check_all(&spec, &history, self.conditions);
            let is_decided = results.iter().all(|checked| checked.verdict.name() != "unknown");
            Ending { engine: results[0].engine, is_decided }
        });
    }

    fn collections(&mut self, values: Values) {
        self.case("stack", Stack::new(), clients::stack(values, 0.1));
        self.case("queue", Queue::new(), clients::queue(values, 0.1));
        self.case("priority queue", PriorityQueue::new(), clients::priority_queue(values, 0.1));
    }

    fn cells(&mut self, values: Values) {
        self.case("register", Register::new(0), clients::register(values));
        self.case("map", Map::new(), clients::map(values, 1000));
    }

    fn others(&mut self) {
        let piece = |rng: &mut Rng| format!("{} ", rng.u32(..));
        self.case("text", Map::new(), clients::text(1, piece));
        self.case("bounded queue", Queue::new().capacity(1000), clients::queue(DISTINCT, 0.0));
        self.case("deque", Deque::new(), clients::deque(DISTINCT));
        self.case("counter", Counter::new(0), clients::counter(0..100, 1));
        self.case("transactions", Map::new(), clients::transactions(DISTINCT, 100));
    }
}

pub fn monitors(bench: &mut Bench) {
    let calls = bench.calls;
    let crashing = Workload { pending: 0.0001, ..Workload::new(calls, 8) };
    let group = &mut bench.group("lin, distinct", &[Lin], crashing);
    group.collections(DISTINCT);
    group.cells(DISTINCT);
    group.case("set of one key", Set::new(), clients::set(1));
    group.case("set of many keys", Set::new(), clients::set(calls as u64));
    let group = &mut bench.group("lin, coarse clock", &[Lin], Workload::new(calls, 8));
    group.grain = 2500;
    group.case("queue", Queue::new(), clients::queue(DISTINCT, 0.0));
    group.case("map", Map::new(), clients::map(DISTINCT, 100));
    let skewed = Workload { skew: 200, ..crashing };
    bench.group("qc, distinct", &[Qc], skewed).collections(DISTINCT);
}

pub fn searches(bench: &mut Bench) {
    let crashing = Workload { pending: 0.001, ..Workload::new(bench.calls, 16) };
    let skewed = Workload { skew: 200, ..Workload::new(bench.calls, 8) };
    for (name, condition, workload) in [("lin, search", Lin, crashing), ("qc, search", Qc, skewed)]
    {
        let conditions = [condition];
        let group = &mut bench.group(name, &conditions, workload);
        group.collections(FIVE);
        group.cells(FIVE);
        group.others();
    }
    let short = Workload { calls: 500, ..skewed };
    bench.group("all, 500 calls", Condition::ALL, short).others();
}

pub fn sequential_consistency(bench: &mut Bench) {
    let skewed = Workload { skew: 200, ..Workload::new(bench.calls, 4) };
    let group = &mut bench.group("sc, distinct", &[Sc], skewed);
    group.collections(DISTINCT);
    group.cells(DISTINCT);
    let crashing = Workload { pending: 0.0001, calls: bench.calls * 3 / 10, ..skewed };
    bench.group("sc, pending", &[Sc], crashing).collections(DISTINCT);
    let group = &mut bench.group("sc, search", &[Sc], Workload { threads: 8, ..skewed });
    group.collections(FIVE);
    group.cells(FIVE);
    group.others();
}

/// These have no allowance: a core that is left as long as its history still has to be built.
pub fn cores(bench: &Bench) {
    core(bench, "core: stack", Stack::new(), clients::stack(DISTINCT, 0.0));
    core(bench, "core: register", Register::new(0), clients::register(FIVE));
}

/// Explains a history in which one late call gives a value that the object never had.
fn core<S: Spec<Ret = Reply<u64>>>(
    bench: &Bench,
    name: &str,
    spec: S,
    client: impl FnMut(&mut Rng) -> S::Op,
) {
    if !bench.wants(name) {
        return;
    }
    let mut timed: TimedHistory<S> =
        Workload::new(bench.calls, 4).run(&spec, &mut Rng::with_seed(1), client);
    let late =
        timed.iter_mut().rfind(|call| matches!(call.outcome, Outcome::Returned(Reply::Value(_))));
    late.unwrap().outcome = Outcome::Returned(Reply::Value(u64::MAX));
    let history = history_of(&timed);
    let Verdict::Violated(violation) = check(&spec, &history, Lin) else { panic!("{name} holds") };
    bench.measure(name, &|timeout| {
        let explanation = Explainer::new().timeout(timeout).explain(&spec, &history, &violation);
        Ending { engine: "shrinker", is_decided: !explanation.ran_out() }
    });
}

pub fn explorers(bench: &mut Bench) {
    let model = Treiber::new();
    let general = |threads: usize, calls: usize| {
        GeneralClient::new([StackOp::Push(1), StackOp::Push(2), StackOp::Pop])
            .threads(threads)
            .calls(calls)
    };
    let refine = |explorer: &Explorer, client: &str| {
        explorer.refine(&client.parse::<Client>().unwrap(), &model).unwrap().report
    };
    let mut case = |name: &str, ask: &dyn Fn(&Explorer) -> Report| {
        let run = |timeout: Duration| {
            let report = ask(&Explorer::new().max_states(usize::MAX).timeout(timeout));
            Ending {
                engine: "explorer",
                is_decided: !matches!(report.answer(), Answer::Unknown(_)),
            }
        };
        if bench.wants(name) {
            bench.hold(name, &run);
        }
    };
    case("action: progress", &|explorer| explorer.progress(&model, &general(4, 12)));
    case("action: judge", &|explorer| explorer.judge(&model, &general(3, 5), Lin).report);
    case("action: simulate", &|explorer| {
        explorer.simulate(&model, &general(3, 6), Direction::Forward)
    });
    case("action: refine, endless values", &|explorer| {
        refine(explorer, "init n = 0 \n thread 1: loop { n := n + 1 }")
    });
    case("action: refine, endless stacks", &|explorer| {
        refine(
            explorer,
            "init n = 0 \n thread 1: loop { s.push(1) } \n thread 2: loop { s.push(2) }",
        )
    });
}
