//! A check from end to end: the engines decide, and code that shares nothing with them has its say.
//!
//! A search's witness goes through the [verifier](crate::verify) as it is made. A refutation is put
//! here to the [plain search](crate::plain_search), which can only finish a few calls. So all but a
//! tiny history are first shrunk to a core. That rests on a user's hints as the engines do, so those get an
//! [audit](crate::audit) before.

use std::time::{Duration, Instant};

use crate::check::Doubted;
use crate::explain::{Explainer, opinion_time};
use crate::plain_search::{Allowance, has_run};
use crate::spec::HistoryOf;
use crate::spec::internals::Internals;
use crate::{Checked, Checker, Condition, Limit, Spec, Unknown, Verdict, Violation, audit};

/// A history of no more calls is searched as it is.
const TINY: usize = 10;
/// Shrinking looks at the clock only between its passes over the calls, and a few of those take
/// about this long for each call.
const SHRINKING_PER_CALL: Duration = Duration::from_nanos(200);

/// An audit may take this long, or as long as the check did.
const LEAST_AUDIT: Duration = Duration::from_millis(200);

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

impl Checker {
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
        let started = Instant::now();
        let mut results = self.decide_all(spec, history, conditions);
        if self.wants_second_opinion && !spec.internals().family().is_built_in() {
            audit_hints(spec, history, &mut results, started.elapsed().max(LEAST_AUDIT));
        }
        let violations = results.iter().filter_map(|checked| checked.verdict.violation());
        // One refutation may have decided two conditions.
        let mut refutations: Vec<Violation> = violations.map(Violation::as_refuted).collect();
        refutations.sort_by_key(Violation::condition);
        refutations.dedup_by_key(|refutation| refutation.condition);
        if refutations.is_empty() || !self.wants_second_opinion {
            return results;
        }
        let spent = started.elapsed();
        let time = opinion_time(spent).min(self.timeout.saturating_sub(spent));
        let time = time / refutations.len() as u32;
        for refutation in &refutations {
            let asked = Instant::now();
            let has_run = self.has_plain_run(spec, history, refutation, time);
            for checked in &mut results {
                if checked.verdict.violation().is_some_and(|it| it.refuted == refutation.refuted) {
                    checked.verdict.hear(has_run);
                    checked.elapsed += asked.elapsed();
                }
            }
        }
        results
    }

    /// What the plain search says of the history, or of its core.
    fn has_plain_run<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        violation: &Violation,
        time: Duration,
    ) -> Option<bool> {
        let calls = history.calls().len();
        if calls <= TINY {
            let allowance = Allowance { time, bytes: self.max_memory.ceiling() };
            return has_run(spec, spec.init(), history, violation.condition, allowance);
        }
        if SHRINKING_PER_CALL * calls as u32 > time {
            return None;
        }
        Explainer::within(self.clone(), time).has_plain_run(spec, history, violation)
    }
}

/// Withdraws each violation if the specification is at fault, and gives that as the cause of any
/// disagreement. A witness has been verified without the hints.
fn audit_hints<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    results: &mut [Checked<S::Ret>],
    time: Duration,
) {
    let is_at_stake = |checked: &Checked<S::Ret>| match &checked.verdict {
        Verdict::Holds(_) => false,
        Verdict::Violated(_) => true,
        Verdict::Unknown(unknown) => unknown.limit() == Limit::Disagreement,
    };
    let violation = results.iter().find_map(|checked| checked.verdict.violation());
    if results.iter().any(is_at_stake)
        && let Some(fault) = audit::fault(spec, history, violation, time)
    {
        for checked in results.iter_mut().filter(|checked| is_at_stake(checked)) {
            checked.verdict =
                Verdict::Unknown(Unknown::doubting(Doubted::Specification(fault.clone())));
        }
    }
}
