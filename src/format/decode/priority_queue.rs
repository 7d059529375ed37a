//! Both priority queues, as files spell them.

use super::SpecName;
use super::parts::{Decode, Operations, Returned, initial_items, no_capacity};
use crate::Value;
use crate::format::Error;
use crate::spec::{Header, PriorityQueue, PriorityQueueOp as Op};

impl Decode for PriorityQueue<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["insert", "add", "offer", "push", "put"], |given| given.element().map(Op::Insert)),
        (&["poll", "pop", "remove", "take", "extract"], |given| given.bare(Op::Poll)),
        (&["peek", "top"], |given| given.bare(Op::Peek)),
    ];

    fn new(header: &Header) -> Result<Self, Error> {
        no_capacity(header)?;
        let queue = Self::holding(initial_items(header)?);
        let name = header.spec.as_ref().and_then(|name| name.parse().ok());
        Ok(if name.is_some_and(SpecName::is_least_first) { queue.least_first() } else { queue })
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Error> {
        if let Op::Insert(_) = op { returned.unit() } else { returned.element_or_empty() }
    }
}
