//! The general search, for any precedence and any machine.
//!
//! **Idea.** Extend a legal run by one call at a time. What can follow depends only on the
//! *configuration*: the calls that have run, and the state. Each is remembered as a *node*, so that
//! none is explored twice. A *move* runs one more call, and the *agenda* has the nodes with moves
//! left to try. The run that has got furthest goes next, which without pending calls is a
//! depth-first search. A node's pending moves have a price, so that other orders nearby are tried
//! first. Where the machine can tell, those that bring a waiting call nearer to fitting go before the
//! rest, and any number of those in a row cost one price.
//!
//! ```text
//! a: add 1     |-----|                          a    {a} 1    b
//! b: add -2      |-----|              {} 0   <                    >   {a, b} -1
//! c: read → 4            |---|                  b    {b} -2   a
//! ```
//!
//! This is a counter that starts at 0. On the right, each configuration is its calls and its count.
//! Both orders of the adds reach one configuration, so the read is tried once. It does not fit, and
//! nothing is left to try: the history is violated.
//!
//! **Why a run is legal.** Each move is a call that the precedence allows next, and a step of the
//! machine with the result that the call gave. A run does not end within a
//! [pair](crate::spec::internals::Internals::is_within_pair), and a pair's second call is one that need not wait for its
//! first.
//!
//! **Why a refutation is sound.** Suppose that the agenda is empty, and yet there is a run. Take a
//! node that needs the fewest calls to finish one. Its moves were all tried, by itself or by a node
//! in the [memo](super::memo) that can do all that it can. By
//! [`call_classes`](super::call_classes), one of those moves starts a shortest way to finish. The
//! memo has the node that it leads to, or one as good, and that needs fewer calls than the fewest.
//! So there is no run.
//!
//! **Cost.** Linear in the history, times the configurations at one moment. Those can be
//! exponential in the number of overlapping calls.
//!
//! **Source.** The search is from Wing and Gong, "Testing and Verifying Concurrent Objects", 1993,
//! and the memo from Lowe, "Testing for Linearizability", 2017. The price of a pending call is our
//! own.

use std::collections::BinaryHeap;

use super::call_classes::{CallClasses, Candidates};
use super::machine::Machine;
use super::memo::{EXHAUSTED, Memo, Node};
use super::precedence::Precedence;
use crate::check::budget::{Budget, Meter, bytes_of};
use crate::check::result::Stop;

/// How many calls a search backs up before it spends a pending one.
pub(super) const PENDING_PRICE: i64 = 32;
/// The same for a search that is to get through a burst of timeouts, where every few calls need one.
const LOW_PRICE: i64 = 4;
/// The `tried` of a node that has only its pending moves left.
const PENDING_ARE_LEFT: u32 = EXHAUSTED - 1;

/// How a search differs from the others in a portfolio.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tactic {
    /// Tries first the call that must end first.
    ByDeadline,
    /// Tries first the call that started first, and spends pending calls freely.
    ByInvocation,
    /// Lets each pending call take effect any number of times, so there are no sets to tell apart.
    /// Only its refutations count.
    Lenient,
}

impl Tactic {
    /// That of the threshold for its steps in a round.
    pub fn name(self) -> &'static str {
        match self {
            Self::ByDeadline => "round by deadline",
            Self::ByInvocation => "round by invocation",
            Self::Lenient => "lenient round",
        }
    }

    fn price(self) -> i64 {
        if self == Self::ByInvocation { LOW_PRICE } else { PENDING_PRICE }
    }
}

/// A call of a run, and the states on either side.
#[derive(Clone, Copy)]
pub(in crate::check) struct Move {
    pub from: u32,
    pub call: u32,
    pub to: u32,
}

pub(super) struct BestFirst<'a, P, M> {
    precedence: &'a P,
    machine: M,
    classes: &'a CallClasses,
    pub tactic: Tactic,
    meter: Meter<'a>,
    memo: Memo,
    /// Nodes with moves left to try, by priority. Of equals, the newest is on top.
    agenda: BinaryHeap<(i64, u32)>,
    furthest: u32,
    finished: Option<u32>,
    candidates: Candidates,
    /// The place being built: a frontier, and then a state.
    place: Vec<u64>,
    /// For each read-only call, the last state in which it did not fit, so as not to ask twice.
    refused_in: Vec<Option<u32>>,
    scratch: Scratch,
}

