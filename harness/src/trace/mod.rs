//! The trace of a failing execution: what each thread did, step by step, with files and lines.
//!
//! A runner fills in a [`Recording`] and attaches it with `Failure::with_steps`. The report turns it
//! into a [`StepTrace`]: `names` names its addresses, `fold` chooses the steps that matter, and `rows`
//! puts them in words.

mod fold;
mod names;
mod recording;
mod rows;
mod source;

use std::fmt;

use histcheck_core::Spec;
use histcheck_core::report::Terminal;
use histcheck_text::sheet::Sheet;

use crate::Failure;
pub(crate) use recording::{Entry, OVERTAKEN_STORE, Recording, Stale, Step, Word};
pub(crate) use rows::thread_name;
pub(crate) use source::{Files, Source};

/// What each thread did in a failing execution. It prints as a table with a column for each thread.
///
/// A *step* is one operation on shared memory, such as an atomic load or taking a lock. A
/// *preemption* is a switch away from a thread that could have gone on.
#[derive(Clone, Debug)]
pub struct StepTrace {
    sheet: Box<Sheet>,
    preemptions: usize,
}

impl StepTrace {
    pub(crate) fn new<S: Spec>(spec: &S, failure: &Failure<S>, recording: &Recording) -> Self {
        let history = &failure.history;
        let calls =
            history.calls().iter().zip(&failure.endings).map(|(call, ending)| rows::CallWords {
                ending: ending.clone(),
                op: spec.describe(call.op()).to_string(),
                result: call
                    .result()
                    .and_then(|result| spec.describe_result(call.op(), result))
                    .map(|result| result.to_string()),
            });
        let sheet = rows::sheet(recording, &calls.collect::<Vec<_>>());
        Self { sheet: Box::new(sheet), preemptions: recording.preemptions() }
    }

    /// The number of preemptions.
    pub fn preemptions(&self) -> usize {
        self.preemptions
    }

    pub(crate) fn sheet(&self) -> &Sheet {
        &self.sheet
    }

    pub(crate) fn render(&self, terminal: &Terminal) -> String {
        self.sheet.render(histcheck_core::internal::layout_of(terminal))
    }
}

impl fmt::Display for StepTrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Terminal::plain()))
    }
}
