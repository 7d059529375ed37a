//! A queue with two ends.

use std::collections::VecDeque;

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    CLEAR, Decode, IS_EMPTY, LEN, Misfit, Operations, Returned, initial_items, no_capacity,
};
use crate::spec::family::{Family, Serves, typed_items};
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::shape::{Discipline, End, Shape, Verb};
use crate::spec::{CallOf, Data, Header, Operation, Reply, Spec};

/// A double-ended queue of `T`s.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Deque<T = u64> {
    initial: Vec<T>,
}

/// A call to a [`Deque`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DequeOp<T = u64> {
    /// Adds a value at the front.
    PushFront(T),
    /// Adds a value at the back.
    PushBack(T),
    /// Removes the front value and returns it, or returns empty.
    PopFront,
    /// Removes the back value and returns it, or returns empty.
    PopBack,
    /// Returns how many values there are, as a [`Reply::Count`].
    Len,
    /// Returns whether there are none.
    IsEmpty,
    /// Removes them all.
    Clear,
}

impl<T> DequeOp<T> {
    fn end(&self) -> End {
        if matches!(self, Self::PushBack(_) | Self::PopBack) { End::Back } else { End::Front }
    }

    fn verb(&self) -> Verb<'_, T> {
        match self {
            Self::PushFront(value) | Self::PushBack(value) => Verb::Add(value),
            Self::PopFront | Self::PopBack => Verb::Remove,
            Self::Len => Verb::Len,
            Self::IsEmpty => Verb::IsEmpty,
            Self::Clear => Verb::Clear,
        }
    }
}

impl<T> Deque<T> {
    /// A deque that starts empty.
    pub fn new() -> Self {
        Self::holding([])
    }

    /// A deque that starts with `items`, front first.
    pub fn holding(items: impl IntoIterator<Item = T>) -> Self {
        Self { initial: items.into_iter().collect() }
    }
}

impl<T> Default for Deque<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Data> Spec for Deque<T> {
    type Op = DequeOp<T>;
    type Ret = Reply<T>;
    type State = VecDeque<T>;

    fn init(&self) -> VecDeque<T> {
        self.initial.iter().cloned().collect()
    }

    fn step(
        &self,
        mut items: VecDeque<T>,
        op: &DequeOp<T>,
    ) -> impl IntoIterator<Item = (Reply<T>, VecDeque<T>)> {
        let mut reply = Reply::Unit;
        match op {
            DequeOp::PushFront(value) => items.push_front(value.clone()),
            DequeOp::PushBack(value) => items.push_back(value.clone()),
            DequeOp::PopFront => reply = items.pop_front().into(),
            DequeOp::PopBack => reply = items.pop_back().into(),
            DequeOp::Len => reply = Reply::Count(items.len()),
            DequeOp::IsEmpty => reply = items.is_empty().into(),
            DequeOp::Clear => items.clear(),
        }
        [(reply, items)]
    }

    fn is_read_only(&self, op: &DequeOp<T>, result: &Reply<T>) -> bool {
        op.verb().act(Some(result)).only_looks()
    }

    fn describe(&self, op: &DequeOp<T>) -> Operation {
        op.verb().describe(match op.end() {
            End::Front => ["push_front", "pop_front"],
            End::Back => ["push_back", "pop_back"],
        })
    }

    fn describe_result(&self, _: &DequeOp<T>, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        Header::holding("deque", self.initial.iter())
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data> Internals<Self> for Deque<T> {
    fn family(&self) -> Family {
        Family::collection(Serves::Other, "pushed", "in the deque")
    }

    fn meaning(&self, op: &DequeOp<T>, result: Option<&Reply<T>>) -> Meaning {
        Meaning::on_collection(op.verb(), op.end(), result)
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        typed_items(init).map(Self::holding)
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let calls_alone =
            Shape::sequence(Discipline::Any, &self.initial, calls, deadline, DequeOp::verb)?;
        calls_alone.with_ends(deadline.collect(calls.iter().map(|call| call.op().end())).ok()?)
    }
}

impl Decode for Deque<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["push_front", "add_first", "offer_first", "push_left", "append_left"], |given| {
            given.element().map(DequeOp::PushFront)
        }),
        (&["push_back", "add_last", "offer_last", "push_right"], |given| {
            given.element().map(DequeOp::PushBack)
        }),
        (&["pop_front", "remove_first", "poll_first", "pop_left"], |given| {
            given.bare(DequeOp::PopFront)
        }),
        (&["pop_back", "remove_last", "poll_last", "pop_right"], |given| {
            given.bare(DequeOp::PopBack)
        }),
        (LEN, |given| given.bare(DequeOp::Len)),
        (IS_EMPTY, |given| given.bare(DequeOp::IsEmpty)),
        (CLEAR, |given| given.bare(DequeOp::Clear)),
    ];

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        initial_items(header).map(Self::holding)
    }

    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        returned.of_collection(op.verb())
    }
}
