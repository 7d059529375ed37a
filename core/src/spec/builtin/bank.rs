//! Accounts, with transfers between them and reads of them all.

use std::collections::BTreeMap;
use std::fmt;

use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    Decode, Given, Misfit, Operations, Returned, key_named, misfit, no_capacity, without_kind,
};
use crate::spec::family::{Family, ObjectKind};
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::shape::{BankVerb, Shape};
use crate::spec::{CallOf, Data, Header, Operation, Reply, Spec};

/// A balance for each account `A`. It wraps round at 64 bits, and an account that a read leaves out
/// holds 0. As for Jepsen, no read may find a balance below 0 unless that is
/// [allowed](Self::allow_negative_balances).
///
/// ```
/// use std::collections::BTreeMap;
///
/// use histcheck::spec::{Bank, BankOp::*};
/// use histcheck::{Condition, History, check};
///
/// let mut history = History::new();
/// history.call(1, Read, Some(BTreeMap::from([('a', 6), ('b', 4)])))?;
/// history.call(2, Transfer { from: 'a', to: 'b', amount: 2 }, ())?;
/// history.call(1, Read, Some(BTreeMap::from([('a', 4), ('b', 6)])))?;
/// assert!(check(&Bank::new(), &history, Condition::Lin).holds());
/// assert!(check(&Bank::holding([('a', 10)]), &history, Condition::Lin).is_violated());
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bank<A = u64> {
    initial: Option<BTreeMap<A, i64>>,
    negative_balances: bool,
}

/// A call to a [`Bank`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BankOp<A = u64> {
    /// Moves money. One that is refused is a failed call.
    Transfer {
        /// The account that pays.
        from: A,
        /// The account that is paid.
        to: A,
        /// How much.
        amount: i64,
    },
    /// Returns every balance.
    Read,
}

/// The balances that are not 0, or `None` while they could be any.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Balances<A>(Option<BTreeMap<A, i64>>);

/// Reports show this text.
impl<A: fmt::Debug> fmt::Debug for Balances<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(balances) => balances.fmt(f),
            None => f.write_str("unknown"),
        }
    }
}

impl<A: Ord + Clone> Balances<A> {
    fn of(balances: &BTreeMap<A, i64>) -> Self {
        let mut balances = balances.clone();
        balances.retain(|_, balance| *balance != 0);
        Self(Some(balances))
    }

    fn pay(&mut self, account: &A, amount: i64) {
        let Some(balances) = &mut self.0 else { return };
        let balance = balances.remove(account).unwrap_or(0).wrapping_add(amount);
        balances.extend((balance != 0).then(|| (account.clone(), balance)));
    }
}

impl<A> Bank<A> {
    /// A bank that may start with any balances.
    pub fn new() -> Self {
        Self { initial: None, negative_balances: false }
    }

    /// A bank that starts with these balances, and with 0 in any other account.
    pub fn holding(balances: impl IntoIterator<Item = (A, i64)>) -> Self
    where
        A: Ord,
    {
        Self { initial: Some(balances.into_iter().collect()), ..Self::new() }
    }

    /// Lets a read find a balance below 0.
    #[must_use]
    pub fn allow_negative_balances(self) -> Self {
        Self { negative_balances: true, ..self }
    }

    fn may_be_read(&self, balances: &BTreeMap<A, i64>) -> bool {
        self.negative_balances || balances.values().all(|&balance| balance >= 0)
    }

    /// `None` for a result that the operation never gives.
    fn verb<'a>(
        &self,
        op: &'a BankOp<A>,
        result: Option<&'a Reply<BTreeMap<A, i64>>>,
    ) -> Option<BankVerb<'a, A>> {
        match (op, result) {
            (BankOp::Transfer { from, to, amount }, None | Some(Reply::Unit)) => {
                Some(BankVerb::Transfer(from, to, *amount))
            }
            (BankOp::Read, None) => Some(BankVerb::Idle),
            (BankOp::Read, Some(Reply::Value(balances))) if self.may_be_read(balances) => {
                Some(BankVerb::Read(balances))
            }
            _ => None,
        }
    }
}

impl<A> Default for Bank<A> {
    fn default() -> Self {
        Self::new()
    }
}

fn to_value<A: Data>(balances: &BTreeMap<A, i64>) -> Value {
    let field = |(account, &balance): (&A, &i64)| {
        let account = Value::of(account);
        (account.as_str().map_or_else(|| account.to_string(), Into::into), balance.into())
    };
    balances.iter().map(field).collect::<BTreeMap<String, Value>>().into()
}

impl<A: Data + Ord> Spec for Bank<A> {
    type Op = BankOp<A>;
    type Ret = Reply<BTreeMap<A, i64>>;
    type State = Balances<A>;

    fn init(&self) -> Balances<A> {
        self.initial.as_ref().map_or(Balances(None), Balances::of)
    }

