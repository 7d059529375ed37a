//! The *specimen*: a violated history and its specification, as the shrinking steps see them.

use std::any::Any;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use super::dependencies::{
    BalanceDependencies, BankCall, CellDependencies, CellTouch, Dependencies, KeyDependencies,
    ValueDependencies,
};
use super::draft::{Lifetime, OrderedHistory, Pick};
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
/// Each step of the plain search goes over all the calls, so it could not get through more.
const MAX_CALLS_SEARCHED_PLAINLY: usize = 10_000;
const MAX_TOUCHES_BY_CLEARS: usize = 1 << 20;

/// Hides the user's types, so that the steps are compiled once.
pub(super) trait Specimen: Sync {
    fn kind(&self) -> ObjectKind;
    fn condition(&self) -> Condition;
    fn has_ties(&self) -> bool;
    /// The header of a file that starts where the drafts start.
    fn header(&self) -> Header;
    fn lifetime(&self, pick: Pick) -> Lifetime;
    fn meaning(&self, pick: Pick) -> Meaning;
    fn keys(&self, pick: Pick) -> Keys;
    fn is_read_only(&self, pick: Pick) -> bool;
    /// For each call, a number that it shares with those that have the same operation and argument.
    fn number_operations(&self, picks: &[Pick]) -> Vec<u32>;
    /// Whether the draft is violated, or `None` if that could not be told in time.
    fn is_violated(&self, draft: &[Pick], time: Duration) -> Option<bool>;
}

impl dyn Specimen + '_ {
    /// What the object starts with: a collection's values as an array, or the value of each cell.
    pub fn initial(&self) -> Value {
        self.header().init.unwrap_or_default()
    }

    /// What each call does, if all are known calls to one collection.
    pub fn acts(&self, draft: &[Pick]) -> Option<Vec<Act<Value>>> {
        if !self.kind().is_collection() {
            return None;
        }
        draft.iter().map(|&pick| self.meaning(pick).act()).collect()
    }

    /// What the calls see in cells or leave there, if all are known calls to cells.
    pub fn touches(&self, draft: &[Pick]) -> Option<Vec<CellTouch>> {
        if !self.kind().has_cells() {
            return None;
        }
        let mut cells = Interner::default();
        let (mut touches, mut clears) = (Vec::with_capacity(draft.len()), Vec::new());
        for (place, &pick) in (0..).zip(draft) {
            let (keys, lifetime, returns) = (self.keys(pick), self.lifetime(pick), pick.returns);
            let meaning = self.meaning(pick);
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
            // A clear is a transaction that writes to every cell of the draft.
            for cell in 0..cells.len() as u32 {
                touches.extend(clears.iter().map(|clear| CellTouch { cell, ..clear.clone() }));
            }
            touches.sort_by_key(|touch| touch.place);
        }
        Some(touches)
    }

    fn bank_calls(&self, draft: &[Pick]) -> Option<Vec<BankCall>> {
        let call = |&pick: &Pick| match self.meaning(pick) {
            Meaning::Transfer { .. } => Some(BankCall::Transfer(self.lifetime(pick))),
            Meaning::Balances(seen) => Some(BankCall::Read(self.lifetime(pick), total(&seen))),
            Meaning::Census | Meaning::Impossible => Some(BankCall::Idle),
            _ => None,
        };
        (self.kind() == ObjectKind::Bank).then(|| draft.iter().map(call).collect())?
    }

    /// The finest dependencies that are known to be right for these calls.
    pub fn dependencies<'a>(&'a self, draft: &'a [Pick]) -> Box<dyn Dependencies + 'a> {
        let initial = self.initial();
        if let Some(acts) = self.acts(draft) {
            let lifetime_of = |place: u32| self.lifetime(draft[place as usize]);
            let initial = initial.as_array().unwrap_or_default();
            Box::new(ValueDependencies::new(acts, initial, lifetime_of))
        } else if let Some(touches) = self.touches(draft) {
            let header = self.header();
            let first_values = header.entries().map(|(_, init)| init).chain([&initial]);
            Box::new(CellDependencies::new(touches, first_values))
        } else if let Some(calls) = self.bank_calls(draft) {
            let first_total = balances(&initial).ok().as_ref().map(total);
            Box::new(BalanceDependencies { calls, first_total })
        } else {
            let calls = draft.iter().map(|&pick| (self.keys(pick), self.is_read_only(pick)));
            Box::new(KeyDependencies::new(calls))
        }
    }
}

