//! What can still be said of a history whose verdict is unknown.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use histcheck_text::escape;

use super::text::{label, thread_label, whereabouts};
use crate::explain::Explainer;
use crate::native::Sources;
use crate::spec::HistoryOf;
use crate::spec::internals::Internals;
use crate::{Call, Checker, Condition, Limit, Spec, Unknown};

const LABEL_CHARS: usize = 70;
/// The most that checking with bounds may take, and as much again for its reason.
const MOST_TIME: Duration = Duration::from_secs(10);

/// The call at which the search was stuck, such as "read → 1 on thread 2, lines 4, 7".
pub fn stuck_call<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    sources: Option<&Sources>,
    unknown: &Unknown,
) -> Option<String> {
    let call = &history.calls()[unknown.stuck_call()?];
    let result = call.result().and_then(|result| spec.describe_result(call.op(), result));
    let events = Vec::from_iter([call.invoked()].into_iter().chain(call.ended()));
    Some(format!(
        "{} on {}, {}",
        label(&spec.describe(call.op()), result.as_ref(), LABEL_CHARS),
        thread_label(history.thread_of(call)),
        whereabouts(sources, &events)
    ))
}

/// Hints for a user's specification, if the history is violated once its timeouts are bounded. A
/// search can seldom rule out that they took effect later, as it must try them in every order.
pub fn if_bounded<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    (condition, unknown): (Condition, &Unknown),
    checker: &Checker,
) -> Vec<String> {
    if spec.internals().family().is_built_in()
        || unknown.limit() == Limit::Disagreement
        || !history.calls().iter().any(Call::is_abandoned)
    {
        return Vec::new();
    }
    let (bounded, time) = (history.with_timeouts_bounded(), MOST_TIME.min(checker.timeout));
    let verdict = checker.clone().timeout(time).check(spec, &bounded, condition);
    let Some(violation) = verdict.violation() else { return Vec::new() };
    let explanation = Explainer::new().timeout(time).explain(spec, &bounded, violation);
    let reason = escape(explanation.reason());
    let remedy = match revisions(spec, history).join(",") {
        names if names.is_empty() => String::new(),
        names => format!(
            "; or, if these results number every change, give --revisions {} (in Rust, `with_revisions`)",
            escape(&names)
        ),
    };
    vec![
        format!("it is violated unless a call took effect after it had timed out: {reason}"),
        format!("if none can, record the timeouts as bounded{remedy}"),
    ]
}

/// The operations whose results are null or distinct whole numbers, unless revisions are known already.
fn revisions<S: Spec>(spec: &S, history: &HistoryOf<S>) -> Vec<String> {
    let mut numbers: BTreeMap<String, Option<BTreeSet<u64>>> = BTreeMap::new();
    for call in history.calls() {
        let Some(result) = call.result() else { continue };
        if spec.revision(call.op(), result).is_some() {
            return Vec::new();
        }
        if let Some(result) = spec.describe_result(call.op(), result).filter(|it| !it.is_null()) {
            let name = spec.describe(call.op()).name.into();
            let seen = numbers.entry(name).or_insert(Some(BTreeSet::new()));
            seen.take_if(|seen| !result.as_u64().is_some_and(|number| seen.insert(number)));
        }
    }
    numbers.into_iter().filter(|(_, seen)| seen.is_some()).map(|(name, _)| name).collect()
}
