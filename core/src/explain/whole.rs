//! The whole history, as reasons and hints see it.
//!
//! A core leaves calls out, so "4 was pushed only once" may be true of it and false of the file. A
//! sentence is therefore found, and a hint is tried, on all the calls, with the results that they had.

use std::time::Duration;

use super::draft::Pick;
use super::specimen::Typed;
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
    Pending(&'a [Pick]),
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
    fn pick(&self, call: u32) -> Pick;
    fn operation(&self, pick: Pick) -> Operation;
    /// As a file spells it, or `None` if the call is pending or returns nothing.
    fn result(&self, pick: Pick) -> Option<Value>;
    fn meaning(&self, pick: Pick) -> Meaning;
    /// Whether the call would be enabled in the first state, and would leave it as it is.
    fn keeps_first_state(&self, pick: Pick) -> bool;
    fn placing(&self, pick: Pick) -> Placing;
    fn thread(&self, pick: Pick) -> &Value;
    /// Whether the two calls may touch the same part of the state.
    fn share_a_key(&self, a: Pick, b: Pick) -> bool;
    /// Whether the condition puts `a` before `b`. If so, then `a` also ended before `b` began.
    fn precedes(&self, a: Pick, b: Pick) -> bool;
    /// Whether `a` returned before `b` began, whatever the condition.
    fn precedes_in_time(&self, a: Pick, b: Pick) -> bool;
    /// Whether the history holds after `remedy`, or `None` if that could not be told in time.
    fn holds_after(&self, remedy: Remedy<'_>, time: Duration) -> Option<bool>;
}

impl dyn Whole + '_ {
    /// Every call, in the order they were invoked.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = Pick> {
        (0..self.call_count()).map(|call| self.pick(call))
    }

    pub fn is_failed(&self, pick: Pick) -> bool {
        !pick.returns && self.placing(pick).is_failed
    }

    /// The calls that returned or are pending.
    pub fn live_calls(&self) -> impl Iterator<Item = Pick> {
        self.calls().filter(|&pick| !self.is_failed(pick))
    }

    /// What the call would do if it succeeded, whatever it did.
    pub fn intent(&self, pick: Pick) -> Meaning {
        self.meaning(Pick { returns: false, ..pick })
    }

    pub fn is_transaction(&self, pick: Pick) -> bool {
        matches!(self.meaning(pick), Meaning::Transaction(_))
    }

    /// Where there is an object for each key, the key of the one that is called.
    pub fn object_of(&self, pick: Pick) -> Option<Value> {
        if self.family().is_per_key { self.operation(pick).key } else { None }
    }

    /// At most two of `calls`, which precede another call only if all do: the last to end, and the
    /// last to end on any other thread.
    pub fn last_of(&self, calls: &[Pick]) -> Vec<Pick> {
        let end = |pick: &Pick| self.placing(*pick).ended;
        let Some(last) = calls.iter().copied().max_by_key(end) else { return Vec::new() };
        let thread = self.placing(last).thread;
        let others = calls.iter().copied().filter(|&pick| self.placing(pick).thread != thread);
        [last].into_iter().chain(others.max_by_key(end)).collect()
    }

    /// At most two of `calls`, which follow another call only if all do: the first to begin, and the
    /// first to begin on any other thread. `calls` are in the order they were invoked.
    pub fn first_of(&self, calls: &[Pick]) -> Vec<Pick> {
        let Some(&first) = calls.first() else { return Vec::new() };
        let thread = self.placing(first).thread;
        let other = calls.iter().copied().find(|&pick| self.placing(pick).thread != thread);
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

    fn pick(&self, call: u32) -> Pick {
        Pick { call, returns: self.ordered.history.calls()[call as usize].result().is_some() }
    }

    fn operation(&self, pick: Pick) -> Operation {
        self.spec.describe(self.ordered.call(pick).op())
    }

    fn result(&self, pick: Pick) -> Option<Value> {
        self.spec.describe_result(self.ordered.call(pick).op(), self.ordered.result(pick)?)
    }

    fn meaning(&self, pick: Pick) -> Meaning {
        self.spec.internals().meaning(self.ordered.call(pick).op(), self.ordered.result(pick))
    }

    fn keeps_first_state(&self, pick: Pick) -> bool {
        let first = self.spec.init();
        let outcomes = self.spec.step(first.clone(), self.ordered.call(pick).op());
        outcomes.into_iter().next().is_some_and(|(_, state)| state == first)
    }

    fn placing(&self, pick: Pick) -> Placing {
        let call = self.ordered.call(pick);
        Placing {
            thread: call.thread,
            invoked: call.invoked,
            ended: call.runs_until(),
            is_failed: call.is_failed(),
        }
    }

    fn thread(&self, pick: Pick) -> &Value {
        self.ordered.history.thread_of(self.ordered.call(pick))
    }

    fn share_a_key(&self, a: Pick, b: Pick) -> bool {
        let [a, b] = [a, b].map(|pick| self.spec.keys(self.ordered.call(pick).op()));
        !a.is_disjoint(&b)
    }

    fn precedes(&self, a: Pick, b: Pick) -> bool {
        self.ordered.precedes(a, b)
    }

    fn precedes_in_time(&self, a: Pick, b: Pick) -> bool {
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
            Remedy::Pending(picks) => {
                let mut changed = history.clone();
                for pick in picks {
                    changed.calls[pick.call as usize].outcome = Outcome::Pending;
                }
                checker.decide(self.spec, &changed, condition)
            }
            Remedy::OtherClocks if condition == Condition::Sc => return Some(false),
            Remedy::OtherClocks => checker.decide(self.spec, history, Condition::Sc),
        };
        (!matches!(verdict, Verdict::Unknown(_))).then(|| verdict.holds())
    }
}