/// The [`Specimen`] for the specification `S`.
pub(super) struct Typed<'a, S: Spec> {
    pub spec: &'a S,
    pub ordered: OrderedHistory<'a, S::Op, S::Ret>,
    /// The state that drafts start in, where that is not the specification's first.
    pub start: Option<S::State>,
    /// The only values that the drafts' calls name, once they are trimmed.
    pub kept: Option<Kept>,
    /// What the drafts are calls of. Objects by key are none of the built-in types.
    kind: ObjectKind,
    /// Of objects by key, the one that the drafts have come down to.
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

    /// Whether the drafts may still have calls to several objects by key.
    pub fn has_many_objects(&self) -> bool {
        self.spec.internals().family().is_per_key && self.only_key.is_none()
    }

    /// If all of `draft` is calls to one object, takes it for a plain object of its type from now on.
    pub fn narrow_to(&mut self, draft: &[Pick]) {
        if let [key] = &self.keys_in(draft)[..] {
            (self.kind, self.only_key) = (self.spec.internals().family().kind, Some(key.clone()));
        }
    }

    /// The keys that the draft's calls are written with, each once.
    pub fn keys_in(&self, draft: &[Pick]) -> Vec<Value> {
        let keys =
            draft.iter().filter_map(|&pick| self.spec.describe(self.ordered.call(pick).op()).key);
        keys.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The state of the object that the drafts are calls to.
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
    pub fn can_resume_in(&self, state: &S::State, has_census: bool) -> bool {
        let spelled = || spell_state(self.object_state(state));
        *state == self.first_state()
            || match self.kind {
                ObjectKind::Collection { .. } | ObjectKind::Set { .. } => {
                    spelled().as_array().is_some()
                }
                ObjectKind::Register | ObjectKind::Counter => true,
                ObjectKind::Map => has_census && as_entries(state).is_some(),
                ObjectKind::Mutex | ObjectKind::Lists | ObjectKind::Bank => false,
                // With no name, the core file is never read back, so any `init` will do.
                ObjectKind::Other => {
                    self.spec.header().spec.is_none()
                        || self
                            .spec
                            .internals()
                            .with_init(&spelled())
                            .is_some_and(|it| it.init() == *state)
                }
            }
    }

    pub fn first_state(&self) -> S::State {
        self.start.clone().unwrap_or_else(|| self.spec.init())
    }

    /// Tries every legal order of the draft's calls, from each of `starts`.
    pub fn survey(
        &self,
        draft: &[Pick],
        starts: Vec<S::State>,
        time: Duration,
    ) -> Survey<S::State> {
        let calls: Vec<_> = draft.iter().map(|&pick| self.as_drafted(pick)).collect();
        let calls: Vec<&CallOf<S>> = calls.iter().map(|call| &**call).collect();
        let lifetimes = draft.iter().map(|&pick| self.lifetime(pick));
        let request = SurveyRequest {
            condition: self.condition(),
            times: lifetimes.map(|lifetime| (lifetime.start, lifetime.end)).collect(),
            max_configurations: MAX_CONFIGURATIONS.min(MAX_VALUES_IN_SURVEY / draft.len().max(1)),
        };
        self.checker.clone().timeout(time).survey(self.spec, &calls, starts, request)
    }

    fn history_of(&self, draft: &[Pick]) -> HistoryOf<S> {
        let op = |call| self.trimmed(call).op().clone();
        self.ordered.excerpt(draft, op, |call| self.trimmed(call).result().cloned()).history
    }

    /// Whether the plain search finds a run of the draft, or `None` if it could not tell in time.
    pub fn has_plain_run(&self, draft: &[Pick], time: Duration) -> Option<bool> {
        if draft.len() > MAX_CALLS_SEARCHED_PLAINLY {
            return None;
        }
        let allowance = Allowance { time, bytes: self.checker.max_memory.ceiling() };
        has_run(self.spec, self.first_state(), &self.history_of(draft), self.condition(), allowance)
    }

    /// Whether some call names many values.
    pub fn can_trim(&self, draft: &[Pick]) -> bool {
        let nothing = Kept::default();
        draft.iter().any(|&it| {
            self.spec.internals().trimmed(self.ordered.call(it).op(), None, &nothing).is_some()
        })
    }

    /// Whether trimming changes any of the draft's calls.
    pub fn loses_values(&self, draft: &[Pick], kept: &Kept) -> bool {
        draft.iter().any(|&pick| {
            let (op, result) = (self.ordered.call(pick).op(), self.ordered.result(pick));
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

    /// The trimmed call, made pending if the draft forgets its return.
    pub fn as_drafted(&self, pick: Pick) -> Cow<'a, CallOf<S>> {
        let call = self.trimmed(self.ordered.call(pick));
        if pick.returns || call.is_pending() {
            return call;
        }
        Cow::Owned(Call { op: call.op.clone(), outcome: Outcome::Pending, ..*call })
    }
}

/// The state of a map that was read from a file.
fn as_entries(state: &dyn Any) -> Option<&BTreeMap<Value, Value>> {
    state.downcast_ref()
}

/// A collection of values is spelled value by value, as its `Debug` text would lose some.
fn spell_state(state: Box<dyn AnyState>) -> Value {
    fn listed<List: Any + Clone + IntoIterator<Item = Value>>(state: &dyn Any) -> Option<Value> {
        state.downcast_ref::<List>().map(|list| list.clone().into_iter().collect())
    }
    let lists = [listed::<Vec<Value>>, listed::<VecDeque<Value>>, listed::<BTreeSet<Value>>];
    let any: &dyn Any = &*state;
    let whole = || any.downcast_ref().cloned().unwrap_or_else(|| Value::of(&state));
    lists.iter().find_map(|listed| listed(any)).unwrap_or_else(whole)
}

impl<S: Spec> Specimen for Typed<'_, S> {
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
        match &self.start {
            Some(state)
                if let (ObjectKind::Map, Some(entries)) = (self.kind, as_entries(state)) =>
            {
                header.with_entries(entries.clone().into_iter())
            }
            Some(state) => header.init(spell_state(self.object_state(state))),
            None => header,
        }
    }

    fn lifetime(&self, pick: Pick) -> Lifetime {
        self.ordered.lifetime(pick)
    }

    fn meaning(&self, pick: Pick) -> Meaning {
        if self.has_many_objects() {
            return Meaning::Opaque;
        }
        let call = self.trimmed(self.ordered.call(pick));
        self.spec.internals().meaning(call.op(), call.result().filter(|_| pick.returns))
    }

    fn keys(&self, pick: Pick) -> Keys {
        self.spec.keys(self.trimmed(self.ordered.call(pick)).op())
    }

    fn is_read_only(&self, pick: Pick) -> bool {
        let call = self.trimmed(self.ordered.call(pick));
        match call.result().filter(|_| pick.returns) {
            Some(result) => self.spec.is_read_only(call.op(), result),
            None => self.meaning(pick).only_looks(),
        }
    }

    fn number_operations(&self, picks: &[Pick]) -> Vec<u32> {
        let mut operations = Interner::default();
        picks.iter().map(|&pick| operations.number(self.ordered.call(pick).op())).collect()
    }

    fn is_violated(&self, draft: &[Pick], time: Duration) -> Option<bool> {
        if let Some(start) = &self.start {
            return self.survey(draft, vec![start.clone()], time).is_violated();
        }
        let checker = self.checker.clone().timeout(time).second_opinion(false);
        match checker.decide(self.spec, &self.history_of(draft), self.ordered.condition) {
            Verdict::Holds(_) => Some(false),
            Verdict::Violated(_) => Some(true),
            Verdict::Unknown(_) => None,
        }
    }
}
