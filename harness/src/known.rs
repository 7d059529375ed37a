//! Tells whether two failures look like one bug, so that a run can go on past the first.

use std::collections::BTreeSet;

use histcheck_core::explain::Explainer;
use histcheck_core::{Spec, Value};

use crate::Finding;
use crate::any::AnySpec;
use crate::blocking::open::open_calls;
use crate::failure::AnyFailure;
use crate::generate::LONG_CHECK;

/// What two failures share if they look like one bug.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    kind: &'static str,
    /// Operations, with the sort of result that is blamed, or lines of code.
    marks: BTreeSet<String>,
}

/// Whether `failure` looks like one that has been listed. So does one that is slow to tell.
pub(crate) fn is_among(known: &[Signature], spec: &AnySpec, failure: &AnyFailure) -> bool {
    !known.is_empty() && signature(spec, failure).is_none_or(|it| known.contains(&it))
}

/// Whether a listed finding is one in which threads are stuck.
pub(crate) fn has_stuck_threads(known: &[Signature]) -> bool {
    let stuck = [Finding::Deadlock, Finding::Livelock, Finding::LostWakeUp(String::new())];
    known.iter().any(|known| stuck.iter().any(|it| it.name() == known.kind))
}

pub(crate) fn signature(spec: &AnySpec, failure: &AnyFailure) -> Option<Signature> {
    let history = &failure.history;
    let marks = match &failure.finding {
        Finding::Violation(violation) => {
            let explanation =
                Explainer::new().timeout(LONG_CHECK).explain(spec, history, violation);
            (!explanation.ran_out()).then_some(())?;
            let calls = explanation.core().calls();
            match explanation.culprit().map(|culprit| &calls[culprit]) {
                Some(call) => {
                    let result = call.result().and_then(Option::as_ref);
                    [format!("{} {}", call.op().name, result.map_or(String::new(), sort_of))].into()
                }
                None => BTreeSet::new(),
            }
        }
        Finding::Panic(text)
        | Finding::DataRace(text)
        | Finding::UseAfterFree(text)
        | Finding::Leak(text)
        | Finding::Crash(text) => {
            let words =
                text.split_whitespace().map(|word| word.trim_end_matches([',', '.', ')', ';']));
            let lines: BTreeSet<_> =
                words.filter(|word| word.contains(".rs:")).map(String::from).collect();
            if lines.is_empty() {
                [text.replace(|c: char| c.is_ascii_digit(), "")].into()
            } else {
                lines
            }
        }
        _ => open_calls(history).map(|call| spec.describe(call.op()).name.into()).collect(),
    };
    Some(Signature { kind: failure.finding.name(), marks })
}

/// A result without its numbers and lists, which differ from one scenario to the next.
fn sort_of(result: &Value) -> String {
    result.to_string().replace(|c: char| c.is_ascii_digit() || matches!(c, ',' | ' '), "")
}
