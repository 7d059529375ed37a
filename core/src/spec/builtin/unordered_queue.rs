//! A queue that may give back any of its values.

use std::collections::btree_map::{BTreeMap, Entry};

use foldhash::HashMap;

use super::priority_queue::take_one;
use super::queue::{DEQUEUE, DRAIN, ENQUEUE};
use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    CLEAR, Decode, IS_EMPTY, LEN, Misfit, Operations, Returned, initial_items, no_capacity,
};
use crate::spec::family::{Family, Serves, typed_items};
use crate::spec::internals::Internals;
use crate::spec::meaning::{Kept, Meaning};
use crate::spec::shape::{Discipline, End, Shape, Verb};
use crate::spec::{CallOf, Data, Header, Operation, Reply, Spec};

/// A queue of `T`s in no order. It says that it is empty only if it is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct UnorderedQueue<T = u64> {
    initial: Vec<T>,
}

/// A call to an [`UnorderedQueue`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UnorderedQueueOp<T = u64> {
    /// Adds a value.
    Enqueue(T),
    /// Removes any value and returns it, or returns empty.
    Dequeue,
    /// Removes all the values, and returns them in any order as [`Reply::items`].
    Drain,
    /// Returns how many values there are, as a [`Reply::Count`].
    Len,
    /// Returns whether there are none.
    IsEmpty,
    /// Removes them all.
    Clear,
}

impl<T> UnorderedQueueOp<T> {
    fn verb(&self) -> Verb<'_, T> {
        match self {
            Self::Enqueue(value) => Verb::Add(value),
            Self::Dequeue => Verb::Remove,
            Self::Drain => Verb::Drain,
            Self::Len => Verb::Len,
            Self::IsEmpty => Verb::IsEmpty,
            Self::Clear => Verb::Clear,
        }
    }
}

impl<T> UnorderedQueue<T> {
    /// A queue that starts empty.
    pub fn new() -> Self {
        Self::holding([])
    }

    /// A queue that starts with `items`.
    pub fn holding(items: impl IntoIterator<Item = T>) -> Self {
        Self { initial: items.into_iter().collect() }
    }
}

impl<T> Default for UnorderedQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// How many copies there are of each value.
type Copies<T> = BTreeMap<T, usize>;

fn with<'a, T: Data + Ord>(
    mut copies: Copies<T>,
    more: impl IntoIterator<Item = &'a T>,
) -> Copies<T> {
    for value in more {
        *copies.entry(value.clone()).or_default() += 1;
    }
    copies
}

/// `None` if there is no copy to take.
fn without<T: Data + Ord>(mut copies: Copies<T>, value: &T) -> Option<Copies<T>> {
    let Entry::Occupied(entry) = copies.entry(value.clone()) else { return None };
    take_one(entry);
    Some(copies)
}

impl<T: Data + Ord> Spec for UnorderedQueue<T> {
    type Op = UnorderedQueueOp<T>;
    type Ret = Reply<T>;
    /// How many copies of each value it holds.
    type State = BTreeMap<T, usize>;

    fn init(&self) -> Copies<T> {
        with(Copies::new(), &self.initial)
    }

    /// A drain leaves the same state in whatever order it gives the values, so one order will do.
    fn step(
        &self,
        copies: Copies<T>,
        op: &Self::Op,
    ) -> impl IntoIterator<Item = (Reply<T>, Copies<T>)> {
        let take = |value: &T| Some((Reply::Value(value.clone()), without(copies.clone(), value)?));
        vec![match op {
            UnorderedQueueOp::Enqueue(value) => (Reply::Unit, with(copies, [value])),
            UnorderedQueueOp::Dequeue if copies.is_empty() => (Reply::Empty, copies),
            UnorderedQueueOp::Dequeue => return copies.keys().filter_map(take).collect(),
            UnorderedQueueOp::Drain => {
                let all = copies.into_iter().flat_map(|(value, count)| vec![value; count]);
                (Reply::items(all), Copies::new())
            }
            UnorderedQueueOp::Len => (Reply::Count(copies.values().sum()), copies),
            UnorderedQueueOp::IsEmpty => (copies.is_empty().into(), copies),
            UnorderedQueueOp::Clear => (Reply::Unit, Copies::new()),
        }]
    }

