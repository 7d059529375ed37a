//! A stack that is safe, and can fail to get anywhere.

use super::apply;
use crate::{Action, Model};
use histcheck_core::spec::{Stack, StackOp};

/// A stack whose calls claim it, and start again if another has taken the claim since.
///
/// It is linearizable, and a call that runs alone returns within three steps, so it is
/// obstruction-free. But two calls can take the claim from each other for ever.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LivelockStack;

impl LivelockStack {
    /// An empty stack.
    pub fn new() -> Self {
        Self
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct LivelockShared {
    items: Vec<i64>,
    claimant: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum LivelockFrame {
    Claim(StackOp<i64>),
    Commit(StackOp<i64>),
}

impl Model for LivelockStack {
    type Spec = Stack<i64>;
    type Shared = LivelockShared;
    type Frame = LivelockFrame;

    fn spec(&self) -> Stack<i64> {
        Stack::new()
    }

    fn init(&self, _threads: usize) -> LivelockShared {
        LivelockShared::default()
    }

    fn invoke(&self, op: &StackOp<i64>) -> LivelockFrame {
        LivelockFrame::Claim(op.clone())
    }

    fn step(
        &self,
        thread: usize,
        mut shared: LivelockShared,
        frame: LivelockFrame,
    ) -> Vec<Action<Self>> {
        vec![match frame {
            LivelockFrame::Claim(op) => {
                shared.claimant = Some(thread);
                Action::goto("takes the claim", shared, LivelockFrame::Commit(op))
            }
            LivelockFrame::Commit(op) if shared.claimant == Some(thread) => {
                let reply = apply(&mut shared.items, &op);
                shared.claimant = None;
                Action::ret("commits", shared, reply)
            }
            LivelockFrame::Commit(op) => {
                Action::goto("finds its claim lost", shared, LivelockFrame::Claim(op))
            }
        }]
    }
}
