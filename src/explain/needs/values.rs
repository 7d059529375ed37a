//! For collections: a call needs every addition and removal of its own value.
//!
//! Strike all copies of one value out of a legal run of a stack, a queue, a deque or a priority
//! queue, and the other values still come out in the same order. A pending removal that took one of
//! the copies is left out of the run, so pending removals always stay. So do the calls on values
//! that the collection starts with. A refusal for lack of room needs every value that may have been
//! taking up room.

use foldhash::HashMap;

use super::Needs;
use crate::Value;
use crate::explain::acts::Act;
use crate::explain::draft::Span;
use crate::history::NEVER;

pub(in crate::explain) struct ValueNeeds<'a> {
    acts: Vec<Act>,
    span_of: Box<dyn Fn(u32) -> Span + 'a>,
    /// For each value, its last addition or removal. `earlier` links each to the one before.
    last: HashMap<Value, u32>,
    earlier: Vec<u32>,
    always: Vec<u32>,
}

impl<'a> ValueNeeds<'a> {
    pub fn new(acts: Vec<Act>, initial: &[Value], span_of: impl Fn(u32) -> Span + 'a) -> Self {
        let mut last = HashMap::with_capacity_and_hasher(acts.len() / 2, Default::default());
        let mut earlier = vec![NEVER; acts.len()];
        let mut always = Vec::new();
        for (place, act) in (0..).zip(&acts) {
            match act {
                Act::Add(value) | Act::Remove(value) => {
                    earlier[place as usize] = last.insert(value.clone(), place).unwrap_or(NEVER);
                }
                Act::RemoveAny => always.push(place),
                _ => {}
            }
        }
        let mut needs = Self { acts, span_of: Box::new(span_of), last, earlier, always: vec![] };
        always.extend(initial.iter().flat_map(|value| needs.calls_on(value)));
        needs.always = always;
        needs
    }

    fn calls_on(&self, value: &Value) -> impl Iterator<Item = u32> {
        let earlier = |&place: &u32| Some(self.earlier[place as usize]).filter(|&p| p != NEVER);
        std::iter::successors(self.last.get(value).copied(), earlier)
    }

    /// When a copy of `value` may be in the collection.
    fn stay(&self, value: &Value) -> Span {
        let (mut stay, mut copies) = (Span { start: NEVER, end: 0 }, 0);
        for place in self.calls_on(value) {
            let span = (self.span_of)(place);
            stay = Span { start: stay.start.min(span.start), end: stay.end.max(span.end) };
            copies += if matches!(self.acts[place as usize], Act::Add(_)) { 1 } else { -1 };
        }
        if copies > 0 { Span { end: NEVER, ..stay } } else { stay }
    }
}

impl Needs for ValueNeeds<'_> {
    fn close(&self, roots: &[u32]) -> Vec<u32> {
        let act = |root: &u32| &self.acts[*root as usize];
        let mut values: foldhash::HashSet<&Value> =
            roots.iter().filter_map(|root| act(root).value()).collect();
        let refusals = roots.iter().filter(|root| *act(root) == Act::Full);
        let hull = |a: Span, b: Span| Span { start: a.start.min(b.start), end: a.end.max(b.end) };
        if let Some(full) = refusals.map(|&root| (self.span_of)(root)).reduce(hull) {
            values.extend(self.last.keys().filter(|value| {
                let stay = self.stay(value);
                !stay.precedes(full) && !full.precedes(stay)
            }));
        }
        let mut kept = [roots, &self.always].concat();
        kept.extend(values.into_iter().flat_map(|value| self.calls_on(value)));
        kept.sort_unstable();
        kept.dedup();
        kept
    }
}
