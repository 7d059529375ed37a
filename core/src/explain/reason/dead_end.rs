//! How far a legal order of the core gets, and why it gets no further.

use std::fmt::Debug;
use std::time::Duration;

use super::difference::Difference;
use super::{Basis, Case, Reason, result_in_words};
use crate::explain::candidate::CallRef;
use crate::explain::failing_history::Typed;
use crate::phrase;
use crate::spec::family::{AnyState, ObjectKind};
use crate::spec::internals::Internals;
use crate::{Spec, Value};

/// The survey is bounded by its size too, and nearly always ends long before this.
const TIME: Duration = Duration::from_secs(1);
/// Only the first calls of a built-in type's longer core are surveyed, since its states are too large
/// for the survey to get past them.
const MAX_SURVEYED: usize = 10_000;
const MAX_ALTERNATIVES: usize = 4;
const MAX_OBJECTS: usize = 6;
const NO_PARTNER: &str = "it needs a partner at the same instant, and no call can be that";

/// Calls are named by their places in the core.
#[derive(Clone, Debug, Default)]
pub(crate) struct DeadEnd {
    /// False if the search was cut short, so that a longer order may exist.
    pub is_longest: bool,
    pub first_state: String,
    /// Each call, with the state after it.
    pub order: Vec<(usize, String)>,
    /// Each returned call that could come next, with what the specification says to it.
    pub refusals: Vec<(usize, String)>,
    /// How the first of those differs, if the specification is not a built-in one.
    pub difference: Option<Difference>,
}

impl DeadEnd {
    pub(in crate::explain) fn new<S: Spec>(
        failing: &Typed<'_, S>,
        candidate: &[CallRef],
        suspects: &[u32],
    ) -> Self {
        let (spec, kind, first) =
            (failing.spec, failing.spec.internals().family().kind, failing.first_state());
        let is_built_in = spec.internals().family().is_built_in();
        let (surveyed, rest) = candidate.split_at(candidate.len().min(if is_built_in {
            MAX_SURVEYED
        } else {
            usize::MAX
        }));
        let time = TIME * surveyed.len().div_ceil(MAX_SURVEYED).max(1) as u32;
        let survey = failing.survey(surveyed, vec![first.clone()], time);
        // The rest cannot lengthen an order if they wait for more calls than the longest one has.
        let placed = survey.longest.iter().filter(|(place, _)| candidate[*place].returns).count();
        let is_rest_out_of_reach = rest.first().is_none_or(|&next| {
            let lifetime = |call_ref| failing.ordered.lifetime(call_ref);
            surveyed.iter().filter(|&&it| lifetime(it).precedes(lifetime(next))).count() > placed
        });
        let last = survey.longest.last().map_or(&first, |(_, state)| state);
        let refusal = |place: usize| {
            let call = failing.as_in_candidate(candidate[place]);
            let (op, given) = (call.op(), call.result()?);
            let reached = Vec::from_iter(spec.step_giving(last.clone(), op, given));
            if !reached.is_empty() {
                let needs_partner =
                    reached.iter().all(|state| spec.internals().is_within_pair(state));
                return needs_partner.then(|| (place, NO_PARTNER.into()));
            }
            if spec.internals().family().has_endless_results {
                return Some((place, "the specification does not allow that result".into()));
            }
            let mut allowed = Vec::new();
            for (result, _) in spec.step(last.clone(), op) {
                let result = spec.describe_result(op, &result);
                allowed
                    .push(result.map_or("nothing".into(), |result| result_in_words(kind, &result)));
            }
            Some((place, what_is_allowed(allowed)))
        };
        let mut refusals: Vec<_> = survey.next.iter().copied().filter_map(refusal).collect();
        refusals.sort_by_key(|(place, _)| failing.ordered.call(candidate[*place]).ended());
        let keys = if spec.internals().family().is_per_key {
            failing.keys_in(candidate)
        } else {
            Vec::new()
        };
        let in_words = |state: &S::State| {
            let at = |key| Some((key, spec.internals().state_at(state, key)?));
            let objects: Vec<_> = keys.iter().filter_map(at).take(MAX_OBJECTS + 1).collect();
            state_in_words(kind, state, &objects)
        };
        let is_longest =
            survey.is_complete && is_rest_out_of_reach && !survey.skips_hopeless_orders;
        // A survey that was cut short may have stopped at a call that is not at fault.
        let is_to_blame =
            |place: &usize| survey.is_complete || suspects.contains(&candidate[*place].index);
        let blamed = refusals.first().map(|(place, _)| *place).filter(is_to_blame);
        Self {
            is_longest,
            difference: blamed
                .filter(|_| !is_built_in && !spec.internals().has_pairs())
                .and_then(|culprit| Difference::new(failing, candidate, &survey.longest, culprit)),
            first_state: in_words(&first),
            order: survey.longest.iter().map(|(place, state)| (*place, in_words(state))).collect(),
            refusals,
        }
    }

