//! A stack whose order of calls depends on the future.

use crate::{Action, Model};
use histcheck_core::spec::{Reply, Stack, StackOp};

/// A stack in which two pushes that meet go on as a pair, whose order a later pop decides.
///
/// It is linearizable and wait-free. It has no forward simulation, because the canonical object
/// must order the two pushes before they return. It has a backward one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LazyStack;

impl LazyStack {
    /// An empty stack.
    pub fn new() -> Self {
        Self
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct LazyShared {
    /// Each is a value and, if it is in a pair, the other value.
    layers: Vec<(i64, Option<i64>)>,
    /// A thread that is pushing, and its value.
    offer: Option<(usize, i64)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum LazyFrame {
    Start(StackOp<i64>),
    Offering,
}

impl Model for LazyStack {
    type Spec = Stack<i64>;
    type Shared = LazyShared;
    type Frame = LazyFrame;

    fn spec(&self) -> Stack<i64> {
        Stack::new()
    }

    fn init(&self, _threads: usize) -> LazyShared {
        LazyShared::default()
    }

    fn invoke(&self, op: &StackOp<i64>) -> LazyFrame {
        LazyFrame::Start(op.clone())
    }

    fn step(&self, thread: usize, mut shared: LazyShared, frame: LazyFrame) -> Vec<Action<Self>> {
        vec![match (frame, shared.offer) {
            (LazyFrame::Start(StackOp::Push(value)), None) => {
                shared.offer = Some((thread, value));
                Action::goto("offers its value", shared, LazyFrame::Offering)
            }
            (LazyFrame::Start(StackOp::Push(value)), Some((_, other))) => {
                shared.offer = None;
                shared.layers.push((value, Some(other)));
                Action::ret("pushes both values, in no order", shared, ())
            }
            (LazyFrame::Offering, Some((owner, value))) if owner == thread => {
                shared.offer = None;
                shared.layers.push((value, None));
                Action::ret("pushes its value alone", shared, ())
            }
            (LazyFrame::Offering, _) => Action::ret("finds its offer taken", shared, ()),
            (LazyFrame::Start(StackOp::Pop), _) => return read_top(shared, false),
            (LazyFrame::Start(StackOp::Peek), _) => return read_top(shared, true),
            (LazyFrame::Start(_), _) => return Vec::new(),
        }]
    }
}

fn read_top(mut shared: LazyShared, peeks: bool) -> Vec<Action<LazyStack>> {
    let (label, orders) = match shared.layers.pop() {
        None => return vec![Action::ret("finds nothing", shared, Reply::Empty)],
        Some((only, None)) => ("finds one value on top", vec![(only, None)]),
        Some((a, Some(b))) => ("orders the pair on top", vec![(a, Some(b)), (b, Some(a))]),
    };
    let read = |(top, below): (i64, Option<i64>)| {
        let mut shared = shared.clone();
        shared.layers.extend(below.into_iter().chain(peeks.then_some(top)).map(|v| (v, None)));
        Action::ret(label, shared, Some(top))
    };
    orders.into_iter().map(read).collect()
}
