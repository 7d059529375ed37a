//! Makes the calls of a scenario on the scheduler's threads, and logs them.

use std::sync::Mutex;

use histcheck_core::Outcome;
use histcheck_interleave::lock;
use histcheck_runtime::{
    self as runtime, Aide, Execution, call, cancels, is_starving_another, watched,
};

use super::object;
use crate::any::{Op, Ret};
use crate::blocking::Aid;
use crate::log::{Event, Log};
use crate::play::{Player, play};
use crate::subject::{AnyHandle, Erased};
use crate::{Finding, Scenario, task};

/// Gives the aid for a log, where each thread is idle or not.
type Helper<'a> = &'a mut dyn FnMut(&Log, &[bool]) -> Aid;

/// Plays a scenario on a fresh object. Gives its log, and what went wrong in the harness's own sight.
pub(super) fn play_once(
    subject: &Erased,
    scenario: &Scenario<Op>,
    execution: &mut Execution<'_>,
    is_timed: bool,
    starving_calls: Option<usize>,
    helper: Helper<'_>,
) -> (Log, Option<Finding>) {
    let log = Mutex::new(Vec::with_capacity(2 * scenario.call_count() + 8));
    let calls = &Calls {
        subject,
        scenario,
        starving_calls,
        log,
        finding: Mutex::default(),
        releases: Mutex::default(),
    };
    let (threads, finding) = (scenario.thread_count(), &calls.finding);
    object::with_fresh(subject, threads, execution, finding, |execution, handles| {
        play(subject, scenario, &mut OnScheduler { calls, execution, handles, is_timed, helper })?;
        // The drains may not get through what a starving thread has added.
        if scenario.is_undrained || starving_calls.is_some() {
            return Some(());
        }
        object::serial(execution, 0, finding, || {
            let (mut handle, mut holds) = (lock(&handles[0]), true);
            watched(&mut || holds = subject.invariant_holds(&mut handle));
            *lock(finding) = (!holds).then_some(Finding::Invariant);
        })
    });
    (std::mem::take(&mut lock(&calls.log)), lock(finding).take())
}

/// Has one thread after another make its parallel calls, on an object that is then dropped. None may block.
/// What goes wrong in the harness's sight ends it, and is for a client of its own to show.
pub(super) fn warm_up(subject: &Erased, scenario: &Scenario<Op>, execution: &mut Execution<'_>) {
    let finding = &Mutex::default();
    object::with_fresh(
        subject,
        scenario.thread_count(),
        execution,
        finding,
        |execution, handles| {
            handles.iter().enumerate().try_for_each(|(thread, handle)| {
                object::serial(execution, thread, finding, || {
                    let mut handle = lock(handle);
                    watched(&mut || {
                        scenario
                            .calls_of(thread)
                            .iter()
                            .for_each(|op| drop(subject.call(&mut handle, op)))
                    });
                })
            })
        },
    );
}

struct OnScheduler<'a, 'e, 'h> {
    calls: &'a Calls<'a>,
    execution: &'a mut Execution<'e>,
    handles: &'a [Mutex<&'h mut AnyHandle>],
    is_timed: bool,
    helper: Helper<'a>,
}

impl Player for OnScheduler<'_, '_, '_> {
    fn call(&mut self, thread: usize, op: &Op) -> Option<Outcome<Ret>> {
        let Self { calls, handles, .. } = *self;
        object::serial(self.execution, thread, &calls.finding, || {
            calls.call(thread, &mut lock(&handles[thread]), op);
        })?;
        if let Event::End(_, outcome) = lock(&calls.log).last()? {
            Some(outcome.clone())
        } else {
            None
        }
    }

    fn parallel(&mut self) -> Option<()> {
        let Self { calls, handles, is_timed, .. } = *self;
        let busy = (0..handles.len()).filter(|&thread| !calls.scenario.calls_of(thread).is_empty());
        let mut aide = |idle| calls.aid(self.helper, idle);
        let aide = calls.subject.may_block().then_some(&mut aide as Aide<'_>);
        object::parallel(
            self.execution,
            &Vec::from_iter(busy),
            is_timed,
            &calls.finding,
            aide,
            |thread| {
                // By its own pointer it would pass for C, as the runtime has no hooks.
                let cancels = || cancels();
                task::with_canceller(cancels, || {
                    calls.in_parallel(thread, &mut lock(&handles[thread]))
                });
            },
        )
    }

    fn log(&mut self, event: Event) {
        lock(&self.calls.log).push(event);
    }
}

/// What the threads of one execution share. They run one at a time, so the log is in order. Its locks
/// are taken outside the object's code, where the scheduler does not see them.
struct Calls<'a> {
    subject: &'a Erased,
    scenario: &'a Scenario<Op>,
    /// Under a plan that starves a thread, the most calls that another makes for each of that one's.
    starving_calls: Option<usize>,
    log: Mutex<Log>,
    finding: Mutex<Option<Finding>>,
    releases: Mutex<Releases>,
}

#[derive(Default)]
struct Releases {
    /// The call that a thread has been asked to make.
    asked: Option<(usize, Op)>,
    /// After the first release, the threads make no more of their parallel calls.
    have_begun: bool,
}

impl Calls<'_> {
    /// A thread's work in the parallel part: its calls, or later a release.
    fn in_parallel(&self, thread: usize, handle: &mut AnyHandle) {
        let asked = lock(&self.releases).asked.take_if(|(asked, _)| *asked == thread);
        if let Some((_, op)) = asked {
            lock(&self.log).push(Event::Release);
            return self.call(thread, handle, &op);
        }
        let own = self.scenario.calls_of(thread);
        let most_calls =
            self.starving_calls.filter(|_| !own.iter().any(|op| self.subject.is_retiring(op)));
        let again =
            own.iter().cycle().take(most_calls.unwrap_or(0) * self.scenario.parallel_count());
        let calls = own.iter().chain(again.take_while(|_| is_starving_another()));
        let due = calls.take_while(|_| !lock(&self.releases).have_begun);
        due.for_each(|op| self.call(thread, handle, op));
    }

    fn aid(&self, helper: Helper<'_>, idle: u64) -> runtime::Aid {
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

    fn call(&self, thread: usize, handle: &mut AnyHandle, op: &Op) {
        let mut result = None;
        call(&mut || lock(&self.log).push(Event::Invoke(thread, op.clone())), &mut || {
            result = Some(self.subject.call(handle, op));
        });
        lock(&self.log).extend(result.map(|result| Event::End(thread, result)));
    }
}
