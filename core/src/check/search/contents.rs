//! The search for a queue with drains, and for a queue in no order, under lin and qc.
//!
//! **Idea.** The state is all that the queue holds, and what the history says of each value's *fate*
//! keeps the states few. A value is *claimed* if one call adds it and one returned call takes it.
//!
//! 1. Values that no call returns are all alike, and a pending add of one is left out.
//! 2. A pending call takes no claimed value.
//! 3. A claimed value is added by the time that its removal ends. In a queue with an order, it is
//!    also added before each value that comes out after it, and so by the time that their adds end.
//! 4. In such a queue a value is not added behind one that comes out after it, and the values of a
//!    drain are added one after another, with no other behind them.
//!
//! ```text
//! enqueue 1        |-------|
//! enqueue 2          |------------------  pending
//! drain → [2, 1]                  ...        |---|
//! ```
//!
//! By 3 the pending call is in the run, and ends when the first does. By 4 it goes first. A search that
//! knew neither would learn that only at the drain, and would first try every order of the calls between.
//!
//! **Why it is right.** Each move is a step of the queue, and every legal run keeps 2, 3 and 4. Under 1,
//! a run stays legal without an unseen value and the pending removal that took it.
//!
//! **Cost.** That of the [general search](super::best_first), times the values that are held.
//!
//! **Source.** Our own.

use super::machine::{Contents, ContentsAct};
use super::{RealTime, classify, lowered};
use crate::check::budget::Budget;
use crate::check::result::{Decision, EngineResult, NONE, Stop};
use crate::check::timeline::{Span, Timeline};
use crate::history::NEVER;
use crate::spec::shape::{Act, Collection, Discipline, Drain};

/// Stands for every value that no call returns.
pub(super) const UNSEEN: u32 = NONE;

/// How a claimed value comes and goes.
#[derive(Clone, Copy)]
struct Claim {
    add: u32,
    removal: Span,
    /// If a drain takes it, the values before it and after it there.
    neighbours: Option<[Option<u32>; 2]>,
}

/// For each value, its claim if it has one.
pub(super) struct Fates(Vec<Option<Claim>>);

pub(in crate::check) fn decide(
    collection: &Collection,
    drains: &[Drain],
    timeline: &Timeline,
    budget: Budget<'_>,
) -> Decision {
    ("contents-search", search(collection, drains, timeline, budget))
}

fn search(
    collection: &Collection,
    drains: &[Drain],
    timeline: &Timeline,
    budget: Budget<'_>,
) -> EngineResult {
    let is_ordered = collection.discipline == Discipline::Queue;
    let fates = Fates::new(collection, drains, timeline);
    let acts = acts(collection, drains, timeline);
    let timeline = fates.narrow(timeline, drains, is_ordered)?;
    let classes = classify(&acts, |call| timeline.span(call).is_pending(), budget.deadline)?;
    let precedence = RealTime::new(&timeline, budget.deadline)?;
    lowered(&precedence, Contents::new(&acts, &fates, is_ordered), &classes, budget)
}

fn acts(collection: &Collection, drains: &[Drain], timeline: &Timeline) -> Vec<ContentsAct> {
    let mut is_seen = vec![false; collection.values];
    let looks = collection.acts.iter().filter(|act| !matches!(act, Act::Add(_)));
    let drained = drains.iter().flat_map(|drain| drain.values.iter().copied());
    for value in looks.filter_map(|act| act.value()).chain(drained) {
        is_seen[value as usize] = true;
    }
    let act = |(act, span): (&Act, &Span)| match *act {
        Act::Add(value) if is_seen[value as usize] => ContentsAct::Add(value),
        Act::Add(_) if !span.is_pending() => ContentsAct::Add(UNSEEN),
        Act::Remove(value) => ContentsAct::Remove(value),
        Act::Peek(value) => ContentsAct::Peek(value),
        Act::Empty => ContentsAct::Drain(Vec::new()),
        Act::RemoveAny => ContentsAct::RemoveAny,
        Act::Clear => ContentsAct::Clear,
        _ => ContentsAct::Idle,
    };
    let mut acts: Vec<_> = collection.acts.iter().zip(&timeline.spans).map(act).collect();
    let is_ordered = collection.discipline == Discipline::Queue;
    for Drain { call, values } in drains {
        acts[*call as usize] = ContentsAct::drain(values.clone(), is_ordered);
    }
    acts
}

