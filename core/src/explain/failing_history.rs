//! A violated history and its specification, as the shrinking steps see them.

use std::any::Any;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use super::candidate::{CallRef, Lifetime, OrderedHistory};
use super::dependencies::{
    BalanceDependencies, BankCall, CellDependencies, CellTouch, Dependencies, KeyDependencies,
    ValueDependencies,
};
use crate::check::{Survey, SurveyRequest};
use crate::interner::Interner;
use crate::plain_search::{Allowance, has_run};
use crate::spec::builtin::bank::balances;
use crate::spec::describe::Entries;
use crate::spec::family::{AnyState, ObjectKind};
use crate::spec::internals::Internals;
use crate::spec::meaning::{Kept, Leaves, Meaning, Sees, Touch};
use crate::spec::shape::{Act, total};
use crate::spec::{CallOf, Header, HistoryOf, Keys};
use crate::{Call, Checker, Condition, Outcome, Spec, Value, Verdict};

/// A survey holds a state for each configuration, and a state may hold a value for each call. This
/// bounds the product.
const MAX_VALUES_IN_SURVEY: usize = 32 << 20;
const MAX_CONFIGURATIONS: usize = 200_000;
const CONFIGURATIONS_PER_CALL: usize = 8;
/// Each step of the plain search goes over all the calls, so it could not get through more.
const MAX_CALLS_SEARCHED_PLAINLY: usize = 10_000;
const MAX_TOUCHES_BY_CLEARS: usize = 1 << 20;

/// Hides the user's types, so that the steps are compiled once.
pub(super) trait FailingHistory: Sync {
    fn kind(&self) -> ObjectKind;
    fn condition(&self) -> Condition;
    fn has_ties(&self) -> bool;
    /// The header of a file that starts where the candidates start.
    fn header(&self) -> Header;
    fn lifetime(&self, call: CallRef) -> Lifetime;
    fn is_bounded(&self, call: CallRef) -> bool;
    fn meaning(&self, call: CallRef) -> Meaning;
    fn keys(&self, call: CallRef) -> Keys;
    fn is_read_only(&self, call: CallRef) -> bool;
    /// For each call, a number that it shares with those that have the same operation and argument.
    fn number_operations(&self, calls: &[CallRef]) -> Vec<u32>;
    /// Whether the candidate is violated, or `None` if that could not be told in time.
    fn is_violated(&self, candidate: &[CallRef], time: Duration) -> Option<bool>;
}