    /// The only returned call that the longest legal order lacks, if there is just one.
    pub(super) fn odd_one_out(&self, candidate: &[CallRef]) -> Option<CallRef> {
        let due = candidate.iter().filter(|call| call.returns).count();
        let placed = self.order.iter().filter(|(place, _)| candidate[*place].returns).count();
        let (place, _) = self.refusals.first()?;
        (self.is_longest && placed + 1 == due).then_some(candidate[*place])
    }

    pub(super) fn reason(&self, case: &Case<'_>) -> Reason {
        // The calls that the core leaves out may allow a longer order, or another state.
        let whole = case.whole;
        let is_all = !case.is_trimmed
            && whole.calls().filter(|&it| !whole.is_failed(it)).eq(case.core.iter().copied());
        if let Some(difference) = self.difference.as_ref().filter(|_| !case.is_trimmed) {
            let found = if self.is_longest { "" } else { " found" };
            let whose = if is_all { "the" } else { "the core's" };
            return difference.reason(case, &format!("{whose} longest legal order{found}"));
        }
        let Some((place, refusal)) = self.refusals.first().filter(|_| self.is_longest) else {
            let calls = phrase::count(case.core.len(), "call");
            let sentence = format!("no order of the core's {calls} is legal");
            return Reason { sentence, culprit: None, basis: Basis::DeadEnd, cycle: Vec::new() };
        };
        let whence = match (self.order.last(), is_all) {
            (Some((_, state)), true) => format!("{state}, where the longest legal order ends"),
            (Some((_, state)), false) => {
                format!("{state}, where the longest legal order of the core ends")
            }
            (None, true) => format!("{}, where the calls start", self.first_state),
            (None, false) => format!("{}, where the core starts", self.first_state),
        };
        let rider = match (case.core.iter().any(|call| !call.returns), is_all) {
            (false, _) => "",
            (true, true) => ", and no use of the pending calls gets further",
            (true, false) => ", and no use of its pending calls gets further",
        };
        let objection = format!("in the state {whence}, {refusal}{rider}");
        let culprit = case.core[*place];
        let sentence = match case.is_trimmed {
            true => format!("in the core, {}, but {objection}", case.as_in_core(*place)),
            false => case.blame(culprit, &objection).sentence,
        };
        Reason::new(sentence, culprit, Basis::DeadEnd)
    }
}

/// Where there is an object for each key, `objects` has the states of those that the core calls.
fn state_in_words(
    kind: ObjectKind,
    state: &dyn Debug,
    objects: &[(&Value, Box<dyn AnyState>)],
) -> String {
    let own = |state: &dyn Debug| match (kind, phrase::state(state)) {
        (ObjectKind::Mutex, held) => if held == "true" { "held" } else { "free" }.to_owned(),
        (_, text) => text,
    };
    if objects.is_empty() {
        return own(state);
    }
    let entry = |(key, state): &(&Value, Box<dyn AnyState>)| {
        format!("{}: {}", phrase::brief(key), own(state))
    };
    let mut entries: Vec<String> = objects.iter().take(MAX_OBJECTS).map(entry).collect();
    entries.extend((objects.len() > MAX_OBJECTS).then(|| "…".into()));
    format!("{{{}}}", entries.join(", "))
}

fn what_is_allowed(mut results: Vec<String>) -> String {
    results.dedup();
    if results.len() > MAX_ALTERNATIVES {
        let others = results.split_off(MAX_ALTERNATIVES - 1).len();
        results.push(format!("one of {others} others"));
    }
    if results.is_empty() {
        "the specification does not enable it".into()
    } else {
        format!("the specification gives {}", results.join(" or "))
    }
}
