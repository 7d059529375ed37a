//! The layered search, which only a hard history reaches, against the general one.

use fastrand::Rng;

use super::{random_cell, random_timeline};
use crate::check::budget::Budget;
use crate::check::program_order::{ProgramOrder, Stamp};
use crate::check::result::Stop;
use crate::check::search::best_first::{BestFirst, Tactic};
use crate::check::search::layers::{Layers, Outcomes, PlainStepper, Stepper};
use crate::check::search::machine::{Machine, SpecMachine};
use crate::check::search::steps::Steps;
use crate::check::search::{
    CallClasses, CellMachine, HandOff, Precedence, RealTime, Threads, TwoEnds, classify,
};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::Deadline;
use crate::spec::shape::{Act, CellAct, Cells};
use crate::spec::{CallOf, Channel, ChannelOp, Deque, DequeOp};
use crate::{Call, Outcome, Spec};

/// Calls are so long that the layers are wider than the search starts.
const LONGEST: u32 = 8;

fn run_in_layers(
    precedence: &dyn Precedence,
    stepper: &dyn Stepper,
    classes: &CallClasses,
) -> Option<Outcomes> {
    let mut search = Layers::new(precedence, stepper, classes, Budget::usual());
    match std::iter::repeat_with(|| search.advance(7)).find_map(Result::transpose).unwrap() {
        Ok(run) => Some(run),
        Err(Stop::Refuted(_)) => None,
        Err(stop) => panic!("{stop:?}"),
    }
}

/// Whether there is a run. Both searches must say the same, and the layered one's run must be legal.
fn agreed(
    precedence: &impl Precedence,
    machine: &mut dyn Machine,
    stepper: &dyn Stepper,
    classes: &CallClasses,
) -> bool {
    let run = run_in_layers(precedence, stepper, classes);
    let mut general =
        BestFirst::new(precedence, &mut *machine, classes, Tactic::ByDeadline, Budget::usual());
    assert_eq!(general.advance(u64::MAX).is_ok(), run.is_some());
    drop(general);
    let Some(run) = run else { return false };
    let (mut frontier, mut state, mut used) = (precedence.start(), machine.init(), Vec::new());
    for (call, outcome) in run {
        let (mut enabled, mut next) = (Vec::new(), Vec::new());
        precedence.enabled(&frontier, &mut enabled);
        let is_pending = classes.pending.contains(&call);
        assert!(enabled.contains(&call) || is_pending && precedence.admits(&frontier, call));
        assert!(!used.contains(&call));
        assert!(machine.first_of_pair(state).is_none_or(|first| precedence.may_pair(first, call)));
        machine.step(state, call, &mut next);
        assert!(outcome.is_some() || next.contains(&state));
        state = outcome.map_or(state, |outcome| next[outcome]);
        precedence.take(&mut frontier, call);
        used.push(call);
    }
    assert!(precedence.is_finished(&frontier) && machine.first_of_pair(state).is_none());
    true
}

fn random_stamps(timeline: &Timeline, rng: &mut Rng) -> ProgramOrder {
    let stamp = |span: &Span| Stamp { thread: rng.u32(..4), invoked: span.lo, returned: span.hi };
    ProgramOrder::new(timeline.spans.iter().map(stamp).collect(), Deadline::NEVER).unwrap()
}

fn assert_both_verdicts(mut holds: impl FnMut(&mut Rng) -> [bool; 2]) {
    let mut counts = [[0; 2]; 2];
    for seed in 0..600 {
        for (counts, holds) in counts.iter_mut().zip(holds(&mut Rng::with_seed(seed))) {
            counts[usize::from(holds)] += 1;
        }
    }
    assert!(counts.as_flattened().iter().all(|&count| count > 20), "{counts:?}");
}

#[test]
fn it_agrees_on_cells_in_real_time_and_in_program_order() {
    assert_both_verdicts(|rng| {
        let cell = random_cell(24, 4, rng);
        let timeline = random_timeline(24, LONGEST, rng);
        let classes =
            classify(&cell.acts, |call| timeline.span(call).is_pending(), Deadline::NEVER).unwrap();
        let (machine, stepper) = (&mut CellMachine(&cell), &PlainStepper(CellMachine(&cell)));
        [
            agreed(&RealTime::new(&timeline, Deadline::NEVER).unwrap(), machine, stepper, &classes),
            agreed(&Threads(&random_stamps(&timeline, rng)), machine, stepper, &classes),
        ]
    });
}

