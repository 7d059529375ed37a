//! The complete search reaches the histories of a plain enumeration, but for those that a stricter implies.
//!
//! A history is seen only through its verdict. So each program gets specifications that are made to tell.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Duration;

use fastrand::Rng;
use histcheck_harness::{Condition, Scenario, Spec, Subject, Verdict};

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Step {
    Load(usize),
    Store(usize, u64),
    /// Doubles the cell and adds this, by a load and a compare-and-swap until that succeeds.
    Update(usize, u64),
}

#[derive(Clone, Debug)]
struct Program {
    /// The steps of each call. It gives a number that tells what they found.
    calls: Vec<Vec<Step>>,
    threads: Vec<Vec<usize>>,
}

/// Calls with their results, one after another.
type Sequence = Vec<(usize, u64)>;

/// Each call's result, and for each the set of those that returned before it began.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct History {
    results: Vec<u64>,
    earlier: Vec<u8>,
}

fn random(seed: u64) -> Program {
    let rng = &mut Rng::with_seed(seed);
    let shapes: [&[&[usize]]; 4] = [
        &[&[0], &[1], &[2]],
        &[&[0, 1], &[2, 3]],
        &[&[0, 1], &[2], &[3]],
        &[&[0], &[1], &[2], &[3]],
    ];
    let threads = Vec::from_iter(shapes[seed as usize % 4].iter().map(|calls| calls.to_vec()));
    let count = threads.concat().len();
    let call = |call: usize| {
        let length = if threads.len() == 4 && call > 1 { 1 } else { rng.usize(1..=2) };
        let step = |_| {
            let (cell, value) = (rng.usize(..2), rng.u64(1..9));
            [Step::Load(cell), Step::Store(cell, value), Step::Update(cell, value)][rng.usize(..3)]
        };
        (0..length).map(step).collect()
    };
    Program { calls: (0..count).map(call).collect(), threads }
}

/// Every interleaving, with each call as short as its steps allow. `done` counts each call's steps.
fn enumerate(
    program: &Program,
    cells: [u64; 2],
    done: &[usize],
    history: &History,
    all: &mut BTreeSet<History>,
) {
    let is_over = |call: usize| done[call] == program.calls[call].len();
    let returned =
        (0..done.len()).filter(|&call| is_over(call)).fold(0, |set, call| set | 1 << call);
    let next = Vec::from_iter(
        program.threads.iter().filter_map(|calls| calls.iter().find(|&&call| !is_over(call))),
    );
    all.extend(next.is_empty().then(|| history.clone()));
    for &call in next {
        let (mut cells, mut done, mut history) = (cells, done.to_vec(), history.clone());
        if done[call] == 0 {
            history.earlier[call] = returned;
        }
        let found = match program.calls[call][done[call]] {
            Step::Load(cell) => cells[cell],
            Step::Store(cell, value) => (cells[cell] = value, 0).1,
            Step::Update(cell, value) => (cells[cell], cells[cell] = 2 * cells[cell] + value).0,
        };
        (history.results[call], done[call]) =
            (1000 * history.results[call] + found, done[call] + 1);
        enumerate(program, cells, &done, &history, all);
    }
}

fn linearizations(history: &History, before: &Sequence) -> BTreeSet<Sequence> {
    let placed = before.iter().fold(0, |set, (call, _)| set | 1 << call);
    if before.len() == history.results.len() {
        return [before.clone()].into();
    }
    let next = (0..history.results.len())
        .filter(|&call| placed >> call & 1 == 0 && history.earlier[call] & !placed == 0);
    next.flat_map(|call| {
        linearizations(history, &[&before[..], &[(call, history.results[call])]].concat())
    })
    .collect()
}

struct Allowed(BTreeSet<Sequence>);

impl Spec for Allowed {
    type Op = usize;
    type Ret = u64;
    type State = Sequence;

    fn init(&self) -> Sequence {
        Vec::new()
    }

    fn step(&self, before: Sequence, &call: &usize) -> impl IntoIterator<Item = (u64, Sequence)> {
        let longer = self.0.range(before.clone()..).take_while(|it| it.starts_with(&before));
        let fitting = longer.filter(|it| it.get(before.len()).is_some_and(|next| next.0 == call));
        BTreeSet::from_iter(fitting.map(|it| (it[before.len()].1, it[..=before.len()].to_vec())))
    }
}

#[track_caller]
fn assert_verdict(
    program: &Program,
    allowed: BTreeSet<Sequence>,
    is_weak: bool,
    expected: Verdict,
) {
    let calls = program.calls.clone();
    let subject =
        Subject::new(Allowed(allowed), <[AtomicU64; 2]>::default).apply(move |cells, &call| {
            let run = |&step: &Step| match step {
                Step::Load(cell) => cells[cell].load(SeqCst),
                Step::Store(cell, value) => (cells[cell].store(value, SeqCst), 0).1,
                Step::Update(cell, value) => loop {
                    let old = cells[cell].load(SeqCst);
                    if cells[cell].compare_exchange(old, 2 * old + value, SeqCst, SeqCst).is_ok() {
                        break old;
                    }
                },
            };
            calls[call].iter().map(run).fold(0, |result, found| 1000 * result + found)
        });
    let scenario = program.threads.iter().cloned().fold(Scenario::new(), Scenario::thread);
    let interleave = subject.interleave().scenario(scenario).preemptions(None).timeout(AMPLE);
    let report = interleave.weak_memory(is_weak).shrink_for(Duration::ZERO).run().unwrap();
    assert_eq!(report.verdict(), expected, "{program:?}\n{report}");
}

