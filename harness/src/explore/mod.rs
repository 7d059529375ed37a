//! The loom runner: small scenarios under every schedule that loom gives, and every weak-memory
//! outcome of each.

mod coverage;
mod real_time;
mod simplify;
mod sweep;
mod trial;

use std::sync::Arc;
use std::time::{Duration, Instant};

use histcheck_core::{Checker, Condition, Spec};

use crate::bounds::rising_bounds;
use crate::deadline::Deadline;
use crate::generate::Generator;
use crate::loom_driver::{self, Bounds};
use crate::report::{Ending, Invocation, warning};
use crate::subject::Erased;
use crate::{Error, Report, Scenario, Subject, findings, shrink};
pub use coverage::Explored;
use trial::{Setting, Trial};

type Scenarios<S> = Vec<Scenario<<S as Spec>::Op>>;

const DEFAULT_CALLS: usize = 4;
const DEFAULT_SETUP_CALLS: usize = 1;
const DEFAULT_SCENARIOS: usize = 100;
const DEFAULT_PREEMPTIONS: usize = 2;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// Far beyond what can be explored, and far below what loom would take for a livelock.
const MOST_CALLS: usize = 100;

/// The settings of an exploration under loom. [`Subject::explore`] makes them.
///
/// Loom switches threads only at the primitives of [`sync`](crate::sync), so the object must be built
/// on those. By default it takes the scenarios of two threads with up to four parallel calls, and
/// runs each under every schedule with up to two preemptions. A pass covers just that.
///
/// ```
/// use histcheck_harness::sync::atomic::{AtomicI64, Ordering::SeqCst};
/// use histcheck_harness::{Subject, spec::Counter};
///
/// // The load and the store are two steps, so an update can be lost.
/// let counter = Subject::new(Counter::new(0), || AtomicI64::new(0))
///     .add(|counter, amount| counter.store(counter.load(SeqCst) + amount, SeqCst))
///     .read(|counter| counter.load(SeqCst));
/// let report = counter.explore().run()?;
/// assert_eq!(report.failure().unwrap().scenario().call_count(), 3);
/// # Ok::<(), histcheck_harness::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "nothing runs until `assert_holds` or `run`"]
pub struct Explore<S: Spec> {
    subject: Erased<S>,
    threads: Option<usize>,
    calls: Option<usize>,
    setup_calls: usize,
    most_scenarios: Option<usize>,
    scenario: Option<Scenario<S::Op>>,
    seed: u64,
    condition: Condition,
    timeout: Duration,
    shrink_for: Duration,
    bounds: Bounds,
}

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares an exploration under loom.
    pub fn explore(&self) -> Explore<S> {
        Explore {
            subject: self.erased(),
            threads: None,
            calls: None,
            setup_calls: DEFAULT_SETUP_CALLS,
            most_scenarios: Some(DEFAULT_SCENARIOS),
            scenario: None,
            seed: 0,
            condition: Condition::Lin,
            timeout: DEFAULT_TIMEOUT,
            shrink_for: shrink::DEFAULT_BUDGET,
            bounds: Bounds { preemptions: Some(DEFAULT_PREEMPTIONS), ..Bounds::default() },
        }
    }
}

