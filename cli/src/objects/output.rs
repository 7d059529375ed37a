//! What stress and explore share: a run for each condition, its result, and the files.

use std::fmt::Display;
use std::path::PathBuf;

use histcheck::Condition;
use histcheck::format::write_file;
use histcheck::report::Terminal;
use histcheck::spec::Stack;
use histcheck_harness::objects::Object;
use histcheck_harness::{Error, Report, Verdict};
use serde_json::{Value, json};

use crate::exit::{self, CommandResult, Status};
use crate::options::Conditions;

/// How much a runner tested.
pub trait RunnerCoverage: Display {
    /// Its part of the JSON object.
    fn fields(&self) -> Value;

    /// How to run the same scenarios again.
    fn replay(&self) -> String;
}

#[derive(clap::Args)]
pub struct Options {
    /// One of the objects that `histcheck list` names
    object: String,
    /// lin, sc, qc, all, or a comma list. Each gets a run of its own
    #[arg(short, long, default_value = "lin", value_name = "LIST")]
    condition: Conditions,
    /// Write the shrunk history of the first failure, or else a history that passed
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Write a page that shows that history
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object a line, for each condition
    #[arg(long)]
    json: bool,
}

type Runner<'a, C> = &'a dyn Fn(&Object, Condition) -> Result<Report<Stack, C>, Error>;

impl Options {
    /// With `--json`, an error is a verdict too.
    pub fn judge<C: RunnerCoverage>(&self, run: Runner<'_, C>) -> CommandResult {
        self.run_each(run).inspect_err(|error| {
            if self.json {
                let line = json!({"verdict": Status::Error.name(), "message": error.to_string()});
                let _ = exit::print(&format!("{line}\n"));
            }
        })
    }

    fn run_each<C: RunnerCoverage>(&self, run: Runner<'_, C>) -> CommandResult {
        let object = super::named(&self.object)?;
        self.check_paths()?;
        // The first of the reports with the worst status.
        let mut worst: Option<Report<Stack, C>> = None;
        for &condition in &self.condition.0 {
            let report = run(object, condition)?;
            exit::print(&if self.json {
                as_json(object, &report)
            } else {
                as_text(object, &report)
            })?;
            if worst
                .as_ref()
                .is_none_or(|worst| Status::from(worst.verdict()) < report.verdict().into())
            {
                worst = Some(report);
            }
        }
        let worst = worst.ok_or("no condition was given")?;
        if let Some(path) = &self.record {
            write_file(path, |out| worst.write_history(out))?;
        }
        if let Some(path) = &self.html {
            write_file(path, |out| worst.write_page(object.name(), out))?;
        }
        if worst.failure().is_some() && !self.json {
            let keep = match &self.record {
                Some(path) => {
                    format!("histcheck check {} -c {}", path.display(), worst.condition())
                }
                None => "--record FILE keeps the history, and --html FILE draws it".into(),
            };
            exit::print(&format!("\nreplay:  {}\nhistory: {keep}\n", worst.coverage().replay()))?;
        }
        Ok(worst.verdict().into())
    }

    /// Catches a mistyped path before a long run, whose history would otherwise be lost.
    fn check_paths(&self) -> Result<(), String> {
        let mut places = Vec::new();
        for path in self.record.iter().chain(&self.html) {
            let cannot = |cause: &dyn Display| format!("cannot write {}: {cause}", path.display());
            let absolute = std::path::absolute(path).map_err(|error| cannot(&error))?;
            let place = absolute.parent().zip(absolute.file_name()).filter(|_| !path.is_dir());
            let (folder, name) = place.ok_or_else(|| cannot(&"it is a folder"))?;
            let folder = folder.canonicalize().map_err(|error| cannot(&error))?;
            let place = path.canonicalize().unwrap_or_else(|_| folder.join(name));
            if places.contains(&place) {
                return Err(cannot(&"--record and --html both name it"));
            }
            places.push(place);
        }
        Ok(())
    }
}

fn as_text<C: RunnerCoverage>(object: &Object, report: &Report<Stack, C>) -> String {
    let text = report.render(&Terminal::stdout());
    let gap = if report.failure().is_some() { "\n" } else { " " };
    format!("{}, {}:{gap}{text}\n", object.name(), report.condition())
}

fn as_json<C: RunnerCoverage>(object: &Object, report: &Report<Stack, C>) -> String {
    let mut line = report.coverage().fields();
    line["object"] = object.name().into();
    line["condition"] = report.condition().name().into();
    line["verdict"] = Status::from(report.verdict()).name().into();
    if report.verdict() != Verdict::Holds {
        line["message"] = report.message().into();
    }
    if let Some(failure) = report.failure() {
        line["finding"] = failure.finding().name().into();
        line["shrunk_operations"] = failure.history().calls().len().into();
    }
    format!("{line}\n")
}
