//! A specification with its types hidden, so that the runners and the checker are compiled once, in
//! this crate. A user's test compiles only the adapter in this file.

use std::any::Any;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use histcheck_core::internal::{
    AnyState, Deadline, EditCall, EditHistory, Family, Internals, Kept, Meaning, Shape,
};
use histcheck_core::spec::{CallOf, Data, Header, HistoryOf, Keys, Operation};
use histcheck_core::{History, Outcome, Spec, Value};
use smallbox::space::S2;
use smallbox::{SmallBox, smallbox};

/// An operation, a result or a state. Up to two words of it need no allocation, so that `stress` makes
/// none between two calls.
pub(crate) struct AnyData(SmallBox<dyn DynData, S2>);

pub(crate) type Op = AnyData;
pub(crate) type Ret = AnyData;
type State = AnyData;
pub(crate) type AnyHistory = History<Op, Ret>;
pub(crate) type AnyCall = CallOf<AnySpec>;

trait DynData: Any + Send + Sync {
    fn duplicate(&self) -> AnyData;
    fn equals(&self, other: &AnyData) -> bool;
    fn feed(&self, hasher: &mut dyn Hasher);
    fn shown(&self) -> &dyn Debug;
}

/// It is `None` only once it has been moved out.
impl<T: Data> DynData for Option<T> {
    fn duplicate(&self) -> AnyData {
        AnyData(smallbox!(self.clone()))
    }

    fn equals(&self, other: &AnyData) -> bool {
        self.as_ref() == Some(other.get())
    }

    fn feed(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }

    fn shown(&self) -> &dyn Debug {
        self.as_ref().expect(OWN_DATA)
    }
}

const OWN_DATA: &str = "a specification gets only its own operations, results and states";

impl AnyData {
    pub fn new<T: Data>(value: T) -> Self {
        Self(smallbox!(Some(value)))
    }

    pub fn get<T: Data>(&self) -> &T {
        (&*self.0 as &dyn Any).downcast_ref().and_then(Option::as_ref).expect(OWN_DATA)
    }

    /// Where the value is.
    pub fn addresses(&self) -> std::ops::Range<usize> {
        let start = std::ptr::from_ref(&*self.0).addr();
        start..start + size_of_val(&*self.0)
    }

    fn take<T: Data>(mut self) -> T {
        (&mut *self.0 as &mut dyn Any).downcast_mut().and_then(Option::take).expect(OWN_DATA)
    }
}

impl Clone for AnyData {
    fn clone(&self) -> Self {
        self.0.duplicate()
    }
}

impl PartialEq for AnyData {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(other)
    }
}

impl Eq for AnyData {}

impl Hash for AnyData {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.feed(hasher);
    }
}

impl Debug for AnyData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.shown().fmt(f)
    }
}

pub(crate) fn map_outcome<A, B>(outcome: Outcome<A>, map: impl FnOnce(A) -> B) -> Outcome<B> {
    match outcome {
        Outcome::Returned(result) => Outcome::Returned(map(result)),
        Outcome::Failed => Outcome::Failed,
        Outcome::Pending => Outcome::Pending,
    }
}

/// The history of a run of `S`, with its types back.
pub(crate) fn typed_history<S: Spec>(history: &AnyHistory) -> HistoryOf<S> {
    let Ok(typed) =
        history.clone().try_map(|call| Ok::<_, std::convert::Infallible>(typed::<S>(call)));
    typed
}

fn typed<S: Spec>(call: &AnyCall) -> (S::Op, Outcome<S::Ret>) {
    (call.op().get::<S::Op>().clone(), map_outcome(call.outcome().clone(), AnyData::take))
}

fn typed_calls<S: Spec>(calls: &[&AnyCall]) -> Vec<CallOf<S>> {
    let mut all = Vec::with_capacity(calls.len());
    for call in calls {
        let (op, outcome) = typed::<S>(call);
        all.push(call.with(op, outcome));
    }
    all
}

pub(crate) struct AnySpec(Box<dyn DynSpec>);

impl AnySpec {
    pub fn new<S: Spec + Send + 'static>(spec: Arc<S>) -> Self {
        Self(Box::new(spec))
    }
}

