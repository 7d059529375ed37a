//! Long histories with timeouts, and a user's own specification with hints that are right or wrong.

use fastrand::Rng;
use histcheck::explain::explain;
use histcheck::report::Terminal;
use histcheck::spec::{Keys, Queue, Register, RegisterOp, Sequential, UnorderedQueue};
use histcheck::{Checker, Condition::Lin, Limit, Outcome, Spec, Verdict};
use histcheck_core::internal::{if_bounded, words};

use crate::erased::{self, Erased};
use crate::support::clients::{self, Values};
use crate::support::store::{self, Op, Reply};
use crate::support::timed::{Timed, history_of};
use crate::support::workload::Workload;

/// Memory runs out at the same step on any machine, and time does not.
fn checker() -> Checker {
    Checker::new().max_memory(64 << 20)
}

fn with_timeouts(calls: usize, threads: u32) -> Workload {
    Workload { pending: 0.03, ..Workload::new(calls, threads) }
}

/// Makes a late range give, at its first key, the value from before the last put that had returned. Gives
/// the range's index, and that put's value.
fn make_stale(timed: &mut [Timed<Op, Reply>]) -> (usize, u64) {
    for index in timed.len() * 4 / 5.. {
        let (Op::Range(key, _), start) = (timed[index].op.clone(), timed[index].start) else {
            continue;
        };
        let puts_before = |time: u64| {
            let mut calls = timed[..index].iter().rev().filter(|it| it.end < time);
            calls.find_map(|it| match (&it.op, &it.outcome) {
                (&Op::Put(own, value), Outcome::Returned(_)) if own == key => {
                    Some((it.start, value))
                }
                _ => None,
            })
        };
        let (began, missed) = puts_before(start).unwrap();
        let (_, stale) = puts_before(began).unwrap();
        if let Outcome::Returned(Reply::Values(values)) = &mut timed[index].outcome
            && values.get(&key) == Some(&missed)
        {
            values.insert(key, stale);
            return (index, missed);
        }
    }
    unreachable!()
}

#[test]
fn a_store_with_timeouts_is_decided_and_a_stale_range_is_named_with_the_put_that_it_missed() {
    for (seed, is_bounded) in (0..4).zip([false, true].into_iter().cycle()) {
        let mut timed = with_timeouts(1500, 5).run(
            &store::spec(1),
            &mut Rng::with_seed(seed),
            store::client(8),
        );
        timed
            .iter_mut()
            .for_each(|call| call.is_bounded = is_bounded && call.outcome == Outcome::Pending);
        assert!(
            erased::check(&checker(), &store::without_hints(1), &history_of(&timed), Lin)
                .verdict
                .holds()
        );

        let (range, missed) = make_stale(&mut timed);
        let spec = if is_bounded { store::without_hints(1) } else { store::spec(1) };
        let (spec, history) = (Erased::new(&spec), erased::history(&history_of(&timed)));
        let verdict = checker().check(&spec, &history, Lin);
        let explanation = explain(&spec, &history, verdict.violation().expect("it is violated"));
        assert_eq!(explanation.original_calls()[explanation.culprit().unwrap()], Some(range));
        let Op::Range(key, _) = timed[range].op else { unreachable!() };
        let parts = [
            format!("at .Values[\"{key}\"]"),
            format!("gives {missed};"),
            format!("put([{key},{missed}])"),
        ];
        assert!(parts.iter().all(|part| explanation.reason().contains(part)), "{explanation}");
        assert!(Terminal::plain().failure(&explanation, None).lines().count() <= 20);
    }
}

#[test]
fn without_bounds_or_revisions_the_verdict_is_unknown_and_still_names_the_range() {
    let mut timed =
        with_timeouts(1500, 5).run(&store::spec(1), &mut Rng::with_seed(1), store::client(8));
    let (range, missed) = make_stale(&mut timed);
    let spec = store::without_hints(1);
    let (spec, history) = (Erased::new(&spec), erased::history(&history_of(&timed)));
    let checker = Checker::new().max_memory(32 << 20);
    let Verdict::Unknown(unknown) = checker.check(&spec, &history, Lin) else { panic!() };
    assert_eq!(unknown.stuck_call(), Some(range));
    assert!(words::stuck_call(&spec, &history, None, &unknown).unwrap().starts_with("range("));
    let hints = if_bounded(&spec, &history, (Lin, &unknown), &checker);
    assert!(hints[0].contains(&format!(",{missed}]) on thread")), "{hints:?}");
}

