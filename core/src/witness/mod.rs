//! The evidence that a condition holds: the paper's mapping function.

mod verify;

pub(crate) use verify::verify_by;
pub use verify::{Rejection, verify};

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::history::NEVER;
use crate::{Condition, History, parallel};

/// An extension of a history, and a mapping of its events to a sequential run.
///
/// [`verify()`] checks one without trusting the engine that found it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Witness<Ret> {
    condition: Condition,
    extension: Vec<(usize, Ret)>,
    /// One more than each event's place, or 0 outside the mapping function's domain.
    mapping: Vec<u32>,
}

impl<Ret> Witness<Ret> {
    /// A claimed witness, from the parts that [`extension`](Self::extension) and
    /// [`mapping`](Self::mapping) give.
    pub fn new(
        condition: Condition,
        extension: Vec<(usize, Ret)>,
        mapping: impl IntoIterator<Item = Option<usize>>,
    ) -> Self {
        // No history is long enough for a place this large, so it stays invalid when clamped.
        let narrow = |place: usize| place.min(u32::MAX as usize - 1) as u32 + 1;
        let mapping = mapping.into_iter().map(|place| place.map_or(0, narrow)).collect();
        Self { condition, extension, mapping }
    }

    /// The witness that runs the calls in `order`. `results` has one for each pending call in it.
    pub(crate) fn from_order<Op: Sync>(
        condition: Condition,
        history: &History<Op, Ret>,
        order: &[u32],
        results: Vec<(u32, Ret)>,
    ) -> Self
    where
        Ret: Sync,
    {
        let events_of = |call: u32| {
            let call = &history.calls[call as usize];
            [call.invoked, if call.is_pending() { NEVER } else { call.ended }]
        };
        Self::of_events(condition, (history.event_count(), events_of), order, results)
    }

    /// The same without a history, given its number of events, and each call's invocation with its return
    /// or [`NEVER`].
    pub(crate) fn of_events(
        condition: Condition,
        (events, events_of): (usize, impl Fn(u32) -> [u32; 2] + Sync),
        order: &[u32],
        mut results: Vec<(u32, Ret)>,
    ) -> Self {
        let mut mapping = map_events(events + results.len(), order, &events_of);
        mapping.truncate(events);
        // This sorts only numbers, so no sort is compiled for each type of result.
        results.sort_by_cached_key(|&(call, _)| call);
        let extension = results.into_iter().map(|(call, result)| {
            let invoked = events_of(call)[0] as usize;
            mapping.push(mapping[invoked] + 1);
            (invoked, result)
        });
        Self { condition, extension: extension.collect(), mapping }
    }

    /// The same mapping, offered for a weaker condition.
    pub(crate) fn weakened_to(self, condition: Condition) -> Self {
        Self { condition, ..self }
    }

    /// The condition that the witness is for.
    pub fn condition(&self) -> Condition {
        self.condition
    }

    /// The returns appended for the pending calls that took effect: for each, the index of the
    /// call's invocation event, and its result.
    pub fn extension(&self) -> &[(usize, Ret)] {
        &self.extension
    }

    /// Each event's place in the sequential run, over the history and then the extension.
    pub fn mapping(&self) -> impl ExactSizeIterator<Item = Option<usize>> {
        self.mapping.iter().map(|&place| (place as usize).checked_sub(1))
    }

    /// The indices of the calls that took effect, in the order of the sequential run.
    pub fn order<Op>(&self, history: &History<Op, Ret>) -> Vec<usize> {
        let mut order = Vec::new();
        for (index, call) in history.calls.iter().enumerate() {
            match self.mapping.get(call.invoked()) {
                None | Some(0) => {}
                Some(&place) => order.push((place, index)),
            }
        }
        order.sort_unstable();
        order.into_iter().map(|(_, call)| call).collect()
    }
}

/// The mapping that runs the calls in `order`.
fn map_events(
    events: usize,
    order: &[u32],
    events_of: impl Fn(u32) -> [u32; 2] + Sync,
) -> Vec<u32> {
    // Both conversions happen in place, and so the threads share the cost of the fresh pages too.
    let mapping: Vec<AtomicU32> = vec![0; events].into_iter().map(AtomicU32::new).collect();
    parallel::map_each(parallel::shares(order.len(), usize::MAX), |share| {
        for (place, &call) in (2 * share.start as u32 + 1..).step_by(2).zip(&order[share]) {
            let [invoked, returned] = events_of(call);
            // Relaxed: each event has one writer, and nothing is read until all have finished.
            mapping[invoked as usize].store(place, Relaxed);
            if returned != NEVER {
                mapping[returned as usize].store(place + 1, Relaxed);
            }
        }
    });
    mapping.into_iter().map(AtomicU32::into_inner).collect()
}
