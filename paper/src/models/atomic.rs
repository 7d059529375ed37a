//! The two objects that every specification gives.

use crate::{Action, Model};
use histcheck_core::Spec;

/// The paper's OA: a call takes effect and returns in one step, as soon as `S` enables it.
#[derive(Clone, Debug, Default)]
pub struct Abstract<S>(S);

impl<S: Spec + Clone> Abstract<S> {
    /// The abstract object of `spec`.
    pub fn new(spec: S) -> Self {
        Self(spec)
    }
}

impl<S: Spec + Clone> Model for Abstract<S> {
    type Spec = S;
    type Shared = S::State;
    type Frame = S::Op;

    fn spec(&self) -> S {
        self.0.clone()
    }

    fn init(&self, _threads: usize) -> S::State {
        self.0.init()
    }

    fn invoke(&self, op: &S::Op) -> S::Op {
        op.clone()
    }

    fn step(&self, _thread: usize, state: S::State, op: S::Op) -> Vec<Action<Self>> {
        let outcomes = self.0.step(state, &op).into_iter();
        outcomes.map(|(result, state)| Action::ret("takes effect", state, result)).collect()
    }
}

/// The paper's canonical implementation: a call is an invocation, an effect and a response. Its
/// histories are exactly the linearizable ones.
#[derive(Clone, Debug, Default)]
pub struct Canonical<S>(S);

impl<S: Spec + Clone> Canonical<S> {
    /// The canonical implementation of `spec`.
    pub fn new(spec: S) -> Self {
        Self(spec)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CanonicalFrame<Op, Ret> {
    Invoked(Op),
    Done(Ret),
}

impl<S: Spec + Clone> Model for Canonical<S> {
    type Spec = S;
    type Shared = S::State;
    type Frame = CanonicalFrame<S::Op, S::Ret>;

    fn spec(&self) -> S {
        self.0.clone()
    }

    fn init(&self, _threads: usize) -> S::State {
        self.0.init()
    }

    fn invoke(&self, op: &S::Op) -> Self::Frame {
        CanonicalFrame::Invoked(op.clone())
    }

    fn step(&self, _thread: usize, state: S::State, frame: Self::Frame) -> Vec<Action<Self>> {
        let effect =
            |(result, state)| Action::goto("takes effect", state, CanonicalFrame::Done(result));
        match frame {
            CanonicalFrame::Invoked(op) => {
                self.0.step(state, &op).into_iter().map(effect).collect()
            }
            CanonicalFrame::Done(result) => vec![Action::ret("responds", state, result)],
        }
    }
}
