//! The usual faults of stacks, queues, deques and priority queues.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::origin::Unsupplied;
use super::shortage::Supply;
use super::{Case, Reason, at_key};
use crate::explain::candidate::CallRef;
use crate::phrase::brief;
use crate::spec::family::Serves;
use crate::spec::meaning::Meaning;
use crate::spec::shape::Act;
use crate::{Value, parallel};

/// What sets this type of collection apart, as its specification gives it.
#[derive(Clone, Copy)]
pub(super) struct Manner {
    pub serves: Serves,
    pub added: &'static str,
    pub inside: &'static str,
}

/// What the whole history does to one collection, as far as it bears on the values of the core.
#[derive(Default)]
struct CollectionHistory {
    values: IndexMap<Value, ValueCalls, RandomState>,
    pending_removals: Vec<CallRef>,
    clears: Vec<CallRef>,
}

/// What the whole history does to one value. Calls are in the order they were invoked.
#[derive(Default)]
struct ValueCalls {
    initial: usize,
    /// Those that returned, and those that are pending.
    adds: Vec<CallRef>,
    removals: Vec<CallRef>,
}

/// One returned call of the core that looked into a collection. A drain makes one for each of its
/// values, and one more for finding no other.
struct Observation<'a> {
    case: &'a Case<'a>,
    manner: Manner,
    reader: CallRef,
    key: Option<&'a Value>,
    collection: &'a CollectionHistory,
    /// The value that it returned, or `None` for empty.
    found: Option<(&'a Value, &'a ValueCalls)>,
    /// How many pending removals may have come before it.
    unknown_removals: usize,
}

pub(super) fn find(case: &Case<'_>, manner: Manner) -> Option<Reason> {
    let collections = collections(case)?;
    let observations: Vec<Observation> = case
        .returned_calls()
        .flat_map(|call| Observation::all_by(case, manner, call, &collections))
        .collect();
    let patterns = [
        Observation::unsupplied,
        Observation::overdrawn,
        Observation::gone,
        Observation::missed,
        Observation::overtaken,
    ];
    patterns.iter().find_map(|find| observations.iter().find_map(find))
}

/// By key, where there is one for each.
type Collections = IndexMap<Option<Value>, CollectionHistory, RandomState>;

/// `None` if a value cannot be told from empty, or if what some call does is not known.
fn collections(case: &Case<'_>) -> Option<Collections> {
    let whole = case.whole;
    let mut collections = Collections::default();
    for &call in case.core {
        let collection = collections.entry(whole.object_of(call)).or_insert_with(|| {
            let mut collection = CollectionHistory::default();
            for value in whole.init(whole.object_of(call).as_ref()).as_array().unwrap_or_default() {
                collection.values.entry(value.clone()).or_default().initial += 1;
            }
            for value in case.core_init.as_array().unwrap_or_default() {
                collection.values.entry(value.clone()).or_default();
            }
            collection
        });
        let values = match case.in_core(call) {
            Meaning::Drain(taken) => taken.iter().cloned().collect(),
            other => Vec::from_iter(other.act()?.value()),
        };
        values.into_iter().for_each(|value| _ = collection.values.entry(value).or_default());
    }
    // Asked once here, where `object_of` would ask for each call.
    let is_per_key = whole.family().is_per_key;
    // Nearly all calls of a long history are on other values, and bear on nothing.
    let may_matter = |index: usize| {
        let call = whole.call_at(index as u32);
        let key = if is_per_key { whole.object_of(call) } else { None };
        collections.get(&key).is_some_and(|collection| {
            let value = whole.meaning(call).act().and_then(Act::value);
            value.is_none_or(|value| value.is_null() || collection.values.contains_key(&value))
        })
    };
    let sifted = parallel::sift(whole.call_count() as usize, &may_matter).into_iter();
    for call in
        sifted.map(|index| whole.call_at(index as u32)).filter(|&call| !whole.is_failed(call))
    {
        let Some(collection) = collections.get_mut(&whole.object_of(call)) else { continue };
        let act = match whole.meaning(call) {
            Meaning::Drain(taken) => {
                for value in taken.iter() {
                    collection
                        .values
                        .get_mut(value)
                        .into_iter()
                        .for_each(|it| it.removals.push(call));
                }
                continue;
            }
            other => other.act()?,
        };
        match (&act, act.value_ref().and_then(|value| collection.values.get_mut(value))) {
            (Act::Add(value), _) if value.is_null() => return None,
            (Act::Impossible, _) => return None,
            (Act::Add(_), Some(copies)) => copies.adds.push(call),
            (Act::Remove(_), Some(copies)) => copies.removals.push(call),
            (Act::RemoveAny, _) => collection.pending_removals.push(call),
            (Act::Clear, _) => collection.clears.push(call),
            _ => {}
        }
    }
    let starts_with_null =
        |it: &CollectionHistory| it.values.get(&Value::NULL).is_some_and(|null| null.initial > 0);
    (!collections.values().any(starts_with_null)).then_some(collections)
}

