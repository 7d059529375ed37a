//! The beam search itself, for any problem.
//!
//! **Idea.** Extend many configurations side by side, a move at a time, and keep only the cheapest
//! few. Those are the *beam*. A move costs more the less likely it is to be what happened, and a
//! pending call costs much. Most of the beam is kept for the configurations that have used the fewest.
//! When no configuration has a move, the beam has *died*. The search then backs up and goes over
//! that part again with a wider beam, further back and wider each time, until it gets past or gives
//! up.
//!
//! ```text
//! moves made    0 ---------------------- 90   dies
//! twice as wide           32 ----------------------- 123
//! as at first                                        123 ------------ finished
//! ```
//!
//! A [`BeamProblem`] says what the configurations and the moves are. It argues why its runs are
//! legal. Nothing is ever refuted, so the costs need not be right, and configurations may be told
//! apart by a hash.
//!
//! **Cost.** Linear in the history, times the width.
//!
//! **Source.** Beam search is a common method. Its use on histories is our own.

use foldhash::HashMap;

use crate::check::budget::{Meter, bytes_of};
use crate::check::result::Stop;

/// The cost of using a pending call.
const PENDING_COST: i64 = 1024;
/// What a configuration adds to its cost, when the beam is chosen, for each doubling in the number
/// of cheaper ones of its kind.
const CROWDING_COST: i64 = 350;
/// The first width: how many configurations are kept of those that have used the fewest pending
/// calls, and of the others.
const THRIFTY_WIDTH: usize = 128;
const OTHER_WIDTH: usize = 16;
/// Moves between the beams that are saved to back up to.
const SAVE_EVERY: usize = 32;
/// How often the width may be doubled at one place.
const MOST_WIDENINGS: u32 = 6;

/// A move that a configuration can make, and what it leads to.
pub(super) struct Successor<M> {
    pub step: M,
    /// The cost of the move, without that of its pending calls.
    pub cost: i64,
    /// The pending calls that it uses.
    pub pending: u32,
    /// Of the successors with one key, only the cheapest is taken.
    pub key: u64,
    /// Successors that are much alike share a kind. The beam is kept from filling up with one.
    pub kind: u64,
}

/// A configuration, and what all its moves have cost.
pub(super) struct BeamEntry<S> {
    pub cost: i64,
    pub pending: u32,
    pub state: S,
}

impl<S: Clone> Clone for BeamEntry<S> {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), ..*self }
    }
}

pub(super) trait BeamProblem {
    type Configuration: Clone;
    type Move: Copy;

    fn is_finished(&self, state: &Self::Configuration) -> bool;

    /// Gives `take` each move, and stops at its first error. Where many calls overlap the moves are
    /// very many, so work that finds none ticks as well, by giving it `None`.
    fn successors(
        &mut self,
        state: &Self::Configuration,
        take: impl FnMut(Option<Successor<Self::Move>>) -> Result<(), Stop>,
    ) -> Result<(), Stop>;

    fn apply(&mut self, state: &mut Self::Configuration, step: Self::Move);

    /// Gets a beam ready for its next moves, after this many doublings of the width.
    fn prepare(&mut self, beam: &mut Vec<BeamEntry<Self::Configuration>>, widenings: u32);

    /// The memory that it has taken since it was made.
    fn bytes(&self) -> usize;

    /// The memory that a configuration owns.
    fn bytes_in(state: &Self::Configuration) -> usize;
}

