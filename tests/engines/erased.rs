//! Any specification, with its types hidden.
//!
//! The checker takes seconds to compile for each specification. Through [`Erased`] it is compiled
//! once, and still gets the same hints and shapes.

use std::any::Any;
use std::convert::Infallible;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use histcheck::spec::{Data, Header, HistoryOf, Keys, Operation};
use histcheck::{Call, Checked, Checker, Condition, History, Outcome, Spec, Value};
use histcheck_core::internal::{
    AnyState, Deadline, EditCall, EditHistory, Family, Internals, Kept, Meaning, Shape,
};

use crate::support::timed::Timed;

/// A result for each of `conditions`.
pub fn check_all<S: Spec>(
    checker: &Checker,
    spec: &S,
    history: &HistoryOf<S>,
    conditions: &[Condition],
) -> Vec<Checked<Hidden>> {
    checker.check_all(&Erased::new(spec), &self::history(history), conditions)
}

pub fn check<S: Spec>(
    checker: &Checker,
    spec: &S,
    history: &HistoryOf<S>,
    condition: Condition,
) -> Checked<Hidden> {
    check_all(checker, spec, history, &[condition]).remove(0)
}

/// The same history, for [`Erased`].
pub fn history<Op: Data, Ret: Data>(history: &History<Op, Ret>) -> History<Hidden, Hidden> {
    let Ok(hidden) = history.clone().try_map(|call| {
        let outcome = map_outcome(call.outcome(), |result| Hidden::new(result.clone()));
        Ok::<_, Infallible>((Hidden::new(call.op().clone()), outcome))
    });
    hidden
}

/// The same calls, for [`Erased`].
pub fn timed<Op: Data, Ret: Data>(timed: &[Timed<Op, Ret>]) -> Vec<Timed<Hidden, Hidden>> {
    let hide = |&Timed { thread, ref op, ref outcome, is_bounded, start, end }: &Timed<Op, Ret>| {
        let outcome = map_outcome(outcome, |result| Hidden::new(result.clone()));
        Timed { thread, op: Hidden::new(op.clone()), outcome, is_bounded, start, end }
    };
    timed.iter().map(hide).collect()
}

fn map_outcome<A, B>(outcome: &Outcome<A>, convert: impl Fn(&A) -> B) -> Outcome<B> {
    match outcome {
        Outcome::Returned(result) => Outcome::Returned(convert(result)),
        Outcome::Failed => Outcome::Failed,
        Outcome::Pending => Outcome::Pending,
    }
}

#[derive(Clone, Copy)]
pub struct Erased<'a> {
    spec: &'a dyn AnySpec,
    has_hints: bool,
}

impl<'a> Erased<'a> {
    pub fn new(spec: &'a impl Spec) -> Self {
        Self { spec, has_hints: true }
    }

    /// The same steps with no hints and no shape, so that only the general search takes them.
    pub fn bare(self) -> Self {
        Self { has_hints: false, ..self }
    }

    fn hints(self) -> Option<&'a dyn AnySpec> {
        self.has_hints.then_some(self.spec)
    }
}

impl Spec for Erased<'_> {
    type Op = Hidden;
    type Ret = Hidden;
    type State = Hidden;

    fn init(&self) -> Hidden {
        self.spec.first_state()
    }

    fn step(&self, state: Hidden, op: &Hidden) -> impl IntoIterator<Item = (Hidden, Hidden)> {
        self.spec.outcomes(state, op)
    }

    fn step_giving(
        &self,
        state: Hidden,
        op: &Hidden,
        result: &Hidden,
    ) -> impl IntoIterator<Item = Hidden> {
        self.spec.states_giving(state, op, result)
    }

    fn keys(&self, op: &Hidden) -> Keys {
        self.hints().map_or_else(Keys::all, |spec| spec.keys_of(op))
    }

    fn is_read_only(&self, op: &Hidden, result: &Hidden) -> bool {
        self.hints().is_some_and(|spec| spec.only_reads(op, result))
    }

    fn revision(&self, op: &Hidden, result: &Hidden) -> Option<u64> {
        self.hints()?.revision_of(op, result)
    }

    fn describe(&self, op: &Hidden) -> Operation {
        self.spec.operation(op)
    }

    fn describe_result(&self, op: &Hidden, result: &Hidden) -> Option<Value> {
        self.spec.value_of(op, result)
    }

    fn header(&self) -> Header {
        self.spec.own_header()
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Erased<'_> {
    fn is_within_pair(&self, state: &Hidden) -> bool {
        self.spec.awaits_partner(state)
    }

    fn has_pairs(&self) -> bool {
        self.spec.makes_pairs()
    }

    fn family(&self) -> Family {
        self.spec.own_family()
    }

    fn meaning(&self, op: &Hidden, result: Option<&Hidden>) -> Meaning {
        self.spec.meaning_of(op, result)
    }

    fn trimmed(&self, op: &Hidden, result: Option<&Hidden>, kept: &Kept) -> Option<Trimmed> {
        self.spec.trim(op, result, kept)
    }

    fn state_at(&self, state: &Hidden, key: &Value) -> Option<Box<dyn AnyState>> {
        self.spec.part_at(state, key)
    }

    fn pending_results(&self, order: &[&HiddenCall]) -> Option<Vec<Hidden>> {
        self.hints()?.results_of_pending(order)
    }

    fn shape(&self, calls: &[&HiddenCall], deadline: Deadline) -> Option<Shape> {
        self.hints()?.shape_of(calls, deadline)
    }
}

type HiddenCall = Call<Hidden, Hidden>;
type Trimmed = (Hidden, Option<Hidden>);

