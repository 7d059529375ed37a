//! The settings of the `interleave` runner.

use std::time::Duration;

use histcheck_core::{Checker, Condition, Spec};

use super::session::Detectors;
use crate::subject::Erased;
use crate::{Scenario, shrink, watchdog};

const DEFAULT_SETUP_CALLS: usize = 2;
const DEFAULT_SCENARIOS: usize = 100;

/// The settings of a run under the scheduler. [`Subject::interleave`](crate::Subject::interleave)
/// makes them.
///
/// It needs the build that `cargo histcheck test` makes, and no change to the object. It shares its
/// time between two searches. The *systematic* one runs small scenarios under every schedule with up
/// to two preemptions. The *random* one runs larger scenarios under random schedules. By default it
/// ends when the systematic search does, but after no less than two seconds and no more than ten.
/// The report says what was covered.
///
/// ```no_run
/// use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
/// use histcheck_harness::{Subject, spec::Counter};
///
/// // The load and the store are two steps, so an update can be lost.
/// let counter = Subject::new(Counter::new(0), || AtomicI64::new(0))
///     .add(|counter, amount| counter.store(counter.load(SeqCst) + amount, SeqCst))
///     .read(|counter| counter.load(SeqCst));
/// let report = counter.interleave().run()?;
/// println!("{}", report.failure().unwrap().trace().unwrap());
/// # Ok::<(), histcheck_harness::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "nothing runs until `assert_holds` or `run`"]
pub struct Interleave<S: Spec> {
    pub(super) subject: Erased<S>,
    pub(super) threads: Option<usize>,
    pub(super) calls: Option<usize>,
    pub(super) setup_calls: usize,
    pub(super) most_scenarios: Option<usize>,
    pub(super) scenario: Option<Scenario<S::Op>>,
    pub(super) schedule: Option<String>,
    pub(super) seed: u64,
    /// The bound, if one was asked for.
    pub(super) preemptions: Option<Option<usize>>,
    pub(super) condition: Condition,
    pub(super) duration: Option<Duration>,
    pub(super) timeout: Option<Duration>,
    pub(super) checker: Checker,
    pub(super) patience: Duration,
    pub(super) shrink_for: Duration,
    pub(super) detectors: Detectors,
}

