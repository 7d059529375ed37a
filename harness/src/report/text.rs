//! The parts of a report's text that an explanation does not have.

use std::fmt::{Debug, Write};

use histcheck_core::{Condition, Progress, Spec};
use histcheck_text::english::count;

use crate::Scenario;
use crate::any::AnySpec;
use crate::failure::AnyFailure;

/// Of a longer history, only the last calls are listed, and those that never returned.
pub(super) const LISTED_CALLS: usize = 24;
/// A longer scenario is replayed from its seed, and not written out.
const PRINTED_CALLS: usize = 100;

/// How a runner was called, as far as it takes to call it again.
pub(crate) struct Invocation {
    /// The method of [`Subject`](crate::Subject).
    pub runner: &'static str,
    pub condition: Condition,
    pub progress: Progress,
    /// The method calls that gave it the same scenarios, such as `.seed(1)`.
    pub same_scenarios: String,
    /// Other method calls without which the failure may not recur.
    pub settings: String,
    pub replay: Replay,
}

/// What it takes to see a failure again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Replay {
    Scenario,
    /// The whole run, as it depends on what earlier executions have left behind.
    Run,
    /// Nothing is known to: the scenario passed when it was tried, and no execution came before it.
    None,
}

impl Invocation {
    pub fn new(
        runner: &'static str,
        condition: Condition,
        same_scenarios: String,
        settings: String,
    ) -> Self {
        Self {
            runner,
            condition,
            progress: Progress::Blocking,
            same_scenarios,
            settings,
            replay: Replay::Scenario,
        }
    }
}

/// A line for each call, with the numbers of its invocation and its return.
pub(super) fn listing(spec: &AnySpec, failure: &AnyFailure) -> String {
    let AnyFailure { history, endings, .. } = failure;
    let calls = history.calls();
    let first = calls.len().saturating_sub(LISTED_CALLS);
    let mut text = match (calls.len(), first) {
        (0, _) => "  no call had started\n".into(),
        (_, 0) => "  the history, by event:\n".into(),
        (all, _) => {
            format!("  the end of the history of {}, by event:\n", count(all, "call"))
        }
    };
    let listed =
        calls.iter().enumerate().filter(|(index, call)| *index >= first || call.is_pending());
    for (index, call) in listed {
        let ended = call.ended().map_or(String::new(), |ended| ended.to_string());
        let result = match call.result().map(|result| spec.describe_result(call.op(), result)) {
            Some(Some(value)) => format!(" → {value}"),
            Some(None) => String::new(),
            None => format!("  ({})", endings[index].as_deref().unwrap_or("never returned")),
        };
        let (thread, op) = (history.thread_of(call), spec.describe(call.op()));
        let _ = writeln!(text, "  {:>4}..{ended:<4} thread {thread}  {op}{result}", call.invoked());
    }
    text
}

/// The code that runs a failed scenario again.
pub(super) fn replay(invocation: &Invocation, scenario: &Scenario<impl Debug>) -> String {
    let Invocation { runner, condition, same_scenarios, settings, replay, .. } = invocation;
    if *replay == Replay::None {
        return format!("none, as it did not fail again; the scenario was {scenario}");
    }
    let scenarios = match scenario.call_count() {
        ..=PRINTED_CALLS if *replay == Replay::Scenario => format!(".scenario({scenario})"),
        _ => same_scenarios.clone(),
    };
    let condition = match condition {
        Condition::Lin => String::new(),
        other => format!(".condition(Condition::{other:?})"),
    };
    let remark = match replay {
        Replay::Run => {
            " // the whole run, alone: the failure needs what earlier executions leave behind"
        }
        _ => "",
    };
    format!(".{runner}(){scenarios}{condition}{settings}.assert_holds(){remark}")
}
