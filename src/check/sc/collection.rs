//! sc for stacks, queues and priority queues.
//!
//! Dropping all calls on a value keeps a history sc, and so does dropping a
//! peek or an empty result. So any such selection that is violated refutes the whole.

use super::{blocks, runs};
use crate::check::buckets::Buckets;
use crate::check::budget::{Budget, Meter};
use crate::check::finding::{Decision, Finding, NONE, Stop, renumber};
use crate::check::lives::Lives;
use crate::check::monitor;
use crate::check::program::{Program, Turn};
use crate::check::search::{self, Multiset, Threads};
use crate::check::timeline::{Span, Timeline};
use crate::spec::shape::{Act, Collection, Discipline};

/// Steps for each call that a selection of suspects may take.
const SUSPECT_EFFORT: u64 = 1024;
/// Each pending dequeue that is guessed is a level of recursion, and a factor in the time.
const MOST_GUESSED: usize = 32;

/// `None` leaves a queue to the search that takes any specification.
pub(super) fn decide(
    collection: &Collection,
    turns: &[Turn],
    suspects: &[u32],
    budget: Budget<'_>,
) -> Option<Decision> {
    let meter = &mut budget.meter(turns.len(), 0);
    let decided = match lives_of(collection, turns) {
        Some(Ok(lives)) => {
            let distinct = Distinct { collection, turns, lives };
            distinct.refute(suspects, budget).or_else(|| distinct.decide(budget, meter))
        }
        Some(Err(refuted)) => Some(("projection", Err(refuted))),
        None => {
            let collection = &collection.without_repeats();
            match lives_of(collection, turns)? {
                Ok(lives) => Distinct { collection, turns, lives }.refute(suspects, budget),
                Err(refuted) => Some(("projection", Err(refuted))),
            }
        }
    };
    decided.or_else(|| search(collection, turns, budget))
}

fn lives_of(collection: &Collection, turns: &[Turn]) -> Option<Result<Lives, Stop>> {
    Lives::new(&collection.acts, collection.values, |call| turns[call as usize].is_pending())
}

fn refutation(decision: Option<Decision>) -> Option<Decision> {
    decision.filter(|(_, found)| matches!(found, Err(Stop::Refuted(_))))
}

fn search(collection: &Collection, turns: &[Turn], budget: Budget<'_>) -> Option<Decision> {
    let program = Program::new(turns.to_vec());
    let roles = search::roles(&collection.acts, |call| turns[call as usize].is_pending());
    match collection.discipline {
        Discipline::Stack => {
            let finding =
                search::shared_stack::decide(&collection.acts, Threads(&program), &roles, budget);
            Some(("stack-search", finding))
        }
        Discipline::Priority => {
            let finding =
                search::lowered(&Threads(&program), Multiset::new(collection), &roles, budget);
            Some(("priority-queue-search", finding))
        }
        Discipline::Queue => None,
    }
}

struct Distinct<'a> {
    collection: &'a Collection,
    turns: &'a [Turn],
    lives: Lives,
}

