//! What stress and explore share: a run for each condition, its result, and the files.

use std::fmt::Display;
use std::fs::File;
use std::path::PathBuf;

use histcheck::Condition;
use histcheck::spec::Stack;
use histcheck_harness::objects::Object;
use histcheck_harness::{Error, Report, Verdict};
use serde_json::{Value, json};

use crate::exit::{self, Outcome, Status};
use crate::options::Conditions;

/// How much a runner tested.
pub trait Coverage: Display {
    /// Its part of the JSON object.
    fn fields(&self) -> Value;

    /// What a command must add to run the same scenarios again.
    fn replay_flags(&self) -> String {
        String::new()
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// One of the objects that `histcheck list` names
    object: String,
    /// lin, sc, qc, all, or a comma list
    #[arg(short, long, default_value = "lin", value_name = "LIST")]
    condition: Conditions,
    /// Write the shrunk history of a failure, or else one that passed
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Write a page that shows that history
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print a JSON object for each condition
    #[arg(long)]
    json: bool,
}

impl Options {
    pub fn judge<C: Coverage>(
        &self,
        run: impl Fn(&Object, Condition) -> Result<Report<Stack, C>, Error>,
    ) -> Outcome {
        let object = super::named(&self.object)?;
        let mut status = Status::Holds;
        for &condition in &self.condition.0 {
            let report = run(object, condition)?;
            let own = status_of(&report);
            status = status.max(own);
            let mut fields = report.coverage().fields();
            fields["verdict"] = json!(own.name());
            exit::print(&if self.json { format!("{fields}\n") } else { format!("{report}\n") })?;
            if let Some(path) = &self.record {
                report.write_history(File::create(path)?)?;
            }
        }
        Ok(status)
    }
}

fn status_of<C: Coverage>(report: &Report<Stack, C>) -> Status {
    match report.verdict() {
        Verdict::Holds => Status::Holds,
        Verdict::Violated => Status::Violated,
        Verdict::Unknown => Status::Unknown,
    }
}