impl<'a> Observation<'a> {
    fn all_by(
        case: &'a Case<'a>,
        manner: Manner,
        reader: CallRef,
        collections: &'a Collections,
    ) -> Vec<Self> {
        let Some((key, collection)) = collections.get_key_value(&case.whole.object_of(reader))
        else {
            return Vec::new();
        };
        let known = |value: &Value| collection.values.get_key_value(value);
        let findings = match case.whole.meaning(reader) {
            Meaning::Collection { act: Act::Remove(value) | Act::Peek(value), .. } => {
                vec![known(&value)]
            }
            Meaning::Collection { act: Act::Empty, .. } => vec![None],
            Meaning::Drain(taken) => {
                taken.iter().filter_map(known).map(Some).chain([None]).collect()
            }
            _ => Vec::new(),
        };
        let pending = collection.pending_removals.iter();
        let unknown_removals = pending.filter(|&&call| !case.whole.precedes(reader, call)).count();
        let key = key.as_ref();
        let observation =
            |found| Self { case, manner, reader, key, collection, found, unknown_removals };
        findings.into_iter().map(observation).collect()
    }

    fn is_drain(&self, call: CallRef) -> bool {
        matches!(self.case.whole.meaning(call), Meaning::Drain(_))
    }

    /// Says which value of a drain is meant.
    fn blame(&self, objection: &str) -> Reason {
        let mut reason = self.case.blame(self.reader, objection);
        if let Some((value, _)) = self.found.filter(|_| self.is_drain(self.reader)) {
            let name = self.case.name(self.reader);
            reason.sentence = format!("{name} gave {}, but {objection}", brief(value));
        }
        reason
    }

    /// Such as `on the stack at key "x"`.
    fn inside(&self) -> String {
        format!("{}{}", self.manner.inside, at_key(self.key))
    }

    /// Those of `calls` that certainly came before the reader.
    fn before(&self, calls: &[CallRef]) -> Vec<CallRef> {
        calls.iter().copied().filter(|&call| self.case.whole.precedes(call, self.reader)).collect()
    }

    /// Those of `calls` that may have come before the reader.
    fn not_after(&self, calls: &[CallRef]) -> Vec<CallRef> {
        calls.iter().copied().filter(|&call| !self.case.whole.precedes(self.reader, call)).collect()
    }

    /// Whether a copy is certainly still inside when the reader looks, of `initial` ones and those
    /// that `adds` had put in before it. That is so if fewer removals can have followed them.
    fn stays(&self, copies: &ValueCalls, initial: usize, adds: &[CallRef]) -> bool {
        let whole = self.case.whole;
        let is_harmless = |&clear: &CallRef| {
            whole.precedes(self.reader, clear)
                || initial == 0 && adds.iter().all(|&add| whole.precedes(clear, add))
        };
        if !self.collection.clears.iter().all(is_harmless) {
            return false;
        }
        // A pending removal can only have taken a copy that no returned one accounts for.
        let unclaimed = (copies.initial + copies.adds.len()).saturating_sub(copies.removals.len());
        let (unknown, known) =
            (self.unknown_removals.min(unclaimed), self.not_after(&copies.removals));
        let outlast = |adds: &[CallRef]| {
            let first = whole.first_of(adds);
            let is_earlier =
                |&&removal: &&CallRef| first.iter().all(|&a| whole.precedes(removal, a));
            adds.len() > unknown + known.iter().filter(|removal| !is_earlier(removal)).count()
        };
        initial + adds.len() > unknown + known.len()
            || outlast(adds)
            || outlast(&adds[adds.len().saturating_sub(1)..])
    }