/// Writes each method three times: in [`DynSpec`], for any specification, and for [`AnySpec`].
macro_rules! forward {
    (
        |$spec:ident|
        Spec { $(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty $body:block)* }
        Internals { $(fn $own:ident($($own_argument:ident: $own_type:ty),*) -> $own_result:ty $own_body:block)* }
    ) => {
        trait DynSpec: Send + Sync {
            $(fn $name(&self $(, $argument: $type)*) -> $result;)*
            $(fn $own(&self $(, $own_argument: $own_type)*) -> $own_result;)*
        }

        impl<S: Spec + Send + 'static> DynSpec for Arc<S> {
            $(fn $name(&self $(, $argument: $type)*) -> $result { let $spec = &**self; $body })*
            $(fn $own(&self $(, $own_argument: $own_type)*) -> $own_result { let $spec = self.internals(); $own_body })*
        }

        #[expect(refining_impl_trait, reason = "the type is private")]
        impl Spec for AnySpec {
            type Op = Op;
            type Ret = Ret;
            type State = State;

            $(fn $name(&self $(, $argument: $type)*) -> $result { self.0.$name($($argument),*) })*

            fn internals(&self) -> &impl Internals<Self> {
                self
            }
        }

        impl Internals<Self> for AnySpec {
            $(fn $own(&self $(, $own_argument: $own_type)*) -> $own_result { self.0.$own($($own_argument),*) })*
        }
    };
}

// Loops, and not iterators' adapters, as those would be more for each test to compile.
forward! {
    |spec|
    Spec {
        fn init() -> State { AnyData::new(spec.init()) }
        fn step(state: State, op: &Op) -> Vec<(Ret, State)> {
            let mut outcomes = Vec::new();
            for (result, next) in spec.step(state.take(), op.get()) {
                outcomes.push((AnyData::new(result), AnyData::new(next)));
            }
            outcomes
        }
        fn step_giving(state: State, op: &Op, result: &Ret) -> Vec<State> {
            let mut states = Vec::new();
            for next in spec.step_giving(state.take(), op.get(), result.get()) {
                states.push(AnyData::new(next));
            }
            states
        }
        fn keys(op: &Op) -> Keys { spec.keys(op.get()) }
        fn is_read_only(op: &Op, result: &Ret) -> bool { spec.is_read_only(op.get(), result.get()) }
        fn revision(op: &Op, result: &Ret) -> Option<u64> { spec.revision(op.get(), result.get()) }
        fn describe(op: &Op) -> Operation { spec.describe(op.get()) }
        fn describe_result(op: &Op, result: &Ret) -> Option<Value> { spec.describe_result(op.get(), result.get()) }
        fn header() -> Header { spec.header() }
    }
    Internals {
        fn is_within_pair(state: &State) -> bool { spec.is_within_pair(state.get()) }
        fn has_pairs() -> bool { spec.has_pairs() }
        fn family() -> Family { spec.family() }
        fn meaning(op: &Op, result: Option<&Ret>) -> Meaning { spec.meaning(op.get(), result.map(AnyData::get)) }
        fn trimmed(op: &Op, result: Option<&Ret>, kept: &Kept) -> Option<(Op, Option<Ret>)> {
            let (op, result) = spec.trimmed(op.get(), result.map(AnyData::get), kept)?;
            Some((AnyData::new(op), result.map(AnyData::new)))
        }
        fn pending_results(order: &[&AnyCall]) -> Option<Vec<Ret>> {
            if !order.iter().any(|call| call.is_pending()) {
                return Some(Vec::new());
            }
            let results = spec.pending_results(&Vec::from_iter(&typed_calls::<S>(order)))?;
            Some(results.into_iter().map(AnyData::new).collect())
        }
        fn with_init(init: &Value) -> Option<AnySpec> { Some(AnySpec::new(Arc::new(spec.with_init(init)?))) }
        fn state_at(state: &State, key: &Value) -> Option<Box<dyn AnyState>> { spec.state_at(state.get(), key) }
        fn shape(calls: &[&AnyCall], deadline: Deadline) -> Option<Shape> {
            spec.shape(&Vec::from_iter(&typed_calls::<S>(calls)), deadline)
        }
    }
}
