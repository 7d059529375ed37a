//! Everything that `check` prints, and the files that it writes.

use std::fmt::{Display, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use histcheck::explain::{Explainer, Explanation};
use histcheck::format::{Sources, write_file, write_witness};
use histcheck::report::{Page, Terminal};
use histcheck::spec::HistoryOf;
use histcheck::{Checked, Condition, Spec, Verdict, Witness};
use serde_json::json;

use super::reading;
use crate::exit::Status;
use crate::options::{self, Budget};

const CORE_TIMEOUT: Duration = Duration::from_secs(10);
const FEW_PENDING_CALLS: usize = 5;
const NIL_READ_NOTE: &str = "this hinges on a nil read, and holds with --nil-read any";

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print one JSON object a line, for each file and condition
    #[arg(long)]
    pub json: bool,
    /// Write the mapping function for the strongest condition that holds
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,
    /// Write a small history that shows the strongest violated condition to be violated
    #[arg(long, value_name = "FILE")]
    core: Option<PathBuf>,
    /// Write a page that draws the history, with its core or its order
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// List every pending call that took effect, and not just the first few
    #[arg(long, conflicts_with = "json")]
    pending: bool,
    /// Time for shrinking a core, after which it stays larger [default: 10s, or --timeout if less]
    #[arg(long, value_parser = options::duration, value_name = "TIME")]
    core_timeout: Option<Duration>,
}

/// A history that was read and checked.
pub struct Subject<'a, S: Spec> {
    /// The path as given.
    pub file: &'a str,
    pub spec: &'a S,
    pub history: &'a HistoryOf<S>,
    pub sources: &'a Sources,
    pub read_time: Duration,
    pub budget: &'a Budget,
    /// Whether it is the only file, and so gets more than a line.
    pub is_alone: bool,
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
        [&self.witness, &self.core, &self.html]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path)
            .collect()
    }

    /// Says what was found, and writes the evidence that was asked for.
    pub fn verdicts<S: Spec>(
        &self,
        subject: &Subject<'_, S>,
        results: &[Checked<S::Ret>],
        said: &mut Said,
    ) {
        said.status = said.status.max(results.iter().map(|checked| status(&checked.verdict)).max());
        let explanations = self.explain(subject, results);
        if self.json {
            said.stdout
                .extend(results.iter().map(|checked| json_line(subject, checked, &explanations)));
        } else if !results.is_empty() {
            said.stdout += &self.text(subject, results, explanations.first());
        }
        self.write_evidence(subject, results, &explanations, said);
    }

    /// Explains the violations that will be shown. Among many files, none is.
    fn explain<S: Spec>(
        &self,
        subject: &Subject<'_, S>,
        results: &[Checked<S::Ret>],
    ) -> Vec<Explanation> {
        let wanted = match subject.is_alone {
            true if self.json || self.html.is_some() => results.len(),
            is_alone => usize::from(is_alone),
        };
        let timeout = self.core_timeout.unwrap_or(subject.budget.timeout.min(CORE_TIMEOUT));
        let bytes = usize::try_from(subject.budget.max_memory.as_u64()).unwrap_or(usize::MAX);
        let explainer = Explainer::new().timeout(timeout).max_memory(bytes);
        let explanations = results.iter().filter_map(|checked| match &checked.verdict {
            Verdict::Violated(found) => {
                Some(explainer.explain(subject.spec, subject.history, found))
            }
            _ => None,
        });
        explanations.take(wanted).collect()
    }

    fn text<S: Spec>(
        &self,
        subject: &Subject<'_, S>,
        results: &[Checked<S::Ret>],
        explanation: Option<&Explanation>,
    ) -> String {
        let Subject { file, spec, history, sources, .. } = *subject;
        let terminal = Terminal::stdout();
        let mut sections = vec![if subject.is_alone {
            terminal.verdicts(file, results)
        } else {
            terminal.summary(file, results)
        }];
        sections
            .extend(explanation.map(|explanation| terminal.failure(explanation, Some(sources))));
        if let Some(witness) = first_witness(results).filter(|_| subject.is_alone || self.pending) {
            let limit = if self.pending { usize::MAX } else { FEW_PENDING_CALLS };
            sections.push(terminal.pending_calls(spec, history, witness, Some(sources), limit));
        }
        if !subject.hinge_on_nil_reads.is_empty() {
            sections.push(format!("  note: {NIL_READ_NOTE}\n"));
        }
        sections.retain(|section| !section.is_empty());
        sections.join(if subject.is_alone { "\n" } else { "" })
    }

    fn write_evidence<S: Spec>(
        &self,
        subject: &Subject<'_, S>,
        results: &[Checked<S::Ret>],
        explanations: &[Explanation],
        said: &mut Said,
    ) {
        let Subject { file, spec, history, sources, .. } = *subject;
        if let Some(path) = &self.witness {
            said.wrote(
                path,
                "no condition was found to hold",
                first_witness(results).map(|witness| {
                    write_file(path, |out| write_witness(spec, history, witness, out))
                }),
            );
        }
        if let Some(path) = &self.core {
            said.wrote(
                path,
                "no violation was found",
                explanations.first().map(|explanation| {
                    write_file(path, |out| explanation.write_core(Some(sources), out))
                }),
            );
        }
        if let Some(path) = &self.html {
            let page = Page::new(spec, history).title(file).sources(sources);
            let page =
                results.iter().fold(page, |page, it| page.verdict(it.condition, &it.verdict));
            let page = explanations.iter().fold(page, Page::explanation);
            said.check(write_file(path, |out| page.write(out)));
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
            if statuses.contains(&Status::Violated) {
                said.stderr += "check a violated file by itself to see why\n";
            }
        }
        if skipped > 0 {
            let files = if skipped == 1 {
                "file that is not a history"
            } else {
                "files that are not histories"
            };
            said.stderr += &format!("skipped {skipped} {files}\n");
        }
        said
    }
}

