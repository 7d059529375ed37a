//! Cores and reports through the library: long histories, budgets and a user's specification.

mod api;
mod long_histories;
mod own_specification;
mod plant;
mod recorder;

use histcheck::spec::HistoryOf;
use histcheck::{Condition, Spec, Verdict, Violation, check};

fn violation<S: Spec>(spec: &S, history: &HistoryOf<S>, condition: Condition) -> Violation {
    match check(spec, history, condition) {
        Verdict::Violated(violation) => violation,
        verdict => panic!("{condition} {}", verdict.name()),
    }
}
