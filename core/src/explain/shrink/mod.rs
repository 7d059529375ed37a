//! Shrinking a violated history to a core.
//!
//! Deleting calls at will is unsound: delete a write, and its read becomes a false violation. So
//! each step here maps a holding history to a holding one, whatever the history. A core that is
//! reached by such steps, and is checked to be violated, therefore proves that the original is.
//!
//! A *draft* is a candidate core: some of the calls, of which some may be made pending. A call's
//! *lifetime* is when it can take effect: its own time under lin, its stretch under qc, and all
//! time under sc. A pending call's has no end.
//!
//! The steps are [`dependencies`](super::dependencies), [`values`], [`trim`], [`spares`], [`prefix`],
//! [`rounds`] and [`past`], and each shows why it is right. The [`shrinker`] chooses among them.

mod past;
mod prefix;
mod rounds;
mod shrinker;
mod spares;
#[cfg(test)]
mod tests;
mod trim;
mod values;

use std::time::Duration;

use super::draft::Pick;
use super::specimen::{Specimen, Typed};
use crate::Spec;
use crate::spec::family::ObjectKind;
use past::Resumed;
use shrinker::{Shrinker, gallop};

/// A core of no more calls than this keeps its past, which says more than a state does.
const READABLE: usize = 10;

pub(super) struct Shrunk {
    pub draft: Vec<Pick>,
    /// Whether early calls gave way to the state that they left.
    pub is_resumed: bool,
    /// Whether a cell's past went because it had been overwritten.
    pub dropped_earlier_writes: bool,
    pub ran_out: bool,
}

/// The specimen's history must be violated. Sets the state that the core starts in.
pub(super) fn shrink<S: Spec>(
    specimen: &mut Typed<'_, S>,
    suspects: &[u32],
    budget: Duration,
) -> Shrunk {
    let mut shrinker = Shrinker::new(specimen.ordered.whole_draft(), budget);
    if specimen.has_many_objects() {
        find_one_object(specimen, &mut shrinker, suspects);
    }
    if !specimen.has_many_objects() {
        trim::trim(specimen, &mut shrinker, suspects);
        shrinker.run(specimen, suspects);
    }
    let before = shrinker.best.len();
    if before > READABLE && !shrinker.is_spent() {
        summarise_past(specimen, &mut shrinker);
    }
    let is_resumed = shrinker.best.len() < before;
    if is_resumed {
        shrinker.run(specimen, &[]);
    }
    specimen.kept = specimen.kept.take().filter(|kept| specimen.loses_values(&shrinker.best, kept));
    let dropped_earlier_writes =
        specimen.kind().has_cells() && has_earlier_write(specimen, &shrinker.best);
    Shrunk { draft: shrinker.best, is_resumed, dropped_earlier_writes, ran_out: shrinker.ran_out }
}

/// Of objects by key, one is nearly always violated by itself. Its type's own steps then apply.
fn find_one_object<S: Spec>(
    specimen: &mut Typed<'_, S>,
    shrinker: &mut Shrinker,
    suspects: &[u32],
) {
    let suspect = suspects.last().map(|&call| specimen.keys(Pick { call, returns: false }));
    let is_enough = suspect.is_some_and(|key| {
        let on_key = shrinker.best.iter().copied().filter(|&pick| specimen.keys(pick) == key);
        shrinker.attempt(specimen, on_key.collect())
    });
    if !is_enough {
        shrinker.run(specimen, suspects);
    }
    specimen.narrow_to(&shrinker.best);
}

/// Whether a call before the core may have changed one of its keys.
fn has_earlier_write<S: Spec>(specimen: &Typed<'_, S>, core: &[Pick]) -> bool {
    let Some(&first) = core.first() else { return false };
    let keys = specimen.keys(first);
    let mut earlier = specimen.ordered.history.calls()[..first.call as usize].iter().rev();
    earlier.any(|call| {
        let writes =
            call.result().is_some_and(|result| !specimen.spec.is_read_only(call.op(), result));
        writes && specimen.spec.keys(call.op()) == keys
    })
}

fn summarise_past<S: Spec>(specimen: &mut Typed<'_, S>, shrinker: &mut Shrinker) {
    let base = shrinker.best.clone();
    if specimen.kind() == ObjectKind::Counter {
        let moments: Vec<u32> = prefix::moments(specimen, &base).into_iter().rev().collect();
        let mut start = None;
        gallop(moments.len(), |index| {
            if shrinker.is_spent() {
                return false;
            }
            specimen.start = None;
            let before = shrinker.best.len();
            let resumed = past::counter_from(specimen, &base, moments[index]);
            let is_violated = resumed.is_some_and(|resumed| resume(specimen, shrinker, resumed));
            if shrinker.best.len() < before {
                start = specimen.start.take();
            }
            is_violated
        });
        specimen.start = start;
    } else if let Some(resumed) =
        past::from_last_certain_state(specimen, &base, shrinker.allowance())
        && !resume(specimen, shrinker, resumed)
    {
        specimen.start = None;
    }
}

fn resume<S: Spec>(
    specimen: &mut Typed<'_, S>,
    shrinker: &mut Shrinker,
    resumed: Resumed<S::State>,
) -> bool {
    specimen.resume_in(resumed.state);
    shrinker.attempt(specimen, resumed.draft)
}
