//! Histories made by hand. Random ones show that the steps are sound, and these that they drop
//! what they should, at little cost.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use super::{TIME, is_violated};
use crate::explain::candidate::{CallRef, Lifetime};
use crate::explain::failing_history::{FailingHistory, Typed};
use crate::explain::shrink::shrinker::{Shrinker, gallop};
use crate::explain::shrink::{past, prefix, shrink, surplus};
use crate::spec::family::{Family, ObjectKind};
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::*;
use crate::{Checker, Condition, History, Value};

fn in_turn<Op, Ret>(calls: impl IntoIterator<Item = (Op, Ret)>) -> History<Op, Ret> {
    let mut history = History::new();
    for (op, result) in calls {
        history.call(0, op, result).unwrap();
    }
    history
}

fn under_lin<'a, S: Spec>(spec: &'a S, history: &'a HistoryOf<S>) -> (Typed<'a, S>, Vec<CallRef>) {
    let failing = Typed::new(spec, history, Condition::Lin, Checker::new());
    let whole = failing.ordered.all_calls();
    (failing, whole)
}

fn calls(candidate: &[CallRef]) -> Vec<u32> {
    candidate.iter().map(|call| call.index).collect()
}

/// Adds up the lengths of the candidates that are checked.
struct Metered<'a>(&'a dyn FailingHistory, AtomicUsize);

impl FailingHistory for Metered<'_> {
    fn is_bounded(&self, _: CallRef) -> bool {
        false
    }

    fn kind(&self) -> ObjectKind {
        self.0.kind()
    }

    fn condition(&self) -> Condition {
        self.0.condition()
    }

    fn has_ties(&self) -> bool {
        self.0.has_ties()
    }

    fn header(&self) -> Header {
        self.0.header()
    }

    fn lifetime(&self, call: CallRef) -> Lifetime {
        self.0.lifetime(call)
    }

    fn meaning(&self, call: CallRef) -> Meaning {
        self.0.meaning(call)
    }

    fn keys(&self, call: CallRef) -> Keys {
        self.0.keys(call)
    }

    fn is_read_only(&self, call: CallRef) -> bool {
        self.0.is_read_only(call)
    }

    fn number_operations(&self, calls: &[CallRef]) -> Vec<u32> {
        self.0.number_operations(calls)
    }

    fn is_violated(&self, candidate: &[CallRef], time: Duration) -> Option<bool> {
        // Relaxed: the total guards no other data.
        self.1.fetch_add(candidate.len(), Relaxed);
        self.0.is_violated(candidate, time)
    }
}

/// The calls of the core, with its past kept, and how many calls were checked on the way.
fn core<S: Spec>(spec: &S, history: &HistoryOf<S>, suspects: &[u32]) -> (Vec<u32>, usize) {
    let (failing, whole) = under_lin(spec, history);
    let metered = Metered(&failing, AtomicUsize::new(0));
    let mut shrinker = Shrinker::new(whole, TIME);
    shrinker.run(&metered, suspects);
    (calls(&shrinker.best), metered.1.load(Relaxed))
}

#[test]
fn earlier_writes_are_remarked_on_only_if_a_cell_of_the_core_had_some() {
    fn is_remarked<S: Spec>(spec: &S, calls: [(S::Op, S::Ret); 3]) -> bool {
        let history = in_turn(calls);
        let shrunk = shrink(&mut under_lin(spec, &history).0, &[], TIME);
        assert_ne!(shrunk.candidate[0].index, 0);
        shrunk.dropped_earlier_writes
    }
    let map = Map::<u64, u64>::new();
    let put = |key| (MapOp::Put(key, 1), Reply::Unit);
    let miss = || (MapOp::Get(0), Reply::Empty);
    assert!(is_remarked(&map, [(MapOp::Put(0, 2), Reply::Unit), put(0), miss()]));
    assert!(!is_remarked(&map, [miss(), put(0), miss()]));
    assert!(!is_remarked(&map, [put(1), put(0), miss()]));

    let pop = |value: u64| (StackOp::Pop, Reply::Value(value));
    assert!(!is_remarked(&Stack::new(), [(StackOp::Push(1), Reply::Unit), pop(1), pop(7)]));
}

/// A register for each key.
struct Registers(Map);

impl Spec for Registers {
    type Op = MapOp;
    type Ret = Reply<u64>;
    type State = <Map as Spec>::State;

    fn init(&self) -> Self::State {
        self.0.init()
    }

    fn step(
        &self,
        state: Self::State,
        op: &MapOp,
    ) -> impl IntoIterator<Item = (Self::Ret, Self::State)> {
        self.0.step(state, op)
    }

