//! Which executions of a test to make, and for how long.
//!
//! The shares are of work and not of time, so a seed gives one sequence of executions.

use std::env;
use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck_interleave::{
    Binary, Deadline, Detectors, Estimate, Found, Sweep, explain, simplify,
};
use histcheck_runtime::protocol::HAS_OWN_RUNNER;
use histcheck_runtime::search::{Complete, Sampled};
use histcheck_runtime::{Cut, Cuts, Loss, Plan, Reduction, Stop, Style};
use histcheck_text::english::count;

use super::Job;
use super::client::{Client, Test};
use super::judge::{Failure, Finding, Judge};
use super::verdict::Line;

type Executor<'a> = histcheck_interleave::Executor<'a, Judge<'a>>;
type Halt = histcheck_interleave::Halt<Failure>;

/// With no `--duration`, a search ends between these, once it has been through this many preemptions.
const SHORTEST: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_secs(10);
const ENOUGH_PREEMPTIONS: usize = 2;
/// One that is broken off is taken to be stuck if it has run this many times as long as any other.
const STUCK_FACTOR: u32 = 20;
const SIMPLIFYING: Duration = Duration::from_secs(12);
/// The work of one turn.
const TURN: u64 = 5_000;
/// The shares of the [sweeps](Searches::sweeps), then of the complete search, and of the random one.
const SHARES: [u64; 5] = [2, 1, 2, 3, 3];
const COMPLETE: usize = 3;
/// The complete search gets to finish if it seems to need no longer than this.
const WORTH_THE_WAIT: Duration = Duration::from_secs(2);
/// The random executions that have one seed for the system's random numbers.
const ROUND: u64 = 48;

pub const DIVERGED: &str = "the schedule no longer fits the code; search again without --replay";

pub fn search(test: &Test, job: &Job) -> Line {
    let (options, started) = (&job.options, Instant::now());
    let mut client = Client::default();
    (client.run.leaks, client.run.stall) = (options.checks.leaks, options.checks.stall);
    client.run.racy_sites = (!options.checks.allowed_races.is_empty()).then(Vec::new);
    let mut line = Line::new(test);
    if let Err(error) = client.connect(test) {
        return line.unknown(error.to_string());
    }
    let detectors =
        Detectors { allowed_races: options.checks.allowed_races.clone(), ..Detectors::default() };
    let command = env::current_exe().unwrap_or_default();
    let binary = Binary { command, file: test.program.clone(), base: 0 };
    let executor = &mut Executor::on(&mut client, &detectors, binary, Judge::new(test));
    let mut searches = Searches::new(options.seed);
    let ended = match &options.replay {
        Some(replay) => {
            executor.program.deadline = far_from_now(options.duration.unwrap_or(LONGEST));
            executor.execute(&options.seed, &replay.plan.parse().unwrap_or_default())
        }
        None => searches.run(executor, options.duration),
    };
    (line.executions, line.seconds) =
        (executor.program.executions, started.elapsed().as_secs_f64());
    match ended {
        Err(Halt::Found(found)) => report(executor, *found, job, line),
        Err(Halt::Unknown(_)) if has_own_runner(executor) => line.run_alone(test),
        Err(Halt::Unknown(cause)) if executor.program.broken_off.is_none() => line.unknown(cause),
        Ok(()) if options.replay.is_some() && executor.session.host.record().has_diverged => {
            line.unknown(DIVERGED.into())
        }
        _ => match unfinished(executor) {
            Some(cause) => line.unknown(cause),
            None if options.replay.is_some() => Line { covered: "as replayed".into(), ..line },
            None => searches.describe(executor, line),
        },
    }
}

fn far_from_now(time: Duration) -> Instant {
    Instant::now() + time.clamp(SHORTEST / 4, Duration::from_secs(u32::MAX.into()))
}

fn has_own_runner(executor: &Executor<'_>) -> bool {
    matches!(executor.session.host.record().stop, Some(Stop::Uncontrolled(HAS_OWN_RUNNER, _)))
}

/// Why the search shows nothing, if its last execution was more than unlucky to be broken off.
fn unfinished(executor: &Executor<'_>) -> Option<String> {
    let Judge { executions, longest, .. } = executor.program;
    let time = executor.program.broken_off?;
    let cause = if executions == 0 {
        format!("no execution ended within {time:.1?}; give it a longer --duration")
    } else if time > (SHORTEST / 2).max(longest * STUCK_FACTOR) {
        format!(
            "an execution had not ended after {time:.1?}, where the others took at most {longest:.1?}"
        )
    } else {
        return None;
    };
    let record = executor.session.host.record();
    let panic = record.panics.first().filter(|_| record.stop.is_some());
    Some(
        panic
            .map_or(cause.clone(), |(_, panic)| format!("{cause}; a thread had panicked: {panic}")),
    )
}

