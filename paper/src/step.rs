//! The steps of a run, as people read them.

use std::fmt;

use super::client::expression::literal;
use super::object::machine::ModelMachine;
use histcheck_core::Value;

/// One atomic step in a [`Counterexample`](super::Counterexample).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Step {
    /// The thread that takes it, if the system has threads.
    pub thread: Option<String>,
    /// The call that it is part of, such as `push(1)`.
    pub call: Option<String>,
    /// What it does.
    pub action: String,
    /// The observable variables afterwards, if it changes them.
    pub observed: Option<Vec<Value>>,
}

impl Step {
    pub(super) fn new(thread: Option<&str>, call: Option<String>, action: String) -> Self {
        Self { thread: thread.map(Into::into), call, action, observed: None }
    }
}

pub(super) const INVOKED: &str = "is invoked";

/// How a step reads that returns `result`.
pub(super) fn returns(result: Option<&Value>) -> String {
    result.map_or("returns".into(), |value| format!("returns {}", literal(value)))
}

/// A step of a call, which is only put into words if somebody asks.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CallStep {
    pub thread: usize,
    pub op: u32,
    pub label: &'static str,
    pub result: Option<u32>,
}

impl CallStep {
    pub fn describe(self, thread: &str, machine: &dyn ModelMachine) -> Step {
        let Self { op, label, result, .. } = self;
        let action = match result.map(|result| machine.describe_result(op, result)) {
            Some(value) => format!("{label}; {}", returns(value.as_ref())),
            None => label.into(),
        };
        Step::new(Some(thread), Some(machine.describe(op)), action)
    }
}

/// `(0, empty, 2)`.
pub(super) fn tuple(values: &[Value]) -> String {
    format!("({})", values.iter().map(literal).collect::<Vec<_>>().join(", "))
}

/// Writes `steps` and then `cycle`, a step to a line, in columns.
pub(super) fn write_table(
    f: &mut fmt::Formatter<'_>,
    steps: &[Step],
    cycle: &[Step],
) -> fmt::Result {
    let cells = |step: &Step| {
        [
            step.thread.as_ref().map_or_else(String::new, |name| format!("thread {name}")),
            step.call.clone().unwrap_or_default(),
            step.action.clone(),
            step.observed.as_deref().map_or_else(String::new, tuple),
        ]
    };
    let rows: Vec<_> = steps.iter().chain(cycle).map(cells).collect();
    let widest = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths = [0, 1, 2, 3].map(|column| widest(column).unwrap_or(0));
    f.write_str(if steps.is_empty() { "  steps: none" } else { "  steps:" })?;
    for (index, row) in rows.iter().enumerate() {
        if index == steps.len() {
            f.write_str("\n  and then, for ever:")?;
        }
        let mut line = String::new();
        for (cell, width) in row.iter().zip(widths).filter(|(_, width)| *width > 0) {
            line.extend(["  ", cell, &" ".repeat(width - cell.chars().count())]);
        }
        write!(f, "\n  {}", line.trim_end())?;
    }
    Ok(())
}
