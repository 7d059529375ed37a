//! The rules of a bounded queue's capacity.
//!
//! **Idea.** The queue holds as many values as there are adds so far, less the removals. So where the
//! count is wrong for a call, some add or removal must cross to the other side. With "earlier" and
//! "later" as in the lineup that breaks it, the rule is:
//!
//! 1. If an add finds the queue full, some later removal must come before that add or an earlier one.
//! 2. If a *refusal*, an add that was turned away, finds room, some later add must come before it, or
//!    some earlier removal after it.
//!
//! ```text
//! a: enq 1 → true   |---|                     With room for one, the lineup a b c breaks rule 1
//! b: enq 2 → true         |-------|           at b. So c must come before b, or before a.
//! c: deq → 1                |-------|
//! ```
//!
//! **Why it is right.** In a run with none of rule 1's orders, the last of those adds, wherever it
//! goes, finds at least as many values. In one with none of rule 2's, the refusal finds no more.
//!
//! The adds are split into *lanes*, in each of which the condition orders them all, and so are the
//! removals. Of a lane, a rule names only the call that is nearest to the place, since no other can
//! cross it unless that one does.
//!
//! **Cost.** Rule 1 has up to the square of the lanes in orders, and rule 2 one for each lane.
//!
//! **Source.** Our own.

use std::ops::Range;

use super::fixed::Fixed;
use super::lineup::{Before, Lineup};
use super::solver::Rule;
use crate::check::budget::Budget;
use crate::spec::shape::Act;

/// Rule 1 has an order for each two lanes, so it is of no use with more than this of a kind.
const MOST_LANES: usize = 1024;

pub(super) struct Capacity<'a> {
    capacity: i64,
    acts: &'a [Act],
    /// How many values there are before each place of the lineup, and at its end.
    held: Vec<i32>,
    adds: Lanes,
    removals: Lanes,
}

impl<'a> Capacity<'a> {
    /// `None` if too many calls overlap, or if the deadline passes.
    pub fn new(
        capacity: usize,
        acts: &'a [Act],
        fixed: &Fixed,
        budget: Budget<'_>,
    ) -> Option<Self> {
        Some(Self {
            capacity: i64::try_from(capacity).unwrap_or(i64::MAX),
            acts,
            held: vec![0; acts.len() + 1],
            adds: Lanes::new(fixed, budget, |call| matches!(acts[call as usize], Act::Add(_)))?,
            removals: Lanes::new(fixed, budget, |call| {
                matches!(acts[call as usize], Act::Remove(_))
            })?,
        })
    }

    /// Counts again at `places`. The wish for a broken rule here names its call twice.
    pub fn recount(&mut self, lineup: &Lineup<'_>, places: Range<usize>, wishes: &mut Vec<Before>) {
        for place in places {
            let call = lineup.calls[place];
            self.held[place + 1] = self.held[place]
                + match self.acts[call as usize] {
                    Act::Add(_) => 1,
                    Act::Remove(_) => -1,
                    _ => 0,
                };
            if self.is_broken(call, place) {
                wishes.push(Before(call, call));
            }
        }
    }

    pub fn find_broken(&self, lineup: &Lineup<'_>, call: u32, rule: &mut Rule) -> bool {
        let place = lineup.place(call);
        if !self.is_broken(call, place as usize) {
            return false;
        }
        if self.acts[call as usize] == Act::Full {
            rule.orders.extend(self.adds.firsts_after(lineup, place).map(|add| Before(add, call)));
            rule.orders.extend(self.removals.lasts_by(lineup, place).map(|it| Before(call, it)));
        } else {
            let adds: Vec<u32> = self.adds.lasts_by(lineup, place).collect();
            for removal in self.removals.firsts_after(lineup, place) {
                rule.orders.extend(adds.iter().map(|&add| Before(removal, add)));
            }
        }
        true
    }

    fn is_broken(&self, call: u32, place: usize) -> bool {
        let is_full = i64::from(self.held[place]) >= self.capacity;
        match self.acts[call as usize] {
            Act::Add(_) => is_full,
            Act::Full => !is_full,
            _ => false,
        }
    }
}

/// Some calls, in lists that each have one order in every lineup.
struct Lanes(Vec<Vec<u32>>);

impl Lanes {
    fn new(fixed: &Fixed, budget: Budget<'_>, is_member: impl Fn(u32) -> bool) -> Option<Self> {
        let most_lanes = budget.threshold("lanes", MOST_LANES);
        let (mut open, mut closed): (Vec<Vec<u32>>, Vec<Vec<u32>>) = Default::default();
        for (index, call) in fixed.calls().filter(|&call| is_member(call)).enumerate() {
            budget.deadline.check_at(index).ok()?;
            let extends = |lane: &Vec<u32>| fixed.precedes(lane[lane.len() - 1], call);
            let lane = open.iter().position(extends).unwrap_or_else(|| {
                open.push(Vec::new());
                open.len() - 1
            });
            open[lane].push(call);
            // A pending call precedes nothing, so its lane can grow no more.
            if fixed.is_pending(call) {
                closed.push(open.swap_remove(lane));
            }
            if open.len() + closed.len() > most_lanes {
                return None;
            }
        }
        open.append(&mut closed);
        Some(Self(open))
    }

    /// Each lane's calls up to `place`, and after it.
    fn split<'a>(
        &'a self,
        lineup: &'a Lineup<'a>,
        place: u32,
    ) -> impl Iterator<Item = (&'a [u32], &'a [u32])> {
        let is_early = move |call: &u32| lineup.place(*call) <= place;
        self.0.iter().map(move |lane| lane.split_at(lane.partition_point(is_early)))
    }

    fn lasts_by<'a>(&'a self, lineup: &'a Lineup<'a>, place: u32) -> impl Iterator<Item = u32> {
        self.split(lineup, place).filter_map(|(early, _)| early.last().copied())
    }

    fn firsts_after<'a>(&'a self, lineup: &'a Lineup<'a>, place: u32) -> impl Iterator<Item = u32> {
        self.split(lineup, place).filter_map(|(_, late)| late.first().copied())
    }
}
