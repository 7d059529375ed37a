//! Asks `cargo-histcheck symbolize` for the lines of a program's code.
//!
//! Reading the debug information is what takes time, so one process serves all tests. It ends when
//! this one does, and so closes its input.

use std::env;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Mutex, OnceLock};

use histcheck_runtime::{COMMAND, load_address};

use crate::lock;
use crate::trace::Source;

static SYMBOLIZER: OnceLock<Mutex<Option<Symbolizer>>> = OnceLock::new();

/// The program whose addresses are asked about. A process asks about only one.
#[derive(Clone)]
pub struct Binary {
    /// The `cargo-histcheck` to ask.
    pub command: PathBuf,
    pub file: PathBuf,
    /// What to take from an address to get its address in that file.
    pub base: usize,
}

pub(crate) struct Frame {
    pub function: String,
    pub source: Source,
}

impl Frame {
    pub fn parse(line: &str) -> Option<Self> {
        let mut fields = line.splitn(4, '\t');
        let (line, column) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
        let (function, file) = (fields.next()?.into(), fields.next()?.into());
        Some(Self { function, source: Source { file, line, column } })
    }
}

impl Binary {
    pub(crate) fn own() -> Self {
        let (command, file) =
            (COMMAND.unwrap_or_default().into(), env::current_exe().unwrap_or_default());
        Self { command, file, base: load_address() }
    }

    /// The functions at a return address, from the innermost. Without an answer there are none.
    pub(crate) fn frames_at(&self, address: usize) -> Vec<Frame> {
        let mut symbolizer = lock(SYMBOLIZER.get_or_init(|| Mutex::new(Symbolizer::start(self))));
        symbolizer
            .as_mut()
            .and_then(|it| it.ask(address.wrapping_sub(self.base)))
            .unwrap_or_default()
    }
}

struct Symbolizer {
    questions: ChildStdin,
    answers: BufReader<ChildStdout>,
}

impl Symbolizer {
    fn start(binary: &Binary) -> Option<Self> {
        let mut command = Command::new(&binary.command);
        command.arg("symbolize").arg(&binary.file);
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok()?;
        Some(Self { questions: child.stdin?, answers: BufReader::new(child.stdout?) })
    }

    fn ask(&mut self, address: usize) -> Option<Vec<Frame>> {
        // A return address is just past its call.
        let question = format!("{:x}\n", address.wrapping_sub(1));
        self.questions.write_all(question.as_bytes()).ok()?;
        let lines = self.answers.by_ref().lines().map_while(Result::ok);
        Some(
            lines
                .take_while(|line| !line.is_empty())
                .filter_map(|line| Frame::parse(&line))
                .collect(),
        )
    }
}
