//! The lines that look like operations and were not read as any.

use crate::format::Error;
use crate::format::error::{EXCERPT_CHARS, FaultKind, shortened};

/// How many get a warning of their own.
const NAMED: usize = 5;

#[derive(Default)]
pub(super) struct SkippedRows {
    /// The first few, each with its line.
    named: Vec<(u32, String)>,
    count: usize,
    /// Whether any came from Jepsen. If not, the file may be prose that quotes a history.
    is_jepsens: bool,
}

impl SkippedRows {
    pub fn add(&mut self, line: u32, text: &str) {
        self.count += 1;
        self.is_jepsens |= text.contains("jepsen");
        if self.named.len() < NAMED {
            self.named.push((line, shortened(text, EXCERPT_CHARS)));
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let warning = |(line, text): &(u32, String)| {
            format!("line {line} looks like an operation, but is skipped: {text}")
        };
        let last =
            (self.count > NAMED).then(|| format!("{} such lines are skipped in all", self.count));
        self.named.iter().map(warning).chain(last)
    }

    /// The line may be the end of a call that is wrong, which would then be taken for pending.
    pub fn error(&self) -> Option<Error> {
        let (line, text) = self.named.first()?;
        let cause = "this line looks like a call, but is not read as one: a row starts its line, or \
                     in a log follows jepsen.util or jepsen.print, with at most a time before it; \
                     --allow-skipped-rows goes on without such lines";
        Some(Error::new(cause).at(*line).showing(text))
    }

    /// What is wrong with a file in which no other line was a call.
    pub fn error_without_calls(&self) -> Option<Error> {
        let (line, text) = self.named.first()?;
        let cause = "no call was read; this line looks like one, but in a log a row must follow \
                     jepsen.util or jepsen.print, with at most a time between";
        let kind = if self.is_jepsens { FaultKind::Invalid } else { FaultKind::NotAHistory };
        Some(Error::new(cause).kind(kind).at(*line).showing(text))
    }
}
