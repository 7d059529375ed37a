//! What is said of one test, and of them all.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::{env, fmt, fs, io};

use histcheck_interleave::Explained;
use histcheck_interleave::trace::sheet;
use histcheck_runtime::Plan;
use histcheck_text::english::{count, grouped};
use histcheck_text::{Layout, escape};
use serde::{Deserialize, Serialize};

use super::client::Test;
use super::{Job, page};

/// Of what a failing execution printed, so many of the last lines are shown.
const OUTPUT_LINES: usize = 30;
/// A longer replay is kept in a file.
const LONGEST_REPLAY: usize = 300;
/// Well within what file systems allow.
const LONGEST_NAME: usize = 200;

/// From the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    #[default]
    Holds,
    Unknown,
    Violated,
}

/// A test's line in the report.
#[derive(Default, Serialize, Deserialize)]
pub struct Line {
    pub test: String,
    pub verdict: Verdict,
    pub executions: u64,
    pub complete: bool,
    /// Estimates for a complete search that did not finish.
    pub share: Option<f64>,
    pub seconds_left: Option<f64>,
    /// What went wrong, or why it is unknown.
    pub finding: Option<String>,
    /// The name of the finding, such as `data-race`.
    pub kind: Option<String>,
    pub preemptions: Option<usize>,
    pub program: String,
    pub seconds: f64,
    pub warnings: Vec<String>,
    /// What came of the schedules that are kept.
    pub notes: Vec<String>,
    pub cuts: Vec<String>,
    pub page: Option<PathBuf>,
    pub replay: Option<String>,
    /// For a test that holds, which executions they were.
    #[serde(skip)]
    pub covered: String,
    /// For one that is violated, all that is printed of it.
    #[serde(skip)]
    pub details: String,
    /// And what `--replay` takes for it.
    #[serde(skip)]
    pub schedule: Option<String>,
}

impl Line {
    pub fn new(test: &Test) -> Self {
        Self { test: test.name.clone(), program: test.program_name(), ..Self::default() }
    }

    pub fn unknown(self, cause: String) -> Self {
        Self { verdict: Verdict::Unknown, finding: Some(cause), ..self }
    }

    /// The verdict of a test that has a runner of its own, as `cargo histcheck test` gives it.
    pub fn run_alone(self, test: &Test) -> Self {
        match test.command().output() {
            Err(error) => self.unknown(error.to_string()),
            Ok(ended) if ended.status.success() => {
                let text = String::from_utf8_lossy(&ended.stderr);
                let warnings = text
                    .lines()
                    .filter_map(|line| line.strip_prefix("warning: "))
                    .map(String::from)
                    .collect();
                Self {
                    executions: 1,
                    covered: "as it has a runner of its own".into(),
                    warnings,
                    ..self
                }
            }
            Ok(ended) => {
                let details = safe(&String::from_utf8_lossy(&ended.stderr));
                let finding = Some(format!("the test's own runner failed: {}", details.trim()));
                Self { verdict: Verdict::Violated, executions: 1, finding, details, ..self }
            }
        }
    }

