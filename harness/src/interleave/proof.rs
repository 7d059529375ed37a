//! The complete search of one scenario. It starts with two shortcuts, and gives each up at a sign of trouble.
//!
//! - Real time is left out of the executions, and each is checked in all its [strictest](super::orders)
//!   orders. Some of those may not be possible, so a failure is looked for again with real time in.
//! - If there are many executions, retries are skipped. One that is dropped for that still runs to its end.
//!   If it gives an outcome that no other does, a retry has left a trace, and none is skipped.

use std::collections::HashSet;
use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;
use histcheck_core::internal::Internals;
use histcheck_core::{Condition, Spec};
use histcheck_interleave::{Deadline, Executor, Halt};
use histcheck_runtime::search::Complete;
use histcheck_runtime::{Cut, Cuts, Plan, Reduction};

use super::program::Scenarios;
use crate::Scenario;
use crate::any::Op;
use crate::failure::AnyFailure;
use crate::log::{Event, Log};
use crate::settings::Settings;
use crate::subject::Erased;

/// What a proof is to cover.
#[derive(Clone)]
pub(super) struct Scope {
    pub is_weak: bool,
    pub is_warm: bool,
    /// The executions after which retries are skipped.
    pub patience: u64,
    pub twins: Vec<u64>,
}

pub(super) struct Proof {
    scope: Scope,
    seed: u64,
    skips_real_time: bool,
    exact: Complete,
    /// The search that skips retries, while it is the one that runs.
    skipping: Option<Complete>,
    has_skipped: bool,
    /// Of that one's executions.
    whole_outcomes: HashSet<u64, FixedState>,
    dropped_outcomes: HashSet<u64, FixedState>,
}

impl Proof {
    pub fn new(settings: &Settings, scenario: &Scenario<Op>, scope: Scope) -> Self {
        // Whether a call is rightly blocked, or a failure is listed, is judged by the log as it stands.
        let skips_real_time = settings.condition != Condition::Sc
            && !settings.subject.may_block()
            && settings.known.is_empty()
            && scenario.parallel_count() <= u64::BITS as usize;
        Self::begin(scope, settings.seed.unwrap_or(0), skips_real_time)
    }

    fn begin(scope: Scope, seed: u64, skips_real_time: bool) -> Self {
        let (whole_outcomes, dropped_outcomes) = Default::default();
        let exact = scope.search(seed, false);
        Self {
            scope,
            seed,
            skips_real_time,
            exact,
            skipping: None,
            has_skipped: false,
            whole_outcomes,
            dropped_outcomes,
        }
    }

    fn current(&self) -> &Complete {
        self.skipping.as_ref().unwrap_or(&self.exact)
    }

    pub fn cuts(&self) -> Cuts {
        self.current().cuts()
    }

    pub fn share(&self) -> f64 {
        self.current().share()
    }

    /// Goes on for about so much work, and says whether it has finished.
    pub fn advance(
        &mut self,
        executor: &mut Executor<'_, Scenarios>,
        scenario: &Scenario<Op>,
        work: u64,
        deadline: Deadline,
    ) -> Result<bool, Halt<AnyFailure>> {
        let end = executor.tally.work + work;
        while executor.tally.work < end && !deadline.has_passed() {
            executor.program.skips_real_time = self.skips_real_time;
            let search = self.skipping.as_mut().unwrap_or(&mut self.exact);
            let is_finished = executor.search(scenario, search, deadline, |_| false);
            executor.program.skips_real_time = false;
            match is_finished {
                Err(Halt::Found(_)) if self.skips_real_time => {
                    *self = Self::begin(self.scope.clone(), self.seed, false)
                }
                Err(halt) => return Err(halt),
                Ok(true) if self.has_left_a_trace() => self.skipping = None,
                Ok(true) => return Ok(true),
                Ok(false) => self.take_in(executor),
            }
        }
        Ok(false)
    }

    fn has_left_a_trace(&self) -> bool {
        self.cuts().has(Cut::Retry) && !self.dropped_outcomes.is_subset(&self.whole_outcomes)
    }

    fn take_in(&mut self, executor: &Executor<'_, Scenarios>) {
        if self.skipping.is_some() {
            let (record, program) = (executor.session.host.record(), &executor.program);
            let results = results(
                &program.judge.settings.subject,
                &program.last_log,
                !self.scope.twins.is_empty(),
            );
            let outcomes = if record.graph.is_whole {
                &mut self.whole_outcomes
            } else {
                &mut self.dropped_outcomes
            };
            outcomes.insert(results ^ record.changes());
        } else if self.exact.executions() >= self.scope.patience && !self.has_skipped {
            (self.skipping, self.has_skipped) = (Some(self.scope.search(self.seed, true)), true);
        }
    }
}

impl Scope {
    fn search(&self, seed: u64, skips_retries: bool) -> Complete {
        Complete::new(
            Reduction::new(self.twins.clone(), skips_retries),
            Plan {
                is_weak: self.is_weak,
                is_warm: self.is_warm,
                entropy: Some(seed),
                ..Plan::default()
            },
        )
    }
}

/// A hash of what each thread's calls gave. Twins may swap places and values, so with those it has only
/// whether each call found the object empty.
fn results(subject: &Erased, log: &Log, has_twins: bool) -> u64 {
    let mut of_threads: Vec<u64> = Vec::new();
    for event in log {
        let Event::End(thread, outcome) = event else { continue };
        of_threads.resize(of_threads.len().max(thread + 1), 0);
        let before = of_threads[*thread];
        of_threads[*thread] = if has_twins {
            hash((before, subject.means_empty(outcome)))
        } else {
            hash((before, thread, outcome))
        };
    }
    of_threads.into_iter().fold(0, u64::wrapping_add)
}

fn hash(thing: impl Hash) -> u64 {
    FixedState::default().hash_one(thing)
}

/// The sets of threads that make the same calls, but for values that the object only passes on. The
/// scenario must have no other calls than its parallel ones.
pub(super) fn twins(subject: &Erased, scenario: &Scenario<Op>) -> Vec<u64> {
    let (spec, threads) = (&subject.spec, &scenario.threads);
    let ignores_values = spec.internals().family().ignores_values();
    let is_alike = |(one, other): (&Op, &Op)| {
        one == other || (ignores_values && spec.describe(one).name == spec.describe(other).name)
    };
    let is_twin = |one: &Vec<Op>, other: &Vec<Op>| {
        !one.is_empty() && one.len() == other.len() && one.iter().zip(other).all(is_alike)
    };
    let of_thread = |own| {
        (0..threads.len())
            .filter(|&other| is_twin(own, &threads[other]))
            .fold(0_u64, |set, other| set | 1 << other)
    };
    let mut sets = Vec::from_iter(
        threads
            .iter()
            .map(of_thread)
            .filter(|set| set.count_ones() > 1 && subject.named_threads().is_none()),
    );
    sets.sort_unstable();
    sets.dedup();
    sets
}
