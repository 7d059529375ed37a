//! sc for stacks, queues and priority queues: which engine gets which calls.
//!
//! [Dropping](crate::check::by_value) all calls on a value keeps a history sc, and so does dropping
//! a peek or an empty result. So any *selection* that is left by such dropping, if it is violated,
//! refutes the whole. Two kinds are cheap, and are tried first:
//!
//! - The values at which lin failed.
//! - One thread's empty results, and its calls on the values that it adds and no other thread may
//!   have removed. Program order fixes that run, so a lin monitor can check it. This is the engine
//!   `projection`.
//!
//! ```text
//! thread a:  push 1   push 2   pop → 7   pop → 1   pop → 2
//! thread b:  push 7
//! ```
//!
//! Without 7, thread `a` pops 1 from under 2, whatever `b` does.
//!
//! Pending removals go to [`repair`] first. If that leaves the matter open, they are closed in from
//! both sides. A run without them is a run. A refutation
//! without them, and without every value that they might have taken, is a refutation. Between the
//! two, a queue with few of them tries every guess at what they took, and all else goes to a
//! search. So do repeated values, unless a selection without them is refuted. For a queue, a
//! [`beam`] search goes first.
//!
//! **Source.** Our own.

use super::{blocks, forced_order};
use crate::check::buckets::Buckets;
use crate::check::budget::{Budget, Meter};
use crate::check::by_value::ByValue;
use crate::check::finding::{Decision, Finding, NONE, Stop, is_decided, renumber};
use crate::check::monitor;
use crate::check::program_order::{ProgramOrder, Turn};
use crate::check::repair::{self, GivenOrders};
use crate::check::search::{self, Multiset, Threads, beam};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Act, Collection, Discipline};

/// Steps for each call that a selection of suspects may take.
const SUSPECT_EFFORT: u64 = 1024;
/// Each pending dequeue that is guessed is a level of recursion, and a factor in the time.
const MOST_GUESSED: usize = 32;

/// A decision, unless the engine does not take the calls or the deadline came first.
type MaybeDecision = Result<Option<Decision>, Late>;

/// `None` leaves a queue to the search that takes any specification.
pub(super) fn decide(
    collection: &Collection,
    turns: &[Turn],
    suspects: &[u32],
    budget: Budget<'_>,
) -> MaybeDecision {
    let by_value = group_by_value(collection, turns);
    let without_repeats = by_value.is_none().then(|| collection.without_repeats());
    let distinct = without_repeats.as_ref().unwrap_or(collection);
    budget.deadline.check()?;
    let Some(by_value) = by_value.or_else(|| group_by_value(distinct, turns)) else {
        return Ok(None);
    };
    let distinct = match by_value {
        Ok(by_value) => {
            DistinctCollection { collection: distinct, turns, by_value, deadline: budget.deadline }
        }
        Err(refuted) => return Ok(Some(("projection", Err(refuted)))),
    };
    let mut decided = distinct.refute(suspects, budget)?;
    if decided.is_none()
        && without_repeats.is_none()
        && !distinct.by_value.pending_removals.is_empty()
    {
        let given = GivenOrders { turns: Some(turns), ..GivenOrders::default() };
        let repaired =
            repair::decide_collection(collection, None, None, given, budget.half("sc repair"));
        decided = repaired.filter(is_decided).map(|found| (repair::ENGINE, found));
    }
    if decided.is_none() && without_repeats.is_none() {
        decided = distinct.decide(budget, &mut budget.meter(turns.len(), 0))?;
    }
    if decided.is_some() { Ok(decided) } else { search(collection, turns, budget) }
}

fn group_by_value(collection: &Collection, turns: &[Turn]) -> Option<Result<ByValue, Stop>> {
    ByValue::new(&collection.acts, collection.values, |call| turns[call as usize].is_pending())
}

fn refutation(decision: Option<Decision>) -> Option<Decision> {
    decision.filter(|(_, found)| matches!(found, Err(Stop::Refuted(_))))
}

