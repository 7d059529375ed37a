//! Checks concurrent histories for linearizability, sequential consistency and quiescent
//! consistency.

#![forbid(unsafe_code)]

pub mod action;
mod check;
mod condition;
pub mod explain;
pub mod format;
mod history;
mod interner;
pub mod report;
pub mod spec;
mod value;
mod witness;

pub use check::{Checked, Checker, Limit, Unknown, Verdict, Violation, check};
pub use condition::{Condition, UnknownCondition};
pub use history::{Call, Event, History, Malformed, Outcome};
pub use spec::Spec;
pub use value::Value;
pub use witness::{Rejection, Witness, verify};
