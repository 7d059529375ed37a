//! Last in, first out.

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

/// A stack of `T`s.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stack<T = u64> {
    initial: Vec<T>,
}

/// A call to a [`Stack`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StackOp<T = u64> {
    /// Puts a value on top.
    Push(T),
    /// Removes the top value and returns it, or returns empty.
    Pop,
    /// Returns the top value, or empty.
    Peek,
    /// Returns how many values there are, as a [`Reply::Count`].
    Len,
    /// Returns whether there are none.
    IsEmpty,
    /// Removes them all.
    Clear,
}

impl<T> StackOp<T> {
    fn verb(&self) -> Verb<'_, T> {
        match self {
            Self::Push(value) => Verb::Add(value),
            Self::Pop => Verb::Remove,
            Self::Peek => Verb::Peek,
            Self::Len => Verb::Len,
            Self::IsEmpty => Verb::IsEmpty,
            Self::Clear => Verb::Clear,
        }
    }
}

impl<T> Stack<T> {
    /// A stack that starts empty.
    pub fn new() -> Self {
        Self::holding([])
    }

    /// A stack that starts with `items`, bottom first.
    pub fn holding(items: impl IntoIterator<Item = T>) -> Self {
        Self { initial: items.into_iter().collect() }
    }
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Data> Spec for Stack<T> {
    type Op = StackOp<T>;
    type Ret = Reply<T>;
    type State = Vec<T>;

    fn init(&self) -> Vec<T> {
        self.initial.clone()
    }

    fn step(
        &self,
        mut items: Vec<T>,
        op: &StackOp<T>,
    ) -> impl IntoIterator<Item = (Reply<T>, Vec<T>)> {
        let reply = match op {
            StackOp::Push(value) => {
                items.push(value.clone());
                Reply::Unit
            }
            StackOp::Pop => items.pop().into(),
            StackOp::Peek => items.last().cloned().into(),
            StackOp::Len => Reply::Count(items.len()),
            StackOp::IsEmpty => items.is_empty().into(),
            StackOp::Clear => {
                items.clear();
                Reply::Unit
            }
        };
        [(reply, items)]
    }

    fn is_read_only(&self, op: &StackOp<T>, result: &Reply<T>) -> bool {
        op.verb().act(Some(result)).only_looks()
    }

    fn describe(&self, op: &StackOp<T>) -> Operation {
        op.verb().describe(["push", "pop"])
    }

    fn describe_result(&self, _: &StackOp<T>, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        Header::holding("stack", self.initial.iter())
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data> Internals<Self> for Stack<T> {
    fn family(&self) -> Family {
        Family::collection(Serves::Newest, "pushed", "on the stack")
    }

    fn meaning(&self, op: &StackOp<T>, result: Option<&Reply<T>>) -> Meaning {
        Meaning::on_collection(op.verb(), End::Back, result)
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        typed_items(init).map(Self::holding)
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        Shape::sequence(Discipline::Stack, &self.initial, calls, deadline, StackOp::verb)
    }
}

impl Decode for Stack<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["push", "add", "put", "insert"], |given| given.element().map(StackOp::Push)),
        (&["pop", "remove", "take", "try_pop"], |given| given.bare(StackOp::Pop)),
        (&["peek", "top"], |given| given.bare(StackOp::Peek)),
        (LEN, |given| given.bare(StackOp::Len)),
        (IS_EMPTY, |given| given.bare(StackOp::IsEmpty)),
        (CLEAR, |given| given.bare(StackOp::Clear)),
    ];
    const TAKES_FORMAT_SYNONYMS: bool = true;

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        initial_items(header).map(Self::holding)
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        returned.of_collection(op.verb())
    }
}