    /// A value came out that had not gone in.
    fn unsupplied(&self) -> Option<Reason> {
        let (value, copies) = self.found?;
        if copies.initial > 0 || !self.not_after(&copies.adds).is_empty() {
            return None;
        }
        let Self { case, reader, key, .. } = *self;
        let (objection, basis) =
            Unsupplied { reader, value, key, verb: self.manner.added }.objection(case);
        Some(Reason { basis, ..self.blame(&objection) })
    }

    /// A value came out more often than it had gone in.
    fn overdrawn(&self) -> Option<Reason> {
        let (value, ValueCalls { initial, adds, removals }) = self.found?;
        if removals.iter().any(|&removal| self.is_drain(removal)) {
            return None;
        }
        let given = match initial {
            0 => format!("{} was {}{}", brief(value), self.manner.added, at_key(self.key)),
            _ => format!("{} was {}", brief(value), self.inside()),
        };
        let supply = Supply { initial: *initial, givers: adds, takers: removals };
        supply.shortage(self.case, self.reader, &given)
    }

    /// A value was seen after every copy of it had gone.
    fn gone(&self) -> Option<Reason> {
        let (_, copies) = self.found?;
        let (gone, supplied) = (self.before(&copies.removals), self.not_after(&copies.adds).len());
        let last = gone.last().filter(|_| gone.len() >= copies.initial + supplied)?;
        let objection = format!("{} had already taken it", self.case.name(*last));
        Some(self.blame(&objection))
    }

    /// The collection was said to be empty, and was not.
    fn missed(&self) -> Option<Reason> {
        let mut values = self.collection.values.iter().filter(|_| self.found.is_none());
        let (value, copies) =
            values.find(|(_, it)| self.stays(it, it.initial, &self.before(&it.adds)))?;
        let since = match copies.initial {
            0 => format!("had been {} and ", self.manner.added),
            _ => String::new(),
        };
        let objection = format!("{} {since}was still {}", brief(value), self.inside());
        Some(self.blame(&objection))
    }

    /// A value came out ahead of one that should have come first.
    fn overtaken(&self) -> Option<Reason> {
        let (whole, (value, copies)) = (self.case.whole, self.found?);
        let (adds, shown, added) = (self.not_after(&copies.adds), brief(value), self.manner.added);
        let last_adds = whole.last_of(&adds);
        // A queue's earliest copies are the ones that have gone, so the reader's is among the rest.
        let used_up = self.before(&copies.removals).len().checked_sub(copies.initial);
        let first_adds = used_up.and_then(|count| adds.get(count..)).map(|it| whole.first_of(it));

        let mut rivals = self.collection.values.iter().filter(|(rival, _)| *rival != value);
        let objection = rivals.find_map(|(rival, rivals_copies)| {
            let (mut initial, mut ahead) =
                (rivals_copies.initial, self.before(&rivals_copies.adds));
            // Other values may be ordered by their type otherwise than they are written.
            let are_numbers = rival.as_f64().and(value.as_f64()).is_some();
            let relation = match self.manner.serves {
                Serves::Newest => {
                    initial = 0;
                    ahead.retain(|&add| last_adds.iter().all(|&own| whole.precedes(own, add)));
                    format!("was {added} after {shown}")
                }
                Serves::Oldest => {
                    let first_adds = first_adds.as_ref().filter(|adds| !adds.is_empty())?;
                    ahead.retain(|&add| first_adds.iter().all(|&own| whole.precedes(add, own)));
                    format!("was {added} before {shown}")
                }
                Serves::Greatest if are_numbers && rival > value => "is greater".into(),
                Serves::Least if are_numbers && rival < value => "is less".into(),
                _ => return None,
            };
            self.stays(rivals_copies, initial, &ahead)
                .then(|| format!("{} {relation} and was still {}", brief(rival), self.inside()))
        })?;
        Some(self.blame(&objection))
    }
}
