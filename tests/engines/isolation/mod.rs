//! The isolation levels, against brute force.

mod oracle;
mod random;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use histcheck::format::Reader;
use histcheck::internal::isolation::{self, Judge, Judged, Level, Transactions, Verdict};
use histcheck::spec::{ListAppend, Map};
use histcheck::{Checker, Condition, Value, check};

use random::Txn;

struct Case {
    txns: Vec<Txn>,
    has_lists: bool,
    all: Transactions,
}

impl Case {
    fn new(seed: u64, count: usize) -> Self {
        let has_lists = seed.is_multiple_of(2);
        let txns = random::transactions(&mut Rng::with_seed(seed), count, has_lists);
        let all = match has_lists {
            true => Transactions::of(&ListAppend::new(), &random::of_lists(&txns)),
            false => Transactions::of(&Map::new(), &random::of_registers(&txns)),
        };
        Self { txns, has_lists, all: all.unwrap() }
    }

    fn satisfies(&self, level: Level, order: &[u32]) -> bool {
        let order = Vec::from_iter(order.iter().map(|&txn| txn as usize));
        oracle::Run { txns: &self.txns, has_lists: self.has_lists, order: &order }
            .satisfies(level.name())
    }
}

/// Each level alone, so that none takes another's witness.
fn judged(all: &Transactions, level: Level) -> Judged {
    Judge::new(all, &[level]).unwrap().check(&Checker::new()).remove(0)
}

fn agree_with_brute_force(histories: u64) {
    let mut told_apart = BTreeSet::new();
    for seed in 0..histories {
        let case = Case::new(seed, [2, 3, 3, 4, 4, 4, 5][(seed / 2 % 7) as usize]);
        let holds = Vec::from_iter(Level::ALL.iter().map(|&level| {
            let expected = oracle::holds(&case.txns, case.has_lists, level.name());
            match judged(&case.all, level).verdict {
                Verdict::Holds(order) if expected && case.satisfies(level, &order) => true,
                Verdict::Violated(_) if !expected => false,
                verdict => panic!("seed {seed}, {level}: {verdict:?} of {:#?}", case.txns),
            }
        }));
        for (first, second) in pairs().filter(|&(first, second)| holds[first] && !holds[second]) {
            assert!(!Level::ALL[first].implies(Level::ALL[second]), "seed {seed}");
            told_apart.insert((case.has_lists, first, second));
        }
    }
    for (first, second) in
        pairs().filter(|&(first, second)| !Level::ALL[first].implies(Level::ALL[second]))
    {
        let [one, other] = [first, second].map(|level| Level::ALL[level]);
        let is_told = |has_lists| told_apart.contains(&(has_lists, first, second));
        assert!(is_told(true) && is_told(false), "no history has {one} without {other}");
    }
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..Level::ALL.len()).flat_map(|first| (0..Level::ALL.len()).map(move |second| (first, second)))
}

#[test]
fn each_level_agrees_with_brute_force_and_is_told_from_each_other() {
    agree_with_brute_force(10_000);
}

#[test]
#[ignore = "long"]
fn each_level_agrees_with_brute_force_on_many_more() {
    agree_with_brute_force(100_000);
}

#[test]
fn the_verifier_accepts_just_the_orders_that_the_definitions_do() {
    for seed in 0..4000 {
        let (case, rng) = (Case::new(seed, 4), &mut Rng::with_seed(seed));
        let is_in = |&txn: &u32| match case.txns[txn as usize].ending {
            random::Ending::Returned => true,
            random::Ending::Failed => false,
            _ => seed % 3 > 0,
        };
        let mut order = Vec::from_iter((0..4).filter(is_in));
        for &level in Level::ALL {
            let is_accepted = isolation::verify(&case.all, level, &order).is_ok();
            assert_eq!(
                is_accepted,
                case.satisfies(level, &order),
                "seed {seed}, {level}, {order:?}"
            );
            if rng.bool() {
                rng.shuffle(&mut order);
            }
        }
    }
}

