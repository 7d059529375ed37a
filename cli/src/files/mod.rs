//! check, verify and convert: the commands on recorded histories.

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
