//! A source of ids that never repeats itself.

use std::collections::BTreeSet;

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    Decode, Misfit, Operations, Returned, initial_items, misfit, no_capacity,
};
use crate::spec::family::Family;
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::shape::{CellAct, Shape};
use crate::spec::{CallOf, Header, Spec};

/// Hands out ids, of which no two are equal. An id may be any [`Value`].
///
/// ```
/// use histcheck::spec::{UniqueIds, UniqueIdsOp::Generate};
/// use histcheck::{Condition, History, check};
///
/// let mut history = History::new();
/// history.call(1, Generate, "a-1")?.call(2, Generate, 7)?;
/// assert!(check(&UniqueIds::new(), &history, Condition::Lin).holds());
/// history.call(2, Generate, "a-1")?;
/// assert!(check(&UniqueIds::new(), &history, Condition::Lin).is_violated());
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct UniqueIds {
    given: BTreeSet<Value>,
}

/// A call to [`UniqueIds`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UniqueIdsOp {
    /// Returns an id that has not been given before.
    Generate,
}

impl UniqueIds {
    /// A source that has given no id yet.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Spec for UniqueIds {
    type Op = UniqueIdsOp;
    type Ret = Value;
    /// The ids that have been given.
    type State = BTreeSet<Value>;

    fn init(&self) -> Self::State {
        self.given.clone()
    }

    /// No call can tell which id a pending one got, so a single new id stands for them all.
    fn step(
        &self,
        mut given: Self::State,
        _: &UniqueIdsOp,
    ) -> impl IntoIterator<Item = (Value, Self::State)> {
        let id = (given.len()..).map(Value::from).find(|id| given.insert(id.clone()));
        id.map(|id| (id, given))
    }

    fn step_giving(
        &self,
        mut given: Self::State,
        _: &UniqueIdsOp,
        id: &Value,
    ) -> impl IntoIterator<Item = Self::State> {
        given.insert(id.clone()).then_some(given)
    }

    fn header(&self) -> Header {
        Header::holding("unique-ids", self.given.iter())
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for UniqueIds {
    fn family(&self) -> Family {
        Family::set("been given", "new").with_endless_results()
    }

    /// The ids that have been given are a set, and each call adds one that was absent.
    fn meaning(&self, _: &UniqueIdsOp, id: Option<&Value>) -> Meaning {
        match id {
            Some(id) => Meaning::on_cell(id.clone(), CellAct::Swap(false.into(), true.into())),
            None => Meaning::on_cell(Value::NULL, CellAct::Idle),
        }
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        Shape::distinct_results(self.given.iter(), calls, deadline)
    }
}

impl Decode for UniqueIds {
    const OPERATIONS: Operations<UniqueIdsOp> =
        &[(&["generate", "generate_id", "next_id"], |given| given.bare(UniqueIdsOp::Generate))];

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        Ok(Self { given: initial_items(header)?.into_iter().collect() })
    }

    fn result(&self, _: &UniqueIdsOp, returned: Returned<'_>) -> Result<Value, Misfit> {
        match returned.value {
            Some(id) if !id.is_null() => Ok(id.clone()),
            _ => misfit("this operation returns an id; a call that got none ends with fail"),
        }
    }
}
