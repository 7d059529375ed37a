//! The rules of a bounded queue's capacity.
//!
//! **Idea.** The queue holds as many values as there are adds so far, less the removals. So where
//! the count is wrong for a call, some add or removal must cross to the other side. With "earlier"
//! and "later" as in the total order that breaks it, the rule is:
//!
//! 1. If an add finds the queue full, some later removal must come before that add or an earlier one.
//! 2. If a *refusal*, an add that was turned away, finds room, some later add must come before it, or
//!    some earlier removal after it.
//!
//! ```text
//! a: enq 1 → true   |---|                     With room for one, the order a b c breaks rule 1
//! b: enq 2 → true         |-------|           at b. So c must come before b, or before a.
//! c: deq → 1                |-------|
//! ```
//!
//! **Why it is right.** In a run with none of rule 1's literals, the last of those adds, wherever
//! it goes, finds at least as many values. In one with none of rule 2's, the refusal finds no more.
//!
//! The adds are split into *chains*, in each of which the condition orders them all, and so are the
//! removals. Of a chain, a clause names only the call that is nearest to the place, since no other
//! can cross it unless that one does.
//!
//! **Cost.** Rule 1 has up to the square of the chains in literals, and rule 2 one for each chain.
//!
//! **Source.** Our own.

use std::ops::Range;

use super::fixed::Fixed;
use super::solver::Clause;
use super::total_order::{Before, TotalOrder};
use crate::check::budget::Budget;
use crate::spec::shape::Act;

/// Rule 1 has a literal for each two chains, so it is of no use with more than this of a kind.
const MOST_CHAINS: usize = 1024;

pub(super) struct Capacity<'a> {
    capacity: i64,
    acts: &'a [Act],
    /// How many values there are before each place of the total order, and at its end.
    held: Vec<i32>,
    adds: Chains,
    removals: Chains,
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
            adds: Chains::new(fixed, budget, |call| matches!(acts[call as usize], Act::Add(_)))?,
            removals: Chains::new(fixed, budget, |call| {
                matches!(acts[call as usize], Act::Remove(_))
            })?,
        })
    }

    /// Counts again at `places`. The literal for a broken clause here names its call twice.
    pub fn recount(
        &mut self,
        total: &TotalOrder<'_>,
        places: Range<usize>,
        literals: &mut Vec<Before>,
    ) {
        for place in places {
            let call = total.calls[place];
            self.held[place + 1] = self.held[place]
                + match self.acts[call as usize] {
                    Act::Add(_) => 1,
                    Act::Remove(_) => -1,
                    _ => 0,
                };
            if self.is_broken(call, place) {
                literals.push(Before(call, call));
            }
        }
    }

    pub fn find_broken(&self, total: &TotalOrder<'_>, call: u32, clause: &mut Clause) -> bool {
        let place = total.place(call);
        if !self.is_broken(call, place as usize) {
            return false;
        }
        if self.acts[call as usize] == Act::Full {
            clause
                .literals
                .extend(self.adds.firsts_after(total, place).map(|add| Before(add, call)));
            clause.literals.extend(self.removals.lasts_by(total, place).map(|it| Before(call, it)));
        } else {
            let adds: Vec<u32> = self.adds.lasts_by(total, place).collect();
            for removal in self.removals.firsts_after(total, place) {
                clause.literals.extend(adds.iter().map(|&add| Before(removal, add)));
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

/// Some calls, in lists that each have one order in every total order.
struct Chains(Vec<Vec<u32>>);

impl Chains {
    fn new(fixed: &Fixed, budget: Budget<'_>, is_member: impl Fn(u32) -> bool) -> Option<Self> {
        let most_chains = budget.threshold("chains", MOST_CHAINS);
        let (mut open, mut closed): (Vec<Vec<u32>>, Vec<Vec<u32>>) = Default::default();
        for (index, call) in fixed.calls().filter(|&call| is_member(call)).enumerate() {
            budget.deadline.check_at(index).ok()?;
            let extends = |chain: &Vec<u32>| fixed.precedes(chain[chain.len() - 1], call);
            let chain = open.iter().position(extends).unwrap_or_else(|| {
                open.push(Vec::new());
                open.len() - 1
            });
            open[chain].push(call);
            // A pending call precedes nothing, so its chain can grow no more.
            if fixed.is_pending(call) {
                closed.push(open.swap_remove(chain));
            }
            if open.len() + closed.len() > most_chains {
                return None;
            }
        }
        open.append(&mut closed);
        Some(Self(open))
    }

    /// Each chain's calls up to `place`, and after it.
    fn split<'a>(
        &'a self,
        total: &'a TotalOrder<'a>,
        place: u32,
    ) -> impl Iterator<Item = (&'a [u32], &'a [u32])> {
        let is_early = move |call: &u32| total.place(*call) <= place;
        self.0.iter().map(move |chain| chain.split_at(chain.partition_point(is_early)))
    }

    fn lasts_by<'a>(&'a self, total: &'a TotalOrder<'a>, place: u32) -> impl Iterator<Item = u32> {
        self.split(total, place).filter_map(|(early, _)| early.last().copied())
    }

    fn firsts_after<'a>(
        &'a self,
        total: &'a TotalOrder<'a>,
        place: u32,
    ) -> impl Iterator<Item = u32> {
        self.split(total, place).filter_map(|(_, late)| late.first().copied())
    }
}
