//! What `check` has to say about one file.

use std::path::Path;

use super::paths::Paths;
use super::reading;
use crate::exit::Status;

/// Files are checked at once, so `check` prints these in order.
#[derive(Default)]
pub struct FileReport {
    pub stdout: String,
    pub stderr: String,
    /// The worst so far, or `None` before anything is said.
    pub status: Option<Status>,
    /// Its files in the folder of `--out`.
    pub written: Paths,
}

impl FileReport {
    pub fn warn(&mut self, file: &Path, warning: Option<String>) {
        self.stderr.extend(warning.map(|it| format!("warning: {}: {it}\n", reading::shown(file))));
    }

    pub fn error(&mut self, message: &str) {
        self.status = Some(Status::Error);
        self.stderr.extend(["error: ", message, "\n"]);
    }
}
