//! The queue monitor, for distinct values.
//!
//! **Idea.** It is enough to find the order in which values pass through. Value `u` must pass
//! before `v` if
//!
//! 1. its enqueue precedes `v`'s, or
//! 2. a peek at `u`, or its dequeue, precedes some call on `v`.
//!
//! So sort the values topologically. A call that finds nothing needs a slot that no [critical
//! interval](super::windows) covers, and splits the values into those before it and those after.
//!
//! ```text
//! slot         0         1         2
//! enq 1    |-------|
//! enq 2    |-------|
//! deq → 2            |-------|
//! enq 3              |-----------------|
//! deq → 1                      |-------|
//! ```
//!
//! Rule 1 puts 1 and 2 before 3, and rule 2 puts 2 before 1. Had `enq 1` preceded `enq 2`, the
//! rules would form a cycle.
//!
//! **Why a refutation is sound.** If `v` passes first, it is enqueued first, and all calls on it
//! take effect before `u` is at the front. So every run obeys both rules, and none has a cycle. Nor
//! is the queue ever empty in a covered slot.
//!
//! **Why a run is legal.** [`to_run`] makes each call wait for some others, so none of those may
//! start after it ends. An enqueue waits for earlier enqueues, where rule 1 sees to that. A call at
//! the front waits for the calls on earlier values, where rule 2 does.
//!
//! An empty result waits for all that goes before it, and all that goes after waits for it. Its
//! slot is outside every critical interval, so for each value either no call ends before that slot,
//! or none starts after it. The former go after the empty result, and the rest before. That breaks
//! no rule, as no call on the former precedes one on the rest.
//!
//! **Cost.** O(n) memory, and O(n) time but for sorting and finding the empty results. If a rule
//! puts any value before `v`, it puts there the value whose call ends first, which is at the head
//! of a sorted list.
//!
//! **Source.** The treatment of empty results follows Lee and Mathur, "Efficient
//! Decrease-and-Conquer Linearizability Monitoring", 2025.

use std::iter::once;

use super::windows::Windows;
use crate::buckets::Buckets;
use crate::check::queue_visits::{QueueEnd, to_run};
use crate::check::result::{EngineResult, Stop};
use crate::parallel::both;

pub(super) fn decide(windows: &Windows<'_>) -> EngineResult {
    let by_value = windows.by_value;
    let place_empties = || windows.place_empties(&windows.uncovered());
    let (values, empties) = both(by_value.adds.len(), || passing_order(windows), place_empties);
    let (mut empties, values) = (empties?, values?);
    empties.sort_unstable();

    // Each value goes after every empty result that it can follow.
    let empties_by = |slot: u32| empties.partition_point(|&(empty, _)| empty <= slot) as u32;
    let group_of = values.iter().map(|&value| empties_by(windows.of(value).add.hi));
    let group_of = windows.deadline.collect(group_of)?;
    let groups =
        Buckets::new(empties.len() + 1, group_of.iter().copied().zip(values.iter().copied()));
    drop((group_of, values));
    let visits_of = |&value: &u32| {
        let seen = by_value.peeks(value).iter().copied().chain(by_value.removal(value));
        once((by_value.add(value), QueueEnd::Back)).chain(seen.map(|call| (call, QueueEnd::Front)))
    };
    let visits = (0..=empties.len()).flat_map(|group| {
        let empty = empties.get(group).map(|&(_, call)| (call, QueueEnd::Both));
        groups.get(group as u32).iter().flat_map(visits_of).chain(empty)
    });
    windows.deadline.check()?;
    Ok(to_run(windows.timeline, visits))
}

#[derive(Clone, Copy, PartialEq)]
enum ValueStatus {
    Waiting,
    Blocked,
    Passed,
}

/// Passes a value only when something at the front needs it, so that values which are never
/// dequeued stay at the back if they can.
fn passing_order(windows: &Windows<'_>) -> Result<Vec<u32>, Stop> {
    let by_value = windows.by_value;
    let first_seen_by = |value: u32| {
        let peeks = by_value.peeks(value).iter().map(|&call| windows.timeline.span(call).hi);
        peeks.fold(windows.of(value).removal.hi, u32::min)
    };
    let (mut back, mut front) = both(
        by_value.adds.len(),
        || Deadlines::new(windows, |value| windows.of(value).add.hi),
        || Deadlines::new(windows, first_seen_by),
    );
    let mut status = vec![ValueStatus::Waiting; by_value.adds.len()];
    let mut order = Vec::with_capacity(status.len());
    let mut blocked: Vec<u32> = Vec::new();
    while let Some(value) = blocked.pop().or_else(|| front.earliest(&status, None).map(|(_, v)| v))
    {
        let window = windows.of(value);
        // Rule 1, and then rule 2. A narrowed removal starts with the latest call on the value.
        let mut blocker = back.earliest(&status, Some(value)).filter(|&(hi, _)| hi < window.add.lo);
        if blocker.is_none() {
            blocker =
                front.earliest(&status, Some(value)).filter(|&(hi, _)| hi < window.removal.lo);
        }
        let Some((_, blocker)) = blocker else {
            windows.deadline.check_at(order.len())?;
            status[value as usize] = ValueStatus::Passed;
            order.push(value);
            continue;
        };
        // The blocker is itself waiting for this value, so the rules form a cycle.
        if status[blocker as usize] == ValueStatus::Blocked {
            let cycle = blocked.into_iter().skip_while(|&other| other != blocker);
            return Err(by_value.blame(cycle.chain([value]), None));
        }
        status[value as usize] = ValueStatus::Blocked;
        blocked.extend([value, blocker]);
    }
    Ok(order)
}

/// Values by a deadline, with the positions of the first two that have not passed.
struct Deadlines<F> {
    deadline: F,
    sorted: Vec<u32>,
    first: usize,
    second: usize,
}

impl<F: Fn(u32) -> u32> Deadlines<F> {
    fn new(windows: &Windows<'_>, deadline: F) -> Self {
        let entries = windows.by_value.values().map(|value| (deadline(value), value));
        let sorted = Buckets::new(windows.end as usize + 1, entries).into_sorted();
        Self { deadline, sorted, first: 0, second: 0 }
    }

    /// The earliest deadline, and its value, among those that have not passed.
    #[inline]
    fn earliest(&mut self, status: &[ValueStatus], except: Option<u32>) -> Option<(u32, u32)> {
        let next_from = |place: &mut usize| loop {
            let value = *self.sorted.get(*place)?;
            if status[value as usize] != ValueStatus::Passed {
                return Some(value);
            }
            *place += 1;
        };
        let mut value = next_from(&mut self.first)?;
        if Some(value) == except {
            self.second = self.second.max(self.first + 1);
            value = next_from(&mut self.second)?;
        }
        Some(((self.deadline)(value), value))
    }
}
