//! The search for a bank, under lin and qc.
//!
//! **Idea.** Transfers commute, so only the set of them before a read matters, and the read says
//! what that set must add up to. So there are two moves: run the transfer that must end first, or
//! run a read after a [balancing set](super::subset_sum), a set of transfers that makes it fit.
//!
//! ```text
//! read → {a: 5, b: 5}     |---|
//! 2 from a to b                 |-------------|
//! 1 from a to b                 |------------------  pending
//! read → {a: 4, b: 6}             |---|
//! ```
//!
//! The pending transfer alone makes the last read fit. The other then runs, as it must end.
//!
//! A configuration is expanded in *tiers*, of which the nth finds the balancing sets with n pending
//! transfers. Each tier has a higher price, so that other orders nearby are tried first. While the
//! balances are unknown any read fits, and the calls are tried one at a time.
//!
//! **Why a run is legal.** Each call may run when it does, and each read finds its balances.
//!
//! **Why a refutation is sound.** Take a run from a configuration, up to its first read. If the
//! call that must end first is a transfer in that part, it can go to the front. If not, time stands
//! still until the read, so the read and all those transfers may run now. Some of them are a
//! balancing set, and the rest add up to nothing, and so can follow the read. Every tier is tried
//! in the end, so that balancing set is found.
//!
//! A read that fits already is the only move tried, since a run can have it first. While the balances
//! are unknown no pending transfer is tried, since the first read fits without it.
//!
//! **Cost.** Linear in the history if few calls overlap, and few pending transfers take effect
//! between two reads. A refutation is exponential in the pending transfers before the fault: to
//! choose transfers with a given sum is NP-hard.
//!
//! **Source.** Our own, on the memo and the prices of the [general search](super::best_first).

use std::collections::BinaryHeap;
use std::ops::Range;

use super::best_first::PENDING_PRICE;
use super::call_classes::{CallClasses, classify};
use super::memo::{EXHAUSTED, Memo, Node};
use super::precedence::{Precedence, RealTime};
use super::row_interner::RowInterner;
use super::subset_sum::{Payment, SubsetSum};
use crate::check::budget::{Budget, Meter, bytes_of};
use crate::check::result::{EngineResult, NONE, Stop};
use crate::check::timeline::Timeline;
use crate::spec::shape::{BankAct, Ledger};

/// The state while the balances could be any.
const UNKNOWN: u64 = u64::MAX;
/// Later tiers are slow, so this one also makes a quick guess at a balancing set of any size.
const GUESSING_TIER: u32 = 2;

/// A node's `tried` is its next tier.
struct BankSearch<'a> {
    ledger: &'a Ledger,
    precedence: RealTime<'a>,
    classes: &'a CallClasses,
    meter: Meter<'a>,
    memo: Memo,
    states: RowInterner,
    /// The nodes with tiers left, by the worth of the next.
    agenda: BinaryHeap<(i64, u32)>,
    /// For each node, its worth, and the calls that led to it as a range of `moves`.
    arrivals: Vec<(i64, Range<usize>)>,
    moves: Vec<u32>,
    furthest: u32,
    finished: Option<u32>,
}

pub(in crate::check) fn decide(
    ledger: &Ledger,
    timeline: &Timeline,
    budget: Budget<'_>,
) -> EngineResult {
    let classes =
        &classify(&ledger.acts, |call| timeline.span(call).is_pending(), budget.deadline)?;
    let precedence = RealTime::new(timeline, budget.deadline)?;
    let frontier = precedence.start();
    let mut search = BankSearch {
        ledger,
        precedence,
        classes,
        meter: budget.meter(classes.returned, classes.pending.len()),
        memo: Memo::new(frontier.len() + 1, classes.pending_words()),
        states: RowInterner::new(ledger.accounts),
        agenda: BinaryHeap::new(),
        arrivals: Vec::new(),
        moves: Vec::new(),
        furthest: 0,
        finished: None,
    };
    let balances = ledger.initial.map(|initial| &ledger.balances[initial as usize][..]);
    search.reach(Node::ROOT, frontier, balances, 0, &[])?;
    search.run()
}