impl Distinct<'_> {
    /// Looks for a small selection that is violated.
    fn refute(&self, suspects: &[u32], budget: Budget<'_>) -> Option<Decision> {
        let suspects = self.settled(suspects.iter().copied());
        refutation(self.select(&suspects, budget.half().with_effort(SUSPECT_EFFORT)))
            .or_else(|| self.refute_one_thread().map(|finding| ("projection", finding)))
    }

    fn decide(&self, budget: Budget<'_>, meter: &mut Meter<'_>) -> Option<Decision> {
        let mut all: Vec<u32> =
            self.lives.values().flat_map(|value| self.lives.calls(value)).collect();
        all.extend(&self.lives.empties);
        all.sort_unstable();
        if self.lives.pending_removals.is_empty() {
            return self.select(&all, budget);
        }
        // The pending removals may all be left out, or may have taken every value that they could.
        (self.select(&all, budget.half()).filter(|(_, found)| found.is_ok()))
            .or_else(|| refutation(self.select(&self.settled(all.into_iter()), budget.half())))
            .or_else(|| self.guess_a_dequeue(budget, meter))
    }

    /// Tries each value that the first pending dequeue could have taken, and then none. A queue has
    /// no search of its own under sc, and the general one would try every order of the enqueues.
    fn guess_a_dequeue(&self, budget: Budget<'_>, meter: &mut Meter<'_>) -> Option<Decision> {
        let Self { turns, ref lives, .. } = *self;
        if self.collection.discipline != Discipline::Queue
            || lives.pending_removals.len() > MOST_GUESSED
        {
            return None;
        }
        let staying = lives.values().filter(|&value| lives.removal(value).is_none());
        for guess in staying.map(Act::Remove).chain([Act::Idle]) {
            if let Err(stop) = meter.step(|| 0) {
                return Some(("forced-order", Err(stop)));
            }
            let mut collection = self.collection.clone();
            collection.acts[lives.pending_removals[0] as usize] = guess;
            let lives = lives_of(&collection, turns)?.ok()?;
            let decision =
                Distinct { collection: &collection, turns, lives }.decide(budget, meter)?;
            if !matches!(decision.1, Err(Stop::Refuted(_))) {
                return Some(decision);
            }
        }
        Some(("forced-order", Err(Stop::Refuted(Vec::new()))))
    }

    /// The empty results among `calls`, and all calls on their values, ascending. Values that a
    /// pending removal may have taken are left out.
    fn settled(&self, calls: impl Iterator<Item = u32>) -> Vec<u32> {
        let (mut settled, mut values) = (Vec::new(), Vec::new());
        for call in calls {
            let act = self.collection.acts[call as usize];
            settled.extend((act == Act::Empty).then_some(call));
            values.extend(act.value().filter(|&value| self.is_settled(value)));
        }
        values.sort_unstable();
        values.dedup();
        settled.extend(values.into_iter().flat_map(|value| self.lives.calls(value)));
        settled.sort_unstable();
        settled
    }

    fn is_settled(&self, value: u32) -> bool {
        let lives = &self.lives;
        lives.add(value) != NONE
            && (lives.pending_removals.is_empty() || lives.removal(value).is_some())
    }

    /// The collection of just these calls, with its values numbered afresh in the same order.
    fn restrict(&self, calls: &[u32]) -> Collection {
        let acts = calls.iter().map(|&call| self.collection.acts[call as usize]);
        let mut values: Vec<u32> = acts.clone().filter_map(Act::value).collect();
        values.sort_unstable();
        values.dedup();
        let number = |value: u32| values.partition_point(|&other| other < value) as u32;
        let acts = acts.map(|act| act.map(number)).collect();
        Collection {
            discipline: self.collection.discipline,
            initial: Vec::new(),
            acts,
            values: values.len(),
        }
    }

    /// Decides a selection of whole values and empty results.
    fn select(&self, calls: &[u32], budget: Budget<'_>) -> Option<Decision> {
        let collection = self.restrict(calls);
        let turns: Vec<Turn> = calls.iter().map(|&call| self.turns[call as usize]).collect();
        let lives = Lives::new(&collection.acts, collection.values, |_| false)?.ok()?;
        let (engine, finding) = match collection.discipline {
            Discipline::Stack => (
                "stack-blocks",
                blocks::decide(&collection.acts, &lives, &Program::new(turns), budget),
            ),
            Discipline::Queue => ("forced-order", runs::of_queue(&lives, turns, budget)?),
            Discipline::Priority => search(&collection, &turns, budget)?,
        };
        Some((engine, renumber(finding, |call| Some(calls[call as usize]))))
    }

    /// What one thread does with values that it both adds and removes must be legal as it stands.
    fn refute_one_thread(&self) -> Option<Finding> {
        let thread = |call: u32| self.turns[call as usize].thread;
        let is_private = |&call: &u32| {
            let owns = |other: u32| {
                thread(other) == thread(call) && !self.turns[other as usize].is_pending()
            };
            let act = self.collection.acts[call as usize];
            let owns_value = |value: u32| {
                self.is_settled(value)
                    && owns(self.lives.add(value))
                    && self.lives.removal(value).is_none_or(owns)
            };
            thread(call) != NONE && (act == Act::Empty || act.value().is_some_and(owns_value))
        };
        let private: Vec<u32> = (0..self.turns.len() as u32).filter(is_private).collect();
        let threads = private.iter().map(|&call| thread(call) + 1).max()?;
        let by_thread =
            Buckets::new(threads as usize, private.iter().map(|&call| (thread(call), call)));
        (0..threads).map(|thread| by_thread.get(thread)).find_map(|calls| {
            let in_turn = Timeline::new(
                (0..calls.len() as u32).map(|time| Span { lo: time, hi: time }).collect(),
            );
            let finding = monitor::collection::decide(&self.restrict(calls), &in_turn)?;
            finding.is_err().then(|| renumber(finding, |call| Some(calls[call as usize])))
        })
    }
}
