//! Transfers between accounts, and reads of them all.

use std::collections::BTreeMap;

use super::{Effect, Halt, Lowered, Shape};
use crate::Call;
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::Data;

/// With no sum of money larger than this, no sum of them all overflows.
const MAX_MONEY: u64 = 1 << 32;
/// The most balances that are kept, over all the distinct reads.
const MAX_BALANCES: usize = 1 << 26;

/// All the money in a bank, which no transfer changes.
pub(crate) fn total<A>(balances: &BTreeMap<A, i64>) -> i64 {
    balances.values().copied().fold(0, i64::wrapping_add)
}

/// A call to a bank, in its own types.
pub(crate) enum BankVerb<'a, A> {
    Transfer(&'a A, &'a A, i64),
    Read(&'a BTreeMap<A, i64>),
    /// A pending read.
    Idle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BankAct {
    /// The amount is not below 0, and is 0 if the accounts are one.
    Transfer {
        from: u32,
        to: u32,
        amount: i64,
    },
    /// Finds the balances with this index.
    Read(u32),
    Idle,
}

impl Effect for BankAct {
    fn is_read_only(&self) -> bool {
        !matches!(self, Self::Transfer { amount: 1.., .. })
    }
}

#[derive(Debug)]
pub(crate) struct Ledger {
    pub accounts: usize,
    /// The distinct balances that were read, each with a place for every account.
    pub balances: Vec<Vec<i64>>,
    /// The index of the first balances, if they are known.
    pub initial: Option<u32>,
    pub acts: Vec<BankAct>,
}

impl Shape {
    /// `verb` gives `None` for a result that the operation never gives.
    pub(crate) fn bank<'a, Op, Ret, A: Data>(
        initial: Option<&'a BTreeMap<A, i64>>,
        calls: &[&'a Call<Op, Ret>],
        deadline: Deadline,
        verb: impl Fn(&'a Op, Option<&'a Ret>) -> Option<BankVerb<'a, A>>,
    ) -> Option<Self> {
        let lower = || {
            let (mut accounts, mut reads) = (Interner::default(), Interner::default());
            let mut last_total = initial.map(|initial| (total(initial), None));
            let initial = initial.map(|initial| reads.number(initial));
            let (mut acts, mut largest) = (Vec::with_capacity(calls.len()), 0);
            for (number, call) in (0..).zip(calls) {
                deadline.check_at(number as usize)?;
                acts.push(match verb(call.op(), call.result()) {
                    Some(BankVerb::Transfer(from, to, amount)) => {
                        largest = largest.max(amount.unsigned_abs());
                        let (from, to) = if amount < 0 { (to, from) } else { (from, to) };
                        let amount = if from == to { 0 } else { amount.wrapping_abs() };
                        let (from, to) = (accounts.number(from), accounts.number(to));
                        BankAct::Transfer { from, to, amount }
                    }
                    // No transfer changes the total.
                    Some(BankVerb::Read(seen)) => {
                        match last_total.replace((total(seen), Some(number))) {
                            Some((last, reader)) if last != total(seen) => {
                                return Err(Halt::Contradiction(
                                    reader.into_iter().chain([number]).collect(),
                                ));
                            }
                            _ => BankAct::Read(reads.number(seen)),
                        }
                    }
                    Some(BankVerb::Idle) => BankAct::Idle,
                    None => return Err(Halt::Contradiction(vec![number])),
                });
            }
            let mut balances = Vec::new();
            for seen in reads.into_items() {
                deadline.check_at(balances.len())?;
                let mut row = Vec::with_capacity(accounts.len());
                for (account, &balance) in seen {
                    let account = accounts.number(account) as usize;
                    row.resize(accounts.len(), 0);
                    (row[account], largest) = (balance, largest.max(balance.unsigned_abs()));
                }
                balances.push(row);
                if balances.len().saturating_mul(accounts.len()) > MAX_BALANCES {
                    return Err(Halt::NoShape);
                }
            }
            balances.iter_mut().for_each(|row| row.resize(accounts.len(), 0));
            let ledger = Ledger { accounts: accounts.len(), balances, initial, acts };
            if largest > MAX_MONEY { Err(Halt::NoShape) } else { Ok(Lowered::Bank(ledger)) }
        };
        Self::of(lower())
    }
}