    fn keys(&self, op: &MapOp) -> Keys {
        self.0.keys(op)
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Registers {
    fn family(&self) -> Family {
        Register::new(0_u64).family().for_each_key()
    }
}

#[test]
fn of_two_violated_objects_the_core_is_of_the_suspected_one() {
    let registers = Registers(Map::new());
    let history = in_turn([0_u64, 1].map(|key| (MapOp::Get(key), Reply::Value(7))));
    for suspect in [0, 1] {
        let shrunk = shrink(&mut under_lin(&registers, &history).0, &[suspect], TIME);
        assert_eq!(calls(&shrunk.candidate), [suspect]);
    }
}

#[test]
fn the_one_state_that_a_survey_found_before_it_was_cut_short_is_not_certain() {
    use RegisterOp::*;
    let (register, mut history) = (Register::new(0_u64), History::new());
    // Write 1 comes last only after all orders of the failed swaps, for which there is no memory.
    history.invoke(1, Write(1)).unwrap().invoke(2, Write(2)).unwrap();
    (3..20).for_each(|thread| _ = history.invoke(thread, Cas(9, 9)).unwrap());
    (3..20).for_each(|thread| _ = history.ret(thread, false).unwrap());
    history.ret(1, ()).unwrap().ret(2, ()).unwrap().call(1, Read, Some(1)).unwrap();
    let (mut failing, whole) = under_lin(&register, &history);
    failing.checker = Checker::new().max_memory(0);
    assert_eq!(failing.survey(&whole[..19], vec![0], TIME).ends, [2]);
    assert!(
        past::from_last_certain_state(&failing, &whole, None, TIME)
            .is_none_or(|it| it.candidate == whole)
    );
}

#[test]
fn a_resumed_counter_keeps_just_the_reads_that_start_after_the_moment() {
    use CounterOp::*;
    let (counter, mut history) = (Counter::new(0), History::new());
    // This read starts in the instant that the add returns, and so may miss it.
    history.call(1, Add(1), ()).unwrap().invoke(2, Read).unwrap().tie();
    history.ret(2, Some(0)).unwrap().call(1, Read, Some(1)).unwrap();
    let (failing, whole) = under_lin(&counter, &history);
    assert!(!is_violated(&failing, &whole));
    let resumed = past::counter_from(&failing, &whole, failing.lifetime(whole[0]).end).unwrap();
    assert_eq!((resumed.state, resumed.candidate), (1, vec![whole[2]]));
}

#[test]
fn a_prefix_keeps_the_returns_of_calls_that_had_ended_or_are_blind() {
    use StackOp::*;
    let (stack, mut history) = (Stack::<u64>::new(), History::new());
    history.call(1, Push(1), ()).unwrap().invoke(1, Pop).unwrap();
    history.invoke(2, Pop).unwrap().invoke(3, Push(4)).unwrap().ret(1, Some(2)).unwrap();
    history.call(1, Push(3), ()).unwrap().ret(2, Some(1)).unwrap().ret(3, ()).unwrap();
    let (failing, whole) = under_lin(&stack, &history);
    let cut = prefix::prefix(&failing, &whole, failing.lifetime(whole[1]).end);
    assert_eq!(Vec::from_iter(cut.iter().map(|call| call.returns)), [true, true, false, true]);
}

#[test]
fn a_spare_pop_goes_unless_its_own_thread_could_tell_it_apart() {
    let (stack, mut history) = (Stack::<u64>::new(), History::new());
    history.call(1, StackOp::Push(1), ()).unwrap().tie();
    history.invoke(2, StackOp::Pop).unwrap().invoke(3, StackOp::Pop).unwrap();
    for (condition, kept) in [(Condition::Lin, 2), (Condition::Qc, 2), (Condition::Sc, 3)] {
        let failing = Typed::new(&stack, &history, condition, Checker::new());
        let whole = failing.ordered.all_calls();
        assert_eq!(surplus::without_surplus(&failing, &whole), whole[..kept], "{condition}");
    }
}

#[test]
fn equal_pending_appends_are_no_spares_since_one_get_can_see_them_all() {
    let (map, mut history) = (Map::<u64, Value>::new(), History::new());
    for thread in [1, 2] {
        history.invoke(thread, MapOp::Append(0, "a".into())).unwrap();
    }
    history.call(3, MapOp::Get(0), Reply::Value("aa".into())).unwrap();
    let (failing, whole) = under_lin(&map, &history);
    assert_eq!(surplus::without_surplus(&failing, &whole), whole);
}

#[test]
fn the_calls_after_a_fault_are_cut_off_even_if_it_depends_on_them() {
    let add = |time| (CounterOp::FetchAdd(1), Reply::Value(if time == 3 { -1 } else { time }));
    assert_eq!(core(&Counter::new(0), &in_turn((0..30).map(add)), &[]).0, [0, 1, 2, 3]);
}

#[test]
fn rounds_go_for_as_long_as_three_calls_are_left() {
    use SetOp::*;
    let toggles = || (0..20).flat_map(|_| [Insert(1_u64), Remove(1)]);
    let toggles = || in_turn(toggles().map(|op| (op, Reply::Bool(true))));

    let mut twice = toggles();
    twice.call(0, Insert(1), true).unwrap().call(0, Insert(1), true).unwrap();
    assert_eq!(core(&Set::new(), &twice, &[]).0, [38, 39, 40, 41]);

    let mut flicker = toggles();
    flicker.invoke(1, Insert(1)).unwrap().call(0, Contains(1), true).unwrap();
    flicker.call(0, Contains(1), false).unwrap().ret(1, true).unwrap();
    assert_eq!(core(&Set::new(), &flicker, &[]).0, [40, 41, 42]);
}

#[test]
fn a_fault_is_found_in_about_one_pass_and_in_far_less_near_a_suspect() {
    let pair = |value: u64| {
        let seen = if value == 750 { 0 } else { value };
        [(RegisterOp::Write(value), Reply::Unit), (RegisterOp::Read, Reply::Value(seen))]
    };
    let (register, history) = (Register::new(0), in_turn((1..=1000).flat_map(pair)));
    for (suspects, most) in [(&[][..], 4000), (&[1495], 300), (&[1505], 300)] {
        let (core, checked) = core(&register, &history, suspects);
        assert!(core.len() == 2 && checked < most, "{suspects:?}: {core:?} after {checked}");
    }
}

#[test]
fn a_gallop_finds_the_first_index_that_passes_in_few_tries() {
    for first in 0..=100_usize {
        let mut tries = 0;
        let passes = |index| {
            assert!(index < 100);
            tries += 1;
            index >= first
        };
        assert_eq!(gallop(100, passes), first);
        assert!(tries <= 2 * (first + 1).ilog2() + 2, "{tries} tries for {first}");
    }
}
