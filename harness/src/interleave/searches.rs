//! Shares the time between the searches, and decides when to stop.
//!
//! The shares are of work and not of time, and the clock only ever ends the run. So a seed gives the
//! same executions in the same order on any machine and with any budget, as far as the object acts the
//! same.

use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck_core::Progress;
use histcheck_interleave::{Deadline, Found, MOST_CALLERS, Sweep};
use histcheck_runtime::search::Sampled;
use histcheck_runtime::{Cut, Fairness, Plan};

use super::Interleaved;
use super::program::Scenarios;
use super::progress::Trials;
use super::proofs::Proofs;
use crate::any::Op;
use crate::failure::AnyFailure;
use crate::generate::{Extent, Generator};
use crate::settings::{DEFAULT_TIMEOUT, Settings};
use crate::{Error, Scenario};

type Executor<'a> = histcheck_interleave::Executor<'a, Scenarios>;
type Halt = histcheck_interleave::Halt<AnyFailure>;

const DEFAULT_SETUP_CALLS: usize = 2;
const MOST_SYSTEMATIC_CALLS: usize = 8;
const MOST_CALLS: usize = 100_000;

const SHORTEST_RUN: Duration = Duration::from_secs(2);
const LONGEST_RUN: Duration = Duration::from_secs(10);

/// The work that a systematic search does in one turn.
const TURN: u64 = 10_000;
/// The work, for each of its shares, that the systematic search does before the others start.
const HEAD_START: u64 = 25_000;
/// Where the systematic search must finish, the work of the random one counts this many times. Elsewhere that
/// of the complete search does.
const HANDICAP: u64 = 4;
/// The executions that a random scenario gets.
const RANDOM_EXECUTIONS: u64 = 48;
/// One that ends beside an edge is long, and few of them suit any one bug. So each gets fewer, mostly
/// with few preemptions.
const EDGE_EXECUTIONS: u64 = 16;
const EDGE_PREEMPTIONS: usize = 2;
/// Many a bug at an edge needs the right count of calls and no race, so most such scenarios get this few.
const FEW_EXECUTIONS: u64 = 3;
/// State that the object sets up on first use can shift a schedule, so a given one is repeated.
const REPLAYS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Search {
    Systematic,
    /// The same, with at least one stale load or early wake-up in each schedule.
    SystematicWeak,
    /// The small scenarios with no drain and no preemption, so that the object is dropped with values.
    Undrained,
    /// One call at a time, if the object spawns threads. It is then concurrent by itself, and two calls
    /// have far more schedules.
    Lone,
    /// The small scenarios with no bound: first if there is to be none, and otherwise once it is reached.
    Complete,
    /// The small scenarios under unfair schedules, if a class of progress is required.
    Progress,
    /// Random scenarios of a few calls.
    Short,
    /// Random scenarios that end beside a block's end or a capacity.
    Edges,
}

impl Search {
    fn handicap(self, settings: &Settings) -> u64 {
        let is_held_back = match must_finish(settings) {
            true => matches!(self, Self::Short | Self::Edges),
            false => self == Self::Complete,
        };
        if is_held_back { HANDICAP } else { 1 }
    }
}

fn must_finish(settings: &Settings) -> bool {
    settings.preemptions.is_some() || settings.timeout.is_some()
}

/// Each search with its share of the work.
const SHARES: [(Search, u64); 8] = [
    (Search::Systematic, 4),
    (Search::SystematicWeak, 1),
    (Search::Undrained, 1),
    (Search::Lone, 6),
    (Search::Complete, 4),
    (Search::Progress, 12),
    (Search::Short, 2),
    (Search::Edges, 3),
];
const COMPLETE: usize = 4;

pub(super) struct Searches<'a> {
    settings: &'a Settings,
    plan: Option<Plan>,
    /// One for each number of threads.
    generators: Vec<Generator>,
    extent: Extent,
    small: Vec<Scenario<Op>>,
    small_undrained: Vec<Scenario<Op>>,
    lone_calls: Vec<Scenario<Op>>,
    strong: Sweep,
    weak: Sweep,
    undrained: Sweep,
    lone: Sweep,
    proofs: Proofs,
    trials: Trials,
    rng: Rng,
    /// The work that each search has done.
    spent: [u64; SHARES.len()],
    /// A failure that needs weak memory, kept while one that does not is looked for.
    weak_failure: Option<Box<Found<AnyFailure>>>,
    /// Whether the schedule that was given could not be followed.
    pub has_stale_schedule: bool,
    pub coverage: Interleaved,
}

