//! One scenario under loom: every execution is recorded, and each distinct history is checked once.

use std::collections::HashSet;
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use histcheck::spec::HistoryOf;
use histcheck::{Checker, Condition, Spec, Verdict};

use super::clock::Clock;
use crate::log::{self, Event, Log, lock};
use crate::model::{self, Bounds, End, Run};
use crate::report::Ending;
use crate::{Failure, Finding, Scenario, Subject};

/// What all the scenarios of an exploration share.
pub(super) struct Setting<S: Spec, H> {
    pub subject: Subject<S, H>,
    pub condition: Condition,
    pub checker: Checker,
}

pub(super) struct Trial<S: Spec, H> {
    setting: Arc<Setting<S, H>>,
    scenario: Scenario<S::Op>,
    /// The current execution's events. Its threads run one at a time, so they are in order. Loom
    /// does not see these locks, and none is held while it may switch.
    log: Mutex<Log<S>>,
    /// Kept from one bound to the next.
    seen: Mutex<HashSet<Log<S>, foldhash::fast::RandomState>>,
    /// The first history with a parallel part that overlaps.
    sample: Mutex<Option<HistoryOf<S>>>,
    ending: Mutex<Option<Ending<S>>>,
}

impl<S: Spec + Send + 'static, H: Send + 'static> Trial<S, H> {
    pub fn new(setting: &Arc<Setting<S, H>>, scenario: Scenario<S::Op>) -> Arc<Self> {
        Arc::new(Self {
            setting: setting.clone(),
            scenario,
            log: Mutex::default(),
            seen: Mutex::default(),
            sample: Mutex::default(),
            ending: Mutex::default(),
        })
    }

    /// Explores until `is_needless`, and says what stopped it, if the scenario itself did.
    pub fn run(
        self: &Arc<Self>,
        bounds: Bounds,
        is_needless: impl Fn() -> bool + Send + Sync + 'static,
    ) -> (Run, Option<Ending<S>>) {
        let trial = self.clone();
        let run = model::run(bounds, move || {
            let ending =
                if trial.execute() { trial.check() } else { trial.fail(Finding::Invariant) };
            let is_over = ending.is_some() || is_needless();
            *lock(&trial.ending) = ending;
            if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let ending = lock(&self.ending).take().or_else(|| match &run.end {
            End::Failed(finding) => self.fail(finding.clone()),
            End::Broken(reason) => Some(Ending::Undecided(reason.clone(), None)),
            End::Finished | End::Stopped | End::OutOfTime => None,
        });
        (run, ending)
    }

    pub fn distinct_histories(&self) -> usize {
        lock(&self.seen).len()
    }

    pub fn take_sample(&self) -> Option<HistoryOf<S>> {
        lock(&self.sample).take()
    }

    /// Runs the scenario once, and says whether the invariant held.
    fn execute(self: &Arc<Self>) -> bool {
        let (Setting { subject, condition, .. }, scenario) = (&*self.setting, &self.scenario);
        lock(&self.log).clear();
        // A failed execution leaks the object, whose destructor may hang or panic.
        let made = subject.handles(scenario.thread_count()).into_iter();
        let mut handles: Vec<_> = made.map(ManuallyDrop::new).collect();
        for (thread, op) in &scenario.setup {
            self.call(*thread, &mut handles[*thread], op, None);
        }

        let clock = Arc::new(Clock::new(*condition, handles.len()));
        let mut handles = model::in_parallel((0..).zip(handles).map(|(thread, mut handle)| {
            let (trial, clock) = (self.clone(), clock.clone());
            move || {
                for op in trial.scenario.calls_of(thread) {
                    trial.call(thread, &mut handle, op, Some(&clock));
                }
                handle
            }
        }));

        for (thread, op) in &scenario.closing {
            self.call(*thread, &mut handles[*thread], op, None);
        }
        for (thread, op) in &scenario.drains {
            let handle = &mut handles[*thread];
            subject.drain(scenario.call_count(), || self.call(*thread, handle, op, None));
        }
        let holds = subject.invariant_holds(&mut handles[0]);
        if holds {
            handles.into_iter().for_each(|handle| drop(ManuallyDrop::into_inner(handle)));
        }
        holds
    }

    fn call(&self, thread: usize, handle: &mut H, op: &S::Op, clock: Option<&Clock>) -> S::Ret {
        clock.inspect(|clock| clock.invoke(thread));
        lock(&self.log).push(Event::Invoke(thread, op.clone()));
        let result = self.setting.subject.call(handle, op);
        clock.inspect(|clock| clock.ret(thread));
        lock(&self.log).push(Event::Return(thread, result.clone()));
        result
    }

    fn check(&self) -> Option<Ending<S>> {
        let Setting { subject, condition, checker } = &*self.setting;
        let log = lock(&self.log).clone();
        if !lock(&self.seen).insert(log.clone()) {
            return None;
        }
        let history = log::history::<S>(log);
        match checker.check(&*subject.spec, &history, *condition) {
            Verdict::Holds(_) => {
                let mut sample = lock(&self.sample);
                if sample.as_ref().is_none_or(|sample| sample.overlap() == 0.0) {
                    *sample = Some(history);
                }
                None
            }
            Verdict::Violated(violation) => self.fail(Finding::Violation(violation)),
            Verdict::Unknown(unknown) => Some(Ending::unchecked(&unknown, history)),
        }
    }

    fn fail(&self, finding: Finding) -> Option<Ending<S>> {
        let history = log::history::<S>(lock(&self.log).clone());
        Some(Ending::Failed(Failure::new(finding, &self.scenario, history)))
    }
}
