//! check, verify and convert: the commands on recorded histories.

mod check;
mod confirm;
mod convert;
mod coverage;
mod evidence;
mod file_report;
mod findings;
mod folder;
mod inputs;
mod judge;
mod levels;
mod paths;
mod present;
mod program;
mod progress;
mod reading;
mod store;
mod usual_checker;
mod verdict_text;
mod verify;

use histcheck::format::Format;
use histcheck::internal::SpecName;

use crate::exit::CommandResult;
use crate::section::Section;
use histcheck::internal::isolation::Level;

#[derive(clap::Subcommand)]
pub enum FileCommand {
    /// Check recorded histories
    #[command(after_help = check::EXAMPLES)]
    Check(check::CheckArguments),
    /// Confirm a witness, without trusting the engine that found it
    #[command(after_help = verify::EXAMPLES)]
    Verify(verify::VerifyArguments),
    /// Print a history of any format as native JSON Lines
    #[command(after_help = convert::EXAMPLES)]
    Convert(convert::ConvertArguments),
}

impl FileCommand {
    pub fn run(self) -> CommandResult {
        match self {
            Self::Check(arguments) => arguments.run(),
            Self::Verify(arguments) => arguments.run(),
            Self::Convert(arguments) => arguments.run(),
        }
    }
}

pub fn list() -> Vec<Section> {
    vec![
        (
            "Specifications",
            SpecName::ALL.iter().map(|spec| (spec.name(), spec.summary())).collect(),
        ),
        (
            "Isolation levels",
            Level::ALL.iter().map(|level| (level.name(), level.summary())).collect(),
        ),
        ("Formats", Format::ALL.iter().map(|format| (format.name(), format.summary())).collect()),
    ]
}
