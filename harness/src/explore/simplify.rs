//! Makes a failure easy to read: first fewer calls, then no weak memory, then fewer preemptions.

use std::ops::ControlFlow;
use std::sync::Arc;

use histcheck_core::Spec;

use super::Explore;
use super::trial::{Setting, Trial};
use crate::bounds::rising_bounds;
use crate::deadline::Deadline;
use crate::loom_driver::Bounds;
use crate::report::Ending;
use crate::trace::{OVERTAKEN_STORE, Recording};
use crate::{Failure, Finding, shrink};

impl<S: Spec + Send + 'static> Explore<S> {
    pub(super) fn simplify(&self, setting: &Arc<Setting<S>>, failure: Failure<S>) -> Failure<S> {
        let deadline = Deadline::after(self.shrink_for);
        let bounds = Bounds { deadline, ..self.bounds };
        let failure = self.with_fewer_calls(setting, failure, bounds);
        let failure = self.without_weak_memory(setting, &failure, bounds).unwrap_or(failure);
        with_fewer_preemptions(setting, &failure, bounds).unwrap_or(failure)
    }

    fn with_fewer_calls(
        &self,
        setting: &Arc<Setting<S>>,
        failure: Failure<S>,
        bounds: Bounds,
    ) -> Failure<S> {
        let depths = Vec::from_iter(rising_bounds(self.bounds.preemptions));
        shrink::shrink(&self.subject, failure, depths.len(), self.shrink_for, |scenario, effort| {
            let bounds = Bounds { preemptions: depths[effort], ..bounds };
            match failure_of(&Trial::new(setting, scenario), bounds) {
                Some(Failure { finding: Finding::Hang, .. }) => ControlFlow::Break(()),
                found => ControlFlow::Continue(found),
            }
        })
    }

    /// The same failure by plain interleaving, if it has stale accesses and needs none. Its trace
    /// then blames no ordering that is innocent.
    fn without_weak_memory(
        &self,
        setting: &Arc<Setting<S>>,
        failure: &Failure<S>,
        bounds: Bounds,
    ) -> Option<Failure<S>> {
        failure.recording.as_ref().filter(|recording| has_stale_access(recording))?;
        let trial = Trial::new(setting, failure.scenario.clone());
        let plain = rising_bounds(self.bounds.preemptions).find_map(|preemptions| {
            failure_of(&trial, Bounds { preemptions, stale_accesses: false, ..bounds })
        });
        plain.filter(|plain| plain.finding.name() == failure.finding.name())
    }
}

/// Loom gives the first failure within a bound, which need not be the one with fewest preemptions.
fn with_fewer_preemptions<S: Spec + Send + 'static>(
    setting: &Arc<Setting<S>>,
    failure: &Failure<S>,
    bounds: Bounds,
) -> Option<Failure<S>> {
    let recording = failure.recording.as_ref()?;
    let stale_accesses = has_stale_access(recording);
    (0..recording.preemptions()).find_map(|most| {
        // At its bound loom tries no other thread, even where that would be no preemption.
        let preemptions = Some(bounds.preemptions.unwrap_or(usize::MAX).min(most + 1));
        let trial = Trial::up_to_preemptions(setting, failure.scenario.clone(), Some(most));
        let found = failure_of(&trial, Bounds { preemptions, stale_accesses, ..bounds })?;
        let is_simpler = found.recording.as_ref()?.preemptions() <= most;
        (is_simpler && found.finding.name() == failure.finding.name()).then_some(found)
    })
}

fn failure_of<S: Spec + Send + 'static>(
    trial: &Arc<Trial<S>>,
    bounds: Bounds,
) -> Option<Failure<S>> {
    if let Ending::Failed(failure) = trial.run(bounds, || false).1? { Some(failure) } else { None }
}

fn has_stale_access(recording: &Recording) -> bool {
    recording.steps().any(|(_, _, step)| step.stale.is_some() || step.verb == OVERTAKEN_STORE)
}
