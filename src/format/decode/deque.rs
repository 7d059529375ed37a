//! The deque, as files spell it.

use super::parts::{Decode, Operations, Returned, initial_items, no_capacity};
use crate::Value;
use crate::format::Error;
use crate::spec::{Deque, DequeOp, Header};

impl Decode for Deque<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["push_front", "add_first", "offer_first", "push_left", "append_left"], |given| {
            given.element().map(DequeOp::PushFront)
        }),
        (&["push_back", "add_last", "offer_last", "push_right"], |given| {
            given.element().map(DequeOp::PushBack)
        }),
        (&["pop_front", "remove_first", "poll_first", "pop_left"], |given| {
            given.bare(DequeOp::PopFront)
        }),
        (&["pop_back", "remove_last", "poll_last", "pop_right"], |given| {
            given.bare(DequeOp::PopBack)
        }),
    ];

    fn new(header: &Header) -> Result<Self, Error> {
        no_capacity(header)?;
        initial_items(header).map(Self::holding)
    }

    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Error> {
        match op {
            DequeOp::PushFront(_) | DequeOp::PushBack(_) => returned.unit(),
            DequeOp::PopFront | DequeOp::PopBack => returned.element_or_empty(),
        }
    }
}
