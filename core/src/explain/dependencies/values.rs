//! For collections: a call depends on every addition and removal of its own value.
//!
//! ```text
//! history  push(1)  push(9)  push(2)  pop → 2  pop → 1     the roots: push(9), pop → 1
//! kept     push(1)  push(9)                    pop → 1
//! ```
//!
//! **Why it is right.** Strike every call on one value out of a legal run. After each remaining call
//! the collection holds what it held before, less the copies of that value, and in the same order.
//! So a value that was first in line still is, an empty collection is still empty, and one that had
//! room still has. Some kinds of call need more:
//!
//! - A pending removal may have taken a kept value, so all of them stay. One that took a struck
//!   value is left out of the smaller run, as a pending call may be.
//! - The values that the collection starts with cannot be struck, so the calls on them stay.
//! - A refusal for lack of room, or a count of the values, depends on every value that may have been
//!   inside at the time.
//! - A `clear` may have taken a kept value, so it stays unless it comes before all the kept calls,
//!   when the smaller collection is empty, or after them all.
//!
//! **Source.** This is closure under projection, in Bouajjani, Emmi, Enea and Hamza, "On reducing
//! linearizability to state reachability" (2015).

use foldhash::HashMap;

use super::Dependencies;
use crate::Value;
use crate::explain::candidate::Lifetime;
use crate::history::NEVER;
use crate::spec::shape::Act;

pub(in crate::explain) struct ValueDependencies<'a> {
    acts: Vec<Act<Value>>,
    lifetime_of: Box<dyn Fn(u32) -> Lifetime + 'a>,
    /// For each value, its last addition or removal. `earlier` links each to the one before.
    last: HashMap<Value, u32>,
    earlier: Vec<u32>,
    /// The calls that stay, whatever the roots.
    always: Vec<u32>,
    /// In the order they were invoked.
    clears: Vec<u32>,
    starts_empty: bool,
}

impl<'a> ValueDependencies<'a> {
    pub fn new(
        acts: Vec<Act<Value>>,
        initial: &[Value],
        lifetime_of: impl Fn(u32) -> Lifetime + 'a,
    ) -> Self {
        let mut last = HashMap::with_capacity_and_hasher(acts.len() / 2, Default::default());
        let mut earlier = vec![NEVER; acts.len()];
        let (mut always, mut clears) = (Vec::new(), Vec::new());
        for (place, act) in (0..).zip(&acts) {
            match act {
                Act::Add(value) | Act::Remove(value) => {
                    earlier[place as usize] = last.insert(value.clone(), place).unwrap_or(NEVER);
                }
                Act::RemoveAny => always.push(place),
                Act::Clear => clears.push(place),
                _ => {}
            }
        }
        let (lifetime_of, starts_empty) = (Box::new(lifetime_of), initial.is_empty());
        let mut this = Self { acts, lifetime_of, last, earlier, always, clears, starts_empty };
        let on_initial: Vec<u32> = initial.iter().flat_map(|value| this.calls_on(value)).collect();
        this.always.extend(on_initial);
        this
    }

    fn calls_on(&self, value: &Value) -> impl Iterator<Item = u32> {
        let earlier = |&place: &u32| Some(self.earlier[place as usize]).filter(|&p| p != NEVER);
        std::iter::successors(self.last.get(value).copied(), earlier)
    }

    /// When a copy of `value` may be in the collection.
    fn stay(&self, value: &Value) -> Lifetime {
        let (mut stay, mut copies) = (Lifetime { start: NEVER, end: 0 }, 0);
        for place in self.calls_on(value) {
            let lifetime = (self.lifetime_of)(place);
            stay =
                Lifetime { start: stay.start.min(lifetime.start), end: stay.end.max(lifetime.end) };
            copies += if matches!(self.acts[place as usize], Act::Add(_)) { 1 } else { -1 };
        }
        if copies > 0 { Lifetime { end: self.cleared_by(stay), ..stay } } else { stay }
    }

    /// A time by which a `clear` has certainly followed `calls`.
    fn cleared_by(&self, calls: Lifetime) -> u32 {
        let next = self.clears.partition_point(|&clear| !calls.precedes((self.lifetime_of)(clear)));
        self.clears.get(next).map_or(NEVER, |&clear| (self.lifetime_of)(clear).end)
    }

    fn hull<'p>(&self, places: impl Iterator<Item = &'p u32>) -> Option<Lifetime> {
        let lifetimes = places.map(|&place| (self.lifetime_of)(place));
        lifetimes.reduce(Lifetime::hull)
    }

    fn clears_among(&self, kept: &[u32]) -> Vec<u32> {
        let Some(mut all) = self.hull(kept.iter()) else { return Vec::new() };
        if !self.starts_empty {
            all.start = 0;
        }
        self.clears.iter().copied().filter(|&clear| all.meets((self.lifetime_of)(clear))).collect()
    }
}

impl Dependencies for ValueDependencies<'_> {
    fn close(&self, roots: &[u32]) -> Vec<u32> {
        let act = |root: &u32| &self.acts[*root as usize];
        let mut values: foldhash::HashSet<&Value> =
            roots.iter().filter_map(|root| act(root).value_ref()).collect();
        let counts = roots.iter().filter(|root| matches!(act(root), Act::Full | Act::Occupied));
        if let Some(counts) = self.hull(counts) {
            values.extend(self.last.keys().filter(|value| self.stay(value).meets(counts)));
        }
        let mut kept = [roots, &self.always].concat();
        kept.extend(values.into_iter().flat_map(|value| self.calls_on(value)));
        if !self.clears.is_empty() {
            kept.extend(self.clears_among(&kept));
        }
        kept.sort_unstable();
        kept.dedup();
        kept
    }
}
