//! The greatest forward or backward simulation from a model to the canonical object.
//!
//! Both run under one most general client. A concrete step is matched by canonical steps that show
//! the same invocation or return, or nothing if it shows nothing. The relation starts as every pair
//! of states that one history leads to, and pairs that break an obligation are removed until none
//! does. No pair of a simulation is ever removed, so what is left is the greatest one over those
//! pairs. A pass costs the concrete edges times the canonical states related to each.
//!
//! The obligations are those of Dongol and Groves's Lemmas 1 and 2, and keep their numbers.

use std::collections::{BTreeSet, hash_map::Entry};
use std::sync::Arc;

use super::judge;
use super::progress;
use crate::budget::{Exhausted, ExplorerMeter};
use crate::observation::automaton::Automaton;
use crate::report::SearchResult;
use crate::system::graph::{StateEdge, StateGraph, StateStatus};
use crate::{Counterexample, Flaw, Step};
use histcheck_core::internal::{Nested, free};

/// What a related pair costs, with its entry among the removed ones.
const PAIR_BYTES: usize = 96;

/// Which way a simulation matches steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From related states, to related successors: Lemma 1. The canonical object must order calls
    /// without knowing the future.
    Forward,
    /// From related states, to related predecessors: Lemma 2. The order of calls may depend on what
    /// happens later.
    Backward,
}

pub(crate) fn decide(
    concrete: &StateGraph,
    canonical: &StateGraph,
    direction: Direction,
    meter: &ExplorerMeter,
) -> SearchResult {
    if let Some(state) = concrete.states().find(|&state| concrete.spins(state)) {
        let mut run = progress::livelock(concrete, state);
        run.cause = format!("obligation (4), termination, fails: {}", run.cause);
        return Ok(Some(run));
    }
    if let Some(exhausted) = concrete.cut.or(canonical.cut) {
        return Err(exhausted);
    }
    let mut relation = Relation::by_history(concrete, canonical, meter)?;
    let (failure, obligation) = match direction {
        Direction::Forward => (relation.forward()?, 2),
        Direction::Backward => (relation.backward()?, 6),
    };
    drop(relation);
    // A history that the canonical object lacks is the plainest reason, where there is one.
    Ok(failure.map(|run| match foreign_history(concrete, canonical, meter) {
        Ok(Some(word)) => {
            let cause = format!(
                "obligation ({obligation}), step matching, fails: \
                 the canonical object does not have this history"
            );
            let mut run = judge::run_of(concrete, &word, &cause);
            run.conclusion =
                "The model is not linearizable, so it has neither kind of simulation.".into();
            run
        }
        _ => run,
    }))
}

fn foreign_history(
    concrete: &StateGraph,
    canonical: &StateGraph,
    meter: &ExplorerMeter,
) -> Result<Option<Vec<u32>>, Exhausted> {
    let (ours, theirs) = (Automaton::of(concrete, meter)?, Automaton::of(canonical, meter)?);
    Ok(ours.excess(&theirs, Some(0), &Some, false, meter)?.map(|excess| excess.word))
}

/// The round that removed each pair of a concrete and a canonical state, and the step that it could
/// not match. Without a step, it failed to deadlock.
type Removals = foldhash::HashMap<(u32, u32), (usize, Option<StateEdge>)>;

struct Relation<'a> {
    concrete: &'a StateGraph,
    canonical: &'a StateGraph,
    meter: &'a ExplorerMeter,
    /// For each concrete state, the canonical states related to it, ascending.
    related: Nested<Vec<u32>>,
    replies: foldhash::HashMap<(u32, Option<u32>), Arc<[u32]>>,
    bytes: usize,
}

impl Drop for Relation<'_> {
    fn drop(&mut self) {
        free(self.replies.len(), std::mem::take(&mut self.replies));
    }
}

impl<'a> Relation<'a> {
    fn by_history(
        concrete: &'a StateGraph,
        canonical: &'a StateGraph,
        meter: &'a ExplorerMeter,
    ) -> Result<Self, Exhausted> {
        let mut related = Nested(vec![Vec::new(); concrete.len()]);
        related[0].push(0);
        let mut this =
            Self { concrete, canonical, meter, related, replies: Default::default(), bytes: 0 };
        let mut work = BTreeSet::from([0]);
        while let Some(state) = work.pop_first() {
            meter.check(this.bytes)?;
            for edge in concrete.edges_from(state) {
                let image = this.image(edge);
                let set = &mut this.related[edge.to as usize];
                let before = set.len();
                set.extend(image);
                set.sort_unstable();
                set.dedup();
                this.bytes += (set.len() - before) * PAIR_BYTES;
                if set.len() > before {
                    work.insert(edge.to);
                }
            }
        }
        Ok(this)
    }

    /// Where the canonical object can get to from `state` while it shows `letter`.
    fn replies(&mut self, state: u32, letter: Option<u32>) -> Arc<[u32]> {
        let graph = self.canonical;
        match self.replies.entry((state, letter)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(entry) => {
                let mut states = graph.closure([state]);
                if letter.is_some() {
                    let edges = states.iter().flat_map(|&state| graph.edges_from(state));
                    states = graph.closure(edges.filter(|e| e.letter == letter).map(|e| e.to));
                }
                self.bytes += PAIR_BYTES + size_of_val(&states[..]);
                entry.insert(states.into()).clone()
            }
        }
    }