    pub fn violated(
        mut self,
        test: &Test,
        job: &Job,
        plan: &Plan,
        explained: Explained<String>,
        output: &str,
    ) -> Self {
        let Explained { finding, mut notes, recording } = explained;
        (self.kind, self.preemptions) =
            (Some(finding.name().into()), Some(recording.preemptions()));
        let (finding, trace) = (finding.to_string(), recording.trace(&[]));
        let lines = Vec::from_iter(output.lines());
        if !lines.is_empty() {
            notes.push(format!(
                "It printed:\n{}",
                lines[lines.len().saturating_sub(OUTPUT_LINES)..].join("\n")
            ));
        }
        let closure = if test.closure > 0 { format!("#{}", test.closure) } else { String::new() };
        let mut replay =
            format!("{} {}{closure} {plan}", self.program, test.name).trim_end().to_owned();
        self.schedule = Some(replay.clone());
        let package = env::var("CARGO_PKG_NAME").unwrap_or_default();
        let name = format!("{package}-{}-{}{closure}", self.program, test.name.replace("::", "-"));
        let name = name.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' });
        let page =
            job.output.join(String::from_iter(name.take(LONGEST_NAME))).with_extension("html");

        let file = page.with_extension("replay");
        if replay.len() > LONGEST_REPLAY && fs::write(&file, &replay).is_ok() {
            replay = format!("@{}", file.display());
        }
        let start = ["cargo", "histcheck", "interleave"].map(String::from);
        let words =
            [&start[..], &job.cargo, &job.options.checks.arguments(), &["--replay".into(), replay]]
                .concat();
        let replay = shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default();
        let saved: io::Result<()> =
            fs::write(&page, page::page(&test.name, &finding, sheet(&trace), &notes, &replay));

        self.details = format!("{}\n{}\n", safe(&finding), sheet(&trace).render(&Layout::PLAIN));
        self.details.extend(notes.iter().map(|note| safe(note) + "\n"));
        self.details += &match &saved {
            Ok(()) => format!("page:    {}\n", page.display()),
            Err(error) => format!("the page was not saved in {}: {error}\n", page.display()),
        };
        self.details += &format!("replay:  {}", safe(&replay));
        Self {
            verdict: Verdict::Violated,
            finding: Some(finding),
            page: saved.is_ok().then_some(page),
            replay: Some(replay),
            ..self
        }
    }

    pub fn headline(&self) -> String {
        let executions = count(self.executions, "execution");
        let finding = self.finding.as_deref().unwrap_or_default();
        match self.verdict {
            Verdict::Holds => format!("holds: {executions}, {}", self.covered),
            Verdict::Unknown => format!("unknown: {}", escape(finding)),
            Verdict::Violated => format!("VIOLATED, in execution {}", grouped(self.executions)),
        }
    }

    /// Its lines among those of the other tests.
    pub fn heading(&self) -> String {
        let remarks = |label: &str, all: &[String]| {
            String::from_iter(all.iter().map(|it| format!("  {label}: {}\n", escape(it))))
        };
        let (warnings, notes) = (remarks("warning", &self.warnings), remarks("note", &self.notes));
        format!("test {} ... {}\n{warnings}{notes}", self.test, self.headline())
    }

    /// As JSON, for the command that has started Cargo. Unlike a report's line, it has what is printed.
    pub fn to_result(&self) -> serde_json::Result<String> {
        serde_json::to_string(&(self, &self.covered, &self.details))
    }

    pub fn from_result(json: &str) -> serde_json::Result<Self> {
        let (line, covered, details) = serde_json::from_str(json)?;
        Ok(Self { covered, details, ..line })
    }
}

/// The lines of a test's own text, with nothing in them that steers a terminal.
fn safe(text: &str) -> String {
    text.lines().map(|line| escape(line) + "\n").collect()
}

pub struct Summary(pub Vec<Line>);

impl Summary {
    pub fn verdict(&self) -> Verdict {
        self.0.iter().map(|line| line.verdict).max().unwrap_or(Verdict::Unknown)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return writeln!(f, "unknown: no test ran");
        }
        let mut cuts = BTreeMap::new();
        for cut in self.0.iter().flat_map(|line| &line.cuts) {
            *cuts.entry(cut).or_insert(0) += 1;
        }
        for (cut, tests) in cuts {
            writeln!(f, "cut in {}: {cut}", count(tests, "test"))?;
        }
        let with = |verdict| self.0.iter().filter(move |line| line.verdict == verdict);
        for (verdict, word) in [(Verdict::Unknown, "unknown"), (Verdict::Violated, "violated")] {
            with(verdict)
                .try_for_each(|line| writeln!(f, "{word}: {} in {}", line.test, line.program))?;
        }
        let [held, violated, unknown] =
            [Verdict::Holds, Verdict::Violated, Verdict::Unknown].map(|it| with(it).count());
        let executions = count(self.0.iter().map(|line| line.executions).sum::<u64>(), "execution");
        writeln!(
            f,
            "{}, {executions}: {held} hold, {violated} violated, {unknown} unknown",
            count(self.0.len(), "test")
        )
    }
}
