//! What went wrong, and in which scenario.

use std::collections::HashMap;
use std::fmt;

use histcheck_core::spec::HistoryOf;
use histcheck_core::{Outcome, Spec, Unknown, Violation};
use histcheck_interleave::Failed;
use histcheck_interleave::trace::{CallWords, Recording};

use crate::any::{AnyCall, AnyHistory, AnySpec, Op, Ret, typed_history};
use crate::log::{Event, Log};
use crate::subject::Erased;
use crate::{Scenario, StepTrace};

/// The way in which an object failed.
pub type Finding = histcheck_interleave::Finding<Violation>;

/// How a run ended, with a history to show for it if there is one.
pub(crate) enum Ending {
    Passed(Option<AnyHistory>),
    Failed(AnyFailure),
    Undecided(String, Option<AnyHistory>),
}

pub(crate) fn unchecked(unknown: &Unknown) -> String {
    format!("a history could not be checked: {unknown}")
}

/// A [`Failure`] with its types hidden.
#[derive(Clone)]
pub(crate) struct AnyFailure {
    pub finding: Finding,
    pub scenario: Scenario<Op>,
    pub history: AnyHistory,
    /// For each call that ended without a result, how: such as `is cancelled`.
    pub endings: Vec<Option<String>>,
    /// The steps of the execution, where the runner sees them.
    pub recording: Option<Box<Recording>>,
    /// Sentences that help to understand it.
    pub notes: Vec<String>,
}

impl AnyFailure {
    /// Writes out the calls that the drains made, so that the scenario can be printed and shrunk.
    pub fn new(finding: Finding, subject: &Erased, scenario: &Scenario<Op>, log: &Log) -> Self {
        let (history, mut scenario) = (subject.history(log), scenario.clone());
        scenario.drains.clear();
        scenario.last_looks.clear();
        let (mut endings, mut notes, mut last_calls) = (Vec::new(), Vec::new(), HashMap::new());
        let (mut is_draining, mut is_release) = (false, false);
        for event in log {
            match event {
                Event::Invoke(thread, op) => {
                    last_calls.insert(thread, endings.len());
                    endings.push(None);
                    if is_draining {
                        scenario.closing.push((*thread, op.clone()));
                    } else if std::mem::take(&mut is_release) {
                        let op = subject.spec.describe(op);
                        notes.push(format!(
                            "Thread {thread} called {op} to release the calls that were blocked."
                        ));
                    }
                }
                Event::End(thread, outcome) => {
                    let index = last_calls[thread];
                    endings[index] = ending(&subject.spec, &history.calls()[index], outcome);
                }
                Event::Release => is_release = true,
                Event::Drain => is_draining = true,
            }
        }
        Self { finding, scenario, history, endings, recording: None, notes }
    }

    /// Adds the steps of the execution that gave the history.
    pub fn with_steps(self, recording: Recording) -> Self {
        Self { recording: Some(Box::new(recording)), ..self }
    }

    pub fn trace(&self, spec: &AnySpec) -> Option<StepTrace> {
        let words = |(call, ending): (&AnyCall, &Option<String>)| {
            let result = call.result().and_then(|result| spec.describe_result(call.op(), result));
            let op = spec.describe(call.op()).to_string();
            CallWords {
                op,
                result: result.map(|result| result.to_string()),
                ending: ending.clone(),
            }
        };
        let calls = self.history.calls().iter().zip(&self.endings).map(words);
        Some(self.recording.as_ref()?.trace(&Vec::from_iter(calls)))
    }
}

impl Failed for AnyFailure {
    type Input = Scenario<Op>;
    type Violation = Violation;

    fn input(&self) -> &Scenario<Op> {
        &self.scenario
    }

    fn finding(&self) -> &Finding {
        &self.finding
    }
}

/// `logged` is how the call ended, before any giving up was taken out of the history.
fn ending(spec: &AnySpec, call: &AnyCall, logged: &Outcome<Ret>) -> Option<String> {
    match logged {
        Outcome::Returned(_) if !call.is_failed() => None,
        Outcome::Returned(result) => {
            let result = spec.describe_result(call.op(), result).unwrap_or_default();
            Some(format!("gives up with {result}"))
        }
        Outcome::Failed | Outcome::Pending => Some("is cancelled".into()),
    }
}

/// A scenario in which the object failed, with the history that it gave.
pub struct Failure<S: Spec> {
    finding: Finding,
    scenario: Scenario<S::Op>,
    history: HistoryOf<S>,
    trace: Option<StepTrace>,
    notes: Vec<String>,
}

impl<S: Spec> Failure<S> {
    pub(crate) fn new(failure: &AnyFailure, trace: Option<StepTrace>) -> Self {
        Self {
            finding: failure.finding.clone(),
            scenario: failure.scenario.map(|op| op.get::<S::Op>().clone()),
            history: typed_history::<S>(&failure.history),
            trace,
            notes: failure.notes.clone(),
        }
    }

    /// The way in which the object failed.
    pub fn finding(&self) -> &Finding {
        &self.finding
    }

    /// The smallest scenario that was seen to fail in this way.
    pub fn scenario(&self) -> &Scenario<S::Op> {
        &self.scenario
    }

    /// What the scenario's calls did. Those that never returned are pending. One that gave up, or
    /// was cancelled and is cancel-safe, has failed.
    pub fn history(&self) -> &HistoryOf<S> {
        &self.history
    }

    /// Sentences that help to understand it, such as which ordering to strengthen.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What each thread did, step by step. `stress` does not see the steps, and gives `None`.
    pub fn trace(&self) -> Option<&StepTrace> {
        self.trace.as_ref()
    }
}

impl<S: Spec> Clone for Failure<S> {
    fn clone(&self) -> Self {
        Self {
            finding: self.finding.clone(),
            scenario: self.scenario.clone(),
            history: self.history.clone(),
            trace: self.trace.clone(),
            notes: self.notes.clone(),
        }
    }
}

impl<S: Spec> fmt::Debug for Failure<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Failure")
            .field("finding", &self.finding)
            .field("scenario", &self.scenario)
            .finish_non_exhaustive()
    }
}
