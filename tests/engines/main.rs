//! Every engine, against a plain enumeration and against the general search.

mod agreement;
mod budgets;
mod every_small_history;
mod hard_histories;
mod oracle;
mod specifications;
#[path = "../support/mod.rs"]
mod support;
mod witnesses;
