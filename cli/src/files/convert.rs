//! `histcheck convert`: any format to native lines.

use std::io;
use std::path::PathBuf;

use histcheck::format::{Builtin, Recording, Sources};
use histcheck::internal::{AnyBuiltin, NativeWriter, Visitor};
use histcheck::spec::HistoryOf;

use super::reading::Reading;
use crate::exit::{CommandResult, Status};
use histcheck::internal::Compact;

pub const EXAMPLES: &str = "\
Examples:
  histcheck convert history.edn --spec register > history.jsonl
  histcheck convert store/latest --nil-read any";

/// These are inferred from a single word, such as `transfer`, that a user's own specification may well
/// have too. So calls that do not fit them are taken for that.
const COMMON_NAMES: [&str; 3] = ["bank", "unique-ids", "list-append"];

#[derive(clap::Args, Debug)]
pub struct ConvertArguments {
    /// The history, the folder of a Jepsen run, or - for standard input
    path: PathBuf,
    #[command(flatten)]
    reading: Reading,
}

impl ConvertArguments {
    pub fn run(self) -> CommandResult {
        let recording = self.reading.read_and_warn(&self.path)?.unpacked()?;
        // The history of a user's own specification converts too, with its names as they are.
        let as_read = |recording: &Recording| recording.write_native(io::stdout().lock());
        let is_inferred = recording.header().spec.is_none();
        let written = match recording.spec_name().ok().filter(|_| recording.call_count() > 0) {
            None => as_read(&recording),
            Some(spec) if is_inferred && COMMON_NAMES.contains(&spec.name()) => {
                recording.clone().decode(Print).unwrap_or_else(|_| as_read(&recording))
            }
            Some(_) => recording.decode(Print)?,
        };
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot write to standard output: {error}").into())
            }
            _ => Ok(Status::Holds),
        }
    }
}

struct Print;

impl Visitor for Print {
    type Output = io::Result<()>;

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, sources: Sources) -> Self::Output {
        let writer = NativeWriter { origins: None, sources: Some(&sources) };
        writer.write(&spec, &history, io::stdout().lock())
    }
}
