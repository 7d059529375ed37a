//! `cargo histcheck interleave` on the ordinary tests in `plain`, and `interleave` on closures.

#![cfg(any(histcheck, clippy))]

use std::panic::catch_unwind;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::{fs, thread};

use histcheck_harness::interleave;
use histcheck_runtime::{COMMAND, OUTPUT};
use serde_json::Value;

/// Gives all that it printed, and the lines of its report.
#[track_caller]
fn exits(arguments: &[&str], code: i32) -> (String, Vec<Value>) {
    let folder = tempfile::tempdir().unwrap();
    let (report, mut command) = (folder.path().join("report"), Command::new(COMMAND.unwrap()));
    command.args(["interleave", "--report"]).arg(&report).args(arguments);
    // Its hooks have been built already, beside ours.
    command.env("CARGO_TARGET_DIR", Path::new(OUTPUT.unwrap()).parent().unwrap());
    let output = command.current_dir("plain").env("TMPDIR", folder.path()).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(code), "{text}");
    let lines = fs::read_to_string(report).unwrap_or_default();
    (text, lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect())
}

#[track_caller]
fn assert_as_named(lines: &[Value], count: usize) {
    assert_eq!(lines.len(), count);
    for line in lines {
        let result = line["kind"].as_str().or(line["verdict"].as_str()).unwrap();
        assert!(line["test"].as_str().unwrap().starts_with(&result.replace('-', "_")), "{line}");
        assert_eq!(line["finding"].is_null(), result == "holds", "{line}");
    }
}

#[test]
fn each_finding_has_its_lines_its_page_and_a_replay() {
    let (text, lines) = exits(&["--duration=900s", "--", "--skip=holds", "--skip=unknown"], 1);
    assert_as_named(&lines, 14);
    for words in
        ["double free", "an update was lost", "a matter of timing", "\\u{1b}<b>1", "src/lib.rs:"]
    {
        assert!(text.contains(words), "{words}: {text}");
    }
    for line in &lines {
        let (test, replay) = (line["test"].as_str().unwrap(), line["replay"].as_str().unwrap());
        assert!(line["preemptions"].as_u64() <= Some(2) || test.contains("long"), "{line}");
        let page = fs::read_to_string(line["page"].as_str().unwrap()).unwrap();
        assert!(page.contains("<table>") && !page.contains("<b>"), "{page}");
        let (_, again) = exits(&["--replay", replay.split('\'').nth(1).unwrap()], 1);
        assert_eq!((again.len(), &again[0]["finding"]), (1, &line["finding"]));
    }
}

#[test]
fn correct_tests_hold_and_a_small_one_is_searched_to_its_end() {
    let (text, lines) = exits(&["holds"], 0);
    assert_as_named(&lines, 14);
    let of = |test: &str| lines.iter().find(|line| line["test"] == test).unwrap();
    assert_eq!(of("holds_alone")["executions"], 1, "{text}");
    assert_eq!(of("holds_after_a_long_enough_sleep")["complete"], false, "{text}");
    let (_, lines) = exits(&["--lib", "holds_completely", "--duration", "900s"], 0);
    assert_eq!(lines[0]["complete"], true);
}

#[test]
fn what_cannot_be_scheduled_is_unknown_and_so_is_no_test() {
    let (text, lines) = exits(&["unknown"], 3);
    assert_as_named(&lines, 4);
    for cause in [
        "uses a socket, at src/lib.rs",
        "a child process",
        "had panicked: before it could stop",
        "state outside its process",
        "a `main` of its own",
    ] {
        assert!(text.contains(cause), "{cause}: {text}");
    }
    assert!(exits(&["no_such_test"], 3).0.contains("no test ran"));
}

#[test]
fn leaks_are_found_only_on_request() {
    let (text, lines) = exits(&["--leaks", "--", "--ignored"], 1);
    assert_as_named(&lines, 2);
    assert!(text.contains("leak: nothing reaches 1 block of 8 bytes"), "{text}");
    exits(&["--", "--ignored", "leak"], 0);
}

#[test]
fn a_race_can_be_allowed_and_a_longer_stall_asked_for() {
    exits(&["data_race_on_a_local", "--allow-races-in", "src/lib.rs"], 0);
    let (text, _) = exits(&["timeout_as_a_guard", "--stall", "1s", "--duration", "900s"], 1);
    assert!(text.contains("--stall=1s"), "{text}");
}

#[test]
fn a_debugger_is_stopped_where_it_goes_wrong() {
    let debugger = r#"sh -c '"$@"; echo "it got SIG$(kill -l $?)"' -"#;
    let (text, _) = exits(&["--replay", "plain data_race_on_a_local", "--debugger", debugger], 1);
    assert!(text.contains("it got SIGTRAP"), "{text}");
}

#[test]
fn a_wrong_option_gets_a_message() {
    for (arguments, words) in [
        (&["--duration", "10"][..], "--duration \"10\": time unit needed"),
        (&["--seed"], "--seed needs a value"),
        (&["--replay", "plain test 1.x"], "\"1.x\" is no part of a schedule"),
        (&["--debugger", "gdb"], "needs the --replay"),
    ] {
        let (text, _) = exits(arguments, 101);
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn each_closure_is_searched_from_what_it_has_captured() {
    let seen = Mutex::new(vec![0]);
    interleave(|| {
        thread::scope(|scope| {
            (1..=2).for_each(|_| drop(scope.spawn(|| seen.lock().unwrap().push(1))))
        });
        assert_eq!(*seen.lock().unwrap(), [0, 1, 1]);
    });
    assert_eq!(*seen.lock().unwrap(), [0]);

    let lost_update = || {
        let count = AtomicU64::new(0);
        let increment = || count.store(count.load(SeqCst) + 1, SeqCst);
        thread::scope(|scope| (1..=2).for_each(|_| drop(scope.spawn(increment))));
        assert_eq!(count.into_inner(), 2);
    };
    let message: String =
        *catch_unwind(|| interleave(lost_update)).unwrap_err().downcast().unwrap();
    for words in ["with 1 preemption", "tests/command.rs:", "has_captured#2"] {
        assert!(message.contains(words), "{words}: {message}");
    }
}
