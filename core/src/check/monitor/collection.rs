//! Runs a collection's monitor, and works out what the pending removals took.
//!
//! **Idea.** The monitors need to know each value's removal. With pending ones, the answer is
//! closed in from both sides, by two runs of the monitor.
//!
//! 1. *Relaxed*: any value with no removal may vanish, when it is next to come out, once the
//!    earliest pending removal has started.
//! 2. *Guessed*: the values that had to vanish in that run are given the pending removals, in
//!    order.
//!
//! ```text
//! push 1     |---|
//! push 2           |---|
//! pop                    |------------  pending
//! pop → 1                      |---|
//! ```
//!
//! In the relaxed run 2 must vanish for the last pop to find 1. So the pending pop is taken to be
//! that of 2, and the history holds.
//!
//! **Why it is right.** Every run of the history is a relaxed run, so a relaxed refutation is
//! sound. A guessed run is a run of the history. If the relaxed history holds and the guessed one
//! does not, nothing is known, and a search decides.
//!
//! **Source.** Our own.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::windows::Windows;
use super::{priority_queue, queue, stack, unordered_queue};
use crate::check::by_value::ByValue;
use crate::check::result::{EngineResult, Stop, is_refuted};
use crate::check::timeline::Timeline;
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Act, Collection, Discipline};

/// `None` if a value is added twice, or if the pending removals need a search.
pub(in crate::check) fn decide(
    collection: &Collection,
    timeline: &Timeline,
    deadline: Deadline,
) -> Option<EngineResult> {
    let is_pending = |call: u32| timeline.span(call).is_pending();
    let mut by_value = match ByValue::new(&collection.acts, collection.values, is_pending)? {
        Ok(by_value) => by_value,
        Err(refuted) => return Some(Err(refuted)),
    };
    let monitor = |by_value: &ByValue, vanish_from: u32| {
        run(collection.discipline, by_value, timeline, vanish_from, deadline)
    };
    let Some(&earliest) = by_value.pending_removals.first() else {
        return Some(monitor(&by_value, timeline.slots));
    };
    let relaxed = match monitor(&by_value, timeline.span(earliest).lo) {
        Ok(order) => order,
        refuted => return Some(refuted),
    };
    let Ok(obstacles) = obstacles(collection, &by_value, &relaxed, deadline) else {
        return Some(Err(Stop::Late));
    };
    for (index, value) in obstacles.into_iter().enumerate() {
        // If more had to vanish than there are pending removals, a search must decide.
        by_value.removals[value as usize] = *by_value.pending_removals.get(index)?;
    }
    // One choice of what they took has failed, which refutes nothing.
    Some(monitor(&by_value, timeline.slots)).filter(|found| !is_refuted(found))
}

/// The name of the monitor, as an engine.
pub(in crate::check) fn name(discipline: Discipline) -> &'static str {
    match discipline {
        Discipline::Stack => "stack",
        Discipline::Queue => "queue",
        Discipline::Priority => "priority-queue",
        Discipline::Any => "unordered-queue",
    }
}

/// One run of the monitor. A value with no removal may vanish in any slot from `vanish_from`.
pub(in crate::check) fn run(
    discipline: Discipline,
    by_value: &ByValue,
    timeline: &Timeline,
    vanish_from: u32,
    deadline: Deadline,
) -> EngineResult {
    let windows = Windows::new(by_value, timeline, vanish_from, deadline)?;
    match discipline {
        Discipline::Stack => stack::decide(&windows),
        Discipline::Queue => queue::decide(&windows),
        Discipline::Priority => priority_queue::decide(&windows),
        Discipline::Any => unordered_queue::decide(&windows),
    }
}

/// Replays `order`, and lists the values that have to go for its calls to see what they saw.
fn obstacles(
    collection: &Collection,
    by_value: &ByValue,
    order: &[u32],
    deadline: Deadline,
) -> Result<Vec<u32>, Late> {
    let mut contents = Contents::default();
    let mut obstacles = Vec::new();
    for (index, &call) in order.iter().enumerate() {
        deadline.check_at(index)?;
        let act = collection.acts[call as usize];
        // In no order, a value can only be in the way of an empty result, and only if it stays.
        let is_removed = |value| by_value.removal(value).is_some();
        if collection.discipline == Discipline::Any && act.value().is_some_and(is_removed) {
            continue;
        }
        if let Act::Add(value) = act {
            contents.add(collection.discipline, value);
            continue;
        }
        let taken = std::iter::from_fn(|| contents.take());
        obstacles.extend(taken.take_while(|&value| Some(value) != act.value()));
        if let Act::Peek(value) = act {
            contents.put_back(collection.discipline, value);
        }
    }
    Ok(obstacles)
}

/// A collection of any discipline. Only one of the two fields is in use.
#[derive(Default)]
struct Contents {
    next_first: VecDeque<u32>,
    by_priority: BinaryHeap<Reverse<u32>>,
}

impl Contents {
    fn add(&mut self, discipline: Discipline, value: u32) {
        match discipline {
            Discipline::Queue => self.next_first.push_back(value),
            _ => self.put_back(discipline, value),
        }
    }

    fn put_back(&mut self, discipline: Discipline, value: u32) {
        match discipline {
            Discipline::Priority => self.by_priority.push(Reverse(value)),
            _ => self.next_first.push_front(value),
        }
    }

    fn take(&mut self) -> Option<u32> {
        self.next_first.pop_front().or_else(|| Some(self.by_priority.pop()?.0))
    }
}
