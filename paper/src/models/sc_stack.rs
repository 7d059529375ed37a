//! A stack that is sequentially consistent and no more.

use super::apply;
use crate::{Action, Model};
use histcheck_core::spec::{Reply, Stack, StackOp};

/// A stack that may still tell a thread that it is empty, if empty is the last thing that the
/// thread saw.
///
/// It is sc on every prefix: such a call can be moved back to when its thread last saw the stack,
/// or to the very start.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ScStack;

impl ScStack {
    /// An empty stack.
    pub fn new() -> Self {
        Self
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ScShared {
    items: Vec<i64>,
    /// For each thread.
    saw_empty: Vec<bool>,
}

impl Model for ScStack {
    type Spec = Stack<i64>;
    type Shared = ScShared;
    type Frame = StackOp<i64>;

    fn spec(&self) -> Stack<i64> {
        Stack::new()
    }

    fn init(&self, threads: usize) -> ScShared {
        ScShared { items: Vec::new(), saw_empty: vec![true; threads] }
    }

    fn invoke(&self, op: &StackOp<i64>) -> StackOp<i64> {
        op.clone()
    }

    fn step(&self, thread: usize, mut shared: ScShared, op: StackOp<i64>) -> Vec<Action<Self>> {
        let may_be_stale = shared.saw_empty[thread] && matches!(op, StackOp::Pop | StackOp::Peek);
        let stale = may_be_stale.then(|| shared.clone());
        let reply = apply(&mut shared.items, &op);
        shared.saw_empty[thread] = reply == Reply::Empty;
        let mut actions = vec![Action::ret("takes effect", shared, reply)];
        actions.extend(stale.map(|same| Action::ret("trusts its stale view", same, Reply::Empty)));
        actions
    }
}
