//! The README's code blocks, run as they are written. `hooked` and the scoreboard have its tests.
#![cfg(unix)]

use std::path::Path;
use std::process::{Command, Output};

const README: &str = include_str!("../../../README.md");
/// Commands that install, or that run these very tests.
const NOT_RUN: [&str; 4] = ["cargo install", "cargo add", "cargo bench", "cargo test"];

fn blocks(language: &str) -> Vec<&'static str> {
    let fenced =
        README.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.filter(|(name, _)| *name == language).map(|(_, text)| text).collect()
}

/// Runs a command in a folder that has only the sample histories, with the binary on the path.
fn run(command: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let histories = Path::new(env!("CARGO_MANIFEST_DIR")).join("../histories");
    std::os::unix::fs::symlink(histories, folder.path().join("histories")).unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_histcheck")).parent().unwrap();
    Command::new("sh")
        .args(["-c", &command.replace("cargo run --release --", "histcheck")])
        .env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()))
        .env("NO_COLOR", "1")
        .env_remove("COLUMNS")
        .current_dir(&folder)
        .output()
        .unwrap()
}

#[test]
fn every_block_is_of_a_kind_that_is_tested() {
    let tested: usize =
        ["sh", "console", "rust", "text"].iter().map(|kind| blocks(kind).len()).sum();
    assert_eq!(2 * tested, README.matches("```").count());
    assert_eq!([blocks("rust").len(), blocks("text").len()], [2, 1]);
}

#[test]
fn each_command_exits_as_its_comment_says() {
    let has_parallel = run("parallel --version").status.success();
    for command in blocks("sh").concat().lines() {
        if NOT_RUN.iter().any(|start| command.starts_with(start)) {
            continue;
        }
        if command.contains("| parallel") && !has_parallel {
            eprintln!("not run, as GNU parallel is not installed: {command}");
            continue;
        }
        let output = run(command);
        if command.ends_with("# fails") {
            // GNU parallel exits with the number of its jobs that failed.
            assert!(!output.status.success() && output.stderr.is_empty(), "{command}: {output:?}");
            continue;
        }
        let expected = if command.contains("# exit 1") { 1 } else { 0 };
        assert_eq!(output.status.code(), Some(expected), "{command}: {output:?}");
    }
}

#[test]
fn each_transcript_is_what_its_command_prints() {
    for transcript in blocks("console") {
        let (command, printed) = transcript.strip_prefix("$ ").unwrap().split_once('\n').unwrap();
        assert_eq!(String::from_utf8(run(command).stdout).unwrap(), printed);
    }
}
