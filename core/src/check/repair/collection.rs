//! The rules of a stack, a queue, a deque and a priority queue, with distinct values.
//!
//! **Idea.** A *look* is a removal, a peek or an empty result, at one end. A value that is present is
//! *in its way* if it is nearer to that end than the value that was seen, or if none was seen. Of two
//! values that are present, the one that was added later is nearer to the end at which it was added.
//! In a priority queue their priorities decide, and in an unordered queue neither is nearer. The rules
//! are:
//!
//! 1. Each value is added before it is seen, and is peeked at only before it is removed.
//! 2. For each look and each other value: the look is before that value's add, or after its removal,
//!    or the value is not in its way. That last depends on an order only if both values were added
//!    at one end.
//!
//! ```text
//! a: push 1      |-----|            In the lineup a b c d, the 2 is in the way of c. The rule is
//! b: push 2        |-------|        c before b, or d before c, or b before a.
//! c: peek → 1        |-------|
//! d: pop → 2           |-------|
//! ```
//!
//! **Why it is right.** A look is legal exactly if the value that it saw, if any, is present, which is
//! rule 1, and no other is in its way, which is rule 2.
//!
//! An excused value is taken to go straight after the last call on it. Rule 2 then has a peek at it in
//! place of its removal. Every legal run keeps that too, since the value is present until the peek.
//!
//! **Cost.** A review takes O(n log n).
//!
//! **Source.** Our own.

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashMap;

use super::capacity::Capacity;
use super::fixed::Fixed;
use super::lineup::{Before, Lineup};
use super::solver::{Rule, Rules};
use crate::check::by_value::ByValue;
use crate::deadline::{Deadline, Late};
use crate::spec::meaning::End;
use crate::spec::shape::{Act, Discipline};

