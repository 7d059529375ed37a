//! The lower parts of stacks, set aside so that a beam need not choose among them.
//!
//! Equal values leave doubt about what lies deep in a stack, and only the pop that uncovers it can
//! tell. Until then the doubts multiply, and no beam is wide enough. But what happens at the top
//! does not depend on them. So configurations with one top are *merged*: they become one, whose
//! lower part is a *fork* with a branch for each. When pops get near, the fork is *split*, and each
//! branch is a configuration again.
//!
//! ```text
//! 1 2 | 3 4               1 2 \                 1 2 3
//!               merge           3 4   pop, split
//! 2 1 | 3 4               2 1 /                 2 1 3
//! ```
//!
//! They must have used the same pending calls, since a pending call that one spent on its lower
//! part is lost to its top. Each branch keeps its own list of matches, which is joined on again
//! when it is split off.
//!
//! This is the graph-structured stack of generalised LR parsers.

use std::ops::Range;

use foldhash::HashSet;

use super::contents::{Held, count_above};
use super::match_lists::MatchLists;
use super::partial_matching::PartialMatching;
use super::search::{BeamEntry, scramble};
use crate::check::budget::{Budget, bytes_of};
use crate::check::result::NONE;
use crate::check::search::row_interner::RowInterner;

/// A configuration that shares its top with no other gets a fork only to save copying this many
/// values.
const WORTH_A_FORK: usize = 8;
/// How many times larger splitting may make a beam, and the size that it may always reach.
const MOST_GROWTH: usize = 4;
const SMALL_BEAM: usize = 256;

struct Fork {
    branches: Range<u32>,
    /// How many values each branch has, down to the floor.
    size: u32,
    /// The latest end of their spans.
    hi: u32,
}

struct Branch {
    held: Range<u32>,
    /// The fork under those values.
    beneath: u32,
    /// The matches since that fork was made.
    matches: u32,
    /// How its configuration's key differed from the first branch's.
    key: u64,
}

#[derive(Default)]
pub(super) struct MergedStacks {
    worth_a_fork: usize,
    forks: Vec<Fork>,
    branches: Vec<Branch>,
    held: Vec<Held>,
    keys: HashSet<u64>,
}

impl MergedStacks {
    pub fn new(budget: Budget<'_>) -> Self {
        let worth_a_fork = budget.threshold("worth a fork", WORTH_A_FORK).max(1);
        Self { worth_a_fork, ..Self::default() }
    }

    /// How many values of this configuration are in its fork.
    pub fn size(&self, state: &PartialMatching) -> usize {
        self.forks.get(state.fork as usize).map_or(0, |fork| fork.size as usize)
    }

    /// Takes the first branch of each fork, down to the floor.
    pub fn split_to_floor(&self, state: &mut PartialMatching, lists: &mut MatchLists) {
        while let Some(fork) = self.forks.get(state.fork as usize) {
            self.take_branch(state, fork.branches.start, lists);
        }
    }

    /// Splits until every value in a fork has `depth` others above it.
    pub fn split_shallow(
        &mut self,
        beam: &mut Vec<BeamEntry<PartialMatching>>,
        depth: usize,
        lists: &mut MatchLists,
    ) {
        self.keys.clear();
        self.keys.extend(beam.iter().map(|entry| entry.state.key));
        let (most, mut place) = (SMALL_BEAM.max(MOST_GROWTH * beam.len()), 0);
        while let Some(BeamEntry { state, .. }) = beam.get(place) {
            let fork = self.forks.get(state.fork as usize);
            let Some(fork) = fork.filter(|it| count_above(&state.held, it.hi, state.slot) < depth)
            else {
                place += 1;
                continue;
            };
            for branch in fork.branches.clone().skip(1) {
                let key = beam[place].state.key.wrapping_add(self.branches[branch as usize].key);
                if beam.len() < most && self.keys.insert(key) {
                    let mut entry = beam[place].clone();
                    self.take_branch(&mut entry.state, branch, lists);
                    beam.push(entry);
                }
            }
            self.take_branch(&mut beam[place].state, fork.branches.start, lists);
        }
    }