fn assert_same_histories(seeds: Range<u64>, most_forbidden: usize) {
    for seed in seeds {
        let (program, rng, mut all) = (random(seed), &mut Rng::with_seed(seed), BTreeSet::new());
        let count = program.calls.len();
        let start = History { results: vec![0; count], earlier: vec![0; count] };
        enumerate(&program, [0; 2], &vec![0; count], &start, &mut all);
        let mut orders =
            Vec::from_iter(all.iter().map(|history| linearizations(history, &Vec::new())));
        let is_weak = seed % 8 < 6;

        // With one legal order for each, any history that is new or stricter may well have none.
        let mut few = BTreeSet::new();
        orders.sort_by_key(BTreeSet::len);
        for own in &orders {
            if own.is_disjoint(&few) {
                few.extend(rng.choice(own).cloned());
            }
        }
        assert_verdict(&program, few, is_weak, Verdict::Holds);

        // With no legal order for one, the search must come to it or to a stricter.
        rng.shuffle(&mut orders);
        let every = BTreeSet::from_iter(orders.iter().flatten().cloned());
        let is_strictest = |own: &&BTreeSet<Sequence>| {
            orders.iter().all(|other| other == *own || !other.is_subset(own))
        };
        for own in orders.iter().filter(is_strictest).take(most_forbidden) {
            assert_verdict(&program, &every - own, is_weak, Verdict::Violated);
        }
    }
}

#[test]
fn the_complete_search_reaches_each_strictest_history_and_no_other() {
    assert_same_histories(0..24, 4);
}

#[test]
#[ignore = "long"]
fn the_complete_search_reaches_each_strictest_history_of_many_programs() {
    assert_same_histories(24..400, usize::MAX);
}

/// Two operations, each of a few weak steps. The same steps, one call at a time, are the specification.
#[derive(Clone, Debug)]
struct Steps([Vec<(Step, bool)>; 2]);

impl Steps {
    fn call(&self, cells: &[AtomicU64; 2], call: usize) -> u64 {
        let run = |&(step, is_strong): &(Step, bool)| {
            let order = if is_strong { SeqCst } else { Relaxed };
            match step {
                Step::Load(cell) => cells[cell].load(order),
                Step::Store(cell, value) => (cells[cell].store(value, order), 0).1,
                Step::Update(cell, value) => cells[cell].fetch_max(value, order),
            }
        };
        self.0[call].iter().map(run).last().unwrap()
    }
}

impl Spec for Steps {
    type Op = usize;
    type Ret = u64;
    type State = [u64; 2];

    fn init(&self) -> [u64; 2] {
        [0; 2]
    }

    fn step(&self, state: [u64; 2], &call: &usize) -> impl IntoIterator<Item = (u64, [u64; 2])> {
        let cells = state.map(AtomicU64::new);
        [(self.call(&cells, call), cells.map(AtomicU64::into_inner))]
    }
}

#[test]
fn the_wide_clients_fail_at_the_same_size_as_all_clients_do() {
    let mut sizes = BTreeSet::new();
    for seed in 0..60 {
        let (calls, rng) = (random(4 * seed).calls, &mut Rng::with_seed(seed));
        let mut weakened = |parts: &[usize]| {
            Vec::from_iter(parts.iter().flat_map(|&it| &calls[it]).map(|&step| (step, rng.bool())))
        };
        let steps = Steps([weakened(&[0, 1]), weakened(&[2])]);
        let [one, other] = [(); 2].map(|()| {
            let steps = steps.clone();
            move |cells: &mut Arc<[AtomicU64; 2]>, &call: &usize| steps.call(cells, call)
        });
        let wide = Subject::new(steps.clone(), Default::default).apply(one);
        let all = Subject::with_handles(steps.clone(), |threads| vec![Arc::default(); threads])
            .apply(other);
        let [wide, all] = [wide, all].map(|subject| {
            let prove = subject.operation(|_| 0).operation(|_| 1).prove(3).timeout(AMPLE);
            let prove = prove.condition([Condition::Lin, Condition::Qc][seed as usize % 2]);
            let report = prove.shrink_for(Duration::ZERO).run().unwrap();
            assert_ne!(report.verdict(), Verdict::Unknown, "{report}");
            *report.coverage()
        });
        assert_eq!(wide.calls, all.calls, "{steps:?}");
        assert!(wide.calls == 1 || wide.clients < all.clients);
        sizes.insert(wide.calls);
    }
    assert_eq!(sizes, [1, 2, 3].into());
}
