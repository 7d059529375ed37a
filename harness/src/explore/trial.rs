//! One scenario under loom: every execution is recorded, and each distinct history is checked once.

use std::collections::HashSet;
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use histcheck_core::spec::HistoryOf;
use histcheck_core::{Checker, Condition, Outcome, Spec, Verdict};

use super::real_time::RealTime;
use crate::blocking::Judge;
use crate::log::{Event, Log, lock};
use crate::loom_driver::{self, Bounds, End, Exploration, choice, context, standstill};
use crate::report::{Ending, warning};
use crate::subject::{AnyHandle, Erased};
use crate::{Failure, Finding, Scenario, findings, task};

const UNSEEN_WAIT: &str = "calls are rightly blocked, but they spin or wait on loom's own types, so \
                           the exploration cannot go on; wait on `sync::Condvar`, or use `interleave`";

/// What all the scenarios of an exploration share.
pub(super) struct Setting<S: Spec> {
    pub subject: Erased<S>,
    pub condition: Condition,
    pub checker: Checker,
}

pub(super) struct Trial<S: Spec> {
    setting: Arc<Setting<S>>,
    scenario: Scenario<S::Op>,
    /// Executions with more preemptions than this are run, but not judged.
    most_preemptions: Option<usize>,
    /// The current execution's events. Its threads run one at a time, so they are in order. Loom
    /// does not see these locks, and none is held while it may switch.
    log: Mutex<Log<S>>,
    /// Kept from one bound to the next.
    seen: Mutex<HashSet<Log<S>, foldhash::fast::RandomState>>,
    /// The first history with a parallel part that overlaps.
    sample: Mutex<Option<HistoryOf<S>>>,
    ending: Mutex<Option<Ending<S>>>,
}

