//! Jepsen's workloads, on small histories whose results are damaged in every way. Each verdict is held
//! to the plain enumeration, and each reason to the history.

mod claims;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use fastrand::Rng;
use histcheck::explain::explain;
use histcheck::format::Reader;
use histcheck::spec::*;
use histcheck::{Checker, Condition, Outcome, Spec, Value, check};

use crate::agreement::{Tally, for_each_seed};
use crate::erased::{self, Erased};
use crate::oracle;
use crate::support::clients::{self, Values};
use crate::support::timed::{TimedHistory, history_of};
use crate::support::workload::Workload;
use claims::{Blame, Claims};

/// Runs `object`, and then damages a few results.
fn record<S: Spec>(
    object: &S,
    rng: &mut Rng,
    client: impl FnMut(&mut Rng) -> S::Op,
    damage: fn(&S::Ret, &mut Rng) -> S::Ret,
) -> TimedHistory<S> {
    let (pending, failed, skew) = (rng.f64() * 0.4, rng.f64() * 0.1, rng.u64(..2) * 12);
    let workload =
        Workload { pending, failed, skew, ..Workload::new(rng.usize(2..=7), rng.u32(1..=4)) };
    let mut timed = workload.run(object, rng, client);
    for _ in 0..rng.u8(..4) {
        let call = rng.choice(&mut timed).unwrap();
        call.outcome = match &call.outcome {
            Outcome::Returned(_) if rng.u8(..12) == 0 => Outcome::Failed,
            Outcome::Returned(result) => Outcome::Returned(damage(result, rng)),
            other => other.clone(),
        };
    }
    timed
}

/// Drops, swaps, repeats or makes up a value.
fn damaged(list: &[u64], rng: &mut Rng) -> Vec<u64> {
    let (mut list, place) = (list.to_vec(), rng.usize(..=list.len()));
    match rng.u8(..6) {
        0 | 1 => list.truncate(place),
        2 if place < list.len() => _ = list.remove(place),
        3 if place + 1 < list.len() => list.swap(place, place + 1),
        _ => list.insert(place, rng.u64(1..5)),
    }
    list
}

fn damaged_reply(reply: &Reply<u64>, rng: &mut Rng) -> Reply<u64> {
    match reply.as_items() {
        Some(items) => Reply::items(damaged(&Vec::from_iter(items.copied()), rng)),
        None => reply.clone(),
    }
}

/// `File` is the type that a core is read back as. `engine` must give both verdicts, and each of
/// `claims` must be made.
fn agrees_and_is_true<S: Spec, File: histcheck::format::Builtin>(
    engine: &[&str],
    claims: Claims<S>,
    seeds: Range<u64>,
    make: impl Fn(&mut Rng) -> (S, TimedHistory<S>) + Sync,
) {
    let (mut tally, mut made) = (Tally::default(), BTreeSet::new());
    for_each_seed(seeds, &mut |seed| {
        let (spec, timed) = make(&mut Rng::with_seed(seed));
        let holds = |condition| Some(oracle::holds(&spec, &timed, condition));
        tally.compare(&spec, &timed, Condition::ALL, holds);

        let (spec, history) = (Erased::new(&spec), erased::history(&history_of(&timed)));
        let condition = Condition::ALL[seed as usize % 3];
        let verdict = check(&spec, &history, condition);
        let Some(violation) = verdict.violation() else { return };
        let explanation = explain(&spec, &history, violation);
        let mut core = Vec::new();
        explanation.write_core(None, &mut core).unwrap();
        let (file, core) = Reader::new().read(&core[..]).unwrap().decode_as::<File>().unwrap();
        let read_back = erased::check(&Checker::new(), &file, &core, condition).verdict;
        assert!(read_back.is_violated(), "seed {seed}");
        let form = Blame::new(&timed, &explanation).judge(claims);
        made.extend(
            form.unwrap_or_else(|| panic!("seed {seed}, {condition}: {explanation}\n{timed:#?}")),
        );
    });
    tally.assert_both_verdicts_from(engine);
    let unmade: Vec<_> =
        claims.iter().map(|claim| claim.0).filter(|it| !made.contains(it)).collect();
    assert!(unmade.is_empty(), "no history was given {unmade:#?}");
}