impl<S: Spec + Send + 'static> Interleave<S> {
    pub(super) fn new(subject: Erased<S>) -> Self {
        Self {
            subject,
            threads: None,
            calls: None,
            setup_calls: DEFAULT_SETUP_CALLS,
            most_scenarios: Some(DEFAULT_SCENARIOS),
            scenario: None,
            schedule: None,
            seed: 0,
            preemptions: None,
            condition: Condition::Lin,
            duration: None,
            timeout: None,
            checker: Checker::new(),
            patience: watchdog::DEFAULT_PATIENCE,
            shrink_for: shrink::DEFAULT_BUDGET,
            detectors: Detectors::default(),
        }
    }

    /// Sets the number of threads. The default is as many as
    /// [`Subject::only_on`](crate::Subject::only_on) names. Without that it is two, and three in some
    /// random scenarios.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the most calls in a scenario's parallel part, over all threads. By default that is four
    /// in the systematic search, and a few hundred in the random one. With over eight there is no
    /// systematic search.
    pub fn calls(self, calls: usize) -> Self {
        Self { calls: Some(calls), ..self }
    }

    /// Sets the most calls in the set-up of the systematic search's scenarios. The default is two.
    pub fn setup_calls(self, calls: usize) -> Self {
        Self { setup_calls: calls, ..self }
    }

    /// Sets the most scenarios in the systematic search, by default 100. If the size allows more, it
    /// takes the smallest for one half and a random sample for the other. With `None` it takes them
    /// all.
    pub fn scenarios(self, most: impl Into<Option<usize>>) -> Self {
        Self { most_scenarios: most.into(), ..self }
    }

    /// Runs this scenario, in place of generated ones.
    pub fn scenario(self, scenario: Scenario<S::Op>) -> Self {
        Self { scenario: Some(scenario), ..self }
    }

    /// Runs the [`scenario`](Self::scenario) under this schedule first. The text is from the replay
    /// line of a failure. If that passes, the search goes on as usual.
    pub fn schedule(self, schedule: impl Into<String>) -> Self {
        Self { schedule: Some(schedule.into()), ..self }
    }

    /// Sets the seed of the scenarios, the schedules and the object's random numbers. The default
    /// is 0. A seed gives one sequence of executions, and the time decides only where that stops.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Bounds the preemptions in an execution, with its stale loads; `None` is no bound. The
    /// systematic search must then finish within the [`timeout`](Self::timeout).
    pub fn preemptions(self, most: impl Into<Option<usize>>) -> Self {
        Self { preemptions: Some(most.into()), ..self }
    }

    /// Sets the condition that each history must satisfy.
    pub fn condition(self, condition: Condition) -> Self {
        Self { condition, ..self }
    }

    /// Searches for just this long, or for longer if the systematic search must finish.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// Requires the systematic search to finish within this time, or else the verdict is unknown.
    /// With only a bound on [`preemptions`](Self::preemptions), it is a minute.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Sets the checker, and so the budget for each history.
    pub fn checker(self, checker: Checker) -> Self {
        Self { checker, ..self }
    }

    /// Sets how long no call may return before an execution counts as hung. The default is ten
    /// seconds. Threads that keep taking steps get four million for each second, and are then unknown.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Sets the most time to spend on shrinking a failure. The default is ten seconds.
    pub fn shrink_for(self, budget: Duration) -> Self {
        Self { shrink_for: budget, ..self }
    }

    /// Sets whether to look for data races, as it does by default.
    pub fn data_races(mut self, looks: bool) -> Self {
        self.detectors.races = looks;
        self
    }

    /// Lets a data race pass if either access is in this crate, such as `"crossbeam-deque"`, or in a
    /// file whose path ends like this, such as `"src/seqlock.rs"`. Call it once for each.
    pub fn allow_races_in(mut self, crate_or_file: impl Into<String>) -> Self {
        self.detectors.allowed_races.push(crate_or_file.into());
        self
    }

    /// Sets whether to look for uses of freed memory and second frees, as it does by default.
    pub fn use_after_free(mut self, looks: bool) -> Self {
        self.detectors.use_after_free = looks;
        self
    }

    /// Sets whether loads may read stale values and waits may end early, as they may by default.
    pub fn weak_memory(mut self, is_weak: bool) -> Self {
        self.detectors.weak_memory = is_weak;
        self
    }

    /// What a replay line would set. It has [`settings_that_matter`](Self::settings_that_matter).
    pub(super) fn replay(&self, scenario: Scenario<S::Op>, schedule: String) -> Self {
        let Self { seed, condition, patience, .. } = *self;
        let fresh = Self::new(self.subject.clone()).scenario(scenario).schedule(schedule);
        Self { seed, condition, patience, detectors: self.detectors.clone(), ..fresh }
    }

    /// The method calls that give the same executions again, with time to spare for those that took
    /// `elapsed`.
    pub(super) fn settings_of_the_search(&self, elapsed: Duration) -> String {
        let ample = format!("Duration::from_secs({})", 10 * (elapsed.as_secs() + 1));
        let most = |most: Option<usize>| most.map_or("None".into(), |most| most.to_string());
        let calls = [
            self.scenario.as_ref().map(|scenario| format!(".scenario({scenario})")),
            self.schedule.as_ref().map(|schedule| format!(".schedule({schedule:?})")),
            self.threads.map(|threads| format!(".threads({threads})")),
            self.calls.map(|calls| format!(".calls({calls})")),
            (self.setup_calls != DEFAULT_SETUP_CALLS)
                .then(|| format!(".setup_calls({})", self.setup_calls)),
            (self.most_scenarios != Some(DEFAULT_SCENARIOS))
                .then(|| format!(".scenarios({})", most(self.most_scenarios))),
            self.preemptions.map(|bound| format!(".preemptions({})", most(bound))),
            self.timeout.map(|_| format!(".timeout({ample})")),
            Some(format!(".duration({ample})")),
        ];
        calls.into_iter().flatten().collect()
    }

    /// The method calls without which a failure may not recur, or another may come first.
    pub(super) fn settings_that_matter(&self) -> String {
        let Detectors { races, use_after_free, weak_memory, allowed_races } = &self.detectors;
        let switches = [
            (!races, ".data_races(false)".into()),
            (!use_after_free, ".use_after_free(false)".into()),
            (!weak_memory, ".weak_memory(false)".into()),
            (self.seed != 0, format!(".seed({})", self.seed)),
        ];
        let set = switches.into_iter().filter_map(|(is_set, call)| is_set.then_some(call));
        set.chain(allowed_races.iter().map(|name| format!(".allow_races_in({name:?})"))).collect()
    }
}
