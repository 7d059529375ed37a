//! The evidence that a condition holds: the paper's mapping function.

mod verify;

pub use verify::{Rejection, verify};

use crate::{Condition, History};

/// Marks an event outside the mapping function's domain.
const UNMAPPED: u32 = u32::MAX;

/// An extension of a history, and a mapping of its events to a sequential run.
///
/// [`verify()`] checks one without trusting the engine that found it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Witness<Ret> {
    condition: Condition,
    extension: Vec<(usize, Ret)>,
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
        let narrow = |place: usize| place.min(UNMAPPED as usize - 1) as u32;
        let mapping = mapping.into_iter().map(|place| place.map_or(UNMAPPED, narrow)).collect();
        Self { condition, extension, mapping }
    }

    /// The witness that runs the calls in `order`. `results` has one for each pending call in it.
    pub(crate) fn from_order<Op>(
        condition: Condition,
        history: &History<Op, Ret>,
        order: &[u32],
        mut results: Vec<(u32, Ret)>,
    ) -> Self {
        let mut mapping = Vec::with_capacity(history.event_count() + results.len());
        mapping.resize(history.event_count(), UNMAPPED);
        for (place, &call) in (0..).step_by(2).zip(order) {
            let call = &history.calls[call as usize];
            mapping[call.invoked()] = place;
            if !call.is_pending() {
                mapping[call.ended as usize] = place + 1;
            }
        }
        // This sorts only numbers, so no sort is compiled for each type of result.
        results.sort_by_cached_key(|&(call, _)| call);
        let extension = results.into_iter().map(|(call, result)| {
            let invoked = history.calls[call as usize].invoked();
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
        self.mapping.iter().map(|&place| (place != UNMAPPED).then_some(place as usize))
    }

    /// The indices of the calls that took effect, in the order of the sequential run.
    pub fn order<Op>(&self, history: &History<Op, Ret>) -> Vec<usize> {
        let mut order = Vec::new();
        for (index, call) in history.calls.iter().enumerate() {
            match self.mapping.get(call.invoked()) {
                None | Some(&UNMAPPED) => {}
                Some(&place) => order.push((place, index)),
            }
        }
        order.sort_unstable();
        order.into_iter().map(|(_, call)| call).collect()
    }
}
