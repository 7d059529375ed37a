//! `check`, `verify` and `convert`, through the binary.

mod cases;
mod commands;
mod levels;
#[cfg(unix)]
mod programs;
mod stores;
mod verdicts;
mod workloads;

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

struct Run {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Run {
    /// One field of each line of `--json` output.
    fn each(&self, field: &str) -> Vec<String> {
        let field =
            |line: &str| line.parse::<Value>().unwrap()[field].as_str().unwrap_or("").to_owned();
        self.stdout.lines().map(field).collect()
    }
}

fn histories(folder: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../histories").join(folder)
}

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// Runs `histcheck` in `folder`, with the arguments that spaces separate.
fn run(folder: &Path, arguments: &str, stdin: impl Into<Vec<u8>>) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_histcheck"));
    let output = command
        .current_dir(folder)
        .args(arguments.split_whitespace())
        .write_stdin(stdin)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        code: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}
