//! Membership: each value is its own key.

use std::collections::BTreeSet;

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    Build, CLEAR, Decode, IS_EMPTY, LEN, Misfit, Operations, Returned, initial_items, is_among,
    no_capacity, same,
};
use crate::spec::family::{Family, typed_items};
use crate::spec::internals::Internals;
use crate::spec::meaning::{Kept, Meaning};
use crate::spec::shape::{CellAct, Growth, Shape};
use crate::spec::{CallOf, Data, Header, Keys, Operation, Reply, Spec};

/// A set of `T`s.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Set<T = u64> {
    initial: BTreeSet<T>,
}

/// A call to a [`Set`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SetOp<T = u64> {
    /// Adds a value, and returns whether it was absent.
    Insert(T),
    /// Removes a value, and returns whether it was present.
    Remove(T),
    /// Returns whether a value is present.
    Contains(T),
    /// Returns how many values there are, as a [`Reply::Count`].
    Len,
    /// Returns whether there are none.
    IsEmpty,
    /// Removes them all.
    Clear,
    /// Adds a value, and does not say whether it was absent.
    Add(T),
    /// Returns every value, as [`Reply::items`]. Their order does not matter, nor does a repeat.
    Read,
}

impl<T> SetOp<T> {
    /// The one value that the operation is about, unless it is about them all.
    fn value(&self) -> Option<&T> {
        match self {
            Self::Insert(value)
            | Self::Remove(value)
            | Self::Contains(value)
            | Self::Add(value) => Some(value),
            Self::Len | Self::IsEmpty | Self::Clear | Self::Read => None,
        }
    }

    /// Each value is a cell that holds whether it is present.
    #[inline]
    fn act(&self, result: Option<&Reply<T>>) -> CellAct<bool> {
        match (self, result) {
            (Self::Insert(_), None | Some(Reply::Bool(true))) => CellAct::Swap(false, true),
            (Self::Remove(_), None | Some(Reply::Bool(true))) => CellAct::Swap(true, false),
            (Self::Insert(_), Some(Reply::Bool(false))) => CellAct::Read(true),
            (Self::Remove(_), Some(Reply::Bool(false))) => CellAct::Read(false),
            (Self::Contains(_), Some(&Reply::Bool(present))) => CellAct::Read(present),
            (Self::Contains(_), None) => CellAct::Idle,
            (Self::Add(_), None | Some(Reply::Unit)) => CellAct::Write(true),
            _ => CellAct::Impossible,
        }
    }

    /// What the call does, if it suits a set that only grows and is read whole.
    fn growth<'a>(&'a self, result: Option<&'a Reply<T>>) -> Option<Growth<'a, T>> {
        match (self, result) {
            (Self::Add(value), None | Some(Reply::Unit)) | (Self::Insert(value), None) => {
                Some(Growth::Add(value))
            }
            (Self::Read, Some(Reply::Items(members))) => Some(Growth::Read(members)),
            (Self::Read, None) => Some(Growth::Idle),
            _ => None,
        }
    }
}

impl<T: Ord> Set<T> {
    /// A set that starts empty.
    pub fn new() -> Self {
        Self::holding([])
    }

    /// A set that starts with `items`.
    pub fn holding(items: impl IntoIterator<Item = T>) -> Self {
        Self { initial: items.into_iter().collect() }
    }
}

impl<T: Ord> Default for Set<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Data + Ord> Spec for Set<T> {
    type Op = SetOp<T>;
    type Ret = Reply<T>;
    type State = BTreeSet<T>;

    fn init(&self) -> BTreeSet<T> {
        self.initial.clone()
    }

    fn step(
        &self,
        mut items: BTreeSet<T>,
        op: &SetOp<T>,
    ) -> impl IntoIterator<Item = (Reply<T>, BTreeSet<T>)> {
        let reply = match op {
            SetOp::Insert(value) => items.insert(value.clone()).into(),
            SetOp::Remove(value) => items.remove(value).into(),
            SetOp::Contains(value) => items.contains(value).into(),
            SetOp::Add(value) => {
                items.insert(value.clone());
                Reply::Unit
            }
            SetOp::Read => Reply::items(items.iter().cloned()),
            SetOp::Len => Reply::Count(items.len()),
            SetOp::IsEmpty => items.is_empty().into(),
            SetOp::Clear => {
                items.clear();
                Reply::Unit
            }
        };
        [(reply, items)]
    }

    fn step_giving(
        &self,
        items: BTreeSet<T>,
        op: &SetOp<T>,
        result: &Reply<T>,
    ) -> impl IntoIterator<Item = BTreeSet<T>> {
        if let (SetOp::Read, Reply::Items(seen)) = (op, result) {
            let is_same =
                items.iter().eq(seen.iter()) || items.iter().eq(BTreeSet::from_iter(seen.iter()));
            return is_same.then_some(items);
        }
        self.step(items, op).into_iter().find(|(given, _)| given == result).map(|(_, items)| items)
    }

