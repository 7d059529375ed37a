//! Runs a client's threads under the scheduler, in a build with hooks.

use std::sync::Mutex;
use std::time::Duration;

use histcheck_core::Violation;
use histcheck_interleave::{
    Deadline, Detectors, Executor, Failed, Halt, Program, Session, SessionSettings, lock,
};
use histcheck_paper::action::Callable;
use histcheck_runtime::Plan;
use histcheck_runtime::search::Systematic;

use super::OUT_OF_TIME;
use super::outcome::Conclusion;
use super::stage::{Pass, Runner, Stage};
use crate::Finding;
use crate::interleave::object;
use histcheck_runtime::Scheduler;

struct Scheduled;

impl Runner for Scheduled {
    fn pass_gate(&self, gate: usize) {
        histcheck_runtime::pass_gate(gate);
    }

    fn rest(&self, _: usize) {
        histcheck_runtime::rest();
    }

    fn rouse(&self, thread: usize) {
        histcheck_runtime::rouse(thread);
    }

    fn call(&self, work: &mut dyn FnMut()) {
        histcheck_runtime::call(&mut || {}, work);
    }
}

/// Does `work` on a new scheduler, or says why there can be none.
pub(super) fn run<'a, S: Callable + Send, T: Send>(
    stage: &'a Stage<S>,
    patience: Duration,
    work: impl FnOnce(&mut Executor<'_, &'a Stage<S>>) -> T + Send,
) -> Result<T, String> {
    let (detectors, is_harness) = (&Detectors::default(), object::is_harness);
    Executor::run(SessionSettings { detectors, patience, seed: 0, is_harness }, stage, work)
}

/// Runs every schedule within the bound, and then those that have a stale load.
pub(super) fn explore<S: Callable>(
    executor: &mut Executor<'_, &Stage<S>>,
    bound: Option<usize>,
    deadline: Deadline,
) -> Pass {
    let (mut pass, before, stage) = (Pass::default(), executor.tally.executions, executor.program);
    for mut search in [false, true].map(|is_weak| Systematic::new(bound, is_weak)) {
        let ended = executor.search(&(), &mut search, deadline, |_| true);
        pass.executions = executor.tally.executions - before;
        pass.cuts |= search.cuts() | executor.session.cuts;
        let conclusion = match ended {
            Ok(true) => continue,
            Ok(false) => Conclusion::Unknown(OUT_OF_TIME.into()),
            Err(Halt::Found(found)) => stage.judge_failure(&found.failure.0),
            Err(Halt::Unknown(cause)) => Conclusion::Unknown(cause),
        };
        return Pass { conclusion, ..pass };
    }
    if stage.has_called() && !executor.tally.has_stepped {
        let reason = "no call used an atomic or a lock that has hooks";
        return Pass { conclusion: Conclusion::Unknown(reason.into()), ..pass };
    }
    Pass { is_finished: true, ..pass }
}

/// The stage keeps the client's steps, so a failure is just its finding.
#[derive(Clone)]
pub(super) struct ClientFailure(Finding);

impl Failed for ClientFailure {
    type Input = ();
    type Violation = Violation;

    fn input(&self) -> &() {
        &()
    }

    fn finding(&self) -> &Finding {
        &self.0
    }
}

impl<S: Callable> Program for &Stage<S> {
    type Failure = ClientFailure;

    fn execute(
        &mut self,
        session: &mut Session<'_>,
        (): &(),
        plan: &Plan,
    ) -> Result<(), Halt<ClientFailure>> {
        self.begin_execution();
        let Stage { subject, threads, .. } = self;
        let (mut execution, panic) =
            (session.host::<Scheduler>().begin(plan, *threads), Mutex::default());
        object::with_fresh(subject, *threads, &mut execution, &panic, |execution, handles| {
            let play = |thread: usize| self.play(&Scheduled, thread, &mut lock(&handles[thread]));
            object::parallel(execution, &Vec::from_iter(0..*threads), false, &panic, None, play)
        });
        execution.end();
        if let Some(finding) = session.finding(lock(&panic).take()) {
            let failure = ClientFailure(session.with_lines(finding, *threads));
            return Err(session.found(failure, plan));
        }
        let lacks_a_call =
            || self.end_execution().is_break().then(|| "the object lacks a call".into());
        session
            .lack_of_control("the object")
            .or_else(lacks_a_call)
            .map_or(Ok(()), |cause| Err(Halt::Unknown(cause)))
    }
}
