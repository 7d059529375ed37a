//! Small files on which a reason or a hint is easily untrue, or a pass says next to nothing.

use serde_json::{Value, json};

use super::{check, command, fault, history, of};

/// The JSON of the only condition, and standard error.
fn said(name: &str, flags: &[&str]) -> (Value, String) {
    let output = command().arg(fault(name)).arg("--json").args(flags).output().unwrap();
    (serde_json::from_slice(&output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn reason(name: &str) -> String {
    said(name, &[]).0["message"].as_str().unwrap().replace("not linearizable: ", "")
}

fn field(history: &str, flags: &[&str], name: &str) -> Value {
    let output = check(history, &[flags, &["--json"]].concat());
    serde_json::from_slice::<Value>(&output.stdout).unwrap()[name].take()
}

#[test]
fn a_history_in_which_no_call_returned_holds_with_a_warning() {
    let (line, stderr) = said("nothing-ever-succeeded.edn", &[]);
    let warning = "no call returned, so there was no result to check";
    assert_eq!(
        ["verdict", "returned", "failed", "pending", "warnings"].map(|name| line[name].clone()),
        [json!("holds"), json!(0), json!(1), json!(2), json!([warning])]
    );
    assert!(stderr.starts_with("warning: ") && stderr.contains(warning), "{stderr}");
    let text = command().arg(fault("nothing-ever-succeeded.edn")).output().unwrap().stdout;
    assert!(String::from_utf8(text).unwrap().contains("0 returned, 1 failed, 2 pending"));
}

#[test]
fn a_history_with_no_calls_gets_one_warning_which_reaches_the_json() {
    let warnings = field(r#"{"histcheck":1,"spec":"queue"}"#, &["-c", "sc"], "warnings");
    assert_eq!(warnings, json!(["the history has no calls"]));
}

#[test]
fn sc_warns_where_it_orders_nothing() {
    let (line, stderr) = said("violin-sc.log", &["-c", "sc"]);
    let warning = "sc orders nothing, as no thread makes two calls; \
                   Violin's numbers name calls, not threads";
    assert_eq!((&line["verdict"], &line["warnings"]), (&json!("holds"), &json!([warning])));
    assert!(stderr.contains(warning), "{stderr}");

    let count = |calls, condition| {
        field(&of("stack", calls), &["-c", condition], "warnings").as_array().unwrap().len()
    };
    assert_eq!(count("1 push 1; 2 pop -> null", "sc"), 1);
    assert_eq!(count("1 push 1; 1 pop ...; 1 fail; 2 pop -> null", "sc"), 1);
    assert_eq!(count("1 push 1; 1 push 2; 2 pop -> null", "sc"), 0);
    assert_eq!(count("1 push 1; 2 pop -> 1", "lin"), 0);
    assert_eq!(count("1 push 1; 2 pop -> 2", "sc"), 0);
}

#[test]
fn a_register_that_starts_at_zero_is_told_so_and_nothing_else() {
    for name in ["starts-at-zero-with-failed-cas.edn", "starts-at-zero-written-later.edn"] {
        let hint = "it holds with --init 0, if that is how the object started";
        assert_eq!(said(name, &[]).0["hints"], json!([hint]));
        assert_eq!(said(name, &["--init", "0"]).0["verdict"], "holds");
    }
}

#[test]
fn each_specification_gets_the_init_that_makes_it_hold() {
    let cases = [
        ("stack", "1 pop -> 7; 1 pop -> 8", "'[8,7]'"),
        ("stack", r#"1 pop @"x" -> 7; 1 peek @"y" -> 7"#, "'[7]'"),
        ("queue", "1 peek -> 7; 1 dequeue -> 7; 1 dequeue -> 8", "'[7,8]'"),
        ("deque", "1 pop_back -> 9; 1 pop_front -> 7; 1 pop_back -> 8", "'[7,8,9]'"),
        ("priority-queue", "1 insert 1; 1 poll -> 7", "'[7]'"),
        ("set", "1 insert 7 -> false; 1 remove 8 -> true; 1 contains 9 -> false", "'[7,8]'"),
        ("register", "1 cas [0,1] -> true; 2 read -> 1", "0"),
        ("register", r#"1 read -> "it's""#, r#"'"it'\''s"'"#),
        ("map", r#"1 put @0 "a"; 1 get @1 -> """#, r#"'""'"#),
        ("counter", "1 read -> 10; 1 add 1; 1 read -> 11", "10"),
    ];
    for (spec, calls, init) in cases {
        let hint = field(&of(spec, calls), &[], "hints")[0].to_string();
        let expected = json!(format!("it holds with --init {init},")).to_string();
        assert!(hint.starts_with(expected.trim_end_matches('"')), "{calls}: {hint}");
    }
    let unneeded = history(r#""spec":"register","init":0"#, "1 read -> null");
    assert!(field(&unneeded, &[], "hints")[0].as_str().unwrap().contains("--init null"));
}

#[test]
fn a_hint_is_withheld_if_the_rest_of_the_file_would_still_be_violated() {
    let stale = "3 write 1; 3 write 2; 3 read -> 1";
    for mistake in ["1 read -> 0", "1 write 5 ...; 1 fail; 2 read -> 5", "2 read -> 5; 1 write 5"] {
        assert_ne!(field(&of("register", mistake), &[], "hints"), json!([]));
        assert_eq!(field(&of("register", &format!("{mistake}; {stale}")), &[], "hints"), json!([]));
    }
}

#[test]
fn a_refused_cas_that_is_recorded_as_failed_does_not_excuse_a_stale_read() {
    let calls = "1 write 1; 1 cas [2,1] ...; 1 fail; 1 write 2; 2 read -> 1";
    assert_eq!(field(&of("register", calls), &[], "hints"), json!([]));
}

#[test]
fn a_value_at_the_wrong_key_was_written() {
    assert_eq!(
        reason("wrong-key.jsonl"),
        r#"get("b") on thread 2 returned 7, but 7 was not written at key "b"; it was written to another key, by put("a", 7) on thread 1"#
    );
}

#[test]
fn a_refused_cas_wrote_nothing() {
    assert_eq!(
        reason("refused-cas.jsonl"),
        "read on thread 1 returned 3, but 3 was never written; \
         cas([9,3]) on thread 2 returned false, and changed nothing"
    );
}

#[test]
fn a_write_that_failed_later_is_not_blamed() {
    assert_eq!(
        reason("failed-later.jsonl"),
        "read on thread 1 returned 3, but 3 was never written; \
         write(3) on thread 2 began after the read had returned, and failed"
    );
    assert!(!said("failed-later.jsonl", &[]).0["hints"].to_string().contains("info"));
}

#[test]
fn copies_are_counted_in_the_file_and_not_in_the_core() {
    assert_eq!(
        reason("only-once.jsonl"),
        "pop on thread 1 and pop on thread 2 both returned 4, \
         but 4 was pushed 3 times, and just once by then"
    );
}

#[test]
fn a_stack_at_a_key_has_the_stacks_own_sentence() {
    assert_eq!(
        reason("keyed-state.jsonl"),
        r#"pop("x") on thread 2 returned empty, but 4 had been pushed and was still on the stack at key "x""#
    );
}

#[test]
fn an_unknown_verdict_advises_only_what_the_history_could_change() {
    let advice = |spec, add: &str, threads: u32, repeats: bool| {
        let round = |first: u32| {
            let value = |thread| if repeats { thread } else { first + thread };
            let starts = (0..threads).map(|thread| format!("{thread} {add} {} ...", value(thread)));
            starts.chain((0..threads).map(|it| format!("{it} ret"))).collect::<Vec<_>>().join(";")
        };
        let rounds: Vec<String> = (0..40).map(|number| round(number * threads)).collect();
        let last = match spec {
            "deque" => "0 pop_front -> -1",
            "channel" => "0 recv -> -1",
            _ => "0 cas [-1,-2] -> false",
        };
        let history = of(spec, &format!("{}; {last}", rounds.join(";")));
        let output = check(&history, &["--timeout", "0"]);
        assert_eq!(output.status.code(), Some(3));
        let text = String::from_utf8(output.stdout).unwrap();
        let json = field(&history, &["--timeout", "0"], "hints").to_string();
        let words = ["distinct", "fewer threads", "fewer pending"];
        assert_eq!(words.map(|it| text.contains(it)), words.map(|it| json.contains(it)));
        words.map(|word| text.contains(word))
    };
    assert_eq!(advice("register", "write", 2, false), [false, false, false]);
    assert_eq!(advice("register", "write", 4, false), [false, true, false]);
    assert_eq!(advice("register", "write", 2, true), [true, false, false]);
    assert_eq!(advice("deque", "push_back", 2, true), [true, false, false]);
    assert_eq!(advice("channel", "send", 2, true), [false, false, false]);
}
