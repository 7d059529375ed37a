//! The set, as files spell it.

use super::parts::{Decode, Operations, Returned, initial_items, no_capacity};
use crate::Value;
use crate::format::Error;
use crate::spec::{Header, Set, SetOp};

impl Decode for Set<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["insert", "add", "put"], |given| given.element().map(SetOp::Insert)),
        (&["remove", "delete", "erase", "del"], |given| given.element().map(SetOp::Remove)),
        (&["contains", "member", "has", "find", "lookup", "contains?"], |given| {
            given.element().map(SetOp::Contains)
        }),
    ];

    fn new(header: &Header) -> Result<Self, Error> {
        no_capacity(header)?;
        initial_items(header).map(Self::holding)
    }

    #[inline]
    fn result(&self, _: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Error> {
        returned.boolean()
    }
}
