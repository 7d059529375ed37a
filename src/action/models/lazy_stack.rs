//! A stack whose order of calls depends on the future.

use crate::action::{Action, Model};
use crate::spec::{Reply, Stack, StackOp};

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
pub struct Shared {
    /// Each is a value and, if it is in a pair, the other value.
    layers: Vec<(i64, Option<i64>)>,
    /// A thread that is pushing, and its value.
    offer: Option<(usize, i64)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Frame {
    Start(StackOp<i64>),
    Offering,
}

impl Model for LazyStack {
    type Spec = Stack<i64>;
    type Shared = Shared;
    type Frame = Frame;

    fn spec(&self) -> Stack<i64> {
        Stack::new()
    }

    fn init(&self, _threads: usize) -> Shared {
        Shared::default()
    }

    fn invoke(&self, op: &StackOp<i64>) -> Frame {
        Frame::Start(op.clone())
    }

    fn step(&self, thread: usize, mut shared: Shared, frame: Frame) -> Vec<Action<Self>> {
        vec![match (frame, shared.offer) {
            (Frame::Start(StackOp::Push(value)), None) => {
                shared.offer = Some((thread, value));
                Action::goto("offers its value", shared, Frame::Offering)
            }
            (Frame::Start(StackOp::Push(value)), Some((_, other))) => {
                shared.offer = None;
                shared.layers.push((value, Some(other)));
                Action::ret("pushes both values, in no order", shared, ())
            }
            (Frame::Offering, Some((owner, value))) if owner == thread => {
                shared.offer = None;
                shared.layers.push((value, None));
                Action::ret("pushes its value alone", shared, ())
            }
            (Frame::Offering, _) => Action::ret("finds its offer taken", shared, ()),
            (Frame::Start(op), _) => return read_top(shared, op == StackOp::Peek),
        }]
    }
}

fn read_top(mut shared: Shared, peeks: bool) -> Vec<Action<LazyStack>> {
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
