//! The beam search for a stack or a queue with repeated values and pending calls.
//!
//! **Idea.** If it were known which add each removal and peek saw, the values would be distinct,
//! and a monitor would do. So search for just that *matching*. A move takes an *observation*, which
//! is a removal, a peek or an empty result, at the earliest slot that it can have, and chooses its
//! add. The adds are never put in order: [`contents`] keeps what their spans allow.
//!
//! A pending call never ends, so it can be put off until it is needed. A pending add is used only by
//! a call that sees its value, and a pending removal only on a value that is in a call's way. Equal
//! pending calls are used in the order they started, so a count of each class says which are left.
//!
//! ```text
//! a: push 1    |---|
//! b: push 2          |---|
//! c: pop               |------------------  pending
//! d: push 1            |------------------  pending
//! e: pop → 1                 |---|
//! f: pop → 2                       |---|
//! ```
//!
//! `e` can be matched with `a`, if `c` takes the 2 out of its way, or with `d`. Each uses one pending
//! call, and the beam keeps both. Only the second has a value for `f`.
//!
//! **Why a run is legal.** The monitor finds it, with each add as a value of its own. Only equal
//! values are matched, so it is a run of the history too. So no verdict rests on the spans that
//! the search keeps, or on what it [merges](super::merged_stacks). Nothing here refutes.
//!
//! **Cost.** Linear in the history, times the width of the beam.
//!
//! **Source.** Our own.

use super::contents::{self, Container, Held};
use super::match_lists::{Match, MatchLists};
use super::merged_stacks::MergedStacks;
use super::partial_matching::PartialMatching;
use super::search::{self, BeamEntry, BeamProblem, Successor, scramble};
use crate::buckets::Buckets;
use crate::check::budget::{Budget, bytes_of};
use crate::check::monitor;
use crate::check::result::{NONE, Stop};
use crate::check::search::row_interner::RowInterner;
use crate::check::search::{Precedence, RealTime};
use crate::check::timeline::Timeline;
use crate::deadline::Late;
use crate::spec::shape::{Act, Collection, Discipline};

/// How many values may be in the way of one that is seen, before the beam is widened.
const FIRST_DEPTH: usize = 2;
/// The most that it costs to run a call before others that end sooner.
const MOST_HASTE: u32 = 32;
/// The class of the pending removals. The others are of the pending adds of one value.
const REMOVALS: usize = 0;

/// A run of a stack or a queue, unless the search gives up.
pub(super) fn find_run(
    collection: &Collection,
    timeline: &Timeline,
    budget: Budget<'_>,
) -> Result<Option<Vec<u32>>, Stop> {
    let (mut matching, start) = Matching::new(collection, timeline, budget)?;
    let pending = timeline.spans.iter().filter(|span| span.is_pending()).count();
    let mut meter = budget.meter(timeline.spans.len() - pending, pending);
    let Some(mut last) = search::run(&mut matching, start, &mut meter)? else { return Ok(None) };
    matching.merged.split_to_floor(&mut last, &mut matching.lists);
    let distinct = made_distinct(collection, &matching.lists.matches(last.matches));
    match monitor::collection::decide(&distinct, timeline, budget.deadline) {
        None | Some(Err(Stop::Refuted(_))) => {
            debug_assert!(false, "the monitor finds no run for the matching");
            Ok(None)
        }
        found => found.transpose(),
    }
}

/// The same calls, with the number of an add in place of each value.
fn made_distinct(collection: &Collection, matches: &[Match]) -> Collection {
    let unmatched = (0..).zip(&collection.acts).map(|(call, &act)| match act {
        Act::RemoveAny => Act::Idle,
        act => act.map(|_| call),
    });
    let mut acts: Vec<Act> = unmatched.collect();
    for &Match { add, call } in matches {
        acts[call as usize] = match collection.acts[call as usize] {
            Act::RemoveAny => Act::Remove(add),
            act => act.map(|_| add),
        };
    }
    Collection { values: acts.len(), acts, initial: Vec::new(), ..*collection }
}

#[derive(Clone, Copy)]
struct Observation {
    call: u32,
    /// What it sees, unless it is an empty result.
    seen: Option<Held>,
    slot: u32,
    /// Whether any values are in its way.
    is_blocked: bool,
    /// The key that it leads to.
    key: u64,
}

struct Matching<'a> {
    container: Container,
    acts: &'a [Act],
    timeline: &'a Timeline,
    /// Orders the calls that are not adds.
    precedence: RealTime<'a>,
    returned_adds: Vec<u32>,
    pending_by_class: Buckets<u32>,
    /// For each value, the class of its pending adds.
    class_of: Vec<Option<usize>>,
    spent: RowInterner,
    merged: MergedStacks,
    lists: MatchLists,
    /// How many values may be in the way of one that is seen: at first, and now.
    first_depth: usize,
    depth: usize,
    enabled: Vec<u32>,
}