impl<'a> Searches<'a> {
    pub fn new(settings: &'a Settings) -> Result<Self, Error> {
        let (given, fixed) = settings.fixed(MOST_CALLERS)?;
        let (threads, seed) = (fixed.unwrap_or(2), settings.seed.unwrap_or(0));
        let (mut generators, mut extent, mut small) = (Vec::new(), Extent::default(), Vec::new());
        if let Some(scenario) = given {
            Error::unless_calls_fit(scenario.call_count(), 1, MOST_CALLS)?;
            small.push(scenario);
        } else {
            let size @ (_, calls) = settings.size(threads, DEFAULT_SETUP_CALLS, MOST_CALLS)?;
            for threads in threads..=fixed.unwrap_or(calls.min(3)) {
                generators.push(settings.generator(threads)?);
            }
            extent = Extent::of(&settings.subject);
            if calls <= MOST_SYSTEMATIC_CALLS {
                (small, _) = generators[0].small(size, settings.most_scenarios, seed)?;
            }
        }
        let plan =
            settings.schedule.as_deref().map(str::parse).transpose().map_err(Error::Schedule)?;
        if plan.is_some() && settings.scenario.is_none() {
            return Err(Error::ScheduleWithoutScenario);
        }
        let bound = settings.bound();
        let weak_scenarios = if settings.detectors.weak_memory { small.len() } else { 0 };
        let small_undrained = Vec::from_iter(small.iter().filter_map(Scenario::undrained));
        let lone_calls = if generators.is_empty() { Vec::new() } else { lone_calls(&small) };
        Ok(Self {
            settings,
            plan,
            extent,
            generators,
            strong: Sweep::new(small.len(), bound, false),
            weak: Sweep::new(weak_scenarios, bound, true),
            undrained: Sweep::new(small_undrained.len(), Some(0), false),
            small_undrained,
            lone: Sweep::new(lone_calls.len(), bound, false),
            lone_calls,
            proofs: Proofs::default(),
            trials: Trials::new(settings, &small),
            coverage: Interleaved::before(threads, small.len(), seed),
            small,
            rng: Rng::with_seed(seed),
            spent: SHARES.map(|(search, share)| {
                if matches!(
                    search,
                    Search::Systematic | Search::Lone | Search::Complete | Search::Progress
                ) {
                    0
                } else {
                    share * HEAD_START * search.handicap(settings)
                }
            }),
            weak_failure: None,
            has_stale_schedule: false,
        })
    }

    pub fn run(&mut self, executor: &mut Executor<'_>) -> Result<(), Halt> {
        let started = Instant::now();
        let ended = self.replay(executor).and_then(|()| self.search(executor));
        let sweeps = [&self.strong, &self.weak, &self.undrained];
        let is_finished =
            sweeps.iter().all(|sweep| sweep.is_finished()) && self.trials.is_finished();
        self.coverage.finish(
            executor,
            sweeps.map(|sweep| sweep.covered),
            &self.trials,
            is_finished,
            started,
        );
        self.coverage.estimate = self.proofs.estimate(self.small.len()).filter(|_| ended.is_ok());
        if ended.is_ok() && self.weak_failure.is_none() && !is_finished {
            self.coverage.note_lack_of_time(&self.trials);
        }
        let doubt = executor.program.referee.doubt.take();
        let reason = match (ended, self.weak_failure.take()) {
            (Err(Halt::Found(found)), _) | (_, Some(found)) => return Err(Halt::Found(found)),
            (Err(unknown), None) => return Err(unknown),
            _ if doubt.is_some() => doubt.as_deref().unwrap_or_default(),
            _ if must_finish(self.settings) && !is_finished => {
                "the systematic search ran out of time; try a longer timeout, fewer calls or fewer preemptions"
            }
            _ if !executor.tally.has_stepped => {
                "no call used an atomic or a lock that has hooks, so there was nothing to schedule"
            }
            _ => return Ok(()),
        };
        executor.program.undecided = executor.program.judge.seen.sample.take();
        Err(Halt::Unknown(reason.into()))
    }

    fn replay(&mut self, executor: &mut Executor<'_>) -> Result<(), Halt> {
        let mut plans = self.plan.iter().cycle().take(REPLAYS);
        plans.try_for_each(|plan| executor.execute(&self.small[0], plan))?;
        self.has_stale_schedule =
            self.plan.is_some() && executor.session.host.record().has_diverged;
        Ok(())
    }

