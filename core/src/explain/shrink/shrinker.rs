//! Choosing the steps: each is tried, and kept only if the smaller draft is still violated.
//!
//! The main step picks a few calls as roots, and keeps what they depend on. Roots are found one at
//! a time, each by a galloping search for the shortest list of candidates that is violated, so `k`
//! roots among `n` calls cost about `k log n` checks.
//!
//! **Source.** This is the progression algorithm of Marques-Silva, Janota and Belov, "Minimal sets
//! over monotone predicates in Boolean formulae" (2013).

use std::time::{Duration, Instant};

use super::prefix::{moments, prefix};
use super::rounds::Rounds;
use super::spares::without_spares;
use super::values::on_values_of;
use crate::explain::dependencies::Dependencies;
use crate::explain::draft::Pick;
use crate::explain::specimen::Specimen;

/// A core this small is not cut by time, as the calls that would go help to tell its story.
const SMALL: usize = 6;
/// A long list of candidates is split into this many chunks, in the hope that one is enough.
const CHUNKS: usize = 16;
/// How many calls on either side of a suspect are tried with it at first.
const NEAR: usize = 16;
/// One check may take this share of the budget, so that a hard draft does not use it all.
const CHECKS_IN_BUDGET: u32 = 5;

pub(super) struct Shrinker {
    /// The smallest draft that is known to be violated.
    pub best: Vec<Pick>,
    /// Whether a check was skipped or cut short for lack of time or memory.
    pub ran_out: bool,
    started: Instant,
    budget: Duration,
}

impl Shrinker {
    pub fn new(draft: Vec<Pick>, budget: Duration) -> Self {
        Self { best: draft, ran_out: false, started: Instant::now(), budget }
    }

    /// The time that the next check may take.
    pub fn allowance(&self) -> Duration {
        self.budget.saturating_sub(self.started.elapsed()).min(self.budget / CHECKS_IN_BUDGET)
    }

    /// Whether the time is up. Ask before each pass over a draft, as the draft may be long.
    pub fn is_spent(&mut self) -> bool {
        let is_spent = self.allowance().is_zero();
        self.ran_out |= is_spent;
        is_spent
    }

    /// Whether `draft` is shown to be violated. It becomes the best if it is also smaller.
    pub fn attempt(&mut self, specimen: &dyn Specimen, draft: Vec<Pick>) -> bool {
        if draft == self.best {
            return true;
        }
        let is_violated = self.is_violated(specimen, &draft);
        if is_violated && draft.len() < self.best.len() {
            self.best = draft;
        }
        is_violated
    }

    /// Whether `draft` is shown to be violated, in the time that there is.
    pub fn is_violated(&mut self, specimen: &dyn Specimen, draft: &[Pick]) -> bool {
        let verdict =
            if self.is_spent() { None } else { specimen.is_violated(draft, self.allowance()) };
        self.ran_out |= verdict.is_none();
        verdict == Some(true)
    }

    /// Takes steps until none helps. `suspects` are calls of the whole history to start from.
    pub fn run(&mut self, specimen: &dyn Specimen, mut suspects: &[u32]) {
        self.keep_suspected_values(specimen, suspects);
        while !self.is_spent() {
            self.keep_needed(specimen, suspects);
            suspects = &[];
            let before = self.best.len();
            for step in [Self::drop_spares, Self::cut_end, Self::cut_rounds] {
                if !self.is_spent() {
                    step(self, specimen);
                }
            }
            if self.best.len() == before {
                break;
            }
        }
    }

    fn keep_suspected_values(&mut self, specimen: &dyn Specimen, suspects: &[u32]) {
        let Some(&last) = suspects.last().filter(|_| !self.is_spent()) else { return };
        let is_near = |pick: &Pick| pick.call.abs_diff(last) as usize <= NEAR;
        let is_root = |pick: &&Pick| is_near(pick) || suspects.binary_search(&pick.call).is_ok();
        let roots: Vec<Pick> = self.best.iter().filter(is_root).copied().collect();
        if let Some(draft) = on_values_of(specimen, &self.best, &roots) {
            self.attempt(specimen, draft);
        }
    }