#[test]
fn it_agrees_on_a_queue_with_two_frontiers() {
    assert_both_verdicts(|rng| {
        [10, 16].map(|calls| {
            let timeline = random_timeline(calls, LONGEST, rng);
            let act = |span: &Span| match (rng.u32(..2), rng.u8(..8)) {
                (value, 0..=3) => Act::Add(value),
                _ if span.is_pending() => Act::RemoveAny,
                (value, 4 | 5) => Act::Remove(value),
                (value, 6) => Act::Peek(value),
                _ => Act::Empty,
            };
            let acts: Vec<Act> = timeline.spans.iter().map(act).collect();
            let classes =
                classify(&acts, |call| timeline.span(call).is_pending(), Deadline::NEVER).unwrap();
            let precedence = TwoEnds::new(&timeline, &acts, Deadline::NEVER).unwrap();
            agreed(&precedence, &mut HandOff(&acts), &PlainStepper(HandOff(&acts)), &classes)
        })
    });
}

/// The calls of a legal run, of which a few have changed places.
fn agree_on<S: Spec>(spec: &S, ops: &[S::Op], rng: &mut Rng) -> [bool; 2] {
    let (mut state, mut run) = (spec.init(), Vec::new());
    while run.len() < 14 {
        let op = rng.choice(ops).unwrap();
        if let Some((result, next)) = spec.step(state.clone(), op).into_iter().next() {
            run.push((op.clone(), result));
            state = next;
        }
    }
    (0..rng.u8(..8)).for_each(|_| run.swap(rng.usize(..14), rng.usize(..14)));
    let timeline = random_timeline(14, LONGEST, rng);
    let call = |((op, result), span): (_, &Span)| {
        let outcome = if span.is_pending() { Outcome::Pending } else { Outcome::Returned(result) };
        Call { thread: 0, invoked: span.lo, ended: span.hi, is_bounded: false, op, outcome }
    };
    let calls: Vec<CallOf<S>> = run.into_iter().zip(&timeline.spans).map(call).collect();
    let calls = &Vec::from_iter(&calls);
    let classes = Steps::new(spec, calls).classes(Deadline::NEVER).unwrap();
    let stepper = &Steps::new(spec, calls);
    let machine = &mut SpecMachine::new(stepper);
    let program = random_stamps(&timeline, rng);
    [
        agreed(&RealTime::new(&timeline, Deadline::NEVER).unwrap(), machine, stepper, &classes),
        agreed(&Threads(&program), machine, stepper, &classes),
    ]
}

#[test]
fn it_agrees_on_any_specification_and_on_pairs() {
    use ChannelOp::{IsEmpty, Recv, Send, TryRecv, TrySend};
    use DequeOp::{Len, PopBack, PopFront, PushBack, PushFront};
    let ops = [PushFront(0), PushFront(1), PushBack(2), PopFront, PopBack, Len];
    assert_both_verdicts(|rng| agree_on(&Deque::<u64>::new(), &ops, rng));
    let ops = [Send(0), Send(1), TrySend(2), Recv, Recv, TryRecv, IsEmpty];
    assert_both_verdicts(|rng| agree_on(&Channel::<u64>::new().capacity(0), &ops, rng));
}

/// Overlapping writes, which make wide layers, then a swap that needs one of them last, and a read.
fn crowded_run(last_read: u32) -> Option<Outcomes> {
    let crowd = (1..=11).map(CellAct::Write);
    let acts: Vec<_> = crowd.chain([CellAct::Swap(7, 12), CellAct::Read(last_read)]).collect();
    let spans = (0..13).map(|call: u32| call.saturating_sub(10)).map(|lo| Span { lo, hi: lo });
    let timeline = Timeline::new(spans.collect(), Deadline::NEVER).unwrap();
    let classes = classify(&acts, |_| false, Deadline::NEVER).unwrap();
    let cell = Cells { initial: vec![0], cell_of: Vec::new(), acts, values: 13 };
    let precedence = RealTime::new(&timeline, Deadline::NEVER).unwrap();
    run_in_layers(&precedence, &PlainStepper(CellMachine(&cell)), &classes)
}

#[test]
fn wide_layers_give_the_same_run_on_any_number_of_cpus() {
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| [12, 7].map(crowded_run))
    };
    let [run, refuted] = on(1);
    assert_eq!((run.as_ref().map(|run| run[10].0), &refuted), (Some(6), &None));
    assert_eq!(on(3), [run, refuted]);
}

#[test]
fn it_suspects_the_call_at_which_it_got_furthest() {
    let spans = (0..4).map(|time| Span { lo: time, hi: time }).collect();
    let timeline = Timeline::new(spans, Deadline::NEVER).unwrap();
    let acts = vec![CellAct::Write(1), CellAct::Read(1), CellAct::Read(2), CellAct::Read(1)];
    let cells = Cells { initial: vec![0], cell_of: vec![0; 4], acts, values: 3 };
    let classes = classify(&cells.acts, |_| false, Deadline::NEVER).unwrap();
    let precedence = RealTime::new(&timeline, Deadline::NEVER).unwrap();
    let stepper = PlainStepper(CellMachine(&cells));
    let found = Layers::new(&precedence, &stepper, &classes, Budget::usual()).advance(u64::MAX);
    assert!(matches!(found, Err(Stop::Refuted(suspects)) if suspects == [2]));
}
