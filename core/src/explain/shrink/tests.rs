//! Random histories of every specification, against a survey of every order and against the engines.

mod examples;

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;

use super::toggles::Toggles;
use super::trim::Trimming;
use super::{past, prefix, shrink, surplus, values};
use crate::explain::Explanation;
use crate::explain::candidate::CallRef;
use crate::explain::failing_history::{FailingHistory, Typed};
use crate::spec::family::ObjectKind;
use crate::spec::internals::Internals;
use crate::spec::*;
use crate::{Checker, Condition, History, Outcome, Value};

const HISTORIES: usize = 400;
const TURNS: usize = 32;
/// For specifications whose surveys meet many states.
const FEW_TURNS: usize = 20;
const STEPS: usize = 12;
const TIME: Duration = Duration::from_secs(600);

/// Threads take turns to invoke, take effect and return. Now and then a call acts on an old state,
/// so that histories are violated, or hold only under sc or qc.
fn record<S: Spec>(
    spec: &S,
    turns: usize,
    rng: &mut Rng,
    choose: fn(&mut Rng) -> S::Op,
) -> HistoryOf<S> {
    let mut history = History::new();
    let mut states = vec![spec.init()];
    let mut running = vec![(None, None); rng.usize(1..=3)];
    let [ties, pending, stale, bounded] =
        [0.4, 0.3, 0.3, 0.6].map(|share| if rng.bool() { share } else { 0.0 });
    for _ in 0..rng.usize(6..turns) {
        let thread = rng.usize(..running.len());
        let added = match std::mem::take(&mut running[thread]) {
            (None, None) => {
                let op = choose(rng);
                running[thread].0 = Some(op.clone());
                history.invoke(thread as u64, op)
            }
            (Some(op), _) => {
                let from = if rng.f64() < stale { rng.choice(&states) } else { states.last() };
                let step = spec.step(from.unwrap().clone(), &op).into_iter().next();
                let outcome = step.filter(|_| rng.u8(..10) > 0).map(|(result, state)| {
                    states.push(state);
                    Outcome::Returned(result)
                });
                let is_known = rng.f64() >= pending;
                running[thread].1 = Some(if is_known {
                    outcome.unwrap_or(Outcome::Failed)
                } else {
                    Outcome::Pending
                });
                continue;
            }
            (None, Some(Outcome::Pending)) if rng.f64() < bounded => {
                history.end_bounded(thread as u64)
            }
            (None, Some(outcome)) => history.end(thread as u64, outcome),
        };
        added.unwrap();
        if rng.f64() < ties {
            history.tie();
        }
    }
    history
}

fn is_violated<S: Spec>(failing: &Typed<'_, S>, candidate: &[CallRef]) -> bool {
    let plain = failing.survey(candidate, vec![failing.first_state()], TIME).is_violated().unwrap();
    let excerpt = failing.is_violated(candidate, TIME);
    assert_eq!(excerpt, Some(plain), "{candidate:?} of {:?}", failing.ordered.history);
    plain
}

/// Any step, with any choice that the search could make for it.
fn step<S: Spec>(
    failing: &mut Typed<'_, S>,
    candidate: &[CallRef],
    rng: &mut Rng,
) -> Option<(&'static str, Vec<CallRef>)> {
    let moment = rng.choice(prefix::moments(failing, candidate));
    Some(match rng.u8(..6 + u8::from(failing.can_trim(candidate))) {
        6 => {
            let roots: Vec<CallRef> = candidate.iter().copied().filter(|_| rng.bool()).collect();
            let trimming = Trimming::new(failing, candidate, &|call| roots.contains(&call))?;
            let chosen: Vec<u32> = trimming.choices().filter(|_| rng.bool()).collect();
            failing.kept = Some(trimming.kept(&chosen));
            ("trim", trimming.candidate(&chosen))
        }
        0 => {
            let share = rng.f64();
            let roots: Vec<u32> =
                (0..candidate.len() as u32).filter(|_| rng.f64() < share).collect();
            let kept = (failing as &dyn FailingHistory).dependencies(candidate).close(&roots);
            ("dependencies", kept.into_iter().map(|place| candidate[place as usize]).collect())
        }
        1 => ("prefix", prefix::prefix(failing, candidate, moment?)),
        2 => ("surplus", surplus::without_surplus(failing, candidate)),
        3 => {
            let toggles = Toggles::of(failing, candidate)?;
            ("toggles", toggles.without(failing, candidate, rng.choice(toggles.counts())?))
        }
        4 => {
            let roots: Vec<CallRef> = candidate.iter().copied().filter(|_| rng.bool()).collect();
            ("values", values::on_values_of(failing, candidate, &roots)?)
        }
        _ => {
            let resumed = match failing.kind() {
                ObjectKind::Counter => past::counter_from(failing, candidate, moment?),
                _ => past::from_last_certain_state(failing, candidate, None, TIME),
            }?;
            failing.resume_in(resumed.state);
            ("past", resumed.candidate)
        }
    })
}