pub(super) struct CollectionRules<'a> {
    discipline: Discipline,
    acts: &'a [Act],
    ends: &'a [End],
    by_value: &'a ByValue,
    capacity: Option<Capacity<'a>>,
    /// For each value, whether it is excused. Empty if none may be.
    is_excused: Vec<bool>,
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
        Self { discipline, acts, ends, by_value, capacity: None, is_excused: Vec::new() }
    }

    pub fn within(self, capacity: Capacity<'a>) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// Lets a value that is never removed be excused, if it `may_vanish`. It is then taken to go
    /// straight after the last call on it.
    pub fn excusing(self, may_vanish: bool) -> Self {
        Self {
            is_excused: vec![false; if may_vanish { self.by_value.adds.len() } else { 0 }],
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

    fn is_excused(&self, value: u32) -> bool {
        self.is_excused.get(value as usize) == Some(&true)
    }

    /// A peek at `value` that the lineup has after `call`.
    fn peek_after(&self, lineup: &Lineup<'_>, value: u32, call: u32) -> Option<u32> {
        self.by_value.peeks(value).iter().copied().rfind(|&peek| lineup.has(Before(call, peek)))
    }

    /// Whether rule 2 is broken for this look and this value. If so, it is put in `rule`.
    fn is_in_the_way(&self, lineup: &Lineup<'_>, look: u32, value: u32, rule: &mut Rule) -> bool {
        let (add, mut last) = (self.by_value.add(value), self.by_value.removal(value));
        if self.is_excused(value) {
            last = self.peek_after(lineup, value, look);
            if last.is_none() {
                return false;
            }
        }
        let mut absences = [Some(Before(look, add)), last.map(|last| Before(last, look))];
        if absences.into_iter().flatten().any(|order| lineup.has(order)) {
            return false;
        }
        if let Some(seen) = self.acts[look as usize].value() {
            let depth = |value: u32| self.depth(value, |call| lineup.place(call));
            let is_at_front = self.ends[look as usize] == End::Front;
            if self.discipline == Discipline::Any || (depth(value) < depth(seen)) != is_at_front {
                return false;
            }
            let adds = Before(add, self.by_value.add(seen));
            if self.discipline != Discipline::Priority
                && self.ends[adds.0 as usize] == self.ends[adds.1 as usize]
            {
                rule.orders.push(if lineup.has(adds) { adds.reversed() } else { adds });
                // If the look came before this add, so would the add that it saw. So the rule can do
                // without the former, which is slow to test: the look may be a queue's length away.
                absences[0].take_if(|_| lineup.has(adds));
            }
        }
        rule.orders.extend(absences.into_iter().flatten());
        rule.unless = (last.is_none() && !self.is_excused.is_empty()).then_some(value);
        true
    }
}

impl Rules for CollectionRules<'_> {
    /// A value is added before it is seen. The other orders follow from two values that one thread
    /// adds or removes in turn. An empty result counts as a value that comes and goes at once.
    fn implied_orders(&self, fixed: &Fixed, deadline: Deadline) -> Result<Vec<Before>, Late> {
        let mut orders = Vec::new();
        // The guess at the pending removals is right more often for a run that is near the clocks.
        if !self.is_excused.is_empty() {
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
        lineup: &Lineup<'_>,
        wishes: &mut Vec<Before>,
        deadline: Deadline,
    ) -> Result<(), Late> {
        let entry = |value: u32| (self.depth(value, |call| lineup.place(call)), value);
        let mut contents = PresentValues::new();
        for (index, &call) in lineup.calls.iter().enumerate() {
            deadline.check_at(index)?;
            let act = self.acts[call as usize];
            let (add, removal) = match act.value() {
                Some(value) => (self.by_value.add(value), self.by_value.removal(value)),
                None => (call, None),
            };
            let rule_1 = [Before(add, call), Before(call, removal.unwrap_or(call))];
            if let Some(&wish) = rule_1.iter().find(|wish| lineup.has(wish.reversed())) {
                // The call is left out of the contents. That may spoil later wishes, but one sound
                // wish is enough, and `find_broken` checks each.
                wishes.push(wish);
                continue;
            }
            let in_the_way = self.first_in_the_way(&contents, call);
            wishes.extend(in_the_way.map(|value| Before(call, self.by_value.add(value))));
            self.apply(call, &mut contents, entry);
            if let Some(value) = act.value().filter(|&value| self.is_excused(value))
                && self.peek_after(lineup, value, call).is_none()
            {
                contents.remove(&entry(value));
            }
        }
        self.notice(lineup, 0..lineup.calls.len(), wishes);
        Ok(())
    }

    fn find_broken(&self, lineup: &Lineup<'_>, wish: Before, rule: &mut Rule) -> bool {
        use Act::{Add, Empty, Peek, Remove};
        let Before(first, second) = wish;
        if first == second {
            return self.capacity.as_ref().is_some_and(|it| it.find_broken(lineup, first, rule));
        }
        let mut hides = |value: u32, seen: u32| {
            let mut looks = self.by_value.calls(seen).skip(1);
            looks.any(|look| self.is_in_the_way(lineup, look, value, rule))
        };
        match (self.acts[first as usize], self.acts[second as usize]) {
            (Add(a), Peek(b) | Remove(b)) | (Peek(a), Remove(b)) if a == b => {
                rule.orders.push(wish);
                true
            }
            (a, b) if a.value() == b.value() => false,
            (Add(a), Add(b)) => hides(a, b) || hides(b, a),
            (Remove(_) | Peek(_) | Empty, Add(value)) => {
                self.is_in_the_way(lineup, first, value, rule)
            }
            (Remove(value) | Peek(value), Remove(_) | Peek(_) | Empty) => {
                self.is_in_the_way(lineup, second, value, rule)
            }
            _ => false,
        }
    }

    fn notice(&mut self, lineup: &Lineup<'_>, places: Range<usize>, wishes: &mut Vec<Before>) {
        if let Some(capacity) = &mut self.capacity {
            capacity.recount(lineup, places, wishes);
        }
    }

    fn excuse(&mut self, value: u32) {
        self.is_excused[value as usize] = true;
    }

    fn takes_effect(&self, pending: u32) -> bool {
        self.acts[pending as usize].value().is_some()
    }
}