    /// A pending read of unknown balances can only narrow them, so any one result will do.
    fn step(
        &self,
        mut balances: Balances<A>,
        op: &BankOp<A>,
    ) -> impl IntoIterator<Item = (Self::Ret, Balances<A>)> {
        let reply = match op {
            BankOp::Transfer { from, to, amount } => {
                balances.pay(from, amount.wrapping_neg());
                balances.pay(to, *amount);
                Reply::Unit
            }
            BankOp::Read => Reply::Value(balances.0.get_or_insert_default().clone()),
        };
        reply.as_value().is_none_or(|seen| self.may_be_read(seen)).then_some((reply, balances))
    }

    fn step_giving(
        &self,
        balances: Balances<A>,
        op: &BankOp<A>,
        result: &Self::Ret,
    ) -> impl IntoIterator<Item = Balances<A>> {
        match self.verb(op, Some(result))? {
            BankVerb::Read(seen) => {
                Some(Balances::of(seen)).filter(|seen| balances.0.is_none() || balances == *seen)
            }
            _ => self.step(balances, op).into_iter().next().map(|(_, balances)| balances),
        }
    }

    /// The first read of unknown balances changes the state, by making them known.
    fn is_read_only(&self, op: &BankOp<A>, _: &Self::Ret) -> bool {
        *op == BankOp::Read && self.initial.is_some()
    }

    fn describe(&self, op: &BankOp<A>) -> Operation {
        let BankOp::Transfer { from, to, amount } = op else { return Operation::new("read") };
        let fields =
            [("from", Value::of(from)), ("to", Value::of(to)), ("amount", (*amount).into())];
        Operation::new("transfer").value(BTreeMap::from(fields.map(|(name, it)| (name.into(), it))))
    }

    fn describe_result(&self, _: &BankOp<A>, result: &Self::Ret) -> Option<Value> {
        result.as_value().map(to_value).or_else(|| result.describe())
    }

    fn header(&self) -> Header {
        let (init, negative_balances) =
            (self.initial.as_ref().map(to_value), self.negative_balances);
        Header { init, negative_balances, ..Header::new("bank") }
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<A: Data + Ord> Internals<Self> for Bank<A> {
    fn family(&self) -> Family {
        Family::one(ObjectKind::Bank)
    }

    fn meaning(&self, op: &BankOp<A>, result: Option<&Reply<BTreeMap<A, i64>>>) -> Meaning {
        match self.verb(op, result) {
            Some(BankVerb::Transfer(from, to, amount)) => Meaning::Transfer {
                from: account(&Value::of(from)),
                to: account(&Value::of(to)),
                amount,
            },
            // Accounts that are written alike would be taken for one, and the total would change.
            Some(BankVerb::Read(seen)) => match balances(&to_value(seen)) {
                Ok(written) if written.len() == seen.len() => Meaning::Balances(written),
                _ => Meaning::Opaque,
            },
            Some(BankVerb::Idle) => Meaning::ReadsAllCells,
            None => Meaning::Impossible,
        }
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        Shape::bank(self.initial.as_ref(), calls, deadline, |op, result| self.verb(op, result))
    }
}

/// A read names its accounts by strings, so the account 1 and the account "1" are one.
fn account(name: &Value) -> Value {
    match name.as_str() {
        Some(name) => key_named(name),
        None if name.as_i64().is_some() => name.clone(),
        None => name.to_string().into(),
    }
}

fn money(amount: &Value) -> Result<i64, Misfit> {
    let refuse = || misfit(format!("money is a 64-bit integer, but this is {amount}"));
    amount.as_i64().map_or_else(refuse, Ok)
}

/// From an object with a field for each account, or an array whose places are the accounts.
pub(crate) fn balances(given: &Value) -> Result<BTreeMap<Value, i64>, Misfit> {
    let given = without_kind(given);
    if let Some(fields) = given.as_object() {
        fields.iter().map(|(name, balance)| Ok((key_named(name), money(balance)?))).collect()
    } else if let Some(all) = given.as_array() {
        all.iter().enumerate().map(|(place, it)| Ok((place.into(), money(it)?))).collect()
    } else {
        misfit(format!("balances are an object with a field for each account, but this is {given}"))
    }
}

fn transfer(given: Given<'_>) -> Result<BankOp<Value>, Misfit> {
    let fields = given.value.map(without_kind).and_then(Value::as_object);
    let field =
        |wanted: &str| Some(fields?.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted))?.1);
    let [Some(from), Some(to), Some(amount)] = ["from", "to", "amount"].map(field) else {
        return misfit("the value of a transfer has the fields from, to and amount");
    };
    Ok(BankOp::Transfer { from: account(from), to: account(to), amount: money(amount)? })
}

impl Decode for Bank<Value> {
    const OPERATIONS: Operations<Self::Op> =
        &[(&["transfer"], transfer), (&["read"], |given| given.bare(BankOp::Read))];
    const TAKES_NUMBERS_BY_SIZE: bool = true;

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        let init = header.init.as_ref().filter(|init| !init.is_null());
        Ok(Self {
            initial: init.map(balances).transpose()?,
            negative_balances: header.negative_balances,
        })
    }

    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        match op {
            BankOp::Transfer { .. } => returned.unit(),
            BankOp::Read => balances(&returned.value()?).map(Reply::Value),
        }
    }
}
