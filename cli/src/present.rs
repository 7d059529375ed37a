//! Everything that `check` prints, and the files that it writes.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use histcheck::format::{Sources, write_file, write_witness};
use histcheck::spec::HistoryOf;
use histcheck::{Checked, Condition, Spec, Verdict};
use serde_json::json;

use crate::exit::Status;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print one JSON object a line, for each file and condition
    #[arg(long)]
    pub json: bool,
    /// Write the mapping function for the strongest condition that holds
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,
}

/// A history that was read and checked.
pub struct Subject<'a, S: Spec> {
    /// The path as given.
    pub file: &'a str,
    pub spec: &'a S,
    pub history: &'a HistoryOf<S>,
    #[allow(dead_code)]
    pub sources: &'a Sources,
    pub read_time: Duration,
    /// What the checker used, for any further checks.
    #[allow(dead_code)]
    pub checker: &'a histcheck::Checker,
    /// The violated conditions that would hold with `--nil-read any`.
    pub hinge_on_nil_reads: &'a [Condition],
}

/// What to say about one file. Files are checked at once, so `check` prints these in order.
#[derive(Default)]
pub struct Said {
    pub stdout: String,
    pub stderr: String,
    /// The worst so far, or `None` before anything is said.
    pub status: Option<Status>,
}

impl Output {
    /// The files to be written. `check` keeps them off its inputs, and allows them for one history.
    pub fn paths(&self) -> Vec<&Path> {
        self.witness.iter().map(PathBuf::as_path).collect()
    }

    /// Says what was found, and writes the evidence that was asked for.
    pub fn verdicts<S: Spec>(
        &self,
        subject: &Subject<'_, S>,
        results: &[Checked<S::Ret>],
        said: &mut Said,
    ) {
        for Checked { condition, verdict, engine, elapsed, .. } in results {
            let (status, message) = match verdict {
                Verdict::Holds(_) => (Status::Holds, None),
                Verdict::Unknown(unknown) => (Status::Unknown, Some(unknown.to_string())),
                Verdict::Violated(_) => {
                    let mut message = format!("not {}", condition.adjective());
                    if subject.hinge_on_nil_reads.contains(condition) {
                        message += "; this hinges on a nil read, and holds with --nil-read any";
                    }
                    (Status::Violated, Some(message))
                }
            };
            said.status = said.status.max(Some(status));
            let _ = if self.json {
                let mut line = json!({
                    "file": subject.file,
                    "condition": condition.name(),
                    "verdict": status.name(),
                    "operations": subject.history.calls().len(),
                    "engine": engine,
                    "read_seconds": subject.read_time.as_secs_f64(),
                    "check_seconds": elapsed.as_secs_f64(),
                });
                if let Some(message) = message {
                    line["message"] = message.into();
                }
                writeln!(said.stdout, "{line}")
            } else {
                let message = message.map(|message| format!(": {message}")).unwrap_or_default();
                writeln!(said.stdout, "{}: {condition} {}{message}", subject.file, status.name())
            };
        }
        let witness = results.iter().find_map(|checked| match &checked.verdict {
            Verdict::Holds(witness) => Some(witness),
            _ => None,
        });
        if let Some((path, witness)) = self.witness.as_ref().zip(witness)
            && let Err(error) =
                write_file(path, |out| write_witness(subject.spec, subject.history, witness, out))
        {
            said.status = Some(Status::Error);
            let _ = writeln!(said.stderr, "error: {error}");
        }
    }

    /// Says that `conditions` could not be checked. `message` names the file, and is safe to print.
    pub fn error(&self, file: &str, conditions: &[Condition], message: &str, said: &mut Said) {
        said.status = Some(Status::Error);
        let _ = writeln!(said.stderr, "error: {message}");
        for condition in conditions.iter().filter(|_| self.json) {
            let line = json!({"file": file, "condition": condition.name(), "verdict": "error", "message": message});
            let _ = writeln!(said.stdout, "{line}");
        }
    }

    /// The last words, given each history's status and how many files in folders were no histories.
    pub fn totals(&self, statuses: &[Status], skipped: usize) -> Said {
        let mut said = Said::default();
        if statuses.len() > 1 && !self.json {
            let counts = [Status::Holds, Status::Violated, Status::Unknown, Status::Error]
                .map(|status| (statuses.iter().filter(|&&other| other == status).count(), status))
                .map(|(count, status)| format!("{count} {}", status.name()));
            said.stdout = format!("{} histories: {}\n", statuses.len(), counts.join(", "));
        }
        if skipped > 0 {
            let files = if skipped == 1 {
                "file that is not a history"
            } else {
                "files that are not histories"
            };
            said.stderr = format!("skipped {skipped} {files}\n");
        }
        said
    }
}
