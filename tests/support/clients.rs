//! Random operations for the built-in specifications.

use std::ops::Range;

use fastrand::Rng;
use histcheck::spec::{
    Access, BankOp, CounterOp, DequeOp, ListAccess, MapOp, PriorityQueueOp, QueueOp, RegisterOp,
    SetOp, StackOp, UnorderedQueueOp,
};

/// Values to add or write.
#[derive(Clone, Copy, Debug)]
pub struct Values {
    /// How many there are to draw from, or 0 if none is to come twice.
    pool: u64,
    count: u64,
}

impl Values {
    pub const DISTINCT: Self = Self::among(0);

    pub const fn among(pool: u64) -> Self {
        Self { pool, count: 0 }
    }

    /// Distinct values are in no order, and far from 0.
    pub fn next(&mut self, rng: &mut Rng) -> u64 {
        self.count += 1;
        if self.pool == 0 { self.count * 2_654_435_761 % (1 << 31) } else { rng.u64(..self.pool) }
    }
}

fn collection<Op: Clone>(
    mut values: Values,
    peeks: f64,
    (add, remove, peek): (fn(u64) -> Op, Op, Op),
) -> impl FnMut(&mut Rng) -> Op {
    move |rng| match (rng.f64() < peeks, rng.bool()) {
        (true, _) => peek.clone(),
        (_, true) => add(values.next(rng)),
        _ => remove.clone(),
    }
}

/// Now and then one of `others`, in place of what `client` would call.
pub fn mixed<Op: Clone, const N: usize>(
    mut client: impl FnMut(&mut Rng) -> Op,
    others: [Op; N],
) -> impl FnMut(&mut Rng) -> Op {
    move |rng| if rng.u8(..4) == 0 { others[rng.usize(..N)].clone() } else { client(rng) }
}

pub fn stack(values: Values, peeks: f64) -> impl FnMut(&mut Rng) -> StackOp {
    collection(values, peeks, (StackOp::Push, StackOp::Pop, StackOp::Peek))
}

pub fn queue(values: Values, peeks: f64) -> impl FnMut(&mut Rng) -> QueueOp {
    collection(values, peeks, (QueueOp::Enqueue, QueueOp::Dequeue, QueueOp::Peek))
}

pub fn priority_queue(values: Values, peeks: f64) -> impl FnMut(&mut Rng) -> PriorityQueueOp {
    collection(
        values,
        peeks,
        (PriorityQueueOp::Insert, PriorityQueueOp::Poll, PriorityQueueOp::Peek),
    )
}

pub fn deque(mut values: Values) -> impl FnMut(&mut Rng) -> DequeOp {
    move |rng| match rng.u8(..4) {
        0 => DequeOp::PushFront(values.next(rng)),
        1 => DequeOp::PushBack(values.next(rng)),
        2 => DequeOp::PopFront,
        _ => DequeOp::PopBack,
    }
}

/// Reads, and adds of one of `amounts` times `sign`, of which some return the count.
pub fn counter(amounts: Range<i64>, sign: i64) -> impl FnMut(&mut Rng) -> CounterOp {
    move |rng| {
        let amount = sign * rng.i64(amounts.clone());
        rng.choice([CounterOp::Add(amount), CounterOp::FetchAdd(amount), CounterOp::Read]).unwrap()
    }
}

pub fn set(keys: u64) -> impl FnMut(&mut Rng) -> SetOp {
    move |rng| [SetOp::Insert, SetOp::Remove, SetOp::Contains][rng.usize(..3)](rng.u64(..keys))
}

/// Compare-and-set comes only with repeated values.
pub fn register(mut values: Values) -> impl FnMut(&mut Rng) -> RegisterOp {
    move |rng| match rng.u8(..if values.pool == 0 { 2 } else { 3 }) {
        0 => RegisterOp::Read,
        1 => RegisterOp::Write(values.next(rng)),
        _ => RegisterOp::Cas(values.next(rng), values.next(rng)),
    }
}

pub fn map(values: Values, keys: u64) -> impl FnMut(&mut Rng) -> MapOp {
    let mut register = register(values);
    move |rng| match (rng.u64(..keys), register(rng)) {
        (key, RegisterOp::Write(value)) => MapOp::Put(key, value),
        (key, RegisterOp::Cas(old, new)) => MapOp::Cas(key, old, new),
        (key, _) => MapOp::Get(key),
    }
}

/// Transactions of one to three reads and writes.
pub fn transactions(mut values: Values, keys: u64) -> impl FnMut(&mut Rng) -> MapOp {
    move |rng| {
        let accesses = (0..rng.u8(1..4)).map(|_| match (rng.u64(..keys), rng.bool()) {
            (key, true) => Access::Read(key),
            (key, false) => Access::Write(key, values.next(rng)),
        });
        MapOp::Txn(accesses.collect())
    }
}

/// Gets, appends and a few puts, of text that `piece` makes.
pub fn text(
    keys: u64,
    mut piece: impl FnMut(&mut Rng) -> String,
) -> impl FnMut(&mut Rng) -> MapOp<u64, String> {
    move |rng| match (rng.u64(..keys), rng.u8(..10)) {
        (key, 0) => MapOp::Put(key, piece(rng)),
        (key, 1..=5) => MapOp::Append(key, piece(rng)),
        (key, _) => MapOp::Get(key),
    }
}

/// Transactions of one to four appends and reads, on `keys` keys at a time. Each key gets the values
/// from 1 up, and gives way to a new key after `appends` of them.
pub fn list_append(keys: usize, appends: u64) -> impl FnMut(&mut Rng) -> Vec<ListAccess> {
    let mut live: Vec<(u64, u64)> = (0..keys as u64).map(|key| (key, 0)).collect();
    move |rng| {
        let length = rng.usize(1..=4);
        let access = |_| {
            let (key, count) = &mut live[rng.usize(..keys)];
            if *count == appends {
                (*key, *count) = (*key + keys as u64, 0);
            }
            if rng.bool() {
                return ListAccess::Read(*key);
            }
            *count += 1;
            ListAccess::Append(*key, *count)
        };
        (0..length).map(access).collect()
    }
}

/// Adds, and this share of reads of the whole set.
pub fn growing_set(mut values: Values, reads: f64) -> impl FnMut(&mut Rng) -> SetOp {
    move |rng| if rng.f64() < reads { SetOp::Read } else { SetOp::Add(values.next(rng)) }
}

/// As many reads as transfers, which are of 1 to `most`.
pub fn bank(accounts: u64, most: i64) -> impl FnMut(&mut Rng) -> BankOp {
    move |rng| {
        let (from, to, amount) = (rng.u64(..accounts), rng.u64(..accounts), rng.i64(1..=most));
        if rng.bool() { BankOp::Read } else { BankOp::Transfer { from, to, amount } }
    }
}

pub fn unordered_queue(values: Values, drains: f64) -> impl FnMut(&mut Rng) -> UnorderedQueueOp {
    use UnorderedQueueOp::*;
    collection(values, drains, (Enqueue, Dequeue, Drain))
}

pub fn drained_queue(values: Values, drains: f64) -> impl FnMut(&mut Rng) -> QueueOp {
    collection(values, drains, (QueueOp::Enqueue, QueueOp::Dequeue, QueueOp::Drain))
}
