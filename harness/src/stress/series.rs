//! Runs round after round, and checks each history, until one fails or the time is up.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck_core::spec::HistoryOf;
use histcheck_core::{Checker, Condition, Spec, Verdict};

use super::Stressed;
use super::crew::Crew;
use super::round::{Casting, Round};
use crate::blocking::Judge;
use crate::generate::{Extent, Generator, LONG_CHECK, NEVER_SET_ASIDE};
use crate::log::{Log, lock};
use crate::report::{Ending, warning};
use crate::subject::Erased;
use crate::{Error, Failure, Finding, Scenario, findings};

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
pub(super) enum ScenarioSource<Op> {
    /// Short ones only.
    Short(Generator<Op>),
    /// Long ones for a quarter of the time, ones that end beside an edge for an eighth, and short
    /// ones for the rest.
    Mixed(Generator<Op>),
    /// Ones of this many calls.
    Sized(Generator<Op>, usize),
    Given(Scenario<Op>),
}

#[derive(Clone)]
pub(super) struct Series<Op> {
    pub scenarios: ScenarioSource<Op>,
    pub threads: usize,
    pub condition: Condition,
    pub checker: Checker,
    pub seed: u64,
    /// At least one round runs, however short this is.
    pub duration: Duration,
    /// Whether to go on for longer while few calls have overlapped, as on a busy machine.
    pub makes_up_overlap: bool,
    pub patience: Duration,
}

impl<Op: histcheck_core::spec::Data> Series<Op> {
    pub fn run<S>(self, subject: &Erased<S>) -> Result<(Stressed, Ending<S>), Error>
    where
        S: Spec<Op = Op> + Send + 'static,
    {
        let tally = Arc::new(Mutex::new(Stressed::new(self.threads, self.seed)));
        let (condition, checker) = (self.condition, self.checker.clone());
        let (size, patience, shared) = (self.threads, self.patience, tally.clone());
        let led = Crew::gather(subject.clone(), size, patience, move |crew| {
            let rng = Rng::with_seed(self.seed);
            let started = Instant::now();
            Leader { series: &self, crew, tally: &shared, rng, started, sample: None }.lead()
        })?;
        let judge = Judge { subject, condition, checker: &checker };
        let ending = led.unwrap_or_else(|round| ending_of_hung(&judge, &round));
        let tally = lock(&tally).clone();
        Ok((tally, ending))
    }
}

struct Leader<'a, S: Spec> {
    series: &'a Series<S::Op>,
    crew: &'a Crew<S>,
    tally: &'a Mutex<Stressed>,
    rng: Rng,
    started: Instant,
    /// The history with the most overlapping calls so far, and their number.
    sample: Option<(usize, HistoryOf<S>)>,
}

