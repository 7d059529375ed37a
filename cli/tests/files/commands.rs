//! Folders, exit codes, output files and pipes.

use std::fs;
use std::process::{Command, Stdio};

use super::{folder, histories, run};

const HOLDS: &str = "# stack\npush 1 1 4\npop 1 2 3\n";
const VIOLATED: &str = "# stack\npush 1 1 2\npop 2 3 4\n";
const BROKEN: &str = "# stack\npush 1 1 2\npop 2\n";

#[test]
fn a_bad_file_does_not_stop_the_others_and_decides_the_exit_code() {
    let folder = folder(&[("a", VIOLATED), ("b", BROKEN), ("c", HOLDS)]);
    let check = run(folder.path(), "check --json a b missing c", "");
    assert_eq!(check.each("file"), ["a", "b", "missing", "c"]);
    assert_eq!(check.each("verdict"), ["violated", "error", "error", "holds"]);
    assert_eq!(check.code, 2);
    assert_eq!(run(folder.path(), "check a c", "").code, 1);
}

#[test]
fn results_come_in_the_same_order_for_any_number_of_jobs() {
    let order = |jobs| {
        let check = run(&histories("cases"), &format!("check . -c all --json --jobs {jobs}"), "");
        ["file", "condition", "verdict"].map(|field| check.each(field))
    };
    let alone = order(1);
    assert!(alone[0].len() > 80 && alone[0].is_sorted());
    assert_eq!(order(7), alone);
}

#[test]
fn in_a_folder_other_files_are_skipped_and_counted_but_never_when_named() {
    let folder = folder(&[
        ("store/1/history.txt", "0\t:invoke\t:write\t1\n"),
        ("store/1/results.edn", "{:valid? true}"),
        ("store/1/n1/db.log", ""),
        ("store/1/latency.png", "\u{89}PNG\r\n\x1a\n\0\0"),
    ]);
    for options in ["", "--format jepsen"] {
        let check = run(folder.path(), &format!("check store --json {options}"), "");
        assert_eq!((check.code, check.each("verdict")), (0, vec!["holds".into()]));
        assert!(check.stderr.contains("skipped 3 files"), "{}", check.stderr);
    }
    assert_eq!(run(folder.path(), "check store/1/results.edn", "").code, 2);
    let empty = run(folder.path(), "check store/1/n1", "");
    assert!(empty.code == 2 && empty.stderr.contains("no history"), "{}", empty.stderr);
}

#[test]
fn in_a_folder_a_history_in_an_unreadable_encoding_is_an_error_and_is_not_skipped() {
    let header = r#"{"histcheck":1,"spec":"stack"}"#;
    let utf16: String = header.chars().flat_map(|c| [c, '\0']).collect();
    let folder = folder(&[("a.jsonl", header), ("b.jsonl", &utf16), ("c.png", &utf16)]);
    let check = run(folder.path(), "check . --json", "");
    assert_eq!((check.code, check.each("verdict")), (2, vec!["holds".into(), "error".into()]));
    assert!(check.stderr.contains("skipped 1 file "), "{}", check.stderr);
}

#[test]
fn a_history_with_no_calls_holds_with_a_warning() {
    for text in [
        "[]",
        "; none\n()",
        "# @object atomic-stack",
        r#"{"histcheck":1,"spec":"queue"}"#,
        "# stack",
    ] {
        let check = run(&histories(""), "check -", text);
        assert!(check.code == 0 && check.stderr.contains("no calls"), "{text}: {}", check.stderr);
    }
}

#[test]
fn without_threads_sc_is_an_error_even_after_conversion() {
    let here = histories("");
    for text in [HOLDS, &run(&here, "convert -", HOLDS).stdout] {
        let check = run(&here, "check - -c all --json", text);
        let mut verdicts: Vec<_> =
            check.each("condition").into_iter().zip(check.each("verdict")).collect();
        verdicts.sort();
        assert_eq!(
            Vec::from_iter(verdicts.iter().map(|pair| &pair.1)),
            ["holds", "holds", "error"]
        );
        assert_eq!(check.code, 2);
    }
}

