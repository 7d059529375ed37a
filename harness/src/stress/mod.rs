//! The stress runner: scenarios on real threads.

mod crew;
mod releases;
mod round;
mod series;
mod wait;

use std::fmt;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use histcheck_core::{Checker, Condition, Spec};
use histcheck_text::english::{count, grouped};

use crate::generate::Generator;
use crate::report::{Ending, Invocation, warning};
use crate::subject::Erased;
use crate::{Error, Failure, Report, Scenario, Subject, findings, shrink, watchdog};
use round::Casting;
use series::{SHORT, ScenarioSource, Series};
pub(crate) use wait::cpus;

const DEFAULT_DURATION: Duration = Duration::from_secs(2);
const MOST_THREADS: usize = 1024;
/// Keeps a history's events, with a drain as long as the scenario, within what it can hold.
const MOST_CALLS: usize = 100_000_000;
/// A pass with fewer overlapping calls than this, or a smaller share of them, gets a warning.
const FEW_OVERLAPPING: u64 = 100;
const SMALL_OVERLAP: f64 = 0.01;
/// How long a smaller scenario gets to fail, at each effort.
const SHRINK_TRIES: [Duration; 4] = [
    Duration::from_millis(1),
    Duration::from_millis(8),
    Duration::from_millis(40),
    Duration::from_millis(150),
];

/// The settings of a run on real threads. [`Subject::stress`] makes them.
///
/// By default it runs random scenarios for two seconds, and checks each history for linearizability.
/// Most have a few calls, some have thousands, and some end beside a power of two or the capacity.
/// A pass means that no run failed, and that calls did overlap. It is evidence, and no proof.
///
/// ```
/// use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
/// use std::time::Duration;
/// use histcheck_harness::{Subject, spec::Counter};
///
/// let counter = Subject::new(Counter::new(0), || AtomicI64::new(0))
///     .fetch_add(|counter, amount| counter.fetch_add(amount, SeqCst));
/// let report = counter.stress().threads(3).duration(Duration::from_millis(100)).run()?;
/// assert!(report.failure().is_none());
/// println!("{:.0}% of the calls overlapped", report.coverage().overlap() * 100.0);
/// # Ok::<(), histcheck_harness::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "nothing runs until `assert_holds` or `run`"]
pub struct Stress<S: Spec> {
    subject: Erased<S>,
    threads: Option<usize>,
    calls: Option<usize>,
    scenario: Option<Scenario<S::Op>>,
    duration: Option<Duration>,
    seed: Option<u64>,
    condition: Condition,
    checker: Checker,
    patience: Duration,
    shrink_for: Duration,
}

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares a run on real threads.
    pub fn stress(&self) -> Stress<S> {
        Stress {
            subject: self.erased(),
            threads: None,
            calls: None,
            scenario: None,
            duration: None,
            seed: None,
            condition: Condition::Lin,
            checker: Checker::new(),
            patience: watchdog::DEFAULT_PATIENCE,
            shrink_for: shrink::DEFAULT_BUDGET,
        }
    }
}

