//! A plain type as the specification, and no specification at all.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::AtomicU64 as RealAtomic;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use histcheck_harness::sync::Mutex;
use histcheck_harness::sync::atomic::AtomicU64;
use histcheck_harness::{Draw, Error, Model, Scenario, SharedSubject, Subject, call};

use crate::support::{failure, holds};

type Map = BTreeMap<u64, u64>;

fn map(is_atomic: bool) -> SharedSubject<Model<Map>, Mutex<Map>> {
    let entry = move |map: &Mutex<Map>, (key, value)| {
        if is_atomic {
            return *map.lock().unwrap().entry(key).or_insert(value);
        }
        let old = map.lock().unwrap().get(&key).copied();
        old.unwrap_or_else(|| {
            map.lock().unwrap().insert(key, value);
            value
        })
    };
    Subject::shared(Model::new(Map::new()), Mutex::<Map>::default)
        .op("entry", Draw::pair, |map, (key, value)| *map.entry(key).or_insert(value), entry)
        .op("len", Draw::none, |map, ()| map.len(), |map, ()| map.lock().unwrap().len())
}

#[test]
fn a_models_failure_reads_as_calls_and_is_shrunk_and_replayed() {
    holds(map(true).explore().calls(3));
    let report = map(false).explore().run();
    let scenario = Scenario::new().thread([call("entry", [0, 1])]).thread([call("entry", [0, 2])]);
    assert_eq!(*failure(&report).scenario(), scenario);
    assert_eq!(
        scenario.to_string(),
        r#"Scenario::new().thread([call("entry", [0, 1])]).thread([call("entry", [0, 2])])"#
    );
    assert!(report.unwrap().to_string().contains("entry(0, 2) → 2"));
    failure(&map(false).explore().scenario(scenario).run());
}

#[test]
fn arguments_and_results_may_be_of_any_type() {
    #[derive(Debug, PartialEq)]
    struct Ratio(f64);

    let names = Subject::shared(Model::new(()), || ()).op(
        "measure",
        |draw| format!("k{}", draw.key()),
        |(), name| Ratio(name.len() as f64),
        |(), _| Ratio(0.5),
    );
    let report = names.stress().run();
    assert_eq!(failure(&report).history().calls()[0].result().unwrap().get(), Some(&Ratio(0.5)));
    assert!(report.unwrap().message().contains(r#"measure("k"#));
}

#[test]
fn a_drain_and_an_observer_are_told_without_being_named() {
    // A lost update shows only to a call that comes after both.
    let counter = || {
        Subject::shared(Model::new(0), AtomicU64::default).op(
            "add",
            Draw::value,
            |sum, n| *sum += n,
            |sum, n| sum.store(sum.load(SeqCst) + n, SeqCst),
        )
    };
    let read = counter().op("read", Draw::none, |sum, ()| *sum, |sum, ()| sum.load(SeqCst));
    let take = counter().op(
        "take",
        Draw::none,
        |sum, ()| std::mem::take(sum),
        |sum, ()| sum.swap(0, SeqCst),
    );
    for (subject, last) in [(read, "read"), (take, "take")] {
        let report = subject.explore().calls(2).run();
        let closing = format!(r#".closing(0, [call("{last}", [])])"#);
        assert!(failure(&report).scenario().to_string().ends_with(&closing), "{report:?}");
    }
}

#[test]
fn an_operation_with_a_choice_may_do_any_of_them_and_no_other() {
    let batches = |takes_from_front: bool| {
        Subject::shared(Model::new(VecDeque::new()), Mutex::<VecDeque<u64>>::default)
            .op(
                "push",
                Draw::value,
                |all, v| all.push_back(v),
                |all, v| all.lock().unwrap().push_back(v),
            )
            .choosing_op(
                "batch",
                Draw::none,
                |all, (), choice| Vec::from_iter(all.drain(..choice.up_to(all.len()))),
                move |all, ()| {
                    let mut all = all.lock().unwrap();
                    let half = all.len() / 2;
                    Vec::from_iter(if takes_from_front {
                        all.drain(..half)
                    } else {
                        all.drain(half..)
                    })
                },
            )
    };
    holds(batches(true).explore().calls(3));
    failure(&batches(false).explore().run());
}

#[test]
fn the_object_itself_is_a_model() {
    let counter = |add: fn(&AtomicU64, u64)| {
        Subject::without_spec(AtomicU64::default).method("add", Draw::value, add).method(
            "read",
            Draw::none,
            |sum, ()| sum.load(SeqCst),
        )
    };
    let atomic = counter(|sum, n| _ = sum.fetch_add(n, SeqCst));
    holds(atomic.explore().calls(3));
    assert!(
        atomic.stress().duration(Duration::from_millis(100)).run().unwrap().failure().is_none()
    );

    let report = counter(|sum, n| sum.store(sum.load(SeqCst) + n, SeqCst)).explore().run();
    assert_eq!(failure(&report).scenario().call_count(), 3);
    assert!(report.unwrap().message().contains("it misses add("));
}

#[test]
fn a_model_that_is_not_deterministic_is_an_error() {
    static TICKETS: RealAtomic = RealAtomic::new(0);
    let ticket = || TICKETS.fetch_add(1, SeqCst);
    let by_result =
        Subject::without_spec(|| ()).method("ticket", Draw::none, move |(), ()| ticket());
    let error = by_result.stress().run().unwrap_err().to_string();
    assert!(
        error.contains("not deterministic: after the same calls, ticket gave 0 once"),
        "{error}"
    );

    let by_state = Subject::shared(Model::new(0), || ()).op(
        "keep",
        Draw::none,
        move |kept, ()| *kept = ticket(),
        |(), ()| (),
    );
    assert!(
        matches!(by_state.explore().run(), Err(Error::NotDeterministic(text)) if text.contains("keep left"))
    );
}

#[test]
fn a_call_that_blocks_without_a_model_is_an_error() {
    let stuck = Subject::without_spec(|| ()).method("wait", Draw::none, |(), ()| {
        loop {
            std::thread::park()
        }
    });
    let error = stuck.stress().patience(Duration::from_millis(200)).run().unwrap_err();
    assert_eq!(error, Error::ModelBlocks("wait".into()));
}

#[test]
fn an_operation_that_no_thread_may_call_is_an_error() {
    let error = map(true).only_on([2]).explore().threads(2).run().unwrap_err();
    assert_eq!(error, Error::MissingThread(2));
}
