//! What `check` says of a violation, and the core that it writes.

mod cores;
mod faults;
mod many;
mod reasons;
mod terminal;
mod truth;

use std::path::{Path, PathBuf};
use std::process::Output;

use assert_cmd::Command;
use serde_json::{Value, json};

/// A native history. `header` is its first line's other fields, such as `"spec":"stack"`.
///
/// Calls are parted by semicolons, and one is `THREAD OP [@KEY] [VALUE] [-> RESULT]`. With `...` at
/// its end it only starts, and `THREAD ret [-> RESULT]`, `THREAD fail` or `THREAD info` ends it.
fn history(header: &str, calls: &str) -> String {
    let json = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    let mut lines = vec![format!("{{\"histcheck\":1,{header}}}")];
    for call in calls.split(';') {
        let (call, result) = call.split_once("->").map_or((call, None), |(a, b)| (a, Some(b)));
        let words: Vec<&str> = call.split_whitespace().collect();
        let (thread, op) = (json(words[0]), words[1]);
        let is_ending = ["ret", "fail", "info"].contains(&op);
        let mut start = json!({"type": "inv", "thread": thread, "op": op});
        for word in words[2..].iter().filter(|&&word| word != "...") {
            match word.strip_prefix('@') {
                Some(key) => start["key"] = json(key),
                None => start["value"] = json(word),
            }
        }
        let mut end = json!({"type": if is_ending { op } else { "ret" }, "thread": thread});
        if let Some(result) = result {
            end["value"] = json(result);
        }
        lines.extend((!is_ending).then(|| start.to_string()));
        lines.extend((!words.contains(&"...")).then(|| end.to_string()));
    }
    lines.join("\n") + "\n"
}

fn of(spec: &str, calls: &str) -> String {
    history(&format!("\"spec\":\"{spec}\""), calls)
}

/// One of the small files that each stand for a kind of mistake. They are model-labelled.
fn fault(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/explain/fixtures/faults").join(name)
}

/// `histcheck check`, whatever terminal the tests run in.
fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_histcheck"));
    command.env_remove("COLUMNS").env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE").arg("check");
    command
}

fn check(history: &str, flags: &[&str]) -> Output {
    command().arg("-").args(flags).write_stdin(history).output().unwrap()
}

fn stdout(output: Output) -> String {
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    String::from_utf8(output.stdout).unwrap()
}
