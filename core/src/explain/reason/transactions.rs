//! The faults of transactions, as the anomalies of the [level](crate::isolation) that the condition is.
//!
//! Those are found in the core. They are true of the whole history too, unless a call that the core
//! lacks writes a value that it names. If that call failed it is taken in, and if not there is no pattern.

use std::time::Duration;

use foldhash::HashSet;

use super::{Basis, Case, MAX_CALLS_FOR_PATTERNS, Reason};
use crate::explain::candidate::CallRef;
use crate::history::NEVER;
use crate::isolation::{Act, Evidence, Level, Lowering, Verbal, Worst, acts, worst};
use crate::spec::family::ObjectKind;
use crate::spec::shape::{BadRead, Fate, ListAct, Objection, Transactions, Versions};
use crate::{Checker, Condition, Value};

/// For telling whether a cycle among registers rests on time. A core takes microseconds.
const TIME: Duration = Duration::from_secs(1);

pub(super) fn find(case: &Case<'_>) -> Option<Reason> {
    let is_txn =
        |&call: &CallRef| case.kind() == ObjectKind::Lists || case.whole.is_transaction(call);
    (case.core.len() <= MAX_CALLS_FOR_PATTERNS && case.core.iter().all(is_txn)).then_some(())?;
    let (core, level) = (lower(case)?, Level::of(case.failing.condition()));
    let Worst { anomaly, verbal: Verbal { reason, culprit, cycle }, .. } =
        worst(&core, Versions::new(&core, false).ok()?, level, &Checker::new().timeout(TIME))?;
    let basis = match anomaly.evidence {
        Evidence::Read(BadRead {
            objection: Objection::Unwritten | Objection::Failed(_), ..
        }) => Basis::Unsupplied { is_supplied_later: false },
        // In a register, a failed write that took effect after all could mend a cycle.
        _ if !core.has_lists => Basis::OtherPattern,
        _ => Basis::Conflict,
    };
    let culprit = case.core[case.index_of.binary_search(&culprit?).ok()?];
    Some(Reason { cycle, ..Reason::new(reason, culprit, basis) })
}

/// The core's calls, with the numbers that they are listed under, and then the failed writers of its values.
fn lower(case: &Case<'_>) -> Option<Transactions> {
    let (history, is_qc) = (&case.excerpt.history, case.failing.condition() == Condition::Qc);
    let has_lists = case.kind() == ObjectKind::Lists;
    let mut lowering = Lowering::new(history.calls().len(), has_lists, case.failing.header());
    let (mut threads, mut named) = (Vec::from_iter(history.threads().cloned()), HashSet::default());
    let mut own_thread = |name: &Value| {
        threads.push(name.clone());
        threads.len() as u32 - 1
    };
    let quiescent_points = history.quiescent_points();
    let instant = |event: u32| match is_qc {
        true => quiescent_points.partition_point(|&point| point < event as usize) as u32,
        false => history.instant(event).start,
    };
    for (index, call) in history.calls().iter().enumerate() {
        let thread = if is_qc { own_thread(history.thread_of(call)) } else { call.thread };
        let events = [call.invoked, call.ended];
        lowering.begin(thread, Fate::of(call), events, events.map(instant));
        // A stand-in has no accesses.
        let Ok(place) = case.index_of.binary_search(&index) else { continue };
        let acts = acts(case.in_core(case.core[place]))?;
        named.extend(acts.iter().flat_map(values));
        lowering.add(acts).ok()?;
    }
    let is_left_out =
        |call: &CallRef| case.core.binary_search_by_key(&call.index, |it| it.index).is_err();
    for call in case.whole.calls().filter(is_left_out) {
        let mut writes = acts(case.whole.intent(call))?;
        writes.retain(|act| values(act).any(|value| named.contains(&value)));
        if !writes.is_empty() {
            case.whole.is_failed(call).then_some(())?;
            lowering.begin(
                own_thread(case.whole.thread(call)),
                Fate::Failed,
                [NEVER; 2],
                [NEVER; 2],
            );
            lowering.add(writes).ok()?;
        }
    }
    Some(lowering.finish(threads))
}

/// Each value of an access, with its key.
fn values(act: &Act) -> impl Iterator<Item = (Value, Value)> {
    let (key, values) = match act {
        ListAct::Append(key, value) => (key, std::slice::from_ref(value)),
        ListAct::Read(key, list) => (key, &list[..]),
    };
    values.iter().map(move |value| (key.clone(), value.clone()))
}
