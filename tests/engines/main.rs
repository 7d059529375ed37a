//! Every engine, against a plain enumeration and against the general search.

mod agreement;
mod budgets;
mod conditions;
mod erased;
mod every_small_history;
mod hard_histories;
mod isolation;
mod oracle;
mod premises;
mod second_opinion;
mod services;
mod sole_writers;
mod specifications;
#[path = "../support/mod.rs"]
mod support;
mod thresholds;
mod valid_histories;
mod verdicts;
mod witnesses;
mod worked_examples;
mod workloads;