/// A finished configuration, unless the search gives up.
pub(super) fn run<P: BeamProblem>(
    problem: &mut P,
    start: P::Configuration,
    meter: &mut Meter<'_>,
) -> Result<Option<P::Configuration>, Stop> {
    let size = |beam: &[BeamEntry<P::Configuration>]| {
        bytes_of(beam) + beam.iter().map(|entry| P::bytes_in(&entry.state)).sum::<usize>()
    };
    let (mut beam, mut next) = (vec![BeamEntry { cost: 0, pending: 0, state: start }], Vec::new());
    // Each saved beam, and the size of all up to it.
    let mut saved = vec![(beam.clone(), 0)];
    let mut successors = Successors::default();
    let widths = [THRIFTY_WIDTH, OTHER_WIDTH].map(|it| meter.budget.threshold("beam's width", it));
    let save_every = meter.budget.threshold("moves between saved beams", SAVE_EVERY).max(1);
    let (mut moves, mut died_at, mut widenings) = (0, 0, 0);
    loop {
        if moves == saved.len() * save_every {
            saved.push((beam.clone(), saved[saved.len() - 1].1 + size(&beam)));
        }
        if moves > died_at + save_every {
            widenings = 0;
        }
        meter.placed = meter.placed.max(moves);
        problem.prepare(&mut beam, widenings);
        let bytes = saved[saved.len() - 1].1 + 2 * size(&beam) + problem.bytes();
        successors.clear();
        for (parent, entry) in beam.iter().enumerate() {
            if problem.is_finished(&entry.state) {
                return Ok(Some(beam.swap_remove(parent).state));
            }
            meter.step(|| bytes + successors.bytes())?;
            problem.successors(&entry.state, |successor| {
                successor
                    .into_iter()
                    .for_each(|successor| successors.add(parent, entry, successor));
                meter.tick_holding(|| bytes + successors.bytes())
            })?;
        }

        let (mut kept, mut bytes) = (0, bytes + successors.bytes());
        for (parent, successor) in successors.best(widths.map(|width| width << widenings)) {
            meter.tick_holding(|| bytes)?;
            // The old configurations are written over, to spare their allocation.
            match next.get_mut(kept) {
                Some(BeamEntry::<P::Configuration> { state, .. }) => {
                    state.clone_from(&beam[*parent].state)
                }
                None => {
                    bytes += P::bytes_in(&beam[*parent].state);
                    next.push(beam[*parent].clone());
                }
            }
            (next[kept].cost, next[kept].pending) = (successor.cost, successor.pending);
            problem.apply(&mut next[kept].state, successor.step);
            kept += 1;
        }
        next.truncate(kept);
        std::mem::swap(&mut beam, &mut next);
        moves += 1;

        if beam.is_empty() {
            if widenings == MOST_WIDENINGS || !successors.has_lacked_room {
                return Ok(None);
            }
            let back_to = moves.saturating_sub(save_every * 3_usize.pow(widenings)) / save_every;
            (died_at, widenings) = (died_at.max(moves), widenings + 1);
            let back_to = back_to.min(saved.len() - 1);
            saved.truncate(back_to + 1);
            (beam, moves) = (saved[back_to].0.clone(), back_to * save_every);
        }
    }
}

/// The successors of a whole beam. Their costs and pending calls count from the first move.
struct Successors<M> {
    /// Each with the place in the beam of the configuration that made it.
    list: Vec<(usize, Successor<M>)>,
    place_of_key: HashMap<u64, usize>,
    count_of_kind: HashMap<u64, u64>,
    /// Costs and places in the list: of the successors with the fewest pending calls, and of the
    /// others.
    by_cost: [Vec<(i64, usize)>; 2],
    /// Whether any beam so far was too narrow for its successors. If not, the search does not
    /// widen, though a problem that [prepares](BeamProblem::prepare) for a wider beam might have
    /// more.
    has_lacked_room: bool,
}

impl<M> Default for Successors<M> {
    fn default() -> Self {
        Self {
            list: Vec::new(),
            place_of_key: HashMap::default(),
            count_of_kind: HashMap::default(),
            by_cost: Default::default(),
            has_lacked_room: false,
        }
    }
}

impl<M> Successors<M> {
    fn clear(&mut self) {
        self.list.clear();
        self.place_of_key.clear();
    }

    fn add<S>(&mut self, parent: usize, from: &BeamEntry<S>, mut successor: Successor<M>) {
        successor.cost += from.cost + PENDING_COST * i64::from(successor.pending);
        successor.pending += from.pending;
        let place = *self.place_of_key.entry(successor.key).or_insert(self.list.len());
        match self.list.get_mut(place) {
            Some(rival) if successor.cost < rival.1.cost => *rival = (parent, successor),
            Some(_) => {}
            None => self.list.push((parent, successor)),
        }
    }

    /// The successors that make the next beam.
    fn best(&mut self, widths: [usize; 2]) -> impl Iterator<Item = &(usize, Successor<M>)> {
        let fewest = self.list.iter().map(|(_, successor)| successor.pending).min();
        self.by_cost.iter_mut().for_each(Vec::clear);
        for (place, (_, successor)) in self.list.iter().enumerate() {
            self.by_cost[usize::from(Some(successor.pending) != fewest)]
                .push((successor.cost, place));
        }
        for (by_cost, width) in self.by_cost.iter_mut().zip(widths) {
            if by_cost.len() > width {
                self.has_lacked_room = true;
                by_cost.sort_unstable();
                self.count_of_kind.clear();
                for (cost, place) in by_cost.iter_mut() {
                    let count = self.count_of_kind.entry(self.list[*place].1.kind).or_default();
                    *count += 1;
                    *cost += CROWDING_COST * i64::from(count.ilog2());
                }
                by_cost.select_nth_unstable(width);
                by_cost.truncate(width);
            }
        }
        self.by_cost.iter().flatten().map(|&(_, place)| &self.list[place])
    }

    fn bytes(&self) -> usize {
        // The tables and the lists by cost take about as much again.
        2 * bytes_of(&self.list)
    }
}

/// A hash that is the same in every process, so that the run that is found is too.
pub(super) fn scramble(word: impl Into<u64>) -> u64 {
    let word = word.into().wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word ^ word >> 29
}
