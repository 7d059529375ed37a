//! `--explain` and `--out`, on many files.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use super::{command, of};

fn popping(value: u32) -> String {
    of("stack", &format!("1 push 0; 1 pop -> {value}"))
}

/// Each file pops its own number, so only the first holds.
fn folder(names: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (number, name) in (0..).zip(names) {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, popping(number)).unwrap();
    }
    folder
}

fn run(folder: &TempDir, arguments: &[&str]) -> (i32, String) {
    let output = command().current_dir(folder).args(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

fn lines(folder: &TempDir, arguments: &[&str]) -> Vec<Value> {
    let (code, text) = run(folder, &[arguments, &["--json"]].concat());
    assert_eq!(code, 1, "{text}");
    text.lines().map(|line| line.parse().unwrap()).collect()
}

fn read(folder: &TempDir, name: &Value) -> String {
    fs::read_to_string(folder.path().join(name.as_str().unwrap())).unwrap()
}

#[test]
fn each_violation_is_explained_if_that_is_asked_for() {
    let folder = folder(&["a", "b", "c"]);
    assert!(!run(&folder, &["."]).1.contains("never pushed"));
    let (code, text) = run(&folder, &[".", "--explain"]);
    assert!(
        code == 1 && text.contains("1 was never pushed") && text.contains("2 was never pushed")
    );
    assert!(lines(&folder, &[".", "--explain"])[2]["message"].to_string().contains("2 was never"));
}

#[test]
fn the_text_says_where_the_evidence_is() {
    let folder = folder(&["store/1/history.jsonl", "store/2/history.jsonl"]);
    insta::assert_snapshot!(run(&folder, &["store", "--out", "new/out"]).1.replace('\\', "/"));
}

#[test]
fn names_that_are_alike_each_get_files_of_their_own() {
    let long = ["a", "b"].map(|first| format!("{first}/{}/h", "é".repeat(120)));
    let names = [
        "good", "x/y/h", "x_y/h", "x/y_h", "x y/h", "X-Y/h", "x-y/H", "x_y_h-2", &long[0], &long[1],
    ];
    let folder = folder(&names);
    let lines = lines(&folder, &[&names[..], &["--out", "out"]].concat());
    for (number, line) in lines.iter().enumerate().skip(1) {
        let core = read(&folder, &line["core"]);
        assert!(core.contains(&format!("\"value\":{number}")), "{line}: {core}");
        assert!(read(&folder, &line["page"]).contains(&format!("{number} was never pushed")));
    }
    let written = fs::read_dir(folder.path().join("out")).unwrap();
    let written: BTreeSet<_> =
        written.map(|it| it.unwrap().file_name().to_ascii_lowercase()).collect();
    assert_eq!(written.len(), 1 + 2 * (names.len() - 1));

    let mut verify = assert_cmd::Command::new(env!("CARGO_BIN_EXE_histcheck"));
    let witness = lines[0]["witness"].as_str().unwrap();
    verify.current_dir(&folder).args(["verify", "good", witness]).assert().success();
}

#[test]
fn no_input_is_written_over() {
    let names = ["a", "b", "b.core.jsonl", "b-2.html", "a.witness.json"];
    let folder = folder(&names);
    #[cfg(unix)]
    std::os::unix::fs::symlink("a", folder.path().join("b-3.html")).unwrap();
    let lines = lines(&folder, &[&names[..], &["--out", "."]].concat());
    assert!(read(&folder, &lines[1]["core"]).contains("\"source\""));
    for (number, name) in (0..).zip(names) {
        assert_eq!(read(&folder, &name.into()), popping(number));
    }
    assert_eq!(run(&folder, &["a", "b", "--out", "a"]).0, 2);
}
