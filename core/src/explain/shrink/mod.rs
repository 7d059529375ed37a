//! Shrinking a violated history to a core.
//!
//! Deleting calls at will is unsound: delete a write, and its read becomes a false violation. So
//! each step here maps a holding history to a holding one, whatever the history. A core that is
//! reached by such steps, and is checked to be violated, therefore proves that the original is.
//!
//! A *candidate* for the core is some of the calls, of which some may be made pending. A call's
//! *lifetime* is when it can take effect: its own time under lin, its stretch under qc, and all
//! time under sc. A pending call's has no end.
//!
//! The steps are [`dependencies`](super::dependencies), [`values`], [`trim`], [`surplus`],
//! [`prefix`], [`toggles`] and [`past`], and each shows why it is right. The [`shrinker`] chooses
//! among them.

mod past;
mod prefix;
mod shrinker;
mod surplus;
#[cfg(test)]
mod tests;
mod toggles;
mod trim;
mod values;

use std::time::Duration;

use super::candidate::CallRef;
use super::failing_history::{FailingHistory, Typed};
use super::reason::DeadEnd;
use crate::Spec;
use crate::spec::family::ObjectKind;
use crate::spec::internals::Internals;
use past::Resumed;
use shrinker::{Shrinker, gallop};

/// A core of no more calls than this keeps its past, which says more than a state does.
const READABLE: usize = 10;
/// Without a known meaning the main step drops few calls, and each check is a search. So a longer
/// candidate is cut at both ends first.
const LONG: usize = 200;
const MANY_PENDING: usize = 8;

pub(super) struct Shrunk {
    pub candidate: Vec<CallRef>,
    /// Whether early calls gave way to the state that they left.
    pub is_resumed: bool,
    /// Whether a cell's past went because it had been overwritten.
    pub dropped_earlier_writes: bool,
    pub ran_out: bool,
}

/// The history must be violated. Sets the state that the core starts in.
pub(super) fn shrink<S: Spec>(
    failing: &mut Typed<'_, S>,
    suspects: &[u32],
    budget: Duration,
) -> Shrunk {
    let mut shrinker = Shrinker::new(failing.ordered.all_calls(), budget);
    if failing.has_many_objects() {
        find_one_object(failing, &mut shrinker, suspects);
    }
    let is_own = !failing.spec.internals().family().is_built_in();
    let is_long = is_own && shrinker.best.len() > LONG;
    if is_long {
        shrinker.cut_near(failing, suspects);
    }
    let is_hopeless = is_own && is_slow_to_refute(failing, &shrinker.best);
    let story = (is_own && !is_hopeless && shrinker.best.len() > READABLE && !shrinker.is_spent())
        .then(|| first_missed(failing, &shrinker.best, suspects))
        .flatten();
    shrinker.keeps_end = is_long && story.is_some();
    let mut is_resumed = is_long && !is_hopeless && summarise_past(failing, &mut shrinker, story);
    shrinker.ran_out |= is_hopeless;
    if !failing.has_many_objects() && !is_hopeless {
        trim::trim(failing, &mut shrinker, suspects);
        shrinker.run(failing, suspects);
    }
    if shrinker.best.len() > READABLE
        && !is_hopeless
        && summarise_past(failing, &mut shrinker, story)
    {
        is_resumed = true;
        shrinker.run(failing, &[]);
    }
    failing.kept = failing.kept.take().filter(|kept| failing.loses_values(&shrinker.best, kept));
    let dropped_earlier_writes =
        failing.kind().has_cells() && has_earlier_write(failing, &shrinker.best);
    Shrunk {
        candidate: shrinker.best,
        is_resumed,
        dropped_earlier_writes,
        ran_out: shrinker.ran_out,
    }
}

/// Of objects by key, one is nearly always violated by itself. Its type's own steps then apply.
fn find_one_object<S: Spec>(failing: &mut Typed<'_, S>, shrinker: &mut Shrinker, suspects: &[u32]) {
    let suspect = suspects.last().map(|&index| failing.keys(CallRef { index, returns: false }));
    let is_enough = suspect.is_some_and(|key| {
        let on_key = shrinker.best.iter().copied().filter(|&call| failing.keys(call) == key);
        shrinker.attempt(failing, on_key.collect())
    });
    if !is_enough {
        shrinker.run(failing, suspects);
    }
    failing.narrow_to(&shrinker.best);
}

/// Whether a call before the core may have changed one of its keys.
fn has_earlier_write<S: Spec>(failing: &Typed<'_, S>, core: &[CallRef]) -> bool {
    let Some(&first) = core.first() else { return false };
    let keys = failing.keys(first);
    let mut earlier = failing.ordered.history.calls()[..first.index as usize].iter().rev();
    earlier.any(|call| {
        let writes =
            call.result().is_some_and(|result| !failing.spec.is_read_only(call.op(), result));
        writes && failing.spec.keys(call.op()) == keys
    })
}

/// Whether each check of a candidate for a user's specification would take long, and few would end.
fn is_slow_to_refute<S: Spec>(failing: &Typed<'_, S>, candidate: &[CallRef]) -> bool {
    let pending = candidate.iter().filter(|&&call| failing.ordered.call(call).runs_for_ever());
    candidate.len() > LONG && pending.count() > MANY_PENDING
}

/// The first of the calls whose changes the reason would name, by its index in the history.
fn first_missed<S: Spec>(
    failing: &Typed<'_, S>,
    candidate: &[CallRef],
    suspects: &[u32],
) -> Option<u32> {
    let changes = DeadEnd::new(failing, candidate, suspects).difference?.changes;
    changes.into_iter().map(|place| candidate[place].index).min()
}

/// Whether that made the candidate smaller. It keeps the calls from the index `kept` on.
fn summarise_past<S: Spec>(
    failing: &mut Typed<'_, S>,
    shrinker: &mut Shrinker,
    kept: Option<u32>,
) -> bool {
    if shrinker.is_spent() {
        return false;
    }
    let (base, first) = (shrinker.best.clone(), failing.start.clone());
    if failing.kind() == ObjectKind::Counter {
        let moments: Vec<u32> = prefix::moments(failing, &base).into_iter().rev().collect();
        let mut start = None;
        gallop(moments.len(), |index| {
            if shrinker.is_spent() {
                return false;
            }
            failing.start = None;
            let before = shrinker.best.len();
            let resumed = past::counter_from(failing, &base, moments[index]);
            let is_violated = resumed.is_some_and(|resumed| resume(failing, shrinker, resumed));
            if shrinker.best.len() < before {
                start = failing.start.take();
            }
            is_violated
        });
        failing.start = start;
    } else if let Some(resumed) =
        past::from_last_certain_state(failing, &base, kept, shrinker.allowance())
        && !resume(failing, shrinker, resumed)
    {
        failing.start = first;
    }
    shrinker.best.len() < base.len()
}

fn resume<S: Spec>(
    failing: &mut Typed<'_, S>,
    shrinker: &mut Shrinker,
    resumed: Resumed<S::State>,
) -> bool {
    failing.resume_in(resumed.state);
    shrinker.attempt(failing, resumed.candidate)
}
