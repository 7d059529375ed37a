//! The refutation of sc by values that have one writer: sound, and enough for long histories.

use std::time::Duration;

use fastrand::Rng;
use histcheck::explain::Explainer;
use histcheck::format::Reader;
use histcheck::spec::*;
use histcheck::{Checker, Condition, Outcome, Spec, Value, Verdict};

use crate::erased::{self, Erased};
use crate::oracle;
use crate::support::clients::{self, Values};
use crate::support::timed::{Timed, TimedHistory, history_of};
use crate::support::workload::Workload;

/// Short histories in which some calls give what they would in another state. `repeat` is made
/// twice by a thread of its own, so that not every value has one writer.
fn assert_sound<S: Spec>(spec: S, repeat: S::Op, mut client: impl FnMut(&mut Rng) -> S::Op) {
    let mut refuted = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let (mut states, mut timed) = (vec![spec.init()], TimedHistory::<S>::new());
        for time in 0..rng.u64(4..=9) {
            let (thread, op) =
                if time < 2 { (3, repeat.clone()) } else { (rng.u32(..3), client(rng)) };
            let state = if rng.bool() { states.last() } else { rng.choice(&states) };
            let (result, next) = spec.step(state.unwrap().clone(), &op).into_iter().next().unwrap();
            states.push(next);
            let outcome =
                if rng.u8(..8) == 0 { Outcome::Pending } else { Outcome::Returned(result) };
            timed.push(Timed {
                thread,
                op,
                outcome,
                is_bounded: false,
                start: 2 * time,
                end: 2 * time + 1,
            });
        }
        let checked = erased::check(&Checker::new(), &spec, &history_of(&timed), Condition::Sc);
        let holds = oracle::holds(&spec, &timed, Condition::Sc);
        assert_eq!(checked.verdict.name(), if holds { "holds" } else { "violated" }, "{timed:#?}");
        refuted += usize::from(checked.engine == "sole-writer" && !holds);
    }
    assert!(refuted > 100, "{refuted}");
}

#[test]
fn it_refutes_only_what_the_enumeration_does() {
    let values = Values::among(5);
    assert_sound(Register::new(0), RegisterOp::Write(1), clients::register(values));
    assert_sound(Map::new(), MapOp::Put(0, 1), |rng| match (rng.u64(..4), rng.u8(..6)) {
        (value, 0) => MapOp::Swap(0, value),
        (_, 1) => MapOp::Remove(0),
        (value, 2) => MapOp::Cas(0, value, rng.u64(..4)),
        (value, 3) => MapOp::Put(0, value),
        _ => MapOp::Get(0),
    });
    assert_sound(Map::new(), MapOp::Put(0, 1), clients::transactions(values, 2));
    let piece = |rng: &mut Rng| ["", "a", "b", "ab", "cb", "é"][rng.usize(..6)].to_owned();
    assert_sound(Map::new(), MapOp::Put(0, "a".into()), clients::text(1, piece));
}

/// A search would run out of this memory long before it refuted any of these histories.
fn core_size<S: Spec>(spec: &S, history: &HistoryOf<S>) -> usize {
    let checker = Checker::new().timeout(Duration::MAX).max_memory(8 << 20);
    let (spec, history) = (&Erased::new(spec), &erased::history(history));
    let checked = checker.check_all(spec, history, &[Condition::Sc]).remove(0);
    let Verdict::Violated(violation) = checked.verdict else { panic!("{checked:?}") };
    assert_eq!(checked.engine, "sole-writer");
    let explainer = Explainer::new().timeout(Duration::MAX).max_memory(8 << 20);
    let explanation = explainer.explain(spec, history, &violation);
    assert!(!explanation.ran_out());
    explanation.core().calls().len()
}

#[test]
fn a_thread_that_writes_and_then_reads_nil_is_refuted_with_a_core_of_two_calls() {
    let recording = Reader::new().read(&include_bytes!("histories/sc-own-write-then-nil.txt")[..]);
    let (register, history) = recording.unwrap().decode_as::<Register<Value>>().unwrap();
    assert_eq!(core_size(&register, &history), 2);
}

/// A long, crowded history with pending calls, which ends with `last`: calls with their threads.
fn ending_with<S: Spec>(
    spec: &S,
    client: impl FnMut(&mut Rng) -> S::Op,
    last: impl IntoIterator<Item = (u64, S::Op, S::Ret)>,
) -> HistoryOf<S> {
    let workload = Workload { pending: 0.02, skew: 100, ..Workload::new(2000, 10) };
    let mut history = history_of(&workload.run(spec, &mut Rng::with_seed(1), client));
    for (thread, op, result) in last {
        history.call(thread, op, result).unwrap();
    }
    history
}

#[test]
fn the_initial_value_cannot_come_back_in_any_kind_of_cell() {
    let (values, register, map) = (Values::among(5), Register::new(9), Map::new());
    let read = [(0, RegisterOp::Read, Reply::Value(9))];
    assert_eq!(core_size(&register, &ending_with(&register, clients::register(values), read)), 2);
    let get = || [(0, MapOp::Get(1), Reply::Empty)];
    assert_eq!(core_size(&map, &ending_with(&map, clients::map(values, 3), get())), 2);
    let history = ending_with(&map, clients::transactions(values, 3), get());
    let checker = Checker::new().max_memory(8 << 20);
    assert!(erased::check(&checker, &map, &history, Condition::Sc).verdict.is_violated());
    let (map, get) = (Map::new(), [(0, MapOp::Get(1), Reply::Empty)]);
    let client = clients::text(2, |rng| rng.u8(..).to_string());
    assert_eq!(core_size(&map, &ending_with(&map, client, get)), 2);
}

#[test]
fn two_threads_cannot_see_two_sole_writes_in_opposite_orders() {
    let write = |thread, value| (thread, RegisterOp::Write(value), Reply::Unit);
    let read = |thread, value| (thread, RegisterOp::Read, Reply::Value(value));
    let (register, last) = (Register::new(0), [write(0, 7), write(1, 8), read(0, 8), read(1, 7)]);
    let history = ending_with(&register, clients::register(Values::among(5)), last);
    assert_eq!(core_size(&register, &history), 4);
}