#[test]
fn flags_override_the_header() {
    let text = "# stack\npush 1 1 2\npush 2 3 4\npop 1 5 6\n";
    let code =
        |options: &str, text: &str| run(&histories(""), &format!("check - {options}"), text).code;
    assert_eq!(
        [code("", text), code("--spec FIFO", text), code("--spec fifo --init [3]", text)],
        [1, 0, 1]
    );
    assert_eq!(code("--spec counter --init -2", "[1] call read\n[1] return -2"), 0);
    assert_eq!(code("--spec queue --capacity 0", "[1] call offer(1)\n[1] return false"), 0);
    assert!(
        run(&histories(""), "check - --spec qeuue", text).stderr.contains("did you mean queue?")
    );
}

#[test]
fn a_violation_says_so_only_if_it_hinges_on_a_nil_read() {
    let stale = "0 :invoke :write 1\n0 :ok :write 1\n0 :invoke :read nil\n0 :ok :read nil\n";
    let says_so = |text: &str| {
        run(&histories(""), "check - --json", text).each("message")[0].contains("--nil-read")
    };
    assert!(says_so(stale));
    assert!(!says_so(&format!("{stale}0 :invoke :read nil\n0 :ok :read 2\n")));
}

#[test]
fn a_corrupted_witness_is_rejected_and_a_file_that_is_none_is_an_error() {
    let folder = folder(&[("h", HOLDS)]);
    let code = |witness: &str| run(folder.path(), "verify h -", witness).code;
    assert_eq!(code(r#"{"condition":"lin","mapping":[0,2,3,1]}"#), 0);
    assert_eq!(code(r#"{"condition":"lin","mapping":[2,0,1,3]}"#), 1);
    assert_eq!(code(r#"{"condition":"lin","mapping":[0,2,3,1],"extension":[{"inv":9}]}"#), 1);
    assert_eq!(code(r#"{"condition":"sc","mapping":[0,2,3,1]}"#), 2);
    assert_eq!(code(HOLDS), 2);
}

#[test]
fn no_output_is_written_over_an_input_or_for_several_histories() {
    let folder = folder(&[("d/a", HOLDS), ("d/b", HOLDS)]);
    for arguments in
        ["d/a --witness d/../d/a", "d --witness d/b", "d/a d/b --witness w", "d/a --witness no/w"]
    {
        assert_eq!(run(folder.path(), &format!("check {arguments}"), "").code, 2, "{arguments}");
    }
    assert_eq!(
        ["d/a", "d/b"].map(|name| fs::read_to_string(folder.path().join(name)).unwrap()),
        [HOLDS; 2]
    );
    assert!(!folder.path().join("w").exists());
}

#[test]
fn a_history_of_ones_own_specification_converts_with_its_names() {
    let converted = run(&histories(""), "convert -", "0 :invoke :transfer {:to 2}\n");
    assert!(
        converted.stdout.ends_with("\"op\":\"transfer\",\"value\":{\"to\":2}}\n"),
        "{}",
        converted.stdout
    );
}

#[test]
fn endless_brackets_and_binary_data_are_refused() {
    let binary = Vec::from_iter((0..100_000_u32).map(|n| (n.wrapping_mul(n) >> 3) as u8));
    for bytes in ["[".repeat(5_000_000).into(), "({:a ".repeat(1_000_000).into(), binary] {
        for options in ["", "--format native", "--format jepsen"] {
            assert_eq!(run(&histories(""), &format!("check - {options}"), &*bytes).code, 2);
        }
    }
}

#[test]
fn a_closed_pipe_changes_no_exit_code() {
    let folder = folder(&[("h", VIOLATED)]);
    for (command, code) in [("check", 1), ("convert", 0)] {
        let (_, closed) = std::io::pipe().unwrap();
        let mut histcheck = Command::new(env!("CARGO_BIN_EXE_histcheck"));
        let histcheck = histcheck.current_dir(folder.path()).args([command, "h"]);
        let output = histcheck.stdout(closed).stderr(Stdio::piped()).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(code), &[][..]));
    }
}

#[test]
fn list_names_the_specifications_and_the_formats() {
    let list = run(&histories(""), "list", "").stdout;
    assert!(list.contains("  min-priority-queue ") && list.contains("  fastlin "), "{list}");
}
