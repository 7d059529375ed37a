//! Asks `cargo-histcheck symbolize` for the lines of this program's code.
//!
//! Reading the debug information is what takes time, so one process serves all tests. It ends when
//! this one does, and so closes its input.

use std::env;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{LazyLock, Mutex};

use histcheck_runtime::{COMMAND, load_address};

use crate::lock;
use crate::trace::Source;

static SYMBOLIZER: LazyLock<Mutex<Option<Symbolizer>>> =
    LazyLock::new(|| Mutex::new(Symbolizer::start()));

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

/// The functions at a return address, from the innermost. Without an answer there are none.
pub(crate) fn frames_at(address: usize) -> Vec<Frame> {
    lock(&SYMBOLIZER).as_mut().and_then(|symbolizer| symbolizer.ask(address)).unwrap_or_default()
}

struct Symbolizer {
    questions: ChildStdin,
    answers: BufReader<ChildStdout>,
}

impl Symbolizer {
    fn start() -> Option<Self> {
        let mut command = Command::new(COMMAND?);
        command.arg("symbolize").arg(env::current_exe().ok()?);
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok()?;
        Some(Self { questions: child.stdin?, answers: BufReader::new(child.stdout?) })
    }

    fn ask(&mut self, address: usize) -> Option<Vec<Frame>> {
        // A return address is just past its call.
        let question = format!("{:x}\n", address.wrapping_sub(load_address() + 1));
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