    fn take_branch(&self, state: &mut PartialMatching, branch: u32, lists: &mut MatchLists) {
        let Branch { ref held, beneath, matches, key } = self.branches[branch as usize];
        state.held.splice(..0, self.held[held.start as usize..held.end as usize].iter().copied());
        (state.fork, state.key) = (beneath, state.key.wrapping_add(key));
        state.matches = lists.join(matches, state.matches);
    }

    /// Puts in forks the values that have `depth` others above them. `spent` has the counts of
    /// pending calls that the configurations name.
    pub fn merge(
        &mut self,
        beam: &mut Vec<BeamEntry<PartialMatching>>,
        depth: usize,
        spent: &RowInterner,
    ) {
        let tops = beam.iter().enumerate().map(|(place, BeamEntry { cost, state, .. })| {
            let is_deep = |low: &Held| count_above(&state.held, low.span.hi, state.slot) >= depth;
            let deep = state.held.partition_point(is_deep);
            let calls = state.held[deep..]
                .iter()
                .map(|top| top.key() ^ (u64::from(top.span.lo) << 32 | u64::from(top.span.hi)));
            let words = state.frontier.iter().copied().chain(calls);
            let key = words.fold(state.slot.into(), |key, word| scramble(key) ^ word);
            Top { key, spent: state.spent, cost: *cost, place, deep }
        });
        let mut tops: Vec<Top> = tops.collect();
        tops.sort_unstable();
        let mut is_kept = vec![false; beam.len()];
        for same_top in tops.chunk_by(|a, b| a.key == b.key) {
            let groups = same_top.chunk_by(|a, b| a.spent == b.spent);
            for group in groups.clone() {
                // One that has used only some of these pending calls can use the rest later.
                let has_used_less = |other: &[Top]| {
                    let mut counts =
                        spent.get(other[0].spent).iter().zip(spent.get(group[0].spent));
                    other[0].spent != group[0].spent && counts.all(|(other, own)| other <= own)
                };
                if groups.clone().any(has_used_less) {
                    continue;
                }
                is_kept[group[0].place] = true;
                if group.len() > 1 || group[0].deep >= self.worth_a_fork {
                    self.fork(beam, group);
                }
            }
        }
        let mut is_kept = is_kept.into_iter();
        beam.retain(|_| is_kept.next() == Some(true));
    }

    /// Makes the first of `group` stand for them all.
    fn fork(&mut self, beam: &mut [BeamEntry<PartialMatching>], group: &[Top]) {
        let first = &beam[group[0].place].state;
        let (start, size) = (self.branches.len() as u32, self.size(first) + group[0].deep);
        let mut hi = 0;
        for top in group {
            let state = &beam[top.place].state;
            let (deep, from) = (&state.held[..top.deep], self.held.len() as u32);
            self.held.extend(deep);
            self.branches.push(Branch {
                held: from..self.held.len() as u32,
                beneath: state.fork,
                matches: state.matches,
                key: state.key.wrapping_sub(first.key),
            });
            let beneath = self.forks.get(state.fork as usize).map_or(0, |fork| fork.hi);
            hi = hi.max(deep.last().map_or(beneath, |last| last.span.hi));
        }
        let first = &mut beam[group[0].place].state;
        first.held.drain(..group[0].deep);
        (first.fork, first.matches) = (self.forks.len() as u32, NONE);
        self.forks.push(Fork {
            branches: start..self.branches.len() as u32,
            size: size as u32,
            hi,
        });
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.forks) + bytes_of(&self.branches) + bytes_of(&self.held)
    }
}

/// A configuration of a beam. Sorting brings together those that can be merged, cheapest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Top {
    /// A hash of the frontier, the slot and the values that are not deep.
    key: u64,
    spent: u32,
    cost: i64,
    place: usize,
    /// How many of its values are deep enough for a fork.
    deep: usize,
}
