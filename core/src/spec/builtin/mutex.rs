//! A lock, whose calls are enabled only in the right state.

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{Decode, Misfit, Operations, Returned, misfit, no_capacity};
use crate::spec::family::{Family, ObjectKind};
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::shape::{CellAct, Shape};
use crate::spec::{CallOf, Header, Spec};

/// A lock that starts free. Any thread may release it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Mutex;

/// A call to a [`Mutex`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MutexOp {
    /// Takes the lock. Enabled only while it is free.
    Acquire,
    /// Frees the lock. Enabled only while it is held.
    Release,
}

impl MutexOp {
    /// A lock is a cell that holds whether it is taken.
    fn act(&self) -> CellAct<bool> {
        match self {
            Self::Acquire => CellAct::Swap(false, true),
            Self::Release => CellAct::Swap(true, false),
        }
    }
}

impl Mutex {
    /// A free lock.
    pub fn new() -> Self {
        Self
    }
}

impl Spec for Mutex {
    type Op = MutexOp;
    type Ret = ();
    /// Whether the lock is held.
    type State = bool;

    fn init(&self) -> bool {
        false
    }

    fn step(&self, held: bool, op: &MutexOp) -> impl IntoIterator<Item = ((), bool)> {
        (held == (*op == MutexOp::Release)).then_some(((), !held))
    }

    fn header(&self) -> Header {
        Header::new("mutex")
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Mutex {
    fn family(&self) -> Family {
        Family::one(ObjectKind::Mutex)
    }

    fn meaning(&self, op: &MutexOp, _: Option<&()>) -> Meaning {
        Meaning::on_cell(Value::NULL, op.act().map(Value::from))
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let initial = |_: &()| false;
        Shape::cells(calls, deadline, initial, |op, _| Some(((), op.act())))
    }
}

impl Decode for Mutex {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["acquire", "lock"], |given| given.bare(MutexOp::Acquire)),
        (&["release", "unlock"], |given| given.bare(MutexOp::Release)),
    ];

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        match &header.init {
            Some(init) if !init.is_null() => misfit("a mutex starts free, and takes no init"),
            _ => Ok(Self::new()),
        }
    }

    fn result(&self, _: &Self::Op, returned: Returned<'_>) -> Result<(), Misfit> {
        returned.nothing()
    }
}
