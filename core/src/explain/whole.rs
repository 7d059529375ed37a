//! The whole history, as reasons and hints see it.
//!
//! A core leaves calls out, so "4 was pushed only once" may be true of it and false of the file. A
//! sentence is therefore found, and a hint is tried, on all the calls, with the results that they had.

use std::time::Duration;

use super::candidate::CallRef;
use super::failing_history::Typed;
use crate::spec::Operation;
use crate::spec::family::Family;
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::{Condition, Outcome, Spec, Value, Verdict};

/// A change to what was recorded, which may make the history hold.
pub(super) enum Remedy<'a> {
    /// The object starts from this `init`.
    Init(&'a Value),
    /// These calls are pending.
    Pending(&'a [CallRef]),
    /// The threads' clocks cannot be compared, which leaves the order that sc has.
    OtherClocks,
}

/// Where a call stands in the history.
#[derive(Clone, Copy)]
pub(super) struct Placing {
    pub thread: u32,
    pub invoked: u32,
    /// Its last event, or [`NEVER`](crate::history::NEVER) if it is pending.
    pub ended: u32,
    pub is_failed: bool,
}

/// Hides the user's types. A failed call has the meaning of a pending one.
pub(super) trait Whole: Sync {
    fn family(&self) -> Family;
    /// The specification's own `init` for the cell or the object at `key`, whatever state the core
    /// starts in.
    fn init(&self, key: Option<&Value>) -> Value;
    fn call_count(&self) -> u32;
    /// The call with this index, with its return if it has one.
    fn call_at(&self, index: u32) -> CallRef;
    fn operation(&self, call: CallRef) -> Operation;
    /// As a file spells it, or `None` if the call is pending or returns nothing.
    fn result(&self, call: CallRef) -> Option<Value>;
    fn meaning(&self, call: CallRef) -> Meaning;
    /// Whether the call would be enabled in the first state, and would leave it as it is.
    fn keeps_first_state(&self, call: CallRef) -> bool;
    fn placing(&self, call: CallRef) -> Placing;
    fn thread(&self, call: CallRef) -> &Value;
    /// Whether the two calls may touch the same part of the state.
    fn share_a_key(&self, a: CallRef, b: CallRef) -> bool;
    /// Whether the condition puts `a` before `b`. If so, then `a` also ended before `b` began.
    fn precedes(&self, a: CallRef, b: CallRef) -> bool;
    /// Whether `a` returned before `b` began, whatever the condition.
    fn precedes_in_time(&self, a: CallRef, b: CallRef) -> bool;
    /// Whether the history holds after `remedy`, or `None` if that could not be told in time.
    fn holds_after(&self, remedy: Remedy<'_>, time: Duration) -> Option<bool>;
}

impl dyn Whole + '_ {
    /// Every call, in the order they were invoked.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = CallRef> {
        (0..self.call_count()).map(|index| self.call_at(index))
    }

    pub fn is_failed(&self, call: CallRef) -> bool {
        !call.returns && self.placing(call).is_failed
    }

    /// The calls that returned or are pending.
    pub fn live_calls(&self) -> impl Iterator<Item = CallRef> {
        self.calls().filter(|&call| !self.is_failed(call))
    }

    /// What the call would do if it succeeded, whatever it did.
    pub fn intent(&self, call: CallRef) -> Meaning {
        self.meaning(CallRef { returns: false, ..call })
    }

    pub fn is_transaction(&self, call: CallRef) -> bool {
        matches!(self.meaning(call), Meaning::Transaction(_))
    }

    /// Where there is an object for each key, the key of the one that is called.
    pub fn object_of(&self, call: CallRef) -> Option<Value> {
        if self.family().is_per_key { self.operation(call).key } else { None }
    }

    /// At most two of `calls`, which precede another call only if all do: the last to end, and the
    /// last to end on any other thread.
    pub fn last_of(&self, calls: &[CallRef]) -> Vec<CallRef> {
        let end = |call: &CallRef| self.placing(*call).ended;
        let Some(last) = calls.iter().copied().max_by_key(end) else { return Vec::new() };
        let thread = self.placing(last).thread;
        let others = calls.iter().copied().filter(|&call| self.placing(call).thread != thread);
        [last].into_iter().chain(others.max_by_key(end)).collect()
    }

    /// At most two of `calls`, which follow another call only if all do: the first to begin, and the
    /// first to begin on any other thread. `calls` are in the order they were invoked.
    pub fn first_of(&self, calls: &[CallRef]) -> Vec<CallRef> {
        let Some(&first) = calls.first() else { return Vec::new() };
        let thread = self.placing(first).thread;
        let other = calls.iter().copied().find(|&call| self.placing(call).thread != thread);
        [first].into_iter().chain(other).collect()
    }
}

