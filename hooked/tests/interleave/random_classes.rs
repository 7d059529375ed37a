//! Random programs get the class of progress that their graphs of states give, as code and as models.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::time::Duration;

use fastrand::Rng;
use histcheck_harness::histcheck::action::{Action, Explorer, GeneralClient, Model};
use histcheck_harness::{Progress, Scenario, Subject, Verdict};

use crate::support::*;

const LINES: usize = 4;
const RETURN: usize = LINES;

/// It loads a cell, or swaps a value into it. Then it goes to the line for what it found.
#[derive(Clone, Copy, Debug)]
struct Line {
    cell: usize,
    swapped: Option<u8>,
    next: [usize; 2],
}

/// The lines of each thread's one call.
#[derive(Clone, Copy, Debug)]
struct Program([[Line; LINES]; 2]);

/// The cells, and each thread's line.
type State = ([u8; 2], [usize; 2]);

impl Program {
    fn random(rng: &mut Rng) -> Self {
        let mut line = |at: usize| {
            let mut next = [at + 1, if rng.bool() { at + 1 } else { rng.usize(..=RETURN) }];
            rng.shuffle(&mut next);
            Line { cell: rng.usize(..2), swapped: rng.bool().then(|| rng.u8(..2)), next }
        };
        Self([(); 2].map(|()| std::array::from_fn(&mut line)))
    }

    fn after(&self, (mut cells, mut lines): State, thread: usize) -> Option<State> {
        let Line { cell, swapped, next } = *self.0[thread].get(lines[thread])?;
        lines[thread] = next[usize::from(cells[cell])];
        cells[cell] = swapped.unwrap_or(cells[cell]);
        Some((cells, lines))
    }

    fn successors(&self, states: &BTreeSet<State>, threads: Range<usize>) -> BTreeSet<State> {
        states
            .iter()
            .flat_map(|&state| threads.clone().filter_map(move |thread| self.after(state, thread)))
            .collect()
    }

    fn reachable(&self, from: State) -> BTreeSet<State> {
        let mut states = BTreeSet::from([from]);
        loop {
            let known = states.len();
            states.extend(self.successors(&states, 0..2));
            if states.len() == known {
                return states;
            }
        }
    }

    /// `None` if it can get to where no schedule finishes it, which is an ordinary livelock.
    fn class(&self) -> Option<Progress> {
        let states = self.reachable(State::default());
        states
            .iter()
            .all(|&state| self.reachable(state).iter().any(|end| end.1 == [RETURN; 2]))
            .then_some(())?;
        // A run with more steps than there are states has a cycle.
        let is_endless = |threads: Range<usize>| {
            !states
                .iter()
                .fold(states.clone(), |left, _| self.successors(&left, threads.clone()))
                .is_empty()
        };
        Some(match (is_endless(0..1) || is_endless(1..2), is_endless(0..2)) {
            (true, _) => Progress::Blocking,
            (false, true) => Progress::ObstructionFree,
            (false, false) => Progress::LockFree,
        })
    }

    /// A search that should find something goes on until it does.
    fn has(self, class: Progress, should: bool) -> bool {
        let subject =
            Subject::new(Anything, <[AtomicU8; 2]>::default).apply(move |cells, &thread| {
                let mut at = 0;
                while let Some(&Line { cell, swapped, next }) = self.0[thread].get(at) {
                    let step = || {
                        swapped.map_or_else(
                            || cells[cell].load(SeqCst),
                            |new| cells[cell].swap(new, SeqCst),
                        )
                    };
                    // Each line has its own place in the code, as it would if the program were written out.
                    let places: [&dyn Fn() -> u8; LINES] =
                        [&|| step() & 1, &|| step() & 1, &|| step() & 1, &|| step() & 1];
                    let found = places[at]();
                    at = next[usize::from(found)];
                }
            });
        let code = subject.interleave().scenario(Scenario::new().thread([0]).thread([1]));
        let code = code.duration(if should { Duration::from_millis(10) } else { AMPLE });
        let code = code.weak_memory(false).shrink_for(Duration::ZERO);
        let code =
            if class == Progress::LockFree { code.lock_free() } else { code.obstruction_free() };
        let report = code.run().unwrap();
        assert_ne!(report.verdict(), Verdict::Unknown, "{self:?}\n{report}");
        report.failure().is_none()
    }
}

impl Model for Program {
    type Spec = Anything;
    /// With whether each thread has made its call.
    type Shared = ([u8; 2], [bool; 2]);
    type Frame = usize;

    fn spec(&self) -> Anything {
        Anything
    }

    fn init(&self, _: usize) -> Self::Shared {
        Default::default()
    }

    fn invoke(&self, _: &usize) -> usize {
        0
    }

    fn step(
        &self,
        thread: usize,
        (cells, mut has_called): Self::Shared,
        line: usize,
    ) -> Vec<Action<Self>> {
        vec![match self.after((cells, [line; 2]), thread).filter(|_| !has_called[thread]) {
            Some((cells, lines)) => Action::goto("steps", (cells, has_called), lines[thread]),
            None => {
                has_called[thread] = true;
                Action::ret("ends", (cells, has_called), ())
            }
        }]
    }
}

fn assert_classes(of_each_class: usize) {
    let (rng, mut programs) = (&mut Rng::with_seed(0), BTreeMap::<Progress, Vec<Program>>::new());
    while programs.len() < 3 || programs.values().any(|it| it.len() < of_each_class) {
        let program = Program::random(rng);
        program.class().inspect(|&class| programs.entry(class).or_default().push(program));
    }
    let mut missed = Vec::new();
    for (&class, programs) in &programs {
        for program in &programs[..of_each_class] {
            let model = Explorer::new().progress(program, &GeneralClient::new([0]).calls(2));
            assert_eq!(model.progress(), Some(class), "{program:?}");
            for asked in [Progress::ObstructionFree, Progress::LockFree] {
                let has = program.has(asked, class >= asked);
                assert!(has || class < asked, "a false alarm for {asked}: {program:?}");
                missed.extend((has && class < asked).then_some((asked, program)));
            }
        }
    }
    assert!(missed.is_empty(), "{} missed: {missed:?}", missed.len());
}

#[test]
fn a_program_has_the_class_of_its_graph() {
    assert_classes(8);
}

#[test]
#[ignore = "long"]
fn each_of_many_programs_has_the_class_of_its_graph() {
    assert_classes(200);
}
