//! What a failed test shows and leaves behind.

use std::fs;
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use histcheck_harness::{Condition, Scenario, Subject};

use crate::support::{Anything, bundled};

fn message(test: impl FnOnce()) -> String {
    *panic::catch_unwind(AssertUnwindSafe(test)).unwrap_err().downcast().unwrap()
}

fn saved(message: &str, label: &str) -> String {
    let path = message.lines().find_map(|line| line.strip_prefix(label)).unwrap();
    fs::read_to_string(path.trim()).unwrap()
}

#[test]
fn a_violation_is_explained_and_saved_with_the_code_that_replays_it() {
    let explore = bundled("treiber-aba").explore().condition(Condition::Qc);
    let message = message(|| explore.assert_holds());
    let replay = ".explore().scenario(Scenario::new().setup(0, [Push(1)]).thread([Pop])\
                  .thread([Pop, Push(2)])).condition(Condition::Qc).assert_holds()";
    for part in ["not quiescently consistent", "pop → 1", "harness-reports-a_violation_is", replay]
    {
        assert!(message.contains(part), "{part} is not in {message}");
    }
    let history = saved(&message, "history:");
    assert!(history.starts_with(r#"{"histcheck":1,"spec":"stack"}"#));
    assert_eq!(history.lines().count(), 1 + 2 * 4);
    assert!(saved(&message, "page:").contains("</html>"));
}

#[test]
fn a_panic_is_listed_with_its_history_and_noted_in_the_file() {
    let subject = Subject::new(Anything, || ()).apply(|_, &op| assert!(op == 0, "bad call"));
    let stress = subject.stress().scenario(Scenario::new().thread([0, 1]));
    let message = message(|| stress.shrink_for(Duration::ZERO).assert_holds());
    let listing = "panicked: bad call\n\n  the history, by event:\n     \
                   0..1    thread 0  call(0)\n     2..     thread 0  call(1)  (never returned)\n";
    assert!(message.starts_with(listing), "{message}");
    assert!(saved(&message, "history:").contains(r#""text":"panicked: bad call""#));
}

#[test]
fn an_unknown_verdict_fails_the_test_too() {
    let explore = bundled("locked").explore().timeout(Duration::ZERO);
    assert!(message(|| explore.assert_holds()).starts_with("unknown: "));
}