impl<'a> Matching<'a> {
    fn new(
        collection: &'a Collection,
        timeline: &'a Timeline,
        budget: Budget<'_>,
    ) -> Result<(Self, PartialMatching), Late> {
        let (acts, deadline) = (&collection.acts[..], budget.deadline);
        let first_depth = budget.threshold("values in the way", FIRST_DEPTH).max(1);
        let (mut returned_adds, mut pending) = (Vec::new(), Vec::new());
        let (mut class_of, mut classes) = (vec![None; collection.values], REMOVALS + 1);
        for (call, &act) in (0..).zip(acts) {
            deadline.check_at(call as usize)?;
            match act {
                Act::Add(value) if timeline.span(call).is_pending() => {
                    let class = *class_of[value as usize].get_or_insert(classes);
                    classes = classes.max(class + 1);
                    pending.push((class as u32, call));
                }
                Act::Add(_) => returned_adds.push(call),
                Act::RemoveAny => pending.push((REMOVALS as u32, call)),
                _ => {}
            }
        }
        let is_no_add = |call: u32| !matches!(acts[call as usize], Act::Add(_));
        let mut matching = Self {
            container: if collection.discipline == Discipline::Stack {
                Container::Stack
            } else {
                Container::Queue
            },
            acts,
            timeline,
            precedence: RealTime::among(timeline, is_no_add, deadline)?,
            returned_adds,
            pending_by_class: Buckets::new(classes, pending.into_iter()),
            class_of,
            spent: RowInterner::new(classes),
            merged: MergedStacks::new(budget),
            lists: MatchLists::default(),
            first_depth,
            depth: first_depth,
            enabled: Vec::new(),
        };
        let start = PartialMatching {
            frontier: matching.precedence.start(),
            slot: 0,
            opened: 0,
            held: Vec::new(),
            fork: NONE,
            spent: matching.spent.number(&vec![0; classes]),
            matches: NONE,
            key: 0,
        };
        Ok((matching, start))
    }

    fn held(&self, add: u32) -> Held {
        let value = self.acts[add as usize].value().unwrap_or(NONE);
        Held { call: add, value, span: self.timeline.span(add), is_seen: false }
    }

    /// The pending calls of a class that have not been used, in the order they started.
    fn unused(&self, state: &PartialMatching, class: usize) -> &[u32] {
        &self.pending_by_class.get(class as u32)[self.spent.get(state.spent)[class] as usize..]
    }

    fn spend(&mut self, state: &mut PartialMatching, class: usize, count: usize) {
        let mut counts = self.spent.get(state.spent).to_vec();
        counts[class] += count as u64;
        state.spent = self.spent.number(&counts);
    }

    fn list_enabled(&mut self, state: &PartialMatching) {
        self.enabled.clear();
        if !self.is_finished(state) {
            self.precedence.enabled(&state.frontier, &mut self.enabled);
        }
    }

    /// The last slot in which an add can start, and be near enough to the front of a queue.
    fn horizon(&self, state: &PartialMatching) -> u32 {
        let blocker = state.held.get(self.depth).filter(|_| self.container == Container::Queue);
        blocker.map_or(NONE, |held| held.span.hi)
    }

    /// Puts in `held` the adds that the next call may see, or find in its way.
    fn open_adds(&mut self, state: &mut PartialMatching) {
        self.list_enabled(state);
        let wants_all = self.enabled.iter().any(|&call| self.acts[call as usize] == Act::Empty);
        while let Some(&add) = self.returned_adds.get(state.opened)
            && let lo = self.timeline.span(add).lo
            && lo <= RealTime::slot(&state.frontier)
            && (wants_all || lo <= self.horizon(state))
        {
            contents::insert(&mut state.held, self.held(add));
            state.opened += 1;
        }
    }

