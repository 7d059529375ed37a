//! The checker: histories, specifications, engines, witnesses, explanations and reports.
//!
//! Use it through `histcheck`, which adds the readers of files, or through `histcheck-harness`.

#![forbid(unsafe_code)]

mod assert;
mod audit;
mod buckets;
mod check;
mod components;
mod condition;
mod deadline;
pub mod explain;
mod history;
#[doc(hidden)]
pub mod internal;
mod interner;
mod isolation;
mod levels;
mod memory;
pub mod native;
mod parallel;
mod phrase;
mod plain_search;
mod progress;
pub mod report;
mod second_opinion;
pub mod spec;
mod value;
mod witness;

pub use check::{Checked, Checker, Limit, Unknown, Verdict, Violation};
pub use condition::{Condition, UnknownCondition};
pub use history::{Call, Event, History, Malformed, OpenCall, Outcome, Recorder};
pub use progress::Progress;
pub use second_opinion::check;
pub use spec::Spec;
pub use value::Value;
pub use witness::{Rejection, Witness, verify};
