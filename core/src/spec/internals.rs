//! What a built-in specification tells the engines and the explanations, beyond its steps.

use super::family::{AnyState, Family, ObjectKind};
use super::meaning::{Kept, Meaning};
use super::shape::Shape;
use super::{CallOf, Spec};
use crate::Value;
use crate::deadline::Deadline;

/// Those of a user's specification.
pub(super) struct NoInternals;

impl<S: Spec> Internals<S> for NoInternals {}

/// Every method has a default that claims nothing. A built-in specification implements this for itself.
pub trait Internals<S: Spec> {
    /// Whether `state` lies between the two calls of a *pair*, such as a send and the receive that
    /// takes its value with no buffer between them. A run cannot end there, and the next call must
    /// be one that the condition does not order after the last. It is never read-only.
    fn is_within_pair(&self, _state: &S::State) -> bool {
        false
    }

    /// Whether any state lies [within a pair](Self::is_within_pair).
    fn has_pairs(&self) -> bool {
        false
    }

    /// Hears that these steps are about to be asked for. It is for steps that are cheaper in a batch.
    fn foresee(&self, _state: &S::State, _ops: &mut dyn Iterator<Item = &S::Op>) {}

    /// Which built-in type this is.
    fn family(&self) -> Family {
        Family::one(ObjectKind::Other)
    }

    /// What a call does to an object of that type. `result` is `None` if the call is pending.
    fn meaning(&self, _op: &S::Op, _result: Option<&S::Ret>) -> Meaning {
        Meaning::Opaque
    }

    /// A call that names many values, as it would be had only those that are `kept` ever been
    /// added. `None` for any other call.
    fn trimmed(
        &self,
        _op: &S::Op,
        _result: Option<&S::Ret>,
        _kept: &Kept,
    ) -> Option<(S::Op, Option<S::Ret>)> {
        None
    }

    /// The results of the pending calls in an order that an engine found for this type's shape.
    /// Without them the order is replayed, which takes each call's first result.
    fn pending_results(&self, _order: &[&CallOf<S>]) -> Option<Vec<S::Ret>> {
        None
    }

    /// The same specification, as it would be with this `init` in its header.
    fn with_init(&self, _init: &Value) -> Option<S> {
        None
    }

    /// Where there is an object for each key, the state of the one at `key`.
    fn state_at(&self, _state: &S::State, _key: &Value) -> Option<Box<dyn AnyState>> {
        None
    }

    /// The calls as integers, for the engines that know the built-in types.
    /// It is also `None` if the deadline passes first.
    fn shape(&self, _calls: &[&CallOf<S>], _deadline: Deadline) -> Option<Shape> {
        None
    }
}
