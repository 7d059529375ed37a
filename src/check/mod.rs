//! Deciding a condition for a history.
//!
//! Every engine looks for a *run*: the calls one at a time, with the results that they gave, in an
//! order that the specification allows and the condition keeps. A run has every returned call, no
//! failed one, and any of the pending ones. An engine gives a run, or a refutation, or the budget
//! that ran out. `docs/glossary.md` defines the other words.
//!
//! [`timed`] decides lin and qc, and [`sc`] the third, within the shares of the budget that
//! [`conditions`] gives them. Each picks, for a [`subhistory`], a [`monitor`] if one takes it and a
//! [`search`] if not.
//!
//! An engine's file opens with its idea, an example, why its runs are legal and its refutations
//! sound, its cost and its source. `tests/engines/worked_examples.rs` checks the examples.

mod buckets;
mod budget;
mod by_value;
mod conditions;
mod count_bounds;
mod dependency_order;
mod finding;
mod monitor;
mod packed;
mod partition;
mod program_order;
mod queue_visits;
mod repair;
mod sc;
mod search;
mod subhistory;
mod timed;
mod timeline;
mod verdict;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant};

pub(crate) use packed::{Packed, PackedAct};
pub(crate) use search::survey::{Survey, SurveyRequest};
pub use verdict::{Checked, Limit, Unknown, Verdict, Violation};

use crate::spec::HistoryOf;
use crate::{Condition, Spec, Witness};
use budget::Budget;
use finding::{Run, Stop, or_late};

/// Decides `condition` for `history`, within [`Checker`]'s default budgets.
///
/// ```
/// use histcheck::spec::{Stack, StackOp::*};
/// use histcheck::{Condition, History, check};
///
/// // The pop misses a push that had returned on another thread.
/// let mut history = History::new();
/// history.call(1, Push(7), ())?.call(2, Pop, None)?;
/// assert!(check(&Stack::new(), &history, Condition::Lin).is_violated());
/// assert!(check(&Stack::new(), &history, Condition::Sc).holds());
/// # Ok::<(), histcheck::Malformed>(())
/// ```
pub fn check<S: Spec>(spec: &S, history: &HistoryOf<S>, condition: Condition) -> Verdict<S::Ret> {
    Checker::new().check(spec, history, condition)
}

/// Checks histories within a budget of time and memory.
///
/// With the default feature `parallel`, work is spread over the current
/// [rayon](https://docs.rs/rayon) thread pool.
///
/// ```
/// use std::time::Duration;
///
/// use histcheck::spec::{Register, RegisterOp::*};
/// use histcheck::{Checker, Condition, History};
///
/// let mut history = History::new();
/// history.call(1, Write(1), ())?.call(2, Read, Some(0))?;
/// let checker = Checker::new().timeout(Duration::from_secs(10)).max_memory(1 << 30);
/// let checked = checker.check_all(&Register::new(0), &history, Condition::ALL);
/// let verdicts: Vec<_> = checked.iter().map(|checked| checked.verdict.name()).collect();
/// assert_eq!(verdicts, ["violated", "holds", "violated"]);
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone)]
pub struct Checker {
    timeout: Duration,
    max_memory: usize,
    memory_in_use: Arc<AtomicUsize>,
    observer: Option<Arc<dyn Fn(usize, usize) + Send + Sync>>,
}

impl fmt::Debug for Checker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Checker");
        fields.field("timeout", &self.timeout).field("max_memory", &self.max_memory);
        fields.finish_non_exhaustive()
    }
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Checker {
    /// A checker with 60 seconds for each history, and 4 GiB.
    pub fn new() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            max_memory: usize::try_from(4_u64 << 30).unwrap_or(usize::MAX),
            memory_in_use: Arc::default(),
            observer: None,
        }
    }

    /// Sets the time for each history. Lowering and the monitors stop then too, unless the history
    /// is so short that they take only milliseconds.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets the bytes that searches may hold, beyond the history itself. Checks that run at the
    /// same time on this checker and its clones share them.
    #[must_use]
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: bytes, ..self }
    }

    /// Has long searches report, now and then, how many calls they have put in order, and of how
    /// many.
    #[must_use]
    pub fn on_progress(self, observer: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Decides one condition.
    pub fn check<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        condition: Condition,
    ) -> Verdict<S::Ret> {
        self.check_all(spec, history, &[condition]).remove(0).verdict
    }

    /// Decides several conditions within one budget, sharing work between them. They take turns, so
    /// a hard one cannot starve an easy one. There is a result for each, in the same order.
    pub fn check_all<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        conditions: &[Condition],
    ) -> Vec<Checked<S::Ret>> {
        let (started, calls) = (Instant::now(), history.calls.len());
        let attempt = |condition: Condition, suspects: &[u32], budget: Budget<'_>| {
            let decided = match condition {
                Condition::Lin => timed::lin(spec, history, budget),
                Condition::Sc => sc::decide(spec, history, suspects, budget),
                Condition::Qc => timed::qc(spec, history, budget),
            };
            let (engine, found) = or_late(decided);
            let verdict = verdict(spec, history, condition, found);
            Checked { condition, verdict, engine, elapsed: started.elapsed() }
        };
        conditions::decide(conditions, calls, Budget::start(self).for_calls(calls), &attempt)
    }
}

fn verdict<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    condition: Condition,
    found: Result<Run<S::Ret>, Stop>,
) -> Verdict<S::Ret> {
    match found {
        Ok(Run { order, results }) => {
            let witness = Witness::from_order(condition, history, &order, results);
            debug_assert_eq!(crate::verify(spec, history, &witness), Ok(()));
            Verdict::Holds(witness)
        }
        Err(Stop::Refuted(mut suspects)) => {
            suspects.sort_unstable();
            suspects.dedup();
            Verdict::Violated(Violation { condition, suspects })
        }
        Err(Stop::OutOfBudget(unknown)) => Verdict::Unknown(unknown),
        Err(Stop::Late) => {
            let calls = history.calls.len();
            Verdict::Unknown(Unknown { limit: Limit::Time, placed: 0, calls, pending: 0 })
        }
        Err(Stop::Paused { .. }) => {
            unreachable!("whoever limits an attempt's effort takes its pause")
        }
    }
}
