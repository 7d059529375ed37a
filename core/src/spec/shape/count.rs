//! Counters that only rise, or only fall.

use super::{Effect, Lowered, Shape};
use crate::Call;
use crate::deadline::Deadline;

/// What a call does to a counter that starts at 0, and only rises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CountAct {
    pub adds: u64,
    /// If the call returned the count, its place among the [`Count::readings`].
    pub reading: Option<u32>,
}

impl Effect for CountAct {
    /// Its machine keeps track of which readings have been taken.
    fn is_read_only(&self) -> bool {
        self.adds == 0 && self.reading.is_none()
    }
}

#[derive(Debug)]
pub(crate) struct Count {
    pub acts: Vec<CountAct>,
    /// The counts that calls returned, ascending. Of equal ones, those of the calls that add nothing
    /// are first, in the order of the calls.
    pub readings: Vec<u64>,
}

impl Shape {
    /// `lower` gives what a call adds, and by how much the count that it returned differs from the
    /// first. There is no shape if the count may turn back, or come full circle.
    pub(crate) fn count<Op, Ret>(
        calls: &[&Call<Op, Ret>],
        deadline: Deadline,
        lower: impl Fn(&Op, Option<&Ret>) -> Option<(i64, Option<i64>)>,
    ) -> Option<Self> {
        let lowered = calls.iter().map_while(|call| lower(call.op(), call.result()));
        let lowered = deadline.collect(lowered).ok().filter(|all| all.len() == calls.len())?;
        Count::new(&lowered, deadline).map(|count| Self(Lowered::Count(count)))
    }
}

impl Count {
    fn new(calls: &[(i64, Option<i64>)], deadline: Deadline) -> Option<Self> {
        let sign =
            calls.iter().map(|&(amount, _)| amount.signum()).find(|&sign| sign != 0).unwrap_or(1);
        let (mut acts, mut seen, mut total) = (Vec::with_capacity(calls.len()), Vec::new(), 0_u64);
        for (call, &(amount, count)) in calls.iter().enumerate() {
            let adds = (amount.signum() != -sign).then_some(amount.unsigned_abs())?;
            total = total.checked_add(adds)?;
            acts.push(CountAct { adds, reading: None });
            seen.extend(count.map(|count| (count.wrapping_mul(sign).cast_unsigned(), adds, call)));
        }
        deadline.sort_by(&mut seen, &Ord::cmp).ok()?;
        (0..).zip(&seen).for_each(|(place, &(.., call))| acts[call].reading = Some(place));
        Some(Self { acts, readings: seen.into_iter().map(|(count, ..)| count).collect() })
    }
}
