//! One batch of the layered search's work: making all the moves of a few nodes.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::discards::Discards;
use super::layer::{Arrivals, Layer, NodeId};
use super::node::{LayerNode, LinkedMove, Problem};
use super::stepper::State;
use crate::check::budget::Meter;
use crate::check::result::{NONE, Stop};
use crate::check::search::call_classes::Candidates;
use crate::parallel;

/// What a returned call that has run takes from a node's score, and what a pending one adds.
const PLACED_WORTH: f32 = 0.2;
const PENDING_PRICE: f32 = 0.8;

/// The calls of a run. Each has the index of its outcome, unless it left the state alone.
pub(in crate::check) type Outcomes = Vec<(u32, Option<usize>)>;

// Expanders that work side by side must not share a cache line.
#[repr(align(128))]
pub(super) struct Expander<'a> {
    problem: Problem<'a>,
    /// For its time, and the memory of what it finds. The search counts the steps.
    meter: Meter<'a>,
    /// An estimate of what a state owns.
    pub state_bytes: usize,
    /// The nodes to expand, each with its place among the back links.
    pub parents: Vec<(NodeId, u32)>,
    /// What the last expansion found, for the next layer and for the current one.
    pub by_returned: Arrivals,
    pub by_pending: Arrivals,
    pub finished: Option<LinkedMove>,
    pub stop: Option<Stop>,
    pub steps: u64,
    pub most_placed: usize,
    pub furthest: Vec<u64>,
    /// The thread that is running it.
    maker: u16,
    candidates: Candidates,
    /// The row being built, and the read-only calls that were last run on it.
    row: Vec<u64>,
    reads: Vec<u32>,
    enabled: Vec<u32>,
    outcomes: Vec<State>,
}

