//! The words that the terminal and the page share.

pub(super) use histcheck_text::escape;

use crate::explain::{Explanation, GAP, Hint};
use crate::native::Sources;
use crate::phrase;
use crate::spec::Operation;
use crate::spec::builtin::txn;
use crate::{Value, Verdict};
use histcheck_text::english;

/// Such as `pop → 1`, with the operation and the result each cut to `limit` characters.
pub fn label(op: &Operation, result: Option<&Value>, limit: usize) -> String {
    let clip = |text: String| phrase::clip(&escape(&text), limit);
    if let Some(accesses) = accesses(op, result) {
        return phrase::clip(&escape(&accesses), 2 * limit);
    }
    match result {
        Some(result) => format!("{} → {}", clip(op.to_string()), clip(result.to_string())),
        None => clip(op.to_string()),
    }
}

/// The [`label`] of the core's call with this index. If the culprit's result is too long, it has just the
/// parts that differ.
pub(super) fn core_label(explanation: &Explanation, index: usize, limit: usize) -> String {
    let call = &explanation.core().calls()[index];
    let result = call.result().and_then(Option::as_ref);
    let is_cut = |result: &Value| escape(&result.to_string()).chars().count() > limit;
    match &explanation.dead_end.difference {
        Some(difference) if explanation.culprit == Some(index) && result.is_some_and(is_cut) => {
            format!("{} → … {}", label(call.op(), None, limit), escape(&difference.given_parts()))
        }
        _ => match &explanation.with_gaps[index] {
            Some(shown) => {
                label(call.op(), Some(shown), limit).replace(&Value::from(GAP).to_string(), GAP)
            }
            None => label(call.op(), result, limit),
        },
    }
}

/// Such as `txn: append(1, 7), read(2) → [5]`. A transaction's result repeats its accesses, so it is
/// shown only once.
fn accesses(op: &Operation, result: Option<&Value>) -> Option<String> {
    let all = result.or(op.value.as_ref()).filter(|all| op.name == "txn" && txn::is_accesses(all));
    let access = |access: &Value| {
        Some(match txn::parts(access)? {
            ("read", key, Some(seen)) if result.is_some() => format!("read({key}) → {seen}"),
            ("read", key, _) => format!("read({key})"),
            (verb, key, value) => format!("{verb}({key}, {})", value?),
        })
    };
    let shown: Vec<String> = all?.as_array()?.iter().map(access).collect::<Option<_>>()?;
    (op.key.is_none() && !shown.is_empty()).then(|| format!("txn: {}", shown.join(", ")))
}

/// Such as "thread 1".
pub fn thread_label(name: &Value) -> String {
    format!("thread {}", phrase::clip(&escape(&phrase::thread(name)), 16))
}

/// Such as "not linearizable".
pub fn finding<Ret>(condition: crate::Condition, verdict: &Verdict<Ret>) -> String {
    match verdict {
        Verdict::Holds(_) => condition.adjective().into(),
        Verdict::Violated(violation) => {
            format!("{violation}; {}", confirmation(violation.is_confirmed()))
        }
        Verdict::Unknown(unknown) => unknown.to_string(),
    }
}

/// What came of a violation's second opinion.
pub fn confirmation(is_confirmed: bool) -> &'static str {
    match is_confirmed {
        true => "confirmed by a plain search",
        false => "not confirmed: a plain search ran out of its budget",
    }
}

/// Such as "lines 4, 7", or "events 3, 6" where lines are not known.
pub fn whereabouts(sources: Option<&Sources>, events: &[usize]) -> String {
    let lines: Option<Vec<usize>> = events.iter().map(|&event| sources?.line(event)).collect();
    let noun = if lines.is_some() { "line" } else { "event" };
    let mut numbers: Vec<String> =
        lines.as_deref().unwrap_or(events).iter().map(usize::to_string).collect();
    numbers.dedup();
    format!("{} {}", english::noun_for(numbers.len() <= 1, noun), numbers.join(", "))
}

pub(super) fn hint(hint: &Hint, sources: Option<&Sources>) -> String {
    match hint.event() {
        Some(event) => format!("{} (see {})", hint.text(), whereabouts(sources, &[event])),
        None => hint.text().into(),
    }
}

/// Such as "3 of 1,000 calls".
pub(super) fn core_size(explanation: &Explanation) -> String {
    let kept = explanation.original_calls().iter().flatten().count();
    match explanation.calls_in_history {
        1 => "its only call".into(),
        all if all == kept => format!("all {}", english::count(all, "call")),
        all => format!("{kept} of {}", english::count(all, "call")),
    }
}