impl<S: Spec> Whole for Typed<'_, S> {
    fn family(&self) -> Family {
        self.spec.internals().family()
    }

    fn init(&self, key: Option<&Value>) -> Value {
        self.spec.header().init_at(key).cloned().unwrap_or_default()
    }

    fn call_count(&self) -> u32 {
        self.ordered.history.calls().len() as u32
    }

    fn call_at(&self, index: u32) -> CallRef {
        CallRef { index, returns: self.ordered.history.calls()[index as usize].result().is_some() }
    }

    fn operation(&self, call: CallRef) -> Operation {
        self.spec.describe(self.ordered.call(call).op())
    }

    fn result(&self, call: CallRef) -> Option<Value> {
        self.spec.describe_result(self.ordered.call(call).op(), self.ordered.result(call)?)
    }

    fn meaning(&self, call: CallRef) -> Meaning {
        self.spec.internals().meaning(self.ordered.call(call).op(), self.ordered.result(call))
    }

    fn keeps_first_state(&self, call: CallRef) -> bool {
        let first = self.spec.init();
        let outcomes = self.spec.step(first.clone(), self.ordered.call(call).op());
        outcomes.into_iter().next().is_some_and(|(_, state)| state == first)
    }

    fn placing(&self, call_ref: CallRef) -> Placing {
        let call = self.ordered.call(call_ref);
        Placing {
            thread: call.thread,
            invoked: call.invoked,
            ended: call.runs_until(),
            is_failed: call.is_failed(),
        }
    }

    fn thread(&self, call: CallRef) -> &Value {
        self.ordered.history.thread_of(self.ordered.call(call))
    }

    fn share_a_key(&self, a: CallRef, b: CallRef) -> bool {
        let [a, b] = [a, b].map(|call| self.spec.keys(self.ordered.call(call).op()));
        !a.is_disjoint(&b)
    }

    fn precedes(&self, a: CallRef, b: CallRef) -> bool {
        self.ordered.precedes(a, b)
    }

    fn precedes_in_time(&self, a: CallRef, b: CallRef) -> bool {
        let (first, second) = (self.ordered.call(a), self.ordered.call(b));
        let begins = if first.thread == second.thread {
            second.invoked
        } else {
            self.ordered.history.instant(second.invoked).start
        };
        a.returns && first.ended < begins
    }

    fn holds_after(&self, remedy: Remedy<'_>, time: Duration) -> Option<bool> {
        let (history, condition) = (self.ordered.history, self.ordered.condition);
        let checker = self.checker.clone().timeout(time);
        let verdict = match remedy {
            Remedy::Init(init) => {
                checker.decide(&self.spec.internals().with_init(init)?, history, condition)
            }
            Remedy::Pending(calls) => {
                let mut changed = history.clone();
                for call in calls {
                    changed.calls[call.index as usize].outcome = Outcome::Pending;
                }
                checker.decide(self.spec, &changed, condition)
            }
            Remedy::OtherClocks if condition == Condition::Sc => return Some(false),
            Remedy::OtherClocks => checker.decide(self.spec, history, Condition::Sc),
        };
        (!matches!(verdict, Verdict::Unknown(_))).then(|| verdict.holds())
    }
}
