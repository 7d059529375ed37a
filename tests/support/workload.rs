//! Simulated threads. Each in turn invokes, takes effect and returns, so the history is
//! linearizable.

use fastrand::Rng;
use histcheck::{Outcome, Spec};
use histcheck_core::internal::Internals;

use super::timed::{Timed, TimedHistory};

/// Times are multiples of this, which leaves each thread room for a skew of its own.
const TICK: u64 = 128;

#[derive(Clone, Copy, Debug)]
pub struct Workload {
    pub calls: usize,
    pub threads: u32,
    /// The share of calls whose outcome is never learned. Half of them take effect.
    pub pending: f64,
    /// The share of calls that fail.
    pub failed: f64,
    /// The chance, at each step, that a thread sleeps for up to `sleep` steps.
    pub stall: f64,
    pub sleep: u64,
    /// Each thread's clock lags by up to this many steps. Only sc is then sure to hold.
    pub skew: u64,
    /// The clock ticks once in this many steps, so that times tie. At 0 it is exact.
    pub grain: u64,
}

impl Workload {
    pub fn new(calls: usize, threads: u32) -> Self {
        Self {
            calls,
            threads,
            pending: 0.0,
            failed: 0.0,
            stall: 0.0,
            sleep: 10_000,
            skew: 0,
            grain: 0,
        }
    }

    pub fn run<S: Spec>(
        &self,
        spec: &S,
        rng: &mut Rng,
        mut choose: impl FnMut(&mut Rng) -> S::Op,
    ) -> TimedHistory<S> {
        let mut timed: TimedHistory<S> = Vec::with_capacity(self.calls);
        let mut state = Some(spec.init());
        // For each thread, its call and whether that has had its effect.
        let mut running: Vec<Option<(usize, bool)>> = vec![None; self.threads as usize];
        let mut wakes = vec![0; running.len()];
        let lags: Vec<u64> = (0..self.threads)
            .map(|thread| rng.u64(0..=self.skew) * TICK + u64::from(thread))
            .collect();
        // The first call of a pair that has no second yet, and the state before it.
        let mut unpaired = None;
        let mut clock = 0;
        while timed.len() < self.calls || running.iter().any(Option::is_some) {
            clock += 1;
            let thread = rng.usize(..running.len());
            if wakes[thread] > clock {
                continue;
            }
            let now = (clock * TICK + lags[thread]) / (self.grain * TICK).max(1);
            match running[thread].take() {
                None if timed.len() < self.calls => {
                    running[thread] = Some((timed.len(), false));
                    let (thread, op) = (thread as u32, choose(rng));
                    timed.push(Timed {
                        thread,
                        op,
                        outcome: Outcome::Failed,
                        is_bounded: false,
                        start: now,
                        end: now,
                    });
                }
                None => {}
                Some((call, false)) => {
                    running[thread] = Some((call, true));
                    let before = spec.internals().has_pairs().then(|| state.clone());
                    timed[call].outcome = self.take_effect(spec, &mut state, &timed[call].op, rng);
                    let is_within_pair =
                        state.as_ref().is_some_and(|it| spec.internals().is_within_pair(it));
                    unpaired = unpaired.or(before.map(|it| (call, it))).filter(|_| is_within_pair);
                }
                Some((call, true)) => {
                    if let Some((_, before)) = unpaired.take_if(|first| first.0 == call) {
                        (state, timed[call].outcome) = (before, Outcome::Failed);
                    }
                    timed[call].end = now;
                }
            }
            if rng.f64() < self.stall {
                wakes[thread] = clock + rng.u64(..self.sleep);
            }
        }
        timed
    }

    fn take_effect<S: Spec>(
        &self,
        spec: &S,
        state: &mut Option<S::State>,
        op: &S::Op,
        rng: &mut Rng,
    ) -> Outcome<S::Ret> {
        let is_pending = rng.f64() < self.pending;
        if is_pending && rng.bool() {
            return Outcome::Pending;
        }
        if rng.f64() < self.failed {
            return Outcome::Failed;
        }
        // A call that is not enabled fails. Copying the state for that is too slow for long
        // histories.
        let spare = (self.calls <= 10_000).then(|| state.clone()).flatten();
        let outcomes: Vec<_> = spec.step(state.take().unwrap(), op).into_iter().collect();
        let Some((result, next)) = rng.choice(outcomes) else {
            *state = spare;
            return Outcome::Failed;
        };
        *state = Some(next);
        if is_pending { Outcome::Pending } else { Outcome::Returned(result) }
    }
}
