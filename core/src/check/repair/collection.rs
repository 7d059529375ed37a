//! The rules of a stack, a queue, a deque and a priority queue, with distinct values.
//!
//! **Idea.** An *observation* is a removal, a peek or an empty result, at one end. A value that is
//! present is *in its way* if it is nearer to that end than the value that was seen, or if none was
//! seen. Of two values that are present, the one that was added later is nearer to the end at which
//! it was added. In a priority queue their priorities decide, and in an unordered queue neither is
//! nearer. The rules are:
//!
//! 1. Each value is added before it is seen, and is peeked at only before it is removed.
//! 2. For each observation and each other value: the observation is before that value's add, or
//!    after its removal, or the value is not in its way. That last depends on an order only if both
//!    values were added at one end.
//!
//! ```text
//! a: push 1      |-----|            In the order a b c d, 2 is in the way of c. The clause is
//! b: push 2        |-------|        c before b, or d before c, or b before a.
//! c: peek → 1        |-------|
//! d: pop → 2           |-------|
//! ```
//!
//! **Why it is right.** An observation is legal exactly if the value that it saw, if any, is
//! present, which is rule 1, and no other is in its way, which is rule 2.
//!
//! A value that vanishes is taken to go straight after the last call on it. Rule 2 then has a peek
//! at it in place of its removal. Every legal run keeps that too, since the value is present until
//! the peek.
//!
//! **Cost.** A review takes O(n log n).
//!
//! **Source.** Our own.

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashMap;

use super::capacity::Capacity;
use super::fixed::Fixed;
use super::solver::{Clause, Rules};
use super::total_order::{Before, TotalOrder};
use crate::check::by_value::ByValue;
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Act, Discipline, End};

pub(super) struct CollectionRules<'a> {
    discipline: Discipline,
    acts: &'a [Act],
    ends: &'a [End],
    by_value: &'a ByValue,
    capacity: Option<Capacity<'a>>,
    /// For each value, whether it vanishes. Empty if none may.
    vanishes: Vec<bool>,
}

/// The values that are present, from front to back, each with its [depth](CollectionRules::depth).
type PresentValues = BTreeSet<(i64, u32)>;

impl<'a> CollectionRules<'a> {
    pub fn new(
        discipline: Discipline,
        acts: &'a [Act],
        ends: &'a [End],
        by_value: &'a ByValue,
    ) -> Self {
        Self { discipline, acts, ends, by_value, capacity: None, vanishes: Vec::new() }
    }

