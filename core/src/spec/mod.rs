//! Sequential specifications: the [`Spec`] trait, and the built-in ones.

pub(crate) mod builtin;
pub(crate) mod decode;
pub(crate) mod describe;
pub(crate) mod family;
pub(crate) mod internals;
pub(crate) mod items;
mod keys;
pub(crate) mod meaning;
mod reply;
mod sequential;
pub(crate) mod shape;

use std::fmt::Debug;
use std::hash::Hash;

pub use builtin::*;
pub use describe::{Header, Operation};
pub use keys::Keys;
pub use reply::Reply;
pub use sequential::Sequential;

use crate::{Call, History, Value};
use internals::{Internals, NoInternals};

/// What operations, results and states must be. Derive `Clone, Debug, PartialEq, Eq, Hash`.
pub trait Data: Clone + Debug + Eq + Hash + Send + Sync + 'static {}

impl<T: Clone + Debug + Eq + Hash + Send + Sync + 'static> Data for T {}

/// A history of the calls that `S` specifies.
pub type HistoryOf<S> = History<<S as Spec>::Op, <S as Spec>::Ret>;

/// One of the calls that `S` specifies.
pub type CallOf<S> = Call<<S as Spec>::Op, <S as Spec>::Ret>;

/// How an object behaves when one call runs at a time.
///
/// Only [`init`](Self::init) and [`step`](Self::step) are required.
///
/// ```
/// use histcheck::{Condition, History, Spec, check};
///
/// /// Hands out tickets, each larger than the last by one or two.
/// struct Tickets;
///
/// impl Spec for Tickets {
///     type Op = ();
///     type Ret = u32;
///     type State = u32;
///
///     fn init(&self) -> u32 {
///         0
///     }
///
///     fn step(&self, last: u32, _take: &()) -> impl IntoIterator<Item = (u32, u32)> {
///         [last + 1, last + 2].map(|ticket| (ticket, ticket))
///     }
/// }
///
/// let mut history = History::new();
/// history.invoke("a", ())?.invoke("b", ())?.ret("a", 3_u32)?.ret("b", 2_u32)?;
/// assert!(check(&Tickets, &history, Condition::Lin).holds());
/// # Ok::<(), histcheck::Malformed>(())
/// ```
pub trait Spec: Sized + Sync {
    /// An operation with its argument.
    type Op: Data;
    /// What a call returns.
    type Ret: Data;
    /// The object's abstract state. The search merges equal states, so keep it canonical.
    type State: Data;

    /// The state before any call.
    fn init(&self) -> Self::State;

    /// Every result that `op` may give in `state`, each with the state that it leaves.
    ///
    /// Give none if the call is not enabled, and several if the object has a choice. The same
    /// arguments must always give the same answers.
    fn step(
        &self,
        state: Self::State,
        op: &Self::Op,
    ) -> impl IntoIterator<Item = (Self::Ret, Self::State)>;

    /// Every state that `op` may leave when it gives `result` in `state`. By default these are
    /// found among the outcomes of [`step`](Self::step).
    ///
    /// Write it only if the results are too many to list, as new ids are. `step` then serves the
    /// pending calls, and may leave out a result that lets no more follow than one that it lists.
    /// A specification that wraps another must pass this on, too.
    fn step_giving(
        &self,
        state: Self::State,
        op: &Self::Op,
        result: &Self::Ret,
    ) -> impl IntoIterator<Item = Self::State> {
        let outcomes = self.step(state, op).into_iter();
        outcomes.filter(move |(given, _)| given == result).map(|(_, state)| state)
    }

    /// A hint: the independent parts of the state that `op` reads or changes.
    ///
    /// Calls that share no key are checked apart, which is much faster. Were a set's `len` to name
    /// one key, it would miss the inserts on the others. So before a history is called violated, each
    /// hint is tried against `step` on its calls, and one that is wrong makes the verdict unknown.
    fn keys(&self, _op: &Self::Op) -> Keys {
        Keys::all()
    }

    /// A hint: whether `op` leaves the state alone in *every* state in which it gives `result`.
    ///
    /// The search then takes the call as soon as it fits. A write is not read-only, even though it
    /// changes nothing where the state already has its value.
    fn is_read_only(&self, _op: &Self::Op, _result: &Self::Ret) -> bool {
        false
    }

    /// A hint, for an object that numbers its changes, as etcd does: the *revision* that `op` made
    /// when it gave `result`.
    ///
    /// Each call that changes the state must have one, and it must be greater than all before it.
    /// Pending calls then fit only where the history lacks a revision. Without that, a search could
    /// seldom refute a history with dozens of them, as it would have to try them in every order.
    fn revision(&self, _op: &Self::Op, _result: &Self::Ret) -> Option<u64> {
        None
    }

    /// How `op` is written in files and reports. By default this is told from its `Debug` text, so
    /// that `PushFront(1)` is the operation `push_front` with the value 1.
    fn describe(&self, op: &Self::Op) -> Operation {
        Operation::of(op)
    }

    /// How `result` is written in files and reports, or `None` if the call returns nothing.
    fn describe_result(&self, _op: &Self::Op, result: &Self::Ret) -> Option<Value> {
        describe::result(result)
    }

    /// How the specification is named in a file's header.
    fn header(&self) -> Header {
        Header::default()
    }

    /// What only histcheck's own specifications can say. One that wraps another may pass it on.
    #[doc(hidden)]
    fn internals(&self) -> &impl Internals<Self> {
        &NoInternals
    }
}
