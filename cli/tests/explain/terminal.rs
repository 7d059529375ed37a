use super::{check, command, of, stdout};

const OVERTAKEN: &str = "1 push 9; 2 pop -> 9; 1 push 1; 3 push 2 ...; 1 push 8; 3 ret; 2 pop -> 1";

fn with_variables(history: &str, variables: &[(&str, &str)]) -> String {
    stdout(
        command().arg("-").envs(variables.iter().copied()).write_stdin(history).output().unwrap(),
    )
}

#[test]
fn all_conditions_get_one_table_and_the_strongest_violation_a_timeline() {
    insta::assert_snapshot!(stdout(check(&of("stack", OVERTAKEN), &["-c", "all"])));
}

#[test]
fn a_qc_core_shows_quiescent_points_and_what_kept_the_object_busy() {
    let calls = "3 peek ...; 1 push 1; 1 pop -> 1; 3 ret -> null; 2 pop -> 1";
    insta::assert_snapshot!(stdout(check(&of("stack", calls), &["-c", "qc"])));
}

#[test]
fn a_narrow_terminal_gets_numbered_bars_and_no_line_that_is_too_long() {
    let calls = "1 push 1; 1 push 2; 1 push 3; 2 pop ...; 1 pop -> 1";
    let text = with_variables(&of("stack", calls), &[("COLUMNS", "36")]);
    assert!(text.lines().all(|line| line.chars().count() <= 36), "{text}");
    insta::assert_snapshot!(text);
}

#[test]
fn colour_can_be_forced_on_a_pipe_but_no_color_wins() {
    let history = of("stack", OVERTAKEN);
    let plain = with_variables(&history, &[]);
    assert!(!plain.contains('\x1b'));
    assert!(
        with_variables(&history, &[("CLICOLOR_FORCE", "1")]).contains("\x1b[31mnot linearizable")
    );
    assert_eq!(with_variables(&history, &[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]), plain);
}

#[test]
fn control_characters_are_escaped() {
    let text = r#""\u001b[2J\u009b\u202e\r""#;
    let shown = stdout(check(
        &of("deque", &format!("{text} push_back {text}; 1 push_back 2; 1 pop_front -> 2")),
        &[],
    ));
    assert!(!shown.contains(['\x1b', '\u{9b}', '\u{202e}', '\r']), "{shown:?}");
    insta::assert_snapshot!(shown);
}

#[test]
fn the_pending_calls_that_took_effect_are_listed() {
    let writes = (1..=7).map(|value| format!("1 write {value} ...; 1 info; 2 read -> {value}"));
    let history = of("register", &writes.collect::<Vec<_>>().join(";"));
    insta::assert_snapshot!(stdout(check(&history, &[])));
    assert!(stdout(check(&history, &["--pending"])).contains("write(7)  line 26"));
}

#[test]
fn many_files_get_a_line_each_and_a_total() {
    let folder = tempfile::tempdir().unwrap();
    for (name, calls) in [("bad.jsonl", OVERTAKEN), ("good.jsonl", "1 push 1")] {
        std::fs::write(folder.path().join(name), of("stack", calls)).unwrap();
    }
    let arguments = ["bad.jsonl", "good.jsonl", "-c", "all"];
    let output = command().current_dir(&folder).args(arguments).output().unwrap();
    insta::assert_snapshot!(String::from_utf8(output.stdout).unwrap());
}
