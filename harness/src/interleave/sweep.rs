//! The systematic search: each scenario under every schedule, one bound after another.

use histcheck::Spec;
use histcheck_runtime::search::{Conflicts, Systematic};

use super::coverage::Covered;
use super::executor::{Executor, Halt};
use crate::Scenario;
use crate::bounds::rising_bounds;
use crate::deadline::Deadline;

/// It can be left after any execution, and taken up again.
pub(super) struct Sweep {
    is_weak: bool,
    /// The bounds that are left, the current one last.
    bounds: Vec<Option<usize>>,
    /// The scenarios that the current bound is yet to finish, the current one last.
    waiting: Vec<usize>,
    /// Those that it has finished, and that have schedules beyond it.
    bounded: Vec<usize>,
    search: Option<Systematic>,
    /// What the lower bounds have learnt of each scenario.
    conflicts: Vec<Conflicts>,
    pub covered: Covered,
}

impl Sweep {
    pub fn new(scenarios: usize, target: Option<usize>, is_weak: bool) -> Self {
        // A stale load counts as a preemption does.
        let is_useful = |bound: &Option<usize>| scenarios > 0 && !(is_weak && *bound == Some(0));
        let mut bounds = Vec::from_iter(rising_bounds(target).filter(is_useful));
        bounds.reverse();
        let (waiting, covered) = ((0..scenarios).rev().collect(), Covered::default());
        let conflicts = vec![Conflicts::default(); scenarios];
        Self { is_weak, bounds, waiting, bounded: Vec::new(), search: None, conflicts, covered }
    }

    pub fn is_finished(&self) -> bool {
        self.bounds.is_empty()
    }

    /// Whether it has a bound left that `other`, which has the same target, has come to.
    pub fn may_follow(&self, other: &Self) -> bool {
        !self.is_finished() && self.bounds.len() >= other.bounds.len()
    }

    /// Goes on for about so much work.
    pub fn advance<S: Spec + Send + 'static>(
        &mut self,
        executor: &mut Executor<'_, S>,
        scenarios: &[Scenario<S::Op>],
        work: u64,
        deadline: Deadline,
    ) -> Result<(), Halt<S>> {
        let (Some(&bound), Some(&index)) = (self.bounds.last(), self.waiting.last()) else {
            return Ok(());
        };
        let search = self.search.get_or_insert_with(|| {
            Systematic::new(bound, self.is_weak).knowing(std::mem::take(&mut self.conflicts[index]))
        });
        let (end, covered) = (executor.tally.work + work, &mut self.covered);
        let is_finished = executor.search(&scenarios[index], search, deadline, |executor| {
            covered.diverged += u64::from(executor.record().has_diverged);
            covered.spins_were_cut |= executor.record().spins_were_cut;
            executor.tally.work < end
        })?;
        if is_finished {
            self.bounded.extend(self.waiting.pop().filter(|_| search.was_bounded()));
            self.conflicts[index] =
                self.search.take().map(Systematic::into_conflicts).unwrap_or_default();
        }
        if self.waiting.is_empty() {
            self.waiting.extend(self.bounded.drain(..).rev());
            let is_exhausted = self.waiting.is_empty();
            self.covered.bound = Some(bound.filter(|_| !is_exhausted));
            self.bounds.truncate(if is_exhausted { 0 } else { self.bounds.len() - 1 });
        }
        Ok(())
    }
}
