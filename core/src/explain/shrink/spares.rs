//! Dropping *spares*: equal pending calls beyond the number that a run could use.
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
//! no run could use any.

use foldhash::{HashMap, HashSet};

use crate::explain::dependencies::CellTouch;
use crate::explain::draft::Pick;
use crate::explain::specimen::Specimen;
use crate::spec::meaning::{Leaves, Sees};
use crate::spec::shape::Act;
use crate::{Condition, Value};

/// Pending calls, of which no run needs more than `usable` equal ones.
struct Demand {
    calls: Vec<Pick>,
    usable: usize,
}

/// The calls of one operation that stay.
#[derive(Default)]
struct KeptCalls {
    count: usize,
    last_start: Option<u32>,
}

pub(super) fn without_spares(specimen: &dyn Specimen, draft: &[Pick]) -> Vec<Pick> {
    let demand = match specimen.acts(draft) {
        Some(acts) => Some(demand_for_removals(draft, &acts, &specimen.initial())),
        None => specimen.touches(draft).and_then(|touches| demand_for_writes(draft, &touches)),
    };
    let Some(Demand { calls, usable }) = demand else { return draft.to_vec() };
    // Within one instant, and under sc, a call's own thread may hold it back more than a later one.
    let equal_starts_differ = match specimen.condition() {
        Condition::Lin => specimen.has_ties(),
        Condition::Sc => true,
        Condition::Qc => false,
    };
    let mut kept_of: HashMap<u32, KeptCalls> = HashMap::default();
    let mut spares = HashSet::default();
    for (&pick, operation) in calls.iter().zip(specimen.number_operations(&calls)) {
        let kept = kept_of.entry(operation).or_default();
        let start = Some(specimen.lifetime(pick).start);
        if kept.count < usable || (equal_starts_differ && kept.last_start == start) {
            *kept = KeptCalls { count: kept.count + 1, last_start: start };
        } else {
            spares.insert(pick.call);
        }
    }
    draft.iter().copied().filter(|pick| !spares.contains(&pick.call)).collect()
}

fn demand_for_removals(draft: &[Pick], acts: &[Act<Value>], initial: &Value) -> Demand {
    let mut copies_left: HashMap<&Value, isize> = HashMap::default();
    for value in initial.as_array().unwrap_or_default() {
        *copies_left.entry(value).or_default() += 1;
    }
    let mut calls = Vec::new();
    for (&pick, act) in draft.iter().zip(acts) {
        match act {
            Act::Add(value) => *copies_left.entry(value).or_default() += 1,
            Act::Remove(value) => *copies_left.entry(value).or_default() -= 1,
            Act::RemoveAny => calls.push(pick),
            _ => {}
        }
    }
    Demand { calls, usable: copies_left.values().map(|&left| left.max(0) as usize).sum() }
}

fn demand_for_writes(draft: &[Pick], touches: &[CellTouch]) -> Option<Demand> {
    let has_append = touches.iter().any(|touch| matches!(touch.leaves, Leaves::Suffix(_)));
    let has_transaction = touches.windows(2).any(|pair| pair[0].place == pair[1].place);
    if has_append || has_transaction {
        return None;
    }
    let readers = touches.iter().filter(|touch| touch.returns && touch.sees != Sees::Nothing);
    let calls = draft.iter().copied().filter(|pick| !pick.returns).collect();
    Some(Demand { calls, usable: readers.count() })
}
