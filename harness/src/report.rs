//! What a runner hands back.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

use histcheck::spec::HistoryOf;
use histcheck::{Condition, Spec, Unknown};

use crate::Failure;

/// Whether an object passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Everything that was run satisfied the condition.
    Holds,
    /// There is a [`Failure`].
    Violated,
    /// Nothing failed, but the run was cut short or tested nothing concurrent.
    Unknown,
}

/// How a run ended, with a history to show for it if there is one.
pub(crate) enum Ending<S: Spec> {
    Passed(Option<HistoryOf<S>>),
    Failed(Failure<S>),
    Undecided(String, Option<HistoryOf<S>>),
}

impl<S: Spec> Ending<S> {
    pub fn unchecked(unknown: &Unknown, history: HistoryOf<S>) -> Self {
        Self::Undecided(format!("a history could not be checked: {unknown}"), Some(history))
    }
}

/// What a run found, and how much it tested: a [`Stressed`](crate::Stressed) or an `Explored`.
#[must_use = "a failure goes unnoticed unless the report is read"]
pub struct Report<S: Spec, Coverage> {
    runner: &'static str,
    spec: Arc<S>,
    condition: Condition,
    coverage: Coverage,
    ending: Ending<S>,
}

impl<S: Spec, Coverage: fmt::Display> Report<S, Coverage> {
    pub(crate) fn new(
        runner: &'static str,
        spec: Arc<S>,
        condition: Condition,
        coverage: Coverage,
        ending: Ending<S>,
    ) -> Self {
        Self { runner, spec, condition, coverage, ending }
    }

    /// Whether the object passed.
    pub fn verdict(&self) -> Verdict {
        match self.ending {
            Ending::Passed(_) => Verdict::Holds,
            Ending::Failed(_) => Verdict::Violated,
            Ending::Undecided(..) => Verdict::Unknown,
        }
    }

    /// The condition that was tested.
    pub fn condition(&self) -> Condition {
        self.condition
    }

    /// How much was tested.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The shrunk failure, if the verdict is violated.
    pub fn failure(&self) -> Option<&Failure<S>> {
        if let Ending::Failed(failure) = &self.ending { Some(failure) } else { None }
    }

    /// The verdict in a line, such as "not linearizable", or the reason why there is none.
    pub fn message(&self) -> String {
        match &self.ending {
            Ending::Passed(_) => format!("every history was {}", self.condition.adjective()),
            Ending::Failed(failure) => failure.finding.to_string(),
            Ending::Undecided(reason, _) => reason.clone(),
        }
    }

    /// The history that failed or could not be checked. Otherwise one that passed, with overlapping
    /// calls if any had them.
    pub fn history(&self) -> Option<&HistoryOf<S>> {
        match &self.ending {
            Ending::Passed(history) | Ending::Undecided(_, history) => history.as_ref(),
            Ending::Failed(failure) => Some(&failure.history),
        }
    }

    /// Writes [`history`](Self::history) as a native file, which `histcheck check` reads.
    pub fn write_history(&self, out: impl Write) -> io::Result<()> {
        let none = HistoryOf::<S>::new();
        histcheck::format::write_native(&*self.spec, self.history().unwrap_or(&none), out)
    }

    /// Prints how much was tested.
    ///
    /// # Panics
    ///
    /// Panics unless the verdict is [`Verdict::Holds`].
    #[track_caller]
    pub fn assert_holds(&self) {
        assert!(self.verdict() == Verdict::Holds, "{self}");
        println!("{}: {self}", self.runner);
    }
}

impl<S: Spec, Coverage: fmt::Display> fmt::Display for Report<S, Coverage> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.message(), self.coverage)?;
        self.failure().map_or(Ok(()), |failure| write!(f, "\n{}", failure.scenario))
    }
}

impl<S: Spec, Coverage: fmt::Display> fmt::Debug for Report<S, Coverage> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// `1 call`, or `1,200 calls`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

pub(crate) fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
