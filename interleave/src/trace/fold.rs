//! Chooses the steps that a reader needs.
//!
//! A step is *contested* if, in the parallel part, one thread changes its address and another uses
//! it. Only such steps carry anything from thread to thread. The others are folded, unless the
//! finding is about them or a switch is beside them. So are the later turns of a loop.
//!
//! If many steps are left, it keeps those at which an address changes hands. If those are many too, it
//! folds what happens within other crates, from the deepest calls up.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::FOREIGN_DEPTH;
use super::names::Names;
use super::{Entry, Recording, Stale, Step};

/// The most steps in a loop that is recognised.
const LONGEST_LOOP: usize = 32;
/// A parallel part with no more steps than this is shown whole.
const FEW_STEPS: usize = 16;
const MANY_STEPS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Shown,
    /// It matters to no other thread.
    Folded,
    /// It is a later turn of a loop.
    Repeated,
}

/// The fate of each entry. Only those of steps and of switches mean anything.
pub(super) fn fates(recording: &Recording, names: &Names<'_>) -> Vec<Fate> {
    let part = part_that_matters(recording);
    let contested = contested(recording, &part);
    let mut fates = vec![Fate::Folded; recording.entries.len()];
    fold_loops(recording, &mut fates);
    let is_candidate = |index: &usize| part.contains(index) && fates[*index] != Fate::Repeated;
    let candidates = Vec::from_iter(recording.steps().filter(|(index, ..)| is_candidate(index)));
    let are_few = candidates.len() <= FEW_STEPS;
    for (index, _, step) in candidates {
        let is_shown = match (step.verb, step.address) {
            ("alloc" | "free", Some(block)) => names.is_pointed_to(block),
            (_, Some(address)) => are_few || contested.contains(&address),
            (_, None) => are_few || step.verb != "fence" || step.depth == 0,
        };
        if is_shown {
            fates[index] = Fate::Shown;
        }
    }
    let too_deep = thin_out(recording, &mut fates);
    // Such a wait is one of many, as of a pool's idle thread.
    let is_routine = |wait: usize| {
        let step = recording.last_step(wait).and_then(|step| recording.step(step));
        step.is_some_and(|step| step.depth >= too_deep.max(FOREIGN_DEPTH))
            && recording.next_step(wait).is_some()
    };
    for (index, (_, entry)) in recording.entries.iter().enumerate() {
        let needed = match entry {
            Entry::Waits if is_routine(index) => {
                fates[index] = Fate::Repeated;
                None
            }
            Entry::Preempted => recording.next_step(index).or_else(|| recording.last_step(index)),
            Entry::Waits => recording.last_step(index),
            _ => None,
        };
        if let Some(step) = needed.filter(|&step| fates[step] != Fate::Repeated) {
            fates[step] = Fate::Shown;
        }
    }
    for (index, _, step) in recording.steps() {
        if step.fault.is_some() || step.stale.is_some() {
            fates[index] = Fate::Shown;
        }
        if let Some(Stale::Entry(store)) = step.stale {
            fates[store] = Fate::Shown;
        }
    }
    fates
}

/// Gives the depth from which no step is left.
fn thin_out(recording: &Recording, fates: &mut [Fate]) -> usize {
    let mut shown =
        Vec::from_iter(recording.steps().filter(|&(index, ..)| fates[index] == Fate::Shown));
    if shown.len() <= MANY_STEPS {
        return usize::MAX;
    }
    shown.iter().for_each(|&(index, ..)| fates[index] = Fate::Folded);
    let handovers = handovers(&shown);
    shown.retain(|(index, _, step)| {
        handovers.contains(index) || (step.address.is_none() && step.verb != "fence")
    });
    shown.sort_by_key(|(.., step)| step.depth);
    let too_deep = shown.get(MANY_STEPS).map_or(usize::MAX, |(.., step)| step.depth.max(1));
    shown.retain(|(.., step)| step.depth < too_deep);
    shown.iter().for_each(|&(index, ..)| fates[index] = Fate::Shown);
    too_deep
}

