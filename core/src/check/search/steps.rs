//! The steps of any [`Spec`], as the searches take them.
//!
//! A bounded call counts as one that returned. Beside its outcomes it may leave the state alone,
//! which stands for its never taking effect.
//!
//! With [revisions](Spec::revision), a pending call may make only one that is less than the next that
//! some call returned. That call has not run yet, and after a greater or equal revision it could not.

use std::hash::{Hash, Hasher};

use super::call_classes::{CallClasses, CallProfile};
use crate::Spec;
use crate::deadline::{Deadline, Late};
use crate::spec::CallOf;
use crate::spec::internals::Internals;

/// A state, with what a search must know of the way there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Reached<State> {
    pub state: State,
    /// The last call, if the state lies [within a pair](Internals::is_within_pair).
    pub first_of_pair: Option<u32>,
    /// The place of the next among the revisions that calls returned.
    next_revision: u32,
    /// Whether there is a number between the last revision and that one.
    pub has_room: bool,
}

/// The rest nearly always follows from the state.
impl<State: Hash> Hash for Reached<State> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.state.hash(hasher);
    }
}

impl<State> Reached<State> {
    pub fn start(state: State) -> Self {
        Self { state, first_of_pair: None, next_revision: 0, has_room: true }
    }
}

pub(super) struct Steps<'a, S: Spec> {
    pub spec: &'a S,
    pub calls: &'a [&'a CallOf<S>],
    /// Those that the calls returned, ascending.
    revisions: Vec<u64>,
}

impl<'a, S: Spec> Steps<'a, S> {
    pub fn new(spec: &'a S, calls: &'a [&'a CallOf<S>]) -> Self {
        let revisions = calls.iter().filter_map(|call| spec.revision(call.op(), call.result()?));
        let mut revisions: Vec<u64> = revisions.collect();
        revisions.sort_unstable();
        Self { spec, calls, revisions }
    }

    pub fn has_revisions(&self) -> bool {
        !self.revisions.is_empty()
    }

    pub fn classes(&self, deadline: Deadline) -> Result<CallClasses, Late> {
        let is_read_only = |op: &S::Op, result: &S::Ret| {
            self.spec.is_read_only(op, result)
                || self.has_revisions() && self.spec.revision(op, result).is_none()
        };
        let profiles = self.calls.iter().map(|call| CallProfile {
            identity: (call.op(), call.result()),
            is_read_only: call.result().is_some_and(|result| is_read_only(call.op(), result)),
            is_pending: call.runs_for_ever(),
        });
        CallClasses::new(profiles, deadline)
    }

    /// Hands `reach` all that the call with this index can lead to.
    pub fn step(
        &self,
        from: &Reached<S::State>,
        index: u32,
        mut reach: impl FnMut(Reached<S::State>),
    ) {
        let (spec, call) = (self.spec, self.calls[index as usize]);
        if let Some(result) = call.result() {
            let revision = spec.revision(call.op(), result);
            for state in spec.step_giving(from.state.clone(), call.op(), result) {
                reach(self.after(from, index, revision, state));
            }
            return;
        }
        if from.has_room {
            let next = self.revisions.get(from.next_revision as usize);
            for (result, state) in spec.step(from.state.clone(), call.op()) {
                let revision = spec.revision(call.op(), &result);
                if revision.zip(next).is_none_or(|(made, &next)| made < next) {
                    reach(self.after(from, index, revision, state));
                }
            }
        }
        if call.is_bounded() && from.first_of_pair.is_none() {
            reach(from.clone());
        }
    }

    /// See [`Internals::foresee`].
    pub fn foresee(&self, from: &Reached<S::State>, calls: &mut dyn Iterator<Item = u32>) {
        let calls = calls.map(|index| self.calls[index as usize]);
        let mut ops =
            calls.filter(|call| from.has_room || !call.is_pending()).map(|call| call.op());
        self.spec.internals().foresee(&from.state, &mut ops);
    }

    fn after(
        &self,
        from: &Reached<S::State>,
        call: u32,
        revision: Option<u64>,
        state: S::State,
    ) -> Reached<S::State> {
        let first_of_pair = self.spec.internals().is_within_pair(&state).then_some(call);
        let mut to = Reached { state, first_of_pair, ..*from };
        if let Some(made) = revision {
            let next = self.revisions.partition_point(|&returned| returned <= made);
            to.next_revision = next as u32;
            to.has_room = self.revisions.get(next).is_none_or(|&next| next - made > 1);
        }
        to
    }
}
