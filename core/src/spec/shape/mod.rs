//! Calls to a built-in type, lowered to small integers.
//!
//! The fast engines work on these and never see a user's types, so they are compiled once, and a
//! step costs a comparison.
//!
//! Turning the calls into integers is *lowering*, the result is their *shape*, and what one call
//! does there is an *act*. Acts are in the calls' order, and only a transaction has more than one.

mod bank;
mod cells;
mod collection;
mod count;
mod dependencies;
mod graph;
mod growing_set;
mod lists;
mod text;
mod transactions;
mod versions;

pub(crate) use bank::{BankAct, BankVerb, Ledger, total};
pub(crate) use cells::{CellAct, CellTransactions, Cells};
pub(crate) use collection::{Act, Collection, Discipline, Drain, End, Verb};
pub(crate) use count::{Count, CountAct};
pub(crate) use graph::{Edge, Graph, Link};
pub(crate) use growing_set::Growth;
pub(crate) use lists::ListAct;
pub(crate) use text::{Text, TextAct};
pub use transactions::{Fate, SMALL, Transactions};
pub(crate) use transactions::{Names, Txn};
pub(crate) use versions::{BadRead, Objection, Read, Repeat, Versions};

use crate::deadline::Late;

/// Opaque outside the crate, so that no other specification can claim a built-in's behaviour.
#[derive(Debug)]
pub struct Shape(pub(crate) Lowered);

#[derive(Debug)]
pub(crate) enum Lowered {
    Collection(Collection),
    /// A queue of which some calls each take all that it holds.
    Drained(Collection, Vec<Drain>),
    /// A queue with this capacity.
    Bounded(Collection, usize),
    /// A deque, and the end at which each call works.
    Deque(Collection, Vec<End>),
    Cells(Cells),
    Count(Count),
    Text(Text),
    Transactions(CellTransactions),
    Graph(Graph),
    Bank(Ledger),
    /// Calls whose results no order could reconcile, whatever their times.
    Contradiction(Vec<u32>),
}

impl Lowered {
    /// The calls that refute every condition by their results alone, such as the first whose result
    /// its operation never gives.
    pub(crate) fn contradiction(&self) -> Option<Vec<u32>> {
        let impossible = match self {
            Self::Contradiction(calls) => return Some(calls.clone()),
            Self::Collection(collection)
            | Self::Drained(collection, _)
            | Self::Bounded(collection, _)
            | Self::Deque(collection, _) => {
                collection.acts.iter().position(|act| *act == Act::Impossible)
            }
            Self::Cells(cells) => cells.acts.iter().position(|act| *act == CellAct::Impossible),
            Self::Count(_)
            | Self::Text(_)
            | Self::Transactions(_)
            | Self::Graph(_)
            | Self::Bank(_) => None,
        };
        impossible.map(|call| vec![call as u32])
    }
}

/// Why a lowering ends before it has all the calls.
enum Halt {
    Contradiction(Vec<u32>),
    /// The calls do not have the shape, or the deadline has passed.
    NoShape,
}

impl From<Late> for Halt {
    fn from(Late: Late) -> Self {
        Self::NoShape
    }
}

impl Shape {
    fn of(lowered: Result<Lowered, Halt>) -> Option<Self> {
        match lowered {
            Ok(lowered) => Some(Self(lowered)),
            Err(Halt::Contradiction(calls)) => Some(Self(Lowered::Contradiction(calls))),
            Err(Halt::NoShape) => None,
        }
    }
}

/// What the acts of all shapes have in common.
pub(crate) trait Effect: Eq + std::hash::Hash {
    fn is_read_only(&self) -> bool;
}
