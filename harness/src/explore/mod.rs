//! The loom runner: small scenarios under every schedule that loom gives, and every weak-memory
//! outcome of each.

mod coverage;
mod real_time;
mod simplify;
mod sweep;
mod trial;

use std::sync::Arc;
use std::time::Instant;

use histcheck_core::Spec;
use histcheck_interleave::Deadline;
use histcheck_interleave::bounds::rising_bounds;

use crate::any::Op;
use crate::failure::Ending;
use crate::judge::Seen;
use crate::loom_driver::bounds::Bounds;
use crate::report::{Invocation, Run};
use crate::runner::Systematic;
use crate::settings::{DEFAULT_PREEMPTIONS, DEFAULT_TIMEOUT, Settings};
use crate::{Error, Runner, Scenario, Subject, loom_driver};
use trial::Trial;

pub use coverage::Explored;

const DEFAULT_SETUP_CALLS: usize = 1;
/// Far beyond what can be explored, and far below what loom would take for a livelock.
const MOST_CALLS: usize = 100;

/// The settings of an exploration under loom. [`Subject::explore`] makes them.
///
/// Loom switches threads only at the primitives of [`sync`](crate::sync), so the object must be built
/// on those. By default it takes the scenarios of two threads with up to one call in the set-up and four
/// parallel ones, and runs each under every schedule with up to two preemptions. A pass covers just
/// that. Loom allows four threads at most, and a history gets half the `patience` to be checked.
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
pub type Explore<S> = Runner<S, Explored>;

impl Systematic for Explored {}

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares an exploration under loom.
    pub fn explore(&self) -> Explore<S> {
        Runner::new(self, search)
    }
}

impl<S: Spec + Send + 'static> Explore<S> {
    /// Says that the object is built on loom's own types, as under `--cfg loom`, and not on
    /// [`sync`](crate::sync). Each panic or deadlock then leaves a parked thread behind.
    pub fn calls_loom(self) -> Self {
        self.with(|settings| settings.calls_loom = true)
    }
}

fn search(settings: &Settings) -> Result<(Run, Explored), Error> {
    let (started, deadline) =
        (Instant::now(), Deadline::after(settings.timeout.unwrap_or(DEFAULT_TIMEOUT)));
    let Settings { patience, calls_loom, .. } = *settings;
    let bounds = Bounds {
        preemptions: settings.bound(),
        deadline,
        patience,
        calls_loom,
        stale_accesses: true,
    };
    // A check must end before the watchdog takes it for a hung call.
    let checker = settings.checker.clone().timeout(patience / 2);
    let settings = &Arc::new(Settings { checker, ..settings.clone() });
    let (scenarios, mut coverage) = scenarios(settings)?;
    let can_race = scenarios.iter().any(Scenario::can_race);
    let undrained = Vec::from_iter(scenarios.iter().filter_map(Scenario::undrained));
    let trials = Vec::from_iter(
        scenarios.into_iter().chain(undrained).map(|one| Trial::new(settings, one, None)),
    );

    let ending = deepen(&trials, bounds, &mut coverage);
    let mut seen = Seen::default();
    trials.iter().for_each(|trial| seen.merge(trial.take_seen()));
    (coverage.histories, coverage.elapsed) = (seen.histories, started.elapsed());
    let serial = match bounds.preemptions {
        _ if !can_race => Some("no two threads make parallel calls"),
        Some(0) if seen.most_overlapping == 0 => {
            Some("no two calls overlapped without a preemption")
        }
        _ => None,
    };
    let serial = serial.map(|cause| format!("{cause}, so nothing concurrent was tested"));
    let warnings = serial.into_iter().chain(seen.nothing_ordered(settings.condition));
    let ending = match ending {
        Ending::Failed(failure) => Ending::Failed(simplify::simplify(settings, failure, bounds)),
        Ending::Undecided(reason, history) => Ending::Undecided(reason, history.or(seen.sample)),
        Ending::Passed(_) => Ending::Passed(seen.sample),
    };
    Ok((
        Run::new(invocation(settings), &settings.subject.spec, &coverage, ending, warnings),
        coverage,
    ))
}

fn invocation(settings: &Settings) -> Invocation {
    let mut calls = match settings.bound() {
        Some(..=DEFAULT_PREEMPTIONS) => String::new(),
        Some(bound) => format!(".preemptions({bound})"),
        None => ".preemptions(None)".into(),
    };
    if settings.calls_loom {
        calls += ".calls_loom()";
    }
    let same_scenarios = format!(".seed({})", settings.seed.unwrap_or(0));
    Invocation::new("explore", settings.condition, same_scenarios, calls)
}

fn scenarios(settings: &Settings) -> Result<(Vec<Scenario<Op>>, Explored), Error> {
    let (given, threads) = settings.fixed(loom_driver::bounds::MOST_THREADS)?;
    let (threads, seed) = (threads.unwrap_or(2), settings.seed.unwrap_or(0));
    let (scenarios, is_sample) = match given {
        Some(scenario) => {
            Error::unless_calls_fit(scenario.call_count(), 1, 2 * MOST_CALLS)?;
            (vec![scenario], false)
        }
        None => {
            let size = settings.size(threads, DEFAULT_SETUP_CALLS, MOST_CALLS)?;
            settings.generator(threads)?.small(size, settings.most_scenarios, seed)?
        }
    };
    let coverage = Explored::before(threads, scenarios.len(), is_sample.then_some(seed));
    Ok((scenarios, coverage))
}

fn deepen(trials: &[Arc<Trial>], bounds: Bounds, coverage: &mut Explored) -> Ending {
    let mut is_modelled = bounds.calls_loom;
    for preemptions in rising_bounds(bounds.preemptions) {
        // The undrained ones come last, and are there for the drop, not for their schedules.
        let trials = if preemptions == Some(0) { trials } else { &trials[..coverage.scenarios] };
        let sweep = sweep::sweep(trials, Bounds { preemptions, ..bounds });
        coverage.preemptions = preemptions;
        coverage.executions += sweep.executions;
        coverage.spins_were_cut |= sweep.spins_were_cut;
        is_modelled |= sweep.is_modelled;
        let reason = match sweep.ending {
            Some((_, ending)) => return ending,
            None if sweep.ran_out_of_time => {
                "the exploration ran out of time; try a longer timeout, fewer calls or fewer preemptions"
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