impl BankSearch<'_> {
    fn run(&mut self) -> EngineResult {
        while self.finished.is_none() {
            let Some((_, node)) = self.agenda.pop() else {
                return Err(Stop::Refuted(self.stuck_calls()));
            };
            let tier = std::mem::replace(&mut self.memo.nodes[node as usize].tried, EXHAUSTED);
            if tier != EXHAUSTED && self.expand(node, tier)? {
                self.memo.nodes[node as usize].tried = tier + 1;
                self.agenda.push((self.arrivals[node as usize].0 - price_of_tier(tier + 1), node));
            }
        }
        let path: Vec<u32> =
            self.finished.into_iter().flat_map(|last| self.path_from(last)).collect();
        Ok(path.iter().rev().flat_map(|&node| self.calls_into(node)).copied().collect())
    }

    /// Makes the moves of one tier, and tells whether there is another.
    fn expand(&mut self, node: u32, tier: u32) -> Result<bool, Stop> {
        let (frontier, balances) = self.load(node);
        let mut enabled = Vec::new();
        self.precedence.enabled(&frontier, &mut enabled);
        let ledger = self.ledger;
        let seen_by = |call: u32| match ledger.acts[call as usize] {
            BankAct::Read(seen) => Some((call, &ledger.balances[seen as usize][..])),
            _ => None,
        };
        let reads: Vec<(u32, &[i64])> = enabled.iter().copied().filter_map(seen_by).collect();
        let Some(balances) = balances else {
            // A transfer that is still running may fall on either side of the first read.
            for &call in if reads.is_empty() { &enabled[..1] } else { &enabled[..] } {
                self.make(node, &[call], 0)?;
            }
            return Ok(false);
        };
        // A read that fits now changes nothing, and so need not be tried later.
        if let Some(&(read, _)) = reads.iter().find(|(_, seen)| *seen == balances) {
            return self.make(node, &[read], 0).map(|()| false);
        }
        if tier == 0 && seen_by(enabled[0]).is_none() {
            self.make(node, &enabled[..1], 0)?;
        }
        if reads.is_empty() {
            return Ok(false);
        }
        let returned = enabled.iter().filter_map(|&call| Payment::of(ledger, call, false));
        let mut payments: Vec<Payment> = returned.collect();
        if tier > 0 {
            let pending = self.usable_pending(node, &frontier);
            payments.extend(pending.filter_map(|call| Payment::of(ledger, call, true)));
        }
        let guessing_tier = self.meter.budget.threshold("guessing tier", GUESSING_TIER);
        for (read, seen) in reads {
            let mut subset_sum = SubsetSum::new(&payments, &balances, seen, &mut self.meter);
            let mut sets = subset_sum.all_with(tier)?;
            if tier == guessing_tier && sets.is_empty() {
                sets.extend(subset_sum.guess()?);
            }
            for mut calls in sets {
                calls.push(read);
                self.make(node, &calls, PENDING_PRICE * i64::from(tier))?;
            }
        }
        Ok(self.usable_pending(node, &frontier).nth(tier as usize).is_some())
    }

    /// The pending transfers that may run and have not, with equal ones together.
    fn usable_pending(&self, node: u32, frontier: &[u64]) -> impl Iterator<Item = u32> {
        let used = self.memo.pending_sets.get(self.memo.nodes[node as usize].used);
        let unused = self.classes.pending.iter().enumerate();
        let unused = unused.filter(|(place, _)| used[place / 64] >> (place % 64) & 1 == 0);
        unused.map(|(_, &call)| call).filter(|&call| self.precedence.admits(frontier, call))
    }

    /// Runs `calls` from the node `parent`, at a price.
    fn make(&mut self, parent: u32, calls: &[u32], price: i64) -> Result<(), Stop> {
        let (mut frontier, mut balances) = self.load(parent);
        let mut child = Node { parent, tried: 0, ..self.memo.nodes[parent as usize] };
        let mut worth = self.arrivals[parent as usize].0 - price;
        for &call in calls {
            if self.precedence.is_pending(call) {
                let mut used = self.memo.pending_sets.get(child.used).to_vec();
                let places = self.classes.pending.iter().position(|&other| other == call);
                places.into_iter().for_each(|place| used[place / 64] |= 1 << (place % 64));
                child.used = self.memo.pending_sets.number(&used);
            } else {
                (child.placed, worth) = (child.placed + 1, worth + 1);
            }
            self.precedence.take(&mut frontier, call);
            match (self.ledger.acts[call as usize], &mut balances) {
                (BankAct::Transfer { from, to, amount }, Some(balances)) => {
                    balances[from as usize] -= amount;
                    balances[to as usize] += amount;
                }
                (BankAct::Read(seen), None) => {
                    balances = Some(self.ledger.balances[seen as usize].clone())
                }
                _ => {}
            }
        }
        self.reach(child, frontier, balances.as_deref(), worth, calls)
    }

    fn reach(
        &mut self,
        mut node: Node,
        mut place: Vec<u64>,
        balances: Option<&[i64]>,
        worth: i64,
        calls: &[u32],
    ) -> Result<(), Stop> {
        self.meter.step(|| {
            let lists =
                bytes_of(self.agenda.as_slice()) + bytes_of(&self.arrivals) + bytes_of(&self.moves);
            self.memo.bytes() + self.precedence.bytes() + self.states.bytes() + lists
        })?;
        let words = balances.map(|all| Vec::from_iter(all.iter().map(|it| it.cast_unsigned())));
        place.push(words.map_or(UNKNOWN, |words| self.states.number(&words).into()));
        node.place = self.memo.places.number(&place);
        let Some(number) = self.memo.insert(node) else { return Ok(()) };
        self.arrivals.push((worth, self.moves.len()..self.moves.len() + calls.len()));
        self.moves.extend(calls);
        self.agenda.push((worth, number));
        if node.placed as usize > self.meter.placed {
            (self.meter.placed, self.furthest) = (node.placed as usize, number);
            self.meter.stuck = self.precedence.most_urgent(&place);
        }
        if self.precedence.is_finished(&place) {
            self.finished = Some(number);
        }
        Ok(())
    }

    /// A node's frontier and balances.
    fn load(&self, node: u32) -> (Vec<u64>, Option<Vec<i64>>) {
        let mut frontier = self.memo.places.get(self.memo.nodes[node as usize].place).to_vec();
        let state = frontier.pop().filter(|&state| state != UNKNOWN);
        let words = state.map(|state| self.states.get(state as u32));
        (frontier, words.map(|words| words.iter().map(|word| word.cast_signed()).collect()))
    }

    /// The node, its parent, and so on.
    fn path_from(&self, last: u32) -> impl Iterator<Item = u32> {
        let parent =
            |&node: &u32| Some(self.memo.nodes[node as usize].parent).filter(|&it| it != NONE);
        std::iter::successors(Some(last), parent)
    }

    fn calls_into(&self, node: u32) -> &[u32] {
        &self.moves[self.arrivals[node as usize].1.clone()]
    }

    /// The last read that was placed, and the calls that could not follow.
    fn stuck_calls(&self) -> Vec<u32> {
        let mut placed = self.path_from(self.furthest).flat_map(|node| self.calls_into(node));
        let is_read = |&&call: &&u32| matches!(self.ledger.acts[call as usize], BankAct::Read(_));
        let mut calls = Vec::from_iter(placed.find(is_read).copied());
        self.precedence.enabled(&self.load(self.furthest).0, &mut calls);
        calls
    }
}

/// How many calls the search backs up before it tries this tier. Past the guess each tier is many
/// times the work of the last, and costs as much more.
fn price_of_tier(tier: u32) -> i64 {
    let slowness = 8_i64.pow(tier.saturating_sub(GUESSING_TIER).min(10));
    PENDING_PRICE * i64::from(tier) * slowness
}
