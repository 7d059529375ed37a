//! What a check finds.

use std::fmt;
use std::time::Duration;

use crate::{Condition, Witness};

/// Whether a history satisfies a condition.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict<Ret> {
    /// It does, and this is the mapping that shows it.
    Holds(Witness<Ret>),
    /// It does not.
    Violated(Violation),
    /// A budget ran out first, or a second opinion disagreed.
    Unknown(Unknown),
}

impl<Ret> Verdict<Ret> {
    /// Whether the condition is known to hold.
    pub fn holds(&self) -> bool {
        matches!(self, Self::Holds(_))
    }

    /// Whether the condition is known to be violated.
    pub fn is_violated(&self) -> bool {
        matches!(self, Self::Violated(_))
    }

    /// Whether a budget ran out before the condition was decided.
    pub fn is_unknown(&self) -> bool {
        matches!(self, Self::Unknown(_))
    }

    /// The witness, if the condition holds.
    pub fn witness(&self) -> Option<&Witness<Ret>> {
        match self {
            Self::Holds(witness) => Some(witness),
            _ => None,
        }
    }

    /// The violation, if there is one.
    pub fn violation(&self) -> Option<&Violation> {
        match self {
            Self::Violated(violation) => Some(violation),
            _ => None,
        }
    }

    /// Takes in what the plain search said of a violation: whether it found a run, if it finished.
    pub(crate) fn hear(&mut self, has_run: Option<bool>) {
        match (&mut *self, has_run) {
            (Self::Violated(violation), Some(false)) => violation.is_confirmed = true,
            (Self::Violated(_), Some(true)) => {
                *self = Self::Unknown(Unknown::doubting(Doubted::Refutation));
            }
            _ => {}
        }
    }

    /// The name in JSON output: `holds`, `violated` or `unknown`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Holds(_) => "holds",
            Self::Violated(_) => "violated",
            Self::Unknown(_) => "unknown",
        }
    }
}

/// A verdict, and how it was reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked<Ret> {
    /// The condition that was checked.
    pub condition: Condition,
    /// What was found.
    pub verdict: Verdict<Ret>,
    /// The engine that decided. Engines may change between releases.
    pub engine: &'static str,
    /// The time that it took, the witness included.
    pub elapsed: Duration,
}

impl<Ret: Clone> Checked<Ret> {
    /// The same result, for a condition that it settles too.
    pub(crate) fn restated_for(&self, condition: Condition) -> Self {
        let verdict = match self.verdict.clone() {
            Verdict::Holds(witness) => Verdict::Holds(witness.weakened_to(condition)),
            Verdict::Violated(violation) => Verdict::Violated(Violation { condition, ..violation }),
            unknown @ Verdict::Unknown(_) => unknown,
        };
        Self { condition, verdict, ..*self }
    }
}

/// The finding that no mapping exists. The [`explain`](crate::explain) module tells why.
///
/// ```
/// use histcheck::spec::{Register, RegisterOp::*};
/// use histcheck::{Condition, History, check};
///
/// let mut history = History::new();
/// history.call(1, Write(1), ())?.call(1, Read, Some(7))?;
/// let verdict = check(&Register::new(0), &history, Condition::Lin);
/// let violation = verdict.violation().unwrap();
/// assert_eq!(violation.to_string(), "not linearizable");
/// for call in violation.suspects() {
///     println!("look at {:?}", history.calls()[call]);
/// }
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub(crate) condition: Condition,
    /// The condition that the engine refuted, which may be a weaker one.
    pub(crate) refuted: Condition,
    /// Calls at which the engine got stuck, ascending. Only a hint of where to look for a core.
    pub(crate) suspects: Vec<u32>,
    pub(crate) is_confirmed: bool,
}

impl Violation {
    /// The condition that is violated.
    pub fn condition(&self) -> Condition {
        self.condition
    }

