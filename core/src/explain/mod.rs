//! Why a history is violated: a core, a reason in words, and hints.
//!
//! A *core* is a small history that is violated by itself, and whose violation implies that of the
//! history that it was cut from.

pub(crate) mod advice;
mod candidate;
mod cells;
mod dependencies;
mod explanation;
mod failing_history;
mod gaps;
mod hint;
mod reason;
mod shrink;
mod whole;

use std::time::{Duration, Instant};

pub(crate) use candidate::Excerpt;
pub use explanation::Explanation;
pub(crate) use gaps::{GAP, with_gaps};
pub use hint::Hint;
pub(crate) use reason::DeadEnd;

use crate::memory::MaxMemory;
use crate::spec::HistoryOf;
use crate::spec::internals::Internals;
use crate::{Checker, Spec, Value, Violation};
use failing_history::Typed;
use shrink::Shrunk;

/// Explains a violation of `history`, within [`Explainer`]'s default budgets.
///
/// ```
/// use histcheck::spec::{Stack, StackOp::*};
/// use histcheck::{Condition, History, Verdict, check, explain::explain};
///
/// let mut history = History::new();
/// history.call(1, Push(9), ())?.call(2, Pop, Some(9))?;
/// history.call(1, Push(1), ())?.call(1, Push(2), ())?.call(2, Pop, Some(1))?;
///
/// let stack = Stack::<u64>::new();
/// let Verdict::Violated(violation) = check(&stack, &history, Condition::Lin) else { panic!() };
/// let explanation = explain(&stack, &history, &violation);
/// assert_eq!(explanation.original_calls(), [Some(2), Some(3), Some(4)]);
/// assert_eq!(
///     explanation.reason(),
///     "pop on thread 2 returned 1, but 2 was pushed after 1 and was still on the stack",
/// );
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[must_use]
pub fn explain<S: Spec>(spec: &S, history: &HistoryOf<S>, violation: &Violation) -> Explanation {
    Explainer::new().explain(spec, history, violation)
}

/// Explains violations within a budget of time and memory. If that runs out, the core is larger,
/// and at worst the whole history.
///
/// ```
/// use std::time::Duration;
///
/// use histcheck::explain::Explainer;
/// use histcheck::spec::{Register, RegisterOp::*};
/// use histcheck::{Condition, History, Verdict, check};
///
/// let mut history = History::new();
/// history.call(1, Write(1), ())?.call(2, Read, Some(1))?.call(2, Read, Some(0))?;
///
/// let register = Register::new(0_u64);
/// let Verdict::Violated(violation) = check(&register, &history, Condition::Lin) else { panic!() };
/// let hasty = Explainer::new().timeout(Duration::ZERO).explain(&register, &history, &violation);
/// assert!(hasty.ran_out());
/// assert_eq!(hasty.core().calls().len(), 3);
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug)]
pub struct Explainer {
    timeout: Duration,
    checker: Checker,
}

impl Default for Explainer {
    fn default() -> Self {
        Self::new()
    }
}

impl Explainer {
    /// An explainer with 10 seconds for each core, and 1 GiB if there is room.
    pub fn new() -> Self {
        let mut checker = Checker::new();
        checker.max_memory = MaxMemory::AtMost(1 << 30);
        Self::within(checker, Duration::from_secs(10))
    }

    pub(crate) fn within(checker: Checker, timeout: Duration) -> Self {
        Self { timeout, checker }
    }

    /// Sets the time for shrinking each history. Trying hints may take half as long again.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets the bytes that the checks of smaller histories may hold.
    #[must_use]
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { checker: self.checker.max_memory(bytes), ..self }
    }

    /// Explains `violation`, which must have come from checking `history` against `spec`.
    ///
    /// # Panics
    ///
    /// It may, if `violation` is another history's.
    #[must_use]
    pub fn explain<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        violation: &Violation,
    ) -> Explanation {
        let (failing, shrunk, spent) = self.shrink(spec, history, violation, self.timeout);
        let has_plain_run = match violation.is_confirmed {
            true => Some(false),
            false => failing.has_plain_run(&shrunk.candidate, opinion_time(spent)),
        };
        Explanation::new(&failing, (&shrunk, &violation.suspects), has_plain_run, self.timeout / 2)
    }

    /// Only what the plain search says of a core. Half of the time is kept for that.
    pub(crate) fn has_plain_run<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        violation: &Violation,
    ) -> Option<bool> {
        let (failing, shrunk, spent) = self.shrink(spec, history, violation, self.timeout / 2);
        failing.has_plain_run(&shrunk.candidate, self.timeout.saturating_sub(spent))
    }

    fn shrink<'a, S: Spec>(
        &self,
        spec: &'a S,
        history: &'a HistoryOf<S>,
        violation: &Violation,
        time: Duration,
    ) -> (Typed<'a, S>, Shrunk, Duration) {
        let started = Instant::now();
        let mut failing = Typed::new(spec, history, violation.condition, self.checker.clone());
        let shrunk = shrink::shrink(&mut failing, &violation.suspects, time);
        (failing, shrunk, started.elapsed())
    }
}

/// The time for a second opinion on work that took this long.
pub(crate) fn opinion_time(spent: Duration) -> Duration {
    (spent / 16).max(Duration::from_millis(30))
}

/// The keys that `op` names, as a file spells them.
pub(crate) fn keys_named<S: Spec>(spec: &S, op: &S::Op) -> Vec<Value> {
    if spec.internals().family().has_named_cells() {
        let touches = spec.internals().meaning(op, None).touches().into_iter().flatten();
        touches.map(|touch| touch.key).collect()
    } else {
        spec.describe(op).key.into_iter().collect()
    }
}