impl Said {
    /// Reports a write that failed, or one that was not tried for the reason `why_not`.
    fn wrote(&mut self, path: &Path, why_not: &str, written: Option<Result<(), impl Display>>) {
        match written {
            Some(written) => self.check(written),
            None => {
                self.stderr += &format!("{} was not written: {why_not}\n", reading::shown(path))
            }
        }
    }

    fn check(&mut self, written: Result<(), impl Display>) {
        if let Err(error) = written {
            self.status = Some(Status::Error);
            self.stderr += &format!("error: {error}\n");
        }
    }
}

fn status<Ret>(verdict: &Verdict<Ret>) -> Status {
    match verdict {
        Verdict::Holds(_) => Status::Holds,
        Verdict::Unknown(_) => Status::Unknown,
        Verdict::Violated(_) => Status::Violated,
    }
}

fn first_witness<Ret>(results: &[Checked<Ret>]) -> Option<&Witness<Ret>> {
    results.iter().find_map(|checked| match &checked.verdict {
        Verdict::Holds(witness) => Some(witness),
        _ => None,
    })
}

fn json_line<S: Spec>(
    subject: &Subject<'_, S>,
    checked: &Checked<S::Ret>,
    explanations: &[Explanation],
) -> String {
    let Checked { condition, verdict, engine, elapsed, .. } = checked;
    let mut line = json!({
        "file": subject.file,
        "condition": condition.name(),
        "verdict": verdict.name(),
        "operations": subject.history.calls().len(),
        "engine": engine,
        "read_seconds": subject.read_time.as_secs_f64(),
        "check_seconds": elapsed.as_secs_f64(),
    });
    match verdict {
        Verdict::Holds(_) => {}
        Verdict::Unknown(unknown) => line["message"] = unknown.to_string().into(),
        Verdict::Violated(_) => {
            let mut message = format!("not {}", condition.adjective());
            if let Some(explanation) = explanations.iter().find(|it| it.condition() == *condition) {
                message += &format!(": {}", explanation.reason());
            }
            if subject.hinge_on_nil_reads.contains(condition) {
                message += &format!("; {NIL_READ_NOTE}");
            }
            line["message"] = message.into();
        }
    }
    format!("{line}\n")
}