fn search(collection: &Collection, turns: &[Turn], budget: Budget<'_>) -> MaybeDecision {
    let (acts, program) = (&collection.acts, ProgramOrder::new(turns.to_vec(), budget.deadline)?);
    if collection.discipline == Discipline::Queue {
        return Ok(beam::by_thread(acts, &program, budget).map(|run| ("queue-beam", Ok(run))));
    }
    let classes =
        search::classify(acts, |call| turns[call as usize].is_pending(), budget.deadline)?;
    let precedence = Threads(&program);
    Ok(Some(if collection.discipline == Discipline::Stack {
        ("stack-search", search::shared_stack::decide(acts, &precedence, &classes, budget))
    } else {
        (
            "priority-queue-search",
            search::lowered(&precedence, Multiset::new(collection), &classes, budget),
        )
    }))
}

struct DistinctCollection<'a> {
    collection: &'a Collection,
    turns: &'a [Turn],
    by_value: ByValue,
    deadline: Deadline,
}

impl DistinctCollection<'_> {
    /// Looks for a small selection that is violated.
    fn refute(&self, suspects: &[u32], budget: Budget<'_>) -> MaybeDecision {
        let suspects = self.settled(suspects.iter().copied())?;
        match refutation(self.select(
            &suspects,
            budget.half("suspects").briefly("suspects' effort", SUSPECT_EFFORT),
        )?) {
            None => Ok(self.refute_one_thread()?.map(|finding| ("projection", finding))),
            refuted => Ok(refuted),
        }
    }

    fn decide(&self, budget: Budget<'_>, meter: &mut Meter<'_>) -> MaybeDecision {
        let all = self.calls_where(|_| true, |_| true)?;
        if self.by_value.pending_removals.is_empty() {
            return self.select(&all, budget);
        }
        // The pending removals may all be left out, or may have taken every value that they could.
        let mut decided = self
            .select(&all, budget.half("no pending removal"))?
            .filter(|(_, found)| found.is_ok());
        if decided.is_none() {
            decided = refutation(
                self.select(&self.settled(all.into_iter())?, budget.half("settled values"))?,
            );
        }
        if decided.is_some() { Ok(decided) } else { self.guess_a_dequeue(budget, meter) }
    }

    /// Tries each value that the first pending dequeue could have taken, and then none. A queue has
    /// no search of its own under sc, and the general one would try every order of the enqueues.
    fn guess_a_dequeue(&self, budget: Budget<'_>, meter: &mut Meter<'_>) -> MaybeDecision {
        let Self { turns, ref by_value, deadline, .. } = *self;
        if self.collection.discipline != Discipline::Queue
            || by_value.pending_removals.len() > budget.threshold("dequeues guessed", MOST_GUESSED)
        {
            return Ok(None);
        }
        let staying = by_value.values().filter(|&value| by_value.removal(value).is_none());
        for guess in staying.map(Act::Remove).chain([Act::Idle]) {
            // A guess costs at least a step for each call.
            if let Err(stop) = turns.iter().try_for_each(|_| meter.step(|| 0)) {
                return Ok(Some(("forced-order", Err(stop))));
            }
            let mut collection = self.collection.clone();
            collection.acts[by_value.pending_removals[0] as usize] = guess;
            let Some(Ok(by_value)) = group_by_value(&collection, turns) else { return Ok(None) };
            let guessed = DistinctCollection { collection: &collection, turns, by_value, deadline };
            let decided = guessed.decide(budget, meter)?;
            if !matches!(decided, Some((_, Err(Stop::Refuted(_))))) {
                return Ok(decided);
            }
        }
        Ok(Some(("forced-order", Err(Stop::Refuted(Vec::new())))))
    }

    /// The calls on the added values that `has_value` accepts, and the empty results that
    /// `has_empty` accepts, ascending.
    fn calls_where(
        &self,
        has_value: impl Fn(u32) -> bool,
        has_empty: impl Fn(u32) -> bool,
    ) -> Result<Vec<u32>, Late> {
        self.deadline.check()?;
        let is_kept = |&call: &u32| match self.collection.acts[call as usize] {
            Act::Empty => has_empty(call),
            act => act
                .value()
                .is_some_and(|value| self.by_value.add(value) != NONE && has_value(value)),
        };
        self.deadline.collect((0..self.turns.len() as u32).filter(is_kept))
    }

    /// The empty results among `calls`, and all calls on their values, ascending. Values that a
    /// pending removal may have taken are left out.
    fn settled(&self, calls: impl Iterator<Item = u32>) -> Result<Vec<u32>, Late> {
        let mut has_call = vec![false; self.turns.len()];
        let mut has_value = vec![false; self.collection.values];
        for call in calls {
            has_call[call as usize] = true;
            if let Some(value) = self.collection.acts[call as usize].value() {
                has_value[value as usize] = self.is_settled(value);
            }
        }
        self.calls_where(|value| has_value[value as usize], |call| has_call[call as usize])
    }

    fn is_settled(&self, value: u32) -> bool {
        let by_value = &self.by_value;
        by_value.add(value) != NONE
            && (by_value.pending_removals.is_empty() || by_value.removal(value).is_some())
    }

    /// The collection of just these calls, with its values numbered afresh in the same order.
    fn restrict(&self, calls: &[u32]) -> Result<Collection, Late> {
        let acts = calls.iter().map(|&call| self.collection.acts[call as usize]);
        let mut values = self.deadline.collect(acts.clone().filter_map(Act::value))?;
        self.deadline.sort_by(&mut values, &u32::cmp)?;
        values.dedup();
        let number = |value: u32| values.partition_point(|&other| other < value) as u32;
        Ok(Collection {
            discipline: self.collection.discipline,
            initial: Vec::new(),
            acts: self.deadline.collect(acts.map(|act| act.map(number)))?,
            values: values.len(),
        })
    }

    /// Decides a selection of whole values and empty results.
    fn select(&self, calls: &[u32], budget: Budget<'_>) -> MaybeDecision {
        let collection = self.restrict(calls)?;
        let turns: Vec<Turn> = calls.iter().map(|&call| self.turns[call as usize]).collect();
        let Some(Ok(by_value)) = ByValue::new(&collection.acts, collection.values, |_| false)
        else {
            return Ok(None);
        };
        let decided = match collection.discipline {
            Discipline::Stack => {
                let program = ProgramOrder::new(turns, self.deadline)?;
                Some((
                    "stack-blocks",
                    blocks::decide(&collection.acts, &by_value, &program, budget),
                ))
            }
            Discipline::Queue => forced_order::queue::decide(&by_value, turns, budget)?
                .map(|finding| ("forced-order", finding)),
            Discipline::Priority => search(&collection, &turns, budget)?,
            Discipline::Any => unreachable!("the general search takes a queue in no order"),
        };
        let original = |call: u32| Some(calls[call as usize]);
        Ok(decided.map(|(engine, finding)| (engine, renumber(finding, original))))
    }

    /// Each thread's projection must be legal as it stands.
    fn refute_one_thread(&self) -> Result<Option<Finding>, Late> {
        let thread = |call: u32| self.turns[call as usize].thread;
        let is_private = |&call: &u32| {
            let owns = |other: u32| {
                thread(other) == thread(call) && !self.turns[other as usize].is_pending()
            };
            let act = self.collection.acts[call as usize];
            let owns_value = |value: u32| {
                self.is_settled(value)
                    && owns(self.by_value.add(value))
                    && self.by_value.removal(value).is_none_or(owns)
            };
            thread(call) != NONE && (act == Act::Empty || act.value().is_some_and(owns_value))
        };
        let private = self.deadline.collect((0..self.turns.len() as u32).filter(is_private))?;
        let threads = private.iter().map(|&call| thread(call) + 1).max().unwrap_or(0);
        let by_thread =
            Buckets::new(threads as usize, private.iter().map(|&call| (thread(call), call)));
        for calls in (0..threads).map(|thread| by_thread.get(thread)) {
            let in_turn = (0..calls.len() as u32).map(|time| Span { lo: time, hi: time });
            let in_turn = Timeline::new(in_turn.collect(), self.deadline)?;
            let finding =
                monitor::collection::decide(&self.restrict(calls)?, &in_turn, self.deadline);
            if let Some(stopped @ Err(_)) = finding {
                return Ok(Some(renumber(stopped, |call| Some(calls[call as usize]))));
            }
        }
        Ok(None)
    }
}
