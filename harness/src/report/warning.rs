//! Why a pass may mean little.

use std::io::{self, Write};
use std::panic::Location;

use histcheck_core::{Condition, History};

/// Unlike `eprintln`, this is not captured with a passing test's output.
#[track_caller]
pub(crate) fn print(warning: &str) {
    let _ = writeln!(io::stderr(), "warning: {}: {warning}", Location::caller());
}

pub(crate) fn has_second_call<Op, Ret>(history: &History<Op, Ret>) -> bool {
    history.calls().len() > history.threads().len()
}

/// For a run in which some history did or did not [have a second call](has_second_call).
pub(crate) fn nothing_ordered(condition: Condition, had_second_call: bool) -> Option<String> {
    (condition == Condition::Sc && !had_second_call)
        .then(|| "sc orders nothing, as no thread makes two calls".into())
}