impl Fates {
    fn new(collection: &Collection, drains: &[Drain], timeline: &Timeline) -> Self {
        let (mut adds, mut removals) =
            (vec![Vec::new(); collection.values], vec![Vec::new(); collection.values]);
        for (call, act) in (0..).zip(&collection.acts) {
            match *act {
                Act::Add(value) => adds[value as usize].push(call),
                Act::Remove(value) => removals[value as usize].push((call, None)),
                _ => {}
            }
        }
        for Drain { call, values } in drains {
            for (place, &value) in values.iter().enumerate() {
                let neighbours =
                    [place.wrapping_sub(1), place + 1].map(|it| values.get(it).copied());
                removals[value as usize].push((*call, Some(neighbours)));
            }
        }
        let claims =
            adds.iter().zip(&removals).map(|(adds, removals)| match (&adds[..], &removals[..]) {
                (&[add], &[(removal, neighbours)]) => {
                    Some(Claim { add, removal: timeline.span(removal), neighbours })
                }
                _ => None,
            });
        Self(claims.collect())
    }

    fn claim(&self, value: u32) -> Option<Claim> {
        *self.0.get(value as usize)?
    }

    pub fn is_claimed(&self, value: u32) -> bool {
        self.claim(value).is_some()
    }

    /// Whether rule 4 lets `value` be added behind those that are `held`.
    pub fn may_follow(
        &self,
        mut held: impl DoubleEndedIterator<Item = u32> + Clone,
        value: u32,
    ) -> bool {
        let last = held.clone().next_back();
        let neighbours = |value: u32| self.claim(value)?.neighbours;
        let is_after_last = last.and_then(neighbours).is_none_or(|[_, after]| after == Some(value));
        let is_last_before =
            neighbours(value).is_none_or(|[before, _]| before.is_none() || before == last);
        let ends = self.claim(value).map_or(NEVER, |claim| claim.removal.hi);
        let is_in_the_way = |other: u32| self.claim(other).is_some_and(|it| ends < it.removal.lo);
        is_after_last && is_last_before && !held.any(is_in_the_way)
    }

    /// The timeline under rule 3.
    fn narrow(
        &self,
        timeline: &Timeline,
        drains: &[Drain],
        is_ordered: bool,
    ) -> Result<Timeline, Stop> {
        let mut spans = timeline.spans.clone();
        let claims = || self.0.iter().flatten();
        // For each slot, the first end of an add whose value's removal starts there or later.
        let mut first_end = vec![NEVER; timeline.slots as usize + 1];
        for claim in claims().filter(|_| is_ordered) {
            let end = &mut first_end[claim.removal.lo as usize];
            *end = spans[claim.add as usize].hi.min(*end);
        }
        for slot in (1..first_end.len()).rev() {
            first_end[slot - 1] = first_end[slot - 1].min(first_end[slot]);
        }
        for Claim { add, removal, .. } in claims() {
            let end = &mut spans[*add as usize].hi;
            *end = removal.hi.min(*end).min(first_end[removal.hi as usize + 1]);
        }
        for drain in drains.iter().filter(|_| is_ordered) {
            let mut end = NEVER;
            for Claim { add, .. } in
                drain.values.iter().rev().filter_map(|&value| self.claim(value))
            {
                end = end.min(spans[add as usize].hi);
                spans[add as usize].hi = end;
            }
        }
        match spans.iter().position(|span| span.hi < span.lo) {
            Some(add) => Err(Stop::Refuted(vec![add as u32])),
            None => Ok(Timeline { spans, slots: timeline.slots }),
        }
    }
}
