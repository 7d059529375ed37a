//! Long histories that hold by construction, at the sizes where the tactics start by themselves.
//!
//! Each is a simulated run, which is then blurred in ways that only take constraints away.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use fastrand::Rng;
use histcheck::{Checker, Condition, Limit, Outcome, Spec, Verdict, verify};

use crate::erased::{Erased, Hidden};
use crate::support::timed::{Timed, history_of};
use crate::support::workload::Workload;
use crate::thresholds;

/// How long the histories are, and how long an engine may try. To give up is no fault here.
pub struct Scale {
    pub calls: RangeInclusive<u32>,
    pub timeout: Duration,
}

/// How many of the valid histories that these seeds give are decided. None may be violated.
pub fn count_decided<S: Spec, C: FnMut(&mut Rng) -> S::Op>(
    scale: &Scale,
    seeds: Range<u64>,
    make: impl Fn(&mut Rng) -> (S, C),
) -> usize {
    let is_decided = |&seed: &u64| {
        let rng = &mut Rng::with_seed(seed);
        let (spec, mut client) = make(rng);
        is_decided(&Erased::new(&spec), &mut |rng| Hidden::new(client(rng)), scale, seed, rng)
    };
    seeds.filter(is_decided).count()
}

fn is_decided(
    spec: &Erased<'_>,
    client: &mut dyn FnMut(&mut Rng) -> Hidden,
    scale: &Scale,
    seed: u64,
    rng: &mut Rng,
) -> bool {
    let condition = Condition::ALL[seed as usize % 3];
    let (least, most) = (f64::from(*scale.calls.start()), f64::from(*scale.calls.end()));
    let calls = (least * (most / least).powf(rng.f64())) as usize;
    let workload = Workload {
        pending: if rng.u8(..4) == 0 { 0.005 } else { 0.0 },
        failed: 0.01,
        stall: if rng.bool() { 0.002 } else { 0.0 },
        sleep: 200,
        skew: if condition == Condition::Sc { rng.u64(..60) } else { 0 },
        grain: if rng.u8(..3) == 0 { rng.u64(1..12) } else { 0 },
        ..Workload::new(calls, rng.u32(2..=8))
    };
    let mut timed = workload.run(spec, rng, client);
    if condition == Condition::Qc {
        shuffle_stretches(&mut timed, rng);
    }
    for _ in 0..rng.u8(..3) {
        time_out(&mut timed, rng);
    }
    for knot in 1..=rng.u32(..3) {
        tie_knot(&mut timed, 100 * knot, rng);
    }

    // The second opinion would turn a wrong verdict into no verdict.
    let checker = Checker::new().timeout(scale.timeout).max_memory(64 << 20).second_opinion(false);
    let checker = if seed % 4 == 3 { thresholds::lowered(checker, seed) } else { checker };
    let history = history_of(&timed);
    let checked = checker.check_all(spec, &history, &[condition]).remove(0);
    let case = format!("{} on {condition}, seed {seed}", checked.engine);
    match checked.verdict {
        Verdict::Holds(witness) => verify(spec, &history, &witness).map(|()| true).expect(&case),
        Verdict::Unknown(unknown) if unknown.limit() != Limit::Disagreement => false,
        wrong => panic!("{case}: {wrong:?}"),
    }
}

/// A few calls in a row, from anywhere in the history.
fn some_calls<'a, T>(timed: &'a mut [T], most: usize, rng: &mut Rng) -> &'a mut [T] {
    let count = rng.usize(2..=most);
    let first = rng.usize(..=timed.len() - count);
    &mut timed[first..][..count]
}

/// An outage: of some calls in a row, one in three never learns its outcome.
fn time_out<Op, Ret>(timed: &mut [Timed<Op, Ret>], rng: &mut Rng) {
    for call in some_calls(timed, 60, rng) {
        if rng.u8(..3) == 0 {
            call.outcome = Outcome::Pending;
        }
    }
}

/// Makes some calls in a row all overlap, each on a new thread.
fn tie_knot<Op, Ret>(timed: &mut [Timed<Op, Ret>], first_thread: u32, rng: &mut Rng) {
    let knot = some_calls(timed, 16, rng);
    let start = knot.iter().map(|call| call.start).min().unwrap();
    let end = knot.iter().map(|call| call.end).max().unwrap();
    for (call, thread) in knot.iter_mut().zip(first_thread..) {
        (call.thread, call.start, call.end) = (thread, start, end);
    }
}

/// Exchanges a few calls that overlap, and so are in one quiescent stretch. Only qc is sure to survive.
fn shuffle_stretches<Op: Clone, Ret: Clone>(timed: &mut [Timed<Op, Ret>], rng: &mut Rng) {
    for _ in 0..timed.len() / 8 {
        let [a, .., b] = some_calls(timed, 4, rng) else { continue };
        let is_pending = |call: &Timed<Op, Ret>| matches!(call.outcome, Outcome::Pending);
        if b.start <= a.end && !is_pending(a) && !is_pending(b) {
            std::mem::swap(&mut a.op, &mut b.op);
            std::mem::swap(&mut a.outcome, &mut b.outcome);
        }
    }
}