#[test]
fn list_append_names_each_anomaly_truly() {
    agrees_and_is_true::<_, ListAppend<Value, Value>>(&["graph"], claims::LISTS, 0..3000, |rng| {
        let client = clients::list_append(rng.usize(1..=2), 20);
        let timed = record(&ListAppend::new(), rng, client, |lists, rng| {
            let mut lists = lists.to_vec();
            rng.choice(&mut lists).into_iter().for_each(|list| *list = damaged(list, rng));
            lists.into()
        });
        (ListAppend::new(), timed)
    });
}

#[test]
fn a_set_that_is_read_whole_says_which_value_is_wrong() {
    agrees_and_is_true::<_, Set<Value>>(&["graph"], claims::SETS, 0..1500, |rng| {
        let client = clients::growing_set(Values::among(5), 0.5);
        (Set::new(), record(&Set::new(), rng, client, damaged_reply))
    });
}

#[test]
fn a_drain_says_which_value_is_wrong() {
    agrees_and_is_true::<_, Queue<Value>>(&["drain"], claims::DRAINS, 0..1000, |rng| {
        let mut last = 0;
        let client = move |rng: &mut Rng| match rng.u8(..6) {
            0 => QueueOp::Dequeue,
            1 | 2 => QueueOp::Drain,
            _ => {
                last += 1;
                QueueOp::Enqueue(last)
            }
        };
        let mut timed = record(&Queue::new(), rng, client, damaged_reply);
        // The sentences about dequeues have a judge of their own.
        for call in timed.iter_mut().filter(|call| call.op == QueueOp::Dequeue) {
            call.outcome = Outcome::Pending;
        }
        (Queue::new(), timed)
    });
}

#[test]
fn a_bank_says_which_total_or_balance_is_wrong() {
    agrees_and_is_true::<_, Bank<Value>>(&["bank-search"], claims::BANKS, 0..1500, |rng| {
        let known = Bank::holding(claims::FIRST_BALANCES);
        let timed = record(&known, rng, clients::bank(3, 2), |reply, rng| {
            let Some(balances) = reply.as_value() else { return reply.clone() };
            let mut balances: BTreeMap<u64, i64> = balances.clone();
            *balances.entry(rng.u64(..3)).or_default() += 1;
            *balances.entry(rng.u64(..3)).or_default() -= i64::from(rng.u8(..5) > 0);
            Reply::Value(balances)
        });
        (if rng.bool() { known } else { Bank::new() }, timed)
    });
}

#[test]
fn a_repeated_id_is_named() {
    agrees_and_is_true::<_, UniqueIds>(&[], claims::IDS, 0..300, |rng| {
        let client = |_: &mut Rng| UniqueIdsOp::Generate;
        (UniqueIds::new(), record(&UniqueIds::new(), rng, client, |_, rng| rng.u64(..8).into()))
    });
}

#[test]
fn a_stale_read_among_thousands_of_transactions_has_a_core_of_two() {
    let (lists, rng) = (ListAppend::new(), &mut Rng::with_seed(1));
    let workload = Workload { pending: 0.01, ..Workload::new(3000, 16) };
    let mut history = history_of(&workload.run(&lists, rng, clients::list_append(8, 32)));
    let erased = Erased::new(&lists);
    assert!(check(&erased, &erased::history(&history), Condition::Lin).holds());

    let whole_reads = history.calls().iter().filter_map(|call| match call.op()[..] {
        [ListAccess::Read(key)] => Some((key, call.result()?[0].clone())),
        _ => None,
    });
    let (key, list) = whole_reads.max_by_key(|(_, list)| list.len()).unwrap();
    history.call("late", vec![ListAccess::Read(key)], [list[..20].to_vec()]).unwrap();
    let history = erased::history(&history);
    let verdict = check(&erased, &history, Condition::Lin);
    let explanation = explain(&erased, &history, verdict.violation().unwrap());
    assert_eq!(explanation.core().calls().len(), 2);
    assert!(explanation.reason().starts_with("G-single-realtime: "), "{explanation}");
}

#[test]
fn a_long_bank_holds_although_many_transfers_are_pending() {
    let (bank, rng) = (Bank::new().allow_negative_balances(), &mut Rng::with_seed(1));
    let workload = Workload { pending: 0.05, ..Workload::new(2000, 10) };
    let history = history_of(&workload.run(&bank, rng, clients::bank(8, 5)));
    assert!(check(&Erased::new(&bank), &erased::history(&history), Condition::Lin).holds());
}
