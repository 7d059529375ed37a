//! The calls that have not ended, and whether they could.

use histcheck_core::Spec;
use histcheck_core::internal::Internals;

use crate::any::{AnyCall, AnyData, AnyHistory, AnySpec, Op};

/// The calls that have not ended. A cancelled one has, though it may be pending.
pub(crate) fn open_calls(history: &AnyHistory) -> impl Iterator<Item = &AnyCall> {
    history.calls().iter().filter(|call| call.ended().is_none())
}

/// Whether one of `calls` is enabled in `state`, or two are as a pair.
pub(super) fn can_move(spec: &AnySpec, state: &AnyData, calls: &[&Op]) -> bool {
    let after = |state: &AnyData, call: usize| {
        Vec::from_iter(spec.step(state.clone(), calls[call]).into_iter().map(|(_, next)| next))
    };
    (0..calls.len()).any(|first| {
        after(state, first).iter().any(|next| {
            let completes = |second| second != first && !after(next, second).is_empty();
            !spec.internals().is_within_pair(next) || (0..calls.len()).any(completes)
        })
    })
}
