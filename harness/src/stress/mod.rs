//! The stress runner: scenarios on real threads.

mod coverage;
mod pool;
mod releases;
mod round;
mod series;
mod wait;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use histcheck_core::Spec;

use crate::failure::{AnyFailure, Ending};
use crate::report::{Invocation, Run};
use crate::settings::Settings;
use crate::shrink::shrink;
use crate::{Error, Runner, Subject};
pub use coverage::Stressed;
use round::Prepared;
use series::{SHORT, ScenarioSource, Series};
pub(crate) use wait::cpus;

const DEFAULT_DURATION: Duration = Duration::from_secs(2);
const MOST_THREADS: usize = 1024;
/// Keeps a history's events, with a drain as long as the scenario, within what it can hold.
const MOST_CALLS: usize = 100_000_000;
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
/// | setting | default |
/// |---|---|
/// | `threads` | One for each CPU, from two to four |
/// | `calls` | A mix. With this and no `duration`, just one scenario is run: a soak that gives one long history |
/// | `seed` | Random. It is that of the scenarios and delays; the schedule is the system's |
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
pub type Stress<S> = Runner<S, Stressed>;

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares a run on real threads.
    pub fn stress(&self) -> Stress<S> {
        Runner::new(self, search)
    }
}

impl<S: Spec + Send + 'static> Stress<S> {
    /// Sets the time after which no new round starts. The default is two seconds, or up to ten
    /// while few calls have overlapped, as on a busy machine.
    pub fn duration(self, duration: Duration) -> Self {
        self.with(|settings| settings.duration = Some(duration))
    }
}

fn search(settings: &Settings) -> Result<(Run, Stressed), Error> {
    let started = Instant::now();
    let series = series(settings)?;
    let (mut coverage, ending) = series.clone().run()?;
    coverage.elapsed = started.elapsed();
    let ending = match ending {
        Ending::Failed(failure) => Ending::Failed(simplify(&series, failure)),
        Ending::Passed(sample) if coverage.overlapping == 0 => {
            let reason = "no two calls overlapped, so nothing concurrent was tested; \
                          try more threads, more calls or more time";
            Ending::Undecided(reason.into(), sample)
        }
        ending => ending,
    };
    let calls = settings.calls.map(|calls| format!(".calls({calls})")).unwrap_or_default();
    let same_scenarios = format!(".threads({}){calls}.seed({})", series.threads, series.seed);
    let invocation = Invocation::new("stress", settings.condition, same_scenarios, String::new());
    let warnings = coverage.thin_overlap().into_iter().chain(coverage.unordered.take());
    Ok((Run::new(invocation, &settings.subject.spec, &coverage, ending, warnings), coverage))
}

fn series(settings: &Settings) -> Result<Series, Error> {
    let (given, threads) = settings.fixed(MOST_THREADS)?;
    let threads = threads.unwrap_or(cpus().clamp(2, 4));
    let (scenarios, duration) = match (given, settings.calls) {
        (Some(scenario), _) => (ScenarioSource::Given(scenario), DEFAULT_DURATION),
        (None, Some(calls)) => {
            Error::unless_calls_fit(calls, threads, MOST_CALLS)?;
            (ScenarioSource::Sized(settings.generator(threads)?, calls), Duration::ZERO)
        }
        (None, None) => (ScenarioSource::Mixed(settings.generator(threads)?), DEFAULT_DURATION),
    };
    Ok(Series {
        settings: Arc::new(settings.clone()),
        scenarios,
        threads,
        // Short enough to type, and to pass through JSON unchanged.
        seed: settings.seed.unwrap_or_else(|| fastrand::u32(..).into()),
        duration: settings.duration.unwrap_or(duration),
        makes_up_overlap: settings.duration.is_none() && threads > 1,
    })
}

fn simplify(series: &Series, mut failure: AnyFailure) -> AnyFailure {
    // Each try would cost the whole patience, and leave threads behind.
    if failure.finding.is_stuck() {
        return failure;
    }
    let attempt = |scenarios, threads, duration, makes_up_overlap| {
        let seed = fastrand::u64(..);
        let series =
            Series { scenarios, threads, duration, makes_up_overlap, seed, ..series.clone() };
        match series.run() {
            Err(_) => ControlFlow::Break(()),
            Ok((_, Ending::Failed(other))) if other.finding.is_stuck() => ControlFlow::Break(()),
            Ok((_, Ending::Failed(failure))) => ControlFlow::Continue(Some(failure)),
            Ok(_) => ControlFlow::Continue(None),
        }
    };
    // A race seldom recurs in a long scenario with calls left out. Look for it in short ones.
    let is_long = |failure: &AnyFailure| failure.scenario.parallel_count() > SHORT;
    let time = series.settings.shrink_for / 2;
    if let ScenarioSource::Mixed(generator) | ScenarioSource::Sized(generator, _) =
        &series.scenarios
        && is_long(&failure)
        && !time.is_zero()
        && let ControlFlow::Continue(Some(short)) =
            attempt(ScenarioSource::Short(generator.clone()), series.threads, time, false)
        && short.finding.name() == failure.finding.name()
    {
        failure = short;
    }
    if is_long(&failure) {
        return failure;
    }
    shrink(&series.settings, failure, SHRINK_TRIES.len(), &mut |scenario, effort| {
        let threads = Prepared::new(&series.settings.subject, scenario.clone()).active.len().max(1);
        let can_race = scenario.can_race();
        let duration = SHRINK_TRIES[if can_race { effort } else { 0 }];
        attempt(ScenarioSource::Given(scenario), threads, duration, can_race)
    })
}