/// Buffers that are kept to spare their allocation.
#[derive(Default)]
struct Scratch {
    next_states: Vec<u32>,
    read_states: Vec<u32>,
    enabled: Vec<u32>,
    /// The node whose enabled calls those are. It is usually the next to be expanded.
    enabled_at: Option<u32>,
    /// The read-only calls that were last run.
    reads: Vec<u32>,
    used: Vec<u64>,
}

impl<'a, P: Precedence, M: Machine> BestFirst<'a, P, M> {
    pub fn new(
        precedence: &'a P,
        machine: M,
        classes: &'a CallClasses,
        tactic: Tactic,
        budget: Budget<'a>,
    ) -> Self {
        let mut place = precedence.start();
        place.push(0);
        Self {
            precedence,
            machine,
            classes,
            tactic,
            meter: budget.meter(classes.returned, classes.pending.len()),
            memo: Memo::new(place.len(), classes.pending_words()),
            agenda: BinaryHeap::new(),
            furthest: 0,
            finished: None,
            candidates: Candidates::default(),
            place,
            refused_in: vec![None; if classes.has_read_only { classes.calls() } else { 0 }],
            scratch: Scratch::default(),
        }
    }

    /// The most returned calls that it has had in order.
    pub fn placed(&self) -> usize {
        self.meter.placed
    }

    /// That number, and the most urgent call after them.
    pub fn reach(&self) -> (usize, Option<u32>) {
        let furthest = self.memo.nodes.get(self.furthest as usize);
        let stuck =
            furthest.and_then(|it| self.precedence.most_urgent(self.memo.places.get(it.place)));
        (self.placed(), stuck)
    }

    /// Searches for about `steps` more steps. `None` means that there is more to do. After running
    /// out of memory it can go on, if some has been freed.
    pub fn advance(&mut self, steps: u64) -> Result<Option<Vec<Move>>, Stop> {
        if self.memo.nodes.is_empty() {
            let state = self.machine.init();
            self.record(Node::ROOT, state, 0)?;
        }
        let pause_at = self.meter.steps.saturating_add(steps);
        while self.finished.is_none() && self.meter.steps < pause_at {
            let Some((priority, node)) = self.next_node() else {
                return Err(Stop::Refuted(self.stuck_calls()));
            };
            self.expand(node, priority)?;
        }
        self.finished.map(|node| self.run_to(node)).transpose()
    }

    /// Visits every configuration that `starts` lead to, or about `limit` of them. Gives those, and
    /// whether they are all.
    pub fn exhaust(mut self, starts: &[u32], limit: usize) -> (Memo, bool) {
        let mut is_stopped = starts.iter().any(|&state| self.record(Node::ROOT, state, 0).is_err());
        while !is_stopped && let Some((priority, node)) = self.next_node() {
            is_stopped = self.memo.nodes.len() >= limit || self.expand(node, priority).is_err();
        }
        (self.memo, !is_stopped)
    }

    /// The best node that has moves left to try, and its priority.
    fn next_node(&mut self) -> Option<(i64, u32)> {
        while self.memo.nodes[self.agenda.peek()?.1 as usize].tried == EXHAUSTED {
            self.agenda.pop();
        }
        self.agenda.peek().copied()
    }

