//! `histcheck verify`: confirms a witness against its history.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use histcheck::format::{Builtin, Error, Sources, read_witness};
use histcheck::internal::{self, AnyBuiltin, Visitor};
use histcheck::spec::HistoryOf;
use histcheck::{Condition, Spec, Witness};
use serde_json::json;

use super::program::ProgramOptions;
use super::reading::{self, Reading, is_stdin, shown};
use crate::exit::{self, CommandResult, Status};

pub const EXAMPLES: &str = "\
Examples:
  histcheck check history.jsonl --witness witness.json
  histcheck verify history.jsonl witness.json

A witness that is rejected exits with 1. It proves nothing, but the history may still hold.";

#[derive(clap::Args, Debug)]
pub struct VerifyArguments {
    /// The history, the folder of a Jepsen run, or - for standard input
    history: PathBuf,
    /// What `check --witness` wrote, or - for standard input
    witness: PathBuf,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    program: ProgramOptions,
}

/// The witness's condition if it is known, and why the witness is rejected if it is.
type Verification = (Option<Condition>, Option<String>);

impl VerifyArguments {
    pub fn run(self) -> CommandResult {
        let (condition, status, message) = match self.find() {
            Ok((condition, None)) => (condition, Status::Holds, None),
            Ok((condition, Some(why))) => (condition, Status::Violated, Some(why)),
            Err(message) => (None, Status::Error, Some(message)),
        };
        if self.json {
            let mut line =
                json!({"file": self.history.to_string_lossy(), "verdict": status.name()});
            if let Some(condition) = condition {
                line["condition"] = condition.name().into();
            }
            if let Some(message) = &message {
                line["message"] = message.as_str().into();
            }
            exit::print(&format!("{line}\n"))?;
        }
        let file = shown(&self.history);
        let text = match (status, message) {
            (Status::Error, Some(message)) => return Err(message.into()),
            (_, Some(why)) => format!("{file}: the witness is rejected: {why}\n"),
            (_, None) => {
                format!("{file}: {} holds, as the witness shows\n", condition.unwrap_or_default())
            }
        };
        if !self.json {
            exit::print(&text)?;
        }
        Ok(status)
    }

    fn find(&self) -> Result<Verification, String> {
        if is_stdin(&self.history) && is_stdin(&self.witness) {
            return Err("standard input can be read only once".into());
        }
        let recording =
            self.reading.read_and_warn(&self.history).map_err(|error| error.to_string())?;
        if !self.program.is_given() {
            return recording.decode(self).map_err(|error| error.to_string())?;
        }
        let (init, file) = (self.reading.program_init(&recording), shown(&self.history));
        self.program.run((recording, &file), init, None, |program, history, sources| {
            let read = |input| internal::read_witness(program, &history, input);
            let verification = self.verify(program, &history, &sources, read);
            program.ask_again();
            verification
        })?
    }

    fn verify<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        sources: &Sources,
        read: impl FnOnce(Box<dyn Read + Send>) -> Result<Result<Witness<S::Ret>, Error>, Error>,
    ) -> Result<Verification, String> {
        let witness = self.open_witness().map_err(Into::into).and_then(read);
        let witness = match witness.map_err(|error| format!("{}: {error}", shown(&self.witness)))? {
            Ok(witness) => witness,
            Err(misfit) => return Ok((None, Some(misfit.to_string()))),
        };
        if witness.condition() == Condition::Sc && !sources.has_threads() {
            return Err(reading::no_threads(&self.history));
        }
        let rejection = histcheck::verify(spec, history, &witness).err();
        Ok((Some(witness.condition()), rejection.map(|rejection| rejection.to_string())))
    }

    fn open_witness(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(if is_stdin(&self.witness) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(&self.witness)?)
        })
    }
}

impl Visitor for &VerifyArguments {
    type Output = Result<Verification, String>;

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, sources: Sources) -> Self::Output {
        self.verify(&spec, &history, &sources, |input| read_witness(&spec, &history, input))
    }
}
