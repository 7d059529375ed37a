//! One cell, with compare-and-set.

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{Decode, Given, Misfit, Operations, Returned, misfit, no_capacity};
use crate::spec::family::{Family, ObjectKind, typed};
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::shape::{CellAct, Shape};
use crate::spec::{CallOf, Data, Header, Operation, Reply, Spec};

/// A register that holds a `T`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Register<T = u64> {
    initial: T,
}

/// A call to a [`Register`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegisterOp<T = u64> {
    /// Returns the value.
    Read,
    /// Replaces the value.
    Write(T),
    /// Replaces the first value by the second, and returns whether the first was there.
    Cas(T, T),
}

impl<T> RegisterOp<T> {
    #[inline]
    fn act<'a>(&'a self, result: Option<&'a Reply<T>>) -> CellAct<&'a T> {
        match (self, result) {
            (Self::Read, None) => CellAct::Idle,
            (Self::Read, Some(Reply::Value(value))) => CellAct::Read(value),
            (Self::Write(value), None | Some(Reply::Unit)) => CellAct::Write(value),
            (Self::Cas(old, new), _) => CellAct::cas(old, new, result),
            _ => CellAct::Impossible,
        }
    }
}

impl<T> Register<T> {
    /// A register that starts with `initial`.
    pub fn new(initial: T) -> Self {
        Self { initial }
    }
}

impl<T: Data> Spec for Register<T> {
    type Op = RegisterOp<T>;
    type Ret = Reply<T>;
    type State = T;

    fn init(&self) -> T {
        self.initial.clone()
    }

    fn step(&self, held: T, op: &RegisterOp<T>) -> impl IntoIterator<Item = (Reply<T>, T)> {
        [match op {
            RegisterOp::Read => (Reply::Value(held.clone()), held),
            RegisterOp::Write(value) => (Reply::Unit, value.clone()),
            RegisterOp::Cas(old, new) if *old == held => (Reply::Bool(true), new.clone()),
            RegisterOp::Cas(..) => (Reply::Bool(false), held),
        }]
    }

    fn is_read_only(&self, _: &RegisterOp<T>, result: &Reply<T>) -> bool {
        matches!(result, Reply::Value(_) | Reply::Bool(false))
    }

    fn describe(&self, op: &RegisterOp<T>) -> Operation {
        match op {
            RegisterOp::Read => Operation::new("read"),
            RegisterOp::Write(value) => Operation::new("write").value(Value::of(value)),
            RegisterOp::Cas(old, new) => {
                Operation::new("cas").value(Value::from_iter([old, new].map(Value::of)))
            }
        }
    }

    fn describe_result(&self, _: &RegisterOp<T>, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        let init = Some(Value::of(&self.initial)).filter(|init| !init.is_null());
        Header { init, ..Header::new("register") }
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data> Internals<Self> for Register<T> {
    fn family(&self) -> Family {
        Family::one(ObjectKind::Register)
    }

    fn meaning(&self, op: &RegisterOp<T>, result: Option<&Reply<T>>) -> Meaning {
        Meaning::on_cell(Value::NULL, op.act(result).map(Value::of))
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        typed(init).map(Self::new)
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let initial = |_: &()| &self.initial;
        Shape::cells(calls, deadline, initial, |op, result| Some(((), op.act(result))))
    }
}

/// The names of a read.
pub const READ: &[&str] = &["read", "get", "load", "r"];
/// The names of a write.
pub const WRITE: &[&str] = &["write", "put", "set", "store", "w"];
/// The names of a compare-and-set.
pub const CAS: &[&str] = &["cas", "compare_and_set", "compare_and_swap", "compare_exchange"];

impl Decode for Register<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (READ, read),
        (WRITE, |given| given.argument().map(RegisterOp::Write)),
        (CAS, |given| given.old_and_new().map(|(old, new)| RegisterOp::Cas(old, new))),
    ];

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        Ok(Self::new(header.init.clone().unwrap_or_default()))
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        match op {
            RegisterOp::Read => returned.value().map(Reply::Value),
            RegisterOp::Write(_) => returned
                .unit_of_write("a write that returns the old value is a map's swap, with a key"),
            RegisterOp::Cas(..) => returned.boolean(),
        }
    }
}

/// Taken for one register, the pairs of many would give a false violation.
fn read(given: Given<'_>) -> Result<RegisterOp<Value>, Misfit> {
    match given.value.and_then(Value::as_array) {
        Some([_, value]) if value.is_null() => {
            misfit(format!("this read's value is [key nil]{}", given.about_pairs()))
        }
        _ => Ok(RegisterOp::Read),
    }
}
