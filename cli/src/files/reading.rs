//! The options that say how to read a history.

use std::borrow::Cow;
use std::io;
use std::path::Path;

use histcheck::format::{Error, Format, NilRead, Reader, Recording, Sources};
use histcheck::internal::SpecName;
use histcheck::{Condition, Value};

use super::store;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// The specification, in place of the file's own; see `histcheck list`
    #[arg(long, value_name = "NAME")]
    spec: Option<SpecName>,
    /// The initial state, in place of the file's own
    #[arg(long, value_name = "JSON", value_parser = json, allow_negative_numbers = true)]
    init: Option<Value>,
    /// What single keys start with, as {"key": init} or [[key, init]]; the others start from --init
    #[arg(long, value_name = "JSON", value_parser = json)]
    init_by_key: Option<Value>,
    /// The capacity of a queue or a channel, in place of the file's own
    #[arg(long, value_name = "N")]
    capacity: Option<usize>,
    /// Let a bank's read find a balance below 0
    #[arg(long)]
    allow_negative_balances: bool,
    /// native, jepsen, violin or fastlin [default: told from the content]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// Read values as [key value] pairs, as jepsen.independent writes them [default: where the
    /// values leave no doubt]
    #[arg(long)]
    independent: bool,
    /// What a read that returns nil means
    #[arg(long, value_name = "MEANING", default_value = "value", ignore_case = true)]
    nil_read: NilReadMeaning,
    /// Read what is left of a file that was cut short
    #[arg(long)]
    allow_truncated: bool,
    /// Go on past lines of a log that look like calls, and cannot be read as any
    #[arg(long)]
    allow_skipped_rows: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum NilReadMeaning {
    /// The state was nil
    Value,
    /// It matches every state, as in Knossos
    Any,
}

fn json(text: &str) -> Result<Value, String> {
    serde_json::from_str(text)
        .map_err(|error| format!("{error}; a string needs quotes, as in '\"a\"'"))
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What errors call a file.
fn name(path: &Path) -> Cow<'_, str> {
    if is_stdin(path) { "standard input".into() } else { path.to_string_lossy() }
}

impl Reading {
    pub fn read(&self, path: &Path) -> Result<Recording, Error> {
        match is_stdin(path) {
            true => self.reader().read_named(name(path).as_ref(), io::stdin()),
            false => self.reader().open(path),
        }
    }

    fn reader(&self) -> Reader {
        let mut reader = Reader::new()
            .independent(self.independent)
            .allow_truncated(self.allow_truncated)
            .allow_skipped_rows(self.allow_skipped_rows)
            .allow_negative_balances(self.allow_negative_balances);
        if let NilReadMeaning::Any = self.nil_read {
            reader = reader.nil_read(NilRead::Any);
        }
        if let Some(spec) = self.spec {
            reader = reader.spec(spec.name());
        }
        if let Some(init) = &self.init {
            reader = reader.init(init.clone());
        }
        if let Some(inits) = &self.init_by_key {
            reader = reader.init_by_key(inits.clone());
        }
        if let Some(capacity) = self.capacity {
            reader = reader.capacity(capacity);
        }
        if let Some(format) = self.format {
            reader = reader.format(format);
        }
        reader
    }

    /// The state that a model's program starts from, in place of its own. A header that names a
    /// specification has that one's.
    pub fn program_init(&self, recording: &Recording) -> Option<Value> {
        let header = recording.header();
        header.init.clone().filter(|_| header.spec.is_none() || self.init.is_some())
    }

    /// Reads a command's only history, which may be that of a Jepsen run's folder, and prints its
    /// warnings.
    pub fn read_and_warn(&self, path: &Path) -> Result<Recording, Error> {
        let of_run = store::history_of_run(path);
        let path = of_run.as_deref().unwrap_or(path);
        let recording = self.read(path)?;
        warnings(path, &recording).for_each(|warning| crate::exit::warn(&warning));
        Ok(recording)
    }
}

pub fn warnings(path: &Path, recording: &Recording) -> impl Iterator<Item = String> {
    recording.warnings().map(move |warning| format!("warning: {}: {warning}", shown(path)))
}

/// A path that is safe to print: a file's name may hold terminal codes.
pub fn shown(path: &Path) -> String {
    crate::exit::printable(&path.to_string_lossy())
}

/// Why the file does not say enough for a condition.
pub fn lacks_for(condition: Condition, sources: &Sources) -> Option<&'static str> {
    match condition {
        Condition::Sc if sources.has_threads() => None,
        Condition::Sc if sources.has_times() => {
            Some("the history has no threads, so sc cannot be checked; lin and qc can")
        }
        Condition::Sc => Some(
            "the history has no threads, so sc cannot be checked; try --isolation serializable",
        ),
        _ if sources.has_times() => None,
        _ => Some(
            "the history has no invocations, so lin and qc cannot be checked; try --isolation serializable",
        ),
    }
}
