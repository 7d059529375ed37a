//! Shares the time between the searches, and decides when to stop.
//!
//! The shares are of work and not of time, and the clock only ever ends the run. So a seed gives the
//! same executions in the same order on any machine and with any budget, as far as the object acts the
//! same.

use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck_core::Spec;
use histcheck_runtime::search::Sampled;
use histcheck_runtime::{Cut, Plan};

use super::executor::{Executor, Found, Halt};
use super::session::MOST_CALLERS;
use super::sweep::Sweep;
use super::{Interleave, Interleaved};
use crate::deadline::Deadline;
use crate::generate::{Extent, Generator};
use crate::{Error, Scenario};

const DEFAULT_CALLS: usize = 4;
const DEFAULT_PREEMPTIONS: usize = 2;
const MOST_SYSTEMATIC_CALLS: usize = 8;
const MOST_CALLS: usize = 100_000;

const SHORTEST_RUN: Duration = Duration::from_secs(2);
const LONGEST_RUN: Duration = Duration::from_secs(10);
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// The work that a systematic search does in one turn.
const TURN: u64 = 10_000;
/// The work, for each of its shares, that the systematic search does before the others start.
const HEAD_START: u64 = 25_000;
/// Where the systematic search must finish, the work of the random one counts this many times.
const RANDOM_HANDICAP: u64 = 4;
/// The executions that a random scenario gets.
const RANDOM_EXECUTIONS: u64 = 48;
/// One that ends beside an edge is long, and few of them suit any one bug. So each gets fewer, mostly
/// with few preemptions.
const EDGE_EXECUTIONS: u64 = 16;
const EDGE_PREEMPTIONS: usize = 2;
/// Many a bug at an edge needs the right count of calls and no race, so most such scenarios get this few.
const GLANCE: u64 = 3;
/// State that the object sets up on first use can shift a schedule, so a given one is repeated.
const REPLAYS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lane {
    Systematic,
    /// The same, with at least one stale load or early wake-up in each schedule.
    SystematicWeak,
    /// The small scenarios with no drain and no preemption, so that the object is dropped with values.
    Undrained,
    /// One call at a time, if the object spawns threads. It is then concurrent by itself, and two calls
    /// have far more schedules.
    Lone,
    /// Random scenarios of a few calls.
    Short,
    /// Random scenarios that end beside a block's end or a capacity.
    Edges,
}

/// Each lane with its share of the work.
const SHARES: [(Lane, u64); 6] = [
    (Lane::Systematic, 4),
    (Lane::SystematicWeak, 1),
    (Lane::Undrained, 1),
    (Lane::Lone, 6),
    (Lane::Short, 2),
    (Lane::Edges, 3),
];

pub(super) struct Campaign<'a, S: Spec> {
    settings: &'a Interleave<S>,
    plan: Option<Plan>,
    /// One for each number of threads.
    generators: Vec<Generator<S::Op>>,
    extent: Extent,
    small: Vec<Scenario<S::Op>>,
    small_undrained: Vec<Scenario<S::Op>>,
    lone_calls: Vec<Scenario<S::Op>>,
    strong: Sweep,
    weak: Sweep,
    undrained: Sweep,
    lone: Sweep,
    rng: Rng,
    /// The work that each lane has done.
    spent: [u64; SHARES.len()],
    /// A failure that needs weak memory, kept while one that does not is looked for.
    weak_failure: Option<Box<Found<S>>>,
    coverage: Interleaved,
}