/// Holding histories hold after any steps, and violated ones shrink to violated cores.
/// `useful` names the steps that must drop calls, so that their checks are not idle.
fn is_sound<S: Spec>(spec: S, useful: &[&str], choose: fn(&mut Rng) -> S::Op) {
    is_sound_within(TURNS, spec, useful, choose);
}

fn is_sound_within<S: Spec>(turns: usize, spec: S, useful: &[&str], choose: fn(&mut Rng) -> S::Op) {
    let mut rng = Rng::with_seed(6);
    let (mut used, mut cores) = (BTreeSet::new(), 0);
    for _ in 0..HISTORIES {
        let history = record(&spec, turns, &mut rng, choose);
        for &condition in Condition::ALL {
            let mut failing = Typed::new(&spec, &history, condition, Checker::new());
            let whole = failing.ordered.all_calls();
            let holds = !is_violated(&failing, &whole);
            assert_eq!(
                failing.has_plain_run(&whole, TIME),
                Some(holds),
                "{condition}: {history:?}"
            );
            if !holds {
                let suspects = [rng.u32(..history.calls().len() as u32)];
                let shrunk = shrink(&mut failing, &suspects, TIME);
                assert!(is_violated(&failing, &shrunk.candidate), "{condition}: {history:?}");
                assert_eq!(failing.has_plain_run(&shrunk.candidate, TIME), Some(false));
                let explanation = Explanation::new(&failing, (&shrunk, &[]), None, Duration::ZERO);
                assert!(explanation.culprit.is_some(), "{history:?}");
                cores += 1;
                continue;
            }
            let mut candidate = whole.clone();
            for _ in 0..STEPS {
                if rng.bool() {
                    (failing.start, failing.kept, candidate) = (None, None, whole.clone());
                }
                let Some((name, smaller)) = step(&mut failing, &candidate, &mut rng) else {
                    continue;
                };
                assert!(
                    !is_violated(&failing, &smaller),
                    "under {condition}, {name} took {candidate:?} to {smaller:?} of {history:?}"
                );
                used.extend((smaller.len() < candidate.len()).then_some(name));
                candidate = smaller;
            }
        }
    }
    assert!(cores > 10, "only {cores} histories were violated");
    let has_past = !matches!(spec.internals().family().kind, ObjectKind::Lists | ObjectKind::Bank);
    for name in ["dependencies", "prefix"].iter().chain(has_past.then_some(&"past")).chain(useful) {
        assert!(used.contains(name), "{name} never dropped a call");
    }
}

fn one_of<T>(
    rng: &mut Rng,
    options: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
) -> T {
    rng.choice(options).unwrap()
}

#[test]
fn no_step_turns_a_holding_stack_history_into_a_violated_one() {
    use StackOp::*;
    for stack in [Stack::new(), Stack::holding([0_u64, 9])] {
        is_sound(stack, &["surplus", "values"], |rng| {
            let value = rng.u64(..5);
            one_of(rng, [Push(value), Push(value), Pop, Pop, Peek])
        });
    }
}

#[test]
fn no_step_turns_a_holding_queue_history_into_a_violated_one() {
    use QueueOp::*;
    for queue in [Queue::new(), Queue::new().capacity(1), Queue::holding([0_u64]).capacity(2)] {
        is_sound(queue, &["surplus"], |rng| {
            let value = rng.u64(..6);
            one_of(rng, [Enqueue(value), Enqueue(value), Enqueue(value), Dequeue, Dequeue, Peek])
        });
    }
}

#[test]
fn no_step_turns_a_holding_deque_history_into_a_violated_one() {
    use DequeOp::*;
    // These values do not survive a trip through their `Debug` text.
    is_sound(Deque::new(), &["surplus"], |rng| {
        let value = Value::from_iter([Value::NULL, rng.u64(..4).into()]);
        one_of(rng, [PushFront(value.clone()), PushBack(value), PopFront, PopBack])
    });
}

#[test]
fn no_step_turns_a_holding_priority_queue_history_into_a_violated_one() {
    use PriorityQueueOp::*;
    is_sound(PriorityQueue::holding([2_u64]), &["surplus"], |rng| {
        let value = rng.u64(..5);
        one_of(rng, [Insert(value), Insert(value), Poll, Poll, Peek])
    });
}