#[test]
fn no_wrong_hint_gives_a_violation_of_a_history_that_holds() {
    type Hinted = Sequential<store::Store, Op, Reply>;
    type GiveHint = fn(Hinted) -> Hinted;
    let wrong: [(&str, GiveHint); 6] = [
        ("keys", |it| {
            it.with_keys(|(Op::Put(key, _) | Op::Delete(key) | Op::Range(key, _))| Keys::one(key))
        }),
        ("keys", |it| it.with_keys(|op| Keys::one(matches!(op, Op::Range(..))))),
        ("is_read_only", |it| it.with_read_only(|_, _| true)),
        ("is_read_only", |it| it.with_read_only(|op, _| matches!(op, Op::Put(0, _)))),
        ("revision", |it| {
            it.with_revisions(|op, _| if let Op::Put(_, value) = op { Some(*value) } else { None })
        }),
        ("revision", |it| {
            it.with_revisions(
                |_, reply| if let Reply::Revision(it) = reply { Some(it % 16) } else { None },
            )
        }),
    ];
    for (hint, give) in wrong {
        // A put can be taken for a read only where it may change nothing.
        let (stride, values) = if hint == "is_read_only" { (0, 2) } else { (1, u64::MAX) };
        let mut caught = 0;
        for seed in 0..20 {
            let mut distinct = store::client(4);
            let client = |rng: &mut Rng| match distinct(rng) {
                Op::Put(key, value) => Op::Put(key, value % values),
                other => other,
            };
            let timed =
                with_timeouts(120, 3).run(&store::spec(stride), &mut Rng::with_seed(seed), client);
            let checker = Checker::new().max_memory(4 << 20);
            match erased::check(
                &checker,
                &give(store::without_hints(stride)),
                &history_of(&timed),
                Lin,
            )
            .verdict
            {
                Verdict::Violated(_) => panic!("{hint} was believed on seed {seed}"),
                Verdict::Unknown(unknown) if unknown.limit() == Limit::Disagreement => {
                    assert!(
                        unknown.to_string().contains(&format!("`{hint}` is wrong")),
                        "{unknown}"
                    );
                    caught += 1;
                }
                _ => {}
            }
        }
        assert!(caught > 0, "{hint} never mattered");
    }
}

fn assert_holds<S: Spec>(
    spec: S,
    client: impl FnMut(&mut Rng) -> S::Op,
    workload: Workload,
    engine: &str,
) {
    let history = history_of(&workload.run(&spec, &mut Rng::with_seed(1), client));
    let checked = erased::check(&checker(), &spec, &history, Lin);
    assert_eq!((checked.verdict.name(), checked.engine), ("holds", engine));
}

#[test]
fn built_in_types_take_many_timeouts() {
    let (mut held, mut next) = (0, 0);
    let chained = move |rng: &mut Rng| {
        next += 1;
        match rng.u8(..3) {
            0 => RegisterOp::Read,
            1 => RegisterOp::Write(next),
            _ => RegisterOp::Cas(std::mem::replace(&mut held, next), next),
        }
    };
    let mut timed = with_timeouts(5000, 20).run(&Register::new(0), &mut Rng::with_seed(1), chained);
    for call in timed.iter_mut().filter(|it| it.outcome == Outcome::Returned(false.into())) {
        call.outcome = Outcome::Failed;
    }
    let checked = erased::check(&checker(), &Register::new(0), &history_of(&timed), Lin);
    assert_eq!((checked.verdict.name(), checked.engine), ("holds", "repair"));

    let (workload, engine) =
        (Workload { pending: 0.05, ..Workload::new(2000, 5) }, "contents-search");
    assert_holds(Queue::new(), clients::drained_queue(Values::DISTINCT, 0.02), workload, engine);
    assert_holds(
        UnorderedQueue::new(),
        clients::unordered_queue(Values::among(5), 0.0),
        workload,
        engine,
    );
}