impl<'a> Expander<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self {
            problem,
            meter: problem
                .budget
                .meter(problem.classes.returned, problem.classes.pending.len())
                .silent(),
            state_bytes: 0,
            parents: Vec::new(),
            by_returned: Arrivals::default(),
            by_pending: Arrivals::default(),
            finished: None,
            stop: None,
            steps: 0,
            most_placed: 0,
            furthest: Vec::new(),
            maker: 0,
            candidates: Candidates::default(),
            row: Vec::new(),
            reads: Vec::new(),
            enabled: Vec::new(),
            outcomes: Vec::new(),
        }
    }

    /// Finds the first node, for a current layer that has one table.
    pub fn start(&mut self) -> Result<(), Stop> {
        let state = self.load_start();
        let reached_by = LinkedMove { parent: NONE, call: NONE, outcome: 0 };
        let placed = self.reach(&state, reached_by, 0)?;
        let node = LayerNode {
            hash: hash(0, &state),
            state,
            moves: 0,
            reached_by,
            placed,
            score: 0.0,
            maker: 0,
        };
        self.by_pending.push(node, &self.row, 0);
        Ok(())
    }

    pub fn expand(&mut self, current: &Layer, next: &Layer, discards: &Discards) {
        self.by_returned.clear(discards);
        self.by_pending.clear(discards);
        discards.clear_own();
        self.meter.release(0);
        self.maker = parallel::thread_index() as u16;
        self.steps = 0;
        let parents = std::mem::take(&mut self.parents);
        let mut live = parents.iter().filter(|&&(node, _)| !current.is_retired(node));
        self.stop =
            live.try_for_each(|&(node, place)| self.expand_one(node, place, current, next)).err();
        self.parents = parents;
    }

    fn expand_one(
        &mut self,
        id: NodeId,
        parent: u32,
        current: &Layer,
        next: &Layer,
    ) -> Result<(), Stop> {
        let Problem { precedence, stepper, classes, used_at, notes_at, row_words, .. } =
            self.problem;
        let (node, row) = (current.node(id), current.row(id, row_words));
        let first_of_pair = node.state.first_of_pair();
        self.candidates.list(classes, precedence, row, first_of_pair);
        let returned = self.candidates.calls.len();
        let may_run = |call: u32| {
            precedence.admits(row, call)
                && first_of_pair.is_none_or(|first| precedence.may_pair(first, call))
        };
        self.candidates.list_pending(classes, &row[used_at..], may_run);
        let pending_calls = self.candidates.pending.iter().map(|&place| classes.pending[place]);
        stepper
            .foresee(&node.state, &mut self.candidates.calls.iter().copied().chain(pending_calls));
        for index in 0..returned + self.candidates.pending.len() {
            let pending = index.checked_sub(returned).map(|nth| self.candidates.pending[nth]);
            let call =
                pending.map_or_else(|| self.candidates.calls[index], |it| classes.pending[it]);
            // A read that is still enabled did not fit when the node was reached.
            if classes.is_harmless(precedence, call) {
                continue;
            }
            self.count_step()?;
            stepper.step(&node.state, call, &mut self.outcomes);
            while let Some(state) = self.outcomes.pop() {
                // No run needs a pending call that changes nothing.
                if pending.is_some() && state == node.state {
                    continue;
                }
                row.clone_into(&mut self.row);
                precedence.take(&mut self.row, call);
                let reached_by = LinkedMove { parent, call, outcome: self.outcomes.len() as u32 };
                if let Some(place) = pending {
                    self.row[used_at + place / 64] |= 1 << (place % 64);
                }
                let placed =
                    self.reach(&state, reached_by, node.placed + u32::from(pending.is_none()))?;
                let spent: u32 =
                    self.problem.used(&self.row).iter().map(|word| word.count_ones()).sum();
                let (frontier, notes) = self.row.split_at_mut(notes_at);
                let score = precedence.penalty(&frontier[..used_at], notes, call, current.depth)
                    + PENDING_PRICE * spent as f32
                    - PLACED_WORTH * (placed - current.depth) as f32;
                let moves =
                    node.moves ^ pending.map_or(FixedState::default().hash_one(call), |_| 0);
                let child = LayerNode {
                    hash: hash(moves, &state),
                    state,
                    moves,
                    reached_by,
                    placed,
                    score,
                    maker: self.maker,
                };
                let (arrivals, layer) = match pending {
                    Some(_) => (&mut self.by_pending, current),
                    None => (&mut self.by_returned, next),
                };
                // A state that goes here is freed by the thread that made it, which is much cheaper.
                if !layer.covers(&child, &self.row, &self.problem) {
                    let table = layer.table_for(child.hash);
                    arrivals.push(child, &self.row, table);
                }
            }
        }
        Ok(())
    }

    /// Runs the reads that fit at the row being built. Gives how many calls are then placed.
    fn reach(&mut self, state: &State, reached_by: LinkedMove, placed: u32) -> Result<u32, Stop> {
        self.run_reads(state)?;
        let placed = placed as usize + self.reads.len();
        if placed > self.most_placed {
            (self.most_placed, self.meter.placed) = (placed, placed);
            self.furthest.clone_from(&self.row);
        }
        if self.problem.precedence.is_finished(&self.row) && state.first_of_pair().is_none() {
            self.finished.get_or_insert(reached_by);
        }
        Ok(placed as u32)
    }

    fn run_reads(&mut self, state: &State) -> Result<(), Stop> {
        let Problem { precedence, stepper, classes, .. } = self.problem;
        self.reads.clear();
        while classes.has_read_only && state.first_of_pair().is_none() {
            let before = self.reads.len();
            self.enabled.clear();
            precedence.enabled(&self.row, &mut self.enabled);
            stepper.foresee(state, &mut self.enabled.iter().copied());
            for index in 0..self.enabled.len() {
                let call = self.enabled[index];
                if classes.is_harmless(precedence, call) {
                    self.meter.tick()?;
                    if stepper.fits(state, call) {
                        precedence.take(&mut self.row, call);
                        self.reads.push(call);
                    }
                }
            }
            if self.reads.len() == before {
                break;
            }
            self.count_step()?;
        }
        Ok(())
    }

    /// The whole run that these moves make from the start.
    pub fn replay(&mut self, moves: &[LinkedMove]) -> Result<Outcomes, Stop> {
        let mut state = self.load_start();
        let mut run = Vec::with_capacity(self.problem.classes.returned);
        for next in moves.iter().map(Some).chain([None]) {
            self.run_reads(&state)?;
            run.extend(self.reads.iter().map(|&call| (call, None)));
            let Some(&LinkedMove { call, outcome, .. }) = next else { break };
            self.meter.tick()?;
            self.outcomes.clear();
            self.problem.stepper.step(&state, call, &mut self.outcomes);
            state = self.outcomes.swap_remove(outcome as usize);
            self.problem.precedence.take(&mut self.row, call);
            run.push((call, Some(outcome as usize)));
        }
        Ok(run)
    }

    fn load_start(&mut self) -> State {
        self.row = self.problem.precedence.start();
        self.row.resize(self.problem.row_words, 0);
        self.problem.stepper.init()
    }

    fn count_step(&mut self) -> Result<(), Stop> {
        self.steps += 1;
        let found = [&self.by_returned, &self.by_pending];
        self.meter.tick_holding(|| found.iter().map(|it| it.all.bytes(self.state_bytes)).sum())
    }
}

fn hash(moves: u64, state: &State) -> u64 {
    FixedState::default().hash_one((moves, state))
}