    /// Every reply to `edge` from a state that is related to its source, ascending.
    fn image(&mut self, edge: StateEdge) -> Vec<u32> {
        let mut image = Vec::new();
        for state in self.related[edge.from as usize].clone() {
            image.extend_from_slice(&self.replies(state, edge.letter));
        }
        image.sort_unstable();
        image.dedup();
        image
    }

    fn is_matched(&mut self, edge: StateEdge, from: u32) -> bool {
        let replies = self.replies(from, edge.letter);
        replies.iter().any(|to| self.related[edge.to as usize].binary_search(to).is_ok())
    }

    /// Removes pairs in rounds, so that a pair's round is the most steps that it can survive.
    fn forward(&mut self) -> SearchResult {
        let (concrete, canonical) = (self.concrete, self.canonical);
        let mut removals = Removals::default();
        let mut work: BTreeSet<_> = concrete.states().collect();
        let mut round = 0;
        while !work.is_empty() {
            let mut losers = Vec::new();
            for state in std::mem::take(&mut work) {
                self.meter.check(self.bytes)?;
                let is_stuck = concrete.status(state) == StateStatus::Stuck;
                for partner in self.related[state as usize].clone() {
                    let reason = if is_stuck && canonical.status(partner) != StateStatus::Stuck {
                        Some(None)
                    } else {
                        concrete.edges_from(state).find(|&e| !self.is_matched(e, partner)).map(Some)
                    };
                    losers.extend(reason.map(|reason| (state, partner, reason)));
                }
            }
            for (state, partner, reason) in losers {
                self.meter.check(self.bytes)?;
                removals.insert((state, partner), (round, reason));
                self.related[state as usize].retain(|&other| other != partner);
                work.extend(concrete.edges_into(state).map(|edge| edge.from));
            }
            round += 1;
        }
        Ok(removals.contains_key(&(0, 0)).then(|| self.play(&removals)))
    }

    /// Plays the steps that removed the initial pair against the replies that held out longest.
    /// Every reply was removed before the pair that it answers, so the game ends.
    fn play(&mut self, removals: &Removals) -> Counterexample {
        let canonical = self.canonical;
        let mut steps = Vec::new();
        let mut pair = (0, 0);
        while let (_, Some(edge)) = removals[&pair] {
            let replies = self.replies(pair.1, edge.letter);
            let best = replies.iter().copied().max_by_key(|&reply| removals[&(edge.to, reply)].0);
            let Some(best) = best else {
                steps.push(self.concrete.step(edge));
                let cause = "obligation (2), step matching, fails: \
                             the canonical object cannot match the last step";
                let mut run = Counterexample::new(Flaw::UnmatchedStep, cause, steps);
                run.conclusion =
                    "Its choices are in brackets. Any other choices fail on some other run.".into();
                return run;
            };
            let reply =
                canonical.path_showing(pair.1, edge.letter.as_slice(), &|state| state == best);
            steps.extend(edge.letter.is_none().then(|| self.concrete.step(edge)));
            steps.extend(reply.into_iter().flatten().map(|theirs| match theirs.letter {
                Some(_) => self.concrete.step(edge),
                None => Step { action: "[takes effect]".into(), ..canonical.step(theirs) },
            }));
            pair = (edge.to, best);
        }
        deadlock(3, steps)
    }

    /// Obligation (5) needs no work: no call is pending at first, so only the initial states are
    /// related there.
    fn backward(&mut self) -> SearchResult {
        let (concrete, canonical) = (self.concrete, self.canonical);
        let mut work: BTreeSet<_> = concrete.states().collect();
        while let Some(state) = work.pop_first() {
            self.meter.check(self.bytes)?;
            for edge in concrete.edges_from(state) {
                let image = self.image(edge);
                let set = &mut self.related[edge.to as usize];
                let before = set.len();
                set.retain(|partner| image.binary_search(partner).is_ok());
                if set.is_empty() {
                    let path = [concrete.path_to(state), vec![edge]].concat();
                    let cause = "obligation (6), step matching, fails: no one canonical state \
                                 fits every run that leads to the state that this one ends in";
                    let steps = concrete.describe(&path);
                    return Ok(Some(Counterexample::new(Flaw::UnmatchedStep, cause, steps)));
                }
                if set.len() < before {
                    work.insert(edge.to);
                }
            }
        }
        let is_stuck_alone = |&state: &u32| {
            let mut partners = self.related[state as usize].iter();
            concrete.status(state) == StateStatus::Stuck
                && partners.all(|&partner| canonical.status(partner) != StateStatus::Stuck)
        };
        let stuck = concrete.states().find(is_stuck_alone);
        Ok(stuck.map(|state| deadlock(7, concrete.describe(&concrete.path_to(state)))))
    }
}

fn deadlock(obligation: u8, steps: Vec<Step>) -> Counterexample {
    let cause = format!(
        "obligation ({obligation}), deadlock, fails: \
         no pending call can take a step, but the canonical object's can"
    );
    Counterexample::new(Flaw::Deadlock, cause, steps)
}