    pub fn within(self, capacity: Capacity<'a>) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// Lets a value that is never removed vanish, if it `may_vanish`.
    pub fn letting_vanish(self, may_vanish: bool) -> Self {
        Self {
            vanishes: vec![false; if may_vanish { self.by_value.adds.len() } else { 0 }],
            ..self
        }
    }

    /// Replays `run`, and gives each value that is in the way the first pending removal that is left
    /// at that end. `None` if there are too few, or if the deadline passes.
    pub fn guess_removals(&self, run: &[u32], deadline: Deadline) -> Option<Vec<(u32, u32)>> {
        let mut places = vec![0; self.acts.len()];
        (0..).zip(run).for_each(|(place, &call)| places[call as usize] = place);
        let entry = |value: u32| (self.depth(value, |call| places[call as usize]), value);
        let pending = &self.by_value.pending_removals;
        let mut left = [End::Front, End::Back].map(|end| {
            pending.iter().copied().filter(move |&call| self.ends[call as usize] == end)
        });
        let (mut contents, mut guesses) = (PresentValues::new(), Vec::new());
        for (index, &call) in run.iter().enumerate() {
            deadline.check_at(index).ok()?;
            while let Some(value) = self.first_in_the_way(&contents, call) {
                let end = self.ends[call as usize] as usize;
                let removal = match self.acts[call as usize] {
                    Act::Empty => left[end].next().or_else(|| left[1 - end].next()),
                    _ => left[end].next(),
                };
                guesses.push((removal?, value));
                contents.remove(&entry(value));
            }
            self.apply(call, &mut contents, entry);
        }
        Some(guesses)
    }

    /// How far from the front a value lies, given the places of the calls.
    fn depth(&self, value: u32, place: impl Fn(u32) -> u32) -> i64 {
        let add = self.by_value.add(value);
        match (self.discipline, self.ends[add as usize]) {
            (Discipline::Priority, _) => value.into(),
            (_, End::Back) => i64::from(place(add)) + 1,
            (_, End::Front) => -i64::from(place(add)),
        }
    }

    fn first_in_the_way(&self, contents: &PresentValues, call: u32) -> Option<u32> {
        let seen = match self.acts[call as usize] {
            Act::Remove(value) | Act::Peek(value) if self.discipline != Discipline::Any => {
                Some(value)
            }
            Act::Empty => None,
            _ => return None,
        };
        let is_at_front = self.ends[call as usize] == End::Front;
        let &(_, nearest) = if is_at_front { contents.first() } else { contents.last() }?;
        Some(nearest).filter(|_| Some(nearest) != seen)
    }

    fn apply(&self, call: u32, contents: &mut PresentValues, entry: impl Fn(u32) -> (i64, u32)) {
        match self.acts[call as usize] {
            Act::Add(value) => contents.insert(entry(value)),
            Act::Remove(value) => contents.remove(&entry(value)),
            _ => false,
        };
    }

    fn vanishes(&self, value: u32) -> bool {
        self.vanishes.get(value as usize) == Some(&true)
    }

    /// A peek at `value` that the total order has after `call`.
    fn peek_after(&self, total: &TotalOrder<'_>, value: u32, call: u32) -> Option<u32> {
        self.by_value.peeks(value).iter().copied().rfind(|&peek| total.has(Before(call, peek)))
    }

    /// Whether rule 2 is broken for this observation and this value. If so, it is put in `clause`.
    fn is_in_the_way(
        &self,
        total: &TotalOrder<'_>,
        observation: u32,
        value: u32,
        clause: &mut Clause,
    ) -> bool {
        let (add, mut last) = (self.by_value.add(value), self.by_value.removal(value));
        if self.vanishes(value) {
            last = self.peek_after(total, value, observation);
            if last.is_none() {
                return false;
            }
        }
        let mut absences =
            [Some(Before(observation, add)), last.map(|last| Before(last, observation))];
        if absences.into_iter().flatten().any(|order| total.has(order)) {
            return false;
        }
        if let Some(seen) = self.acts[observation as usize].value() {
            let depth = |value: u32| self.depth(value, |call| total.place(call));
            let is_at_front = self.ends[observation as usize] == End::Front;
            if self.discipline == Discipline::Any || (depth(value) < depth(seen)) != is_at_front {
                return false;
            }
            let adds = Before(add, self.by_value.add(seen));
            if self.discipline != Discipline::Priority
                && self.ends[adds.0 as usize] == self.ends[adds.1 as usize]
            {
                clause.literals.push(if total.has(adds) { adds.reversed() } else { adds });
                // If the observation came before this add, so would the add that it saw. So the
                // clause can do without the former, which is slow to test: the observation may be a
                // queue's length away.
                absences[0].take_if(|_| total.has(adds));
            }
        }
        clause.literals.extend(absences.into_iter().flatten());
        clause.unless = (last.is_none() && !self.vanishes.is_empty()).then_some(value);
        true
    }
}

impl Rules for CollectionRules<'_> {
    /// A value is added before it is seen. The other orders follow from two values that one thread
    /// adds or removes in turn. An empty result counts as a value that comes and goes at once.
    fn implied_orders(&self, fixed: &Fixed, deadline: Deadline) -> Result<Vec<Before>, Late> {
        let mut orders = Vec::new();
        // The guess at the pending removals is right more often for a run that is near the clocks.
        if !self.vanishes.is_empty() {
            return Ok(orders);
        }
        let is_fifo = |Before(add, removal)| {
            self.discipline == Discipline::Queue
                && [add, removal].map(|call| self.ends[call as usize]) == [End::Back, End::Front]
        };
        // The last value that each thread added, that it removed, and that it popped of those which
        // each thread pushed. Each is given as its add and its removal.
        let (mut added, mut removed) = (HashMap::default(), HashMap::default());
        let mut popped = HashMap::default();
        for (call, &act) in (0..).zip(self.acts) {
            deadline.check_at(call as usize)?;
            let (add, removal) = match act.value() {
                Some(value) => (self.by_value.add(value), self.by_value.removal(value)),
                None => (call, Some(call).filter(|_| act == Act::Empty)),
            };
            orders.extend((add != call).then_some(Before(add, call)));
            let Some(removal) = removal.filter(|_| !fixed.is_pending(call)) else { continue };
            let (thread, new) = (fixed.thread(call), Before(add, removal));
            if call == add
                && let Some(old) = added.insert(thread, new)
                && (act == Act::Empty || is_fifo(old) && is_fifo(new))
            {
                orders.push(Before(old.1, removal));
            }
            if call == removal
                && let Some(old) = removed.insert(thread, new)
                && (old.0 == old.1 || is_fifo(old) && is_fifo(new))
            {
                orders.push(Before(old.0, add));
            }
            // A value that is pushed first, and popped first, is gone before the other comes.
            if call == removal
                && self.discipline == Discipline::Stack
                && let Some(old) = popped.insert((thread, fixed.thread(add)), new)
                && old.0 < add
            {
                orders.push(Before(old.1, add));
            }
        }
        Ok(orders)
    }

