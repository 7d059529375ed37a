//! Makes a failure easy to read: fewer calls, and then no weak memory and fewer preemptions.

use std::ops::ControlFlow;
use std::sync::Arc;

use histcheck_interleave::Deadline;
use histcheck_interleave::bounds::{rising_bounds, simpler_than};
use histcheck_interleave::trace::OVERTAKEN_STORE;

use super::trial::Trial;
use crate::Finding;
use crate::failure::{AnyFailure, Ending};
use crate::loom_driver::bounds::Bounds;
use crate::settings::Settings;
use crate::shrink::shrink;

pub(super) fn simplify(
    settings: &Arc<Settings>,
    failure: AnyFailure,
    bounds: Bounds,
) -> AnyFailure {
    let bounds = Bounds { deadline: Deadline::after(settings.shrink_for), ..bounds };
    let depths = Vec::from_iter(rising_bounds(bounds.preemptions));
    let failure = shrink(settings, failure, depths.len(), &mut |scenario, effort| {
        let bounds = Bounds { preemptions: depths[effort], ..bounds };
        match failure_of(&Trial::new(settings, scenario, None), bounds) {
            Some(AnyFailure { finding: Finding::Hang, .. }) => ControlFlow::Break(()),
            found => ControlFlow::Continue(found),
        }
    });
    with_simpler_schedule(settings, &failure, bounds).unwrap_or(failure)
}

/// Loom gives the first failure within a bound, which need not be the simplest. One with stale accesses
/// that it does not need would blame an ordering that is innocent.
fn with_simpler_schedule(
    settings: &Arc<Settings>,
    failure: &AnyFailure,
    bounds: Bounds,
) -> Option<AnyFailure> {
    let recording = failure.recording.as_ref()?;
    let is_weak =
        recording.steps().any(|(_, _, step)| step.stale.is_some() || step.verb == OVERTAKEN_STORE);
    // All the stale accesses together count as one choice.
    let mut simpler = simpler_than(recording.preemptions() + usize::from(is_weak), is_weak);
    simpler.find_map(|(cost, stale_accesses)| {
        let most = cost - usize::from(stale_accesses);
        // At its bound loom tries no other thread, even where that would be no preemption.
        let preemptions = Some(bounds.preemptions.unwrap_or(usize::MAX).min(most + 1));
        let trial = Trial::new(settings, failure.scenario.clone(), Some(most));
        let found = failure_of(&trial, Bounds { preemptions, stale_accesses, ..bounds })?;
        let is_simpler = found.recording.as_ref()?.preemptions() <= most;
        (is_simpler && found.finding.name() == failure.finding.name()).then_some(found)
    })
}

fn failure_of(trial: &Arc<Trial>, bounds: Bounds) -> Option<AnyFailure> {
    if let Ending::Failed(failure) = trial.run(bounds, || false).1? { Some(failure) } else { None }
}
