//! Shrinks a failure to a scenario from which no call can be taken.
//!
//! Each smaller scenario is run afresh, so what comes out is a real failure and never an edited
//! history. All candidates get a cheap try before any gets a thorough one. A step lowers the number
//! of calls, or else of parallel calls, so shrinking ends.

use std::ops::ControlFlow;
use std::time::Instant;

use histcheck_interleave::Attempt;

use crate::any::Op;
use crate::failure::AnyFailure;
use crate::settings::Settings;
use crate::{Finding, Scenario};

/// Up to this many calls, every pair is tried: an add often goes only with its removal.
const PAIRS_UP_TO: usize = 12;

/// `attempt` runs a scenario with an effort below `efforts`, and breaks if it can run no more.
pub(crate) fn shrink(
    Settings { subject, shrink_for, .. }: &Settings,
    mut failure: AnyFailure,
    efforts: usize,
    attempt: Attempt<'_, AnyFailure>,
) -> AnyFailure {
    let started = Instant::now();
    // Each hang would cost the whole patience, and leave threads behind.
    'smaller: while !matches!(failure.finding, Finding::Hang) {
        let candidates = candidates(&failure.scenario).into_iter();
        let candidates = Vec::from_iter(candidates.map(|candidate| subject.fit(candidate)));
        for effort in 0..efforts {
            for candidate in &candidates {
                if started.elapsed() >= *shrink_for {
                    break 'smaller;
                }
                match attempt(candidate.clone(), effort) {
                    ControlFlow::Break(()) => break 'smaller,
                    ControlFlow::Continue(Some(smaller))
                        if smaller.finding.name() == failure.finding.name() =>
                    {
                        failure = smaller;
                        continue 'smaller;
                    }
                    ControlFlow::Continue(_) => {}
                }
            }
        }
        break;
    }
    failure
}

/// The scenarios one step smaller, the boldest steps first.
fn candidates(scenario: &Scenario<Op>) -> Vec<Scenario<Op>> {
    let calls = scenario.call_count();
    let mut candidates = Vec::new();
    for width in std::iter::successors(Some(calls / 2), |width| Some(width / 2)) {
        if width == 0 {
            break;
        }
        let starts = (0..calls).step_by(width);
        candidates
            .extend(starts.map(|at| without(scenario, |call| (at..at + width).contains(&call))));
    }
    if (3..=PAIRS_UP_TO).contains(&calls) {
        let pairs = (0..calls).flat_map(|second| (0..second).map(move |first| [first, second]));
        candidates.extend(pairs.map(|pair| without(scenario, |call| pair.contains(&call))));
    }
    for thread in (0..scenario.threads.len()).filter(|&t| !scenario.threads[t].is_empty()) {
        let (mut earlier, mut later) = (scenario.clone(), scenario.clone());
        earlier.setup.push((thread, earlier.threads[thread].remove(0)));
        later.closing.splice(..0, later.threads[thread].pop().map(|op| (thread, op)));
        candidates.extend([earlier, later]);
    }
    candidates
}

/// Calls are numbered through the set-up, each thread and the closing part.
fn without(scenario: &Scenario<Op>, is_dropped: impl Fn(usize) -> bool) -> Scenario<Op> {
    let mut numbers = 0..;
    let mut keep = || !numbers.next().is_some_and(&is_dropped);
    let mut smaller = scenario.clone();
    smaller.setup.retain(|_| keep());
    smaller.threads.iter_mut().for_each(|calls| calls.retain(|_| keep()));
    smaller.closing.retain(|_| keep());
    smaller
}
