//! What a stack or a queue holds, with the order of its values left open.
//!
//! Each value keeps the span in which its add may still have taken effect. One value must come out
//! before another only if their spans say so. Seeing a value narrows the spans of the others.
//!
//! ```text
//! a: push 0    |---------|
//! b: push 1          |---------|
//! c: push 2                  |---------------|
//! d: pop → 0                       |---|
//! ```
//!
//! `b` has ended when `d` runs, so it went under `a`, and its span now ends where `a`'s did. That is
//! before `c` starts, so no later pop can find 1 on top of 2.
//!
//! This only guides the choice of a [matching](super::matching), which a monitor then checks.

use super::search::scramble;
use crate::check::timeline::Span;

/// An add whose value has not been removed.
#[derive(Clone, Copy)]
pub(super) struct Held {
    pub call: u32,
    pub value: u32,
    pub span: Span,
    /// Whether a peek has seen it.
    pub is_seen: bool,
}

impl Held {
    pub fn key(&self) -> u64 {
        scramble(u64::from(self.call) << 1 | u64::from(self.is_seen))
    }
}

/// Values are listed in the order in which their spans end.
pub(super) fn insert(held: &mut Vec<Held>, new: Held) {
    let before = held.iter().rposition(|old| old.span.hi <= new.span.hi);
    held.insert(before.map_or(0, |place| place + 1), new);
}

/// How many values of a stack are sure, in `slot`, to lie above one whose span ends at `hi`.
pub(super) fn count_above(held: &[Held], hi: u32, slot: u32) -> usize {
    held.iter().filter(|other| other.span.hi < slot && other.span.lo > hi).count()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Stack,
    Queue,
}

impl Container {
    /// Whether `other` must be gone before a call in `slot` can see `wanted`, or find nothing.
    pub fn is_in_the_way(self, other: &Held, wanted: Option<&Held>, slot: u32) -> bool {
        let has_ended = other.span.hi < slot;
        match (self, wanted) {
            (_, Some(wanted)) if wanted.call == other.call => false,
            (Self::Stack, None) => has_ended,
            (Self::Stack, Some(wanted)) => has_ended && other.span.lo > wanted.span.hi,
            (Self::Queue, None) => other.is_seen || has_ended,
            (Self::Queue, Some(wanted)) => other.is_seen || other.span.hi < wanted.span.lo,
        }
    }

    /// Whether a call in `slot` would do at least as well with an equal value as with this one.
    pub fn is_outdone(self, held: &[Held], place: usize, slot: u32) -> bool {
        let Held { value, span, .. } = held[place];
        let any_of = |others: &[Held], is_better: &dyn Fn(Span) -> bool| {
            others.iter().any(|other| other.value == value && is_better(other.span))
        };
        let (sooner, later) = (&held[..place], &held[place + 1..]);
        match self {
            // Taking the higher one leaves a span that has all that the higher would be left with.
            Self::Stack if span.hi < slot => {
                any_of(later, &|other| other.hi < slot && other.lo >= span.lo)
            }
            // Of two pushes that are still running, the wider span is the better to leave.
            Self::Stack => any_of(sooner, &|other| {
                other.hi >= slot && (span.lo..=slot.max(span.lo)).contains(&other.lo)
            }),
            Self::Queue => {
                any_of(sooner, &|other| other.lo <= span.lo.max(slot.min(held[0].span.hi)))
            }
        }
    }

    /// Narrows the spans for a call in `slot` that sees `seen`, which has been taken out with all
    /// that was in its way. If the call is a peek with this span, the value is put back.
    pub fn see(self, held: &mut Vec<Held>, seen: Held, slot: u32, peek: Option<Span>) {
        let Span { lo, hi } = seen.span;
        if self == Self::Stack && hi < slot {
            let ended = held.iter_mut().filter(|other| other.span.hi < slot);
            ended.for_each(|other| other.span.hi = other.span.hi.min(hi));
        }
        let Some(peek) = peek else { return };
        let put_back = |lo, hi| Held { span: Span { lo, hi }, is_seen: true, ..seen };
        match self {
            // Starting just after it ends keeps it above all that end where it does.
            Self::Stack if hi < slot => insert(held, put_back(hi + 1, hi)),
            // The push and the peek can go side by side, wherever both are running.
            Self::Stack => insert(held, put_back(lo.max(peek.lo), hi.min(peek.hi))),
            // It is at the front whatever its span was, so it gets the earliest.
            Self::Queue => held.insert(0, put_back(0, 0)),
        }
    }
}