    fn keep_needed(&mut self, specimen: &dyn Specimen, suspects: &[u32]) {
        let base = self.best.clone();
        let dependencies = specimen.dependencies(&base);
        let mut roots =
            Roots { shrinker: self, specimen, base: &base, dependencies: &*dependencies };
        let returned = |place: &u32| base[*place as usize].returns;
        let place_of = |call: &u32| base.binary_search_by_key(call, |pick| pick.call).ok();
        let suspects: Vec<u32> = suspects
            .iter()
            .filter_map(place_of)
            .map(|place| place as u32)
            .filter(returned)
            .collect();
        let all = || (0..base.len() as u32).filter(returned).collect();
        let candidates = roots.around(&suspects).unwrap_or_else(all);
        let candidates = roots.narrow(candidates);
        roots.minimise(candidates);
        if dependencies.is_coarse() && !specimen.dependencies(&self.best).is_coarse() {
            self.keep_needed(specimen, &[]);
        }
    }

    fn drop_spares(&mut self, specimen: &dyn Specimen) {
        self.attempt(specimen, without_spares(specimen, &self.best));
    }

    fn cut_end(&mut self, specimen: &dyn Specimen) {
        if self.best.len() > SMALL {
            let base = self.best.clone();
            let moments = moments(specimen, &base);
            bisect(0, moments.len(), |index| {
                !self.is_spent() && self.attempt(specimen, prefix(specimen, &base, moments[index]))
            });
        }
    }

    fn cut_rounds(&mut self, specimen: &dyn Specimen) {
        let base = self.best.clone();
        let Some(rounds) = Rounds::of(specimen, &base) else { return };
        let mut counts = rounds.counts();
        counts.retain(|count| base.len() - 2 * count >= SMALL / 2);
        counts.reverse();
        gallop(counts.len(), |index| {
            !self.is_spent()
                && self.attempt(specimen, rounds.without(specimen, &base, counts[index]))
        });
    }
}

/// The search for the roots of one draft, which are named by their places in it.
struct Roots<'a> {
    shrinker: &'a mut Shrinker,
    specimen: &'a dyn Specimen,
    base: &'a [Pick],
    dependencies: &'a dyn Dependencies,
}

impl Roots<'_> {
    fn suffice(&mut self, roots: &[u32]) -> bool {
        if roots.is_empty() || self.shrinker.is_spent() {
            return false;
        }
        let kept =
            self.dependencies.close(roots).into_iter().map(|place| self.base[place as usize]);
        self.shrinker.attempt(self.specimen, kept.collect())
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

    /// Descends into one chunk of the candidates for as long as one suffices.
    fn narrow(&mut self, mut candidates: Vec<u32>) -> Vec<u32> {
        while candidates.len() > 4 * CHUNKS {
            let mut chunks = candidates.chunks(candidates.len().div_ceil(CHUNKS));
            let Some(chunk) = chunks.find(|chunk| self.suffice(chunk)) else { break };
            candidates = chunk.to_vec();
        }
        candidates
    }

    fn minimise(&mut self, mut candidates: Vec<u32>) {
        let mut roots = Vec::new();
        while !candidates.is_empty() && !self.suffice(&roots) && !self.shrinker.is_spent() {
            let with = |last: usize| [&roots, &candidates[..=last]].concat();
            let last = gallop(candidates.len(), |last| self.suffice(&with(last)));
            let Some(&root) = candidates.get(last) else { break };
            roots.push(root);
            candidates.truncate(last);
            if roots.len() == 1 {
                // That was the first call to go wrong. The rest are likely just before it.
                candidates.reverse();
            }
            let kept = self.dependencies.close(&roots);
            candidates.retain(|place| kept.binary_search(place).is_err());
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
