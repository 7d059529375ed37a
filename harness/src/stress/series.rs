//! Runs round after round, and checks each history, until one fails or the time is up.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck_interleave::lock;

use super::coverage::Stressed;
use super::pool::Pool;
use super::round::{Prepared, Round};
use crate::any::Op;
use crate::failure::Ending;
use crate::generate::{Extent, Generator, LONG_CHECK};
use crate::judge::{Judge, Ruling};
use crate::log::count_calls;
use crate::settings::Settings;
use crate::{Error, Finding, Scenario};

/// Up to this many calls a scenario is short: it is repeated, and can be shrunk.
pub(super) const SHORT: usize = 64;
/// How often a short scenario is run, with other delays each time, before the next is drawn.
const REPEATS: usize = 100;
/// The same for one that ends beside an edge, of which there are many more kinds.
const EDGE_REPEATS: usize = 8;
const DRAINED_FOR_EACH_UNDRAINED: usize = 16;
/// The long scenarios of a mix start at up to this many calls. After one is set aside, later ones
/// are shorter.
const LONGEST: usize = 50_000;

/// Fewer overlapping calls than this mean that the threads seldom had CPUs at the same time.
const OVERLAP_PER_MS: u128 = 50;
/// A run then takes up to this many times its duration.
const MOST_STRETCH: u32 = 5;

/// Which scenarios to run.
#[derive(Clone)]
pub(super) enum ScenarioSource {
    /// Short ones only.
    Short(Generator),
    /// Long ones for a quarter of the time, ones that end beside an edge for an eighth, and short
    /// ones for the rest.
    Mixed(Generator),
    /// Ones of this many calls.
    Sized(Generator, usize),
    Given(Scenario<Op>),
}

#[derive(Clone)]
pub(super) struct Series {
    pub settings: Arc<Settings>,
    pub scenarios: ScenarioSource,
    pub threads: usize,
    pub seed: u64,
    /// At least one round runs, however short this is.
    pub duration: Duration,
    /// Whether to go on for longer while few calls have overlapped, as on a busy machine.
    pub makes_up_overlap: bool,
}

impl Series {
    pub fn run(self) -> Result<(Stressed, Ending), Error> {
        let tally = Arc::new(Mutex::new(Stressed::new(self.threads, self.seed)));
        let (settings, shared) = (self.settings.clone(), tally.clone());
        let led =
            Pool::start(settings.subject.clone(), self.threads, settings.patience, move |pool| {
                let (rng, judge) = (Rng::with_seed(self.seed), Judge::new(self.settings.clone()));
                Leader { series: &self, pool, tally: &shared, rng, started: Instant::now(), judge }
                    .lead()
            })?;
        let ending = led.unwrap_or_else(|round| ending_of_hung(Judge::new(settings), &round));
        let tally = lock(&tally).clone();
        Ok((tally, ending))
    }
}

struct Leader<'a> {
    series: &'a Series,
    pool: &'a Pool,
    tally: &'a Mutex<Stressed>,
    rng: Rng,
    started: Instant,
    judge: Judge,
}

