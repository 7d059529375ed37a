//! Runs a client's threads under the scheduler, in a build with hooks.

use std::ops::ControlFlow;
use std::sync::Mutex;

use histcheck_paper::action::Callable;
use histcheck_runtime::Plan;
use histcheck_runtime::search::{Search, Systematic};

use super::OUT_OF_TIME;
use super::outcome::Conclusion;
use super::stage::{Pass, Runner, Stage};
use crate::Verdict;
use crate::deadline::Deadline;
use crate::interleave::session::Session;
use crate::interleave::{faults, object};
use crate::log::lock;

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

/// Runs every schedule within the bound, and then those that have a stale load.
pub(super) fn explore<S: Callable + Send + 'static, H: Send + 'static>(
    stage: &Stage<S, H>,
    session: &mut Session<'_>,
    bound: Option<usize>,
    deadline: Deadline,
) -> Pass {
    let (mut pass, mut has_stepped) = (Pass::default(), false);
    for mut search in [false, true].map(|is_weak| Systematic::new(bound, is_weak)) {
        while let Some(plan) = search.next_plan() {
            if deadline.has_passed() {
                return Pass { conclusion: Conclusion::Unknown(OUT_OF_TIME.into()), ..pass };
            }
            pass.executions += 1;
            if let ControlFlow::Break(conclusion) = execute(stage, session, plan) {
                return Pass { conclusion, ..pass };
            }
            let record = session.scheduler.record();
            has_stepped = has_stepped || record.has_step_in_a_call();
            search.learn(record);
            pass.cuts |= search.cuts() | session.cuts;
        }
    }
    if stage.has_called() && !has_stepped {
        let reason = "no call used an atomic or a lock that has hooks";
        return Pass { conclusion: Conclusion::Unknown(reason.into()), ..pass };
    }
    Pass { is_finished: true, ..pass }
}

fn execute<S: Callable + Send + 'static, H: Send + 'static>(
    stage: &Stage<S, H>,
    session: &mut Session<'_>,
    plan: &Plan,
) -> ControlFlow<Conclusion> {
    loop {
        stage.begin_execution();
        let (mut execution, panic) =
            (session.scheduler.begin(plan, stage.threads), Mutex::default());
        let Stage { subject, threads, .. } = stage;
        object::with_fresh(subject, *threads, &mut execution, &panic, |execution, handles| {
            let play = |thread: usize| stage.play(&Scheduled, thread, &mut lock(&handles[thread]));
            object::parallel(execution, &Vec::from_iter(0..*threads), false, &panic, None, play)
        });
        execution.end();
        let found = session.finding(lock(&panic).take());
        let cause = found.is_none().then(|| session.lack_of_control()).flatten();
        let verdict = match (&found, &cause) {
            (Some(_), _) => Verdict::Violated,
            (_, Some(_)) => Verdict::Unknown,
            _ => Verdict::Holds,
        };
        if session.deserves_another_try(verdict) {
            continue;
        }
        if let Some(found) = found {
            let finding = faults::with_lines(session, stage.threads, found);
            return ControlFlow::Break(stage.judge_failure(&finding));
        }
        return match cause {
            Some(cause) => ControlFlow::Break(Conclusion::Unknown(cause)),
            None => stage.end_execution().map_break(|()| Conclusion::Holds),
        };
    }
}
