//! The options and the output that the commands on models share.

use histcheck::action::{Answer, Counterexample, Explorer, Report, Step};
use serde_json::{Value as Json, json};

use super::catalogue::SpecName;
use crate::exit::{self, Outcome, Status};
use crate::options::Budget;

#[derive(clap::Args)]
pub struct Common {
    /// What the models abstract and canonical implement
    #[arg(long, default_value = "stack", ignore_case = true, value_name = "NAME")]
    pub spec: SpecName,
    /// Print a JSON object for each verdict
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub budget: Budget,
    /// States to expand in each system, past which the verdict is unknown
    #[arg(long, default_value_t = 2_000_000, value_name = "N", help_heading = "Budget")]
    max_states: usize,
}

impl Common {
    pub fn explorer(&self) -> Explorer {
        let bytes = usize::try_from(self.budget.max_memory.as_u64()).unwrap_or(usize::MAX);
        Explorer::new().timeout(self.budget.timeout).max_memory(bytes).max_states(self.max_states)
    }

    /// Prints `report` after `heading`, or as JSON that also has `fields`.
    pub fn show(&self, heading: &str, report: &Report, mut fields: Json) -> Outcome {
        let status = match report.answer() {
            Answer::Holds => Status::Holds,
            Answer::Violated(_) => Status::Violated,
            Answer::Unknown(_) => Status::Unknown,
        };
        if !self.json {
            exit::print(&format!("{}: {report}\n", printable(heading)))?;
            return Ok(status);
        }
        fields["verdict"] = status.name().into();
        fields["bounds"] = report.bounds().into();
        fields["states"] = report.states().into();
        if status != Status::Holds {
            fields["message"] = report.message().into();
        }
        if let Some(run) = report.counterexample() {
            fields["counterexample"] = counterexample(run);
        }
        exit::print(&format!("{fields}\n"))?;
        Ok(status)
    }

    /// With `--json`, an error is a verdict too.
    pub fn or_error(&self, outcome: Outcome) -> Outcome {
        if self.json
            && let Err(error) = &outcome
        {
            let message = error.to_string();
            let fields =
                json!({"verdict": Status::Error.name(), "message": message.lines().next()});
            exit::print(&format!("{fields}\n"))?;
        }
        outcome
    }
}

fn counterexample(run: &Counterexample) -> Json {
    let step = |step: &Step| json!({"thread": step.thread, "call": step.call, "action": step.action, "observed": step.observed});
    let mut fields = json!({
        "steps": run.steps().iter().map(step).collect::<Json>(),
        "cycle": run.cycle().iter().map(step).collect::<Json>(),
    });
    if let Some(trace) = run.trace() {
        fields["trace"] = json!(trace.states());
        fields["ending"] = format!("{:?}", trace.ending()).to_lowercase().into();
    }
    fields
}

/// `text` with nothing in it that a terminal would obey, and with as many characters.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\t' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(shown).collect()
}
