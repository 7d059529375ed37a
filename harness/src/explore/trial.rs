//! One scenario under loom: every execution is recorded and judged.

use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use histcheck_core::Outcome;
use histcheck_interleave::lock;

use super::real_time::RealTime;
use crate::any::{Op, Ret};
use crate::failure::Ending;
use crate::judge::{Judge, Ruling, Seen};
use crate::log::{Event, Log};
use crate::loom_driver::bounds::{Bounds, End};
use crate::loom_driver::{Exploration, choice, context, standstill};
use crate::play::{Player, play};
use crate::settings::Settings;
use crate::subject::AnyHandle;
use crate::{Finding, Scenario, loom_driver, task};

const UNSEEN_WAIT: &str = "calls are rightly blocked, but they spin or wait on loom's own types, so \
                           the exploration cannot go on; wait on `sync::Condvar`, or use `interleave`";

pub(super) struct Trial {
    settings: Arc<Settings>,
    scenario: Scenario<Op>,
    /// Executions with more preemptions than this are run, but not judged.
    most_preemptions: Option<usize>,
    /// The current execution's events. Its threads run one at a time, so they are in order. Loom
    /// does not see these locks, and none is held while it may switch.
    log: Mutex<Log>,
    /// Kept from one bound to the next.
    judge: Mutex<Judge>,
    ending: Mutex<Option<Ending>>,
}

impl Trial {
    pub fn new(
        settings: &Arc<Settings>,
        scenario: Scenario<Op>,
        most_preemptions: Option<usize>,
    ) -> Arc<Self> {
        let (judge, settings) = (Mutex::new(Judge::new(settings.clone())), settings.clone());
        let (log, ending) = Default::default();
        Arc::new(Self { settings, scenario, most_preemptions, log, judge, ending })
    }

    /// Explores until `is_needless`, and says what stopped it, if the scenario itself did.
    pub fn run(
        self: &Arc<Self>,
        bounds: Bounds,
        is_needless: impl Fn() -> bool + Send + Sync + 'static,
    ) -> (Exploration, Option<Ending>) {
        let trial = self.clone();
        let mut run =
            loom_driver::run(bounds.for_threads(self.scenario.thread_count()), move || {
                let finding = trial.execute();
                let preemptions = || context::with(|execution| execution.journal.preemptions());
                let is_judged = trial.most_preemptions.is_none_or(|most| preemptions() <= most);
                // The specification may make objects of its own, which are no part of the execution.
                let ending =
                    is_judged.then(|| context::outside(|| trial.judge(finding).ending())).flatten();
                let is_over = ending.is_some() || is_needless();
                *lock(&trial.ending) = ending;
                if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
        let ending = lock(&self.ending).take().or_else(|| match &run.end {
            End::Failed(finding) => {
                // A hung execution may hold the judge for good.
                let mut judge = Judge::new(self.settings.clone());
                match judge.judge(&self.scenario, &lock(&self.log), Some(finding.clone())) {
                    // Loom has explored no further, so even that is no pass.
                    Ruling::RightlyBlocked => Some(Ending::Undecided(UNSEEN_WAIT.into(), None)),
                    ruling => ruling.ending(),
                }
            }
            End::Broken(reason) => Some(Ending::Undecided(reason.clone(), None)),
            End::Finished | End::Stopped | End::OutOfTime => None,
        });
        let Some(Ending::Failed(mut failure)) = ending else { return (run, ending) };
        if matches!(failure.finding, Finding::Livelock) {
            let note = "A loop that waits for another thread must call `sync::spin_loop`.";
            failure.notes.push(note.into());
        }
        if let Some(journal) = run.journal.take().filter(|journal| !journal.is_empty()) {
            failure = failure.with_steps(journal.into_recording(self.scenario.thread_count()));
        }
        (run, Some(Ending::Failed(failure)))
    }

    pub fn take_seen(&self) -> Seen {
        self.judge.try_lock().map(|mut judge| std::mem::take(&mut judge.seen)).unwrap_or_default()
    }

    fn judge(&self, finding: Option<Finding>) -> Ruling {
        let log = lock(&self.log).clone();
        lock(&self.judge).judge(&self.scenario, &log, finding)
    }

    /// Runs the scenario once, and says what went wrong that loom does not know of.
    fn execute(self: &Arc<Self>) -> Option<Finding> {
        let (subject, scenario) = (&self.settings.subject, &self.scenario);
        lock(&self.log).clear();
        // A failed execution leaks the object, whose destructor may hang or panic.
        let handles = subject.handles(scenario.thread_count()).into_iter().map(ManuallyDrop::new);
        let mut player = OnLoom { trial: self, handles: handles.collect() };
        if play(subject, scenario, &mut player).is_none() {
            return Some(Finding::Deadlock);
        }
        if !scenario.is_undrained && !subject.invariant_holds(&mut player.handles[0]) {
            return Some(Finding::Invariant);
        }
        player.handles.into_iter().for_each(|handle| drop(ManuallyDrop::into_inner(handle)));
        None
    }

    fn call(
        &self,
        thread: usize,
        handle: &mut AnyHandle,
        op: &Op,
        clock: Option<&RealTime>,
    ) -> Outcome<Ret> {
        let player = context::thread();
        clock.inspect(|clock| clock.invoke(thread));
        context::with(|execution| execution.journal.invoke(player, thread));
        lock(&self.log).push(Event::Invoke(thread, op.clone()));
        let result = self.settings.subject.call(handle, op);
        clock.inspect(|clock| clock.ret(thread));
        context::with(|execution| execution.journal.ret(player));
        lock(&self.log).push(Event::End(thread, result.clone()));
        result
    }
}

struct OnLoom<'a> {
    trial: &'a Arc<Trial>,
    handles: Vec<ManuallyDrop<AnyHandle>>,
}

impl Player for OnLoom<'_> {
    fn call(&mut self, thread: usize, op: &Op) -> Option<Outcome<Ret>> {
        Some(self.trial.call(thread, &mut self.handles[thread], op, None))
    }

