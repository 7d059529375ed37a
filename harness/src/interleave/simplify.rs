//! Makes a failure small: its scenario first, and then its schedule.
//!
//! Whatever comes out is an execution that really failed, with the record that it made.

use std::ops::ControlFlow;
use std::time::Duration;

use histcheck_core::Spec;
use histcheck_runtime::search::{Listed, Sampled, Search, Systematic};
use histcheck_runtime::{Fault, Kind, Plan, Record, Style};

use super::executor::{Executor, Found, Halt};
use crate::deadline::Deadline;
use crate::{Failure, Finding, Scenario, shrink};

/// The work that a smaller scenario gets to fail, at each effort.
const EFFORTS: [u64; 3] = [30_000, 30_000, 150_000];
/// The work for finding a better execution of the same scenario.
const THOROUGH: u64 = 2_000_000;
/// Past this many, only the failing plan's own sites are tried.
const MOST_PREEMPTIONS: usize = 3;

pub(super) struct Simplifier<'a, 'e, S: Spec> {
    executor: &'a mut Executor<'e, S>,
    budget: Duration,
    deadline: Deadline,
}

impl<'a, 'e, S: Spec + Send + 'static> Simplifier<'a, 'e, S> {
    pub fn new(executor: &'a mut Executor<'e, S>, budget: Duration) -> Self {
        Self { executor, budget, deadline: Deadline::after(budget) }
    }

    pub fn simplify(mut self, first: Found<S>) -> Found<S> {
        // Each hang would cost the whole patience.
        if self.budget.is_zero() || matches!(first.failure.finding, Finding::Hang) {
            return first;
        }
        self.executor.sets_aside = true;
        self.executor.entropy = first.plan.entropy;
        self.executor.set_hasty(true);
        let start = self.use_after_free(&first).unwrap_or_else(|| first.clone());
        let found = self.fewer_deviations(start);
        let mut found = self.smaller_scenario(found);
        // A fault in a thread's first call does not come again on the same threads.
        if self.under(&found, found.plan.clone()).is_none() {
            self.executor.session.scheduler.renew_callers();
            self.deadline = Deadline::after(self.budget / 2);
            found = self.smaller_scenario(found);
        }
        self.deadline = Deadline::after(self.budget / 4);
        let found = self.use_after_free(&found).unwrap_or(found);
        let found = self.fewer_preemptions(found);
        let found = self.fewer_deviations(found);
        self.executor.set_hasty(false);
        // In haste, a long wait may have been taken for an endless one.
        if found.failure.finding.is_stuck() {
            return self.under(&found, found.plan.clone()).unwrap_or(first);
        }
        found
    }

    /// Searches for a finding of this name. Others are passed over, unless they lose threads.
    fn find(
        &mut self,
        name: &str,
        scenario: &Scenario<S::Op>,
        search: &mut dyn Search,
        work: u64,
    ) -> Option<Found<S>> {
        let end = self.executor.tally.work + work;
        loop {
            match self
                .executor
                .search(scenario, search, self.deadline, |executor| executor.tally.work < end)
            {
                Err(Halt::Found(found)) if found.failure.finding.name() == name => {
                    return Some(*found);
                }
                Err(Halt::Found(other))
                    if other.record.stop.is_none() && self.executor.tally.work < end =>
                {
                    search.learn(&other.record);
                }
                _ => return None,
            }
        }
    }

    /// The same failure of the same scenario under another plan.
    fn under(&mut self, found: &Found<S>, plan: Plan) -> Option<Found<S>> {
        let Failure { finding, scenario, .. } = &found.failure;
        self.find(finding.name(), scenario, &mut Listed([plan].iter()), u64::from(u32::MAX))
    }

    /// An access that races with a free can mostly come after it too, which is easier to understand.
    fn use_after_free(&mut self, found: &Found<S>) -> Option<Found<S>> {
        let Some(Fault::Race { later, .. }) = found.fault else { return None };
        let session = &mut self.executor.session;
        if later.kind != Some(Kind::Free) || !session.detectors.use_after_free {
            return None;
        }
        session.scheduler.look_for(false, true);
        let (name, scenario) =
            (Finding::UseAfterFree(String::new()).name(), &found.failure.scenario);
        let mut searches = (1..=2).map(|bound| Systematic::new(Some(bound), found.plan.is_weak));
        let better =
            searches.find_map(|mut search| self.find(name, scenario, &mut search, THOROUGH));
        self.executor.session.scheduler.look_for(true, true);
        better
    }

    /// Leaves out runs of deviations, the longest first.
    fn fewer_deviations(&mut self, mut found: Found<S>) -> Found<S> {
        let mut width = found.plan.deviations.len();
        while width > 0 && !self.deadline.has_passed() {
            let mut start = 0;
            while start < found.plan.deviations.len() && !self.deadline.has_passed() {
                let mut plan = found.plan.clone();
                plan.deviations.drain(start..plan.deviations.len().min(start + width));
                let count = found.plan.deviations.len();
                match self
                    .under(&found, plan)
                    .filter(|simpler| simpler.plan.deviations.len() < count)
                {
                    Some(simpler) => found = simpler,
                    None => start += width,
                }
            }
            width /= 2;
        }
        found
    }

    fn smaller_scenario(&mut self, found: Found<S>) -> Found<S> {
        let (failure, mut best) = (found.failure.clone(), found);
        shrink::shrink(
            self.executor.subject,
            failure,
            EFFORTS.len(),
            self.budget,
            |scenario, effort| {
                if self.deadline.has_passed() {
                    return ControlFlow::Break(());
                }
                let (cost, is_weak) = (cost(&best.record), best.record.needs_weak_memory());
                let mut search: Box<dyn Search> = match effort {
                    0 if best.plan.style != Style::Default => {
                        Box::new(Listed(std::slice::from_ref(&best.plan).iter()))
                    }
                    0 => Box::new(
                        Systematic::new(Some(cost), is_weak)
                            .only_at(best.record.taken_sites.clone()),
                    ),
                    1 => Box::new(Systematic::new(Some(cost.clamp(1, 2)), is_weak)),
                    _ => Box::new(Sampled::new(
                        self.executor.tally.executions,
                        Some(cost.max(2)),
                        is_weak,
                    )),
                };
                // A long scenario needs as many executions as a short one.
                let work = EFFORTS[effort].max(40 * best.record.events.len().min(5_000) as u64);
                let smaller = self.find(best.failure.finding.name(), &scenario, &mut *search, work);
                drop(search);
                ControlFlow::Continue(smaller.map(|smaller| {
                    best = smaller;
                    best.failure.clone()
                }))
            },
        );
        best
    }

    /// The fewest that will do, and no stale load if it can be helped.
    fn fewer_preemptions(&mut self, found: Found<S>) -> Found<S> {
        let (Failure { finding, scenario, .. }, cost) = (&found.failure, cost(&found.record));
        let is_weak = found.record.needs_weak_memory();
        let strong = (0..if is_weak { MOST_PREEMPTIONS } else { cost.min(MOST_PREEMPTIONS + 1) })
            .map(|bound| (bound, false));
        let weak =
            (1..cost.min(MOST_PREEMPTIONS + 1)).filter(|_| is_weak).map(|bound| (bound, true));
        let simpler = strong.chain(weak).find_map(|(bound, is_weak)| {
            let guided =
                Systematic::new(Some(bound), is_weak).only_at(found.record.taken_sites.clone());
            let mut searches = [guided, Systematic::new(Some(bound), is_weak)].into_iter();
            searches
                .find_map(|mut search| self.find(finding.name(), scenario, &mut search, THOROUGH))
        });
        let mut found = simpler.unwrap_or(found);
        if found.plan.is_weak && !found.record.needs_weak_memory() {
            let plan = Plan { is_weak: false, ..found.plan.clone() };
            found = self.under(&found, plan).unwrap_or(found);
        }
        found
    }
}

/// About how many choices of an execution count against a bound.
fn cost(record: &Record) -> usize {
    record.events.iter().filter(|event| event.is_weak() || event.kind == Kind::Preempted).count()
}

impl<S: Spec> Clone for Found<S> {
    fn clone(&self) -> Self {
        Self {
            failure: self.failure.clone(),
            plan: self.plan.clone(),
            record: self.record.clone(),
            fault: self.fault,
        }
    }
}
