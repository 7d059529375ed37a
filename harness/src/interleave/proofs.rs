//! The complete search of the small scenarios, one after another.

use std::time::{Duration, Instant};

use histcheck_interleave::{Deadline, Estimate, Executor, Halt};
use histcheck_runtime::{Cut, Cuts};

use super::program::Scenarios;
use super::proof::{Proof, Scope};
use crate::Scenario;
use crate::any::Op;
use crate::failure::AnyFailure;

/// The executions that the scenarios get in all before their retries are skipped, and the fewest for one.
const PATIENCE: u64 = 50_000;
const LEAST_PATIENCE: u64 = 500;

#[derive(Default)]
pub(super) struct Proofs {
    finished: usize,
    current: Option<Proof>,
    spent: Duration,
    pub cuts: Cuts,
}

impl Proofs {
    /// Whether it has left out something that the systematic search tries, such as a timeout.
    pub fn has_given_up(&self) -> bool {
        !self.cuts.are_assumptions() || self.cuts.has(Cut::Statics)
    }

    pub fn is_finished(&self, scenarios: usize) -> bool {
        self.finished == scenarios && !self.has_given_up()
    }

    /// `None` unless it is under way.
    pub fn estimate(&self, scenarios: usize) -> Option<Estimate> {
        let share = (self.finished as f64 + self.current.as_ref().map_or(0.0, Proof::share))
            / scenarios as f64;
        (share > 0.0 && self.finished < scenarios && !self.has_given_up())
            .then_some(Estimate { share, spent: self.spent })
    }

    /// Goes on for about so much work.
    pub fn advance(
        &mut self,
        executor: &mut Executor<'_, Scenarios>,
        scenarios: &[Scenario<Op>],
        is_weak: bool,
        work: u64,
        deadline: Deadline,
    ) -> Result<(), Halt<AnyFailure>> {
        let (scenario, started) = (&scenarios[self.finished], Instant::now());
        let scope = Scope {
            is_weak,
            is_warm: false,
            patience: LEAST_PATIENCE.max(PATIENCE / scenarios.len() as u64),
            twins: Vec::new(),
        };
        let mut proof = self
            .current
            .take()
            .unwrap_or_else(|| Proof::new(&executor.program.judge.settings, scenario, scope));
        let is_finished = proof.advance(executor, scenario, work, deadline)?;
        let cuts = proof.cuts() | executor.session.cuts;
        // A search that skips retries may yet give way to one that does not.
        cuts.iter().for_each(|cut| self.cuts.add_if(is_finished || cut != Cut::Retry, cut));
        self.finished += usize::from(is_finished);
        self.current = (!is_finished).then_some(proof);
        self.spent += started.elapsed();
        Ok(())
    }
}