/// The methods of a [`Spec`], on hidden types.
trait AnySpec: Sync {
    fn first_state(&self) -> Hidden;
    fn outcomes(&self, state: Hidden, op: &Hidden) -> Vec<(Hidden, Hidden)>;
    fn states_giving(&self, state: Hidden, op: &Hidden, result: &Hidden) -> Vec<Hidden>;
    fn keys_of(&self, op: &Hidden) -> Keys;
    fn only_reads(&self, op: &Hidden, result: &Hidden) -> bool;
    fn revision_of(&self, op: &Hidden, result: &Hidden) -> Option<u64>;
    fn awaits_partner(&self, state: &Hidden) -> bool;
    fn makes_pairs(&self) -> bool;
    fn operation(&self, op: &Hidden) -> Operation;
    fn value_of(&self, op: &Hidden, result: &Hidden) -> Option<Value>;
    fn own_header(&self) -> Header;
    fn trim(&self, op: &Hidden, result: Option<&Hidden>, kept: &Kept) -> Option<Trimmed>;
    fn part_at(&self, state: &Hidden, key: &Value) -> Option<Box<dyn AnyState>>;
    fn own_family(&self) -> Family;
    fn meaning_of(&self, op: &Hidden, result: Option<&Hidden>) -> Meaning;
    fn results_of_pending(&self, order: &[&HiddenCall]) -> Option<Vec<Hidden>>;
    fn shape_of(&self, calls: &[&HiddenCall], deadline: Deadline) -> Option<Shape>;
}

impl<S: Spec> AnySpec for S {
    fn first_state(&self) -> Hidden {
        Hidden::new(self.init())
    }

    fn outcomes(&self, state: Hidden, op: &Hidden) -> Vec<(Hidden, Hidden)> {
        let mut outcomes = Vec::with_capacity(1);
        for (result, next) in self.step(state.take(), op.get()) {
            outcomes.push((Hidden::new(result), Hidden::new(next)));
        }
        outcomes
    }

    fn states_giving(&self, state: Hidden, op: &Hidden, result: &Hidden) -> Vec<Hidden> {
        let mut states = Vec::new();
        for next in self.step_giving(state.take(), op.get(), result.get()) {
            states.push(Hidden::new(next));
        }
        states
    }

    fn keys_of(&self, op: &Hidden) -> Keys {
        self.keys(op.get())
    }

    fn only_reads(&self, op: &Hidden, result: &Hidden) -> bool {
        self.is_read_only(op.get(), result.get())
    }

    fn revision_of(&self, op: &Hidden, result: &Hidden) -> Option<u64> {
        self.revision(op.get(), result.get())
    }

    fn awaits_partner(&self, state: &Hidden) -> bool {
        self.internals().is_within_pair(state.get())
    }

    fn makes_pairs(&self) -> bool {
        self.internals().has_pairs()
    }

    fn operation(&self, op: &Hidden) -> Operation {
        self.describe(op.get())
    }

    fn value_of(&self, op: &Hidden, result: &Hidden) -> Option<Value> {
        self.describe_result(op.get(), result.get())
    }

    fn own_header(&self) -> Header {
        self.header()
    }

    fn trim(&self, op: &Hidden, result: Option<&Hidden>, kept: &Kept) -> Option<Trimmed> {
        let (op, result) = self.internals().trimmed(op.get(), result.map(Hidden::get), kept)?;
        Some((Hidden::new(op), result.map(Hidden::new)))
    }

    fn part_at(&self, state: &Hidden, key: &Value) -> Option<Box<dyn AnyState>> {
        self.internals().state_at(state.get(), key)
    }

    fn own_family(&self) -> Family {
        self.internals().family()
    }

    fn meaning_of(&self, op: &Hidden, result: Option<&Hidden>) -> Meaning {
        self.internals().meaning(op.get(), result.map(Hidden::get))
    }

    fn results_of_pending(&self, order: &[&HiddenCall]) -> Option<Vec<Hidden>> {
        let results = self.internals().pending_results(&Vec::from_iter(&typed(order)))?;
        Some(results.into_iter().map(Hidden::new).collect())
    }

    fn shape_of(&self, calls: &[&HiddenCall], deadline: Deadline) -> Option<Shape> {
        self.internals().shape(&Vec::from_iter(&typed(calls)), deadline)
    }
}

fn typed<Op: Data, Ret: Data>(calls: &[&HiddenCall]) -> Vec<Call<Op, Ret>> {
    let show = |call: &&HiddenCall| {
        let outcome = map_outcome(call.outcome(), |result| result.get::<Ret>().clone());
        call.with(call.op().get::<Op>().clone(), outcome)
    };
    calls.iter().map(show).collect()
}

/// An operation, a result or a state of any type.
#[derive(Clone)]
pub struct Hidden(Arc<dyn AnyData>);

impl Hidden {
    pub fn new(data: impl Data) -> Self {
        Self(Arc::new(data))
    }

    fn get<T: Data>(&self) -> &T {
        let any: &dyn Any = &*self.0;
        any.downcast_ref().expect("the history is of this specification")
    }

    fn take<T: Data>(self) -> T {
        let any: Arc<dyn Any + Send + Sync> = self.0;
        Arc::unwrap_or_clone(any.downcast().expect("the state is of this specification"))
    }
}

impl Debug for Hidden {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl PartialEq for Hidden {
    fn eq(&self, other: &Self) -> bool {
        (*self.0).equals(other)
    }
}

impl Eq for Hidden {}

impl Hash for Hidden {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (*self.0).hash_into(hasher);
    }
}

trait AnyData: Any + Debug + Send + Sync {
    fn equals(&self, other: &Hidden) -> bool;
    fn hash_into(&self, hasher: &mut dyn Hasher);
}

impl<T: Data> AnyData for T {
    fn equals(&self, other: &Hidden) -> bool {
        self == other.get()
    }

    fn hash_into(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }
}