    fn keys(&self, op: &SetOp<T>) -> Keys {
        op.value().map_or_else(Keys::all, Keys::one)
    }

    fn is_read_only(&self, op: &SetOp<T>, result: &Reply<T>) -> bool {
        matches!(op, SetOp::Contains(_) | SetOp::Len | SetOp::IsEmpty | SetOp::Read)
            || *result == Reply::Bool(false)
    }

    fn describe(&self, op: &SetOp<T>) -> Operation {
        let name = match op {
            SetOp::Insert(_) => "insert",
            SetOp::Remove(_) => "remove",
            SetOp::Contains(_) => "contains",
            SetOp::Len => "len",
            SetOp::IsEmpty => "is_empty",
            SetOp::Clear => "clear",
            SetOp::Add(_) => "add",
            SetOp::Read => "read",
        };
        Operation { value: op.value().map(Value::of), ..Operation::new(name) }
    }

    fn describe_result(&self, _: &SetOp<T>, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        Header::holding("set", self.initial.iter())
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data + Ord> Internals<Self> for Set<T> {
    fn family(&self) -> Family {
        Family::set("added", "absent")
    }

    fn meaning(&self, op: &SetOp<T>, result: Option<&Reply<T>>) -> Meaning {
        match (op.value(), op, result) {
            (Some(value), ..) => {
                Meaning::on_cell(Value::of(value), op.act(result).map(Value::from))
            }
            (_, SetOp::Clear, _) => Meaning::clear(false.into(), result),
            (_, SetOp::Read, Some(Reply::Items(seen))) => Meaning::Members(seen.to_values()),
            _ => Meaning::ReadsAllCells,
        }
    }

    fn trimmed(
        &self,
        op: &SetOp<T>,
        result: Option<&Reply<T>>,
        kept: &Kept,
    ) -> Option<(SetOp<T>, Option<Reply<T>>)> {
        (*op == SetOp::Read).then(|| (SetOp::Read, result.map(|seen| kept.trim(seen))))
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        typed_items(init).map(Self::holding)
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let initial = |value: &&T| self.initial.contains(value);
        Shape::cells(calls, deadline, initial, |op, result| Some((op.value()?, op.act(result))))
            .or_else(|| Shape::growing_set(&self.initial, calls, deadline, SetOp::growth))
    }
}

const INSERT: &[&str] = &["insert", "add", "put"];
/// The names of a read of the whole set.
pub const READ_ALL: &[&str] = &["read", "read_all", "final_read", "strong_read"];
const BROADCAST: &[&str] = &["broadcast"];
const ANSWERING_INSERT: Build<SetOp<Value>> = |given| given.element().map(SetOp::Insert);
const ADD: Build<SetOp<Value>> = |given| given.element().map(SetOp::Add);

impl Decode for Set<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (INSERT, ANSWERING_INSERT),
        (&["remove", "delete", "erase", "del"], |given| given.element().map(SetOp::Remove)),
        (&["contains", "member", "has", "find", "lookup", "contains?"], |given| {
            given.element().map(SetOp::Contains)
        }),
        (LEN, |given| given.bare(SetOp::Len)),
        (IS_EMPTY, |given| given.bare(SetOp::IsEmpty)),
        (CLEAR, |given| given.bare(SetOp::Clear)),
        (BROADCAST, ADD),
        (READ_ALL, |given| given.bare(SetOp::Read)),
    ];
    const TAKES_CHUNKS: bool = true;

    /// An `add` need not say whether its value was absent, and in Jepsen no insert does.
    ///
    /// If no call of a name returned, the two are alike, and all are inserts. A `broadcast` is
    /// written as `add`, so otherwise it would be read back as another operation.
    fn build_by_result<'a>(
        name: &str,
        first: impl FnOnce() -> Option<Returned<'a>>,
    ) -> Option<Build<Self::Op>> {
        let may_add = is_among(name, INSERT) || is_among(name, BROADCAST);
        let Some(first) = may_add.then(first)? else { return Some(ANSWERING_INSERT) };
        let is_answered = first.value.and_then(Value::as_bool).is_some();
        (!is_answered && (first.echoed || same(name, "add"))).then_some(ADD)
    }

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        initial_items(header).map(Self::holding)
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        match op {
            SetOp::Len => returned.count(),
            SetOp::Clear | SetOp::Add(_) => returned.unit(),
            SetOp::Read => returned.items(),
            _ => returned.boolean(),
        }
    }
}