impl Leader<'_> {
    fn lead(mut self) -> Ending {
        let Series { settings, scenarios, .. } = self.series;
        self.judge.sets_aside =
            matches!(scenarios, ScenarioSource::Short(_) | ScenarioSource::Mixed(_));
        let (mut longest, mut extent) = (LONGEST, None);
        let (mut time_on_long, mut time_on_edges) = (Duration::ZERO, Duration::ZERO);
        loop {
            let began = Instant::now();
            // Short scenarios have the start to themselves: their failures are the simplest.
            let elapsed = self.started.elapsed().saturating_sub(LONG_CHECK / 5);
            let stopped = match scenarios {
                ScenarioSource::Mixed(generator)
                    if time_on_long * 4 < elapsed && longest > SHORT =>
                {
                    let calls = (longest >> self.rng.u32(..8)).max(SHORT);
                    let scenario = generator.long(&mut self.rng, calls);
                    let stopped = self.repeat(scenario, 1);
                    if self.judge.has_set_aside {
                        longest = calls / 2;
                    }
                    time_on_long += began.elapsed();
                    stopped
                }
                ScenarioSource::Mixed(generator) if time_on_edges * 8 < elapsed => {
                    let extent = extent.get_or_insert_with(|| Extent::of(&settings.subject));
                    let near = if self.rng.u32(..4) == 0 {
                        Generator::round_trip
                    } else {
                        Generator::edge
                    };
                    let scenario = near(generator, &mut self.rng, extent);
                    let stopped = self.repeat(scenario, EDGE_REPEATS);
                    time_on_edges += began.elapsed();
                    stopped
                }
                ScenarioSource::Short(generator) | ScenarioSource::Mixed(generator) => {
                    let scenario = generator.any_short(&mut self.rng);
                    self.repeat(scenario, REPEATS)
                }
                ScenarioSource::Sized(generator, calls) => {
                    let scenario = generator.long(&mut self.rng, *calls);
                    self.repeat(scenario, if *calls <= SHORT { REPEATS } else { 1 })
                }
                ScenarioSource::Given(scenario) => self.repeat(scenario.clone(), usize::MAX),
            };
            let (seen, is_over) = (&self.judge.seen, self.is_over());
            let mut tally = lock(self.tally);
            (tally.set_aside, tally.unordered) =
                (seen.set_aside, seen.nothing_ordered(settings.condition));
            if let Some(ending) =
                stopped.or_else(|| is_over.then(|| Ending::Passed(self.judge.seen.sample.take())))
            {
                return ending;
            }
        }
    }

    fn is_over(&self) -> bool {
        let (elapsed, Series { duration, makes_up_overlap, .. }) =
            (self.started.elapsed(), self.series);
        let is_thin = || {
            *makes_up_overlap
                && elapsed < *duration * MOST_STRETCH
                && u128::from(lock(self.tally).overlapping) < duration.as_millis() * OVERLAP_PER_MS
        };
        (elapsed >= *duration && !is_thin()) || self.pool.is_dismissed()
    }

    /// Runs a scenario up to `times`. If it has drains, it is then run without them too.
    fn repeat(&mut self, scenario: Scenario<Op>, times: usize) -> Option<Ending> {
        self.judge.has_set_aside = false;
        // A long one is a soak, which gives one history, and drains itself as it goes.
        let undrained = (times > 1).then(|| scenario.undrained()).flatten();
        self.run_rounds(scenario, times).or_else(|| {
            let undrained = undrained.filter(|_| !self.is_over() && !self.judge.has_set_aside)?;
            self.run_rounds(undrained, times.div_ceil(DRAINED_FOR_EACH_UNDRAINED))
        })
    }

    fn run_rounds(&mut self, scenario: Scenario<Op>, times: usize) -> Option<Ending> {
        let prepared = Prepared::new(&self.pool.subject, scenario);
        self.judge.forget();
        for _ in 0..times {
            let round = self.pool.run(&prepared, &self.judge.standstills(), self.rng.u64(..));
            let (log, finding) = (round.log(), round.finding());
            drop(round);
            let has_ended = finding.is_none();
            let ending = self.judge.judge(&prepared.scenario, &log, finding).ending();
            if self.judge.has_set_aside {
                break;
            }
            if has_ended && !matches!(ending, Some(Ending::Undecided(..))) {
                lock(self.tally).count(count_calls(&log));
            }
            if ending.is_some() || self.is_over() {
                return ending;
            }
        }
        None
    }
}

fn ending_of_hung(mut judge: Judge, round: &Round) -> Ending {
    let (scenario, log) = (&round.prepared.scenario, round.log());
    let ruling = match round.finding() {
        Some(finding) => judge.judge(scenario, &log, Some(finding)),
        None => judge.judge_standstill(scenario, &log, Finding::Hang),
    };
    match ruling {
        Ruling::Ends(ending) => ending,
        Ruling::RightlyBlocked => judge.hopeless(&log),
        Ruling::Passes | Ruling::Known => {
            let history = judge.settings.subject.history(&log);
            Ending::Undecided("the threads hung as they had before".into(), Some(history))
        }
    }
}
