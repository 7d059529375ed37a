//! Objects whose procedures take several atomic steps.

use std::fmt;

use histcheck_core::Spec;
use histcheck_core::spec::Data;

pub(crate) type OpOf<M> = <<M as Model>::Spec as Spec>::Op;
pub(crate) type RetOf<M> = <<M as Model>::Spec as Spec>::Ret;

/// A concurrent object, written as guarded atomic actions: the paper's (L, P, I).
///
/// A call's invocation is a step of its own, which only makes its frame. After that the call takes
/// one of its enabled actions at a time, in any interleaving with the other threads.
///
/// ```
/// use histcheck::Condition;
/// use histcheck::action::{Action, Explorer, GeneralClient, Model};
/// use histcheck::spec::{Counter, CounterOp, Reply};
///
/// /// Increments by a read and then a write, with no CAS.
/// struct Racy;
///
/// impl Model for Racy {
///     type Spec = Counter;
///     type Shared = i64;
///     type Frame = Option<i64>; // What the call has read.
///
///     fn spec(&self) -> Counter { Counter::new(0) }
///     fn init(&self, _threads: usize) -> i64 { 0 }
///     fn invoke(&self, _op: &CounterOp) -> Option<i64> { None }
///
///     fn step(&self, _thread: usize, count: i64, read: Option<i64>) -> Vec<Action<Self>> {
///         vec![match read {
///             None => Action::goto("read", count, Some(count)),
///             Some(old) => Action::ret("write", old + 1, Reply::Value(old)),
///         }]
///     }
/// }
///
/// let client = GeneralClient::new([CounterOp::FetchAdd(1)]);
/// assert!(Explorer::new().judge(&Racy, &client, Condition::Lin).report.is_violated());
/// assert!(Explorer::new().progress(&Racy, &client).holds());
/// ```
pub trait Model {
    /// The sequential object that this one implements.
    type Spec: Spec + Clone;
    /// The variables that outlive a call. No client can observe them.
    type Shared: Data;
    /// A running call's program counter and local variables.
    type Frame: Data;

    /// The sequential object that this one implements.
    fn spec(&self) -> Self::Spec;

    /// The shared variables before any call, when the threads are numbered `0..threads`.
    fn init(&self, threads: usize) -> Self::Shared;

    /// The frame in which a call of `op` starts.
    fn invoke(&self, op: &<Self::Spec as Spec>::Op) -> Self::Frame;

    /// Every action that is enabled for the call that `thread` is running.
    ///
    /// Give none if the call is blocked, and several if it has a choice. The same arguments must
    /// always give the same actions.
    fn step(&self, thread: usize, shared: Self::Shared, frame: Self::Frame) -> Vec<Action<Self>>;

    /// Rewrites a state to a standard form that behaves the same, after every action.
    ///
    /// A model that allocates can collect its garbage here. Without that, a client that loops has
    /// infinitely many states. `frames` are those of the running calls.
    fn tidy(&self, _shared: &mut Self::Shared, _frames: &mut [&mut Self::Frame]) {}
}

/// One atomic step of a call to a [`Model`].
pub struct Action<M: Model + ?Sized> {
    pub(crate) label: &'static str,
    pub(crate) shared: M::Shared,
    pub(crate) then: Then<M::Frame, RetOf<M>>,
}

#[derive(Debug)]
pub(crate) enum Then<Frame, Ret> {
    Goto(Frame),
    Return(Ret),
}

impl<M: Model + ?Sized> Action<M> {
    /// A step that leaves `shared`, after which the call goes on from `frame`. Counterexamples show
    /// the label.
    pub fn goto(label: &'static str, shared: M::Shared, frame: M::Frame) -> Self {
        Self { label, shared, then: Then::Goto(frame) }
    }

    /// A step that leaves `shared`, and returns `result`.
    pub fn ret(
        label: &'static str,
        shared: M::Shared,
        result: impl Into<<M::Spec as Spec>::Ret>,
    ) -> Self {
        Self { label, shared, then: Then::Return(result.into()) }
    }
}

impl<M: Model + ?Sized> fmt::Debug for Action<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Action").field(&self.label).field(&self.shared).field(&self.then).finish()
    }
}
