//! What went wrong, and in which scenario.

use std::any::Any;
use std::collections::HashMap;
use std::fmt;

use histcheck_core::spec::{CallOf, HistoryOf};
use histcheck_core::{Outcome, Spec, Violation};

use crate::log::{Event, Log};
use crate::subject::Erased;
use crate::trace::Recording;
use crate::{Scenario, StepTrace};

/// The way in which an object failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Finding {
    /// The history does not satisfy the condition.
    Violation(Violation),
    /// The [invariant](crate::Subject::invariant) was false at the end.
    Invariant,
    /// A call, or the making or dropping of the object, panicked with this message.
    Panic(String),
    /// Two accesses to plain memory were not ordered. The message names their lines.
    DataRace(String),
    /// Every unfinished thread was blocked.
    Deadlock,
    /// The threads took step after step and did not finish.
    Livelock,
    /// Nothing returned for as long as the runner's patience lasted.
    Hang,
    /// Memory was used or freed after it had been freed. The text says where.
    UseAfterFree(String),
    /// A thread got a signal that would have ended the process. The text says which, and where.
    Crash(String),
    /// A call that [may block](crate::Subject::blocks) is still blocked, though no legal order leaves
    /// it so. The text names it.
    LostWakeUp(String),
}

impl Finding {
    /// The name in JSON output: `violation`, `invariant`, `panic`, `data-race`, `deadlock`,
    /// `livelock`, `hang`, `use-after-free`, `crash` or `lost-wake-up`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Violation(_) => "violation",
            Self::Invariant => "invariant",
            Self::Panic(_) => "panic",
            Self::DataRace(_) => "data-race",
            Self::Deadlock => "deadlock",
            Self::Livelock => "livelock",
            Self::Hang => "hang",
            Self::UseAfterFree(_) => "use-after-free",
            Self::Crash(_) => "crash",
            Self::LostWakeUp(_) => "lost-wake-up",
        }
    }

    /// Whether calls were left running.
    pub(crate) fn is_stuck(&self) -> bool {
        matches!(self, Self::Deadlock | Self::Livelock | Self::Hang | Self::LostWakeUp(_))
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Violation(violation) => write!(f, "not {}", violation.condition().adjective()),
            Self::Invariant => f.write_str("the invariant is false at the end"),
            Self::Panic(message) => write!(f, "panicked: {message}"),
            Self::DataRace(message) => write!(f, "data race: {}", message.trim()),
            Self::Deadlock => f.write_str("deadlock: every unfinished thread is blocked"),
            Self::Livelock => f.write_str("livelock: the threads keep running and never finish"),
            Self::UseAfterFree(message) => write!(f, "use after free: {message}"),
            Self::Crash(message) => write!(f, "crashed: {message}"),
            Self::LostWakeUp(message) => write!(f, "deadlock by a lost wake-up: {message}"),
            Self::Hang => {
                f.write_str("hung: nothing returned before the runner's patience ran out")
            }
        }
    }
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| payload.downcast_ref().copied()).unwrap_or("(no message)").into()
}

/// A scenario in which the object failed, with the history that it gave.
pub struct Failure<S: Spec> {
    pub(crate) finding: Finding,
    pub(crate) scenario: Scenario<S::Op>,
    pub(crate) history: HistoryOf<S>,
    /// For each call that ended without a result, how: such as `is cancelled`.
    pub(crate) endings: Vec<Option<String>>,
    /// The steps, until the report has put them in words.
    pub(crate) recording: Option<Box<Recording>>,
    pub(crate) trace: Option<StepTrace>,
    /// Sentences that help to understand it.
    pub(crate) notes: Vec<String>,
}

impl<S: Spec> Failure<S> {
    /// Writes out the calls that the drains made, so that the scenario can be printed and shrunk.
    pub(crate) fn new(
        finding: Finding,
        subject: &Erased<S>,
        scenario: &Scenario<S::Op>,
        log: &Log<S>,
    ) -> Self {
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
                    endings[index] = ending(&*subject.spec, &history.calls()[index], outcome);
                }
                Event::Release => is_release = true,
                Event::Drain => is_draining = true,
            }
        }
        Self { finding, scenario, history, endings, recording: None, trace: None, notes }
    }

    /// Adds the steps of the execution that gave the history.
    pub(crate) fn with_steps(self, recording: Recording) -> Self {
        Self { recording: Some(Box::new(recording)), ..self }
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

/// `logged` is how the call ended, before any giving up was taken out of the history.
fn ending<S: Spec>(spec: &S, call: &CallOf<S>, logged: &Outcome<S::Ret>) -> Option<String> {
    match logged {
        Outcome::Returned(_) if !call.is_failed() => None,
        Outcome::Returned(result) => {
            let result = spec.describe_result(call.op(), result).unwrap_or_default();
            Some(format!("gives up with {result}"))
        }
        Outcome::Failed | Outcome::Pending => Some("is cancelled".into()),
    }
}

impl<S: Spec> Clone for Failure<S> {
    fn clone(&self) -> Self {
        Self {
            finding: self.finding.clone(),
            scenario: self.scenario.clone(),
            history: self.history.clone(),
            endings: self.endings.clone(),
            recording: self.recording.clone(),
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
