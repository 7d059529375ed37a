//! Makes a failure small: its input first, and then its schedule.
//!
//! Whatever comes out is an execution that really failed, with the record that it made.

use std::ops::ControlFlow;
use std::time::Duration;

use histcheck_runtime::search::{Listed, Sampled, Search, Systematic};
use histcheck_runtime::{Fault, Kind, Plan, Record, Style};

use crate::bounds::simpler_than;
use crate::executor::Input;
use crate::{Deadline, Executor, Failed, Finding, Found, Halt, Program};

/// The work that a smaller input gets to fail, at each effort.
const EFFORTS: [u64; 3] = [30_000, 30_000, 150_000];
/// The work for finding a better execution of the same input.
const THOROUGH: u64 = 2_000_000;
/// So many preemptions are within the reach of a systematic search.
const FEW: usize = 3;

/// Runs a smaller input with an effort, and breaks if it can run no more.
pub type Attempt<'a, F> =
    &'a mut dyn FnMut(<F as Failed>::Input, usize) -> ControlFlow<(), Option<F>>;

/// `shrink` gets a failure and the number of efforts, and attempts the inputs that are smaller than its.
pub fn simplify<P: Program>(
    executor: &mut Executor<'_, P>,
    first: Found<P::Failure>,
    budget: Duration,
    shrink: impl Fn(P::Failure, usize, Attempt<'_, P::Failure>),
) -> Found<P::Failure> {
    // Each hang would cost the whole patience.
    if budget.is_zero() || matches!(first.failure.finding(), Finding::Hang) {
        return first;
    }
    executor.entropy = first.plan.entropy;
    executor.set_hasty(true);
    let mut simplifier =
        Simplifier { executor, deadline: Deadline::after(budget), most_cost: usize::MAX };
    let start = simplifier.use_after_free(&first).unwrap_or_else(|| first.clone());
    let found = simplifier.fewer_deviations(start);
    let found = simplifier.smaller_input(found, &shrink);
    simplifier.deadline = Deadline::after(budget / 4);
    let found = simplifier.use_after_free(&found).unwrap_or(found);
    let found = simplifier.few_preemptions(&found).unwrap_or(found);
    let found = simplifier.fewer_preemptions(found);
    let found = simplifier.fewer_deviations(found);
    simplifier.executor.set_hasty(false);
    // In haste, a long wait may have been taken for an endless one.
    if found.failure.finding().is_stuck() {
        return simplifier.under(&found, found.plan.clone()).unwrap_or(first);
    }
    found
}

struct Simplifier<'a, 'e, P> {
    executor: &'a mut Executor<'e, P>,
    deadline: Deadline,
    /// A failure that [costs](cost) more than this is passed over.
    most_cost: usize,
}

impl<F: Failed, P: Program<Failure = F>> Simplifier<'_, '_, P> {
    /// Searches for a finding of this name. Others are passed over, unless they lose threads.
    fn find(
        &mut self,
        name: &str,
        input: &Input<P>,
        search: &mut dyn Search,
        work: u64,
    ) -> Option<Found<F>> {
        let end = self.executor.tally.work + work;
        loop {
            match self.executor.search(input, search, self.deadline, |tally| tally.work < end) {
                Err(Halt::Found(found))
                    if found.failure.finding().name() == name
                        && cost(&found.record) <= self.most_cost =>
                {
                    return Some(*found);
                }
                Err(Halt::Found(other))
                    if (other.record.stop.is_none()
                        || !self.executor.session.host.loses_threads())
                        && self.executor.tally.work < end =>
                {
                    search.learn(&other.record);
                }
                _ => return None,
            }
        }
    }

    /// The same failure of the same input under another plan.
    fn under(&mut self, found: &Found<F>, plan: Plan) -> Option<Found<F>> {
        let Found { failure, .. } = found;
        self.find(
            failure.finding().name(),
            failure.input(),
            &mut Listed([plan].iter()),
            u64::from(u32::MAX),
        )
    }

    /// An access that races with a free can mostly come after it too, which is easier to understand.
    fn use_after_free(&mut self, found: &Found<F>) -> Option<Found<F>> {
        let Some(Fault::Race { later, .. }) = found.fault else { return None };
        let session = &mut self.executor.session;
        if later.kind != Some(Kind::Free) || !session.detectors.use_after_free {
            return None;
        }
        session.host.look_for(false, true);
        let (name, input) =
            (Finding::<()>::UseAfterFree(String::new()).name(), found.failure.input());
        let mut searches = (1..=2).map(|bound| Systematic::new(Some(bound), found.plan.is_weak));
        let better = searches.find_map(|mut search| self.find(name, input, &mut search, THOROUGH));
        self.executor.session.host.look_for(true, true);
        better
    }

    /// Leaves out runs of deviations, the longest first.
    fn fewer_deviations(&mut self, mut found: Found<F>) -> Found<F> {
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

    fn smaller_input(
        &mut self,
        found: Found<F>,
        shrink: &impl Fn(F, usize, Attempt<'_, F>),
    ) -> Found<F> {
        let (failure, mut best) = (found.failure.clone(), found);
        shrink(failure, EFFORTS.len(), &mut |input, effort| {
            if self.deadline.has_passed() {
                return ControlFlow::Break(());
            }
            let (cost, is_weak) = (cost(&best.record), best.record.needs_weak_memory());
            let mut search: Box<dyn Search> = match effort {
                0 if best.plan.style != Style::Default => {
                    Box::new(Listed(std::slice::from_ref(&best.plan).iter()))
                }
                0 => Box::new(
                    Systematic::new(Some(cost), is_weak).only_at(best.record.taken_sites.clone()),
                ),
                1 => Box::new(Systematic::new(Some(cost.clamp(1, 2)), is_weak)),
                _ => Box::new(Sampled::new(
                    self.executor.tally.executions,
                    Some(cost.max(2)),
                    is_weak,
                )),
            };
            // A long input needs as many executions as a short one.
            let work = EFFORTS[effort].max(40 * best.record.events.len().min(5_000) as u64);
            let smaller = self.find(best.failure.finding().name(), &input, &mut *search, work);
            drop(search);
            ControlFlow::Continue(smaller.map(|smaller| {
                best = smaller;
                best.failure.clone()
            }))
        });
        best
    }

    /// From many, a random search gets down to a few sooner than a systematic one.
    fn few_preemptions(&mut self, found: &Found<F>) -> Option<Found<F>> {
        if cost(&found.record) <= FEW {
            return None;
        }
        let (name, input) = (found.failure.finding().name(), found.failure.input());
        let mut search = Sampled::new(0, Some(FEW), found.record.needs_weak_memory());
        self.most_cost = cost(&found.record) - 1;
        let fewer = self.find(name, input, &mut search, THOROUGH / 2);
        self.most_cost = usize::MAX;
        fewer
    }

    /// The fewest that will do, and no stale load if it can be helped.
    fn fewer_preemptions(&mut self, found: Found<F>) -> Found<F> {
        let (finding, input) = (found.failure.finding(), found.failure.input());
        let mut bounds = simpler_than(cost(&found.record), found.record.needs_weak_memory());
        let simpler = bounds.find_map(|(bound, is_weak)| {
            // A switch to a new thread is free within a bound, and is a preemption all the same.
            let gains_strength = found.record.needs_weak_memory() && !is_weak;
            self.most_cost = if gains_strength { usize::MAX } else { cost(&found.record) - 1 };
            let guided =
                Systematic::new(Some(bound), is_weak).only_at(found.record.taken_sites.clone());
            let mut searches = [guided, Systematic::new(Some(bound), is_weak)].into_iter();
            let simpler = searches
                .find_map(|mut search| self.find(finding.name(), input, &mut search, THOROUGH))?;
            Some((cost(&simpler.record) <= bound, simpler))
        });
        self.most_cost = usize::MAX;
        let mut found = match simpler {
            Some((false, simpler)) => return self.fewer_preemptions(simpler),
            Some((true, simplest)) => simplest,
            None => found,
        };
        if found.plan.is_weak && !found.record.needs_weak_memory() {
            let plan = Plan { is_weak: false, ..found.plan.clone() };
            found = self.under(&found, plan).unwrap_or(found);
        }
        found
    }
}

/// About how many choices of an execution count against a bound.
fn cost(record: &Record) -> usize {
    let choices =
        record.events.iter().filter(|event| event.is_weak() || event.kind == Kind::Preempted);
    // An unfair plan has preemptions that are no choices.
    choices.count().min(record.taken.len())
}
