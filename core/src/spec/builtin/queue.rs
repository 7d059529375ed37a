//! First in, first out, with or without a capacity.

use std::collections::VecDeque;

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    CLEAR, Decode, IS_EMPTY, LEN, Misfit, Operations, Returned, initial_items, misfit,
};
use crate::spec::family::{Family, Serves, typed_items};
use crate::spec::internals::Internals;
use crate::spec::meaning::{Kept, Meaning};
use crate::spec::shape::{Discipline, End, Shape, Verb};
use crate::spec::{CallOf, Data, Header, Operation, Reply, Spec};

/// A queue of `T`s.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Queue<T = u64> {
    initial: Vec<T>,
    capacity: Option<usize>,
}

/// A call to a [`Queue`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueueOp<T = u64> {
    /// Adds a value at the back. In a bounded queue, returns whether there was room.
    Enqueue(T),
    /// Removes the front value and returns it, or returns empty.
    Dequeue,
    /// Returns the front value, or empty.
    Peek,
    /// Returns how many values there are, as a [`Reply::Count`].
    Len,
    /// Returns whether there are none.
    IsEmpty,
    /// Removes them all.
    Clear,
    /// Removes them all, and returns them front first as [`Reply::items`].
    Drain,
}

impl<T> Queue<T> {
    /// An unbounded queue that starts empty.
    pub fn new() -> Self {
        Self::holding([])
    }

    /// An unbounded queue that starts with `items`, front first.
    pub fn holding(items: impl IntoIterator<Item = T>) -> Self {
        Self { initial: items.into_iter().collect(), capacity: None }
    }

    /// Bounds the queue: an enqueue returns `false` while it holds `capacity` values.
    #[must_use]
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    fn verb<'a>(&self, op: &'a QueueOp<T>) -> Verb<'a, T> {
        match op {
            QueueOp::Enqueue(value) if self.capacity.is_some() => Verb::Offer(value),
            QueueOp::Enqueue(value) => Verb::Add(value),
            QueueOp::Dequeue => Verb::Remove,
            QueueOp::Peek => Verb::Peek,
            QueueOp::Len => Verb::Len,
            QueueOp::IsEmpty => Verb::IsEmpty,
            QueueOp::Clear => Verb::Clear,
            QueueOp::Drain => Verb::Drain,
        }
    }
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Data> Spec for Queue<T> {
    type Op = QueueOp<T>;
    type Ret = Reply<T>;
    type State = VecDeque<T>;

    fn init(&self) -> VecDeque<T> {
        self.initial.iter().cloned().collect()
    }

    fn step(
        &self,
        mut items: VecDeque<T>,
        op: &QueueOp<T>,
    ) -> impl IntoIterator<Item = (Reply<T>, VecDeque<T>)> {
        let reply = match op {
            QueueOp::Enqueue(value) => {
                let has_room = self.capacity.map(|capacity| items.len() < capacity);
                if has_room != Some(false) {
                    items.push_back(value.clone());
                }
                has_room.map_or(Reply::Unit, Reply::Bool)
            }
            QueueOp::Dequeue => items.pop_front().into(),
            QueueOp::Peek => items.front().cloned().into(),
            QueueOp::Drain => Reply::items(items.drain(..)),
            QueueOp::Len => Reply::Count(items.len()),
            QueueOp::IsEmpty => items.is_empty().into(),
            QueueOp::Clear => {
                items.clear();
                Reply::Unit
            }
        };
        [(reply, items)]
    }

    fn is_read_only(&self, op: &QueueOp<T>, result: &Reply<T>) -> bool {
        self.verb(op).act(Some(result)).only_looks()
    }

    fn describe(&self, op: &QueueOp<T>) -> Operation {
        self.verb(op).describe(["enqueue", "dequeue"])
    }

    fn describe_result(&self, _: &QueueOp<T>, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        Header { capacity: self.capacity, ..Header::holding("queue", self.initial.iter()) }
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data> Internals<Self> for Queue<T> {
    fn family(&self) -> Family {
        Family::collection(Serves::Oldest, "enqueued", "in the queue")
    }

    fn meaning(&self, op: &QueueOp<T>, result: Option<&Reply<T>>) -> Meaning {
        Meaning::on_collection(self.verb(op), End::Front, result)
    }

    fn trimmed(
        &self,
        op: &QueueOp<T>,
        result: Option<&Reply<T>>,
        kept: &Kept,
    ) -> Option<(QueueOp<T>, Option<Reply<T>>)> {
        (*op == QueueOp::Drain).then(|| (QueueOp::Drain, result.map(|all| kept.trim(all))))
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        let initial = typed_items(init)?;
        let fits = self.capacity.is_none_or(|capacity| initial.len() <= capacity);
        fits.then_some(Self { initial, ..*self })
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let verb = |op| self.verb(op);
        let unbounded = Shape::sequence(Discipline::Queue, &self.initial, calls, deadline, verb)?;
        match self.capacity {
            Some(capacity) => unbounded.bounded(capacity),
            None => Some(unbounded),
        }
    }
}

pub(super) const ENQUEUE: &[&str] =
    &["enqueue", "enq", "add", "offer", "push", "put", "insert", "push_back", "send"];
pub(super) const DEQUEUE: &[&str] =
    &["dequeue", "deq", "remove", "poll", "pop", "take", "pop_front", "try_pop", "recv"];
pub(super) const DRAIN: &[&str] = &["drain"];

impl Decode for Queue<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (ENQUEUE, |given| given.element().map(QueueOp::Enqueue)),
        (DEQUEUE, |given| given.bare(QueueOp::Dequeue)),
        (DRAIN, |given| given.bare(QueueOp::Drain)),
        (&["peek", "front", "peek_front"], |given| given.bare(QueueOp::Peek)),
        (LEN, |given| given.bare(QueueOp::Len)),
        (IS_EMPTY, |given| given.bare(QueueOp::IsEmpty)),
        (CLEAR, |given| given.bare(QueueOp::Clear)),
    ];
    const TAKES_FORMAT_SYNONYMS: bool = true;

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        let items = initial_items(header)?;
        match header.capacity {
            None => Ok(Self::holding(items)),
            Some(capacity) if items.len() <= capacity => {
                Ok(Self::holding(items).capacity(capacity))
            }
            Some(capacity) => {
                misfit(format!("init has more values than the capacity of {capacity}"))
            }
        }
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        let answer = returned.value.and_then(Value::as_bool);
        let is_echo = returned.echoed && returned.value == returned.argument;
        match self.verb(op) {
            Verb::Offer(_) if is_echo => Ok(Reply::Bool(true)),
            Verb::Add(_) if answer == Some(false) && returned.value != returned.argument => {
                misfit("an enqueue finds no room, but the queue has no capacity; give --capacity")
            }
            verb => returned.of_collection(verb),
        }
    }
}