    /// Tries a node's moves until one reaches something new.
    fn expand(&mut self, number: u32, priority: i64) -> Result<(), Stop> {
        self.meter.tick()?;
        let node = self.memo.nodes[number as usize];
        let state = self.load(node);
        let first_of_pair = self.machine.first_of_pair(state);
        if self.scratch.enabled_at.take() == Some(number) {
            std::mem::swap(&mut self.candidates.calls, &mut self.scratch.enabled);
            self.candidates.narrow(self.classes, self.precedence, first_of_pair);
        } else {
            self.candidates.list(self.classes, self.precedence, &self.place, first_of_pair);
        }
        if self.tactic == Tactic::ByInvocation {
            self.candidates.calls.sort_unstable();
        }
        if node.tried == PENDING_ARE_LEFT {
            return self.expand_pending(number, state, priority);
        }
        let known = self.memo.nodes.len();
        self.machine.foresee(state, &mut self.candidates.calls.iter().copied());
        for index in node.tried as usize..self.candidates.calls.len() {
            let call = self.candidates.calls[index];
            let child = Node { parent: number, call, placed: node.placed + 1, tried: 0, ..node };
            self.count_step()?;
            self.scratch.next_states.clear();
            self.machine.step(state, call, &mut self.scratch.next_states);
            while let Some(next) = self.scratch.next_states.pop() {
                self.load(node);
                self.precedence.take(&mut self.place, call);
                self.record(child, next, priority + 1)?;
            }
            // Go deeper first. The node stays on the agenda, and resumes at its next move.
            if self.memo.nodes.len() > known {
                self.memo.nodes[number as usize].tried = index as u32 + 1;
                return Ok(());
            }
        }
        if self.classes.pending.is_empty() || !self.machine.has_room(state) {
            self.memo.nodes[number as usize].tried = EXHAUSTED;
            return Ok(());
        }
        let has_spent =
            self.memo.nodes.get(node.parent as usize).is_some_and(|it| it.used != node.used);
        let is_paid = has_spent && self.shortfalls(state).next().is_some();
        self.memo.nodes[number as usize].tried = PENDING_ARE_LEFT;
        self.agenda.pop();
        self.agenda.push((priority - if is_paid { 0 } else { self.tactic.price() }, number));
        Ok(())
    }

    /// Makes all of a node's pending moves. The most helpful goes last, and so is the first to be
    /// followed. Of equals that is the youngest call, which is the likeliest to have taken effect.
    fn expand_pending(&mut self, number: u32, state: u32, priority: i64) -> Result<(), Stop> {
        let (node, first_of_pair) =
            (self.memo.nodes[number as usize], self.machine.first_of_pair(state));
        let (used, frontier) =
            (self.memo.pending_sets.get(node.used), self.memo.places.get(node.place));
        self.candidates.list_pending(self.classes, used, |call| {
            self.precedence.admits(frontier, call)
                && first_of_pair.is_none_or(|first| self.precedence.may_pair(first, call))
        });
        let pending = &self.classes.pending;
        self.machine
            .foresee(state, &mut self.candidates.pending.iter().map(|&place| pending[place]));
        let (before, mut moves) = (Vec::from_iter(self.shortfalls(state)), Vec::new());
        for index in 0..self.candidates.pending.len() {
            let place = self.candidates.pending[index];
            self.count_step()?;
            self.scratch.next_states.clear();
            self.machine.step(state, pending[place], &mut self.scratch.next_states);
            // A pending call that changes nothing is never needed.
            for &next in self.scratch.next_states.iter().filter(|&&next| next != state) {
                let gains = before.iter().zip(self.shortfalls(next));
                moves.push((gains.map(|(old, new)| old.saturating_sub(new)).max(), place, next));
            }
        }
        moves.sort_by_key(|&(gain, ..)| gain);
        for (gain, place, next) in moves {
            let (call, used) = (pending[place], self.spend(node.used, place));
            self.load(node);
            self.precedence.take(&mut self.place, call);
            let priority = priority - if gain == Some(0) { PENDING_PRICE } else { 0 };
            self.record(Node { parent: number, call, used, tried: 0, ..node }, next, priority)?;
        }
        self.memo.nodes[number as usize].tried = EXHAUSTED;
        Ok(())
    }

    /// The shortfall of each returned candidate, or nothing if the machine cannot tell.
    fn shortfalls(&self, state: u32) -> impl Iterator<Item = u64> {
        self.candidates.calls.iter().map_while(move |&call| self.machine.shortfall(state, call))
    }

    /// The set `used`, with the pending call at `place`.
    fn spend(&mut self, used: u32, place: usize) -> u32 {
        if self.tactic == Tactic::Lenient {
            return used;
        }
        self.memo.pending_sets.get(used).clone_into(&mut self.scratch.used);
        self.scratch.used[place / 64] |= 1 << (place % 64);
        self.memo.pending_sets.number(&self.scratch.used)
    }