struct Searches {
    seed: u64,
    /// Without stale loads; with them; and with a bound on all choices, for threads that block often.
    sweeps: [Sweep; 3],
    complete: Complete,
    /// The time that that has had, until it finishes.
    completing: Option<Duration>,
    sampled: Sampled,
    rng: Rng,
    /// Whether the test asks for random numbers, or could go another way with no other thread.
    is_open: bool,
}

impl Searches {
    fn new(seed: u64) -> Self {
        let [strong, weak] = [false, true].map(|is_weak| Sweep::new(1, None, is_weak));
        let sweeps = [strong, weak, Sweep::new(1, Some(ENOUGH_PREEMPTIONS), false).counting_all()];
        let mut rng = Rng::with_seed(seed);
        let (complete, completing) = (
            Complete::new(Reduction::default(), Plan { is_weak: true, ..Plan::default() }),
            Some(Duration::ZERO),
        );
        Self {
            seed,
            sweeps,
            complete,
            completing,
            sampled: Sampled::new(rng.u64(..), None, false),
            rng,
            is_open: false,
        }
    }

    fn run(&mut self, executor: &mut Executor<'_>, duration: Option<Duration>) -> Result<(), Halt> {
        let [enough, deadline] =
            [SHORTEST, LONGEST].map(|it| Deadline::after(duration.unwrap_or(it)));
        executor.program.deadline = far_from_now(duration.unwrap_or(LONGEST));
        executor.execute(&self.seed, &Plan { is_weak: true, ..Plan::default() })?;
        let record = executor.session.host.record();
        self.is_open =
            record.entropy.is_some() || (!record.has_spawned && !record.points.is_empty());
        let (is_long, mut spent) = (record.cuts.has(Cut::LongCall), [0; SHARES.len()]);
        while executor.tally.has_spawned && !deadline.has_passed() && !self.is_complete(executor) {
            let is_swept = |sweep: &Sweep| {
                sweep.covered.bound.is_some_and(|it| it.is_none_or(|it| it >= ENOUGH_PREEMPTIONS))
            };
            let is_nearly_complete =
                self.estimate().is_some_and(|it| it.seconds_left() < WORTH_THE_WAIT.as_secs_f64());
            if enough.has_passed() && self.sweeps.iter().all(is_swept) && !is_nearly_complete {
                break;
            }
            let is_due = |&index: &usize| match self.sweeps.get(index) {
                // Past a few preemptions, the complete search gets there in fewer executions.
                Some(sweep) if is_swept(sweep) && self.estimate().is_some() => false,
                Some(sweep) => !is_long && !sweep.is_finished(),
                None => index != COMPLETE || (!is_long && self.estimate().is_some()),
            };
            let index = (0..SHARES.len())
                .filter(is_due)
                .min_by_key(|&index| spent[index] / SHARES[index])
                .unwrap_or(0);
            let before = executor.tally.work;
            match self.sweeps.get_mut(index) {
                Some(sweep) => sweep.advance(executor, &[self.seed], TURN, deadline)?,
                None if index == COMPLETE => self.go_on_completing(executor, deadline)?,
                None if is_long => self.shake(executor)?,
                None => self.sample(executor, deadline)?,
            }
            spent[index] += executor.tally.work - before + 1;
        }
        Ok(())
    }

    /// How far the complete search has come. `None` once it has finished, or has shown that it cannot.
    fn estimate(&self) -> Option<Estimate> {
        let spent = self.completing.filter(|_| self.complete.cuts().are_assumptions())?;
        Some(Estimate { share: self.complete.share(), spent })
    }

    fn go_on_completing(
        &mut self,
        executor: &mut Executor<'_>,
        deadline: Deadline,
    ) -> Result<(), Halt> {
        let (end, started) = (executor.tally.work + TURN, Instant::now());
        let is_finished =
            executor.search(&self.seed, &mut self.complete, deadline, |tally| tally.work < end)?;
        self.completing =
            self.completing.filter(|_| !is_finished).map(|spent| spent + started.elapsed());
        Ok(())
    }

    fn sample(&mut self, executor: &mut Executor<'_>, deadline: Deadline) -> Result<(), Halt> {
        self.sampled.reroot(self.rng.u32(..4) == 0);
        let end = executor.tally.executions + ROUND;
        executor
            .search(&self.rng.u64(..), &mut self.sampled, deadline, |tally| tally.executions < end)
            .map(drop)
    }

    /// A long test gets few executions, so each has many preemptions.
    fn shake(&mut self, executor: &mut Executor<'_>) -> Result<(), Halt> {
        let style = Style::Noisy { seed: self.rng.u64(..), one_in: 4 << self.rng.u32(..7) };
        let plan = Plan { style, is_weak: self.rng.u32(..4) == 0, ..Plan::default() };
        executor.execute(&self.rng.u64(..), &plan)
    }