impl<S: Spec + Send + 'static> Stress<S> {
    /// Sets the number of threads. The default is as many as [`Subject::only_on`] names, and at
    /// least two; without it, one for each CPU, from two to four.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Makes each scenario this many calls in all. Without a [`duration`](Self::duration), just one
    /// is run: a soak that gives one long history.
    pub fn calls(self, calls: usize) -> Self {
        Self { calls: Some(calls), ..self }
    }

    /// Runs this scenario over and over, in place of generated ones.
    pub fn scenario(self, scenario: Scenario<S::Op>) -> Self {
        Self { scenario: Some(scenario), ..self }
    }

    /// Sets the time after which no new round starts. The default is two seconds, or up to ten
    /// while few calls have overlapped, as on a busy machine.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// Sets the seed of the scenarios and delays, which is random by default. The schedule is the
    /// system's, and differs from run to run.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Sets the condition that each history must satisfy.
    pub fn condition(self, condition: Condition) -> Self {
        Self { condition, ..self }
    }

    /// Sets the checker, and so the budget for each history.
    pub fn checker(self, checker: Checker) -> Self {
        Self { checker, ..self }
    }

    /// Sets how long no call may start or return before the run counts as hung. The default is ten
    /// seconds.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Sets the most time to spend on shrinking a failure. The default is ten seconds.
    pub fn shrink_for(self, budget: Duration) -> Self {
        Self { shrink_for: budget, ..self }
    }

    /// Runs, and panics unless the condition held. See [`Report::assert_holds`].
    #[track_caller]
    pub fn assert_holds(self) {
        match self.run() {
            Ok(report) => report.assert_holds(),
            Err(error) => panic!("{error}"),
        }
    }

    /// Runs, and says what was found.
    ///
    /// # Errors
    ///
    /// Fails if the settings do not suit the subject, or if threads cannot be started.
    pub fn run(mut self) -> Result<Report<S, Stressed>, Error> {
        findings::collect(self.subject.clone(), self.patience, |subject| {
            self.subject = subject;
            self.run_once()
        })
    }

    fn run_once(&self) -> Result<Report<S, Stressed>, Error> {
        let started = Instant::now();
        let series = self.series()?;
        let (mut coverage, ending) = series.clone().run(&self.subject)?;
        coverage.elapsed = started.elapsed();
        let ending = match ending {
            Ending::Failed(failure) => Ending::Failed(self.shrink(&series, failure)),
            Ending::Passed(sample) if coverage.overlapping == 0 => {
                let reason = "no two calls overlapped, so nothing concurrent was tested; \
                              try more threads, more calls or more time";
                Ending::Undecided(reason.into(), sample)
            }
            ending => ending,
        };
        let calls = self.calls.map(|calls| format!(".calls({calls})")).unwrap_or_default();
        let same_scenarios = format!(".threads({}){calls}.seed({})", series.threads, series.seed);
        let invocation = Invocation::new("stress", self.condition, same_scenarios, String::new());
        let unordered = warning::nothing_ordered(self.condition, coverage.had_second_call);
        let warnings = coverage.thin_overlap().into_iter().chain(unordered);
        Ok(Report::new(invocation, self.subject.spec.clone(), coverage, ending)
            .with_warnings(warnings))
    }

    fn series(&self) -> Result<Series<S::Op>, Error> {
        let default = self.subject.named_threads().unwrap_or(cpus().min(4)).max(2);
        let given = self.scenario.as_ref().map(|given| self.subject.admit(given)).transpose()?;
        let threads =
            given.as_ref().map(Scenario::thread_count).or(self.threads).unwrap_or(default);
        Error::unless_threads_fit(threads, MOST_THREADS)?;
        let generator = || {
            self.subject.validate(threads)?;
            Ok(Generator::new(&self.subject, threads, self.condition))
        };
        let (scenarios, duration) = match (given, self.calls) {
            (Some(scenario), _) => (ScenarioSource::Given(scenario), DEFAULT_DURATION),
            (None, Some(calls)) => {
                Error::unless_calls_fit(calls, threads, MOST_CALLS)?;
                (ScenarioSource::Sized(generator()?, calls), Duration::ZERO)
            }
            (None, None) => (ScenarioSource::Mixed(generator()?), DEFAULT_DURATION),
        };
        Ok(Series {
            scenarios,
            threads,
            condition: self.condition,
            checker: self.checker.clone(),
            // Short enough to type, and to pass through JSON unchanged.
            seed: self.seed.unwrap_or_else(|| fastrand::u32(..).into()),
            duration: self.duration.unwrap_or(duration),
            makes_up_overlap: self.duration.is_none() && threads > 1,
            patience: self.patience,
        })
    }

    fn shrink(&self, series: &Series<S::Op>, mut failure: Failure<S>) -> Failure<S> {
        // Each try would cost the whole patience, and leave threads behind.
        if failure.finding.is_stuck() {
            return failure;
        }
        let attempt = |scenarios, threads, duration, makes_up_overlap| {
            let seed = fastrand::u64(..);
            let series =
                Series { scenarios, threads, duration, makes_up_overlap, seed, ..series.clone() };
            match series.run(&self.subject) {
                Err(_) => ControlFlow::Break(()),
                Ok((_, Ending::Failed(other))) if other.finding.is_stuck() => {
                    ControlFlow::Break(())
                }
                Ok((_, Ending::Failed(failure))) => ControlFlow::Continue(Some(failure)),
                Ok(_) => ControlFlow::Continue(None),
            }
        };
        // A race seldom recurs in a long scenario with calls left out. Look for it in short ones.
        let is_long = |failure: &Failure<S>| failure.scenario.parallel_count() > SHORT;
        if let ScenarioSource::Mixed(generator) | ScenarioSource::Sized(generator, _) =
            &series.scenarios
            && is_long(&failure)
            && !self.shrink_for.is_zero()
            && let ControlFlow::Continue(Some(short)) = attempt(
                ScenarioSource::Short(generator.clone()),
                series.threads,
                self.shrink_for / 2,
                false,
            )
            && short.finding.name() == failure.finding.name()
        {
            failure = short;
        }
        if is_long(&failure) {
            return failure;
        }
        shrink::shrink(
            &self.subject,
            failure,
            SHRINK_TRIES.len(),
            self.shrink_for,
            |scenario, effort| {
                let players = Casting::new(&self.subject, scenario.clone()).cast.len().max(1);
                let can_race =
                    scenario.threads.iter().filter(|calls| !calls.is_empty()).count() > 1;
                let duration = SHRINK_TRIES[if can_race { effort } else { 0 }];
                attempt(ScenarioSource::Given(scenario), players, duration, can_race)
            },
        )
    }
}

