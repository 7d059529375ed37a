//! The trace of a failing execution: what each thread did, step by step, with files and lines.
//!
//! A runner fills in a [`Recording`], which becomes a [`StepTrace`]: `names` names its addresses, `fold`
//! chooses the steps that matter, and `rows` puts them in words.

mod fold;
mod names;
mod recording;
mod rows;
mod source;

use std::fmt;

use histcheck_text::Layout;
use histcheck_text::sheet::Sheet;

pub use recording::{Entry, FOREIGN_DEPTH, OVERTAKEN_STORE, Recording, Stale, Step, Word};
pub use rows::CallWords;
pub(crate) use rows::thread_name;
pub use source::{Files, Source};

/// What each thread did in a failing execution. It prints as a table with a column for each thread.
///
/// A *step* is one operation on shared memory, such as an atomic load or taking a lock. A
/// *preemption* is a switch away from a thread that could have gone on.
#[derive(Clone, Debug)]
pub struct StepTrace {
    sheet: Box<Sheet>,
    preemptions: usize,
}

/// The steps as a table. It is no method, so that users do not see it.
pub fn sheet(trace: &StepTrace) -> &Sheet {
    &trace.sheet
}

impl Recording {
    /// `calls` has one for each invocation.
    pub fn trace(&self, calls: &[CallWords]) -> StepTrace {
        StepTrace { sheet: Box::new(rows::sheet(self, calls)), preemptions: self.preemptions() }
    }
}

impl StepTrace {
    /// The number of preemptions.
    pub fn preemptions(&self) -> usize {
        self.preemptions
    }
}

impl fmt::Display for StepTrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sheet.render(&Layout::PLAIN))
    }
}
