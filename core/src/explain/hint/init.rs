//! Guessing the state that the object really started in, from what calls found before any could have
//! put it there.

use std::collections::VecDeque;

use foldhash::HashMap;

use crate::Value;
use crate::explain::candidate::CallRef;
use crate::explain::cells::CellHistory;
use crate::explain::reason::{Basis, Case};
use crate::explain::whole::Whole;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::{Leaves, Meaning, Touch};
use crate::spec::shape::{Act, End};

/// Each guess costs a check of the whole history.
const MAX_GUESSES: usize = 3;

/// Values for `init`, the likeliest first.
pub(super) fn guesses(case: &Case<'_>, culprit: CallRef, basis: Basis) -> Vec<Value> {
    let (whole, init) = (case.whole, case.whole.init(None));
    let object = whole.object_of(culprit);
    let is_unsupplied = matches!(basis, Basis::Unsupplied { .. });
    let mut guesses = match case.kind() {
        ObjectKind::Register | ObjectKind::Map => first_sightings(whole, culprit, is_unsupplied),
        ObjectKind::Counter => first_count(whole, object).into_iter().collect(),
        ObjectKind::Lists | ObjectKind::Bank => Vec::new(),
        // A value that comes out twice would hold with a spare copy, but that is no likely mistake.
        _ if is_unsupplied && case.kind() != ObjectKind::Mutex => vec![strays(whole, object)],
        _ => Vec::new(),
    };
    guesses.retain(|guess| *guess != init);
    guesses
}

/// The values that were found in the culprit's cells before any write had certainly changed them.
fn first_sightings(whole: &dyn Whole, culprit: CallRef, is_unsupplied: bool) -> Vec<Value> {
    let (kind, mut sightings) = (whole.family().kind, Vec::new());
    for cell in CellHistory::all_of(whole, [(culprit, whole.meaning(culprit))]).unwrap_or_default()
    {
        let changes = cell.visits.iter().filter(|visit| visit.leaves != Leaves::Same);
        let first = changes.map(|visit| visit.call).min_by_key(|&call| whole.placing(call).ended);
        let is_early = |call: CallRef| first.is_none_or(|first| !whole.precedes(first, call));
        // A map's remove brings the initial value back, so a late culprit may have found it too.
        let is_stray = |call: CallRef| call == culprit && is_unsupplied && kind == ObjectKind::Map;
        let early = cell.visits.iter().filter(|it| is_early(it.call) || is_stray(it.call));
        let found = early.filter_map(|visit| Some((visit.call, visit.found()?.clone())));
        sightings.extend(found.filter(|(_, value)| *value != cell.initial));
    }
    sightings.sort_by_key(|(call, _)| *call != culprit);
    let mut values = Vec::new();
    for (_, value) in sightings {
        if values.len() < MAX_GUESSES && !values.contains(&value) {
            values.push(value);
        }
    }
    values
}

/// What the first call to give a count gave, if no addition had returned before it.
fn first_count(whole: &dyn Whole, object: Option<Value>) -> Option<Value> {
    let calls = whole.live_calls().filter(|&call| whole.object_of(call) == object);
    let first = calls.min_by_key(|&call| whole.placing(call).ended)?;
    whole.result(first).filter(|count| count.as_i64() != Some(0) || !whole.init(None).is_null())
}

/// The values that a collection or a set was found to hold before they had been added, in the order
/// that `init` lists them.
fn strays(whole: &dyn Whole, object: Option<Value>) -> Value {
    let mut events = Vec::new();
    for call in whole.live_calls().filter(|&call| whole.object_of(call) == object) {
        let (act, end) = match whole.meaning(call) {
            Meaning::Collection { act, end, .. } => (act, end),
            Meaning::Cell(touch) => (act_on_set(touch, call.returns), End::Front),
            _ => continue,
        };
        // An addition counts from its invocation, and a finding from its return.
        let placing = whole.placing(call);
        let event = if matches!(act, Act::Add(_)) { placing.invoked } else { placing.ended };
        events.push((event, end, act));
    }
    events.sort_by_key(|(event, ..)| *event);

    let mut inside: HashMap<&Value, usize> = HashMap::default();
    let (mut from_front, mut from_back) = (Vec::new(), VecDeque::new());
    for (_, end, act) in &events {
        let Some(value) = act.value_ref() else { continue };
        let copies = inside.entry(value).or_default();
        if matches!(act, Act::Add(_)) {
            *copies += 1;
            continue;
        }
        if *copies == 0 {
            *copies = 1;
            if *end == End::Back {
                from_back.push_front(value.clone());
            } else {
                from_front.push(value.clone());
            }
        }
        if matches!(act, Act::Remove(_)) {
            *copies -= 1;
        }
    }
    from_front.into_iter().chain(from_back).collect()
}

/// What a call does to a set, as if it were a collection.
fn act_on_set(touch: Touch, returns: bool) -> Act<Value> {
    let present = Value::from(true);
    let found_it = returns && touch.seen() == Some(&present);
    match touch.leaves {
        Leaves::Value(left) if left == present => Act::Add(touch.key),
        _ if !found_it => Act::Idle,
        Leaves::Same => Act::Peek(touch.key),
        _ => Act::Remove(touch.key),
    }
}
