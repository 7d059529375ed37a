//! Long histories of a collection with one fault, which violates every condition.

use fastrand::Rng;
use histcheck::spec::{HistoryOf, Reply};
use histcheck::{Outcome, Spec};

use crate::support::timed::{Timed, TimedHistory, history_of};
use crate::support::workload::Workload;

/// Greater than any value that a client adds.
pub const LOW: u64 = 1 << 32;
pub const HIGH: u64 = LOW + 1;

/// Runs `calls` calls on eight threads. At the last quiescent point before the final third, one
/// thread adds `LOW` and `HIGH`, and removes both in the order `taken`.
pub fn planted<S: Spec<Ret = Reply<u64>>>(
    spec: &S,
    calls: usize,
    client: impl FnMut(&mut Rng) -> S::Op,
    (add, remove): (impl Fn(u64) -> S::Op, S::Op),
    taken: [u64; 2],
) -> HistoryOf<S> {
    let mut timed: TimedHistory<S> =
        Workload::new(calls, 8).run(spec, &mut Rng::with_seed(1), client);
    let mut busy_until = 0;
    let quiescent = (0..calls * 2 / 3).filter(|&index| {
        let is_quiescent = busy_until < timed[index].start;
        busy_until = busy_until.max(timed[index].end);
        is_quiescent
    });
    let place = quiescent.last().expect("the first call starts at a quiescent point");
    let start = timed[place].start;
    let adds = [LOW, HIGH].map(|value| (add(value), Reply::Unit));
    let removals = taken.map(|value| (remove.clone(), Reply::Value(value)));
    let fault = (0..).zip(adds.into_iter().chain(removals)).map(|(turn, (op, result))| {
        let start = start + 2 * turn;
        Timed {
            thread: 0,
            op,
            outcome: Outcome::Returned(result),
            is_bounded: false,
            start,
            end: start + 1,
        }
    });
    for later in &mut timed[place..] {
        (later.start, later.end) = (later.start + 8, later.end + 8);
    }
    timed.splice(place..place, fault);
    history_of(&timed)
}
