//! What the scheduler reaches equals what a plain enumeration of interleavings gives.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use histcheck_harness::{Interleave, Scenario, Subject};

use crate::support::*;

/// What each step gave, thread by thread.
type Outcome = Vec<Vec<u64>>;
/// For each thread, its calls; and for each call, its steps.
type Program = Vec<Vec<Vec<Step>>>;

#[derive(Clone, Copy, Debug)]
enum Step {
    Load(usize),
    Store(usize, u64),
    /// From 0.
    Cas(usize, u64),
    Add(usize),
    /// Gives how often the lock has been taken.
    Lock,
    /// The same, or 0 if it is held.
    TryLock,
    /// Does nothing after a try that failed.
    Unlock,
}

#[derive(Clone, Copy, Default)]
struct State {
    cells: [u64; 2],
    holder: Option<usize>,
    taken: u64,
}

impl State {
    /// Gives `None` if the step must wait.
    fn take(&mut self, thread: usize, step: Step) -> Option<u64> {
        let (before, is_free) = (self.cells, self.holder.is_none());
        match step {
            Step::Store(cell, value) => self.cells[cell] = value,
            Step::Cas(cell, new) if before[cell] == 0 => self.cells[cell] = new,
            Step::Add(cell) => self.cells[cell] += 100,
            Step::Lock | Step::TryLock if is_free => {
                (self.holder, self.taken) = (Some(thread), self.taken + 1);
            }
            Step::Lock => return None,
            Step::Unlock if self.holder == Some(thread) => self.holder = None,
            _ => {}
        }
        Some(match step {
            Step::Load(cell) | Step::Cas(cell, _) | Step::Add(cell) => before[cell],
            Step::Lock | Step::TryLock if is_free => self.taken,
            _ => 0,
        })
    }
}

/// Runs the threads' steps in every order with up to `preemptions`. `last` is the thread that ran.
fn enumerate(
    threads: &[Vec<Step>],
    (state, so_far): (State, Outcome),
    (last, preemptions): (Option<usize>, usize),
    outcomes: &mut BTreeSet<Outcome>,
) {
    let advance = |thread: usize| {
        let (mut state, mut so_far) = (state, so_far.clone());
        let step = *threads[thread].get(so_far[thread].len())?;
        so_far[thread].push(state.take(thread, step)?);
        Some((state, so_far))
    };
    for thread in 0..threads.len() {
        let preempts = last.is_some_and(|last| last != thread && advance(last).is_some());
        if let (Some(next), Some(left)) =
            (advance(thread), preemptions.checked_sub(preempts.into()))
        {
            enumerate(threads, next, (Some(thread), left), outcomes);
        }
    }
    if so_far.iter().map(Vec::len).eq(threads.iter().map(Vec::len)) {
        outcomes.insert(so_far);
    }
}

fn enumerated(program: &Program, preemptions: usize) -> BTreeSet<Outcome> {
    let threads = Vec::from_iter(program.iter().map(|calls| calls.concat()));
    let (start, mut outcomes) = ((State::default(), vec![vec![]; threads.len()]), BTreeSet::new());
    enumerate(&threads, start, (None, preemptions), &mut outcomes);
    outcomes
}

#[derive(Default)]
struct Machine {
    cells: [AtomicU64; 2],
    taken: Mutex<u64>,
}

impl Machine {
    fn run(&self, steps: &[Step]) -> Vec<u64> {
        let mut guard = None;
        let run = |&step: &Step| {
            guard = match step {
                Step::Load(cell) => return self.cells[cell].load(SeqCst),
                Step::Store(cell, value) => return (self.cells[cell].store(value, SeqCst), 0).1,
                Step::Cas(cell, new) => {
                    let exchange = self.cells[cell].compare_exchange(0, new, SeqCst, SeqCst);
                    return exchange.unwrap_or_else(|found| found);
                }
                Step::Add(cell) => return self.cells[cell].fetch_add(100, SeqCst),
                Step::Lock => self.taken.lock().ok(),
                Step::TryLock => self.taken.try_lock().ok(),
                Step::Unlock => None,
            };
            guard.as_deref_mut().map_or(0, |taken| (*taken += 1, *taken).1)
        };
        steps.iter().map(run).collect()
    }
}

/// Each thread keeps its results to itself, and hands them in when the object is dropped.
struct Player {
    machine: Arc<Machine>,
    thread: usize,
    results: Vec<u64>,
    handed_in: Arc<Mutex<Outcome>>,
}

impl Drop for Player {
    fn drop(&mut self) {
        self.handed_in.lock().unwrap().push(std::mem::take(&mut self.results));
    }
}

