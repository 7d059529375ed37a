//! What every runner does round its own run: it rehearses a model first, and may go on past a finding.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::time::Duration;

use histcheck_core::explain::Explainer;
use histcheck_core::{Spec, Value};

use crate::blocking::open_calls;
use crate::generate::LONG_CHECK;
use crate::model::rehearsal;
use crate::subject::Erased;
use crate::{Error, Failure, Finding, Report, Verdict};

const MOST_FINDINGS: usize = 10;

/// What two failures share if they look like one bug.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    kind: &'static str,
    /// Operations, with the sort of result that is blamed, or lines of code.
    marks: BTreeSet<String>,
}

/// Has `run` run the subject: once, or again and again with the findings so far passed over.
pub(crate) fn collect<S: Spec + Send + 'static, C: Display>(
    subject: Erased<S>,
    patience: Duration,
    mut run: impl FnMut(Erased<S>) -> Result<Report<S, C>, Error>,
) -> Result<Report<S, C>, Error> {
    let has_model = subject.traits.has_model;
    let mut subject = if has_model { rehearsal::rehearse(&subject, patience)? } else { subject };
    let mut reports: Vec<Report<S, C>> = Vec::new();
    loop {
        let report = run(subject.clone())?;
        let failure = report.failure();
        if let Some(Failure { finding: Finding::Violation(_), history, .. }) = failure
            && has_model
        {
            rehearsal::confirm(
                &subject,
                &Vec::from_iter(history.calls().iter().map(|it| it.op())),
            )?;
        }
        let is_last = !subject.traits.keeps_going || reports.len() + 1 == MOST_FINDINGS;
        let new = failure.filter(|_| !is_last).and_then(|failure| signature(&subject, failure));
        let goes_on = new.is_some();
        subject.traits.known.extend(new);
        if reports.is_empty() || report.verdict() != Verdict::Holds {
            reports.push(report);
        }
        if !goes_on {
            return Ok(reports.remove(0).with_later(reports));
        }
    }
}

/// Whether `failure` looks like one that has been listed. So does one that is slow to tell.
pub(crate) fn is_known<S: Spec>(subject: &Erased<S>, failure: &Failure<S>) -> bool {
    let known = &subject.traits.known;
    !known.is_empty() && signature(subject, failure).is_none_or(|it| known.contains(&it))
}

/// Whether a listed finding is one in which threads are stuck.
pub(crate) fn knows_of_stuck_threads<S: Spec>(subject: &Erased<S>) -> bool {
    let stuck = [Finding::Deadlock, Finding::Livelock, Finding::LostWakeUp(String::new())];
    subject.traits.known.iter().any(|known| stuck.iter().any(|it| it.name() == known.kind))
}

fn signature<S: Spec>(subject: &Erased<S>, failure: &Failure<S>) -> Option<Signature> {
    let (spec, history) = (&*subject.spec, &failure.history);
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
        _ => open_calls::<S>(history).map(|call| spec.describe(call.op()).name.into()).collect(),
    };
    Some(Signature { kind: failure.finding.name(), marks })
}

/// A result without its numbers and lists, which differ from one scenario to the next.
fn sort_of(result: &Value) -> String {
    result.to_string().replace(|c: char| c.is_ascii_digit() || matches!(c, ',' | ' '), "")
}
