//! Choosing the steps: each is tried, and kept only if the smaller candidate is still violated.
//!
//! The main step chooses a few calls as roots, and keeps what they depend on. Roots are found one
//! at a time, each by a galloping search for the shortest list of possible roots that is violated,
//! so `k` roots among `n` calls cost about `k log n` checks.
//!
//! **Source.** This is the progression algorithm of Marques-Silva, Janota and Belov, "Minimal sets
//! over monotone predicates in Boolean formulae" (2013).

use std::time::{Duration, Instant};

use super::prefix::{moments, prefix};
use super::surplus::without_surplus;
use super::toggles::Toggles;
use super::values::on_values_of;
use crate::explain::candidate::CallRef;
use crate::explain::dependencies::{Dependencies, KeyDependencies};
use crate::explain::failing_history::FailingHistory;

/// A core this small is not cut by time, as the calls that would go help to tell its story.
const SMALL: usize = 6;
/// A long list of possible roots is split into this many chunks, in the hope that one is enough.
const CHUNKS: usize = 16;
/// How many calls on either side of a suspect are tried with it at first.
const NEAR: usize = 16;
/// One check may take this share of the budget, so that a hard candidate does not use it all.
const CHECKS_IN_BUDGET: u32 = 5;

pub(super) struct Shrinker {
    /// The smallest candidate that is known to be violated.
    pub best: Vec<CallRef>,
    /// Whether a check was skipped or cut short for lack of time or memory.
    pub ran_out: bool,
    /// Whether the calls that overlap the fault must keep their results, which explain the rest of its own.
    pub keeps_end: bool,
    started: Instant,
    budget: Duration,
}

impl Shrinker {
    pub fn new(candidate: Vec<CallRef>, budget: Duration) -> Self {
        Self { best: candidate, ran_out: false, keeps_end: false, started: Instant::now(), budget }
    }

    /// The time that the next check may take.
    pub fn allowance(&self) -> Duration {
        self.budget.saturating_sub(self.started.elapsed()).min(self.budget / CHECKS_IN_BUDGET)
    }

    /// Whether the time is up. Ask before each pass over a candidate, as the candidate may be long.
    pub fn is_spent(&mut self) -> bool {
        let is_spent = self.allowance().is_zero();
        self.ran_out |= is_spent;
        is_spent
    }

    /// Whether `candidate` is shown to be violated. It becomes the best if it is also smaller.
    pub fn attempt(&mut self, failing: &dyn FailingHistory, candidate: Vec<CallRef>) -> bool {
        if candidate == self.best {
            return true;
        }
        let is_violated = self.is_violated(failing, &candidate);
        if is_violated && candidate.len() < self.best.len() {
            self.best = candidate;
        }
        is_violated
    }

    /// Whether `candidate` is shown to be violated, in the time that there is.
    pub fn is_violated(&mut self, failing: &dyn FailingHistory, candidate: &[CallRef]) -> bool {
        let verdict =
            if self.is_spent() { None } else { failing.is_violated(candidate, self.allowance()) };
        self.ran_out |= verdict.is_none();
        verdict == Some(true)
    }

    /// Takes steps until none helps. `suspects` are calls of the whole history to start from.
    pub fn run(&mut self, failing: &dyn FailingHistory, mut suspects: &[u32]) {
        self.keep_suspected_values(failing, suspects);
        while !self.is_spent() {
            self.keep_needed(failing, suspects);
            suspects = &[];
            let before = self.best.len();
            for step in [Self::drop_surplus, Self::cut_end, Self::cut_toggles] {
                if !self.is_spent() {
                    step(self, failing);
                }
            }
            if self.best.len() == before {
                break;
            }
        }
    }

    /// Keeps the calls on the suspects' keys, up to a little after the suspects.
    pub fn cut_near(&mut self, failing: &dyn FailingHistory, suspects: &[u32]) {
        let base = self.best.clone();
        let is_suspect = |call: &CallRef| suspects.binary_search(&call.index).is_ok();
        let Some(last) = base.iter().rposition(is_suspect).filter(|_| !self.is_spent()) else {
            return;
        };
        let calls = base.iter().map(|&call| (failing.keys(call), false));
        let on_keys = KeyDependencies::new(calls).close(&[last as u32]);
        let on_keys = Vec::from_iter(on_keys.into_iter().map(|place| base[place as usize]));
        let end = failing.lifetime(base[last]).end;
        let moments = moments(failing, &on_keys);
        let cut = moments.get(moments.partition_point(|&moment| moment < end) + 2 * NEAR);
        if !cut.is_some_and(|&moment| self.attempt(failing, prefix(failing, &on_keys, moment))) {
            self.attempt(failing, on_keys);
        }
    }

    fn keep_suspected_values(&mut self, failing: &dyn FailingHistory, suspects: &[u32]) {
        let Some(&last) = suspects.last().filter(|_| !self.is_spent()) else { return };
        let is_near = |call: &CallRef| call.index.abs_diff(last) as usize <= NEAR;
        let is_root =
            |call: &&CallRef| is_near(call) || suspects.binary_search(&call.index).is_ok();
        let roots: Vec<CallRef> = self.best.iter().filter(is_root).copied().collect();
        if let Some(candidate) = on_values_of(failing, &self.best, &roots) {
            self.attempt(failing, candidate);
        }
    }

