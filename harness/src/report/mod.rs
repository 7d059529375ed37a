//! What a runner hands back.

mod runs;
mod text;

use std::fmt;
use std::io::{self, Write};
use std::sync::OnceLock;

use histcheck_core::explain::Explanation;
use histcheck_core::report::Terminal;
use histcheck_core::spec::HistoryOf;
use histcheck_core::{Condition, Spec};

use crate::Failure;
use crate::any::typed_history;
use crate::failure::Ending;
pub(crate) use runs::{Run, Runs, warn};
pub(crate) use text::{Invocation, Replay};

/// Whether an object passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// Everything that was run satisfied the condition.
    Holds,
    /// There is a [`Failure`].
    Violated,
    /// Nothing failed, but the run was cut short or tested nothing concurrent.
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Violated => "violated",
            Self::Unknown => "unknown",
        })
    }
}

/// What a run found, and how much it tested: an [`Interleaved`](crate::Interleaved), a
/// [`Stressed`](crate::Stressed) or an `Explored`.
///
/// It prints as [`render`](Self::render) does on a plain terminal.
#[must_use = "a failure goes unnoticed unless the report is read"]
pub struct Report<S: Spec, Coverage> {
    runs: Runs,
    coverage: Coverage,
    /// They get their types back only for a test that asks, which is less for the others to compile.
    failures: OnceLock<Vec<Failure<S>>>,
    history: OnceLock<Option<HistoryOf<S>>>,
}

impl<S: Spec, Coverage> Report<S, Coverage> {
    pub(crate) fn new(runs: Runs, coverage: Coverage) -> Self {
        Self { runs, coverage, failures: OnceLock::new(), history: OnceLock::new() }
    }

    fn first(&self) -> &Run {
        &self.runs.0[0]
    }

    /// Why a pass means little, if it does: few calls overlapped, the condition ordered none, or a
    /// check was off or weakened.
    pub fn warnings(&self) -> &[String] {
        &self.first().warnings
    }

    /// Whether the object passed.
    pub fn verdict(&self) -> Verdict {
        match self.first().ending {
            Ending::Passed(_) => Verdict::Holds,
            Ending::Failed(_) => Verdict::Violated,
            Ending::Undecided(..) => Verdict::Unknown,
        }
    }

    /// The condition that was tested.
    pub fn condition(&self) -> Condition {
        self.first().invocation.condition
    }

    /// How much was tested.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The shrunk failure, if the verdict is violated.
    pub fn failure(&self) -> Option<&Failure<S>> {
        self.failures().next()
    }

    /// Every distinct failure: more than one only under [`keep_going`](crate::Subject::keep_going).
    pub fn failures(&self) -> impl Iterator<Item = &Failure<S>> {
        let typed = |run: &Run| Some(Failure::new(run.failure()?, run.trace.clone()));
        self.failures.get_or_init(|| self.runs.0.iter().filter_map(typed).collect()).iter()
    }

    /// Why the failure's history violates the condition, if that is how it failed.
    pub fn explanation(&self) -> Option<&Explanation> {
        self.first().explanation.as_ref()
    }

    /// The verdict in a sentence, or the reason why there is none.
    pub fn message(&self) -> String {
        self.first().message()
    }

    /// The history that failed or could not be checked. Otherwise one that passed, with overlapping
    /// calls if any had them.
    pub fn history(&self) -> Option<&HistoryOf<S>> {
        self.history.get_or_init(|| self.first().history().map(typed_history::<S>)).as_ref()
    }

    /// The verdict, what is known of a failure, and how much was tested.
    pub fn render(&self, terminal: &Terminal) -> String {
        self.runs.render(terminal)
    }

    /// Writes [`history`](Self::history) as a native file, which `histcheck check` reads.
    ///
    /// # Errors
    ///
    /// Fails if `out` does.
    pub fn write_history(&self, mut out: impl Write) -> io::Result<()> {
        self.first().write_history(&mut out)
    }

    /// Writes a self-contained HTML page that shows [`history`](Self::history).
    ///
    /// # Errors
    ///
    /// Fails if `out` does.
    pub fn write_page(&self, title: &str, mut out: impl Write) -> io::Result<()> {
        self.first().write_page(title, &mut out)
    }

    /// Prints how much was tested, which `cargo test -- --show-output` shows. Any
    /// [warnings](Self::warnings) also go to standard error, where they show without that.
    ///
    /// # Panics
    ///
    /// Panics with the report unless the verdict is [`Verdict::Holds`]. A failure is first saved, as
    /// a history and a page, in the folder `histcheck` of Cargo's target folder. The message names
    /// the files, and gives the code that replays the failure.
    #[track_caller]
    pub fn assert_holds(&self) {
        self.runs.assert_holds();
    }
}

impl<S: Spec, Coverage> fmt::Display for Report<S, Coverage> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Terminal::plain()))
    }
}

impl<S: Spec, Coverage: fmt::Debug> fmt::Debug for Report<S, Coverage> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut report = f.debug_struct("Report");
        report
            .field("message", &self.message())
            .field("coverage", &self.coverage)
            .finish_non_exhaustive()
    }
}
