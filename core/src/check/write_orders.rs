//! [`repair`] for transactions that are no history's calls, but the steps of an isolation level.

use super::budget::{Account, Budget};
use super::program_order::Stamp;
use super::repair::{self, GivenOrders};
use super::result::Stop;
use super::timeline::{Span, Timeline};
use super::{Checker, Unknown};
use crate::spec::shape::{CellTransactions, Lowered};

/// When a transaction must take effect, and on which thread.
#[derive(Clone, Copy)]
pub(crate) struct Placing {
    pub thread: u32,
    pub begins: u32,
    /// [`NEVER`](crate::history::NEVER) if it is pending.
    pub ends: u32,
}

impl Checker {
    /// A legal order of transactions with distinct writes, or else the suspects. It keeps the times, and
    /// may keep the threads' order. `near` has all of them, in an order that keeps those.
    pub(crate) fn order_transactions(
        &self,
        transactions: CellTransactions,
        (placings, keeps_threads): (&[Placing], bool),
        near: &[u32],
    ) -> Result<Result<Vec<u32>, Vec<u32>>, Unknown> {
        let spans = placings.iter().map(|it| Span { lo: it.begins, hi: it.ends }).collect();
        let slots = placings.iter().map(|it| it.begins + 1).max().unwrap_or(1);
        let stamp =
            |it: &Placing| Stamp { thread: it.thread, invoked: it.begins, returned: it.ends };
        let stamps = keeps_threads.then(|| Vec::from_iter(placings.iter().map(stamp)));
        let timeline = Timeline { spans, slots };
        let given = GivenOrders { timeline: Some(&timeline), stamps: stamps.as_deref(), near };
        let (shape, account) = (Lowered::Transactions(transactions), Account::new(self));
        match repair::decide(&shape, given, Budget::start(&account))
            .expect("the writes are distinct")
        {
            Ok(order) => Ok(Ok(order)),
            Err(Stop::Refuted(suspects)) => Ok(Err(suspects)),
            Err(Stop::OutOfBudget(unknown)) => Err(unknown),
            Err(Stop::Late | Stop::Paused { .. }) => Err(Unknown::late(placings.len())),
        }
    }
}
