//! A *subhistory*: some of a history's calls, as an engine's input, and the way back from its
//! output.

use super::result::{Decision, EngineResult, Run, Stop, or_late, renumber_run};
use crate::Spec;
use crate::deadline::{Deadline, Late};
use crate::history::NEVER;
use crate::parallel::both;
use crate::spec::internals::Internals;
use crate::spec::shape::Lowered;
use crate::spec::{CallOf, HistoryOf};

pub(super) struct Subhistory<'a, S: Spec> {
    spec: &'a S,
    /// The calls' numbers in the history, ascending.
    numbers: &'a [u32],
    pub calls: Vec<&'a CallOf<S>>,
    pending: usize,
    deadline: Deadline,
}

impl<'a, S: Spec> Subhistory<'a, S> {
    pub fn new(
        spec: &'a S,
        history: &'a HistoryOf<S>,
        numbers: &'a [u32],
        deadline: Deadline,
    ) -> Self {
        let calls: Vec<_> = numbers.iter().map(|&call| &history.calls[call as usize]).collect();
        // A key's calls are scattered through the history. This pass has no branch, so it fetches
        // many at once, and those after it find them in the cache. A call may lie across two lines.
        let is_pending = |call: &&CallOf<S>| call.is_pending() | (call.ended == NEVER);
        let pending = calls.iter().map(|call| usize::from(is_pending(call))).sum();
        Self { spec, numbers, calls, pending, deadline }
    }

    /// Decides the subhistory by `fast`, if it has a shape that `fast` takes, and else by
    /// `general`. Both get the precedence that `prepare` makes. The decision is in the history's
    /// call numbers.
    pub fn decide<P: Send>(
        &self,
        prepare: impl Fn() -> Result<P, Late> + Sync,
        fast: impl FnOnce(Lowered, P) -> Result<Option<Decision>, Late>,
        general: impl FnOnce(P) -> Result<Run<S::Ret>, Stop>,
    ) -> Decision<Run<S::Ret>> {
        let decide = || {
            let (prepared, shape) = both(self.calls.len(), &prepare, || self.shape());
            let (prepared, shape) = (prepared?, shape?);
            let decided = match shape.map(|shape| (shape.contradiction(), shape)) {
                Some((Some(calls), _)) => Some(("result", Err(Stop::Refuted(calls)))),
                Some((None, shape)) => fast(shape, prepared)?,
                None => None,
            };
            Ok(match decided {
                Some((engine, found)) => (engine, self.with_results(found)),
                None => ("search", general(prepare()?)),
            })
        };
        let (engine, run) = or_late(decide());
        (engine, renumber_run(run, self.numbers))
    }

    pub fn shape(&self) -> Result<Option<Lowered>, Late> {
        self.deadline.check()?;
        // Only the general search knows bounds.
        if self.pending > 0 && self.calls.iter().any(|call| call.is_bounded) {
            return Ok(None);
        }
        let shape = self.spec.internals().shape(&self.calls, self.deadline);
        self.deadline.check()?;
        Ok(shape.map(|shape| shape.0))
    }

    pub fn with_results(&self, found: EngineResult) -> Result<Run<S::Ret>, Stop> {
        let order = found?;
        if self.pending == 0 {
            return Ok(Run { order, results: Vec::new() });
        }
        let calls: Vec<_> = order.iter().map(|&number| self.calls[number as usize]).collect();
        let results = self
            .spec
            .internals()
            .pending_results(&calls)
            .map_or_else(|| self.replay(&calls), Ok)?;
        let pending = order.iter().copied().filter(|&it| self.calls[it as usize].is_pending());
        Ok(Run { results: pending.zip(results).collect(), order })
    }

    /// The results of the pending calls in a legal order, where each has only one.
    fn replay(&self, calls: &[&CallOf<S>]) -> Result<Vec<S::Ret>, Late> {
        let end = calls.iter().rposition(|call| call.is_pending()).map_or(0, |last| last + 1);
        let (mut state, mut results) = (self.spec.init(), Vec::new());
        for (index, call) in calls[..end].iter().enumerate() {
            self.deadline.check_at(index)?;
            let next = match call.result() {
                Some(result) if self.spec.is_read_only(call.op(), result) => continue,
                Some(result) => self.spec.step_giving(state, call.op(), result).into_iter().next(),
                None => {
                    self.spec.step(state, call.op()).into_iter().next().map(|(result, next)| {
                        results.push(result);
                        next
                    })
                }
            };
            state = next.expect("an engine's order must be a legal run");
        }
        Ok(results)
    }
}
