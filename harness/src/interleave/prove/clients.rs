//! Takes the clients size by size, and shares those of one size between the CPUs.
//!
//! A client with one call on each thread has all the executions of those with the same calls on fewer threads,
//! as its calls may happen to come one after another (Golovin, Kokologiannakis and Vafeiadis, "RELINCHE", POPL
//! 2025). So such *wide* clients stand for all, as long as no call is seen to tell threads apart.
//!
//! Two schedulers get in each other's way if the object has a static. So side by side they only tick off
//! clients that plainly pass. From the first that does not, one goes on alone.
//!
//! Nor are statics put back. If executions then do not repeat, as when each thread joins a global list of
//! epochs, the threads warm up first.

use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use histcheck_core::Condition;
use histcheck_interleave::{Deadline, Executor, MOST_CALLERS, lock};
use histcheck_runtime::{Cut, Cuts};

use super::Proved;
use crate::any::Op;
use crate::failure::AnyFailure;
use crate::interleave::program::Scenarios;
use crate::interleave::proof::{Proof, Scope, twins};
use crate::interleave::simplify_and_explain;
use crate::judge::Seen;
use crate::settings::Settings;
use crate::stress::cpus;
use crate::{Error, Scenario};

pub(super) type Halt = histcheck_interleave::Halt<AnyFailure>;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(600);
/// The executions that a client gets before its retries are skipped.
const PATIENCE: u64 = 500;
/// The work after which a scheduler looks whether another has met trouble.
const TURN: u64 = 100_000;

pub(super) struct Clients<'a> {
    settings: &'a Settings,
    given: Option<Scenario<Op>>,
    /// The number of threads, if anything fixes it.
    threads: Option<usize>,
    deadline: Deadline,
    workers: usize,
    is_warm: bool,
    has_stepped: bool,
    /// The share of the clients that is this run's.
    shard: (usize, usize),
    pub seen: Seen,
    pub coverage: Proved,
}

/// The clients of one size.
struct Batch<'a> {
    clients: &'a [Scenario<Op>],
    /// The next to be taken, and the first that has not plainly passed beside another.
    next: usize,
    troubled: Option<usize>,
    /// For each that is finished, what was cut.
    finished: Vec<Option<Cuts>>,
    /// The shares of those that were left unfinished.
    begun: f64,
    is_warm: bool,
}

impl<'a> Clients<'a> {
    pub fn new(settings: &'a Settings, shard: (usize, usize)) -> Result<Self, Error> {
        let (given, threads) = settings.fixed(MOST_CALLERS)?;
        let calls = given.as_ref().map(Scenario::call_count).or(settings.calls).unwrap_or(0);
        Error::unless_calls_fit(calls, 1, if given.is_some() { usize::MAX } else { MOST_CALLERS })?;
        let mut coverage = Proved::before(calls, threads.unwrap_or(calls), shard, given.is_some());
        let Settings { subject, condition, .. } = settings;
        // Sc goes by the threads, and a blocked call may need an idle one to release it.
        coverage.takes_only_wide = threads.is_none()
            && subject.traits.is_shared
            && *condition != Condition::Sc
            && !subject.may_block();
        Ok(Self {
            settings,
            coverage,
            shard,
            given,
            threads,
            deadline: Deadline::after(settings.timeout.unwrap_or(DEFAULT_TIMEOUT)),
            workers: cpus(),
            is_warm: false,
            has_stepped: false,
            seen: Seen::default(),
        })
    }

    pub fn prove(&mut self) -> Result<Result<(), Halt>, Error> {
        let (started, mut ended) = (Instant::now(), Ok(()));
        let first = if self.given.is_some() { self.coverage.wanted } else { 1 };
        for calls in first..=self.coverage.wanted {
            ended = self.prove_size(calls)?;
            if ended.is_err() {
                break;
            }
        }
        let ended =
            ended.and_then(|()| self.doubt().map_or(Ok(()), |doubt| Err(Halt::Unknown(doubt))));
        self.coverage.finish(self.seen.histories, ended.is_ok(), started);
        Ok(ended)
    }

    /// Why a run that has been through every client is no proof.
    fn doubt(&self) -> Option<String> {
        match self.coverage.grave_cut() {
            Some(cut) => Some(format!("nothing failed, but it is no proof: {}", cut.sentence())),
            None if self.coverage.clients == 0 => Some("this shard has no client".into()),
            None if !self.has_stepped => Some(
                "no call used an atomic or a lock that has hooks, so there was nothing to schedule"
                    .into(),
            ),
            None => None,
        }
    }

    fn prove_size(&mut self, calls: usize) -> Result<Result<(), Halt>, Error> {
        let before = self.coverage;
        let ended = match self.of_size(calls) {
            Err(error @ Error::TooManyScenarios(_)) => Err(Halt::Unknown(error.to_string())),
            clients => self.prove_all(calls, &clients?),
        };
        if ended.is_err() || calls == 1 || self.coverage.takes_only_wide == before.takes_only_wide {
            return Ok(ended);
        }
        // The other shards may not have seen it, and so leave out their narrower clients.
        self.shard = (0, 1);
        self.coverage.go_back_to(&before);
        self.prove_size(calls)
    }

