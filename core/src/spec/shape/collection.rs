//! Stacks, queues and priority queues.

use super::{Effect, Lowered, Shape};
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::{Data, Operation, Reply};
use crate::{Call, Value};

/// Which value a removal takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Discipline {
    Stack,
    Queue,
    /// The value with the least number.
    Priority,
    /// Whichever it likes.
    Any,
}

/// The end of a collection at which a call works, with the values listed as in `init`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Front,
    Back,
}

/// A collection's operation, under a common name.
pub(crate) enum Verb<'a, T> {
    /// Adds the value, whatever the state, and returns nothing.
    Add(&'a T),
    /// Adds the value if there is room, and returns whether there was. A collection that has it
    /// must give a [bounded](Shape::bounded) shape, or none.
    Offer(&'a T),
    Remove,
    Peek,
    Len,
    IsEmpty,
    Clear,
    Drain,
}

impl<'a, T> Verb<'a, T> {
    /// The operation as files write it, given the collection's own names for adding and removing.
    pub(crate) fn describe(self, [add, remove]: [&'static str; 2]) -> Operation
    where
        T: Data,
    {
        Operation::new(match self {
            Self::Add(it) | Self::Offer(it) => return Operation::new(add).value(Value::of(it)),
            Self::Remove => remove,
            Self::Peek => "peek",
            Self::Len => "len",
            Self::IsEmpty => "is_empty",
            Self::Clear => "clear",
            Self::Drain => "drain",
        })
    }

    /// What the operation does when it gives `result`, or when it is pending.
    #[inline]
    pub(crate) fn act(self, result: Option<&'a Reply<T>>) -> Act<&'a T> {
        match (self, result) {
            (Self::Add(value), None | Some(Reply::Unit)) => Act::Add(value),
            (Self::Offer(value), None | Some(Reply::Bool(true))) => Act::Add(value),
            (Self::Offer(_), Some(Reply::Bool(false))) => Act::Full,
            (Self::Remove, Some(Reply::Value(value))) => Act::Remove(value),
            (Self::Peek, Some(Reply::Value(value))) => Act::Peek(value),
            (Self::Remove | Self::Peek, Some(Reply::Empty)) => Act::Empty,
            (Self::Remove, None) => Act::RemoveAny,
            (Self::Len, Some(Reply::Count(0))) | (Self::IsEmpty, Some(Reply::Bool(true))) => {
                Act::Empty
            }
            (Self::Len, Some(Reply::Count(_))) | (Self::IsEmpty, Some(Reply::Bool(_))) => {
                Act::Occupied
            }
            (Self::Peek | Self::Len | Self::IsEmpty, None) => Act::Idle,
            (Self::Clear, None | Some(Reply::Unit)) => Act::Clear,
            (Self::Drain, None) => Act::Clear,
            (Self::Drain, Some(Reply::Items(taken))) if taken.is_empty() => Act::Empty,
            (Self::Drain, Some(Reply::Items(_))) => Act::Drain,
            _ => Act::Impossible,
        }
    }
}

/// What a call does to a collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Act<V = u32> {
    Add(V),
    Remove(V),
    Peek(V),
    /// A call that found nothing.
    Empty,
    /// A call that found some values, and may have counted them. No engine takes it.
    Occupied,
    /// Removes every value. Engines take it only as a pending drain.
    Clear,
    /// Removes every value, of which there are some, and returns them.
    Drain,
    /// An offer that found no room.
    Full,
    /// A pending removal.
    RemoveAny,
    /// A pending call that could change nothing.
    Idle,
    /// A result that the operation never gives.
    Impossible,
}

impl<V> Act<V> {
    #[inline]
    pub(crate) fn map<W>(self, change: impl FnOnce(V) -> W) -> Act<W> {
        match self {
            Self::Add(value) => Act::Add(change(value)),
            Self::Remove(value) => Act::Remove(change(value)),
            Self::Peek(value) => Act::Peek(change(value)),
            Self::Empty => Act::Empty,
            Self::Occupied => Act::Occupied,
            Self::Clear => Act::Clear,
            Self::Drain => Act::Drain,
            Self::Full => Act::Full,
            Self::RemoveAny => Act::RemoveAny,
            Self::Idle => Act::Idle,
            Self::Impossible => Act::Impossible,
        }
    }

    pub(crate) fn only_looks(&self) -> bool {
        matches!(self, Self::Peek(_) | Self::Empty | Self::Occupied | Self::Full | Self::Idle)
    }

    pub(crate) fn value(self) -> Option<V> {
        if let Self::Add(v) | Self::Remove(v) | Self::Peek(v) = self { Some(v) } else { None }
    }

    pub(crate) fn value_ref(&self) -> Option<&V> {
        if let Self::Add(v) | Self::Remove(v) | Self::Peek(v) = self { Some(v) } else { None }
    }
}

impl Effect for Act {
    fn is_read_only(&self) -> bool {
        self.only_looks()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Collection {
    pub discipline: Discipline,
    /// The first values, in the order in which they would have been added.
    pub initial: Vec<u32>,
    pub acts: Vec<Act>,
    /// The number of distinct values.
    pub values: usize,
}

/// A call whose act is [`Act::Drain`], with the values that it returned.
#[derive(Debug)]
pub(crate) struct Drain {
    pub call: u32,
    pub values: Vec<u32>,
}

impl Collection {
    /// The same calls, with those on values that are added more than once made idle. Dropping all
    /// calls on a value keeps a run legal, so if this is violated then so is the original.
    pub(crate) fn without_repeats(&self) -> Self {
        let mut adds = vec![0_u32; self.values];
        for act in &self.acts {
            if let Act::Add(value) = *act {
                adds[value as usize] += 1;
            }
        }
        let is_repeated = |act: Act| act.value().is_some_and(|value| adds[value as usize] > 1);
        let acts = self.acts.iter().map(|&act| if is_repeated(act) { Act::Idle } else { act });
        Self { acts: acts.collect(), initial: self.initial.clone(), ..*self }
    }

    /// Turns the initial values into adds, before all other acts. Returns how many there are.
    pub(crate) fn add_initial_values(&mut self) -> u32 {
        let count = self.initial.len();
        self.acts.splice(0..0, self.initial.drain(..).map(Act::Add));
        count as u32
    }
}

impl Shape {
    /// A stack or a queue, where only the equality of values matters.
    pub(crate) fn sequence<'a, Op, T: Data>(
        discipline: Discipline,
        initial: &'a [T],
        calls: &[&'a Call<Op, Reply<T>>],
        deadline: Deadline,
        verb: impl Fn(&'a Op) -> Verb<'a, T>,
    ) -> Option<Self> {
        let (mut collection, mut values) = lower(discipline, initial, calls, deadline, verb)?;
        let draining = (0..).zip(&collection.acts).filter(|(_, act)| **act == Act::Drain);
        let drain = |(call, _): (u32, _)| {
            let taken = calls[call as usize].result().and_then(Reply::as_items);
            Drain {
                call,
                values: taken.into_iter().flatten().map(|it| values.number(it)).collect(),
            }
        };
        let drains: Vec<Drain> = draining.map(drain).collect();
        collection.values = values.len();
        Some(Self(match drains.is_empty() && !collection.acts.contains(&Act::Clear) {
            true => Lowered::Collection(collection),
            false => Lowered::Drained(collection, drains),
        }))
    }

    /// The same queue, with a capacity. No engine takes that with drains.
    pub(crate) fn bounded(self, capacity: usize) -> Option<Self> {
        let Lowered::Collection(queue) = self.0 else { return None };
        (queue.initial.len() <= capacity).then_some(Self(Lowered::Bounded(queue, capacity)))
    }

    /// The same calls, each at its own end of a deque.
    pub(crate) fn with_ends(self, ends: Vec<End>) -> Option<Self> {
        let Lowered::Collection(deque) = self.0 else { return None };
        Some(Self(Lowered::Deque(deque, ends)))
    }

    /// A priority queue. Values are numbered in the order in which it would give them.
    pub(crate) fn by_priority<'a, Op, T: Data + Ord>(
        least_first: bool,
        initial: &'a [T],
        calls: &[&'a Call<Op, Reply<T>>],
        deadline: Deadline,
        verb: impl Fn(&'a Op) -> Verb<'a, T>,
    ) -> Option<Self> {
        let (mut collection, values) = lower(Discipline::Priority, initial, calls, deadline, verb)?;
        // Sorting copies, not references, spares a cache miss in each comparison.
        let mut sorted =
            deadline.collect(values.into_items().into_iter().cloned().zip(0..)).ok()?;
        deadline.sort_by(&mut sorted, &|(a, _), (b, _)| a.cmp(b)).ok()?;
        if !least_first {
            sorted.reverse();
        }
        let mut priority_of = vec![0; sorted.len()];
        for (priority, (_, number)) in (0..).zip(sorted) {
            priority_of[number as usize] = priority;
        }
        collection
            .acts
            .iter_mut()
            .for_each(|act| *act = act.map(|value| priority_of[value as usize]));
        collection.initial.iter_mut().for_each(|value| *value = priority_of[*value as usize]);
        Some(Self(Lowered::Collection(collection)))
    }
}

fn lower<'a, Op, T: Data>(
    discipline: Discipline,
    initial: &'a [T],
    calls: &[&'a Call<Op, Reply<T>>],
    deadline: Deadline,
    verb: impl Fn(&'a Op) -> Verb<'a, T>,
) -> Option<(Collection, Interner<&'a T>)> {
    let mut values = Interner::with_capacity(calls.len() / 2);
    let initial = initial.iter().map(|value| values.number(value)).collect();
    let mut acts = vec![Act::Idle; calls.len()];
    // Each act gets its variant here, and its value's number below, where many are found at once.
    let mut has_engine = true;
    let with_values = acts.iter_mut().zip(calls).filter_map(|(act, call)| {
        let typed = verb(call.op()).act(call.result());
        *act = typed.map(|_| 0);
        has_engine &= !matches!(typed, Act::Occupied) && !matches!(verb(call.op()), Verb::Clear);
        Some((act, typed.value()?))
    });
    values.number_all(with_values, deadline, |act, number| *act = act.map(|_| number)).ok()?;
    has_engine.then_some((Collection { discipline, initial, acts, values: values.len() }, values))
}
