//! The options and the output that the commands on models share.

use histcheck::action::Explorer;
use serde_json::Value as Json;

use super::catalogue::ModelSpec;
use super::finding::ModelFinding;
use crate::exit::printable;
use crate::exit::{self, CommandResult, Status};
use crate::options::BudgetOptions;

#[derive(clap::Args)]
pub struct Common {
    /// What the models abstract and canonical implement
    #[arg(long, default_value = "stack", ignore_case = true, value_name = "NAME")]
    pub spec: ModelSpec,
    /// Print a JSON object for each verdict
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub budget: BudgetOptions,
    /// States to expand in each system, past which the verdict is unknown
    #[arg(long, default_value_t = 2_000_000, value_name = "N", help_heading = "Budget")]
    max_states: usize,
}

impl Common {
    pub fn explorer(&self) -> Explorer {
        let explorer = Explorer::new().timeout(self.budget.timeout).max_states(self.max_states);
        self.budget.max_bytes().into_iter().fold(explorer, Explorer::max_memory)
    }

    /// Prints `finding` after `heading`, or as JSON that also has `fields`.
    pub fn show(
        &self,
        heading: &str,
        finding: &dyn ModelFinding,
        mut fields: Json,
    ) -> CommandResult {
        if self.json {
            finding.describe(&mut fields);
            fields["verdict"] = finding.status().name().into();
            exit::print(&format!("{fields}\n"))?;
        } else {
            exit::print(&format!("{}: {finding}\n", printable(heading)))?;
        }
        Ok(finding.status())
    }

    /// With `--json`, an error is a verdict too.
    pub fn or_error(&self, outcome: CommandResult, mut fields: Json) -> CommandResult {
        if self.json
            && let Err(error) = &outcome
        {
            fields["verdict"] = Status::Error.name().into();
            fields["message"] = error.to_string().lines().next().into();
            exit::print(&format!("{fields}\n"))?;
        }
        outcome
    }
}