#[test]
fn no_step_turns_a_holding_rendezvous_into_a_violated_one() {
    use ChannelOp::*;
    is_sound(Channel::new().capacity(0).with_ends(2, 1), &[], |rng| {
        let value = rng.u64(..2);
        one_of(
            rng,
            [Send(value), Send(value), Recv, Recv, Recv, TryRecv, TrySend(value), DropSender],
        )
    });
}

#[test]
fn no_step_turns_a_holding_register_history_into_a_violated_one() {
    use RegisterOp::*;
    is_sound(Register::new(0_u64), &["surplus"], |rng| {
        let (old, new) = (rng.u64(..3), rng.u64(..3));
        one_of(rng, [Read, Write(new), Cas(old, new)])
    });
}

#[test]
fn no_step_turns_a_holding_map_history_into_a_violated_one() {
    use MapOp::*;
    fn value(rng: &mut Rng) -> Value {
        one_of(rng, ["a".into(), "ab".into(), "".into(), 7.into(), Value::NULL])
    }
    for map in [Map::new(), Map::new().missing_reads_as("".into())] {
        is_sound(map.clone(), &["surplus"], |rng| {
            let (key, old, new) = (rng.u64(..2), value(rng), value(rng));
            let accesses =
                [Access::Read(key), Access::Write(1 - key, old.clone()), Access::Read(0)];
            let txn = Txn(accesses.into_iter().filter(|_| rng.u8(..4) > 0).collect());
            let swap = Swap(key, new.clone());
            one_of(
                rng,
                [Get(key), Put(key, new.clone()), Cas(key, old, new), swap, Remove(key), txn],
            )
        });
        is_sound(map, &[], |rng| {
            let (text, old, new) = (one_of(rng, ["a", "b", "c"]), value(rng), value(rng));
            let append = Append(0, text.into());
            one_of(
                rng,
                [Get(0), Get(0), append.clone(), append, Put(0, new.clone()), Cas(0, old, new)],
            )
        });
    }
}

#[test]
fn no_step_turns_a_holding_set_history_into_a_violated_one() {
    use SetOp::*;
    is_sound(Set::holding([1_u64]), &["surplus", "toggles"], |rng| {
        let value = u64::from(rng.u8(..8) == 0);
        one_of(rng, [Insert(value), Remove(value), Contains(value)])
    });
}

#[test]
fn no_step_turns_a_holding_mutex_history_into_a_violated_one() {
    is_sound(Mutex::new(), &["surplus", "toggles"], |rng| {
        one_of(rng, [MutexOp::Acquire, MutexOp::Release])
    });
}

#[test]
fn a_round_can_go_although_no_run_opens_with_it() {
    use MutexOp::*;
    let (mutex, mut history) = (Mutex::new(), History::new());
    history.invoke("a", Acquire).unwrap().call("r", Release, ()).unwrap();
    history.call("b", Acquire, ()).unwrap().ret("a", ()).unwrap();
    let failing = Typed::new(&mutex, &history, Condition::Lin, Checker::new());
    let candidate = failing.ordered.all_calls();
    let rest = Toggles::of(&failing, &candidate).unwrap().without(&failing, &candidate, 1);
    assert_eq!(rest, [candidate[0]]);
    assert!(!is_violated(&failing, &rest));
}

#[test]
fn no_step_turns_a_holding_counter_history_into_a_violated_one() {
    use CounterOp::*;
    is_sound(Counter::new(1), &[], |rng| {
        let amount = rng.i64(-1..3);
        one_of(rng, [Add(amount), FetchAdd(amount), Read])
    });
}

#[test]
fn no_step_turns_a_holding_history_of_ids_into_a_violated_one() {
    is_sound_within(FEW_TURNS, UniqueIds::new(), &[], |_| UniqueIdsOp::Generate);
}

#[test]
fn no_step_turns_a_holding_history_of_lists_into_a_violated_one() {
    use ListAccess::*;
    is_sound_within(FEW_TURNS, ListAppend::new(), &["trim"], |rng| {
        let access = |rng: &mut Rng| {
            let (key, value) = (rng.u64(..2), rng.u64(..12));
            one_of(rng, [Read(key), Append(key, value)])
        };
        (0..rng.u8(1..4)).map(|_| access(rng)).collect()
    });
}

#[test]
fn no_step_turns_a_holding_history_with_whole_reads_into_a_violated_one() {
    use SetOp::*;
    is_sound(Set::holding([1_u64]), &["trim"], |rng| {
        let value = rng.u64(..5);
        let rare = one_of(rng, [Insert(value), Remove(value), Len, Clear]);
        one_of(rng, [Add(value), Add(value), Read, Read, rare])
    });
}

