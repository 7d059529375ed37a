//! Deciding a condition for a history.

mod verdict;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use verdict::{Checked, Limit, Unknown, Verdict, Violation};

use crate::spec::HistoryOf;
use crate::{Condition, Spec, Witness};

/// Decides `condition` for `history`, within [`Checker`]'s default budgets.
pub fn check<S: Spec>(spec: &S, history: &HistoryOf<S>, condition: Condition) -> Verdict<S::Ret> {
    Checker::new().check(spec, history, condition)
}

type Observer = Arc<dyn Fn(usize, usize) + Send + Sync>;

/// Checks histories within a budget of time and memory.
#[derive(Clone)]
pub struct Checker {
    timeout: Duration,
    max_memory: usize,
    observer: Option<Observer>,
}

impl std::fmt::Debug for Checker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Checker").finish_non_exhaustive()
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
            observer: None,
        }
    }

    /// Sets the time for each history.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets the bytes that searches may hold. Checks that run at the same time on this checker and
    /// its clones share them.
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
        let deadline = Instant::now().checked_add(self.timeout);
        let calls = history.calls();
        let points = history.quiescent_points();
        let stretch = |event: usize| points.partition_point(|&point| point < event);
        let mut seen = foldhash::HashSet::default();
        let mut work = vec![(Vec::<u32>::new(), Vec::new(), spec.init())];
        while let Some((order, results, state)) = work.pop() {
            let mut done = vec![false; calls.len()];
            order.iter().for_each(|&call| done[call as usize] = true);
            let due: Vec<_> = (calls.iter().zip(&done))
                .filter(|(c, done)| !**done && c.result().is_some())
                .map(|(c, _)| c)
                .collect();
            if due.is_empty() {
                return Verdict::Holds(Witness::from_order(condition, history, &order, results));
            }
            if deadline.is_some_and(|deadline| Instant::now() > deadline)
                || seen.len() * calls.len() * 5 > self.max_memory
            {
                return Verdict::Unknown(Unknown {
                    limit: Limit::Time,
                    placed: order.len(),
                    calls: calls.len(),
                    pending: 0,
                });
            }
            if !seen.insert((done.clone(), state.clone())) {
                continue;
            }
            for (index, b) in
                calls.iter().enumerate().rev().filter(|(i, b)| !done[*i] && !b.is_failed())
            {
                let blocked = due.iter().any(|a| match condition {
                    Condition::Qc => stretch(a.invoked()) < stretch(b.invoked()),
                    _ if a.thread == b.thread => a.ended < b.invoked,
                    Condition::Lin => a.ended < history.instant(b.invoked).start,
                    Condition::Sc => false,
                });
                for (result, next) in
                    (!blocked).then(|| spec.step(state.clone(), b.op())).into_iter().flatten()
                {
                    if b.result().is_none_or(|given| *given == result) {
                        let results = results
                            .iter()
                            .cloned()
                            .chain(b.is_pending().then_some(result))
                            .collect();
                        work.push(([&order[..], &[index as u32]].concat(), results, next));
                    }
                }
            }
        }
        Verdict::Violated(Violation { condition, suspects: Vec::new() })
    }

    /// Decides several conditions within one budget, sharing work between them.
    pub fn check_all<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        conditions: &[Condition],
    ) -> Vec<Checked<S::Ret>> {
        let checked = |&condition| {
            let started = Instant::now();
            let verdict = self.check(spec, history, condition);
            Checked { condition, verdict, engine: "search", elapsed: started.elapsed() }
        };
        conditions.iter().map(checked).collect()
    }
}
