//! A running sum.

use super::register::READ;
use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{Decode, Given, Misfit, Operations, Returned, misfit, no_capacity};
use crate::spec::family::{Family, ObjectKind, typed};
use crate::spec::internals::Internals;
use crate::spec::meaning::{CounterAct, Meaning};
use crate::spec::shape::Shape;
use crate::spec::{CallOf, Header, Reply, Spec};

/// A 64-bit counter that wraps round, as an atomic integer does.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Counter {
    initial: i64,
}

/// A call to a [`Counter`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CounterOp {
    /// Adds to the count.
    Add(i64),
    /// Adds to the count, and returns the old count.
    FetchAdd(i64),
    /// Returns the count.
    Read,
}

impl Counter {
    /// A counter that starts at `initial`.
    pub fn new(initial: i64) -> Self {
        Self { initial }
    }
}

impl Spec for Counter {
    type Op = CounterOp;
    type Ret = Reply<i64>;
    type State = i64;

    fn init(&self) -> i64 {
        self.initial
    }

    fn step(&self, count: i64, op: &CounterOp) -> impl IntoIterator<Item = (Reply<i64>, i64)> {
        [match *op {
            CounterOp::Add(amount) => (Reply::Unit, count.wrapping_add(amount)),
            CounterOp::FetchAdd(amount) => (Reply::Value(count), count.wrapping_add(amount)),
            CounterOp::Read => (Reply::Value(count), count),
        }]
    }

    fn is_read_only(&self, op: &CounterOp, _: &Reply<i64>) -> bool {
        *op == CounterOp::Read
    }

    fn describe_result(&self, _: &CounterOp, result: &Reply<i64>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        Header { init: (self.initial != 0).then(|| self.initial.into()), ..Header::new("counter") }
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Counter {
    fn family(&self) -> Family {
        Family::one(ObjectKind::Counter)
    }

    fn meaning(&self, op: &CounterOp, _: Option<&Reply<i64>>) -> Meaning {
        Meaning::Counter(match op {
            CounterOp::Add(_) => CounterAct::Add,
            CounterOp::FetchAdd(_) => CounterAct::FetchAdd,
            CounterOp::Read => CounterAct::Read,
        })
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        typed(init).map(Self::new)
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        Shape::count(calls, deadline, |op, result| {
            let amount = match *op {
                CounterOp::Add(amount) | CounterOp::FetchAdd(amount) => amount,
                CounterOp::Read => 0,
            };
            match (op, result) {
                (_, None) | (CounterOp::Add(_), Some(Reply::Unit)) => Some((amount, None)),
                (CounterOp::FetchAdd(_) | CounterOp::Read, Some(Reply::Value(count))) => {
                    Some((amount, Some(count.wrapping_sub(self.initial))))
                }
                _ => None,
            }
        })
    }
}

impl Decode for Counter {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["add"], |given| count(&given.argument()?).map(CounterOp::Add)),
        (&["fetch_add", "get_and_add", "faa"], |given| {
            count(&given.argument()?).map(CounterOp::FetchAdd)
        }),
        (READ, |_| Ok(CounterOp::Read)),
        (&["increment", "inc", "incr"], |given| amount_or_one(given).map(CounterOp::Add)),
        (&["get_and_increment", "fetch_inc"], |given| {
            amount_or_one(given).map(CounterOp::FetchAdd)
        }),
        (&["decrement", "dec", "decr"], |given| {
            amount_or_one(given).map(|n| CounterOp::Add(n.wrapping_neg()))
        }),
    ];
    const TAKES_NUMBERS_BY_SIZE: bool = true;

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        header.init.as_ref().filter(|init| !init.is_null()).map_or(Ok(0), count).map(Self::new)
    }

    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        match op {
            CounterOp::Add(_) => returned.unit(),
            CounterOp::FetchAdd(_) | CounterOp::Read => count(&returned.value()?).map(Reply::Value),
        }
    }
}

/// The counter wraps round, so an unsigned count is the signed one with the same bits.
fn count(value: &Value) -> Result<i64, Misfit> {
    let count = value.as_i64().or_else(|| value.as_u64().map(u64::cast_signed));
    count
        .map_or_else(|| misfit(format!("a counter holds 64-bit integers, but this is {value}")), Ok)
}

fn amount_or_one(given: Given<'_>) -> Result<i64, Misfit> {
    given.value.filter(|amount| !amount.is_null()).map_or(Ok(1), count)
}
