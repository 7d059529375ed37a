//! The greatest value first, or the least.

use std::collections::btree_map::{BTreeMap, OccupiedEntry};

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    CLEAR, Decode, IS_EMPTY, LEN, Misfit, Operations, Returned, initial_items, is_among,
    no_capacity,
};
use crate::spec::family::{Family, Serves, typed_items};
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::shape::{End, Shape, Verb};
use crate::spec::{CallOf, Data, Header, Operation, Reply, Spec};

/// A priority queue of `T`s.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PriorityQueue<T = u64> {
    initial: Vec<T>,
    least_first: bool,
}

/// A call to a [`PriorityQueue`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PriorityQueueOp<T = u64> {
    /// Adds a value.
    Insert(T),
    /// Removes the first value and returns it, or returns empty.
    Poll,
    /// Returns the first value, or empty.
    Peek,
    /// Returns how many values there are, as a [`Reply::Count`].
    Len,
    /// Returns whether there are none.
    IsEmpty,
    /// Removes them all.
    Clear,
}

impl<T> PriorityQueueOp<T> {
    fn verb(&self) -> Verb<'_, T> {
        match self {
            Self::Insert(value) => Verb::Add(value),
            Self::Poll => Verb::Remove,
            Self::Peek => Verb::Peek,
            Self::Len => Verb::Len,
            Self::IsEmpty => Verb::IsEmpty,
            Self::Clear => Verb::Clear,
        }
    }
}

impl<T> PriorityQueue<T> {
    /// A queue that starts empty and gives its greatest value first.
    pub fn new() -> Self {
        Self::holding([])
    }

    /// A queue that starts with `items` and gives its greatest value first.
    pub fn holding(items: impl IntoIterator<Item = T>) -> Self {
        Self { initial: items.into_iter().collect(), least_first: false }
    }

    /// Makes the queue give its least value first.
    #[must_use]
    pub fn least_first(self) -> Self {
        Self { least_first: true, ..self }
    }
}

impl<T: Ord> PriorityQueue<T> {
    fn first<'a>(&self, copies: &'a mut BTreeMap<T, usize>) -> Option<OccupiedEntry<'a, T, usize>> {
        if self.least_first { copies.first_entry() } else { copies.last_entry() }
    }
}

/// Takes one copy of a value out of a state that counts them.
pub(super) fn take_one<T: Ord + Clone>(mut copies: OccupiedEntry<'_, T, usize>) -> T {
    *copies.get_mut() -= 1;
    if *copies.get() == 0 { copies.remove_entry().0 } else { copies.key().clone() }
}

impl<T> Default for PriorityQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Data + Ord> Spec for PriorityQueue<T> {
    type Op = PriorityQueueOp<T>;
    type Ret = Reply<T>;
    /// How many copies of each value it holds.
    type State = BTreeMap<T, usize>;

    fn init(&self) -> Self::State {
        let mut copies = BTreeMap::new();
        for value in &self.initial {
            *copies.entry(value.clone()).or_default() += 1;
        }
        copies
    }

    fn step(
        &self,
        mut copies: Self::State,
        op: &Self::Op,
    ) -> impl IntoIterator<Item = (Reply<T>, Self::State)> {
        let reply = match op {
            PriorityQueueOp::Insert(value) => {
                *copies.entry(value.clone()).or_default() += 1;
                Reply::Unit
            }
            PriorityQueueOp::Poll => self.first(&mut copies).map(take_one).into(),
            PriorityQueueOp::Peek => {
                self.first(&mut copies).map(|first| first.key().clone()).into()
            }
            PriorityQueueOp::Len => Reply::Count(copies.values().sum()),
            PriorityQueueOp::IsEmpty => copies.is_empty().into(),
            PriorityQueueOp::Clear => {
                copies.clear();
                Reply::Unit
            }
        };
        [(reply, copies)]
    }

    fn is_read_only(&self, op: &Self::Op, result: &Reply<T>) -> bool {
        op.verb().act(Some(result)).only_looks()
    }

    fn describe(&self, op: &Self::Op) -> Operation {
        op.verb().describe(["insert", "poll"])
    }

    fn describe_result(&self, _: &Self::Op, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        let name = if self.least_first { "min-priority-queue" } else { "priority-queue" };
        Header::holding(name, self.initial.iter())
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data + Ord> Internals<Self> for PriorityQueue<T> {
    fn family(&self) -> Family {
        let serves = if self.least_first { Serves::Least } else { Serves::Greatest };
        Family::collection(serves, "inserted", "in the queue")
    }

    fn meaning(&self, op: &PriorityQueueOp<T>, result: Option<&Reply<T>>) -> Meaning {
        Meaning::on_collection(op.verb(), End::Front, result)
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        Some(Self { initial: typed_items(init)?, ..*self })
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        Shape::by_priority(self.least_first, &self.initial, calls, deadline, PriorityQueueOp::verb)
    }
}

/// The names of the queue that gives its least value first.
pub const LEAST_FIRST: &[&str] = &["min-priority-queue", "min-pq", "min-heap"];

impl Decode for PriorityQueue<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["insert", "add", "offer", "push", "put"], |given| {
            given.element().map(PriorityQueueOp::Insert)
        }),
        (&["poll", "pop", "remove", "take", "extract"], |given| given.bare(PriorityQueueOp::Poll)),
        (&["peek", "top"], |given| given.bare(PriorityQueueOp::Peek)),
        (LEN, |given| given.bare(PriorityQueueOp::Len)),
        (IS_EMPTY, |given| given.bare(PriorityQueueOp::IsEmpty)),
        (CLEAR, |given| given.bare(PriorityQueueOp::Clear)),
    ];
    const TAKES_NUMBERS_BY_SIZE: bool = true;

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        let queue = Self::holding(initial_items(header)?);
        let is_least_first = header.spec.as_ref().is_some_and(|name| is_among(name, LEAST_FIRST));
        Ok(if is_least_first { queue.least_first() } else { queue })
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        returned.of_collection(op.verb())
    }
}