impl<S: Spec + Send + 'static> Leader<'_, S> {
    fn lead(mut self) -> Ending<S> {
        let series = self.series;
        let subject = &self.crew.subject;
        let (mut longest, mut extent) = (LONGEST, None);
        let (mut time_on_long, mut time_on_edges) = (Duration::ZERO, Duration::ZERO);
        loop {
            let began = Instant::now();
            // Short scenarios have the start to themselves: their failures are the simplest.
            let elapsed = self.started.elapsed().saturating_sub(LONG_CHECK / 5);
            let stopped = match &series.scenarios {
                ScenarioSource::Mixed(generator)
                    if time_on_long * 4 < elapsed && longest > SHORT =>
                {
                    let calls = (longest >> self.rng.u32(..8)).max(SHORT);
                    let scenario = generator.long(&mut self.rng, calls);
                    let stopped = self.repeat_or_set_aside(scenario, 1, || longest = calls / 2);
                    time_on_long += began.elapsed();
                    stopped
                }
                ScenarioSource::Mixed(generator) if time_on_edges * 8 < elapsed => {
                    let find = || Extent::of(&*subject.spec, &subject.operations);
                    let near =
                        if self.rng.u32(..4) == 0 { Generator::excursion } else { Generator::edge };
                    let scenario = near(generator, &mut self.rng, extent.get_or_insert_with(find));
                    let stopped = self.repeat_or_set_aside(scenario, EDGE_REPEATS, || {});
                    time_on_edges += began.elapsed();
                    stopped
                }
                ScenarioSource::Short(generator) | ScenarioSource::Mixed(generator) => {
                    let scenario = generator.any_short(&mut self.rng);
                    if scenario.call_count() > NEVER_SET_ASIDE {
                        self.repeat_or_set_aside(scenario, REPEATS, || {})
                    } else {
                        self.repeat(scenario, REPEATS, &series.checker)
                    }
                }
                ScenarioSource::Sized(generator, calls) => {
                    let scenario = generator.long(&mut self.rng, *calls);
                    self.repeat(
                        scenario,
                        if *calls <= SHORT { REPEATS } else { 1 },
                        &series.checker,
                    )
                }
                ScenarioSource::Given(scenario) => {
                    self.repeat(scenario.clone(), usize::MAX, &series.checker)
                }
            };
            match stopped {
                Some(ending) => return ending,
                None if self.is_over() => return Ending::Passed(self.sample.map(|(_, kept)| kept)),
                None => {}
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
        (elapsed >= *duration && !is_thin()) || self.crew.is_dismissed()
    }

    /// The same as [`repeat`](Self::repeat), but a history that is slow to check ends only this.
    fn repeat_or_set_aside(
        &mut self,
        scenario: Scenario<S::Op>,
        times: usize,
        on_set_aside: impl FnOnce(),
    ) -> Option<Ending<S>> {
        let hasty = self.series.checker.clone().timeout(LONG_CHECK);
        let mut stopped = self.repeat(scenario, times, &hasty);
        if stopped.take_if(|ending| matches!(ending, Ending::Undecided(..))).is_some() {
            lock(self.tally).set_aside += 1;
            on_set_aside();
        }
        stopped
    }

    /// Runs a scenario up to `times`. If it has drains, it is then run without them too.
    fn repeat(
        &mut self,
        scenario: Scenario<S::Op>,
        times: usize,
        checker: &Checker,
    ) -> Option<Ending<S>> {
        // A long one is a soak, which gives one history, and drains itself as it goes.
        let undrained = (times > 1).then(|| scenario.undrained()).flatten();
        self.run_rounds(scenario, times, checker).or_else(|| {
            let undrained = undrained.filter(|_| !self.is_over())?;
            self.run_rounds(undrained, times.div_ceil(DRAINED_FOR_EACH_UNDRAINED), checker)
        })
    }

    /// Checks each distinct history once.
    fn run_rounds(
        &mut self,
        scenario: Scenario<S::Op>,
        times: usize,
        checker: &Checker,
    ) -> Option<Ending<S>> {
        const MOST_REMEMBERED: usize = 10_000;
        let is_short = scenario.call_count() <= SHORT;
        let (subject, condition) = (&self.crew.subject, self.series.condition);
        let (casting, judge) =
            (Casting::new(subject, scenario), Judge { subject, condition, checker });
        let mut checked: HashMap<Log<S>, (usize, usize), foldhash::fast::RandomState> =
            HashMap::default();
        for _ in 0..times {
            let round = self.crew.run(&casting, &judge, self.rng.u64(..));
            let (log, finding) = (round.log(), round.finding());
            drop(round);
            if let Some(finding) = finding {
                if let Some(ending) = unless_known(subject, &casting.scenario, &log, finding) {
                    return Some(ending);
                }
            } else if let Some(&(calls, overlapping)) =
                is_short.then(|| checked.get(&log)).flatten()
            {
                lock(self.tally).count(calls, overlapping);
            } else {
                match self.check(&casting.scenario, &log, checker) {
                    Ok(counts) if is_short && checked.len() < MOST_REMEMBERED => {
                        checked.insert(log, counts);
                    }
                    Ok(_) => {}
                    Err(ending) => return Some(*ending),
                }
            }
            if self.is_over() {
                break;
            }
        }
        None
    }

    /// Gives the number of calls, and of those that overlap, if the condition holds.
    fn check(
        &mut self,
        scenario: &Scenario<S::Op>,
        log: &Log<S>,
        checker: &Checker,
    ) -> Result<(usize, usize), Box<Ending<S>>> {
        let history = self.crew.subject.history(log);
        let calls = history.calls().len();
        let overlapping = (history.overlap() * calls as f64).round() as usize;
        let violation =
            match checker.check(&*self.crew.subject.spec, &history, self.series.condition) {
                Verdict::Holds(_) => None,
                Verdict::Violated(violation) => Some(violation),
                Verdict::Unknown(unknown) => {
                    return Err(Box::new(Ending::unchecked(&unknown, history)));
                }
            };
        lock(self.tally).count(calls, overlapping);
        lock(self.tally).had_second_call |= warning::has_second_call(&history);
        if let Some(violation) = violation {
            let finding = Finding::Violation(violation);
            if let Some(ending) = unless_known(&self.crew.subject, scenario, log, finding) {
                return Err(Box::new(ending));
            }
        } else if self.sample.as_ref().is_none_or(|&(most, _)| overlapping > most) {
            self.sample = Some((overlapping, history));
        }
        Ok((calls, overlapping))
    }
}

fn unless_known<S: Spec>(
    subject: &Erased<S>,
    scenario: &Scenario<S::Op>,
    log: &Log<S>,
    finding: Finding,
) -> Option<Ending<S>> {
    let failure = Failure::new(finding, subject, scenario, log);
    (!findings::is_known(subject, &failure)).then(|| Ending::Failed(failure))
}

fn ending_of_hung<S: Spec>(judge: &Judge<'_, S>, round: &Round<S>) -> Ending<S> {
    let log = round.log();
    let reason = match round
        .finding()
        .map_or_else(|| judge.finding(&log, Finding::Hang), |own| Ok(Some(own)))
    {
        Ok(Some(finding)) => {
            match unless_known(judge.subject, &round.casting.scenario, &log, finding) {
                Some(ending) => return ending,
                None => "the threads hung as they had before".into(),
            }
        }
        Ok(None) => judge.hopeless(&log),
        Err(reason) => reason,
    };
    Ending::Undecided(reason, Some(judge.subject.history(&log)))
}