fn reached(
    program: &Program,
    configure: impl FnOnce(Interleave<Anything>) -> Interleave<Anything>,
) -> BTreeSet<Outcome> {
    let handed_in = Arc::new(Mutex::new(Vec::new()));
    let (shared, steps) = (handed_in.clone(), program.clone());
    let subject = Subject::with_handles(Anything, move |threads| {
        let machine = Arc::<Machine>::default();
        let player = |thread| Player {
            machine: machine.clone(),
            thread,
            results: Vec::new(),
            handed_in: shared.clone(),
        };
        (0..threads).map(player).collect()
    })
    .apply(move |player, &call| {
        player.results.extend(player.machine.run(&steps[player.thread][call]))
    });
    let calls = program.iter().map(|calls| 0..calls.len());
    let scenario = calls.fold(Scenario::new(), Scenario::thread);
    drop(holds(configure(subject.interleave().scenario(scenario))));
    handed_in.lock().unwrap().chunks(program.len()).map(<[_]>::to_vec).collect()
}

fn atomic_step(rng: &mut Rng) -> Step {
    let (cell, value) = (rng.usize(..2), rng.u64(1..100));
    rng.choice([
        Step::Load(cell),
        Step::Store(cell, value),
        Step::Cas(cell, value),
        Step::Add(cell),
    ])
    .unwrap()
}

fn atomic_program(seed: u64) -> Program {
    let rng = &mut Rng::with_seed(seed);
    let shapes: [&[&[usize]]; 4] =
        [&[&[3], &[3]], &[&[2, 1], &[1, 2]], &[&[1, 1], &[2], &[2]], &[&[4], &[1, 1, 1]]];
    let mut call = |&steps: &usize| (0..steps).map(|_| atomic_step(rng)).collect();
    shapes[seed as usize % 4].iter().map(|calls| calls.iter().map(&mut call).collect()).collect()
}

#[test]
fn without_a_bound_atomics_give_exactly_their_interleavings() {
    for program in (0..40).map(atomic_program) {
        let found = reached(&program, |interleave| interleave.preemptions(None).timeout(AMPLE));
        assert_eq!(found, enumerated(&program, usize::MAX), "{program:?}");
    }
}

#[test]
fn each_bound_gives_exactly_the_interleavings_within_it() {
    for (program, bound) in (100..190).map(atomic_program).zip((0..3).cycle()) {
        let found = reached(&program, |interleave| {
            systematic(interleave).preemptions(bound).weak_memory(false)
        });
        assert_eq!(found, enumerated(&program, bound), "{program:?} within {bound}");
    }
}

fn locking_program(seed: u64) -> Program {
    let rng = &mut Rng::with_seed(seed);
    let threads = if seed.is_multiple_of(4) { 3 } else { 2 };
    let thread = |_| {
        let mut steps = vec![if rng.bool() { Step::Lock } else { Step::TryLock }, Step::Unlock];
        for _ in threads..4 {
            steps.insert(rng.usize(..=steps.len()), atomic_step(rng));
        }
        vec![steps]
    };
    (0..threads).map(thread).collect()
}

#[test]
fn the_standard_librarys_mutex_gives_exactly_its_interleavings() {
    for program in (0..16).map(locking_program) {
        let found = reached(&program, |interleave| {
            systematic(interleave).preemptions(6 - program.len()).weak_memory(false)
        });
        assert_eq!(found, enumerated(&program, usize::MAX), "{program:?}");
    }
}

fn assert_complete_without_weak_memory(seeds: std::ops::Range<u64>) {
    for program in seeds.flat_map(|seed| [atomic_program(seed), locking_program(seed)]) {
        let found = reached(&program, |interleave| {
            interleave.preemptions(None).timeout(AMPLE).weak_memory(false)
        });
        assert_eq!(found, enumerated(&program, usize::MAX), "{program:?}");
    }
}

#[test]
fn the_complete_search_gives_exactly_the_interleavings() {
    assert_complete_without_weak_memory(0..100);
}

#[test]
#[ignore = "long"]
fn the_complete_search_gives_exactly_the_interleavings_of_thousands_of_programs() {
    assert_complete_without_weak_memory(100..2000);
}

#[test]
fn a_conflict_that_only_a_preemption_brings_about_is_searched_too() {
    let late = threads(2, <[AtomicU64; 2]>::default, |[gate, cell], thread| {
        if thread == 0 {
            cell.store(1, SeqCst);
            gate.store(1, SeqCst);
            gate.store(0, SeqCst);
            let seen = [cell.load(SeqCst), cell.load(SeqCst)];
            assert_ne!(seen, [1, 2], "it changed between the loads");
        } else if gate.load(SeqCst) == 1 {
            cell.store(2, SeqCst);
        }
    });
    says(&fails(late.weak_memory(false).preemptions(3), "panic"), "it changed between the loads");
}

#[test]
fn steps_that_no_other_thread_sees_add_no_executions() {
    let executions = |private_steps: u64| {
        let working = threads(2, <[AtomicU64; 3]>::default, move |cells, thread| {
            (0..private_steps).for_each(|value| cells[thread].store(value, SeqCst));
            cells[2].store(cells[2].load(SeqCst) + 1, SeqCst);
        });
        holds(working.weak_memory(false)).coverage().executions
    };
    assert_eq!(executions(1), executions(20));
}
