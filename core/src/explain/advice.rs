//! What would make a history easier to decide, for when the verdict is unknown.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::deadline::Deadline;
use crate::phrase;
use crate::spec::HistoryOf;
use crate::spec::family::ObjectKind;
use crate::spec::internals::Internals;
use crate::spec::meaning::Leaves;
use crate::{Condition, History, Spec, Value};

/// With fewer threads than this, there is no concurrency to test.
const FEWEST_THREADS: usize = 2;

/// Changes to the test that would make a history like this one easier to decide, each as a sentence.
///
/// It names only what this history has: threads to spare, or a repeated value where distinct values
/// have a faster engine. An [`Unknown`](crate::Unknown) verdict itself speaks of budgets and of
/// pending calls.
///
/// ```
/// use histcheck::spec::{Stack, StackOp::*};
/// use histcheck::{Condition, History, internal::advice};
///
/// let (stack, mut history) = (Stack::<u64>::new(), History::new());
/// history.call(1, Push(7), ())?.call(2, Push(8), ())?;
/// assert!(advice(&stack, &history, Condition::Lin).is_empty());
/// history.call(1, Push(7), ())?;
/// assert_eq!(
///     advice(&stack, &history, Condition::Lin),
///     ["distinct values are easier to check, and 7 is repeated"],
/// );
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[must_use]
pub fn advice<S: Spec>(spec: &S, history: &HistoryOf<S>, condition: Condition) -> Vec<String> {
    let threads = match condition {
        Condition::Sc => history.threads().len(),
        Condition::Lin | Condition::Qc => most_at_once(history),
    };
    let threads = (threads > FEWEST_THREADS).then(|| match condition {
        Condition::Sc => format!("fewer threads are easier to check, and there are {threads}"),
        _ => format!("fewer threads are easier to check, and up to {threads} calls run at once"),
    });
    let repeated = repeated_value(spec, history).map(|value| {
        format!("distinct values are easier to check, and {} is repeated", phrase::brief(&value))
    });
    repeated.into_iter().chain(threads).collect()
}

/// The most calls that run at the same time, of those that are not pending.
fn most_at_once<Op, Ret>(history: &History<Op, Ret>) -> usize {
    let (mut ends, mut most) = (BinaryHeap::new(), 0);
    for call in history.calls().iter().filter(|call| !call.is_pending()) {
        let start = history.instant(call.invoked).start;
        while ends.peek().is_some_and(|&Reverse((end, _))| end < start) {
            ends.pop();
        }
        // The last call of the same thread has ended, even within the same instant.
        if !history.ties.is_empty() {
            ends.retain(|&Reverse((_, thread))| thread != call.thread);
        }
        ends.push(Reverse((call.ended, call.thread)));
        most = most.max(ends.len());
    }
    most
}

/// A value that is added to one collection, or written to one cell, twice.
fn repeated_value<S: Spec>(spec: &S, history: &HistoryOf<S>) -> Option<Value> {
    let kind = spec.internals().family().kind;
    if !(kind.is_collection() || matches!(kind, ObjectKind::Register | ObjectKind::Map)) {
        return None;
    }
    let mut seen = foldhash::HashSet::default();
    for call in history.calls().iter().filter(|call| !call.is_failed()) {
        for (cell, supplied) in spec.internals().meaning(call.op(), call.result()).supplies() {
            let (Leaves::Value(value) | Leaves::Suffix(value)) = supplied else { continue };
            let key = cell.or_else(|| spec.describe(call.op()).key);
            if !seen.insert((key, value.clone())) {
                // A call with no shape takes the general search, which gains nothing from distinct values.
                return spec.internals().shape(&[call], Deadline::NEVER).map(|_| value);
            }
        }
    }
    None
}