/// Cuts the steps at each address into runs of one thread. Of a run that another follows, this has
/// the last change, or else the last step. Of a run that follows another, it has the first step, and
/// the first change.
fn handovers(steps: &[(usize, usize, &Step)]) -> HashSet<usize> {
    let mut by_address = steps.to_vec();
    by_address.sort_by_key(|(.., step)| step.address);
    let runs = by_address.chunk_by(|one, next| (one.1, one.2.address) == (next.1, next.2.address));
    let mut handovers = HashSet::new();
    for (earlier, later) in runs.clone().zip(runs.skip(1)) {
        let last = earlier.iter().rfind(|(.., step)| step.changes).or(earlier.last());
        let first_change = later.iter().find(|(.., step)| step.changes);
        if earlier[0].2.address == later[0].2.address {
            handovers
                .extend([last, later.first(), first_change].iter().flatten().map(|step| step.0));
        }
    }
    handovers
}

/// The parallel part, unless shrinking has left nothing parallel in it.
fn part_that_matters(recording: &Recording) -> Range<usize> {
    let threads = recording.entries[recording.parallel.clone()].iter().map(|(thread, _)| thread);
    let is_parallel = threads.collect::<HashSet<_>>().len() > 1;
    if is_parallel { recording.parallel.clone() } else { 0..recording.entries.len() }
}

fn contested(recording: &Recording, part: &Range<usize>) -> HashSet<usize> {
    let mut uses: HashMap<usize, (HashSet<usize>, bool)> = HashMap::new();
    for (index, thread, step) in recording.steps() {
        if let Some(address) = step.address.filter(|_| part.contains(&index)) {
            let (threads, is_changed) = uses.entry(address).or_default();
            threads.insert(thread);
            *is_changed |= step.changes;
        }
    }
    uses.retain(|_, (threads, is_changed)| threads.len() > 1 && *is_changed);
    uses.into_keys().collect()
}

/// Marks each step that does what one of its thread's last few did, once that has gone on for a
/// whole turn. A wait after such a step is a repeat too, unless it is the thread's first in the loop.
fn fold_loops(recording: &Recording, fates: &mut [Fate]) {
    #[derive(Default)]
    struct Recent<'a> {
        steps: Vec<&'a Step>,
        /// The entries that repeat a recent step, since the last that did not.
        repeats: Vec<usize>,
        has_waited: bool,
    }
    let mut threads: HashMap<usize, Recent<'_>> = HashMap::new();
    for (index, (thread, entry)) in recording.entries.iter().enumerate() {
        let recent = threads.entry(*thread).or_default();
        match entry {
            Entry::Invoke | Entry::Return => *recent = Recent::default(),
            Entry::Preempted if recent.repeats.len() > LONGEST_LOOP => {
                fates[index] = Fate::Repeated
            }
            Entry::Preempted => {}
            Entry::Waits => {
                if recent.has_waited {
                    fates[index] = Fate::Repeated;
                }
                recent.has_waited = true;
            }
            Entry::Step(step) => {
                let mut last = recent.steps.iter().rev().take(LONGEST_LOOP);
                let Some(distance) = last.position(|earlier| are_alike(earlier, step)) else {
                    recent.steps.push(step);
                    (recent.repeats, recent.has_waited) = (Vec::new(), false);
                    continue;
                };
                recent.steps.push(step);
                recent.repeats.push(index);
                if recent.repeats.len() > distance + 1 {
                    let unmarked = recent.repeats.iter().rev();
                    for &repeat in unmarked.take(LONGEST_LOOP + 1) {
                        fates[repeat] = Fate::Repeated;
                    }
                }
            }
        }
    }
}

fn are_alike(one: &Step, other: &Step) -> bool {
    (one.verb, one.address, one.read, one.written, &one.source)
        == (other.verb, other.address, other.read, other.written, &other.source)
}