    fn of_size(&self, calls: usize) -> Result<Vec<Scenario<Op>>, Error> {
        let mut clients = Vec::from_iter(self.given.clone());
        let fewest = if self.coverage.takes_only_wide { calls } else { 1 };
        for threads in self
            .threads
            .map_or(fewest..=calls, |fixed| fixed..=fixed)
            .filter(|_| self.given.is_none())
        {
            clients
                .extend(self.settings.generator(threads)?.clients(calls, self.threads.is_some())?);
        }
        // Those on many threads take far longer. Mixed, the first are a fair sample for an estimate.
        Rng::with_seed(0).shuffle(&mut clients);
        // Single calls mostly show whether threads are told apart, which each shard must know.
        let (index, count) =
            if calls == 1 && self.coverage.takes_only_wide { (0, 1) } else { self.shard };
        Ok(clients.into_iter().skip(index).step_by(count).collect())
    }

    fn prove_all(&mut self, calls: usize, clients: &[Scenario<Op>]) -> Result<(), Halt> {
        let started = Instant::now();
        let mut batch = Batch {
            clients,
            next: 0,
            troubled: None,
            finished: vec![None; clients.len()],
            begun: 0.0,
            is_warm: self.is_warm,
        };
        let mut ended = self.share_out(&mut batch);
        if let Some(troubled) = batch.troubled.take() {
            batch.next = batch.finished.iter().position(Option::is_none).unwrap_or(troubled);
            self.workers = 1;
            ended = self.share_out(&mut batch);
        }
        self.is_warm = batch.is_warm;
        let finished = batch.finished.iter().flatten();
        finished.clone().for_each(|&cuts| self.coverage.count_client(cuts));
        let count = finished.count();
        if ended.is_ok() && count < clients.len() {
            self.coverage.run_out(
                calls,
                (count as f64 + batch.begun) / clients.len() as f64,
                started.elapsed(),
            );
            return Err(Halt::Unknown(format!(
                "the proof ran out of time among the clients of {calls} calls; try a longer timeout, fewer calls or more shards"
            )));
        }
        ended.inspect(|()| self.coverage.finish_size(calls, started.elapsed()))
    }

    fn share_out(&mut self, batch: &mut Batch<'_>) -> Result<(), Halt> {
        let workers = self.workers.min(batch.clients.len());
        let (batch, this) = (&Mutex::new(batch), &*self);
        let work = move || {
            Scenarios::run(this.settings, |executor| {
                let ended = this.work(executor, batch, workers == 1);
                let (tally, seen) =
                    (executor.tally, std::mem::take(&mut executor.program.judge.seen));
                let ended = ended.map_err(|halt| match halt {
                    Halt::Found(found) => {
                        Halt::Found(Box::new(simplify_and_explain(this.settings, executor, *found)))
                    }
                    unknown => unknown,
                });
                (ended, tally, seen)
            })
        };
        let results =
            thread::scope(|scope| {
                let threads = Vec::from_iter((0..workers).map(|_| scope.spawn(work)));
                Vec::from_iter(threads.into_iter().map(|it| {
                    it.join().unwrap_or_else(|payload| std::panic::resume_unwind(payload))
                }))
            });
        results.into_iter().try_for_each(|result| {
            let (ended, tally, seen) = result.map_err(Halt::Unknown)?;
            self.coverage.executions += tally.executions;
            self.has_stepped |= tally.has_stepped;
            self.coverage.takes_only_wide &= !tally.tells_threads_apart;
            self.seen.merge(seen);
            ended
        })
    }

    fn work(
        &self,
        executor: &mut Executor<'_, Scenarios>,
        batch: &Mutex<&mut Batch<'_>>,
        is_alone: bool,
    ) -> Result<(), Halt> {
        if self.is_warm {
            executor.session.host.run_alone();
        }
        loop {
            let Some((index, client)) = lock(batch).take() else { return Ok(()) };
            let twins = if self.given.is_none() {
                twins(&self.settings.subject, client)
            } else {
                Vec::new()
            };
            let is_warm = lock(batch).is_warm;
            let mut proof = Proof::new(
                self.settings,
                client,
                Scope { is_weak: true, is_warm, patience: PATIENCE, twins },
            );
            loop {
                let advanced = proof.advance(executor, client, TURN, self.deadline);
                let (cuts, mut batch) = (proof.cuts() | executor.session.cuts, lock(batch));
                if !is_alone
                    && (advanced.is_err() || !cuts.are_assumptions() || cuts.has(Cut::Statics))
                {
                    batch.troubled = Some(batch.troubled.map_or(index, |first| first.min(index)));
                    return Ok(());
                }
                let is_finished = advanced?;
                let is_unrepeatable =
                    cuts.has(Cut::Diverged) || (cuts.has(Cut::Statics) && !cuts.are_assumptions());
                if is_unrepeatable && !is_warm && !self.settings.subject.may_block() {
                    executor.session.host.run_alone();
                    executor.session.cuts = Cuts::default();
                    (batch.next, batch.is_warm) = (index, true);
                    break;
                } else if is_finished {
                    batch.finished[index] = Some(cuts);
                    break;
                } else if batch.troubled.is_some() {
                    return Ok(());
                } else if self.deadline.has_passed() {
                    batch.begun += proof.share();
                    return Ok(());
                }
            }
        }
    }
}

impl<'a> Batch<'a> {
    fn take(&mut self) -> Option<(usize, &'a Scenario<Op>)> {
        let client = self.clients.get(self.next).filter(|_| self.troubled.is_none())?;
        self.next += 1;
        Some((self.next - 1, client))
    }
}
