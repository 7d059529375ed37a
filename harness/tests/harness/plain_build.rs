//! What needs hooks, in a build that has none.

#![cfg(not(histcheck))]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use histcheck_harness::{Subject, Verdict, spec::Stack};

use crate::support::bundled;

#[test]
fn interleave_is_unknown_and_names_the_command() {
    let report = bundled("treiber").interleave().run().unwrap();
    assert_eq!((report.verdict(), report.coverage().executions), (Verdict::Unknown, 0));
    assert!(report.message().contains("cargo histcheck test"), "{report}");
}

#[test]
fn a_subjects_own_assertion_stresses_it() {
    let forgetful = Subject::new(Stack::new(), Mutex::<Vec<u64>>::default)
        .push(|stack, value| stack.lock().unwrap().push(value))
        .pop(|_| None);
    let panic = catch_unwind(AssertUnwindSafe(|| forgetful.assert_holds())).unwrap_err();
    let message = panic.downcast::<String>().unwrap();
    assert!(message.contains("not linearizable") && message.contains(".stress()"), "{message}");
}

#[test]
fn that_gets_a_warning_though_the_output_is_captured() {
    let mut test = std::process::Command::new(std::env::current_exe().unwrap());
    let output =
        test.args(["--exact", "plain_build::a_subjects_own_assertion_stresses_it"]).output();
    let errors = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(
        errors.contains("plain_build.rs:") && errors.contains("runs under `stress`"),
        "{errors}"
    );
}

#[test]
fn variables_take_the_place_of_defaults() {
    let output_with = |name: &str, value: &str| {
        let mut test = std::process::Command::new(std::env::current_exe().unwrap());
        test.args(["--exact", "plain_build::a_subjects_own_assertion_stresses_it", "--nocapture"]);
        String::from_utf8(test.env(name, value).output().unwrap().stderr).unwrap()
    };
    let seeded = output_with("HISTCHECK_SEED", "4711");
    assert!(seeded.contains(", seed 4711"), "{seeded}");
    let refused = output_with("HISTCHECK_DURATION", "10");
    assert!(refused.contains("HISTCHECK_DURATION=\"10\": time unit needed"), "{refused}");
}