impl dyn FailingHistory + '_ {
    /// What the object starts with: a collection's values as an array, or the value of each cell.
    pub fn initial(&self) -> Value {
        self.header().init.unwrap_or_default()
    }

    /// What each call does, if all are known calls to one collection.
    pub fn acts(&self, candidate: &[CallRef]) -> Option<Vec<Act<Value>>> {
        if !self.kind().is_collection() {
            return None;
        }
        candidate.iter().map(|&call| self.meaning(call).act()).collect()
    }

    /// What the calls see in cells or leave there, if all are known calls to cells.
    pub fn touches(&self, candidate: &[CallRef]) -> Option<Vec<CellTouch>> {
        if !self.kind().has_cells() {
            return None;
        }
        let mut cells = Interner::default();
        let (mut touches, mut clears) = (Vec::with_capacity(candidate.len()), Vec::new());
        for (place, &call) in (0..).zip(candidate) {
            let (keys, lifetime, returns) = (self.keys(call), self.lifetime(call), call.returns);
            let meaning = self.meaning(call);
            if let Meaning::Clear(value) = meaning {
                let (sees, leaves) = (Sees::Nothing, Leaves::Value(value));
                clears.push(CellTouch { place, cell: 0, lifetime, returns, sees, leaves });
                continue;
            }
            for (access, touch) in meaning.touches()?.into_iter().enumerate() {
                let Touch { key, sees, leaves, .. } = touch;
                if sees == Sees::Nothing && leaves == Leaves::Same {
                    continue;
                }
                // Keys may be written alike, and hashes may collide, but hardly both.
                let hash = keys.hashes().and_then(|hashes| hashes.get(access).copied());
                let cell = cells.number((hash, key));
                touches.push(CellTouch { place, cell, lifetime, returns, sees, leaves });
            }
        }
        if !clears.is_empty() {
            if clears.len().saturating_mul(cells.len()) > MAX_TOUCHES_BY_CLEARS {
                return None;
            }
            // A clear is a transaction that writes to every cell of the candidate.
            for cell in 0..cells.len() as u32 {
                touches.extend(clears.iter().map(|clear| CellTouch { cell, ..clear.clone() }));
            }
            touches.sort_by_key(|touch| touch.place);
        }
        Some(touches)
    }

    fn bank_calls(&self, candidate: &[CallRef]) -> Option<Vec<BankCall>> {
        let call = |&call_ref: &CallRef| match self.meaning(call_ref) {
            Meaning::Transfer { .. } => Some(BankCall::Transfer(self.lifetime(call_ref))),
            Meaning::Balances(seen) => Some(BankCall::Read(self.lifetime(call_ref), total(&seen))),
            Meaning::ReadsAllCells | Meaning::Impossible => Some(BankCall::Idle),
            _ => None,
        };
        (self.kind() == ObjectKind::Bank).then(|| candidate.iter().map(call).collect())?
    }

    /// The finest dependencies that are known to be right for these calls.
    pub fn dependencies<'a>(&'a self, candidate: &'a [CallRef]) -> Box<dyn Dependencies + 'a> {
        let initial = self.initial();
        if let Some(acts) = self.acts(candidate) {
            let lifetime_of = |place: u32| self.lifetime(candidate[place as usize]);
            let initial = initial.as_array().unwrap_or_default();
            Box::new(ValueDependencies::new(acts, initial, lifetime_of))
        } else if let Some(touches) = self.touches(candidate) {
            let header = self.header();
            let first_values = header.entries().map(|(_, init)| init).chain([&initial]);
            Box::new(CellDependencies::new(touches, first_values))
        } else if let Some(calls) = self.bank_calls(candidate) {
            let first_total = balances(&initial).ok().as_ref().map(total);
            Box::new(BalanceDependencies { calls, first_total })
        } else {
            let calls = candidate.iter().map(|&call| (self.keys(call), self.is_read_only(call)));
            Box::new(KeyDependencies::new(calls))
        }
    }
}

/// The [`FailingHistory`] for the specification `S`.
pub(super) struct Typed<'a, S: Spec> {
    pub spec: &'a S,
    pub ordered: OrderedHistory<'a, S::Op, S::Ret>,
    /// The state that candidates start in, where that is not the specification's first.
    pub start: Option<S::State>,
    /// The only values that the candidates' calls name, once they are trimmed.
    pub kept: Option<Kept>,
    /// What the candidates are calls of. Objects by key are none of the built-in types.
    kind: ObjectKind,
    /// Of objects by key, the one that the candidates have come down to.
    only_key: Option<Value>,
    pub checker: Checker,
}

impl<'a, S: Spec> Typed<'a, S> {
    pub fn new(
        spec: &'a S,
        history: &'a HistoryOf<S>,
        condition: Condition,
        checker: Checker,
    ) -> Self {
        Self {
            spec,
            ordered: OrderedHistory::new(history, condition),
            start: None,
            kept: None,
            kind: if spec.internals().family().is_per_key {
                ObjectKind::Other
            } else {
                spec.internals().family().kind
            },
            only_key: None,
            checker,
        }
    }

    /// Whether the candidates may still have calls to several objects by key.
    pub fn has_many_objects(&self) -> bool {
        self.spec.internals().family().is_per_key && self.only_key.is_none()
    }

    /// If all of `candidate` is calls to one object, takes it for a plain object of its type from
    /// now on.
    pub fn narrow_to(&mut self, candidate: &[CallRef]) {
        if let [key] = &self.keys_in(candidate)[..] {
            (self.kind, self.only_key) = (self.spec.internals().family().kind, Some(key.clone()));
        }
    }

