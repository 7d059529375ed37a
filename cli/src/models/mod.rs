//! refine, progress and simulate: the commands on action systems.

use crate::exit::Outcome;
use crate::list::Section;

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self) -> Outcome {
        match self {}
    }
}

pub fn list() -> Vec<Section> {
    Vec::new()
}
