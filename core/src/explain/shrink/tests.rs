//! Random histories of every specification, against a survey of every order and against the engines.

mod examples;

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;

use super::rounds::Rounds;
use super::trim::Trimming;
use super::{past, prefix, shrink, spares, values};
use crate::explain::Explanation;
use crate::explain::draft::Pick;
use crate::explain::specimen::{Specimen, Typed};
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
    let [ties, pending, stale] = [0.4, 0.3, 0.3].map(|share| if rng.bool() { share } else { 0.0 });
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
            (None, Some(outcome)) => history.end(thread as u64, outcome),
        };
        added.unwrap();
        if rng.f64() < ties {
            history.tie();
        }
    }
    history
}

fn is_violated<S: Spec>(specimen: &Typed<'_, S>, draft: &[Pick]) -> bool {
    let plain = specimen.survey(draft, vec![specimen.first_state()], TIME).is_violated().unwrap();
    let excerpt = specimen.is_violated(draft, TIME);
    assert_eq!(excerpt, Some(plain), "{draft:?} of {:?}", specimen.ordered.history);
    plain
}

/// Any step, with any choice that the search could make for it.
fn step<S: Spec>(
    specimen: &mut Typed<'_, S>,
    draft: &[Pick],
    rng: &mut Rng,
) -> Option<(&'static str, Vec<Pick>)> {
    let moment = rng.choice(prefix::moments(specimen, draft));
    Some(match rng.u8(..6 + u8::from(specimen.can_trim(draft))) {
        6 => {
            let roots: Vec<Pick> = draft.iter().copied().filter(|_| rng.bool()).collect();
            let trimming = Trimming::new(specimen, draft, &|pick| roots.contains(&pick))?;
            let chosen: Vec<u32> = trimming.choices().filter(|_| rng.bool()).collect();
            specimen.kept = Some(trimming.kept(&chosen));
            ("trim", trimming.draft(&chosen))
        }
        0 => {
            let share = rng.f64();
            let roots: Vec<u32> = (0..draft.len() as u32).filter(|_| rng.f64() < share).collect();
            let kept = (specimen as &dyn Specimen).dependencies(draft).close(&roots);
            ("dependencies", kept.into_iter().map(|place| draft[place as usize]).collect())
        }
        1 => ("prefix", prefix::prefix(specimen, draft, moment?)),
        2 => ("spares", spares::without_spares(specimen, draft)),
        3 => {
            let rounds = Rounds::of(specimen, draft)?;
            ("rounds", rounds.without(specimen, draft, rng.choice(rounds.counts())?))
        }
        4 => {
            let roots: Vec<Pick> = draft.iter().copied().filter(|_| rng.bool()).collect();
            ("values", values::on_values_of(specimen, draft, &roots)?)
        }
        _ => {
            let resumed = match specimen.kind() {
                ObjectKind::Counter => past::counter_from(specimen, draft, moment?),
                _ => past::from_last_certain_state(specimen, draft, TIME),
            }?;
            specimen.resume_in(resumed.state);
            ("past", resumed.draft)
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
            let mut specimen = Typed::new(&spec, &history, condition, Checker::new());
            let whole = specimen.ordered.whole_draft();
            let holds = !is_violated(&specimen, &whole);
            assert_eq!(
                specimen.has_plain_run(&whole, TIME),
                Some(holds),
                "{condition}: {history:?}"
            );
            if !holds {
                let suspects = [rng.u32(..history.calls().len() as u32)];
                let shrunk = shrink(&mut specimen, &suspects, TIME);
                assert!(is_violated(&specimen, &shrunk.draft), "{condition}: {history:?}");
                assert_eq!(specimen.has_plain_run(&shrunk.draft, TIME), Some(false));
                let explanation = Explanation::new(&specimen, &shrunk, None, Duration::ZERO);
                assert!(explanation.culprit.is_some(), "{history:?}");
                cores += 1;
                continue;
            }
            let mut draft = whole.clone();
            for _ in 0..STEPS {
                if rng.bool() {
                    (specimen.start, specimen.kept, draft) = (None, None, whole.clone());
                }
                let Some((name, smaller)) = step(&mut specimen, &draft, &mut rng) else { continue };
                assert!(
                    !is_violated(&specimen, &smaller),
                    "under {condition}, {name} took {draft:?} to {smaller:?} of {history:?}"
                );
                used.extend((smaller.len() < draft.len()).then_some(name));
                draft = smaller;
            }
        }
    }
    assert!(cores > 10, "only {cores} histories were violated");
    let has_past = !matches!(spec.internals().family().kind, ObjectKind::Lists | ObjectKind::Bank);
    for name in ["dependencies", "prefix"].iter().chain(has_past.then_some(&"past")).chain(useful) {
        assert!(used.contains(name), "{name} never dropped a call");
    }
}

fn pick<T>(rng: &mut Rng, options: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>) -> T {
    rng.choice(options).unwrap()
}

#[test]
fn no_step_turns_a_holding_stack_history_into_a_violated_one() {
    use StackOp::*;
    for stack in [Stack::new(), Stack::holding([0_u64, 9])] {
        is_sound(stack, &["spares", "values"], |rng| {
            let value = rng.u64(..5);
            pick(rng, [Push(value), Push(value), Pop, Pop, Peek])
        });
    }
}

#[test]
fn no_step_turns_a_holding_queue_history_into_a_violated_one() {
    use QueueOp::*;
    for queue in [Queue::new(), Queue::new().capacity(1), Queue::holding([0_u64]).capacity(2)] {
        is_sound(queue, &["spares"], |rng| {
            let value = rng.u64(..6);
            pick(rng, [Enqueue(value), Enqueue(value), Enqueue(value), Dequeue, Dequeue, Peek])
        });
    }
}

#[test]
fn no_step_turns_a_holding_deque_history_into_a_violated_one() {
    use DequeOp::*;
    // These values do not survive a trip through their `Debug` text.
    is_sound(Deque::new(), &["spares"], |rng| {
        let value = Value::from_iter([Value::NULL, rng.u64(..4).into()]);
        pick(rng, [PushFront(value.clone()), PushBack(value), PopFront, PopBack])
    });
}

#[test]
fn no_step_turns_a_holding_priority_queue_history_into_a_violated_one() {
    use PriorityQueueOp::*;
    is_sound(PriorityQueue::holding([2_u64]), &["spares"], |rng| {
        let value = rng.u64(..5);
        pick(rng, [Insert(value), Insert(value), Poll, Poll, Peek])
    });
}

#[test]
fn no_step_turns_a_holding_rendezvous_into_a_violated_one() {
    use ChannelOp::*;
    is_sound(Channel::new().capacity(0).with_ends(2, 1), &[], |rng| {
        let value = rng.u64(..2);
        pick(rng, [Send(value), Send(value), Recv, Recv, Recv, TryRecv, TrySend(value), DropSender])
    });
}

#[test]
fn no_step_turns_a_holding_register_history_into_a_violated_one() {
    use RegisterOp::*;
    is_sound(Register::new(0_u64), &["spares"], |rng| {
        let (old, new) = (rng.u64(..3), rng.u64(..3));
        pick(rng, [Read, Write(new), Cas(old, new)])
    });
}

#[test]
fn no_step_turns_a_holding_map_history_into_a_violated_one() {
    use MapOp::*;
    fn value(rng: &mut Rng) -> Value {
        pick(rng, ["a".into(), "ab".into(), "".into(), 7.into(), Value::NULL])
    }
    for map in [Map::new(), Map::new().missing_reads_as("".into())] {
        is_sound(map.clone(), &["spares"], |rng| {
            let (key, old, new) = (rng.u64(..2), value(rng), value(rng));
            let accesses =
                [Access::Read(key), Access::Write(1 - key, old.clone()), Access::Read(0)];
            let txn = Txn(accesses.into_iter().filter(|_| rng.u8(..4) > 0).collect());
            let swap = Swap(key, new.clone());
            pick(rng, [Get(key), Put(key, new.clone()), Cas(key, old, new), swap, Remove(key), txn])
        });
        is_sound(map, &[], |rng| {
            let (text, old, new) = (pick(rng, ["a", "b", "c"]), value(rng), value(rng));
            let append = Append(0, text.into());
            pick(
                rng,
                [Get(0), Get(0), append.clone(), append, Put(0, new.clone()), Cas(0, old, new)],
            )
        });
    }
}

#[test]
fn no_step_turns_a_holding_set_history_into_a_violated_one() {
    use SetOp::*;
    is_sound(Set::holding([1_u64]), &["spares", "rounds"], |rng| {
        let value = u64::from(rng.u8(..8) == 0);
        pick(rng, [Insert(value), Remove(value), Contains(value)])
    });
}

#[test]
fn no_step_turns_a_holding_mutex_history_into_a_violated_one() {
    is_sound(Mutex::new(), &["spares", "rounds"], |rng| {
        pick(rng, [MutexOp::Acquire, MutexOp::Release])
    });
}

#[test]
fn a_round_can_go_although_no_run_opens_with_it() {
    use MutexOp::*;
    let (mutex, mut history) = (Mutex::new(), History::new());
    history.invoke("a", Acquire).unwrap().call("r", Release, ()).unwrap();
    history.call("b", Acquire, ()).unwrap().ret("a", ()).unwrap();
    let specimen = Typed::new(&mutex, &history, Condition::Lin, Checker::new());
    let draft = specimen.ordered.whole_draft();
    let rest = Rounds::of(&specimen, &draft).unwrap().without(&specimen, &draft, 1);
    assert_eq!(rest, [draft[0]]);
    assert!(!is_violated(&specimen, &rest));
}

#[test]
fn no_step_turns_a_holding_counter_history_into_a_violated_one() {
    use CounterOp::*;
    is_sound(Counter::new(1), &[], |rng| {
        let amount = rng.i64(-1..3);
        pick(rng, [Add(amount), FetchAdd(amount), Read])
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
            pick(rng, [Read(key), Append(key, value)])
        };
        (0..rng.u8(1..4)).map(|_| access(rng)).collect()
    });
}