impl<S: Spec + Send + 'static> Trial<S> {
    pub fn new(setting: &Arc<Setting<S>>, scenario: Scenario<S::Op>) -> Arc<Self> {
        Self::up_to_preemptions(setting, scenario, None)
    }

    pub fn up_to_preemptions(
        setting: &Arc<Setting<S>>,
        scenario: Scenario<S::Op>,
        most_preemptions: Option<usize>,
    ) -> Arc<Self> {
        Arc::new(Self {
            setting: setting.clone(),
            scenario,
            most_preemptions,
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
    ) -> (Exploration, Option<Ending<S>>) {
        let trial = self.clone();
        let mut run =
            loom_driver::run(bounds.for_threads(self.scenario.thread_count()), move || {
                let invariant_holds = trial.execute();
                // The specification may make objects of its own, which are no part of the execution.
                let ending = context::outside(|| trial.judge(invariant_holds));
                let is_over = ending.is_some() || is_needless();
                *lock(&trial.ending) = ending;
                if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
        let ending = lock(&self.ending).take().or_else(|| match &run.end {
            End::Failed(stuck @ (Finding::Deadlock | Finding::Livelock)) => {
                // Loom has explored no further, so even a rightful standstill is no pass.
                self.judge_standstill(stuck.clone(), || {
                    Some(Ending::Undecided(UNSEEN_WAIT.into(), None))
                })
            }
            End::Failed(finding) => self.fail(finding.clone()),
            End::Broken(reason) => Some(Ending::Undecided(reason.clone(), None)),
            End::Finished | End::Stopped | End::OutOfTime => None,
        });
        let ending = match (ending, run.journal.take()) {
            (Some(Ending::Failed(failure)), Some(journal)) if !journal.is_empty() => {
                let recording = journal.into_recording(self.scenario.thread_count());
                Some(Ending::Failed(failure.with_steps(recording)))
            }
            (ending, _) => ending,
        };
        (run, ending)
    }

    pub fn distinct_histories(&self) -> usize {
        lock(&self.seen).len()
    }

    /// Whether two threads make calls in the parallel part.
    pub fn has_rivals(&self) -> bool {
        self.scenario.threads.iter().filter(|calls| !calls.is_empty()).count() > 1
    }

    pub fn had_overlap(&self) -> bool {
        lock(&self.sample).as_ref().is_some_and(|sample| sample.overlap() > 0.0)
    }

    pub fn had_second_call(&self) -> bool {
        lock(&self.sample).as_ref().is_some_and(warning::has_second_call)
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

        let clock = Arc::new(RealTime::new(*condition, handles.len()));
        if subject.may_block() {
            standstill::expect();
        }
        let tasks = (0..).zip(handles).map(|(thread, mut handle)| {
            let (trial, clock) = (self.clone(), clock.clone());
            move || {
                standstill::until_it_comes(|| {
                    for op in trial.scenario.calls_of(thread) {
                        trial.call(thread, &mut handle, op, Some(&clock));
                    }
                });
                handle
            }
        });
        let cancels = || choice::choose(2) == 1;
        let mut handles = task::with_canceller(cancels, || loom_driver::in_parallel(tasks));
        // Calls were cut off in the middle, so the object is in no state to be used or dropped.
        if standstill::has_come() {
            return true;
        }

        for (thread, op) in &scenario.closing {
            self.call(*thread, &mut handles[*thread], op, None);
        }
        for (thread, op) in &scenario.drains {
            lock(&self.log).push(Event::Drain);
            let handle = &mut handles[*thread];
            subject.drain(scenario.call_count(), || self.call(*thread, handle, op, None));
        }
        for (thread, op) in &scenario.last_looks {
            self.call(*thread, &mut handles[*thread], op, None);
        }
        let holds = scenario.is_undrained || subject.invariant_holds(&mut handles[0]);
        if holds {
            handles.into_iter().for_each(|handle| drop(ManuallyDrop::into_inner(handle)));
        }
        holds
    }

    fn call(
        &self,
        thread: usize,
        handle: &mut AnyHandle,
        op: &S::Op,
        clock: Option<&RealTime>,
    ) -> Outcome<S::Ret> {
        let player = context::thread();
        clock.inspect(|clock| clock.invoke(thread));
        context::with(|execution| execution.journal.invoke(player, thread));
        lock(&self.log).push(Event::Invoke(thread, op.clone()));
        let result = self.setting.subject.call(handle, op);
        clock.inspect(|clock| clock.ret(thread));
        context::with(|execution| execution.journal.ret(player));
        lock(&self.log).push(Event::End(thread, result.clone()));
        result
    }

    fn judge(&self, invariant_holds: bool) -> Option<Ending<S>> {
        let preemptions = || context::with(|execution| execution.journal.preemptions());
        if self.most_preemptions.is_some_and(|most| preemptions() > most) {
            None
        } else if invariant_holds {
            self.check()
        } else {
            self.fail(Finding::Invariant)
        }
    }

    fn check(&self) -> Option<Ending<S>> {
        let Setting { subject, condition, checker } = &*self.setting;
        let log = lock(&self.log).clone();
        if !lock(&self.seen).insert(log.clone()) {
            return None;
        }
        let history = subject.history(&log);
        if standstill::has_come()
            && let Some(ending) = self.judge_standstill(Finding::Deadlock, || None)
        {
            return Some(ending);
        }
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

    fn judge_standstill(
        &self,
        stuck: Finding,
        if_rightful: impl FnOnce() -> Option<Ending<S>>,
    ) -> Option<Ending<S>> {
        let Setting { subject, condition, checker } = &*self.setting;
        let found =
            Judge { subject, condition: *condition, checker }.finding(&lock(&self.log), stuck);
        match found {
            Ok(Some(finding)) => self.fail(finding),
            Ok(None) => if_rightful(),
            Err(reason) => Some(Ending::Undecided(reason, None)),
        }
    }

    /// `None` if the failure is a known one.
    fn fail(&self, finding: Finding) -> Option<Ending<S>> {
        let subject = &self.setting.subject;
        let mut failure = Failure::new(finding, subject, &self.scenario, &lock(&self.log));
        if matches!(failure.finding, Finding::Livelock) {
            let note = "A loop that waits for another thread must call `sync::spin_loop`.";
            failure.notes.push(note.into());
        }
        (!findings::is_known(subject, &failure)).then(|| Ending::Failed(failure))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use histcheck_core::spec::{Counter, CounterOp, Reply};

    use super::*;
    use crate::Subject;
    use crate::sync::atomic::{AtomicI64, Ordering::Relaxed};

    /// All that lin and qc can tell of a log: for each call, named by its thread and result, which
    /// calls had returned when it was invoked.
    type Essence = BTreeSet<((usize, i64), BTreeSet<(usize, i64)>)>;

    fn essence(log: &Log<Counter>) -> Essence {
        let (mut returned, mut saw) = (BTreeSet::new(), vec![BTreeSet::new(); 3]);
        let mut essence = Essence::new();
        for event in log {
            match *event {
                Event::Invoke(thread, _) => saw[thread] = returned.clone(),
                Event::End(thread, Outcome::Returned(Reply::Value(result))) => {
                    essence.insert(((thread, result), saw[thread].clone()));
                    returned.insert((thread, result));
                }
                _ => unreachable!(),
            }
        }
        essence
    }

    /// A call is three steps: invoke, take effect, return. A thread is its steps left and its result.
    fn enumerate(threads: Vec<(usize, i64)>, count: i64, log: Log<Counter>) -> BTreeSet<Essence> {
        let mut found = BTreeSet::new();
        for (thread, &(left, result)) in threads.iter().enumerate().filter(|(_, state)| state.0 > 0)
        {
            let (mut threads, mut count, mut log) = (threads.clone(), count, log.clone());
            threads[thread].0 -= 1;
            match left % 3 {
                0 => log.push(Event::Invoke(thread, CounterOp::FetchAdd(1))),
                2 => (threads[thread].1, count) = (count, count + 1),
                _ => log.push(Event::End(thread, Outcome::Returned(Reply::Value(result)))),
            }
            found.extend(enumerate(threads, count, log));
        }
        if found.is_empty() { BTreeSet::from([essence(&log)]) } else { found }
    }

    #[test]
    fn the_clock_shows_loom_every_real_time_order() {
        let subject = Subject::new(Counter::new(0), AtomicI64::default)
            .fetch_add(|count, amount| count.fetch_add(amount, Relaxed))
            .erased();
        let setting =
            Arc::new(Setting { subject, condition: Condition::Lin, checker: Checker::new() });
        for (calls, preemptions) in [(&[2, 2][..], None), (&[1, 3], None), (&[1, 1, 1], Some(3))] {
            let threads = calls.iter().map(|&calls| vec![CounterOp::FetchAdd(1); calls]);
            let trial = Trial::new(&setting, threads.fold(Scenario::new(), Scenario::thread));
            assert!(matches!(
                trial.run(Bounds { preemptions, ..Bounds::default() }, || false),
                (Exploration { end: End::Finished, .. }, None)
            ));
            let reached: BTreeSet<_> = lock(&trial.seen).iter().map(essence).collect();
            let steps = calls.iter().map(|calls| (3 * calls, 0)).collect();
            assert_eq!(reached, enumerate(steps, 0, Vec::new()), "{calls:?}");
        }
    }
}