    /// The keys that the candidate's calls are written with, each once.
    pub fn keys_in(&self, candidate: &[CallRef]) -> Vec<Value> {
        let keys = candidate
            .iter()
            .filter_map(|&call| self.spec.describe(self.ordered.call(call).op()).key);
        keys.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The state of the object that the candidates are calls to.
    pub fn object_state(&self, state: &S::State) -> Box<dyn AnyState> {
        let at_key =
            self.only_key.as_ref().and_then(|key| self.spec.internals().state_at(state, key));
        at_key.unwrap_or_else(|| Box::new(state.clone()))
    }

    pub fn resume_in(&mut self, state: S::State) {
        self.start = Some(state).filter(|state| *state != self.spec.init());
    }

    /// Whether a header can name `state` as the first. A map's cells need no past, and so it has
    /// none to sum up unless a call counts them.
    pub fn can_resume_in(&self, state: &S::State, reads_all_cells: bool) -> bool {
        let as_value = || state_to_value(self.object_state(state));
        *state == self.first_state()
            || match self.kind {
                ObjectKind::Collection { .. } | ObjectKind::Set { .. } => {
                    as_value().as_array().is_some()
                }
                ObjectKind::Register | ObjectKind::Counter => true,
                ObjectKind::Map => reads_all_cells && as_entries(state).is_some(),
                ObjectKind::Mutex | ObjectKind::Lists | ObjectKind::Bank => false,
                // With no name, the core file is never read back, so any `init` will do.
                ObjectKind::Other => {
                    self.spec.header().spec.is_none()
                        || self
                            .spec
                            .internals()
                            .with_init(&as_value())
                            .is_some_and(|it| it.init() == *state)
                }
            }
    }

    pub fn first_state(&self) -> S::State {
        self.start.clone().unwrap_or_else(|| self.spec.init())
    }

    /// Tries every legal order of the candidate's calls, from each of `starts`.
    pub fn survey(
        &self,
        candidate: &[CallRef],
        starts: Vec<S::State>,
        time: Duration,
    ) -> Survey<S::State> {
        let calls: Vec<_> =
            candidate.iter().map(|&call_ref| self.as_in_candidate(call_ref)).collect();
        let calls: Vec<&CallOf<S>> = calls.iter().map(|call| &**call).collect();
        let lifetimes = candidate.iter().map(|&call_ref| self.ordered.bounded_lifetime(call_ref));
        // The states of a user's specification are seldom as large, and only a survey gives it a reason.
        let max_configurations = match self.spec.internals().family().is_built_in() {
            true => MAX_CONFIGURATIONS.min(MAX_VALUES_IN_SURVEY / candidate.len().max(1)),
            false => MAX_CONFIGURATIONS + CONFIGURATIONS_PER_CALL * candidate.len(),
        };
        let request = SurveyRequest {
            condition: self.condition(),
            times: lifetimes.map(|lifetime| (lifetime.start, lifetime.end)).collect(),
            max_configurations,
        };
        self.checker.clone().timeout(time).survey(self.spec, &calls, starts, request)
    }

    fn history_of(&self, candidate: &[CallRef]) -> HistoryOf<S> {
        let op = |call| self.trimmed(call).op().clone();
        self.ordered.excerpt(candidate, op, |call| self.trimmed(call).result().cloned()).history
    }

    /// Whether the plain search finds a run of the candidate, or `None` if it could not tell in
    /// time.
    pub fn has_plain_run(&self, candidate: &[CallRef], time: Duration) -> Option<bool> {
        if candidate.len() > MAX_CALLS_SEARCHED_PLAINLY {
            return None;
        }
        let allowance = Allowance { time, bytes: self.checker.max_memory.ceiling() };
        has_run(
            self.spec,
            self.first_state(),
            &self.history_of(candidate),
            self.condition(),
            allowance,
        )
    }

    /// Whether some call names many values.
    pub fn can_trim(&self, candidate: &[CallRef]) -> bool {
        let nothing = Kept::default();
        candidate.iter().any(|&it| {
            self.spec.internals().trimmed(self.ordered.call(it).op(), None, &nothing).is_some()
        })
    }

    /// Whether trimming changes any of the candidate's calls.
    pub fn loses_values(&self, candidate: &[CallRef], kept: &Kept) -> bool {
        candidate.iter().any(|&call| {
            let (op, result) = (self.ordered.call(call).op(), self.ordered.result(call));
            self.spec
                .internals()
                .trimmed(op, result, kept)
                .is_some_and(|it| (&it.0, it.1.as_ref()) != (op, result))
        })
    }

    /// The call with only the values that are kept.
    pub fn trimmed(&self, call: &'a CallOf<S>) -> Cow<'a, CallOf<S>> {
        let trimmed = self
            .kept
            .as_ref()
            .and_then(|it| self.spec.internals().trimmed(call.op(), call.result(), it));
        let Some((op, result)) = trimmed else { return Cow::Borrowed(call) };
        let outcome = result.map_or_else(|| call.outcome.clone(), Outcome::Returned);
        Cow::Owned(Call { op, outcome, ..*call })
    }

    /// The trimmed call, made pending if the candidate forgets its return.
    pub fn as_in_candidate(&self, call_ref: CallRef) -> Cow<'a, CallOf<S>> {
        let call = self.trimmed(self.ordered.call(call_ref));
        if call_ref.returns || call.is_pending() {
            return call;
        }
        Cow::Owned(Call { op: call.op.clone(), outcome: Outcome::Pending, ..*call })
    }
}

/// The state of a map that was read from a file.
fn as_entries(state: &dyn Any) -> Option<&BTreeMap<Value, Value>> {
    state.downcast_ref()
}

/// A collection of values is converted value by value, as its `Debug` text would lose some.
fn state_to_value(state: Box<dyn AnyState>) -> Value {
    fn listed<List: Any + Clone + IntoIterator<Item = Value>>(state: &dyn Any) -> Option<Value> {
        state.downcast_ref::<List>().map(|list| list.clone().into_iter().collect())
    }
    let lists = [listed::<Vec<Value>>, listed::<VecDeque<Value>>, listed::<BTreeSet<Value>>];
    let any: &dyn Any = &*state;
    let whole = || any.downcast_ref().cloned().unwrap_or_else(|| Value::of(&state));
    lists.iter().find_map(|listed| listed(any)).unwrap_or_else(whole)
}

impl<S: Spec> FailingHistory for Typed<'_, S> {
    fn kind(&self) -> ObjectKind {
        self.kind
    }