    fn search(&mut self, executor: &mut Executor<'_>) -> Result<(), Halt> {
        let Settings { duration, timeout, preemptions, scenario, .. } = self.settings;
        // Within a bound, the random search has nothing to add to one scenario.
        let is_enumeration = scenario.is_some() && preemptions.is_some();
        let shortest =
            duration.unwrap_or(if is_enumeration { Duration::ZERO } else { SHORTEST_RUN });
        let longest = match (must_finish(self.settings), timeout) {
            (true, Some(timeout)) => *timeout,
            (true, None) => DEFAULT_TIMEOUT.max(shortest),
            (false, _) => duration.unwrap_or(LONGEST_RUN),
        };
        let (mut enough, mut deadline) = (Deadline::after(shortest), Deadline::after(longest));
        loop {
            let is_exhausted = scenario.is_some() && duration.is_none() && self.is_exhausted();
            let is_enough = self.is_swept() && enough.has_passed() && executor.tally.executions > 0;
            let is_random_open = !is_exhausted && (!is_enumeration || self.is_swept());
            let Some(index) =
                self.next_search(is_random_open, executor.tally.has_spawned).filter(|_| !is_enough)
            else {
                return Ok(());
            };
            let before = executor.tally.work;
            match self.take_turn(executor, SHARES[index].0, deadline) {
                Err(Halt::Found(found))
                    if found.plan.is_weak && found.record.needs_weak_memory() =>
                {
                    self.weak_failure = Some(found);
                    // A long run need not look for a better failure for all its time.
                    enough = enough.min(Deadline::after(SHORTEST_RUN / 2));
                    if !must_finish(self.settings) {
                        deadline = deadline.min(Deadline::after(LONGEST_RUN / 2));
                    }
                }
                ended => ended?,
            }
            self.charge(index, executor.tally.work - before + 1);
            if deadline.has_passed() {
                return Ok(());
            }
        }
    }

    fn charge(&mut self, index: usize, work: u64) {
        let (search, share) = SHARES[index];
        self.spent[index] += work * search.handicap(self.settings);
        // The complete search may start late, and is not to make up for that.
        if !self.is_proving() {
            self.spent[COMPLETE] = self.spent[index] / share * SHARES[COMPLETE].1;
        }
    }

    fn is_swept(&self) -> bool {
        self.strong.is_finished()
            && self.undrained.is_finished()
            && self.trials.is_finished()
            && (self.weak.is_finished() || self.weak_failure.is_some())
    }

    fn is_exhausted(&self) -> bool {
        let is_whole = |sweep: &Sweep| {
            sweep.covered.bound == Some(None) && !sweep.covered.cuts.has(Cut::Diverged)
        };
        is_whole(&self.strong) && self.weak.is_finished()
    }

    fn is_proving(&self) -> bool {
        let is_due = match self.settings.preemptions {
            None => self.is_swept() && !self.is_exhausted(),
            Some(bound) => bound.is_none(),
        };
        is_due && !self.proofs.has_given_up() && !self.proofs.is_finished(self.small.len())
    }

    fn prove(&mut self, executor: &mut Executor<'_>, deadline: Deadline) -> Result<(), Halt> {
        let is_weak = self.settings.detectors.weak_memory && self.weak_failure.is_none();
        self.proofs.advance(executor, &self.small, is_weak, TURN, deadline)?;
        // What has been searched within a bound with nothing assumed says more than all with an assumption.
        let says_more = self.proofs.cuts.is_empty() || !self.is_swept();
        if self.proofs.is_finished(self.small.len()) && says_more {
            self.strong.conclude(self.proofs.cuts);
            self.weak.conclude(self.proofs.cuts);
        }
        Ok(())
    }

    /// The open search that is furthest behind its share.
    fn next_search(&self, is_random_open: bool, has_spawned: bool) -> Option<usize> {
        let is_open = |&index: &usize| match SHARES[index].0 {
            Search::Complete => self.is_proving(),
            Search::Systematic | Search::SystematicWeak if self.is_proving() => false,
            Search::Systematic => !self.strong.is_finished(),
            Search::SystematicWeak => {
                self.weak.may_follow(&self.strong) && self.weak_failure.is_none()
            }
            Search::Undrained => !self.undrained.is_finished(),
            Search::Progress => !self.trials.is_finished(),
            Search::Lone => has_spawned && !self.lone.is_finished(),
            Search::Short => is_random_open,
            Search::Edges => {
                is_random_open && self.settings.calls.is_none() && !self.generators.is_empty()
            }
        };
        (0..SHARES.len()).filter(is_open).min_by_key(|&index| self.spent[index] / SHARES[index].1)
    }