    fn keep_needed(&mut self, failing: &dyn FailingHistory, suspects: &[u32]) {
        let base = self.best.clone();
        let dependencies = failing.dependencies(&base);
        let mut roots =
            Roots { shrinker: self, failing, base: &base, dependencies: &*dependencies };
        let returned = |place: &u32| base[*place as usize].returns;
        let place_of = |call: &u32| base.binary_search_by_key(call, |call_ref| call_ref.index).ok();
        let suspects: Vec<u32> = suspects
            .iter()
            .filter_map(place_of)
            .map(|place| place as u32)
            .filter(returned)
            .collect();
        let all = || (0..base.len() as u32).filter(returned).collect();
        let possible = roots.around(&suspects).unwrap_or_else(all);
        let possible = roots.narrow(possible);
        roots.minimise(possible);
        if dependencies.is_coarse() && !failing.dependencies(&self.best).is_coarse() {
            self.keep_needed(failing, &[]);
        }
    }

    fn drop_surplus(&mut self, failing: &dyn FailingHistory) {
        self.attempt(failing, without_surplus(failing, &self.best));
    }

    fn cut_end(&mut self, failing: &dyn FailingHistory) {
        if self.best.len() > SMALL && !self.keeps_end {
            let base = self.best.clone();
            let moments = moments(failing, &base);
            bisect(0, moments.len(), |index| {
                !self.is_spent() && self.attempt(failing, prefix(failing, &base, moments[index]))
            });
        }
    }

    fn cut_toggles(&mut self, failing: &dyn FailingHistory) {
        let base = self.best.clone();
        let Some(toggles) = Toggles::of(failing, &base) else { return };
        let mut counts = toggles.counts();
        counts.retain(|count| base.len() - 2 * count >= SMALL / 2);
        counts.reverse();
        gallop(counts.len(), |index| {
            !self.is_spent()
                && self.attempt(failing, toggles.without(failing, &base, counts[index]))
        });
    }
}

/// The search for the roots of one candidate, which are named by their places in it.
struct Roots<'a> {
    shrinker: &'a mut Shrinker,
    failing: &'a dyn FailingHistory,
    base: &'a [CallRef],
    dependencies: &'a dyn Dependencies,
}

impl Roots<'_> {
    fn suffice(&mut self, roots: &[u32]) -> bool {
        if roots.is_empty() || self.shrinker.is_spent() {
            return false;
        }
        let kept =
            self.dependencies.close(roots).into_iter().map(|place| self.base[place as usize]);
        self.shrinker.attempt(self.failing, kept.collect())
    }

    /// The suspects, with as many of the calls round the last one as it takes.
    fn around(&mut self, suspects: &[u32]) -> Option<Vec<u32>> {
        let centre = *suspects.last()? as usize;
        let mut reach = 0;
        while reach < self.base.len() / 4 {
            let window = centre.saturating_sub(reach)..self.base.len().min(centre + reach);
            let near = window.filter(|&place| self.base[place].returns).map(|place| place as u32);
            let mut roots: Vec<u32> = near.chain(suspects.iter().copied()).collect();
            roots.sort_unstable();
            roots.dedup();
            if self.suffice(&roots) {
                return Some(roots);
            }
            reach = (reach * 4).max(NEAR);
        }
        None
    }

    /// Descends into one chunk of the possible roots for as long as one suffices.
    fn narrow(&mut self, mut possible: Vec<u32>) -> Vec<u32> {
        while possible.len() > 4 * CHUNKS {
            let mut chunks = possible.chunks(possible.len().div_ceil(CHUNKS));
            let Some(chunk) = chunks.find(|chunk| self.suffice(chunk)) else { break };
            possible = chunk.to_vec();
        }
        possible
    }

    fn minimise(&mut self, mut possible: Vec<u32>) {
        let mut roots = Vec::new();
        while !possible.is_empty() && !self.suffice(&roots) && !self.shrinker.is_spent() {
            let with = |last: usize| [&roots, &possible[..=last]].concat();
            let last = gallop(possible.len(), |last| self.suffice(&with(last)));
            let Some(&root) = possible.get(last) else { break };
            roots.push(root);
            possible.truncate(last);
            if roots.len() == 1 {
                // That was the first call to go wrong. The rest are likely just before it.
                possible.reverse();
            }
            let kept = self.dependencies.close(&roots);
            possible.retain(|place| kept.binary_search(place).is_err());
        }
    }
}

/// The first index below `count` that passes, or `count`. Quick if it is an early one.
pub(super) fn gallop(count: usize, mut passes: impl FnMut(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, 0);
    while high < count && !passes(high) {
        (low, high) = (high + 1, 2 * high + 1);
    }
    bisect(low, high.min(count), passes)
}

/// The first index from `low` that passes, or `high` if none before it does.
fn bisect(mut low: usize, mut high: usize, mut passes: impl FnMut(usize) -> bool) -> usize {
    while low < high {
        let middle = low.midpoint(high);
        if passes(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}
