//! The stack, as files spell it.

use super::parts::{Decode, Operations, Returned, initial_items, no_capacity};
use crate::Value;
use crate::format::Error;
use crate::spec::{Header, Stack, StackOp};

impl Decode for Stack<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["push", "add", "put", "insert"], |given| given.element().map(StackOp::Push)),
        (&["pop", "remove", "take", "try_pop"], |given| given.bare(StackOp::Pop)),
        (&["peek", "top"], |given| given.bare(StackOp::Peek)),
    ];

    fn new(header: &Header) -> Result<Self, Error> {
        no_capacity(header)?;
        initial_items(header).map(Self::holding)
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Error> {
        match op {
            StackOp::Push(_) => returned.unit(),
            StackOp::Pop | StackOp::Peek => returned.element_or_empty(),
        }
    }
}