    fn review(
        &mut self,
        total: &TotalOrder<'_>,
        literals: &mut Vec<Before>,
        deadline: Deadline,
    ) -> Result<(), Late> {
        let entry = |value: u32| (self.depth(value, |call| total.place(call)), value);
        let mut contents = PresentValues::new();
        for (index, &call) in total.calls.iter().enumerate() {
            deadline.check_at(index)?;
            let act = self.acts[call as usize];
            let (add, removal) = match act.value() {
                Some(value) => (self.by_value.add(value), self.by_value.removal(value)),
                None => (call, None),
            };
            let rule_1 = [Before(add, call), Before(call, removal.unwrap_or(call))];
            if let Some(&wanted) = rule_1.iter().find(|wanted| total.has(wanted.reversed())) {
                // The call is left out of the contents. That may spoil later literals, but one
                // sound literal is enough, and `find_broken` checks each.
                literals.push(wanted);
                continue;
            }
            let in_the_way = self.first_in_the_way(&contents, call);
            literals.extend(in_the_way.map(|value| Before(call, self.by_value.add(value))));
            self.apply(call, &mut contents, entry);
            if let Some(value) = act.value().filter(|&value| self.vanishes(value))
                && self.peek_after(total, value, call).is_none()
            {
                contents.remove(&entry(value));
            }
        }
        self.notice(total, 0..total.calls.len(), literals);
        Ok(())
    }

    fn find_broken(&self, total: &TotalOrder<'_>, wanted: Before, clause: &mut Clause) -> bool {
        use Act::{Add, Empty, Peek, Remove};
        let Before(first, second) = wanted;
        if first == second {
            return self.capacity.as_ref().is_some_and(|it| it.find_broken(total, first, clause));
        }
        let mut hides = |value: u32, seen: u32| {
            let mut observations = self.by_value.calls(seen).skip(1);
            observations.any(|observation| self.is_in_the_way(total, observation, value, clause))
        };
        match (self.acts[first as usize], self.acts[second as usize]) {
            (Add(a), Peek(b) | Remove(b)) | (Peek(a), Remove(b)) if a == b => {
                clause.literals.push(wanted);
                true
            }
            (a, b) if a.value() == b.value() => false,
            (Add(a), Add(b)) => hides(a, b) || hides(b, a),
            (Remove(_) | Peek(_) | Empty, Add(value)) => {
                self.is_in_the_way(total, first, value, clause)
            }
            (Remove(value) | Peek(value), Remove(_) | Peek(_) | Empty) => {
                self.is_in_the_way(total, second, value, clause)
            }
            _ => false,
        }
    }

    fn notice(&mut self, total: &TotalOrder<'_>, places: Range<usize>, literals: &mut Vec<Before>) {
        if let Some(capacity) = &mut self.capacity {
            capacity.recount(total, places, literals);
        }
    }

    fn let_vanish(&mut self, value: u32) {
        self.vanishes[value as usize] = true;
    }

    fn takes_effect(&self, pending: u32) -> bool {
        self.acts[pending as usize].value().is_some()
    }
}