    /// Whether a plain search, which shares no code with the engines, has found a core of the history
    /// to be violated too. If it ran out of its small budget, an
    /// [`Explanation`](crate::explain::Explanation::review) may still confirm the violation.
    pub fn is_confirmed(&self) -> bool {
        self.is_confirmed
    }

    /// The violation as its engine found it.
    pub(crate) fn as_refuted(&self) -> Self {
        Self { condition: self.refuted, ..self.clone() }
    }

    /// The calls at which the engine got stuck, ascending, as indices into
    /// [`History::calls`](crate::History::calls).
    ///
    /// They say where to look, and cost nothing. But unlike a core they need not be violated by
    /// themselves, they may be many or none, and they may change between releases.
    pub fn suspects(&self) -> impl ExactSizeIterator<Item = usize> {
        self.suspects.iter().map(|&call| call as usize)
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "not {}", self.condition.adjective())
    }
}

impl std::error::Error for Violation {}

/// What kept a check from a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// See [`Checker::timeout`](crate::Checker::timeout).
    Time,
    /// See [`Checker::max_memory`](crate::Checker::max_memory).
    Memory,
    /// No budget: an engine and its [second opinion](crate::Checker::second_opinion) disagree. That
    /// is a bug in histcheck, a wrong hint in the specification, or a result that its file left out.
    Disagreement,
}

/// What an engine gave, and its second opinion did not accept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Doubted {
    Witness,
    Refutation,
    /// Either, because a user's specification is at odds with itself or with the file, as this says.
    Specification(String),
}

/// How far a search got before its budget ran out. It prints that, and what would help.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unknown {
    pub(crate) limit: Limit,
    /// The most calls that any legal order had, of how many in the subhistory being searched.
    pub(crate) placed: usize,
    pub(crate) calls: usize,
    pub(crate) pending: usize,
    /// The most urgent call that could not follow them.
    pub(crate) stuck: Option<u32>,
    pub(crate) doubted: Option<Doubted>,
}

impl Unknown {
    /// Time ran out in a pass over this many calls.
    pub(crate) fn late(calls: usize) -> Self {
        Self { limit: Limit::Time, placed: 0, calls, pending: 0, stuck: None, doubted: None }
    }

    pub(crate) fn doubting(doubted: Doubted) -> Self {
        Self { limit: Limit::Disagreement, doubted: Some(doubted), ..Self::late(0) }
    }

    /// The budget that ran out, if one did.
    pub fn limit(&self) -> Limit {
        self.limit
    }

    /// The most calls that the search had put in a legal order.
    pub fn placed_calls(&self) -> usize {
        self.placed
    }

    /// The call that the search could not get past, as an index into
    /// [`History::calls`](crate::History::calls). There is none if no search had begun.
    pub fn stuck_call(&self) -> Option<usize> {
        self.stuck.map(|call| call as usize)
    }

    /// How many calls it had to put in order. Where the history was split by key, those are the
    /// calls on the keys that were being searched.
    pub fn total_calls(&self) -> usize {
        self.calls
    }
}

impl std::error::Error for Unknown {}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (budget, remedy) = match self.limit {
            Limit::Time => ("time", "a longer timeout"),
            Limit::Memory => ("memory", "a larger memory limit"),
            Limit::Disagreement => {
                let dispute = match &self.doubted {
                    Some(Doubted::Specification(fault)) => return f.write_str(fault),
                    Some(Doubted::Witness) => "found an order, but the verifier rejects it",
                    _ => "found no order, but a plain search finds one for its core",
                };
                return write!(
                    f,
                    "an engine {dispute}; please report this as a bug in histcheck, with the \
                     history, unless the specification is your own and a hint of it is wrong"
                );
            }
        };
        let Self { placed, calls, pending, .. } = self;
        write!(f, "out of {budget}, with {placed} of {calls} calls put in order; try {remedy}")?;
        if *pending > 0 {
            write!(f, ", or fewer pending calls (this search has {pending})")?;
        }
        Ok(())
    }
}