impl<S: Spec + Send + 'static> Explore<S> {
    /// Sets the number of threads, which loom limits to four. The default is two, or as many as
    /// [`Subject::only_on`] names.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the most calls in a scenario's parallel part, over all threads. The default is four.
    pub fn calls(self, calls: usize) -> Self {
        Self { calls: Some(calls), ..self }
    }

    /// Sets the most calls in a scenario's set-up. The default is one.
    pub fn setup_calls(self, calls: usize) -> Self {
        Self { setup_calls: calls, ..self }
    }

    /// Sets the most scenarios, by default 100. If the size allows more, it takes the smallest for
    /// one half and a random sample for the other. With `None` it takes them all.
    pub fn scenarios(self, most: impl Into<Option<usize>>) -> Self {
        Self { most_scenarios: most.into(), ..self }
    }

    /// Explores this scenario, in place of generated ones.
    pub fn scenario(self, scenario: Scenario<S::Op>) -> Self {
        Self { scenario: Some(scenario), ..self }
    }

    /// Sets the seed of the sample of scenarios. The default is 0, so that runs are repeatable.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets how often a thread that could go on may be switched out in one execution. The default is
    /// two, and `None` is no bound. Lower bounds are explored first.
    pub fn preemptions(mut self, most: impl Into<Option<usize>>) -> Self {
        self.bounds.preemptions = most.into();
        self
    }

    /// Sets the condition that each history must satisfy.
    pub fn condition(self, condition: Condition) -> Self {
        Self { condition, ..self }
    }

    /// Sets the time after which the exploration is cut off as unknown. The default is a minute.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets how long one execution may take before it counts as hung. The default is ten seconds.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.bounds.patience = patience;
        self
    }

    /// Sets the most time to spend on shrinking a failure. The default is ten seconds.
    pub fn shrink_for(self, budget: Duration) -> Self {
        Self { shrink_for: budget, ..self }
    }

    /// Says that the object is built on loom's own types, as under `--cfg loom`, and not on
    /// [`sync`](crate::sync). Each panic or deadlock then leaves a parked thread behind.
    pub fn calls_loom(mut self) -> Self {
        self.bounds.calls_loom = true;
        self
    }

    /// Explores, and panics unless the condition held throughout. See [`Report::assert_holds`].
    #[track_caller]
    pub fn assert_holds(self) {
        match self.run() {
            Ok(report) => report.assert_holds(),
            Err(error) => panic!("{error}"),
        }
    }

    /// Explores, and says what was found.
    ///
    /// # Errors
    ///
    /// Fails if the settings do not suit the subject, or ask for more than loom can do.
    pub fn run(mut self) -> Result<Report<S, Explored>, Error> {
        findings::collect(self.subject.clone(), self.bounds.patience, |subject| {
            self.subject = subject;
            self.run_once()
        })
    }

    fn run_once(&self) -> Result<Report<S, Explored>, Error> {
        let (started, deadline) = (Instant::now(), Deadline::after(self.timeout));
        let (scenarios, mut coverage) = self.plan()?;
        // A check must end before the watchdog takes it for a hung call.
        let checker = Checker::new().timeout(self.bounds.patience / 2);
        let subject = self.subject.clone();
        let setting = Arc::new(Setting { subject, condition: self.condition, checker });
        let undrained = Vec::from_iter(scenarios.iter().filter_map(Scenario::undrained));
        let trials: Vec<_> =
            scenarios.into_iter().chain(undrained).map(|one| Trial::new(&setting, one)).collect();

        let ending = self.deepen(&trials, deadline, &mut coverage);
        coverage.histories = trials.iter().map(|trial| trial.distinct_histories() as u64).sum();
        coverage.elapsed = started.elapsed();
        let warnings = self.warnings(&trials);
        let sample =
            || trials[..coverage.scenarios].iter().rev().find_map(|trial| trial.take_sample());
        let ending = match ending {
            Ending::Failed(failure) => Ending::Failed(self.simplify(&setting, failure)),
            Ending::Undecided(reason, history) => {
                Ending::Undecided(reason, history.or_else(sample))
            }
            Ending::Passed(_) => Ending::Passed(sample()),
        };
        Ok(Report::new(self.invocation(), self.subject.spec.clone(), coverage, ending)
            .with_warnings(warnings))
    }

    fn invocation(&self) -> Invocation {
        let mut settings = match self.bounds.preemptions {
            Some(..=DEFAULT_PREEMPTIONS) => String::new(),
            Some(bound) => format!(".preemptions({bound})"),
            None => ".preemptions(None)".into(),
        };
        if self.bounds.calls_loom {
            settings += ".calls_loom()";
        }
        let same_scenarios = format!(".seed({})", self.seed);
        Invocation::new("explore", self.condition, same_scenarios, settings)
    }

    fn plan(&self) -> Result<(Scenarios<S>, Explored), Error> {
        let default = self.subject.named_threads().unwrap_or(0).max(2);
        let given = self.scenario.as_ref().map(|given| self.subject.admit(given)).transpose()?;
        let threads =
            given.as_ref().map(Scenario::thread_count).or(self.threads).unwrap_or(default);
        Error::unless_threads_fit(threads, loom_driver::MOST_THREADS)?;
        let (scenarios, sampled_from) = match given {
            Some(scenario) => {
                Error::unless_calls_fit(scenario.call_count(), 1, 2 * MOST_CALLS)?;
                (vec![scenario], None)
            }
            None => self.generate(threads)?,
        };
        let coverage = Explored::before(threads, scenarios.len(), sampled_from);
        Ok((scenarios, coverage))
    }

    /// The scenarios, and the seed if they are a sample.
    fn generate(&self, threads: usize) -> Result<(Scenarios<S>, Option<u64>), Error> {
        let (setup, calls) = (self.setup_calls, self.calls.unwrap_or(DEFAULT_CALLS));
        Error::unless_calls_fit(calls, threads, MOST_CALLS)?;
        Error::unless_calls_fit(setup, 0, MOST_CALLS)?;
        self.subject.validate(threads)?;
        let generator = Generator::new(&self.subject, threads, self.condition);
        let (scenarios, is_sample) =
            generator.small((setup, calls), self.most_scenarios, self.seed)?;
        Ok((scenarios, is_sample.then_some(self.seed)))
    }

    fn deepen(
        &self,
        trials: &[Arc<Trial<S>>],
        deadline: Deadline,
        coverage: &mut Explored,
    ) -> Ending<S> {
        let mut is_modelled = self.bounds.calls_loom;
        for preemptions in rising_bounds(self.bounds.preemptions) {
            // The undrained ones come last, and are there for the drop, not for their schedules.
            let trials =
                if preemptions == Some(0) { trials } else { &trials[..coverage.scenarios] };
            let sweep = sweep::sweep(trials, Bounds { preemptions, deadline, ..self.bounds });
            coverage.preemptions = preemptions;
            coverage.executions += sweep.executions;
            coverage.spins_were_cut |= sweep.spins_were_cut;
            is_modelled |= sweep.is_modelled;
            let reason = match sweep.ending {
                Some((_, ending)) => return ending,
                None if sweep.ran_out_of_time => {
                    "the exploration ran out of time; try a longer timeout, fewer calls or fewer \
                     preemptions"
                }
                None if !is_modelled => {
                    "the object uses nothing from `histcheck_harness::sync`, so loom cannot switch \
                     threads inside a call; if it uses loom's own types, say `calls_loom`"
                }
                None => continue,
            };
            return Ending::Undecided(reason.into(), None);
        }
        coverage.complete = true;
        Ending::Passed(None)
    }

    /// Why it would mean little that every trial passed.
    fn warnings(&self, trials: &[Arc<Trial<S>>]) -> Vec<String> {
        let cause = if !trials.iter().any(|trial| trial.has_rivals()) {
            Some("no two threads make parallel calls")
        } else if self.bounds.preemptions == Some(0) && !trials.iter().any(|t| t.had_overlap()) {
            Some("no two calls overlapped without a preemption")
        } else {
            None
        };
        let serial = cause.map(|cause| format!("{cause}, so nothing concurrent was tested"));
        let had_second_call = trials.iter().any(|trial| trial.had_second_call());
        serial
            .into_iter()
            .chain(warning::nothing_ordered(self.condition, had_second_call))
            .collect()
    }
}
