//! Some of a history's calls, as an engine's input, and the way back from its output.

use super::finding::{Decision, Finding, Run, Stop, renumber_run};
use crate::Spec;
use crate::spec::shape::Lowered;
use crate::spec::{CallOf, HistoryOf};

pub(super) struct Part<'a, S: Spec> {
    spec: &'a S,
    /// The calls' numbers in the history, ascending.
    numbers: &'a [u32],
    pub calls: Vec<&'a CallOf<S>>,
}

impl<'a, S: Spec> Part<'a, S> {
    pub fn new(spec: &'a S, history: &'a HistoryOf<S>, numbers: &'a [u32]) -> Self {
        Self {
            spec,
            numbers,
            calls: numbers.iter().map(|&call| &history.calls[call as usize]).collect(),
        }
    }

    /// Decides the part by `fast`, if it has a shape that `fast` takes, and else by `general`. The
    /// decision is in the history's call numbers.
    pub fn decide(
        &self,
        fast: impl FnOnce(Lowered) -> Option<Decision>,
        general: impl FnOnce() -> Result<Run<S::Ret>, Stop>,
    ) -> Decision<Run<S::Ret>> {
        let decided =
            self.spec.shape(&self.calls).and_then(|shape| match shape.0.impossible_call() {
                Some(call) => Some(("result", Err(Stop::Refuted(vec![call as u32])))),
                None => fast(shape.0),
            });
        let (engine, run) = match decided {
            Some((engine, finding)) => (engine, self.with_results(finding)),
            None => ("search", general()),
        };
        (engine, renumber_run(run, self.numbers))
    }

    /// The types that have shapes are deterministic, so a replay finds the pending calls' results.
    fn with_results(&self, finding: Finding) -> Result<Run<S::Ret>, Stop> {
        let order = finding?;
        let mut results = Vec::new();
        if self.calls.iter().any(|call| call.is_pending()) {
            let mut state = self.spec.init();
            for &number in &order {
                let call = self.calls[number as usize];
                let step = self.spec.step(state, call.op()).into_iter().next();
                let (result, next) = step.expect("an engine's order must be a legal run");
                results.extend(call.is_pending().then_some((number, result)));
                state = next;
            }
        }
        Ok(Run { order, results })
    }
}