    /// Once the complete search has finished, it is of no account what the others left out.
    fn cuts(&self, executor: &Executor<'_>) -> Cuts {
        let [strong, weak, _] = &self.sweeps;
        let others = strong.covered.cuts | weak.covered.cuts | executor.tally.cuts;
        self.complete.cuts()
            | executor.session.cuts
            | if self.is_finished() { Cuts::default() } else { others }
    }

    fn is_finished(&self) -> bool {
        self.completing.is_none() && self.complete.cuts().are_assumptions()
    }

    fn is_complete(&self, executor: &Executor<'_>) -> bool {
        let is_exhausted =
            if executor.tally.has_spawned { self.is_finished() } else { !self.is_open };
        is_exhausted && self.cuts(executor).is_empty()
    }

    fn describe(&self, executor: &Executor<'_>, line: Line) -> Line {
        let (cuts, complete) = (self.cuts(executor), self.is_complete(executor));
        let covered = match self.sweeps[0].covered.bound {
            _ if !executor.tally.has_spawned => "as it starts no thread".into(),
            _ if complete => "which are all that there are".into(),
            _ if self.is_finished() => "which are all that there are, but for what was cut".into(),
            _ if cuts.has(Cut::LongTest) => "too long to be checked to the end".into(),
            Some(None) => "with any number of preemptions".into(),
            Some(Some(most @ 1..)) => {
                format!("with up to {}, and a sample of the rest", count(most, "preemption"))
            }
            Some(Some(0)) | None => "a sample".into(),
        };
        // With one thread, nothing is lost by the schedules that were left out.
        let cuts = cuts.iter().filter(|cut| executor.tally.has_spawned || *cut == Cut::UnseenLeaks);
        let (warnings, cuts): (Vec<Cut>, _) =
            cuts.partition(|cut| matches!(cut.loss(), Loss::Check | Loss::Asked));
        let [warnings, cuts] =
            [warnings, cuts].map(|it| it.iter().map(|cut| cut.sentence().into()).collect());
        let estimate = self.estimate().filter(|estimate| estimate.share > 0.0);
        let covered = estimate.map_or(covered.clone(), |it| format!("{covered}; of all, {it}"));
        let (share, seconds_left) = estimate.map(|it| (it.share, it.seconds_left())).unzip();
        Line { complete, covered, share, seconds_left, warnings, cuts, ..line }
    }
}

/// Makes a failure small, and has it recur in a process of its own with its output kept.
fn report(executor: &mut Executor<'_>, first: Found<Failure>, job: &Job, line: Line) -> Line {
    let Failure { seed, finding } = first.failure.clone();
    let ample = job.options.duration.unwrap_or(LONGEST) + 3 * SIMPLIFYING;
    (executor.program.deadline, executor.program.confirms) = (far_from_now(ample), false);
    if executor.program.has_passed_by_default
        && first.record.faults.is_empty()
        && job.options.replay.is_none()
        && again(executor, job.options.seed, &Plan::default())
            .is_some_and(|it| it.record.faults.is_empty())
    {
        let cause =
            "it passes once and then fails, so it keeps state outside its process, such as a file";
        return line.unknown(cause.into());
    }
    executor.session.host::<Client>().may_hasten = matches!(finding, Finding::Livelock);
    let budget = if job.options.replay.is_some() { Duration::ZERO } else { SIMPLIFYING };
    let simplest = simplify(executor, first.clone(), budget, |_, _, _| {});

    executor.program.deadline = far_from_now(ample);
    executor.session.host::<Client>().run.is_heard = true;
    let found = [simplest, first].iter().find_map(|found| {
        let name = found.failure.finding.name();
        again(executor, seed, &found.plan).filter(|again| again.failure.finding.name() == name)
    });
    let Some(found) = found else {
        let name = finding.name();
        return line.unknown(format!("an execution failed ({name}) and its replay did not, so it depends on something outside its process"));
    };
    let test = executor.program.test;
    let client = executor.session.host::<Client>();
    client.run.is_heard = false;
    let mut output = std::mem::take(&mut client.output);
    if let Some(debugger) = &job.options.debugger
        && let Err(error) = client.debug(test, debugger)
    {
        output += &format!("cannot run {}: {error}\n", debugger[0]);
    }
    line.violated(test, job, &found.plan, explain(executor, &found, 1), &output)
}

/// One execution, in a process of its own.
fn again(executor: &mut Executor<'_>, seed: u64, plan: &Plan) -> Option<Found<Failure>> {
    let was_apart = std::mem::replace(&mut executor.program.is_apart, true);
    let ended = executor.execute(&seed, plan);
    executor.program.is_apart = was_apart;
    if let Err(Halt::Found(found)) = ended { Some(*found) } else { None }
}