    fn parallel(&mut self) -> Option<()> {
        let Settings { subject, condition, .. } = &*self.trial.settings;
        let clock = Arc::new(RealTime::new(*condition, self.handles.len()));
        if subject.may_block() {
            standstill::expect();
        }
        let tasks = (0..).zip(std::mem::take(&mut self.handles)).map(|(thread, mut handle)| {
            let (trial, clock) = (self.trial.clone(), clock.clone());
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
        self.handles = task::with_canceller(cancels, || loom_driver::in_parallel(tasks));
        // Calls were cut off in the middle, so the object is in no state to be used or dropped.
        (!standstill::has_come()).then_some(())
    }

    fn log(&mut self, event: Event) {
        lock(&self.trial.log).push(event);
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

    fn essence(log: &Log) -> Essence {
        let (mut returned, mut saw) = (BTreeSet::new(), vec![BTreeSet::new(); 3]);
        let mut essence = Essence::new();
        for event in log {
            match *event {
                Event::Invoke(thread, _) => saw[thread] = returned.clone(),
                Event::End(thread, Outcome::Returned(ref result)) => {
                    let &Reply::<i64>::Value(result) = result.get() else { unreachable!() };
                    essence.insert(((thread, result), saw[thread].clone()));
                    returned.insert((thread, result));
                }
                _ => unreachable!(),
            }
        }
        essence
    }

    /// A call is three steps: invoke, take effect, return. A thread is its steps left and its result.
    fn enumerate(threads: Vec<(usize, i64)>, count: i64, log: Log) -> BTreeSet<Essence> {
        let mut found = BTreeSet::new();
        for (thread, &(left, result)) in threads.iter().enumerate().filter(|(_, state)| state.0 > 0)
        {
            let (mut threads, mut count, mut log) = (threads.clone(), count, log.clone());
            threads[thread].0 -= 1;
            match left % 3 {
                0 => log.push(Event::Invoke(thread, Op::new(CounterOp::FetchAdd(1)))),
                2 => (threads[thread].1, count) = (count, count + 1),
                _ => {
                    log.push(Event::End(thread, Outcome::Returned(Ret::new(Reply::Value(result)))))
                }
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
        let settings = Arc::new(Settings::new(subject));
        for (calls, preemptions) in [(&[2, 2][..], None), (&[1, 3], None), (&[1, 1, 1], Some(3))] {
            let threads = calls.iter().map(|&calls| vec![Op::new(CounterOp::FetchAdd(1)); calls]);
            let trial =
                Trial::new(&settings, threads.fold(Scenario::new(), Scenario::thread), None);
            assert!(matches!(
                trial.run(Bounds { preemptions, ..Bounds::default() }, || false),
                (Exploration { end: End::Finished, .. }, None)
            ));
            let reached: BTreeSet<_> = lock(&trial.judge).passed.iter().map(essence).collect();
            let steps = calls.iter().map(|calls| (3 * calls, 0)).collect();
            assert_eq!(reached, enumerate(steps, 0, Vec::new()), "{calls:?}");
        }
    }
}