    /// Records the node at the frontier being built, once the reads that fit there have run.
    fn record(&mut self, mut node: Node, state: u32, priority: i64) -> Result<(), Stop> {
        self.scratch.enabled_at = None;
        self.run_reads(state, usize::MAX)?;
        let reads = self.scratch.reads.len() as u32;
        let last = self.place.len() - 1;
        self.place[last] = state.into();
        (node.place, node.placed) = (self.memo.places.number(&self.place), node.placed + reads);
        let Some(number) = self.memo.insert(node) else { return Ok(()) };
        self.scratch.enabled_at = self.classes.has_read_only.then_some(number);
        self.agenda.push((priority + i64::from(reads), number));
        if node.placed as usize > self.meter.placed {
            (self.meter.placed, self.furthest) = (node.placed as usize, number);
        }
        if self.precedence.is_finished(&self.place) && self.machine.first_of_pair(state).is_none() {
            self.finished = Some(number);
        }
        Ok(())
    }

    /// Runs the read-only calls that fit in `state`, of which there are at most `most`.
    fn run_reads(&mut self, state: u32, most: usize) -> Result<(), Stop> {
        self.scratch.reads.clear();
        while self.classes.has_read_only && self.scratch.reads.len() < most {
            let Scratch { enabled, read_states, reads, .. } = &mut self.scratch;
            let before = reads.len();
            enabled.clear();
            self.precedence.enabled(&self.place, enabled);
            self.machine.foresee(state, &mut enabled.iter().copied());
            for &call in enabled.iter() {
                if self.classes.is_harmless(self.precedence, call)
                    && self.refused_in[call as usize] != Some(state)
                {
                    self.meter.tick()?;
                    read_states.clear();
                    self.machine.step(state, call, read_states);
                    if read_states.contains(&state) {
                        self.precedence.take(&mut self.place, call);
                        reads.push(call);
                    } else {
                        self.refused_in[call as usize] = Some(state);
                    }
                }
            }
            if reads.len() == before {
                break;
            }
            if self.finished.is_none() {
                self.count_step()?;
            }
        }
        Ok(())
    }

    /// Copies a node's frontier to the place being built, and gives its state.
    fn load(&mut self, node: Node) -> u32 {
        self.place.copy_from_slice(self.memo.places.get(node.place));
        self.place[self.place.len() - 1] as u32
    }

    /// Nodes do not store their reads, so the path is run again to find them. A lenient run proves
    /// nothing, and is given as empty.
    fn run_to(&mut self, last: u32) -> Result<Vec<Move>, Stop> {
        if self.tactic == Tactic::Lenient {
            return Ok(Vec::new());
        }
        let nodes = &self.memo.nodes;
        let path =
            std::iter::successors(nodes.get(last as usize), |node| nodes.get(node.parent as usize));
        let path: Vec<Node> = path.copied().collect();
        let mut run = Vec::with_capacity(self.classes.returned);
        for &node in path.iter().rev() {
            self.meter.tick()?;
            let (to, mut reads) = (self.load(node), node.placed);
            if let Some(&parent) = self.memo.nodes.get(node.parent as usize) {
                run.push(Move { from: self.load(parent), call: node.call, to });
                self.precedence.take(&mut self.place, node.call);
                let has_returned = node.used == parent.used;
                reads -= parent.placed + u32::from(has_returned);
            } else {
                self.place = self.precedence.start();
                self.place.push(0);
            }
            self.run_reads(to, reads as usize)?;
            run.extend(self.scratch.reads.iter().map(|&call| Move { from: to, call, to }));
        }
        Ok(run)
    }

    fn stuck_calls(&mut self) -> Vec<u32> {
        self.load(self.memo.nodes[self.furthest as usize]);
        let mut calls = Vec::new();
        self.precedence.enabled(&self.place, &mut calls);
        calls
    }

    fn count_step(&mut self) -> Result<(), Stop> {
        self.meter.step(|| {
            let agenda = bytes_of(self.agenda.as_slice());
            self.memo.bytes() + self.precedence.bytes() + self.machine.bytes() + agenda
        })
    }
}
