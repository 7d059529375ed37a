//! The layered search, which shares its work among all CPUs.
//!
//! **Idea.** It makes the moves of the [general search](super::best_first), but breadth first. A
//! *layer* has the configurations that are reached by a given number of returned calls, not counting
//! the read-only ones, which run as soon as they fit. So equal configurations meet in one layer, the
//! memo is that layer alone, and its *nodes*, one for each configuration, can be expanded side by
//! side. A pending call leads to the same layer.
//!
//! Only the most promising nodes of a layer, those with the lowest *score*, are expanded: as many
//! as the *width*. If the next layer is then empty, the search *backtracks*: it tries again, twice
//! as wide and from twice as far back. So an early mistake costs a few layers, where depth first it
//! would cost every order of all that follows. After many layers without that it narrows again.
//!
//! ```text
//! layer      0    1    2    3
//! width 1    o -- o -- o -- x         the best node of layer 1 leads nowhere
//! width 2    o -- o -- o -- x
//!              \- o -- o -- o ...
//! ```
//!
//! **Why a run is legal.** Its moves are those of the general search.
//!
//! **Why a refutation is sound.** A layer is *complete* if no node of an earlier one was passed
//! over on the way to it. The search refutes only at an empty layer that is complete. It has then
//! tried all the moves of every configuration, or of [one as good](layer), as the general search
//! would.
//!
//! **Why it ends.** It narrows only at a greater depth than ever before, and so only so often. From
//! then on it widens each time that it backtracks, until it starts from the last complete layer and
//! passes nothing over.
//!
//! **Why the CPUs do not matter.** Work is cut into batches by the size of the layer alone, and their
//! results are taken in a fixed order.
//!
//! **Cost.** The steps of the general search, and as many again for the narrower tries. The memory is
//! that of the layers to back up to, whose number is logarithmic in the depth, and three numbers for
//! each node that was expanded.
//!
//! **Source.** A beam search that widens until it is complete is from Zhang, "Complete Anytime Beam
//! Search", 1998. Finding duplicates layer by layer, in tables split by hash, is from Zhou and
//! Hansen, "Breadth-First Heuristic Search", 2006, and Stern and Dill, "Parallelizing the Murφ
//! Verifier", 1997.

mod backtracking;
mod discards;
mod expand;
mod layer;
mod node;
mod stepper;

pub(super) use expand::Outcomes;
pub(super) use stepper::{PlainStepper, Stepper};

use super::call_classes::CallClasses;
use super::precedence::Precedence;
use crate::check::budget::{Budget, Meter, bytes_of};
use crate::check::result::{NONE, Stop};
use crate::parallel;
use backtracking::Backtracking;
use discards::Discards;
use expand::Expander;
use layer::{Layer, NodeId};
use node::{LinkedMove, Problem};

/// The nodes that one batch expands, and the most batches between two looks at the budget.
const BATCH: usize = 16;
const BATCHES_AT_ONCE: usize = 64;

pub(super) struct Layers<'a> {
    problem: Problem<'a>,
    meter: Meter<'a>,
    backtracking: Backtracking,
    current: Layer,
    next: Layer,
    /// The nodes of the current layer that are chosen and not yet expanded, the first on top.
    agenda: Vec<NodeId>,
    /// How many may be chosen next from the current layer. Pending calls keep adding to it.
    quota: usize,
    /// The move to each node that was expanded. A run is read back from it once its layers are gone.
    back_links: Vec<LinkedMove>,
    /// The frontier with the most calls so far.
    furthest: Vec<u64>,
    expanders: Vec<Expander<'a>>,
    discards: Discards,
    /// An estimate of what a state owns.
    state_bytes: usize,
}

impl<'a> Layers<'a> {
    pub fn new(
        precedence: &'a dyn Precedence,
        stepper: &'a dyn Stepper,
        classes: &'a CallClasses,
        budget: Budget<'a>,
    ) -> Self {
        let furthest = precedence.start();
        let problem = Problem::new(precedence, stepper, classes, budget);
        let backtracking = Backtracking::new(budget);
        Self {
            problem,
            meter: budget.meter(classes.returned, classes.pending.len()),
            quota: backtracking.width(),
            backtracking,
            current: Layer::new(0),
            next: Layer::new(1),
            agenda: Vec::new(),
            back_links: Vec::new(),
            furthest,
            expanders: Vec::new(),
            discards: Discards::new(),
            state_bytes: 0,
        }
    }

    /// The most returned calls that it has had in order, and the most urgent one after them.
    pub fn reach(&self) -> (usize, Option<u32>) {
        (self.meter.placed, self.problem.precedence.most_urgent(&self.furthest))
    }