impl<'a, S: Spec + Send + 'static> Campaign<'a, S> {
    pub fn new(settings: &'a Interleave<S>) -> Result<Self, Error> {
        let Interleave { subject, scenario, .. } = settings;
        let fixed = scenario.as_ref().map(Scenario::thread_count).or(settings.threads);
        let fixed = fixed.or(subject.named_threads().map(|named| named.max(2)));
        let threads = fixed.unwrap_or(2);
        Error::unless_threads_fit(threads, MOST_CALLERS)?;
        let mut generators = Vec::new();
        let small = if let Some(scenario) = scenario {
            Error::unless_calls_fit(scenario.call_count(), 1, MOST_CALLS)?;
            vec![subject.admit(scenario)?]
        } else {
            let calls = settings.calls.unwrap_or(DEFAULT_CALLS.max(threads));
            Error::unless_calls_fit(calls, threads, MOST_CALLS)?;
            Error::unless_calls_fit(settings.setup_calls, 0, MOST_CALLS)?;
            subject.validate(threads)?;
            let most_threads = fixed.unwrap_or(calls.min(3));
            let generator = |threads| Generator::new(subject, threads, settings.condition);
            generators.extend((threads..=most_threads).map(generator));
            let size = (settings.setup_calls, calls);
            match calls {
                ..=MOST_SYSTEMATIC_CALLS => {
                    generators[0].small(size, settings.most_scenarios, settings.seed)?.0
                }
                _ => Vec::new(),
            }
        };
        let bound = settings.preemptions.unwrap_or(Some(DEFAULT_PREEMPTIONS));
        let weak_scenarios = if settings.detectors.weak_memory { small.len() } else { 0 };
        let small_undrained = Vec::from_iter(small.iter().filter_map(Scenario::undrained));
        let lone_calls = if generators.is_empty() { Vec::new() } else { lone_calls(&small) };
        Ok(Self {
            settings,
            plan: settings.plan()?,
            extent: match scenario {
                Some(_) => Extent::default(),
                None => Extent::of(&*subject.spec, &subject.operations),
            },
            generators,
            strong: Sweep::new(small.len(), bound, false),
            weak: Sweep::new(weak_scenarios, bound, true),
            undrained: Sweep::new(small_undrained.len(), Some(0), false),
            small_undrained,
            lone: Sweep::new(lone_calls.len(), bound, false),
            lone_calls,
            coverage: Interleaved::before(threads, small.len(), settings.seed),
            small,
            rng: Rng::with_seed(settings.seed),
            spent: SHARES.map(|(lane, share)| {
                if matches!(lane, Lane::Systematic | Lane::Lone) { 0 } else { share * HEAD_START }
            }),
            weak_failure: None,
        })
    }

    pub fn coverage(&self) -> Interleaved {
        self.coverage.clone()
    }

    pub fn run(&mut self, executor: &mut Executor<'_, S>) -> Result<(), Halt<S>> {
        let started = Instant::now();
        let ended = self.replay(executor).and_then(|()| self.search(executor));
        let sweeps = [&self.strong, &self.weak, &self.undrained];
        let is_finished = sweeps.iter().all(|sweep| sweep.is_finished());
        self.coverage.finish(executor, sweeps.map(|sweep| sweep.covered), is_finished, started);
        if ended.is_ok() && self.weak_failure.is_none() && !is_finished {
            self.coverage.note_lack_of_time();
        }
        let reason = match (ended, self.weak_failure.take()) {
            (Err(Halt::Found(found)), _) | (_, Some(found)) => return Err(Halt::Found(found)),
            (Err(unknown), None) => return Err(unknown),
            _ if self.must_finish() && !is_finished => {
                "the systematic search ran out of time; try a longer timeout, fewer calls or fewer preemptions"
            }
            _ if !executor.tally.has_stepped => {
                "no call used an atomic or a lock that has hooks, so there was nothing to schedule"
            }
            _ => return Ok(()),
        };
        Err(Halt::Unknown(reason.into(), executor.sample.take().map(Box::new)))
    }

    fn must_finish(&self) -> bool {
        self.settings.preemptions.is_some() || self.settings.timeout.is_some()
    }

    fn replay(&mut self, executor: &mut Executor<'_, S>) -> Result<(), Halt<S>> {
        let mut plans = self.plan.iter().cycle().take(REPLAYS);
        plans.try_for_each(|plan| executor.execute(&self.small[0], plan))
    }

    fn search(&mut self, executor: &mut Executor<'_, S>) -> Result<(), Halt<S>> {
        let Interleave { duration, timeout, preemptions, scenario, .. } = self.settings;
        // Within a bound, the random search has nothing to add to one scenario.
        let is_enumeration = scenario.is_some() && preemptions.is_some();
        let shortest =
            duration.unwrap_or(if is_enumeration { Duration::ZERO } else { SHORTEST_RUN });
        let longest = match (self.must_finish(), timeout) {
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
                self.next_lane(is_random_open, executor.tally.has_spawned).filter(|_| !is_enough)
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
                    if !self.must_finish() {
                        deadline = deadline.min(Deadline::after(LONGEST_RUN / 2));
                    }
                }
                ended => ended?,
            }
            self.spent[index] += executor.tally.work - before + 1;
            if deadline.has_passed() {
                return Ok(());
            }
        }
    }

    fn is_swept(&self) -> bool {
        self.strong.is_finished()
            && self.undrained.is_finished()
            && (self.weak.is_finished() || self.weak_failure.is_some())
    }

    fn is_exhausted(&self) -> bool {
        let is_whole = |sweep: &Sweep| {
            sweep.covered.bound == Some(None) && !sweep.covered.cuts.has(Cut::Diverged)
        };
        is_whole(&self.strong) && self.weak.is_finished()
    }

    /// The open lane that is furthest behind its share.
    fn next_lane(&self, is_random_open: bool, has_spawned: bool) -> Option<usize> {
        let is_open = |&index: &usize| match SHARES[index].0 {
            Lane::Systematic => !self.strong.is_finished(),
            Lane::SystematicWeak => {
                self.weak.may_follow(&self.strong) && self.weak_failure.is_none()
            }
            Lane::Undrained => !self.undrained.is_finished(),
            Lane::Lone => has_spawned && !self.lone.is_finished(),
            Lane::Short => is_random_open,
            Lane::Edges => {
                is_random_open && self.settings.calls.is_none() && !self.generators.is_empty()
            }
        };
        (0..SHARES.len()).filter(is_open).min_by_key(|&index| {
            let (lane, share) = SHARES[index];
            let is_held_back = self.must_finish() && matches!(lane, Lane::Short | Lane::Edges);
            self.spent[index] / share * if is_held_back { RANDOM_HANDICAP } else { 1 }
        })
    }

    fn take_turn(
        &mut self,
        executor: &mut Executor<'_, S>,
        lane: Lane,
        deadline: Deadline,
    ) -> Result<(), Halt<S>> {
        let is_of_our_choosing = self.settings.calls.is_none() && !self.generators.is_empty();
        executor.sets_aside = is_of_our_choosing && matches!(lane, Lane::Short | Lane::Edges);
        let (mut executions, mut bound) = (RANDOM_EXECUTIONS, self.settings.preemptions.flatten());
        let scenario = match (lane, self.rng.choice(&self.generators)) {
            (Lane::Systematic, _) => {
                return self.strong.advance(executor, &self.small, TURN, deadline);
            }
            (Lane::SystematicWeak, _) => {
                return self.weak.advance(executor, &self.small, TURN, deadline);
            }
            (Lane::Undrained, _) => {
                return self.undrained.advance(executor, &self.small_undrained, TURN, deadline);
            }
            (Lane::Lone, _) => {
                return self.lone.advance(executor, &self.lone_calls, TURN, deadline);
            }
            (_, None) => self.small[0].clone(),
            (Lane::Edges, Some(generator)) => {
                let kind = self.rng.u32(..8);
                executions = if kind < 2 { EDGE_EXECUTIONS } else { GLANCE };
                if self.rng.u32(..4) > 0 {
                    bound = Some(bound.unwrap_or(usize::MAX).min(EDGE_PREEMPTIONS));
                }
                let near = if kind == 0 { Generator::excursion } else { Generator::edge };
                near(generator, &mut self.rng, &self.extent)
            }
            (Lane::Short, Some(generator)) => match self.settings.calls {
                Some(calls) => {
                    let setup = self.rng.usize(..=self.settings.setup_calls);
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
        let mut search = Sampled::new(self.rng.u64(..), bound, is_weak)
            .with_lock_step(is_small || self.generators.is_empty());
        let is_also_undrained = executions > GLANCE || self.rng.u32(..4) == 0;
        let before = executor.tally.executions;
        let mut ended = executor.search(&scenario, &mut search, deadline, |executor| {
            executor.tally.executions < before + executions
        });
        if ended.is_ok()
            && is_also_undrained
            && !deadline.has_passed()
            && let Some(undrained) = scenario.undrained()
        {
            ended = executor.search(&undrained, &mut search, deadline, |_| false);
        }
        self.coverage.random_executions += executor.tally.executions - before;
        ended.map(|_| ())
    }
}

/// Each call that the scenarios with no set-up begin a thread with, alone.
fn lone_calls<Op: Clone + PartialEq>(scenarios: &[Scenario<Op>]) -> Vec<Scenario<Op>> {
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
