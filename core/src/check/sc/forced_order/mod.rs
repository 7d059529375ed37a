//! sc by forced orders, for a [`queue`] with distinct values and for [`cells`] with distinct
//! writes.
//!
//! **Idea.** In both, groups of calls called *holders* have *resources* to themselves, one holder
//! after another. A write and its reads hold their cell. A queue's value holds the back while it is
//! enqueued and the front while it is seen, and values take both in the same order. If any call of
//! one holder precedes a call of another on the same resource, the first holder must be done with
//! each resource before the second starts on it. That adds edges to program order, which force
//! more. Where nothing is forced, real time makes the guess, and a cycle takes it back.
//!
//! ```text
//! thread a:  write x 1 ---> read y → 0
//!                ^               |
//!                |               |         Each read is of an initial value, which
//!                |               v         must be done before the next write.
//! thread b:  read x → 0 <--- write y 1
//! ```
//!
//! Thread `b` goes from right to left. The edges close a cycle with no guess made, so the history
//! is violated.
//!
//! **Why a refutation is sound.** Every forced edge is in each run that has the edges it was forced
//! from. So a cycle shows that no run agrees with the guesses so far. A guess is between the only
//! two orders of two holders, and both are tried before the guess before it is taken back.
//!
//! **Why a run is legal.** The solver stops only when the holders of each resource are in a total
//! order, and [`HolderSolver::settle`] has added all that this forces. In any order of calls that keeps
//! the edges, no two holds of a resource then overlap. [`queue`] and [`cells`] each say why that is
//! legal.
//!
//! **Cost.** O(n k) memory, where k counts the threads and the pending calls. Time is exponential
//! at worst.
//!
//! **Source.** For cells the problem is NP-complete, by Gibbons and Korach, "Testing Shared
//! Memories", 1997. Inferring edges until a cycle shows is as in Hangal, Vahia, Manovit and Lu,
//! "TSOtool: A Program for Verifying Memory Systems Using the Memory Consistency Model", 2004. Its
//! use on queues is our own.

pub(super) mod cells;
mod clocks;
pub(super) mod queue;
#[cfg(test)]
mod tests;

use crate::check::budget::{Budget, Meter};
use crate::check::finding::{Finding, NONE, Stop};
use crate::check::program_order::ProgramOrder;
use crate::deadline::Nested;
use clocks::{Clocks, Setback};

/// A holder's time on one resource.
struct Hold {
    resource: u32,
    /// Calls of which one is the hold's first, and calls of which one is its last.
    firsts: Vec<u32>,
    lasts: Vec<u32>,
}

/// Holders that share a resource have holds on the same resources, in the same order. The first
/// hold has just one first call, the holder's *anchor*.
struct Holder {
    holds: Vec<Hold>,
}

impl Holder {
    fn anchor(&self) -> u32 {
        self.holds[0].firsts[0]
    }
}

#[derive(Default)]
struct HolderProblem {
    holders: Nested<Holder>,
    /// Orders known from the start, between calls.
    edges: Vec<(u32, u32)>,
    /// Orders known from the start, between holders.
    holder_orders: Vec<(u32, u32)>,
}

/// For a resource and a chain, the positions of some calls there, ascending, with their holders.
struct Listing {
    chains: usize,
    /// For each resource and chain, the index of its list. The first list stays empty.
    numbers: Vec<u32>,
    lists: Nested<Vec<(u32, u32)>>,
}

impl Listing {
    fn new(resources: usize, chains: usize) -> Self {
        Self { chains, numbers: vec![0; resources * chains], lists: Nested(vec![Vec::new()]) }
    }

    fn push(&mut self, resource: u32, chain: u32, entry: (u32, u32)) {
        let number = &mut self.numbers[resource as usize * self.chains + chain as usize];
        if *number == 0 {
            *number = self.lists.len() as u32;
            self.lists.push(Vec::new());
        }
        self.lists[*number as usize].push(entry);
    }

    fn get(&self, resource: u32, chain: u32) -> &[(u32, u32)] {
        &self.lists[self.numbers[resource as usize * self.chains + chain as usize] as usize]
    }
}

struct HolderSolver<'a> {
    program: &'a ProgramOrder,
    holders: &'a [Holder],
    holder_of: Vec<u32>,
    calls_on: Listing,
    anchors_on: Listing,
    clocks: Clocks<'a>,
    meter: Meter<'a>,
    resources_of: Nested<Vec<u32>>,
}

/// A guess that can still be reversed.
struct Guess {
    mark: usize,
    /// How many holders were still to be placed.
    left: usize,
    reverse: (u32, u32),
}

/// Whether the clocks alone leave most of the memory free.
fn fits(program: &ProgramOrder, budget: Budget<'_>) -> bool {
    let clock_bytes = program.turns.len().saturating_mul(program.chains.len()).saturating_mul(4);
    budget.has_room_for(clock_bytes.saturating_mul(4))
}

fn solve(problem: &HolderProblem, program: &ProgramOrder, budget: Budget<'_>) -> Finding {
    HolderSolver::new(&problem.holders, program, budget)?.solve(problem)
}

