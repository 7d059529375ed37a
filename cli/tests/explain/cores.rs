use std::fs;

use super::{check, history, of, stdout};

/// The core file of a violated history, after checking that it is violated by itself.
fn core(history: &str, condition: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("core.jsonl");
    let output = check(history, &["-c", condition, "--core", path.to_str().unwrap()]);
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    let core = fs::read_to_string(path).unwrap();
    assert_eq!(check(&core, &["-c", condition]).status.code(), Some(1), "{core}");
    core
}

fn size(core: &str) -> usize {
    core.matches(r#""type":"inv""#).count()
}

fn repeated(times: u32, calls: impl Fn(u32) -> String) -> String {
    (0..times).map(|round| calls(round) + ";").collect()
}

#[test]
fn the_format_of_a_core_is_pinned() {
    let calls = "3 peek ...; 1 push 1; 1 pop -> 1; 3 ret -> null; 1 push 9; 2 pop -> 1; 4 pop ...";
    let history = of("stack", calls).replace(r#""op":"pop""#, r#""op":"pop","node":"n1""#);
    assert_eq!(core(&history, "qc"), include_str!("fixtures/core.jsonl"));
}

#[test]
fn a_registers_long_past_goes_but_the_stale_write_stays() {
    let past = repeated(300, |round| format!("1 write {0}; 2 read -> {0}", round % 5));
    let core = core(&of("register", &(past + "2 read -> 3")), "lin");
    assert_eq!(size(&core), 3, "{core}");
}

#[test]
fn a_contended_locks_earlier_rounds_go() {
    let handover = |round: u32| {
        let (holder, waiter) = (round % 2, (round + 1) % 2);
        format!("{waiter} acquire ...; {holder} release ...; {waiter} ret; {holder} ret")
    };
    let calls =
        format!("2 release ...; 0 acquire; {} 1 acquire; 3 acquire", repeated(300, handover));
    assert!(size(&core(&of("mutex", &calls), "lin")) <= 6);
}

#[test]
fn a_counters_past_becomes_its_first_count() {
    let past = repeated(300, |count| format!("1 fetch_add 1 -> {count}"));
    let calls =
        format!("3 add 0 ...; {past} 1 fetch_add 1 ...; 2 fetch_add 1 -> 300; 1 ret -> 300");
    let core = core(&of("counter", &calls), "lin");
    assert!(core.starts_with(r#"{"histcheck":1,"spec":"counter","init":300}"#), "{core}");
    assert_eq!(size(&core), 3);
}

#[test]
fn a_stack_of_repeated_values_resumes_from_what_it_held() {
    let past = repeated(100, |_| "1 push 2; 1 pop -> 2".into());
    let calls = format!("1 push [null]; {past} 1 push 2; 1 pop -> [null]");
    let core = core(&of("stack", &calls), "lin");
    assert!(core.starts_with(r#"{"histcheck":1,"spec":"stack","init":[[null],2]}"#), "{core}");
}

#[test]
fn an_object_at_a_key_is_shrunk_as_one_of_its_type() {
    let past = repeated(100, |_| "1 push @0 2; 2 push @1 2; 1 pop @0 -> 2".into());
    let core =
        core(&of("stack", &format!("1 push @0 1; {past} 1 push @0 2; 1 pop @0 -> 1")), "lin");
    assert!(core.starts_with(r#"{"histcheck":1,"spec":"stack","init":[1,2]}"#), "{core}");
    assert_eq!(size(&core), 1);
}

#[test]
fn a_false_full_keeps_the_capacity_and_loses_the_values_that_had_gone() {
    let past = repeated(50, |value| format!("1 enqueue {value} -> true; 2 dequeue -> {value}"));
    let history = history(r#""spec":"queue","capacity":1"#, &(past + "2 enqueue 99 -> false"));
    let core = core(&history, "lin");
    assert!(core.contains(r#""capacity":1"#) && size(&core) == 1, "{core}");
}

#[test]
fn an_sc_core_keeps_both_keys_that_it_needs() {
    let calls =
        "1 put @0 1; 2 put @1 1; 3 put @2 1; 3 get @2 -> 1; 1 get @1 -> null; 2 get @0 -> null";
    assert_eq!(size(&core(&of("map", calls), "sc")), 4);
}

#[test]
fn a_history_that_holds_leaves_no_core_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("core.jsonl");
    let output = check(&of("stack", "1 push 1"), &["--core", path.to_str().unwrap()]);
    assert!(output.status.success() && !path.exists());
    assert!(String::from_utf8_lossy(&output.stderr).contains("was not written: no violation"));
}

#[test]
fn shrinking_has_a_budget_of_its_own() {
    let text = stdout(check(&of("stack", "1 push 1; 1 pop -> 2"), &["--core-timeout", "0"]));
    assert!(text.contains("all 2 calls") && text.contains("a smaller core may exist"), "{text}");
}
