//! The paper's definitions, by brute force. It shares only the steps of `Spec` with the library.

use histcheck::{Condition, Outcome, Spec};
use histcheck_core::internal::Internals;

use crate::support::timed::{Timed, TimedHistory};

/// Whether some extension of the history has a valid, total mapping that keeps the condition's
/// order and yields a run of the specification.
///
/// A valid mapping puts each return straight after its invocation, so it is a sequence of calls.
pub fn holds<S: Spec>(spec: &S, timed: &TimedHistory<S>, condition: Condition) -> bool {
    let precedes = |a: usize, b: usize| must_precede(timed, a, b, condition);
    extends(spec, timed, &precedes, &mut Vec::new(), &spec.init())
}

fn extends<S: Spec>(
    spec: &S,
    timed: &TimedHistory<S>,
    precedes: &dyn Fn(usize, usize) -> bool,
    run: &mut Vec<usize>,
    state: &S::State,
) -> bool {
    let left: Vec<usize> = (0..timed.len()).filter(|call| !run.contains(call)).collect();
    let owed: Vec<usize> =
        left.iter().copied().filter(|&call| has_returned(&timed[call])).collect();
    // The second call of a pair must not have had to wait for the first.
    let first_of_pair = run.last().copied().filter(|_| spec.internals().is_within_pair(state));
    let awaited =
        [&owed[..], &Vec::from_iter(first_of_pair.filter(|&it| has_ended(&timed[it])))].concat();
    // A bounded call that is in the run precedes others as a returned one does.
    let is_too_late =
        |call: usize| timed[call].is_bounded && run.iter().any(|&done| precedes(call, done));
    let left = Vec::from_iter(left.into_iter().filter(|&call| !is_too_late(call)));
    owed.is_empty() && first_of_pair.is_none()
        || left.iter().filter(|&&next| !awaited.iter().any(|&call| precedes(call, next))).any(
            |&next| {
                states_after(spec, state.clone(), &timed[next]).into_iter().any(|state| {
                    run.push(next);
                    let found = extends(spec, timed, precedes, run, &state);
                    run.pop();
                    found
                })
            },
        )
}

fn states_after<S: Spec>(spec: &S, state: S::State, call: &Timed<S::Op, S::Ret>) -> Vec<S::State> {
    match &call.outcome {
        Outcome::Returned(result) => Vec::from_iter(spec.step_giving(state, &call.op, result)),
        Outcome::Pending => spec.step(state, &call.op).into_iter().map(|(_, next)| next).collect(),
        Outcome::Failed => Vec::new(),
    }
}

fn has_returned<Op, Ret>(call: &Timed<Op, Ret>) -> bool {
    matches!(call.outcome, Outcome::Returned(_))
}

fn has_ended<Op, Ret>(call: &Timed<Op, Ret>) -> bool {
    call.is_bounded || !matches!(call.outcome, Outcome::Pending)
}

/// `a` has returned, or is bounded.
pub fn must_precede<Op, Ret>(
    timed: &[Timed<Op, Ret>],
    a: usize,
    b: usize,
    condition: Condition,
) -> bool {
    let on_one_thread = timed[a].thread == timed[b].thread && a < b;
    let is_quiescent = |time: u64| {
        let is_over = |call: &Timed<Op, Ret>| call.end <= time && has_ended(call);
        timed.iter().all(|call| call.start > time || is_over(call))
    };
    match condition {
        Condition::Lin => on_one_thread || timed[a].end < timed[b].start,
        Condition::Sc => on_one_thread,
        Condition::Qc => timed.iter().any(|call| {
            (timed[a].end..timed[b].start).contains(&call.end) && is_quiescent(call.end)
        }),
        _ => unreachable!(),
    }
}
