use super::{check, history, of, stdout};

fn reason(history: &str) -> String {
    let line: serde_json::Value =
        serde_json::from_str(&stdout(check(history, &["--json"]))).unwrap();
    line["message"].as_str().unwrap().replace("not linearizable: ", "")
}

/// Each case's specification and calls, and under them the reason.
fn reasons(cases: &[(&str, &str)]) -> String {
    let case =
        |(spec, calls): &(&str, &str)| format!("{spec}: {calls}\n  {}\n", reason(&of(spec, calls)));
    cases.iter().map(case).collect()
}

#[test]
fn each_fault_of_a_collection_has_its_sentence() {
    insta::assert_snapshot!(reasons(&[
        ("stack", "1 push 1; 1 push 2; 2 peek -> 1"),
        ("stack", "1 pop -> 7"),
        ("stack", "1 pop -> 7; 2 push 7"),
        ("stack", "1 push 7; 2 pop ...; 1 pop -> 7; 2 ret -> 7"),
        ("stack", "1 push 7; 1 pop -> 7; 2 peek -> 7"),
        ("stack", "1 push 1; 1 push 2; 1 push 3; 2 pop ...; 1 pop -> 1"),
        ("queue", "1 enqueue 1; 1 enqueue 2; 2 dequeue -> 2"),
        ("queue", "1 enqueue 1; 2 dequeue -> null"),
        ("priority-queue", "1 insert 1; 1 insert 2; 2 poll -> 1"),
        ("min-priority-queue", "1 insert 1; 1 insert 2; 2 poll -> 2"),
        ("deque", "1 push_back 1; 1 push_back 2; 2 pop_front -> 2"),
    ]));
}

#[test]
fn each_fault_of_a_cell_has_its_sentence() {
    insta::assert_snapshot!(reasons(&[
        ("register", "1 write 1; 1 write 2; 2 read -> 1"),
        ("register", "1 write 1; 1 write 2 ...; 2 read -> 2; 3 read -> 1; 1 ret"),
        ("register", "1 write 1; 1 cas [1,2] ...; 2 cas [1,3] -> true; 1 ret -> true"),
        ("register", "1 write 1; 2 cas [1,2] -> false"),
        ("register", "1 write 1; 1 write 2; 1 write 3; 2 read -> 1"),
        ("register", r#"1 write "5"; 2 read -> 5"#),
        ("register", "1 write 1; 1 write 2; 3 cas [5,1] ...; 2 read -> 1"),
        ("map", r#"1 append @0 "a"; 1 append @0 "b"; 2 get @0 -> "a""#),
        ("map", r#"1 put @0 1; 1 put @0 2; 2 txn [["read",0,null]] -> [["read",0,1]]"#),
        ("set", "1 insert 4 -> true; 2 contains 4 -> false"),
        ("set", "1 remove 4 -> true"),
        ("mutex", "1 acquire; 2 acquire"),
        ("mutex", "1 acquire ...; 2 acquire; 1 ret"),
        ("counter", "1 add 2; 2 read -> 0"),
    ]));
}

#[test]
fn values_that_the_object_starts_with_are_part_of_the_reason() {
    assert_eq!(
        reason(&history(r#""spec":"queue","init":[5]"#, "1 enqueue 6; 1 dequeue -> 6")),
        "dequeue on thread 1 returned 6, but 5 was enqueued before 6 and was still in the queue"
    );
}

#[test]
fn the_usual_recording_mistakes_get_hints() {
    let histories = [
        "1 write 5 ...; 1 fail; 2 read -> 5",
        "1 write 4; 1 write 5 ...; 1 fail; 2 read -> 5; 1 write 6 ...; 1 fail; 2 read -> 6",
        "1 write 4; 2 read -> 5; 1 write 5",
        "2 read -> 0",
        "1 write 5; 2 read -> null",
    ];
    let hints = histories.map(|calls| {
        let text = stdout(check(&of("register", calls), &[]));
        format!("{calls}\n{}", &text[text.find("  hint:").unwrap()..])
    });
    insta::assert_snapshot!(hints.concat());
}