#[test]
fn the_strongest_levels_are_lin_and_sc_past_the_reach_of_brute_force() {
    for seed in 0..3000 {
        let case = Case::new(seed, 6 + seed as usize / 2 % 6);
        for (level, condition) in Level::ALL.iter().zip([Condition::Lin, Condition::Sc]) {
            let expected = match case.has_lists {
                true => check(&ListAppend::new(), &random::of_lists(&case.txns), condition).name(),
                false => check(&Map::new(), &random::of_registers(&case.txns), condition).name(),
            };
            assert_eq!(judged(&case.all, *level).verdict.name(), expected, "seed {seed}, {level}");
        }
    }
}

#[test]
fn each_violation_has_a_named_core_that_is_violated_as_a_file() {
    let mut names = BTreeMap::<String, u64>::new();
    for seed in 0..1500 {
        let case = Case::new(seed, 3 + seed as usize / 2 % 6);
        for &level in Level::ALL {
            let judge = Judge::new(&case.all, &[level]).unwrap();
            let mut result = judge.check(&Checker::new()).remove(0);
            judge.explain(&mut result, &Checker::new());
            let Verdict::Violated(anomalies) = &result.verdict else {
                assert_eq!(result.verdict.name(), "holds", "seed {seed}, {level}");
                continue;
            };
            let why = result.explanation.as_ref().unwrap();
            let is_worded = why.culprit().is_some() && !why.reason().contains("must come before");
            assert!(result.is_confirmed() && is_worded, "seed {seed}, {level}: {why}");
            assert!(!anomalies.names().is_empty(), "seed {seed}, {level}");
            names.extend(anomalies.names().into_iter().map(|name| (name, seed)));
            let mut file = Vec::new();
            why.write_core(None, &mut file).unwrap();
            let core = Reader::new().read(&file[..]).unwrap();
            let core = match case.has_lists {
                true => core
                    .decode_as::<ListAppend<Value, Value>>()
                    .map(|it| Transactions::of(&it.0, &it.1)),
                false => {
                    core.decode_as::<Map<Value, Value>>().map(|it| Transactions::of(&it.0, &it.1))
                }
            };
            assert_eq!(
                judged(&core.unwrap().unwrap(), level).verdict.name(),
                "violated",
                "seed {seed}"
            );
        }
    }
    let kinds = "garbage-read duplicate-elements internal G0 incompatible-order G1a G1b G1c fractured-read \
                 causality-violation G-single G-nonadjacent G2 lost-update write-skew G-single-realtime \
                 G-single-process";
    kinds
        .split_whitespace()
        .for_each(|kind| assert!(names.contains_key(kind), "{kind} in {names:?}"));
}

#[test]
fn a_long_history_is_searched_in_windows_and_as_a_whole() {
    use histcheck::spec::Access::{Read, Write};
    use histcheck::spec::{MapOp, Reply};

    // Each reader has seen one writer of key 0 and read the other's value, so only both are violated.
    let planted = [
        (vec![Write(0, 1), Write(1, 1)], vec![]),
        (vec![Write(0, 2), Write(2, 1)], vec![]),
        (vec![Read(0), Read(2)], vec![1, 1]),
        (vec![Read(0), Read(1)], vec![2, 1]),
    ];
    for (count, gap, core_size) in [(4, 1, Some(4)), (4, 600, Some(4)), (3, 1, None)] {
        let (mut history, mut planted) =
            (histcheck::History::new(), planted[..count].iter().cloned());
        for index in 0..3500_u64 {
            let next = (index >= 1200 && index % gap == 0).then(|| planted.next()).flatten();
            let (accesses, seen) = next
                .unwrap_or((vec![Write(3 + index / 9, index), Read(3 + index / 9)], vec![index]));
            history
                .call(0, MapOp::Txn(accesses), Reply::reads(seen.into_iter().map(Some)))
                .unwrap();
        }
        let all = Transactions::of(&Map::<u64, u64>::new(), &history).unwrap();
        for level in ["serializable", "snapshot-isolation"] {
            let judge = Judge::new(&all, &[level.parse().unwrap()]).unwrap();
            let mut result = judge.check(&Checker::new()).remove(0);
            judge.explain(&mut result, &Checker::new());
            assert_eq!(
                result.verdict.name(),
                if core_size.is_some() { "violated" } else { "holds" }
            );
            assert_eq!(
                result.explanation.map(|why| why.core().calls().len()),
                core_size,
                "{level}, {gap}"
            );
        }
    }
}
