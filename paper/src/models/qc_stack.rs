//! A stack that is quiescently consistent and no more.

use super::apply;
use crate::{Action, Model};
use histcheck_core::spec::{Reply, Stack, StackOp};

/// A stack in which the values pushed since it was last quiescent come out oldest first.
///
/// It is qc because the calls between two quiescent points may take any order: first those that
/// reached older values, then each new value's push with its pop, then the remaining pushes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QcStack;

impl QcStack {
    /// An empty stack.
    pub fn new() -> Self {
        Self
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct QcShared {
    items: Vec<i64>,
    /// How many of the items were there at the last quiescent point.
    settled: usize,
    running: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum QcFrame {
    Enter(StackOp<i64>),
    Apply(StackOp<i64>),
    Leave(Reply<i64>),
}

impl Model for QcStack {
    type Spec = Stack<i64>;
    type Shared = QcShared;
    type Frame = QcFrame;

    fn spec(&self) -> Stack<i64> {
        Stack::new()
    }

    fn init(&self, _threads: usize) -> QcShared {
        QcShared::default()
    }

    fn invoke(&self, op: &StackOp<i64>) -> QcFrame {
        QcFrame::Enter(op.clone())
    }

    fn step(&self, _thread: usize, mut shared: QcShared, frame: QcFrame) -> Vec<Action<Self>> {
        vec![match frame {
            QcFrame::Enter(op) => {
                shared.running += 1;
                Action::goto("enters", shared, QcFrame::Apply(op))
            }
            QcFrame::Apply(StackOp::Push(value)) if shared.settled < shared.items.len() => {
                shared.items.insert(shared.settled, value);
                Action::goto("slips under the recent values", shared, QcFrame::Leave(Reply::Unit))
            }
            QcFrame::Apply(op) => {
                let reply = apply(&mut shared.items, &op);
                shared.settled = shared.settled.min(shared.items.len());
                Action::goto("takes effect", shared, QcFrame::Leave(reply))
            }
            QcFrame::Leave(reply) => {
                shared.running -= 1;
                if shared.running == 0 {
                    shared.settled = shared.items.len();
                }
                Action::ret("leaves", shared, reply)
            }
        }]
    }
}