    fn step_giving(
        &self,
        copies: Copies<T>,
        op: &Self::Op,
        result: &Reply<T>,
    ) -> impl IntoIterator<Item = Copies<T>> {
        match (op, result) {
            (UnorderedQueueOp::Dequeue, Reply::Value(value)) => without(copies, value),
            (UnorderedQueueOp::Dequeue, _) if !copies.is_empty() => None,
            (UnorderedQueueOp::Drain, Reply::Items(all)) => {
                (with(Copies::new(), all.iter()) == copies).then(Copies::new)
            }
            _ => self.step(copies, op).into_iter().find(|it| it.0 == *result).map(|it| it.1),
        }
    }

    fn is_read_only(&self, op: &Self::Op, result: &Reply<T>) -> bool {
        op.verb().act(Some(result)).only_looks()
    }

    fn describe(&self, op: &Self::Op) -> Operation {
        op.verb().describe(["enqueue", "dequeue"])
    }

    fn describe_result(&self, _: &Self::Op, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        Header::holding("unordered-queue", self.initial.iter())
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data + Ord> Internals<Self> for UnorderedQueue<T> {
    fn family(&self) -> Family {
        Family::collection(Serves::Other, "enqueued", "in the queue")
    }

    fn meaning(&self, op: &UnorderedQueueOp<T>, result: Option<&Reply<T>>) -> Meaning {
        Meaning::on_collection(op.verb(), End::Front, result)
    }

    fn trimmed(
        &self,
        op: &UnorderedQueueOp<T>,
        result: Option<&Reply<T>>,
        kept: &Kept,
    ) -> Option<(UnorderedQueueOp<T>, Option<Reply<T>>)> {
        (*op == UnorderedQueueOp::Drain).then(|| (op.clone(), result.map(|all| kept.trim(all))))
    }

    /// A pending dequeue takes a *spare* copy: one that no call returns before the queue is next found
    /// empty or drained. Each call that returns a value is given the newest copy, so the spare ones are
    /// there as early as can be, and any of them will do.
    fn pending_results(&self, order: &[&CallOf<Self>]) -> Option<Vec<Reply<T>>> {
        let mut copies: Vec<Option<&T>> = self.initial.iter().map(Some).collect();
        let mut places_of: HashMap<&T, Vec<usize>> = HashMap::default();
        (0..)
            .zip(&self.initial)
            .for_each(|(place, it)| places_of.entry(it).or_default().push(place));
        for call in order {
            if let UnorderedQueueOp::Enqueue(value) = call.op() {
                places_of.entry(value).or_default().push(copies.len());
                copies.push(Some(value));
            }
            let taken = call.result().into_iter();
            for value in
                taken.flat_map(|it| it.as_items().into_iter().flatten().chain(it.as_value()))
            {
                copies[places_of.get_mut(value)?.pop()?] = None;
            }
        }
        let mut copies = copies.into_iter();
        let mut spare = Vec::from_iter(copies.by_ref().take(self.initial.len()).flatten());
        let mut results = Vec::new();
        for call in order {
            let result = match call.op() {
                UnorderedQueueOp::Enqueue(_) => {
                    spare.extend(copies.next().flatten());
                    Reply::Unit
                }
                _ if !call.is_pending() => continue,
                UnorderedQueueOp::Drain => Reply::items(spare.drain(..).cloned()),
                _ => spare.pop().cloned().into(),
            };
            results.extend(call.is_pending().then_some(result));
        }
        Some(results)
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        typed_items(init).map(Self::holding)
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        Shape::sequence(Discipline::Any, &self.initial, calls, deadline, UnorderedQueueOp::verb)
    }
}

impl Decode for UnorderedQueue<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (ENQUEUE, |given| given.element().map(UnorderedQueueOp::Enqueue)),
        (DEQUEUE, |given| given.bare(UnorderedQueueOp::Dequeue)),
        (DRAIN, |given| given.bare(UnorderedQueueOp::Drain)),
        (LEN, |given| given.bare(UnorderedQueueOp::Len)),
        (IS_EMPTY, |given| given.bare(UnorderedQueueOp::IsEmpty)),
        (CLEAR, |given| given.bare(UnorderedQueueOp::Clear)),
    ];

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        initial_items(header).map(Self::holding)
    }

    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        returned.of_collection(op.verb())
    }
}