    /// The move in which `call` sees `seen`, if there are pending removals for what is in its way.
    fn successor_of(
        &self,
        state: &PartialMatching,
        call: u32,
        seen: Option<Held>,
    ) -> Option<Successor<Observation>> {
        let (span, last_slot) = (self.timeline.span(call), RealTime::slot(&state.frontier));
        let mut slot = state.slot.max(span.lo).max(seen.map_or(0, |seen| seen.span.lo));
        let (mut key, mut removals);
        loop {
            if slot > last_slot {
                return None;
            }
            key = state.key.wrapping_add(scramble(!u64::from(call)));
            removals = if seen.is_none() { self.merged.size(state) } else { 0 };
            for other in &state.held {
                if self.container.is_in_the_way(other, seen.as_ref(), slot) {
                    (key, removals) = (key.wrapping_sub(other.key()), removals + 1);
                }
            }
            let Some(last) = removals.checked_sub(1) else { break };
            if seen.is_some() && removals > self.depth {
                return None;
            }
            // Waiting for a pending removal to start may put more values in the way.
            let start = self.timeline.span(*self.unused(state, REMOVALS).get(last)?).lo;
            if start <= slot {
                break;
            }
            slot = start;
        }
        if let Some(seen) = seen {
            key = key.wrapping_sub(seen.key());
            if matches!(self.acts[call as usize], Act::Peek(_)) {
                key = key.wrapping_add(Held { is_seen: true, ..seen }.key());
            }
        }
        let pending_add = seen.filter(|seen| seen.span.is_pending());
        let added = pending_add.map_or(0, |seen| scramble(seen.value));
        Some(Successor {
            step: Observation { call, seen, slot, is_blocked: removals > 0, key },
            cost: i64::from(MOST_HASTE.min(span.hi - last_slot) + (slot - state.slot)),
            pending: removals as u32 + u32::from(pending_add.is_some()),
            key,
            kind: added ^ (u64::from(state.spent) << 32 | removals as u64),
        })
    }

    /// Gives each value in the way of `step` to a pending removal.
    fn clear_way(&mut self, state: &mut PartialMatching, step: Observation) {
        if step.seen.is_none() {
            self.merged.split_to_floor(state, &mut self.lists);
        }
        let container = self.container;
        let is_in_the_way =
            |other: &mut Held| container.is_in_the_way(other, step.seen.as_ref(), step.slot);
        let gone: Vec<Held> = state.held.extract_if(.., is_in_the_way).collect();
        for (place, held) in gone.iter().enumerate() {
            let call = self.unused(state, REMOVALS)[place];
            self.lists.extend(&mut state.matches, Match { add: held.call, call });
        }
        self.spend(state, REMOVALS, gone.len());
    }
}

impl BeamProblem for Matching<'_> {
    type Configuration = PartialMatching;
    type Move = Observation;

    fn is_finished(&self, state: &PartialMatching) -> bool {
        self.precedence.is_finished(&state.frontier)
    }

    fn successors(
        &mut self,
        state: &PartialMatching,
        mut take: impl FnMut(Option<Successor<Observation>>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.list_enabled(state);
        let horizon = self.horizon(state);
        for (place, &call) in self.enabled.iter().enumerate() {
            let act = self.acts[call as usize];
            let slot = state.slot.max(self.timeline.span(call).lo);
            let is_as_good = |&other: &u32| {
                self.acts[other as usize] == act && self.timeline.span(other).lo <= slot
            };
            // An equal call that is more urgent goes first.
            if self.enabled[..place].iter().any(is_as_good) {
                take(None)?;
                continue;
            }
            let mut successor = |seen| take(self.successor_of(state, call, seen));
            let Some(value) = act.value() else {
                successor(None)?;
                continue;
            };
            for (place, &held) in state.held.iter().enumerate() {
                if held.value == value
                    && held.span.lo <= horizon
                    && !self.container.is_outdone(&state.held, place, slot)
                {
                    successor(Some(held))?;
                }
            }
            if let Some(class) = self.class_of[value as usize]
                && let Some(&add) = self.unused(state, class).first()
            {
                successor(Some(self.held(add)))?;
            }
            take(None)?;
        }
        Ok(())
    }

    fn apply(&mut self, state: &mut PartialMatching, step: Observation) {
        if step.is_blocked {
            self.clear_way(state, step);
        }
        if let Some(seen) = step.seen {
            match self.class_of[seen.value as usize] {
                Some(class) if seen.span.is_pending() => self.spend(state, class, 1),
                _ => state.held.retain(|held| held.call != seen.call),
            }
            let is_peek = matches!(self.acts[step.call as usize], Act::Peek(_));
            let peek = is_peek.then(|| self.timeline.span(step.call));
            self.container.see(&mut state.held, seen, step.slot, peek);
            self.lists.extend(&mut state.matches, Match { add: seen.call, call: step.call });
        }
        self.precedence.take(&mut state.frontier, step.call);
        (state.slot, state.key) = (step.slot, step.key);
    }

    fn prepare(&mut self, beam: &mut Vec<BeamEntry<PartialMatching>>, widenings: u32) {
        self.depth = self.first_depth + widenings as usize / 2;
        beam.iter_mut().for_each(|entry| self.open_adds(&mut entry.state));
        if self.container == Container::Stack {
            self.merged.split_shallow(beam, self.depth, &mut self.lists);
            self.merged.merge(beam, self.depth, &self.spent);
        }
    }

    fn bytes(&self) -> usize {
        self.precedence.bytes() + self.spent.bytes() + self.merged.bytes() + self.lists.bytes()
    }

    fn bytes_in(state: &PartialMatching) -> usize {
        bytes_of(&state.frontier) + bytes_of(&state.held)
    }
}
