//! Finding *balancing sets*: sets of transfers that take a bank from its balances to those of a
//! read.
//!
//! **Idea.** Take an account whose balance is wrong. Some transfer of the set moves it the right
//! way, so try each in turn, and bar it from the tries that follow. Stop once all balances are right.
//!
//! ```text
//! owed   a: -3, b: 1, c: 2      a must pay: try 1 from a to b
//!        a: -2,       c: 2      a must pay: try 2 from a to c, which leaves nothing owed
//! ```
//!
//! An account is *short* if the returned transfers that are left cannot put it right, so that a
//! pending one must. Such accounts are taken first. A transfer has one payer and one payee, so it
//! takes a pending one for each that is short and must pay, and likewise for each that must be paid.
//!
//! **Why none is missed.** Any set with the right sum has a transfer for the chosen account, and is
//! followed from the first of those that is tried. So some part of it that has the right sum is
//! found: now, or if it has fewer pending transfers, when that many were asked for. Of equal pending
//! transfers only the first is tried, as they can change places.
//!
//! **Cost.** Exponential in the size of the set.
//!
//! **Source.** Our own.

use crate::check::budget::{Meter, bytes_of};
use crate::check::result::Stop;
use crate::spec::shape::{BankAct, Ledger};

/// A guess is finished by the exact search, with up to this many pending transfers.
const PENDING_TO_FINISH: u32 = 2;

/// A transfer that may run, and that changes something.
#[derive(Clone, Copy)]
pub(super) struct Payment {
    call: u32,
    from: usize,
    to: usize,
    amount: i64,
    is_pending: bool,
}

impl Payment {
    pub fn of(ledger: &Ledger, call: u32, is_pending: bool) -> Option<Self> {
        let BankAct::Transfer { from, to, amount: amount @ 1.. } = ledger.acts[call as usize]
        else {
            return None;
        };
        Some(Self { call, from: from as usize, to: to as usize, amount, is_pending })
    }

    fn is_like(self, other: Self) -> bool {
        let kind = |it: Self| (it.from, it.to, it.amount, it.is_pending);
        kind(self) == kind(other)
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    /// What it has yet to get. It must pay if this is below 0.
    owed: i64,
    /// The most that the returned transfers that are left can bring it, and can take from it.
    may_get: i64,
    may_pay: i64,
}

impl Account {
    fn is_short(self) -> bool {
        self.owed > self.may_get || -self.owed > self.may_pay
    }
}

pub(super) struct SubsetSum<'a, 'm> {
    /// Equal pending ones stand together.
    payments: &'a [Payment],
    /// Whether each is in the set, or barred from it.
    is_spent: Vec<bool>,
    accounts: Vec<Account>,
    /// The calls of the set so far.
    chosen: Vec<u32>,
    found: Vec<Vec<u32>>,
    wanted: usize,
    meter: &'a mut Meter<'m>,
}

impl<'a, 'm> SubsetSum<'a, 'm> {
    pub fn new(
        payments: &'a [Payment],
        now: &[i64],
        seen: &[i64],
        meter: &'a mut Meter<'m>,
    ) -> Self {
        let owed = seen.iter().zip(now).map(|(seen, now)| seen - now);
        let accounts = owed.map(|owed| Account { owed, ..Account::default() }).collect();
        let (is_spent, chosen, found) = (vec![true; payments.len()], Vec::new(), Vec::new());
        let mut this = Self { payments, is_spent, accounts, chosen, found, wanted: 0, meter };
        (0..payments.len()).for_each(|index| this.set_spent(index, false));
        this
    }

    /// The balancing sets that have just this many pending transfers.
    pub fn all_with(&mut self, pending: u32) -> Result<Vec<Vec<u32>>, Stop> {
        self.wanted = usize::MAX;
        self.extend(pending)?;
        Ok(std::mem::take(&mut self.found))
    }

    /// Takes the transfer that leaves the least owed, again and again, until a few more finish the
    /// set.
    pub fn guess(mut self) -> Result<Option<Vec<u32>>, Stop> {
        self.wanted = 1;
        loop {
            let unspent = (0..self.payments.len()).filter(|&index| !self.is_spent[index]);
            let gains = unspent.map(|index| (self.gain(self.payments[index]), index));
            // Of equals the first is taken, which is a returned one if there is any.
            let Some((1.., best)) = gains.rev().max_by_key(|&(gain, _)| gain) else {
                return Ok(None);
            };
            self.set_spent(best, true);
            self.choose(best);
            for pending in 0..=PENDING_TO_FINISH {
                self.extend(pending)?;
            }
            if let Some(set) = self.found.pop() {
                return Ok(Some(set));
            }
        }
    }

    /// By how much the payment lessens all that is owed.
    fn gain(&self, Payment { from, to, amount, .. }: Payment) -> i64 {
        let (payer, payee) = (self.accounts[from].owed, self.accounts[to].owed);
        payer.abs() - (payer + amount).abs() + payee.abs() - (payee - amount).abs()
    }

    /// Completes the set in each way that takes just `pending` more pending transfers.
    fn extend(&mut self, pending: u32) -> Result<(), Stop> {
        self.meter.step(|| self.found.len() * (size_of::<Vec<u32>>() + bytes_of(&self.chosen)))?;
        let short = |is_owed: bool| {
            self.accounts.iter().filter(|it| it.is_short() && (it.owed > 0) == is_owed).count()
        };
        if self.found.len() >= self.wanted || short(true).max(short(false)) > pending as usize {
            return Ok(());
        }
        let wrong = self.accounts.iter().position(|account| account.is_short());
        let Some(wrong) = wrong.or_else(|| self.accounts.iter().position(|it| it.owed != 0)) else {
            // With fewer pending transfers, an earlier tier has found it.
            self.found.extend((pending == 0).then(|| self.chosen.clone()));
            return Ok(());
        };
        let (account, mut tried) = (self.accounts[wrong], Vec::<usize>::new());
        for (index, &payment) in self.payments.iter().enumerate() {
            let helps = wrong == if account.owed > 0 { payment.to } else { payment.from };
            let is_allowed = if payment.is_pending { pending > 0 } else { !account.is_short() };
            if !helps || !is_allowed || self.is_spent[index] {
                continue;
            }
            let is_repeat = tried.last().is_some_and(|&last| self.payments[last].is_like(payment));
            self.set_spent(index, true);
            tried.push(index);
            if !(is_repeat && payment.is_pending) {
                self.choose(index);
                self.extend(pending - u32::from(payment.is_pending))?;
                self.unchoose(index);
            }
        }
        tried.into_iter().for_each(|index| self.set_spent(index, false));
        Ok(())
    }

    fn set_spent(&mut self, index: usize, is_spent: bool) {
        let Payment { from, to, amount, is_pending, .. } = self.payments[index];
        self.is_spent[index] = is_spent;
        if !is_pending {
            let change = if is_spent { -amount } else { amount };
            self.accounts[from].may_pay += change;
            self.accounts[to].may_get += change;
        }
    }

    fn choose(&mut self, index: usize) {
        let Payment { call, from, to, amount, .. } = self.payments[index];
        self.accounts[from].owed += amount;
        self.accounts[to].owed -= amount;
        self.chosen.push(call);
    }

    fn unchoose(&mut self, index: usize) {
        let Payment { from, to, amount, .. } = self.payments[index];
        self.accounts[from].owed -= amount;
        self.accounts[to].owed += amount;
        self.chosen.pop();
    }
}
