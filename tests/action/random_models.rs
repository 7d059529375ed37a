//! Progress, simulation and linearizability of small random models, against their definitions.

use std::collections::BTreeSet;

use fastrand::Rng;
use histcheck::action::{Action, Direction, Explorer, GeneralClient, Model};
use histcheck::{Condition, Spec};

const THREADS: usize = 2;
const CALLS: usize = 3;
const STATES: u8 = 3;

/// For each state and each of two operations, the results and next states. It may block or choose.
#[derive(Clone, Debug)]
struct Table(Vec<[Vec<(u8, u8)>; 2]>);

impl Spec for Table {
    type Op = u8;
    type Ret = u8;
    type State = u8;

    fn init(&self) -> u8 {
        0
    }

    fn step(&self, state: u8, op: &u8) -> impl IntoIterator<Item = (u8, u8)> {
        self.0[state as usize][*op as usize].clone()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Frame {
    Invoked(u8),
    Done(u8),
}

/// Runs `behaviour` as the canonical object would, and claims to implement `spec`.
#[derive(Clone, Debug)]
struct Imitation {
    spec: Table,
    behaviour: Table,
    /// A state in which a call may also dither, and stay where it is.
    dithers_in: Option<u8>,
}

impl Imitation {
    /// The behaviour is the specification with a few changes, or with its choices made later.
    fn random(random: &mut Rng) -> Self {
        let outcome = |random: &mut Rng| (random.u8(..2), random.u8(..STATES));
        let mut outcomes = || {
            let choices = random.choice([0, 1, 1, 1, 1, 2, 2, 2, 2, 2]).unwrap();
            (0..choices).map(|_| outcome(random)).collect()
        };
        let spec = Table((0..STATES).map(|_| [outcomes(), outcomes()]).collect());
        let mut behaviour = if random.bool() { spec.clone() } else { undecided(&spec) };
        for _ in 0..random.u8(..3) {
            let row = &mut behaviour.0[random.usize(..usize::from(STATES))][random.usize(..2)];
            if random.bool() { row.truncate(1) } else { *row = vec![outcome(random)] }
        }
        Self { spec, behaviour, dithers_in: (random.u8(..10) == 0).then(|| random.u8(..STATES)) }
    }

    /// Each step's next state, and its next frame unless it returns.
    fn moves(&self, state: u8, frame: Frame) -> Vec<(u8, Option<Frame>)> {
        let Frame::Invoked(op) = frame else { return vec![(state, None)] };
        let effects = self.behaviour.step(state, &op).into_iter();
        let dither = (self.dithers_in == Some(state)).then_some((state, Some(frame)));
        effects.map(|(result, next)| (next, Some(Frame::Done(result)))).chain(dither).collect()
    }
}

/// A table whose state `n` stands for being in any state of `spec` that is a bit of `n + 1`.
fn undecided(spec: &Table) -> Table {
    let outcomes = |set: u8, op: u8| {
        let after = |result| {
            let steps = (0..STATES).filter(|s| set >> s & 1 == 1).flat_map(|s| spec.step(s, &op));
            steps.filter(|step| step.0 == result).fold(0_u8, |set, step| set | 1 << step.1)
        };
        (0..2).filter_map(|result| Some((result, after(result).checked_sub(1)?))).collect()
    };
    Table((1..1 << STATES).map(|set| [outcomes(set, 0), outcomes(set, 1)]).collect())
}

impl Model for Imitation {
    type Spec = Table;
    type Shared = u8;
    type Frame = Frame;

    fn spec(&self) -> Table {
        self.spec.clone()
    }

    fn init(&self, _threads: usize) -> u8 {
        0
    }

    fn invoke(&self, op: &u8) -> Frame {
        Frame::Invoked(*op)
    }

    fn step(&self, _thread: usize, state: u8, frame: Frame) -> Vec<Action<Self>> {
        let action = |(state, next)| match (next, frame) {
            (Some(next), _) => Action::goto("steps", state, next),
            (None, Frame::Done(result) | Frame::Invoked(result)) => {
                Action::ret("ends", state, result)
            }
        };
        self.moves(state, frame).into_iter().map(action).collect()
    }
}

/// A thread's invocation of an operation, or its return of a result. `None` is a hidden step.
type Letter = Option<(usize, Frame)>;

/// The object's state, each thread's operation and frame, and the calls so far.
type State = (u8, [Option<(u8, Frame)>; THREADS], usize);

struct Diagram {
    states: Vec<State>,
    edges: Vec<Vec<(Letter, usize)>>,
}

impl Diagram {
    fn of(model: &Imitation) -> Self {
        let mut this = Self { states: vec![(0, [None; THREADS], 0)], edges: Vec::new() };
        while let Some(&(state, frames, calls)) = this.states.get(this.edges.len()) {
            let mut edges = Vec::new();
            for thread in 0..THREADS {
                let mut add = |letter: Option<Frame>, state, frame, calls| {
                    let mut next = (state, frames, calls);
                    next.1[thread] = frame;
                    let known = this.states.iter().position(|other| *other == next);
                    edges.push((letter.map(|l| (thread, l)), known.unwrap_or(this.states.len())));
                    this.states.extend(known.is_none().then_some(next));
                };
                if let Some((op, frame)) = frames[thread] {
                    for (state, next) in model.moves(state, frame) {
                        add(next.is_none().then_some(frame), state, next.map(|f| (op, f)), calls);
                    }
                } else if calls < CALLS {
                    for op in 0..2 {
                        add(
                            Some(Frame::Invoked(op)),
                            state,
                            Some((op, Frame::Invoked(op))),
                            calls + 1,
                        );
                    }
                }
            }
            this.edges.push(edges);
        }
        this
    }

    fn after(&self, from: &BTreeSet<usize>, letter: Letter) -> BTreeSet<usize> {
        let edges = from.iter().flat_map(|&state| &self.edges[state]);
        edges.filter(|edge| edge.0 == letter).map(|edge| edge.1).collect()
    }

    /// Hidden steps, then `letter`, then hidden steps. Each thread has at most one that matters.
    fn replies(&self, from: usize, letter: Letter) -> BTreeSet<usize> {
        let close = |set| (0..THREADS).fold(set, |set, _| &set | &self.after(&set, None));
        let before = close(BTreeSet::from([from]));
        if letter.is_some() { close(self.after(&before, letter)) } else { before }
    }

    fn is_stuck(&self, state: usize) -> bool {
        let is_invocation = |edge: &(Letter, _)| matches!(edge.0, Some((_, Frame::Invoked(_))));
        self.states[state].1 != [None; THREADS] && self.edges[state].iter().all(is_invocation)
    }

    /// Whether there are more hidden steps in a row than there are states.
    fn spins(&self) -> bool {
        let all: BTreeSet<_> = (0..self.states.len()).collect();
        !self.states.iter().fold(all, |set, _| self.after(&set, None)).is_empty()
    }

    fn histories(&self) -> BTreeSet<Vec<(usize, Frame)>> {
        let mut seen = BTreeSet::new();
        let mut work = vec![(Vec::new(), 0)];
        while let Some((history, state)) = work.pop() {
            let longer = |&(letter, to): &(Letter, _)| ([&history, letter.as_slice()].concat(), to);
            work.extend(
                self.edges[state].iter().map(longer).filter(|run| seen.insert(run.clone())),
            );
        }
        seen.into_iter().map(|(history, _)| history).collect()
    }
}

/// Lemmas 1 and 2 as they are written: start from all pairs, and drop any that breaks a rule.
fn simulates(concrete: &Diagram, canonical: &Diagram, direction: Direction) -> bool {
    let (ours, theirs) = (0..concrete.states.len(), 0..canonical.states.len());
    let mut related: Vec<BTreeSet<_>> = ours.clone().map(|_| theirs.clone().collect()).collect();
    let mut known = std::collections::BTreeMap::new();
    for letter in concrete.edges.iter().flatten().map(|edge| edge.0) {
        let replies = || theirs.clone().map(|a| canonical.replies(a, letter)).collect::<Vec<_>>();
        known.entry(letter).or_insert_with(replies);
    }
    if direction == Direction::Backward {
        related[0] = BTreeSet::from([0]);
    }
    let mut before = Vec::new();
    while before != related {
        before = related.clone();
        for c in ours.clone() {
            for (letter, next) in &concrete.edges[c] {
                let replies = &known[letter];
                if direction == Direction::Forward {
                    related[c].retain(|&a| !replies[a].is_disjoint(&before[*next]));
                } else {
                    let image: BTreeSet<_> = related[c].iter().flat_map(|&a| &replies[a]).collect();
                    related[*next].retain(|a| image.contains(a));
                }
            }
            if direction == Direction::Forward && concrete.is_stuck(c) {
                related[c].retain(|&a| canonical.is_stuck(a));
            }
        }
    }
    let is_covered =
        |c: usize| related[c].iter().any(|&a| !concrete.is_stuck(c) || canonical.is_stuck(a));
    let is_whole = match direction {
        Direction::Forward => related[0].contains(&0),
        Direction::Backward => ours.clone().all(is_covered),
    };
    is_whole && !concrete.spins()
}

#[test]
fn every_answer_about_a_random_model_agrees_with_its_definition() {
    let (explorer, client) =
        (Explorer::new(), GeneralClient::new([0, 1]).threads(THREADS).calls(CALLS));
    let mut kinds = BTreeSet::new();
    for seed in 0..250 {
        let model = Imitation::random(&mut Rng::with_seed(seed));
        let faithful = Imitation { behaviour: model.spec(), spec: model.spec(), dithers_in: None };
        let (concrete, canonical) = (Diagram::of(&model), Diagram::of(&faithful));

        let histories = concrete.histories();
        let is_lin = histories.is_subset(&canonical.histories());
        let judgement = explorer.judge(&model, &client, Condition::Lin);
        assert!(!is_lin || judgement.histories == histories.len() as u64, "seed {seed}");

        let is_stuck = (0..concrete.states.len()).any(|state| concrete.is_stuck(state));
        let [forward, backward] = [Direction::Forward, Direction::Backward].map(|way| {
            (explorer.simulate(&model, &client, way), simulates(&concrete, &canonical, way))
        });
        kinds.insert([is_lin, forward.1, backward.1]);
        let progress = (explorer.progress(&model, &client), !is_stuck && !concrete.spins());
        for (report, expected) in [(judgement.report, is_lin), progress, forward, backward] {
            let found = (report.holds(), report.is_violated());
            assert_eq!(found, (expected, !expected), "seed {seed}: {report}");
        }
    }
    // A simulation implies linearizability, and every other combination must have been met.
    assert_eq!(kinds.len(), 5, "{kinds:?}");
}