#[test]
fn no_step_turns_a_holding_history_with_whole_reads_into_a_violated_one() {
    use SetOp::*;
    is_sound(Set::holding([1_u64]), &["trim"], |rng| {
        let value = rng.u64(..5);
        let rare = pick(rng, [Insert(value), Remove(value), Len, Clear]);
        pick(rng, [Add(value), Add(value), Read, Read, rare])
    });
}

#[test]
fn no_step_turns_a_holding_history_with_drains_into_a_violated_one() {
    use QueueOp::*;
    is_sound(Queue::holding([0_u64]).capacity(3), &["trim"], |rng| {
        let value = rng.u64(..6);
        pick(rng, [Enqueue(value), Enqueue(value), Enqueue(value), Dequeue, Drain, Len])
    });
}

#[test]
fn no_step_turns_a_holding_bank_history_into_a_violated_one() {
    for bank in [Bank::new().allow_negative_balances(), Bank::holding([(0, 5)])] {
        is_sound(bank, &[], |rng| {
            let (from, to, amount) = (rng.u64(..3), rng.u64(..3), rng.i64(-1..3));
            pick(rng, [BankOp::Read, BankOp::Transfer { from, to, amount }])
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
        pick(rng, [Bump(0), Bump(0), Bump(1), Bump(2), Total, Total, Clear])
    });
}

#[test]
fn no_step_drops_what_a_count_or_a_clear_bears_on() {
    for queue in [Queue::new(), Queue::holding([0_u64]).capacity(2)] {
        is_sound_within(FEW_TURNS, queue, &["values"], |rng| {
            use QueueOp::*;
            let value = rng.u64(..6);
            pick(
                rng,
                [Enqueue(value), Enqueue(value), Enqueue(value), Dequeue, Len, IsEmpty, Clear],
            )
        });
    }
    is_sound_within(FEW_TURNS, Set::holding([1_u64]), &[], |rng| {
        use SetOp::*;
        let value = u64::from(rng.u8(..4) == 0);
        pick(rng, [Insert(value), Insert(value), Remove(value), Contains(value), Len, Clear])
    });
    is_sound_within(FEW_TURNS, Map::new(), &["spares"], |rng| {
        use MapOp::*;
        let (key, value) = (rng.u64(..2), rng.u64(..3));
        let conditional = pick(rng, [GetOrInsert(key, value), InsertIfAbsent(key, value)]);
        let whole = pick(rng, [Len, IsEmpty, Clear]);
        pick(rng, [Get(key), Remove(key), conditional.clone(), conditional, whole])
    });
}

#[test]
fn no_step_confuses_a_value_that_is_written_as_null_with_empty() {
    use StackOp::*;
    is_sound(Stack::holding([None]), &["spares", "values"], |rng| {
        let value = rng.u8(..4).checked_sub(1);
        pick(rng, [Push(value), Push(value), Pop, Pop, Peek])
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
        pick(rng, [txn.clone(), txn.clone(), txn, MapOp::Get(key), MapOp::Put(key, value)])
    });
}
