//! `histcheck verify`: confirms a witness against its history.

use std::fs;
use std::io::{self, Read};
use std::path::PathBuf;

use histcheck::format::{Builtin, Error, Sources, read_witness};
use histcheck::internal::isolation::{self, Level, Transactions};
use histcheck::internal::{self, AnyBuiltin, CommitOrder, Visitor, words};
use histcheck::spec::HistoryOf;
use histcheck::{Spec, Witness};
use serde_json::json;

use super::levels;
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

/// The witness's condition or level if it is known, and why the witness is rejected if it is.
type Verification = (Option<&'static str>, Option<String>);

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
                line["condition"] = condition.into();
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
        let witness = &self.read_witness().map_err(|error| self.in_witness(error.into()))?;
        if !self.program.is_given() {
            return recording
                .decode(Verifier { arguments: self, witness })
                .map_err(|error| error.to_string())?;
        }
        let (init, file) = (self.reading.program_init(&recording), shown(&self.history));
        self.program.run((recording, &file), init, None, |program, history, sources| {
            let read = internal::read_witness(program, &history, Box::new(&witness[..]));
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
        witness: Result<Result<Witness<S::Ret>, Error>, Error>,
    ) -> Result<Verification, String> {
        let witness = match witness.map_err(|error| self.in_witness(error))? {
            Ok(witness) => witness,
            Err(misfit) => return Ok((None, Some(misfit.to_string()))),
        };
        if let Some(lack) = reading::lacks_for(witness.condition(), sources) {
            return Err(format!("{}: {lack}", shown(&self.history)));
        }
        let rejection = histcheck::verify(spec, history, &witness).err();
        Ok((Some(witness.condition().name()), rejection.map(|rejection| rejection.to_string())))
    }

    fn verify_level(
        &self,
        all: &Transactions,
        sources: &Sources,
        witness: &CommitOrder,
    ) -> Result<Verification, String> {
        let level: Level = witness
            .condition
            .parse()
            .map_err(|error| format!("{}: {error}", shown(&self.witness)))?;
        if let Some(lack) = levels::lacks_for(level, sources) {
            return Err(format!("{}: {lack}, so {level} cannot be checked", shown(&self.history)));
        }
        let txn = |&event: &usize| {
            all.invoked_by(event).ok_or_else(|| format!("event {event} is no invocation"))
        };
        let verified =
            witness.commit_order.iter().map(txn).collect::<Result<Vec<u32>, String>>().and_then(
                |order| {
                    isolation::verify(all, level, &order).map_err(|(txn, why)| {
                        format!(
                            "the transaction of {} {why}",
                            words::whereabouts(Some(sources), &all.invocations(&[txn]))
                        )
                    })
                },
            );
        Ok((Some(level.name()), verified.err()))
    }

    fn read_witness(&self) -> io::Result<Vec<u8>> {
        if is_stdin(&self.witness) {
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes).map(|_| bytes)
        } else {
            fs::read(&self.witness)
        }
    }

    fn in_witness(&self, error: Error) -> String {
        format!("{}: {error}", shown(&self.witness))
    }
}

struct Verifier<'a> {
    arguments: &'a VerifyArguments,
    witness: &'a [u8],
}

impl Visitor for Verifier<'_> {
    type Output = Result<Verification, String>;

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, sources: Sources) -> Self::Output {
        let Self { arguments, witness } = self;
        let Some(order) =
            CommitOrder::read(witness).map_err(|error| arguments.in_witness(error))?
        else {
            return arguments.verify(
                &spec,
                &history,
                &sources,
                read_witness(&spec, &history, witness),
            );
        };
        let all = Transactions::of(&spec, &history);
        let all = all.map_err(|unfit| levels::unfit(&arguments.history, &sources, &unfit))?;
        arguments.verify_level(&all, &sources, &order)
    }
}
