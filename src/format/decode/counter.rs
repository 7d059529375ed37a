//! The counter, as files spell it.

use super::parts::{Decode, Given, Operations, Returned, fault, no_capacity};
use super::register::READ;
use crate::Value;
use crate::format::Error;
use crate::spec::{Counter, CounterOp, Header, Reply};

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

    fn new(header: &Header) -> Result<Self, Error> {
        no_capacity(header)?;
        header.init.as_ref().filter(|init| !init.is_null()).map_or(Ok(0), count).map(Self::new)
    }

    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Error> {
        match op {
            CounterOp::Add(_) => returned.unit(),
            CounterOp::FetchAdd(_) | CounterOp::Read => count(&returned.value()?).map(Reply::Value),
        }
    }
}

/// The counter wraps round, so an unsigned count is the signed one with the same bits.
fn count(value: &Value) -> Result<i64, Error> {
    let count = value.as_i64().or_else(|| value.as_u64().map(u64::cast_signed));
    count.map_or_else(|| fault(format!("a counter holds 64-bit integers, but this is {value}")), Ok)
}

fn amount_or_one(given: Given<'_>) -> Result<i64, Error> {
    given.value.filter(|amount| !amount.is_null()).map_or(Ok(1), count)
}