/// How much a run on real threads tested, shrinking aside.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stressed {
    /// The number of threads.
    pub threads: usize,
    /// The seed of the scenarios and delays.
    pub seed: u64,
    /// The runs of a scenario whose history was decided.
    pub rounds: u64,
    /// The calls in those rounds.
    pub calls: u64,
    /// Those of the calls that ran at the same time as another.
    pub overlapping: u64,
    /// Long histories of the default mix that took too long to check. They count for nothing.
    pub set_aside: u64,
    /// The time for running and checking.
    pub elapsed: Duration,
    /// Whether any thread made two calls in one round.
    had_second_call: bool,
}

impl Stressed {
    /// The share of calls that ran at the same time as another, from 0 to 1.
    pub fn overlap(&self) -> f64 {
        self.overlapping as f64 / self.calls.max(1) as f64
    }

    fn new(threads: usize, seed: u64) -> Self {
        Self {
            threads,
            seed,
            rounds: 0,
            calls: 0,
            overlapping: 0,
            set_aside: 0,
            elapsed: Duration::ZERO,
            had_second_call: false,
        }
    }

    fn thin_overlap(&self) -> Option<String> {
        (self.overlapping < FEW_OVERLAPPING || self.overlap() < SMALL_OVERLAP).then(|| {
            format!(
                "only {} of {} overlapped another, so little that is concurrent was tested",
                grouped(self.overlapping),
                count(self.calls, "call"),
            )
        })
    }

    fn count(&mut self, calls: usize, overlapping: usize) {
        self.rounds += 1;
        self.calls += calls as u64;
        self.overlapping += overlapping as u64;
    }
}

impl fmt::Display for Stressed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} in {} on {}, {:.1}% overlapping, {:.2} s, seed {}",
            count(self.calls, "call"),
            count(self.rounds, "round"),
            count(self.threads, "thread"),
            self.overlap() * 100.0,
            self.elapsed.as_secs_f64(),
            self.seed,
        )?;
        if self.set_aside > 0 {
            write!(f, "; {} set aside as too slow to check", count(self.set_aside, "long round"))?;
        }
        Ok(())
    }
}
