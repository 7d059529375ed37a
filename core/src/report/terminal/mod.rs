//! Text for a terminal, a pipe or a panic message.

mod failure;
mod timeline;

use histcheck_text::Layout;

use crate::explain::Explanation;
use crate::native::Sources;

const MIN_WIDTH: usize = 30;

/// Lays out explanations as text. Control characters in a history are escaped.
///
/// ```
/// use histcheck::report::Terminal;
/// use histcheck::spec::{Queue, QueueOp::*};
/// use histcheck::{Condition, History, Verdict, check, explain::explain};
///
/// let mut history = History::new();
/// history.call(1, Enqueue(7), ())?.call(2, Dequeue, None)?;
///
/// let queue = Queue::<u64>::new();
/// let Verdict::Violated(violation) = check(&queue, &history, Condition::Lin) else { panic!() };
/// let text = Terminal::plain().failure(&explain(&queue, &history, &violation), None);
/// assert!(text.contains("thread 1  ├─ enqueue(7) ─┤"));
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Terminal(pub(crate) Layout);

impl Default for Terminal {
    fn default() -> Self {
        Self::plain()
    }
}

impl Terminal {
    /// 100 columns, without colour.
    pub fn plain() -> Self {
        Self(Layout::PLAIN)
    }

    /// Suits standard output. It has colour only on a terminal, or if `CLICOLOR_FORCE` is set, and
    /// never if `NO_COLOR` is. `COLUMNS` overrides the width.
    #[cfg(feature = "terminal")]
    pub fn stdout() -> Self {
        let stdout = std::io::stdout();
        let given = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
        #[cfg(any(unix, windows))]
        let given = given.or_else(|| Some(terminal_size::terminal_size_of(&stdout)?.0.0.into()));
        Self::plain()
            .width(given.unwrap_or(Layout::PLAIN.width))
            .color(anstream::AutoStream::choice(&stdout) != anstream::ColorChoice::Never)
    }

    /// Sets the number of columns, which is 30 at least.
    #[must_use]
    pub fn width(self, columns: usize) -> Self {
        Self(Layout { width: columns.max(MIN_WIDTH), ..self.0 })
    }

    /// Sets whether to use ANSI colours.
    #[must_use]
    pub fn color(self, color: bool) -> Self {
        Self(Layout { color, ..self.0 })
    }

    /// The reason for a violation, a timeline of its core, where its calls are, and any hints.
    /// Without `sources`, it gives the indices of events in place of lines.
    pub fn failure(&self, explanation: &Explanation, sources: Option<&Sources>) -> String {
        failure::render(&self.0, explanation, sources)
    }
}
