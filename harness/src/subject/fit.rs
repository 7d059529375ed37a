//! Fits a scenario to a subject whose calls cannot all be made at any time.

use std::borrow::Cow;

use histcheck_core::Spec;
use histcheck_core::internal::Internals;

use super::Erased;
use crate::any::{AnyData, Op};
use crate::{Error, Scenario};

/// Of a specification that has a choice, the set-up follows no more states than this.
const MOST_STATES: usize = 64;

impl Erased {
    /// Leaves out each call that could block while no other runs, and each that follows the one with
    /// which its thread retired.
    pub(crate) fn fit(&self, mut scenario: Scenario<Op>) -> Scenario<Op> {
        if !self.may_block() && self.traits.fixed_threads.is_none() {
            return scenario;
        }
        let threads = scenario.thread_count().max(self.traits.fixed_threads.unwrap_or(0));
        scenario.threads.resize_with(threads, Vec::new);
        let mut has_retired = vec![false; threads];
        let mut is_made = |thread: usize, op: &Op| {
            let is_made = !has_retired[thread];
            has_retired[thread] |= self.is_retiring(op);
            is_made
        };
        let mut states = vec![self.spec.init()];
        scenario.setup.retain(|(thread, op)| {
            let next = self.states_after(&states, op);
            next.filter(|_| is_made(*thread, op)).map(|next| states = next).is_some()
        });
        for (thread, calls) in scenario.threads.iter_mut().enumerate() {
            calls.retain(|op| is_made(thread, op));
        }
        for calls in [&mut scenario.closing, &mut scenario.drains, &mut scenario.last_looks] {
            calls.retain(|(thread, op)| !self.is_blocking(op) && is_made(*thread, op));
        }
        if scenario.drains.is_empty() {
            scenario.closing.append(&mut scenario.last_looks);
        }
        scenario
    }

    /// `None` unless `op` is enabled by itself in each of `states`.
    fn states_after(&self, states: &[AnyData], op: &Op) -> Option<Vec<AnyData>> {
        let mut after = Vec::new();
        for state in states {
            let reached = self.spec.step(state.clone(), op).into_iter().map(|(_, next)| next);
            let reached =
                Vec::from_iter(reached.filter(|next| !self.spec.internals().is_within_pair(next)));
            if reached.is_empty() {
                return None;
            }
            for next in reached {
                if !after.contains(&next) {
                    after.push(next);
                }
            }
        }
        (after.len() <= MOST_STATES).then_some(after)
    }

    /// A scenario that the user gave, if all of it can be run.
    pub(crate) fn admit(&self, scenario: &Scenario<Op>) -> Result<Scenario<Op>, Error> {
        let asked = scenario.thread_count();
        if let Some(ends) = self.traits.fixed_threads.filter(|&ends| ends < asked) {
            return Err(Error::ChannelThreads { asked, ends });
        }
        let fitted = self.fit(scenario.clone());
        if fitted.call_count() == scenario.call_count() { Ok(fitted) } else { Err(Error::Unfit) }
    }

    /// The scenario with a thread that makes no parallel call, if it may need one to release the others.
    pub(crate) fn with_spare_thread<'a>(
        &self,
        scenario: &'a Scenario<Op>,
    ) -> Cow<'a, Scenario<Op>> {
        let threads = scenario.thread_count();
        let needs_spare = self.may_block()
            && self.operations.iter().any(|operation| operation.only_on.is_none())
            && self.traits.fixed_threads.is_none()
            && (0..threads).all(|thread| !scenario.calls_of(thread).is_empty());
        if needs_spare { Cow::Owned(scenario.clone().thread([])) } else { Cow::Borrowed(scenario) }
    }
}