    fn condition(&self) -> Condition {
        self.ordered.condition
    }

    fn has_ties(&self) -> bool {
        !self.ordered.history.ties.is_empty()
    }

    fn header(&self) -> Header {
        let mut header = self.spec.header();
        if let Some(key) = &self.only_key {
            (header.init, header.init_by_key) = (header.init_at(Some(key)).cloned(), None);
        }
        let Some(state) = &self.start else { return header };
        match (self.kind, as_entries(state)) {
            (ObjectKind::Map, Some(entries)) => header.with_entries(entries.clone().into_iter()),
            _ => header.init(state_to_value(self.object_state(state))),
        }
    }

    fn lifetime(&self, call: CallRef) -> Lifetime {
        self.ordered.lifetime(call)
    }

    fn is_bounded(&self, call: CallRef) -> bool {
        self.ordered.call(call).is_bounded
    }

    fn meaning(&self, call_ref: CallRef) -> Meaning {
        if self.has_many_objects() {
            return Meaning::Opaque;
        }
        let call = self.trimmed(self.ordered.call(call_ref));
        self.spec.internals().meaning(call.op(), call.result().filter(|_| call_ref.returns))
    }

    fn keys(&self, call: CallRef) -> Keys {
        self.spec.keys(self.trimmed(self.ordered.call(call)).op())
    }

    fn is_read_only(&self, call_ref: CallRef) -> bool {
        let call = self.trimmed(self.ordered.call(call_ref));
        match call.result().filter(|_| call_ref.returns) {
            Some(result) => self.spec.is_read_only(call.op(), result),
            None => self.meaning(call_ref).only_looks(),
        }
    }

    fn number_operations(&self, calls: &[CallRef]) -> Vec<u32> {
        let mut operations = Interner::default();
        calls.iter().map(|&call| operations.number(self.ordered.call(call).op())).collect()
    }

    fn is_violated(&self, candidate: &[CallRef], time: Duration) -> Option<bool> {
        if let Some(start) = &self.start {
            return self.survey(candidate, vec![start.clone()], time).is_violated();
        }
        let checker = self.checker.clone().timeout(time).second_opinion(false);
        match checker.decide(self.spec, &self.history_of(candidate), self.ordered.condition) {
            Verdict::Holds(_) => Some(false),
            Verdict::Violated(_) => Some(true),
            Verdict::Unknown(_) => None,
        }
    }
}