impl<'a> HolderSolver<'a> {
    fn new(
        holders: &'a [Holder],
        program: &'a ProgramOrder,
        budget: Budget<'a>,
    ) -> Result<Self, Stop> {
        let calls = program.turns.len();
        let mut meter = budget.meter(calls, 0);
        let (mut holder_of, mut resources_of) =
            (vec![NONE; calls], Nested(vec![Vec::new(); calls]));
        let holds = holders.iter().flat_map(|holder| &holder.holds);
        let resources = holds.map(|hold| hold.resource as usize + 1).max().unwrap_or(0);
        let listing = || Listing::new(resources, program.chains.len());
        let (mut calls_on, mut anchors_on) = (listing(), listing());
        for (number, holder) in (0..).zip(holders) {
            for hold in &holder.holds {
                for &call in hold.firsts.iter().chain(&hold.lasts) {
                    meter.tick()?;
                    holder_of[call as usize] = number;
                    if !resources_of[call as usize].contains(&hold.resource) {
                        resources_of[call as usize].push(hold.resource);
                    }
                }
            }
        }
        for (call, &(chain, position)) in (0..).zip(&program.places) {
            meter.tick()?;
            let holder = holder_of[call as usize];
            for &resource in &resources_of[call as usize] {
                calls_on.push(resource, chain, (position, holder));
            }
            if holders[holder as usize].anchor() == call {
                let resource = holders[holder as usize].holds[0].resource;
                anchors_on.push(resource, chain, (position, holder));
            }
        }
        let clocks = Clocks::new(program, budget.deadline)?;
        Ok(Self { program, holders, holder_of, calls_on, anchors_on, clocks, meter, resources_of })
    }

    fn solve(mut self, problem: &HolderProblem) -> Finding {
        self.start(problem).map_err(Setback::into_stop)?;

        // Guesses go from the last holder to the first. Changes spread forwards, and so soon meet
        // clocks that already have them.
        let is_anchor =
            |&(call, &holder): &(u32, &u32)| self.holders[holder as usize].anchor() == call;
        let agenda = (0..).zip(&self.holder_of).filter(is_anchor).map(|(_, &holder)| holder);
        let agenda: Vec<u32> = agenda.collect();
        let mut left = agenda.len();
        let mut guesses: Vec<Guess> = Vec::new();
        while let Some(&holder) = agenda[..left].last() {
            self.meter.tick()?;
            let Some(rival) = self.unordered_with(holder) else {
                left -= 1;
                let placed = self.holder_of.len() * (agenda.len() - left) / agenda.len();
                self.meter.placed = self.meter.placed.max(placed);
                continue;
            };
            let mut pair = if self.time(holder) < self.time(rival) {
                (holder, rival)
            } else {
                (rival, holder)
            };
            guesses.push(Guess { mark: self.clocks.mark(), left, reverse: (pair.1, pair.0) });
            while let Err(failure) =
                self.put_before(pair.0, pair.1).and_then(|()| self.settle(false))
            {
                // The reverse is not pushed as a guess: if it fails too, the guess before is wrong.
                let guess = guesses.pop_if(|_| matches!(failure, Setback::Cycle { .. }));
                let guess = guess.ok_or_else(|| failure.into_stop())?;
                self.clocks.go_back(guess.mark);
                (pair, left) = (guess.reverse, guess.left);
            }
        }
        self.clocks.to_order(&mut self.meter)
    }

    /// Adds the orders that are known from the start, and all that follows from them.
    fn start(&mut self, problem: &HolderProblem) -> Result<(), Setback> {
        for &(first, second) in &problem.edges {
            self.meter.tick()?;
            self.clocks.order(first, second)?;
        }
        for &(first, second) in &problem.holder_orders {
            self.put_before(first, second)?;
        }
        self.settle(true)
    }

    /// When the holder's time came, going by the clock.
    fn time(&self, holder: u32) -> u32 {
        self.program.turns[self.holders[holder as usize].anchor() as usize].returned
    }

    /// A holder on the same resource that is neither before nor after this one.
    fn unordered_with(&self, holder: u32) -> Option<u32> {
        let (anchor, resource) = (
            self.holders[holder as usize].anchor(),
            self.holders[holder as usize].holds[0].resource,
        );
        (0..self.program.chains.len() as u32).find_map(|chain| {
            let anchors = self.anchors_on.get(resource, chain);
            let before = anchors
                .partition_point(|&(position, _)| position < self.clocks.count(anchor, chain));
            // If the first anchor that is not before this one is after it, so are the rest.
            let &(_, next) = anchors.get(before)?;
            (next != holder && !self.clocks.precedes(anchor, self.holders[next as usize].anchor()))
                .then_some(next)
        })
    }

    fn put_before(&mut self, first: u32, second: u32) -> Result<(), Setback> {
        for (before, after) in
            self.holders[first as usize].holds.iter().zip(&self.holders[second as usize].holds)
        {
            for &last in before.lasts.iter().rev() {
                for &next in &after.firsts {
                    // Most are in order already, and a look at the clock costs more than finding that.
                    if !self.clocks.precedes(last, next) {
                        self.meter.tick()?;
                        self.clocks.order(last, next)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds every order that follows from those known. If `is_final`, nothing is kept to undo it.
    fn settle(&mut self, is_final: bool) -> Result<(), Setback> {
        loop {
            self.meter.step(|| self.clocks.bytes())?;
            let progress = match self.clocks.news.pop() {
                Some((call, chain)) => self.follow(call, chain).map(|()| true),
                None => self.clocks.spread(&mut self.meter),
            };
            if is_final {
                self.clocks.commit();
            }
            if !matches!(progress, Ok(true)) {
                return progress.map(drop);
            }
        }
    }

    /// Of a chain's calls that precede `call`, the last on its resource belongs to an earlier
    /// holder.
    fn follow(&mut self, call: u32, chain: u32) -> Result<(), Setback> {
        let (count, holder) = (self.clocks.count(call, chain), self.holder_of[call as usize]);
        for index in 0..self.resources_of[call as usize].len() {
            let calls = self.calls_on.get(self.resources_of[call as usize][index], chain);
            // The chain's earlier holders are already before that one, and so before this.
            let before = &calls[..calls.partition_point(|&(position, _)| position < count)];
            if let Some(&(_, other)) = before.last().filter(|&&(_, other)| other != holder) {
                self.put_before(other, holder)?;
            }
        }
        Ok(())
    }
}
