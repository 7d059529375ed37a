//! Where a value that nothing had put there may have come from.

use super::{Basis, Case, at_key};
use crate::Value;
use crate::explain::candidate::CallRef;
use crate::explain::whole::Whole;
use crate::phrase::brief;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::Leaves;

/// A value that `reader` found, though it was not there at first and no call before it supplied it.
pub(super) struct Unsupplied<'a> {
    pub reader: CallRef,
    pub value: &'a Value,
    pub key: Option<&'a Value>,
    /// How a value gets there, such as "pushed".
    pub verb: &'a str,
}

/// A call that nearly supplied the value. Those that explain the most come first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum NearMiss {
    Failed,
    OtherKey,
    /// It supplied this value, which has another type and is written with the same characters.
    Lookalike(Value),
    /// It returned, and its result says that it changed nothing.
    Refused,
    FailedLater,
}

#[derive(Default)]
struct Provenance {
    is_supplied_later: bool,
    may_be_supplied_later: bool,
    is_supplied_by_reader: bool,
    near_miss: Option<(NearMiss, CallRef)>,
}

impl Unsupplied<'_> {
    /// The words after "but".
    pub fn objection(&self, case: &Case<'_>) -> (String, Basis) {
        let (origin, verb) = (self.search(case), self.verb);
        let (value, there) = (brief(self.value), at_key(self.key));
        let fact = if origin.is_supplied_later {
            format!("{value} was not {verb}{there} until later")
        } else if origin.may_be_supplied_later {
            format!("{value} was not {verb}{there} until later, if at all")
        } else if origin.is_supplied_by_reader {
            format!("{value} was {verb}{there} by no other call")
        } else if self.key.is_some() {
            format!("{value} was not {verb}{there}")
        } else {
            format!("{value} was never {verb}")
        };
        let aside = origin.near_miss.map(|(miss, call)| {
            let (name, reader) = (case.name(call), case.whole.operation(self.reader).name);
            match miss {
                NearMiss::Failed => format!("; {name} is recorded as failed"),
                NearMiss::OtherKey => format!("; it was {verb} to another key, by {name}"),
                NearMiss::Lookalike(other) => {
                    format!("; {}, which differs only in type, was {verb} by {name}", brief(&other))
                }
                NearMiss::Refused => {
                    format!("; {name} {}, and changed nothing", case.returned(call))
                }
                NearMiss::FailedLater => {
                    format!("; {name} began after the {reader} had returned, and failed")
                }
            }
        });
        let is_supplied_later = origin.is_supplied_later || origin.may_be_supplied_later;
        (fact + &aside.unwrap_or_default(), Basis::Unsupplied { is_supplied_later })
    }

    fn search(&self, case: &Case<'_>) -> Provenance {
        let whole = case.whole;
        let lookalike = match self.value.as_str() {
            Some(text) => serde_json::from_str(text).ok(),
            None => Some(Value::from(self.value.to_string())),
        };
        let mut origin = Provenance::default();
        for call in whole.calls() {
            for (key, offered) in offers(whole, call) {
                let is_refused = || whole.meaning(call).only_looks();
                let took_effect = || call.returns && !is_refused();
                let miss = match (key.as_ref() == self.key, offered == *self.value) {
                    (false, true) if took_effect() => NearMiss::OtherKey,
                    (true, false) if Some(&offered) == lookalike.as_ref() && took_effect() => {
                        NearMiss::Lookalike(offered)
                    }
                    (true, true) if is_refused() => NearMiss::Refused,
                    (true, true) if whole.is_failed(call) => {
                        let is_later = whole.precedes_in_time(self.reader, call);
                        if is_later { NearMiss::FailedLater } else { NearMiss::Failed }
                    }
                    (true, true) => {
                        origin.is_supplied_by_reader |= call == self.reader;
                        origin.is_supplied_later |= call != self.reader && call.returns;
                        origin.may_be_supplied_later |= !call.returns;
                        continue;
                    }
                    _ => continue,
                };
                // Of two alike, the last to begin before the reader, or else the first after it.
                let is_better = origin.near_miss.as_ref().is_none_or(|(best, _)| {
                    miss < *best || (miss == *best && call.index < self.reader.index)
                });
                if is_better {
                    origin.near_miss = Some((miss, call));
                }
            }
        }
        origin
    }
}

/// The values that a call would add or write, were it to succeed. Each has its key in a map, or that
/// of its collection.
fn offers(whole: &dyn Whole, call: CallRef) -> impl Iterator<Item = (Option<Value>, Value)> {
    let is_map = whole.family().kind == ObjectKind::Map;
    whole.intent(call).supplies().into_iter().filter_map(move |(cell, supplied)| {
        let Leaves::Value(value) = supplied else { return None };
        Some((if is_map { cell } else { whole.object_of(call) }, value))
    })
}
