//! lin for a collection whose calls are packed in columns, and are never made into a history.
//!
//! **Idea.** A monitor needs only the calls on each value, and their spans. Both can be read from the
//! columns. A value's number is its add's place among the adds, which for a priority queue are first
//! sorted in the order in which it would give them.
//!
//! ```text
//! call   act      value          number   add   removal
//! 0      add      7              0        0     none
//! 1      add      3              1        1     2
//! 2      remove   3
//! ```
//!
//! **Why a run is legal.** The monitor gets what [`timed`](super::timed) would give it, but perhaps
//! for the numbers of the values, which matter only in a priority queue. Only a run counts here. To
//! refute, to search or to explain takes the history, so anything else gives `None`.
//!
//! **Cost.** That of the monitor.
//!
//! **Source.** Our own.

use std::time::Instant;

use super::budget::{Account, Budget};
use super::by_value::ByValue;
use super::monitor::collection;
use super::timeline::Timeline;
use super::{Checked, Checker, Verdict};
use crate::deadline::Deadline;
use crate::interner::Distinct;
use crate::parallel::{self, both};
use crate::spec::shape::{Act, Discipline, Lowered, Shape};
use crate::{Condition, Witness};

/// What a call does to a collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "`Act` explains them")]
pub enum PackedAct {
    Add,
    Remove,
    Peek,
    Empty,
}

/// What a specification makes of a sample: two calls of each kind, whose values ascend.
#[derive(Debug)]
pub struct PackedKinds {
    discipline: Discipline,
    /// Whether a priority queue gives its greatest value first.
    is_descending: bool,
    /// For each kind.
    pub acts: Vec<PackedAct>,
}

impl PackedKinds {
    /// `None` unless it is a collection that starts empty, and the monitors know each kind.
    pub fn of(sample: Shape) -> Option<Self> {
        let Lowered::Collection(sample) = sample.0 else { return None };
        let pairs: &[[_; 2]] = sample.acts.as_chunks().0;
        let acts = pairs.iter().map(|[first, _]| match first {
            Act::Add(_) => Some(PackedAct::Add),
            Act::Remove(_) => Some(PackedAct::Remove),
            Act::Peek(_) => Some(PackedAct::Peek),
            Act::Empty => Some(PackedAct::Empty),
            _ => None,
        });
        sample.initial.is_empty().then_some(Self {
            discipline: sample.discipline,
            // Lowering numbers the values in order of priority.
            is_descending: pairs.iter().any(|[first, second]| first.value() > second.value()),
            acts: acts.collect::<Option<_>>()?,
        })
    }
}

/// Calls that all returned, to a collection of integers that starts empty.
#[derive(Debug)]
pub struct Packed<'a, A, V> {
    /// What their specification makes of them.
    pub kinds: &'a PackedKinds,
    /// Each call's invocation and return, ascending in the first. There are no other events.
    pub events: &'a [[u32; 2]],
    /// What the call with this number does.
    pub act: A,
    /// The value that it does that to, if any.
    pub value: V,
}

impl<A: Fn(u32) -> PackedAct + Sync, V: Fn(u32) -> i64 + Sync> Packed<'_, A, V> {
    /// A result for each of `conditions`, if a monitor finds that lin holds.
    pub fn confirm<Ret: Clone>(
        &self,
        checker: &Checker,
        conditions: &[Condition],
        started: Instant,
    ) -> Option<Vec<Checked<Ret>>> {
        let account = Account::new(checker);
        let order = self.order(Budget::start(&account).for_calls(self.events.len()).deadline)?;
        let events = (2 * self.events.len(), |call: u32| self.events[call as usize]);
        let verdict =
            Verdict::Holds(Witness::of_events(Condition::Lin, events, &order, Vec::new()));
        let (engine, elapsed) = (collection::name(self.kinds.discipline), started.elapsed());
        let lin = Checked { condition: Condition::Lin, verdict, engine, elapsed };
        Some(match conditions {
            [Condition::Lin] => vec![lin],
            _ => conditions.iter().map(|&condition| lin.restated_for(condition)).collect(),
        })
    }

    fn order(&self, deadline: Deadline) -> Option<Vec<u32>> {
        let timeline = || Timeline::of_events(self.events, deadline);
        let (by_value, timeline) = both(self.events.len(), || self.by_value(deadline), timeline);
        let (by_value, timeline) = (by_value?, timeline.ok()?);
        collection::run(self.kinds.discipline, &by_value, &timeline, timeline.slots, deadline).ok()
    }

    /// `None` unless each value is added once, and removed at most once.
    fn by_value(&self, deadline: Deadline) -> Option<ByValue> {
        let [mut adds, removals, peeks, empties] = self.calls_by_act();
        if self.kinds.discipline == Discipline::Priority {
            let mut sorted =
                deadline.collect(adds.iter().map(|&add| ((self.value)(add), add))).ok()?;
            deadline.sort_by(&mut sorted, &|a, b| a.0.cmp(&b.0)).ok()?;
            adds.iter_mut().zip(sorted).for_each(|(add, (_, next))| *add = next);
            if self.kinds.is_descending {
                adds.reverse();
            }
        }
        let values =
            Distinct::new(adds.len(), |value| (self.value)(adds[value as usize]), deadline)?;
        let values_of = |calls: &[u32]| {
            let mut numbers = vec![0; calls.len()];
            let found = parallel::try_shares_mut(&mut numbers, |first, share| {
                deadline.check().map_err(drop)?;
                values.find_all(share, |index| (self.value)(calls[first + index])).ok_or(())
            });
            found.ok().map(|()| numbers)
        };
        let (removed, peeked) = (values_of(&removals)?, values_of(&peeks)?);
        drop(values);
        let peeks = peeked.iter().copied().zip(peeks.iter().copied());
        ByValue::of_returned(adds, removed.into_iter().zip(removals), peeks, empties)
    }

    /// The calls that add, those that remove, those that peek, and those that find nothing.
    fn calls_by_act(&self) -> [Vec<u32>; 4] {
        let acts = (0..self.events.len() as u32).map(|call| (self.act)(call) as usize);
        let mut counts = [0; 4];
        acts.clone().for_each(|act| counts[act] += 1);
        let mut lists = counts.map(Vec::with_capacity);
        (0..).zip(acts).for_each(|(call, act)| lists[act].push(call));
        lists
    }
}