#[test]
fn no_step_turns_a_holding_history_with_drains_into_a_violated_one() {
    use QueueOp::*;
    is_sound(Queue::holding([0_u64]).capacity(3), &["trim"], |rng| {
        let value = rng.u64(..6);
        one_of(rng, [Enqueue(value), Enqueue(value), Enqueue(value), Dequeue, Drain, Len])
    });
}

#[test]
fn no_step_turns_a_holding_bank_history_into_a_violated_one() {
    for bank in [Bank::new().allow_negative_balances(), Bank::holding([(0, 5)])] {
        is_sound(bank, &[], |rng| {
            let (from, to, amount) = (rng.u64(..3), rng.u64(..3), rng.i64(-1..3));
            one_of(rng, [BankOp::Read, BankOp::Transfer { from, to, amount }])
        });
    }
}

/// Three tallies, of which a call adds to one, or reads or clears them all.
struct Tallies;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum TallyOp {
    Bump(usize),
    Total,
    Clear,
}

impl Spec for Tallies {
    type Op = TallyOp;
    type Ret = u8;
    type State = [u8; 3];

    fn init(&self) -> [u8; 3] {
        [0; 3]
    }

    fn step(&self, mut all: [u8; 3], op: &TallyOp) -> impl IntoIterator<Item = (u8, [u8; 3])> {
        [match *op {
            TallyOp::Bump(index) => {
                all[index] += 1;
                (all[index], all)
            }
            TallyOp::Total => (all.iter().sum(), all),
            TallyOp::Clear => (0, [0; 3]),
        }]
    }

    fn keys(&self, op: &TallyOp) -> Keys {
        if let TallyOp::Bump(index) = op { Keys::one(index) } else { Keys::all() }
    }

    fn is_read_only(&self, op: &TallyOp, _: &u8) -> bool {
        *op == TallyOp::Total
    }
}

#[test]
fn no_step_turns_a_holding_history_of_a_users_specification_into_a_violated_one() {
    use TallyOp::*;
    is_sound(Tallies, &[], |rng| {
        one_of(rng, [Bump(0), Bump(0), Bump(1), Bump(2), Total, Total, Clear])
    });
}

#[test]
fn no_step_drops_what_a_count_or_a_clear_bears_on() {
    for queue in [Queue::new(), Queue::holding([0_u64]).capacity(2)] {
        is_sound_within(FEW_TURNS, queue, &["values"], |rng| {
            use QueueOp::*;
            let value = rng.u64(..6);
            one_of(
                rng,
                [Enqueue(value), Enqueue(value), Enqueue(value), Dequeue, Len, IsEmpty, Clear],
            )
        });
    }
    is_sound_within(FEW_TURNS, Set::holding([1_u64]), &[], |rng| {
        use SetOp::*;
        let value = u64::from(rng.u8(..4) == 0);
        one_of(rng, [Insert(value), Insert(value), Remove(value), Contains(value), Len, Clear])
    });
    is_sound_within(FEW_TURNS, Map::new(), &["surplus"], |rng| {
        use MapOp::*;
        let (key, value) = (rng.u64(..2), rng.u64(..3));
        let conditional = one_of(rng, [GetOrInsert(key, value), InsertIfAbsent(key, value)]);
        let whole = one_of(rng, [Len, IsEmpty, Clear]);
        one_of(rng, [Get(key), Remove(key), conditional.clone(), conditional, whole])
    });
}

#[test]
fn no_step_confuses_a_value_that_is_written_as_null_with_empty() {
    use StackOp::*;
    is_sound(Stack::holding([None]), &["surplus", "values"], |rng| {
        let value = rng.u8(..4).checked_sub(1);
        one_of(rng, [Push(value), Push(value), Pop, Pop, Peek])
    });
}

#[test]
fn steps_on_transactions_of_reads_and_writes_are_sound() {
    is_sound(Map::holding([(0_u64, 1_u64)]), &["trim"], |rng| {
        let access = |rng: &mut Rng| match rng.bool() {
            true => Access::Read(rng.u64(..2)),
            false => Access::Write(rng.u64(..2), rng.u64(..4)),
        };
        let txn = MapOp::Txn((0..rng.u8(1..4)).map(|_| access(rng)).collect());
        let (key, value) = (rng.u64(..2), rng.u64(..4));
        one_of(rng, [txn.clone(), txn.clone(), txn, MapOp::Get(key), MapOp::Put(key, value)])
    });
}
