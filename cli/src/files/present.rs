//! The options that say what `check` prints and writes, and what they make of each verdict.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use histcheck::explain::{Explainer, Explanation};
use histcheck::{Checked, Spec, Verdict};
use serde_json::json;

use super::coverage::Coverage;
use super::file_report::FileReport;
use super::findings::{CheckedHistory, Findings, ReadFile};
use super::paths::Paths;
use super::reading;
use crate::exit::Status;
use crate::options::{self, BudgetOptions};

const CORE_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print one JSON object a line, for each file and condition
    #[arg(long)]
    pub json: bool,
    /// Explain each violation, even among many files
    #[arg(long)]
    explain: bool,
    /// Explain each violation, and write its core and page here; and a witness for what holds
    #[arg(long, value_name = "FOLDER")]
    pub out: Option<PathBuf>,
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
    pub pending: bool,
    /// Time for shrinking a core, after which it stays larger [default: 10s, or --timeout if less]
    #[arg(long, value_parser = options::duration, value_name = "TIME")]
    core_timeout: Option<Duration>,
}

impl Output {
    /// The files that are named outright. `check` keeps them off its inputs, and allows them for one
    /// history.
    pub fn paths(&self) -> Paths {
        Paths { witness: self.witness.clone(), core: self.core.clone(), page: self.html.clone() }
    }

    fn explains_each(&self) -> bool {
        self.explain || self.out.is_some()
    }

    /// How many of a file's violations will be shown.
    pub fn explanations_wanted(&self, file: &ReadFile<'_>) -> usize {
        let shows_all = self.json || self.wants_page();
        match file.is_alone || self.explains_each() {
            true if shows_all => usize::MAX,
            explains => usize::from(explains),
        }
    }

    pub fn core_timeout(&self, budget: &BudgetOptions) -> Duration {
        self.core_timeout.unwrap_or(budget.timeout.min(CORE_TIMEOUT))
    }

    /// Whether files are to be written, which takes the history itself.
    pub fn wants_evidence(&self) -> bool {
        self.out.is_some() || self.paths().named().next().is_some()
    }

    /// Whether a page may be written, which draws every call.
    pub fn wants_page(&self) -> bool {
        self.out.is_some() || self.html.is_some()
    }

    /// Whether a core is to be written by name, which has the extra fields of its events.
    pub fn wants_core(&self) -> bool {
        self.core.is_some()
    }

    /// Says what was found, and writes the evidence that was asked for.
    pub fn verdicts<S: Spec>(
        &self,
        subject: &CheckedHistory<'_, S>,
        mut results: Vec<Checked<S::Ret>>,
        report: &mut FileReport,
    ) {
        let explanations = self.explain(subject, &mut results);
        let results = &results[..];
        report.status =
            report.status.max(results.iter().map(|checked| status(&checked.verdict)).max());
        let findings =
            Findings { subject, results, explanations, coverage: Coverage::of(subject.history) };
        let warning = |checked| subject.file.warning(checked, &findings.coverage);
        report.warn(Path::new(subject.file.name), results.iter().find_map(warning));
        let written =
            subject.in_folder.map(|paths| paths.write_found(&findings.evidence(), report));
        let written = written.unwrap_or_default();
        if self.json {
            report
                .stdout
                .extend(results.iter().map(|checked| findings.json_line(checked, &written)));
        } else if !results.is_empty() {
            report.stdout += &findings.text(self.pending, &written);
        }
        report.written = written;
        self.paths().write_all(&findings.evidence(), report);
    }

    /// Explains the violations that will be shown. Text shows only the strongest. A core may settle
    /// the second opinion, and so change a result.
    fn explain<S: Spec>(
        &self,
        subject: &CheckedHistory<'_, S>,
        results: &mut [Checked<S::Ret>],
    ) -> Vec<Explanation> {
        let wanted = self.explanations_wanted(subject.file);
        let explainer = Explainer::new().timeout(self.core_timeout(subject.budget));
        let explainer =
            subject.budget.max_bytes().into_iter().fold(explainer, Explainer::max_memory);
        let mut explanations: Vec<Explanation> = Vec::new();
        for index in 0..results.len() {
            if let Some(found) = results[index].verdict.violation()
                && explanations.len() < wanted
            {
                let explanation = explainer.explain(subject.spec, subject.history, found);
                results.iter_mut().for_each(|checked| explanation.review(&mut checked.verdict));
                explanations.push(explanation);
                let violations =
                    || results.iter().filter_map(|checked| checked.verdict.violation());
                explanations.retain(|why| violations().any(|it| it.condition() == why.condition()));
            }
        }
        explanations
    }

    /// Says that `conditions` could not be checked. `message` names the file, and is safe to print.
    pub fn error(&self, file: &str, conditions: &[&str], message: &str, report: &mut FileReport) {
        report.error(message);
        for condition in conditions.iter().filter(|_| self.json) {
            let line = json!({"file": file, "condition": condition, "verdict": "error", "message": message});
            let _ = writeln!(report.stdout, "{line}");
        }
    }

    /// Gives a file that got no verdict its line among the others'.
    pub fn list_if_unread(&self, path: &Path, report: &mut FileReport) {
        if report.status == Some(Status::Error) && report.stdout.is_empty() && !self.json {
            report.stdout = format!("{:14}{}\n", "error", reading::shown(path));
        }
    }

    /// The last words, given each history's status and how many files in folders were no histories.
    pub fn totals(&self, statuses: &[Status], skipped: usize) -> FileReport {
        let mut report = FileReport::default();
        if statuses.len() > 1 && !self.json {
            let counts = [Status::Holds, Status::Violated, Status::Unknown, Status::Error]
                .map(|status| (statuses.iter().filter(|&&other| other == status).count(), status))
                .map(|(count, status)| format!("{count} {}", status.name()));
            report.stdout = format!("{} histories: {}\n", statuses.len(), counts.join(", "));
            if statuses.contains(&Status::Violated) && !self.explains_each() {
                report.stderr +=
                    "add --explain to see why, or --out FOLDER for cores and pages too\n";
            }
        }
        if skipped > 0 {
            let files = if skipped == 1 {
                "file that is not a history"
            } else {
                "files that are not histories"
            };
            report.stderr += &format!("skipped {skipped} {files}\n");
        }
        report
    }
}

fn status<Ret>(verdict: &Verdict<Ret>) -> Status {
    match verdict {
        Verdict::Holds(_) => Status::Holds,
        Verdict::Unknown(_) => Status::Unknown,
        Verdict::Violated(_) => Status::Violated,
    }
}
