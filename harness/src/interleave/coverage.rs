//! How much a run under the scheduler saw.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

use histcheck_interleave::{Covered, Estimate, Executor};
use histcheck_runtime::{Cut, Cuts, Loss};
use histcheck_text::english::{count, grouped};

use super::program::Scenarios;
use super::progress::{Referee, Trials};
use crate::Scenario;

/// How much a run under the scheduler saw, shrinking aside.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Interleaved {
    /// The most threads in a scenario.
    pub threads: usize,
    /// The seed of the scenarios and schedules.
    pub seed: u64,
    /// The executions of both searches.
    pub executions: u64,
    /// The histories that were checked and held. An execution that repeats one needs no check.
    pub histories: u64,
    /// The scenarios of the systematic search.
    pub scenarios: usize,
    /// Whether the systematic search reached its bound on preemptions or ran out of schedules, with
    /// every check on, and left nothing out on the way. The report says what it did leave out.
    pub complete: bool,
    /// The executions of the random search.
    pub random_executions: u64,
    /// Long histories of that search that took too long to check. They count for nothing.
    pub set_aside: u64,
    /// The time that it took.
    pub elapsed: Duration,
    /// Under [`wait_free`](crate::Interleave::wait_free), the most steps that a call of each operation took.
    pub most_steps: BTreeMap<String, u64>,
    /// What the checks of progress covered and assumed.
    progress: Vec<String>,
    /// How far the complete search came, if it began and did not finish.
    pub(super) estimate: Option<Estimate>,
    random_scenarios: u64,
    longest_scenario: usize,
    strong: Covered,
    weak: Covered,
    /// What the systematic search left out, and what the whole run did.
    systematic_cuts: Cuts,
    cuts: Cuts,
}

impl Interleaved {
    pub(super) fn before(threads: usize, scenarios: usize, seed: u64) -> Self {
        Self {
            threads,
            seed,
            executions: 0,
            histories: 0,
            scenarios,
            complete: false,
            random_executions: 0,
            set_aside: 0,
            elapsed: Duration::ZERO,
            most_steps: BTreeMap::new(),
            progress: Vec::new(),
            estimate: None,
            random_scenarios: 0,
            longest_scenario: 0,
            strong: Covered::default(),
            weak: Covered::default(),
            systematic_cuts: Cuts::default(),
            cuts: Cuts::default(),
        }
    }

    pub(super) fn count_random<Op>(&mut self, scenario: &Scenario<Op>, is_new: bool) {
        self.random_scenarios = if is_new { self.random_scenarios + 1 } else { 1 };
        self.longest_scenario = self.longest_scenario.max(scenario.call_count());
        self.threads = self.threads.max(scenario.thread_count());
    }

    /// `is_finished` if the systematic search has reached its bound.
    pub(super) fn finish(
        &mut self,
        executor: &Executor<'_, Scenarios>,
        [strong, weak, undrained]: [Covered; 3],
        trials: &Trials,
        is_finished: bool,
        started: Instant,
    ) {
        let (tally, seen) = (executor.tally, &executor.program.judge.seen);
        (self.executions, self.histories, self.set_aside) =
            (tally.executions, seen.histories, seen.set_aside);
        (self.strong, self.weak, self.elapsed) = (strong, weak, started.elapsed());
        self.systematic_cuts =
            strong.cuts | weak.cuts | undrained.cuts | trials.cuts() | executor.session.cuts;
        let Referee { most_steps, has_allocated, .. } = &executor.program.referee;
        self.most_steps =
            most_steps.iter().map(|(name, &steps)| (name.to_string(), steps)).collect();
        let counts = Vec::from_iter(
            most_steps.iter().map(|(name, &steps)| format!("{name} {}", grouped(steps))),
        );
        self.progress = trials.lines();
        self.progress
            .extend((!counts.is_empty()).then(|| format!("most steps: {}", counts.join(", "))));
        self.progress
            .extend(has_allocated.then(|| "assumed: an allocation or a free is one step".into()));
        self.complete = is_finished && self.scenarios > 0 && self.systematic_cuts.is_empty();
        self.cuts = self.systematic_cuts;
        self.cuts.add_if(seen.set_aside > 0, Cut::SetAside);
        // The random search promises no schedules.
        tally.cuts.iter().for_each(|cut| self.cuts.add_if(cut.loss() != Loss::Schedules, cut));
    }

    /// For a run that has found nothing, and so was meant to go on.
    pub(super) fn note_lack_of_time(&mut self, trials: &Trials) {
        let has_none = matches!(self.strong.bound, None | Some(Some(0)));
        self.cuts.add_if(trials.is_short_of_time(), Cut::FewTrials);
        self.cuts.add_if(has_none && self.scenarios > 0, Cut::NoPreemption);
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let grave = self.cuts.iter().filter(|cut| matches!(cut.loss(), Loss::Check | Loss::Asked));
        grave.map(|cut| cut.sentence().into())
    }

    fn systematic(&self) -> String {
        let scenarios = count(self.scenarios, "scenario");
        let is_whole = self.systematic_cuts.iter().all(|cut| cut.loss() == Loss::Asked);
        let [schedules, stale_loads] = match is_whole {
            true => ["every schedule", "every stale load"],
            false => ["schedules", "stale loads"],
        };
        let strong = match self.strong.bound {
            None => return format!("{scenarios}, not finished under any bound"),
            Some(None) if is_whole => String::new(),
            Some(None) => " with any number of preemptions".into(),
            Some(Some(most)) => format!(" with up to {}", count(most, "preemption")),
        };
        let weak = match self.weak.bound {
            None => String::new(),
            Some(None) => format!(", and with {stale_loads}"),
            Some(Some(most)) => format!(", and with stale loads up to a bound of {most}"),
        };
        let but = if is_whole { "" } else { ", but for what was cut" };
        format!("{scenarios}, under {schedules}{strong}{weak}{but}")
    }
}

impl fmt::Display for Interleaved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (executions, seconds) =
            (count(self.executions, "execution"), self.elapsed.as_secs_f64());
        write!(
            f,
            "interleave: {executions}, {} checked, {seconds:.2} s, seed {}",
            grouped(self.histories),
            self.seed
        )?;
        if self.executions == 0 {
            return Ok(());
        }
        if self.scenarios > 0 {
            write!(f, "\n  systematic: {}", self.systematic())?;
        }
        if let Some(estimate) = self.estimate {
            write!(f, "\n  with no bound: {estimate}")?;
        }
        self.progress.iter().try_for_each(|line| write!(f, "\n  {line}"))?;
        if self.random_executions > 0 {
            write!(
                f,
                "\n  random: {} of {}, with up to {} on {}",
                count(self.random_executions, "execution"),
                count(self.random_scenarios, "scenario"),
                count(self.longest_scenario, "call"),
                count(self.threads, "thread"),
            )?;
        }
        if self.set_aside > 0 {
            write!(f, "; {} set aside as too slow to check", grouped(self.set_aside))?;
        }
        self.cuts.iter().try_for_each(|cut| match cut.loss() {
            Loss::Schedules | Loss::Assumed | Loss::Part => {
                write!(f, "\n  cut: {}", cut.sentence())
            }
            Loss::Check | Loss::Asked => write!(f, "\n  warning: {}", cut.sentence()),
        })
    }
}