    fn take_turn(
        &mut self,
        executor: &mut Executor<'_>,
        search: Search,
        deadline: Deadline,
    ) -> Result<(), Halt> {
        let is_of_our_choosing = self.settings.calls.is_none() && !self.generators.is_empty();
        executor.program.judge.sets_aside =
            is_of_our_choosing && matches!(search, Search::Short | Search::Edges);
        executor.program.fairness = Fairness::Fair;
        let (mut executions, mut bound) = (RANDOM_EXECUTIONS, self.settings.preemptions.flatten());
        let scenario = match (search, self.rng.choice(&self.generators)) {
            (Search::Systematic, _) => {
                return self.strong.advance(executor, &self.small, TURN, deadline);
            }
            (Search::SystematicWeak, _) => {
                return self.weak.advance(executor, &self.small, TURN, deadline);
            }
            (Search::Undrained, _) => {
                return self.undrained.advance(executor, &self.small_undrained, TURN, deadline);
            }
            (Search::Complete, _) => return self.prove(executor, deadline),
            (Search::Progress, _) => {
                return self.trials.advance(executor, &self.small, TURN, deadline);
            }
            (Search::Lone, _) => {
                return self.lone.advance(executor, &self.lone_calls, TURN, deadline);
            }
            (_, None) => self.small[0].clone(),
            (Search::Edges, Some(generator)) => {
                let kind = self.rng.u32(..6);
                executions = if kind < 2 { EDGE_EXECUTIONS } else { FEW_EXECUTIONS };
                if self.rng.u32(..4) > 0 {
                    bound = Some(bound.unwrap_or(usize::MAX).min(EDGE_PREEMPTIONS));
                }
                let near = if kind == 0 { Generator::round_trip } else { Generator::edge };
                near(generator, &mut self.rng, &self.extent)
            }
            (Search::Short, Some(generator)) => match self.settings.calls {
                Some(calls) => {
                    let setup =
                        self.rng.usize(..=self.settings.setup_calls.unwrap_or(DEFAULT_SETUP_CALLS));
                    generator.short(&mut self.rng, setup, calls)
                }
                None => generator.any_short(&mut self.rng),
            },
        };
        self.coverage.count_random(&scenario, !self.generators.is_empty());
        let may_be_weak = self.settings.detectors.weak_memory && self.weak_failure.is_none();
        let is_weak = may_be_weak && self.rng.u32(..4) == 0;
        // Threads that kept exactly in step would starve each other on many a rare slow path, as real
        // ones hardly do. So that is tried only where calls meet on the common path.
        let is_small = scenario.setup.len() + scenario.parallel_count() <= MOST_SYSTEMATIC_CALLS;
        executor.program.fairness =
            self.trials.random_fairness(&mut self.rng, scenario.thread_count());
        // Where a class is looked for, starving each other is not to pass for a livelock.
        let may_keep_in_step = match self.settings.progress {
            Progress::Blocking => !self.settings.classifies,
            _ => executor.program.fairness == Fairness::Together,
        };
        let mut sampled = Sampled::new(self.rng.u64(..), bound, is_weak)
            .with_lock_step(may_keep_in_step && (is_small || self.generators.is_empty()))
            .on_new_blocks(search == Search::Edges);
        let is_also_undrained = executions > FEW_EXECUTIONS || self.rng.u32(..4) == 0;
        let before = executor.tally.executions;
        let mut ended = executor.search(&scenario, &mut sampled, deadline, |tally| {
            tally.executions < before + executions
        });
        if ended.is_ok()
            && is_also_undrained
            && !deadline.has_passed()
            && let Some(undrained) = scenario.undrained()
        {
            ended = executor.search(&undrained, &mut sampled, deadline, |_| false);
        }
        self.coverage.random_executions += executor.tally.executions - before;
        ended.map(|_| ())
    }
}

/// Each call that the scenarios with no set-up begin a thread with, alone.
fn lone_calls(scenarios: &[Scenario<Op>]) -> Vec<Scenario<Op>> {
    let mut lone: Vec<Scenario<Op>> = Vec::new();
    for scenario in scenarios.iter().filter(|it| it.setup.is_empty()).flat_map(Scenario::lone_calls)
    {
        if lone
            .iter()
            .all(|other| other.threads.iter().flatten().ne(scenario.threads.iter().flatten()))
        {
            lone.push(scenario);
        }
    }
    lone
}
