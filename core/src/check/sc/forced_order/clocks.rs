//! A partial order on calls that can grow and be taken back, as vector clocks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::check::buckets::Buckets;
use crate::check::budget::{Meter, bytes_of};
use crate::check::finding::{Finding, NONE, Stop};
use crate::check::program_order::ProgramOrder;
use crate::deadline::{Deadline, Late, Nested};

/// Most calls have fewer successors than this, and their clocks are passed on within one step.
const EDGES_PER_TICK: usize = 8;

enum ClockChange {
    /// The entry at this index had this count.
    Count(usize, u32),
    /// This call got a successor.
    Edge(u32),
}

/// Why an order could not be added.
pub(super) enum Setback {
    Cycle { through: u32 },
    Stop(Stop),
}

impl From<Stop> for Setback {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl Setback {
    /// What it means where no guess is left to take back.
    pub fn into_stop(self) -> Stop {
        match self {
            Self::Cycle { through } => Stop::Refuted(vec![through]),
            Self::Stop(stop) => stop,
        }
    }
}

pub(super) struct Clocks<'a> {
    program: &'a ProgramOrder,
    /// For each call and chain, how many of the chain's calls are known to precede the call.
    counts: Vec<u32>,
    successors: Nested<Vec<u32>>,
    /// Calls whose clocks have grown since they were passed on. The earliest goes first, so that
    /// changes travel together.
    stale: BinaryHeap<Reverse<u32>>,
    is_stale: Vec<bool>,
    changes: Vec<ClockChange>,
    /// The (call, chain) of each count that has grown, for the owner to take.
    pub news: Vec<(u32, u32)>,
}

impl<'a> Clocks<'a> {
    /// Program order, with no clock passed on yet.
    pub fn new(program: &'a ProgramOrder, deadline: Deadline) -> Result<Self, Late> {
        let calls = program.turns.len();
        let mut successors = Nested(vec![Vec::new(); calls]);
        for (call, &before) in (0..).zip(&program.after) {
            deadline.check_at(call as usize)?;
            if before != NONE {
                successors[before as usize].push(call);
            }
        }
        Ok(Self {
            program,
            counts: vec![0; calls * program.chains.len()],
            successors,
            stale: (0..calls as u32).map(Reverse).collect(),
            is_stale: vec![true; calls],
            changes: Vec::new(),
            news: Vec::new(),
        })
    }

    pub fn count(&self, call: u32, chain: u32) -> u32 {
        self.counts[self.index(call, chain)]
    }

    pub fn precedes(&self, first: u32, second: u32) -> bool {
        let (chain, position) = self.program.places[first as usize];
        position < self.count(second, chain)
    }

    pub fn order(&mut self, first: u32, second: u32) -> Result<(), Setback> {
        if self.precedes(first, second) {
            return Ok(());
        }
        self.successors[first as usize].push(second);
        self.changes.push(ClockChange::Edge(first));
        self.pass(first, second)
    }

    /// Passes one changed clock on to its successors. Returns whether there was one.
    pub fn spread(&mut self, meter: &mut Meter<'_>) -> Result<bool, Setback> {
        let Some(Reverse(call)) = self.stale.pop() else { return Ok(false) };
        self.is_stale[call as usize] = false;
        for edge in 0..self.successors[call as usize].len() {
            if edge % EDGES_PER_TICK == EDGES_PER_TICK - 1 {
                meter.tick()?;
            }
            self.pass(call, self.successors[call as usize][edge])?;
        }
        Ok(true)
    }

    #[inline]
    fn pass(&mut self, from: u32, to: u32) -> Result<(), Setback> {
        let (own_chain, position) = self.program.places[from as usize];
        for chain in 0..self.program.chains.len() as u32 {
            let count = if chain == own_chain { position + 1 } else { self.count(from, chain) };
            let index = self.index(to, chain);
            if count > self.counts[index] {
                self.changes.push(ClockChange::Count(index, self.counts[index]));
                self.counts[index] = count;
                self.news.push((to, chain));
                if !self.is_stale[to as usize] {
                    self.is_stale[to as usize] = true;
                    self.stale.push(Reverse(to));
                }
            }
        }
        if self.precedes(to, to) { Err(Setback::Cycle { through: to }) } else { Ok(()) }
    }

    /// Makes everything so far final.
    pub fn commit(&mut self) {
        self.changes.clear();
    }

    /// A point to go back to. Everything must have been spread.
    pub fn mark(&self) -> usize {
        self.changes.len()
    }

    pub fn go_back(&mut self, mark: usize) {
        for change in self.changes.drain(mark..).rev() {
            match change {
                ClockChange::Count(index, count) => self.counts[index] = count,
                ClockChange::Edge(call) => {
                    self.successors[call as usize].pop();
                }
            }
        }
        self.stale.drain().for_each(|Reverse(call)| self.is_stale[call as usize] = false);
        self.news.clear();
    }

    /// All calls, in an order that keeps this one: a call has more predecessors than any of them.
    pub fn to_order(&self, meter: &mut Meter<'_>) -> Finding {
        let chains = 0..self.program.chains.len() as u32;
        let mut by_predecessors = Vec::with_capacity(self.successors.len());
        for call in 0..self.successors.len() as u32 {
            meter.tick()?;
            by_predecessors.push((chains.clone().map(|chain| self.count(call, chain)).sum(), call));
        }
        Ok(Buckets::new(by_predecessors.len(), by_predecessors.iter().copied()).into_sorted())
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.counts) + bytes_of(&self.changes) + 3 * bytes_of(&self.successors[..])
    }

    fn index(&self, call: u32, chain: u32) -> usize {
        call as usize * self.program.chains.len() + chain as usize
    }
}
