//! What an exploration finds.

use std::fmt;

use histcheck_core::Progress;

use super::step::write_table;
use super::{Exhausted, Step, Trace};

/// Whether a property holds within the bounds that were explored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// It does, in every run.
    Holds,
    /// It does not, and this run shows why.
    Violated(Counterexample),
    /// A budget ran out first.
    Unknown(Exhausted),
}

/// An answer, with the bounds within which it was reached. It prints all of that for people.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Report {
    answer: Answer,
    message: String,
    bounds: String,
    states: usize,
    pub(super) progress: Option<Progress>,
}

/// How a report puts a property into words.
pub(super) struct Claim<'a> {
    /// What the model does, if the property holds.
    pub holds: &'a str,
    pub violated: &'a str,
}

pub(super) type SearchResult = Result<Option<Counterexample>, Exhausted>;

impl Report {
    pub(super) fn new(
        search: SearchResult,
        claim: Claim<'_>,
        bounds: String,
        states: usize,
    ) -> Self {
        let (message, answer) = match search {
            Ok(None) => (claim.holds.into(), Answer::Holds),
            Ok(Some(run)) => (format!("{}: {}", claim.violated, run.cause), Answer::Violated(run)),
            Err(exhausted) => {
                let remedy = "try a larger budget or smaller bounds";
                (format!("{exhausted}; {remedy}"), Answer::Unknown(exhausted))
            }
        };
        Self { answer, message, bounds, states, progress: None }
    }

    /// What was found.
    pub fn answer(&self) -> &Answer {
        &self.answer
    }

    /// Whether the property is known to hold within the bounds.
    pub fn holds(&self) -> bool {
        matches!(self.answer, Answer::Holds)
    }

    /// Whether the property is known to be violated.
    pub fn is_violated(&self) -> bool {
        self.counterexample().is_some()
    }

    /// Whether a budget ran out before the property was decided.
    pub fn is_unknown(&self) -> bool {
        matches!(self.answer, Answer::Unknown(_))
    }

    /// Ends a test unless the property holds.
    ///
    /// # Panics
    ///
    /// With the whole report, if the property is violated or unknown.
    #[track_caller]
    pub fn assert_holds(&self) {
        assert!(self.holds(), "{self}");
    }

    /// The run that violates the property, if one was found.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        if let Answer::Violated(run) = &self.answer { Some(run) } else { None }
    }

    /// The answer in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What the answer is about, in one line.
    pub fn bounds(&self) -> &str {
        &self.bounds
    }

    /// For [`progress`](super::Explorer::progress), the model's strongest class up to lock-free, if that is known.
    pub fn progress(&self) -> Option<Progress> {
        self.progress
    }

    /// How many states of the concrete system were reached.
    pub fn states(&self) -> usize {
        self.states
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.answer {
            Answer::Holds => "holds",
            Answer::Violated(_) => "violated",
            Answer::Unknown(_) => "unknown",
        };
        write!(f, "{verdict}: {}\n  bounds: {}", self.message, self.bounds)?;
        self.progress.map_or(Ok(()), |class| write!(f, "\n  progress: {class}"))?;
        self.counterexample().map_or(Ok(()), |run| write!(f, "\n\n{run}"))
    }
}

/// The kind of thing that a [`Counterexample`] shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flaw {
    /// A trace that the abstract system lacks.
    Trace,
    /// A history that violates the condition.
    History,
    /// Calls that are pending, none of which can take a step.
    Deadlock,
    /// A cycle in which no pending call returns.
    Livelock,
    /// A step that no simulation matches.
    UnmatchedStep,
    /// Real code panicked, or had a data race.
    Crash,
}

/// A run that violates a property. It prints as a table of steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    flaw: Flaw,
    pub(super) cause: String,
    steps: Vec<Step>,
    pub(super) cycle: Vec<Step>,
    /// The names of the observable variables, and the trace over them.
    pub(super) trace: Option<Box<(String, Trace)>>,
    /// What to make of the steps.
    pub(super) conclusion: String,
}

impl Counterexample {
    pub(super) fn new(flaw: Flaw, cause: impl Into<String>, steps: Vec<Step>) -> Self {
        let cause = cause.into();
        Self { flaw, cause, steps, cycle: Vec::new(), trace: None, conclusion: String::new() }
    }

    /// What kind of thing it shows.
    pub fn flaw(&self) -> Flaw {
        self.flaw
    }

    /// What is wrong, in one line.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The steps from the initial state.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The steps that then repeat for ever, or none.
    pub fn cycle(&self) -> &[Step] {
        &self.cycle
    }

    /// The offending trace, if the property is refinement.
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_deref().map(|(_, trace)| trace)
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((variables, trace)) = self.trace.as_deref() {
            write!(f, "  trace of {variables}: {trace}\n\n")?;
        }
        write_table(f, &self.steps, &self.cycle)?;
        if self.conclusion.is_empty() { Ok(()) } else { write!(f, "\n\n  {}", self.conclusion) }
    }
}
