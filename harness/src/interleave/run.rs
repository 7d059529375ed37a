//! Makes the calls of a scenario on the scheduler's threads, and logs them.

use std::sync::Mutex;

use histcheck_core::Spec;
use histcheck_runtime::{self as runtime, Aide, Execution, call, cancels, watched};

use super::object;
use crate::blocking::Aid;
use crate::log::{Event, Log, lock};
use crate::subject::{AnyHandle, Erased};
use crate::{Finding, Scenario, task};

/// One execution of a scenario. Its threads run one at a time, so the log is in order. Its locks
/// are taken outside the object's code, where the scheduler does not see them.
pub(super) struct Run<'a, S: Spec> {
    subject: &'a Erased<S>,
    scenario: &'a Scenario<S::Op>,
    log: Mutex<Log<S>>,
    finding: Mutex<Option<Finding>>,
    releases: Mutex<Releases<S::Op>>,
}

/// Gives the aid for a log, where each thread is idle or not.
pub(super) type Helper<'a, S> = &'a mut dyn FnMut(&Log<S>, &[bool]) -> Aid<<S as Spec>::Op>;

struct Releases<Op> {
    /// The call that a thread has been asked to make.
    asked: Option<(usize, Op)>,
    /// After the first release, the threads make no more of their parallel calls.
    have_begun: bool,
}

impl<'a, S: Spec + Send + 'static> Run<'a, S> {
    pub fn new(subject: &'a Erased<S>, scenario: &'a Scenario<S::Op>) -> Self {
        let log = Mutex::new(Vec::with_capacity(2 * scenario.call_count() + 8));
        let releases = Mutex::new(Releases { asked: None, have_begun: false });
        Self { subject, scenario, log, finding: Mutex::new(None), releases }
    }

    pub fn finish(self) -> (Log<S>, Option<Finding>) {
        (std::mem::take(&mut lock(&self.log)), lock(&self.finding).take())
    }

    /// Gives `None` if it ends early.
    pub fn perform(
        &self,
        execution: &mut Execution<'_>,
        is_timed: bool,
        helper: Helper<'_, S>,
    ) -> Option<()> {
        let threads = self.scenario.thread_count();
        object::with_fresh(self.subject, threads, execution, &self.finding, |execution, handles| {
            self.make_calls(execution, is_timed, helper, handles)
        })
    }

    fn make_calls(
        &self,
        execution: &mut Execution<'_>,
        is_timed: bool,
        helper: Helper<'_, S>,
        handles: &[Mutex<&mut AnyHandle>],
    ) -> Option<()> {
        let Self { subject, scenario, .. } = *self;
        let alone = |execution: &mut Execution<'_>, (thread, op): &(usize, S::Op)| {
            object::serial(execution, *thread, &self.finding, || {
                self.call(*thread, &mut lock(&handles[*thread]), op)
            })
        };
        scenario.setup.iter().try_for_each(|call| alone(execution, call))?;
        let busy = (0..handles.len()).filter(|&thread| !scenario.calls_of(thread).is_empty());
        let mut aide = |idle| self.aid(helper, idle);
        let aide = subject.may_block().then_some(&mut aide as Aide<'_>);
        object::parallel(
            execution,
            &Vec::from_iter(busy),
            is_timed,
            &self.finding,
            aide,
            |thread| {
                #[expect(clippy::redundant_closure, reason = "by pointer, it would pass for C")]
                let cancels = || cancels();
                task::with_canceller(cancels, || self.play(thread, &mut lock(&handles[thread])));
            },
        )?;
        scenario.closing.iter().try_for_each(|call| alone(execution, call))?;
        for drain in &scenario.drains {
            lock(&self.log).push(Event::Drain);
            for _ in 0..=scenario.call_count() {
                alone(execution, drain)?;
                if matches!(lock(&self.log).last(), Some(Event::End(_, outcome)) if subject.means_empty(outcome))
                {
                    break;
                }
            }
        }
        scenario.last_looks.iter().try_for_each(|call| alone(execution, call))?;
        if scenario.is_undrained {
            return Some(());
        }
        object::serial(execution, 0, &self.finding, || {
            let (mut handle, mut holds) = (lock(&handles[0]), true);
            watched(&mut || holds = subject.invariant_holds(&mut handle));
            *lock(&self.finding) = (!holds).then_some(Finding::Invariant);
        })
    }

    /// A thread's work in the parallel part: its calls, or later a release.
    fn play(&self, thread: usize, handle: &mut AnyHandle) {
        let asked = lock(&self.releases).asked.take_if(|(asked, _)| *asked == thread);
        if let Some((_, op)) = asked {
            lock(&self.log).push(Event::Release);
            return self.call(thread, handle, &op);
        }
        let calls = self.scenario.calls_of(thread).iter();
        let due = calls.take_while(|_| !lock(&self.releases).have_begun);
        due.for_each(|op| self.call(thread, handle, op));
    }

    fn aid(&self, helper: Helper<'_, S>, idle: u64) -> runtime::Aid {
        // The others may well be waiting for a thread that has panicked.
        if lock(&self.finding).is_some() {
            return runtime::Aid::GiveUp;
        }
        let is_idle = (0..self.scenario.thread_count()).map(|thread| idle >> thread & 1 == 1);
        match helper(&lock(&self.log), &Vec::from_iter(is_idle)) {
            Aid::Release(thread, op) => {
                *lock(&self.releases) = Releases { asked: Some((thread, op)), have_begun: true };
                runtime::Aid::Run(thread)
            }
            Aid::Wait => runtime::Aid::Wait,
            Aid::GiveUp => runtime::Aid::GiveUp,
        }
    }

    fn call(&self, thread: usize, handle: &mut AnyHandle, op: &S::Op) {
        let mut result = None;
        call(&mut || lock(&self.log).push(Event::Invoke(thread, op.clone())), &mut || {
            result = Some(self.subject.call(handle, op));
        });
        lock(&self.log).extend(result.map(|result| Event::End(thread, result)));
    }
}
