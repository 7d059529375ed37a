//! Refinement of small random systems, against a plain enumeration of their traces.

use std::collections::BTreeSet;

use fastrand::Rng;
use histcheck::action::{Actions, Counterexample, Ending, Explorer, Step, Trace};

/// The enumeration stops at traces of this many states.
const DEPTH: usize = 8;

/// State 0 is the initial one, and each state shows a number.
#[derive(Clone, Debug)]
struct Diagram {
    shown: Vec<u32>,
    edges: Vec<(usize, usize)>,
}

impl Diagram {
    fn random(random: &mut Rng) -> Self {
        let (states, may_loop) = (random.usize(2..7), random.bool());
        let edges = (0..random.usize(..3 * states))
            .map(|_| (random.usize(..states), random.usize(..states)));
        let edges = edges.filter(|(from, to)| may_loop || from < to).collect();
        Self { shown: (0..states).map(|_| random.u32(..3)).collect(), edges }
    }

    /// A small change, so that the two are often, but not always, related.
    fn mutated(&self, random: &mut Rng) -> Self {
        let mut other = self.clone();
        let states = ..self.shown.len();
        other.edges.retain(|_| random.u8(..6) > 0);
        match random.u8(..4) {
            0 => other.edges.push((random.usize(states), random.usize(states))),
            1 => other.shown[random.usize(states)] = random.u32(..3),
            _ => {}
        }
        other
    }

    fn system(&self) -> Actions<'_, usize> {
        let silent = Actions::new(0).observe("n", |&state| self.shown[state]);
        self.edges.iter().fold(silent, |system, &(from, to)| {
            system.action(format!("{from}>{to}"), move |&s| s == from, move |s| *s = to)
        })
    }

    fn next(&self, state: usize) -> impl Iterator<Item = usize> {
        self.edges.iter().filter(move |edge| edge.0 == state).map(|edge| edge.1)
    }

    /// Every complete trace and every prefix, up to [`DEPTH`]. A run that stutters once for each
    /// state has gone round a cycle, so it can stutter for ever.
    fn enumerate(&self) -> BTreeSet<Trace> {
        let mut traces = BTreeSet::new();
        let mut seen = BTreeSet::new();
        let mut runs = vec![(vec![[self.shown[0]]], 0, 0)];
        while let Some((states, at, stutters)) = runs.pop() {
            if states.len() > DEPTH || !seen.insert((states.clone(), at, stutters)) {
                continue;
            }
            traces.insert(Trace::new(states.clone(), Ending::Continues));
            if stutters == self.shown.len() {
                traces.insert(Trace::new(states, Ending::Diverges));
                continue;
            } else if self.next(at).count() == 0 {
                traces.insert(Trace::new(states.clone(), Ending::Stops));
            }
            runs.extend(self.next(at).map(|to| match self.shown[to] {
                same if same == self.shown[at] => (states.clone(), to, stutters + 1),
                other => ([&states[..], &[[other]]].concat(), to, 0),
            }));
        }
        traces
    }

    /// The states that `steps` pass through from `start`, which must be a real run.
    fn replay(&self, start: usize, steps: &[Step]) -> Vec<usize> {
        steps.iter().fold(vec![start], |mut states, step| {
            let at = states[states.len() - 1];
            states.push(self.next(at).find(|to| step.action == format!("{at}>{to}")).unwrap());
            states
        })
    }

    fn assert_has(&self, run: &Counterexample) {
        let trace = run.trace().unwrap();
        let path = self.replay(0, run.steps());
        let cycle = self.replay(path[path.len() - 1], run.cycle());
        let shown = path.iter().chain(&cycle).map(|&state| [self.shown[state]]);
        assert_eq!(&Trace::new(shown, trace.ending()), trace);
        assert_eq!(cycle.first(), cycle.last());
        assert_eq!(cycle.len() > 1, trace.ending() == Ending::Diverges);
        assert!(trace.ending() != Ending::Stops || self.next(cycle[0]).count() == 0);
    }
}

fn is_complete(trace: &Trace) -> bool {
    trace.ending() != Ending::Continues
}

#[test]
fn refinement_agrees_with_enumeration_and_gives_a_shortest_real_run() {
    let mut endings = Vec::new();
    for seed in 0..4000 {
        let random = &mut Rng::with_seed(seed);
        let specified = Diagram::random(random);
        let concrete = specified.mutated(random);
        let allowed = specified.enumerate();
        let added: Vec<_> = concrete.enumerate().difference(&allowed).cloned().collect();

        let found = Explorer::new().refine_system(specified.system(), concrete.system()).unwrap();
        let trace = found.report.counterexample().and_then(|run| run.trace());
        endings.push(trace.map(Trace::ending));
        let Some(trace) = trace else {
            assert!(found.report.holds() && added.is_empty(), "seed {seed}");
            continue;
        };
        concrete.assert_has(found.report.counterexample().unwrap());
        assert!(added.contains(trace) || trace.states().len() > DEPTH, "seed {seed}");
        for other in added.iter().filter(|other| is_complete(other) || !is_complete(trace)) {
            assert_eq!(is_complete(other), is_complete(trace), "seed {seed}");
            assert!(other.states().len() >= trace.states().len(), "seed {seed}");
        }
    }
    for ending in [None, Some(Ending::Stops), Some(Ending::Diverges), Some(Ending::Continues)] {
        assert!(endings.iter().filter(|other| **other == ending).count() > 20, "{ending:?}");
    }
}

#[test]
fn traces_are_counted_listed_and_recognised_as_enumeration_has_them() {
    for seed in 0..2000 {
        let random = &mut Rng::with_seed(seed);
        let diagram = Diagram::random(random);
        let (expected, traces) =
            (diagram.enumerate(), Explorer::new().traces(diagram.system()).unwrap());
        for trace in diagram.mutated(random).enumerate().union(&expected) {
            assert_eq!(traces.contains(trace), expected.contains(trace), "seed {seed}");
        }
        let is_finite = expected.iter().all(|trace| trace.states().len() < DEPTH);
        let complete: BTreeSet<_> = expected.into_iter().filter(is_complete).collect();
        let diverges = complete.iter().any(|trace| trace.ending() == Ending::Diverges);
        assert_eq!(traces.always_end(), is_finite && !diverges, "seed {seed}");
        assert_eq!(traces.count(), is_finite.then_some(complete.len() as u64), "seed {seed}");
        assert_eq!(
            traces.list().map(Iterator::collect),
            is_finite.then_some(complete),
            "seed {seed}"
        );
    }
}