    /// Searches for about `steps` more steps. `None` means that there is more to do.
    pub fn advance(&mut self, steps: u64) -> Result<Option<Outcomes>, Stop> {
        let pause_at = self.meter.steps.saturating_add(steps);
        let mut batches = 0;
        if self.expanders.is_empty() {
            self.expanders.push(Expander::new(self.problem));
            self.expanders[0].start()?;
            batches = 1;
        }
        loop {
            if let Some(last) = self.expanders[..batches].iter().find_map(|it| it.finished) {
                return self.run_to(last).map(Some);
            }
            self.take_in(batches)?;
            if self.meter.steps >= pause_at {
                return Ok(None);
            }
            while self.agenda.is_empty() {
                self.choose()?;
            }
            batches = self.expand_some()?;
        }
    }

    /// Fills the agenda from the current layer, or else moves on to another.
    fn choose(&mut self) -> Result<(), Stop> {
        self.meter.tick()?;
        let is_all_chosen;
        (self.agenda, is_all_chosen) = self.current.choose(self.quota);
        self.next.is_complete &= is_all_chosen && self.current.is_complete;
        if let Some(&node) = self.agenda.last() {
            self.state_bytes = self.current.node(node).state.owned_bytes();
            self.next.prepare_for(self.agenda.len(), self.problem.budget);
            // Only half is charged, so that a full agenda leaves some quota for the nodes that its
            // pending calls add. The wider the search, the more of those it can run in a row.
            self.quota -= self.agenda.len().div_ceil(2);
            return Ok(());
        }
        let next = std::mem::replace(&mut self.next, Layer::new(0));
        let done = std::mem::replace(&mut self.current, next);
        if !self.current.is_empty() {
            self.backtracking.pass(
                done,
                self.current.is_complete,
                self.back_links.len(),
                &self.discards,
            );
        } else if self.current.is_complete {
            let mut stuck = Vec::new();
            self.problem.precedence.enabled(&self.furthest, &mut stuck);
            return Err(Stop::Refuted(stuck));
        } else {
            self.backtracking.pass(done, false, self.back_links.len(), &self.discards);
            let back_links;
            (self.current, back_links) = self.backtracking.back_up(self.current.depth);
            self.back_links.truncate(back_links);
        }
        (self.next.depth, self.quota) = (self.current.depth + 1, self.backtracking.width());
        Ok(())
    }

    /// Expands the top of the agenda, and says how many expanders have the results.
    fn expand_some(&mut self) -> Result<usize, Stop> {
        let size = self.problem.budget.threshold("nodes in a batch", BATCH).max(1);
        let at_once = self.problem.budget.threshold("batches at once", BATCHES_AT_ONCE).max(1);
        let nodes = self.agenda.split_off(self.agenda.len().saturating_sub(size * at_once));
        let batches = nodes.len().div_ceil(size);
        if self.expanders.len() < batches {
            self.expanders.resize_with(batches, || Expander::new(self.problem));
        }
        for (expander, batch) in self.expanders.iter_mut().zip(nodes.rchunks(size)) {
            expander.parents.clear();
            expander.state_bytes = self.state_bytes;
            for &node in batch.iter().rev() {
                expander.parents.push((node, self.back_links.len() as u32));
                self.back_links.push(self.current.node(node).reached_by);
            }
        }
        let (current, next, discards) = (&self.current, &self.next, &self.discards);
        let expanders = &mut self.expanders[..batches];
        match expanders {
            [only] => only.expand(current, next, discards),
            _ => parallel::for_each_mut(expanders, |expander| {
                expander.expand(current, next, discards)
            }),
        }
        expanders.iter_mut().find_map(|expander| expander.stop.take()).map_or(Ok(batches), Err)
    }

    /// Moves what the first expanders found into the layers, and counts their work.
    fn take_in(&mut self, batches: usize) -> Result<(), Stop> {
        let expanders = &self.expanders[..batches];
        self.current
            .take_in(&Vec::from_iter(expanders.iter().map(|it| &it.by_pending)), &self.problem);
        self.next
            .take_in(&Vec::from_iter(expanders.iter().map(|it| &it.by_returned)), &self.problem);
        for expander in expanders {
            if expander.most_placed > self.meter.placed {
                self.meter.placed = expander.most_placed;
                self.furthest.clone_from(&expander.furthest);
            }
        }
        let layers = [&self.current, &self.next].into_iter().chain(self.backtracking.kept());
        let layers: usize = layers.map(|layer| layer.bytes(self.state_bytes)).sum();
        let lists = bytes_of(&self.back_links) + bytes_of(&self.agenda);
        let steps = expanders.iter().map(|expander| expander.steps).sum();
        self.meter.add_steps(steps, layers + lists + self.problem.precedence.bytes())
    }

    /// The links do not have the reads, so the path is run again to find them.
    fn run_to(&mut self, last: LinkedMove) -> Result<Outcomes, Stop> {
        let path = std::iter::successors(Some(last), |it| {
            self.back_links.get(it.parent as usize).copied()
        });
        let mut path: Vec<LinkedMove> = path.filter(|it| it.call != NONE).collect();
        path.reverse();
        self.expanders[0].replay(&path)
    }
}
