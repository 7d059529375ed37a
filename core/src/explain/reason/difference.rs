//! The reason for any specification: the part of a result that differs, and the calls that changed it.
//!
//! The refused call could have run at several places of the longest legal order. It is judged at its
//! *nearest miss*: the first of those at which its result differs in the fewest parts from one that the
//! specification gives. From there it is tried at each earlier place, to see which calls changed that part.

use histcheck_text::english::listed;

use super::parts::{Part, differing};
use super::{Basis, Case, Reason};
use crate::explain::candidate::CallRef;
use crate::explain::failing_history::Typed;
use crate::phrase;
use crate::{Spec, Value};

/// How many parts a sentence names.
const MAX_PARTS: usize = 3;
/// How many changes are shown: the first that the call missed, the last, and the latest by other operations.
const MAX_CHANGES: usize = 4;
/// How many places are tried, in looking for the nearest miss and again in going back.
const MAX_PLACES: usize = 100_000;
/// A part that has changed so often since, and was never as the call has it, is taken never to have been.
const MAX_CHANGES_BACK: usize = 64;

/// Calls are named by their places in the core.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    pub culprit: usize,
    /// Whether the nearest miss is where the order ends.
    is_at_end: bool,
    given: Value,
    /// The nearest result that the specification gives, and how many others it does.
    allowed: Value,
    others: usize,
    parts: Vec<Part>,
    /// Calls that changed the first part, the last one first. Where the part was once as the culprit has
    /// it, they go back to then.
    pub changes: Vec<usize>,
    /// Whether it was.
    is_stale: bool,
}

impl Difference {
    /// `order` has the calls that ran, each with the state after it. `None` if the culprit has no result
    /// that could be compared.
    pub(in crate::explain) fn new<S: Spec>(
        failing: &Typed<'_, S>,
        candidate: &[CallRef],
        order: &[(usize, S::State)],
        culprit: usize,
    ) -> Option<Self> {
        let (spec, first, call) =
            (failing.spec, failing.first_state(), failing.ordered.call(candidate[culprit]));
        let given = spec.describe_result(call.op(), call.result()?)?;
        // What the specification gives after so many calls of the order, the nearest result first.
        let allowed_after = |count: usize| {
            let state = order[..count].last().map_or(&first, |(_, state)| state);
            let outcomes = spec.step(state.clone(), call.op()).into_iter();
            let results =
                outcomes.filter_map(|(result, _)| spec.describe_result(call.op(), &result));
            let mut results: Vec<Value> = results.collect();
            results.dedup();
            results.sort_by_cached_key(|result| differing(&given, result).len());
            results
        };
        let must_precede = |(place, _): &(usize, S::State)| {
            failing.ordered.precedes(candidate[*place], candidate[culprit])
        };
        let earliest = order.iter().rposition(must_precede).map_or(0, |last| last + 1);
        let misses = (earliest.max(order.len().saturating_sub(MAX_PLACES))..=order.len())
            .filter_map(|count| {
                let parts = differing(&given, allowed_after(count).first()?);
                Some((count, parts))
            });
        let (at, parts) = misses.min_by_key(|(_, parts)| parts.len())?;
        // Where it would fit earlier, other calls are in its way, and no one part is to blame.
        let (part, results) = (parts.first()?, allowed_after(at));

        let part_after = |count: usize| {
            Vec::from_iter(allowed_after(count).iter().map(|it| part.of(it).cloned()))
        };
        let (mut changes, mut is_stale, mut later) = (Vec::new(), false, part_after(at));
        for count in (at.saturating_sub(MAX_PLACES)..at).rev() {
            if count > 0 && order[count - 1].1 == order[count].1 {
                continue;
            }
            let earlier = part_after(count);
            changes.extend((earlier != later).then_some(order[count].0));
            is_stale = earlier.contains(&part.of(&given).cloned());
            if is_stale || changes.len() == MAX_CHANGES_BACK {
                break;
            }
            later = earlier;
        }
        if !is_stale {
            changes.truncate(1);
        } else if changes.len() > MAX_CHANGES {
            let name =
                |place: &usize| spec.describe(failing.ordered.call(candidate[*place]).op()).name;
            let ends = [changes[0], changes[changes.len() - 1]];
            let mut names = Vec::from(ends.each_ref().map(name));
            changes.retain(|place| {
                let is_new = names.len() < MAX_CHANGES && !names.contains(&name(place));
                names.extend(is_new.then(|| name(place)));
                is_new || ends.contains(place)
            });
        }
        let (is_at_end, others, allowed) =
            (at == order.len(), results.len() - 1, results[0].clone());
        Some(Self { culprit, is_at_end, given, allowed, others, parts, changes, is_stale })
    }

    /// Such as `7 at .a`, where that is not the whole result.
    pub fn given_parts(&self) -> String {
        let show = |part: &Part| match (part.shown(&self.given, &self.allowed), part.name()) {
            (text, name) if name.is_empty() => text,
            (text, name) => format!("{text} at {name}"),
        };
        self.listed(&show)
    }

    fn listed(&self, show: &dyn Fn(&Part) -> String) -> String {
        let texts = Vec::from_iter(self.parts.iter().take(MAX_PARTS).map(show));
        listed(&texts, "and")
    }

    /// `order` is what the sentence calls the longest legal order.
    pub(super) fn reason(&self, case: &Case<'_>, order: &str) -> Reason {
        let culprit = case.core[self.culprit];
        let place = match self.is_at_end {
            true => format!("where {order} ends"),
            false => format!("where it fits best in {order}"),
        };
        let mut sentence = format!(
            "{} returned {}, but {place}, the specification gives {}",
            case.name(culprit),
            self.given_parts(),
            self.listed(&|part| part.shown(&self.allowed, &self.given)),
        );
        if self.others > 0 {
            sentence += &format!(", or {}", phrase::count(self.others, "other result"));
        }
        if let Some(more @ 1..) = self.parts.len().checked_sub(MAX_PARTS) {
            sentence += &format!(", and differs in {}", phrase::count(more, "more part"));
        }
        let part = if self.parts.len() > 1 { self.parts[0].name() } else { "that".into() };
        let mut names = self.changes.iter().map(|&place| case.name(case.core[place]));
        if let Some(last) = names.next() {
            let missed = Vec::from_iter(names.rev().chain([last]));
            sentence += &match self.is_stale {
                true => format!(
                    "; it misses {}, the last call to change {part}",
                    listed(&missed, "and")
                ),
                false => format!("; {} was the last call to change {part}", missed[0]),
            };
        }
        Reason::new(sentence, culprit, Basis::DeadEnd)
    }
}
