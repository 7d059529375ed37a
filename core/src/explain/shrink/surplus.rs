//! Dropping equal pending calls beyond the number that a run could use.
//!
//! ```text
//! thread 1  |- push(1) -|
//! thread 2     |- pop ┄┄┄┄┄┄┄┄┄┄┄┄     stays
//! thread 3        |- pop ┄┄┄┄┄┄┄┄┄     goes: there is only one value to take
//! ```
//!
//! **Why it is right.** Take a legal run that uses as few pending calls as any does.
//!
//! - In a collection, each pending removal in it takes a copy that no returned removal took. So there
//!   are no more of them than of such copies.
//! - In a cell, the pending calls between two returned ones only prepare the value that the second
//!   finds. If it looks at no value, or there is no second, they could all go. If two of them are
//!   equal, they leave the same value, so the later and all between could go. So a call is used at
//!   most once for each returned call that looks. This fails for appends, and for transactions on
//!   several cells.
//!
//! A pending call precedes nothing, so it can stand in for an equal one that was invoked later. The
//! run can thus be made to use the earliest ones, and the others can go.
//!
//! The exception is a call that must wait for its own thread, which a later one need not do. That
//! happens under sc, and under lin if the two start at one instant. There a call goes only if it
//! starts strictly later than all the equal ones that stay. Under sc none does, so all stay unless
//! no run could use any. A bounded call stands in for none, and stays.

use foldhash::{HashMap, HashSet};

use crate::explain::candidate::CallRef;
use crate::explain::dependencies::CellTouch;
use crate::explain::failing_history::FailingHistory;
use crate::spec::meaning::{Leaves, Sees};
use crate::spec::shape::Act;
use crate::{Condition, Value};

/// Pending calls, of which no run needs more than `usable` equal ones.
struct Demand {
    calls: Vec<CallRef>,
    usable: usize,
}

/// The calls of one operation that stay.
#[derive(Default)]
struct KeptCalls {
    count: usize,
    last_start: Option<u32>,
}

pub(super) fn without_surplus(failing: &dyn FailingHistory, candidate: &[CallRef]) -> Vec<CallRef> {
    let demand = match failing.acts(candidate) {
        Some(acts) => Some(demand_for_removals(candidate, &acts, &failing.initial())),
        None => {
            failing.touches(candidate).and_then(|touches| demand_for_writes(candidate, &touches))
        }
    };
    let Some(Demand { mut calls, usable }) = demand else { return candidate.to_vec() };
    calls.retain(|&call| !failing.is_bounded(call));
    // Within one instant, and under sc, a call's own thread may hold it back more than a later one.
    let equal_starts_differ = match failing.condition() {
        Condition::Lin => failing.has_ties(),
        Condition::Sc => true,
        Condition::Qc => false,
    };
    let mut kept_of: HashMap<u32, KeptCalls> = HashMap::default();
    let mut surplus = HashSet::default();
    for (&call, operation) in calls.iter().zip(failing.number_operations(&calls)) {
        let kept = kept_of.entry(operation).or_default();
        let start = Some(failing.lifetime(call).start);
        if kept.count < usable || (equal_starts_differ && kept.last_start == start) {
            *kept = KeptCalls { count: kept.count + 1, last_start: start };
        } else {
            surplus.insert(call.index);
        }
    }
    candidate.iter().copied().filter(|call| !surplus.contains(&call.index)).collect()
}

fn demand_for_removals(candidate: &[CallRef], acts: &[Act<Value>], initial: &Value) -> Demand {
    let mut copies_left: HashMap<&Value, isize> = HashMap::default();
    for value in initial.as_array().unwrap_or_default() {
        *copies_left.entry(value).or_default() += 1;
    }
    let mut calls = Vec::new();
    for (&call, act) in candidate.iter().zip(acts) {
        match act {
            Act::Add(value) => *copies_left.entry(value).or_default() += 1,
            Act::Remove(value) => *copies_left.entry(value).or_default() -= 1,
            Act::RemoveAny => calls.push(call),
            _ => {}
        }
    }
    Demand { calls, usable: copies_left.values().map(|&left| left.max(0) as usize).sum() }
}

fn demand_for_writes(candidate: &[CallRef], touches: &[CellTouch]) -> Option<Demand> {
    let has_append = touches.iter().any(|touch| matches!(touch.leaves, Leaves::Suffix(_)));
    let has_transaction = touches.windows(2).any(|pair| pair[0].place == pair[1].place);
    if has_append || has_transaction {
        return None;
    }
    let readers = touches.iter().filter(|touch| touch.returns && touch.sees != Sees::Nothing);
    let calls = candidate.iter().copied().filter(|call| !call.returns).collect();
    Some(Demand { calls, usable: readers.count() })
}
