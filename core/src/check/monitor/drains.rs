//! Runs a queue's monitor on a history with drains.
//!
//! **Idea.** A drain is a removal of each of its values and then an empty result, with nothing in
//! between. So the monitor is given those *parts*, in two ways.
//!
//! 1. *Pinned*: choose a slot for the drain, and cut it into a new slot for each part. The first few
//!    slots of the drains' spans are tried, for all the drains in step.
//! 2. *Loose*: each part has the drain's whole span. This is used only to refute.
//!
//! ```text
//! enqueue 1        |-----|
//! enqueue 2                |-----|
//! drain → [2, 1]                   |-----------------------------|
//! pinned                           |- → 2 -| |- → 1 -| |- empty -|
//! ```
//!
//! The drain has one slot, and pinned there it takes the 2 first, so the history is violated. The
//! loose parts would hold, since they may take any order.
//!
//! **Why a run is legal.** It is kept only if nothing came between a drain's removals but adds, and
//! no other removal before its empty result. The drain then takes the place of its last removal,
//! when the queue would have held just its values.
//!
//! **Why a refutation is sound.** Every run of the history is a loose run, and is a pinned run for
//! the slots in which it has its drains, if no two share one. So it is enough that the loose parts
//! are refuted, or the pinned ones for every choice of slots. The tries cover every choice only if
//! no two drains overlap, and at most one has several slots, and those are few. Otherwise a search
//! decides.
//!
//! A pending drain is left out to find a run. To refute it is a pending removal, after whose start the
//! monitor lets any number of values vanish.
//!
//! **Cost.** That of the monitor, a few times over.
//!
//! **Source.** Our own.

use super::collection;
use crate::check::budget::Budget;
use crate::check::result::{EngineResult, Stop, renumber};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::{Deadline, Late};
use crate::history::NEVER;
use crate::spec::shape::{Act, Collection, Drain};

/// How many slots of each drain's span are tried.
const MAX_PINS: u32 = 8;

/// A call, or one part of a drain.
#[derive(Clone, Copy)]
struct Part {
    span: Span,
    call: u32,
    act: Act,
}

struct Drained<'a> {
    collection: &'a Collection,
    drains: &'a [Drain],
    timeline: &'a Timeline,
    deadline: Deadline,
}

/// `None` if a search must decide.
pub(in crate::check) fn decide(
    collection: &Collection,
    drains: &[Drain],
    timeline: &Timeline,
    budget: Budget<'_>,
) -> Option<EngineResult> {
    if collection.acts.contains(&Act::Clear) {
        let decide_with = |stand_in: Act| {
            let acts =
                collection.acts.iter().map(|&act| if act == Act::Clear { stand_in } else { act });
            let collection =
                Collection { acts: acts.collect(), initial: Vec::new(), ..*collection };
            decide(&collection, drains, timeline, budget)
        };
        let refuted = decide_with(Act::RemoveAny).filter(Result::is_err);
        return refuted.or_else(|| decide_with(Act::Idle).filter(Result::is_ok));
    }
    let drained = Drained { collection, drains, timeline, deadline: budget.deadline };
    let pins = budget.threshold("slots of a drain", MAX_PINS);
    let spans: Vec<Span> = drains.iter().map(|drain| timeline.span(drain.call)).collect();
    let widest = spans.iter().map(|span| span.hi - span.lo + 1).max()?;
    let mut has_tried_all = widest <= pins
        && spans.iter().filter(|span| span.lo < span.hi).count() <= 1
        && spans.windows(2).all(|pair| pair[0].hi < pair[1].lo);
    let mut suspects = Vec::new();
    for offset in 0..widest.min(pins) {
        let slots: Vec<u32> = spans.iter().map(|span| span.hi.min(span.lo + offset)).collect();
        match drained.run(drained.pinned(&slots)) {
            Some(Err(Stop::Refuted(stuck))) => suspects.extend(stuck),
            None => has_tried_all = false,
            found => return found,
        }
    }
    if has_tried_all {
        return Some(Err(Stop::Refuted(suspects)));
    }
    let loose = drained.parts(|span| span, |drain, _| spans[drain]);
    drained.monitor(&loose)?.err().map(Err)
}

impl Drained<'_> {
    /// `whole` gives the span of a call that is no drain, and `part` that of a drain's nth part.
    fn parts(&self, whole: impl Fn(Span) -> Span, part: impl Fn(usize, u32) -> Span) -> Vec<Part> {
        let calls = (0..).zip(&self.collection.acts).filter(|(_, act)| **act != Act::Drain);
        let mut parts: Vec<Part> = calls
            .map(|(call, &act)| Part { span: whole(self.timeline.span(call)), call, act })
            .collect();
        for (index, &Drain { call, ref values }) in self.drains.iter().enumerate() {
            let acts = values.iter().map(|&value| Act::Remove(value)).chain([Act::Empty]);
            parts.extend((0..).zip(acts).map(|(nth, act)| Part {
                span: part(index, nth),
                call,
                act,
            }));
        }
        parts.sort_by_key(|part| part.span.lo);
        parts
    }

    /// The parts, with each drain in its one of `slots`.
    fn pinned(&self, slots: &[u32]) -> Vec<Part> {
        // First how many new slots each old one is cut into, and then where they start.
        let mut starts = vec![1; self.timeline.slots as usize + 1];
        let mut offsets = Vec::new();
        for (drain, &slot) in self.drains.iter().zip(slots) {
            offsets.push(starts[slot as usize]);
            starts[slot as usize] += drain.values.len() as u32 + 1;
        }
        let mut next = 0;
        for start in &mut starts {
            next += std::mem::replace(start, next);
        }
        let whole = |span: Span| Span {
            lo: starts[span.lo as usize],
            hi: if span.is_pending() { NEVER } else { starts[span.hi as usize + 1] - 1 },
        };
        self.parts(whole, |drain, nth| {
            let slot = starts[slots[drain] as usize] + offsets[drain] + nth;
            Span { lo: slot, hi: slot }
        })
    }

    /// `None` if the monitor cannot tell, or finds a run that breaks into a drain.
    fn run(&self, parts: Vec<Part>) -> Option<EngineResult> {
        match self.monitor(&parts)? {
            Ok(order) => self.rejoin(order.iter().map(|&part| parts[part as usize])).map(Ok),
            stop => Some(stop),
        }
    }

    /// An order of the parts, or the whole calls at which the monitor got stuck.
    fn monitor(&self, parts: &[Part]) -> Option<EngineResult> {
        let spans = parts.iter().map(|part| part.span).collect();
        let timeline = match Timeline::new(spans, self.deadline) {
            Ok(timeline) => timeline,
            Err(Late) => return Some(Err(Stop::Late)),
        };
        let acts = parts.iter().map(|part| part.act).collect();
        let collection = Collection { acts, initial: Vec::new(), ..*self.collection };
        match collection::decide(&collection, &timeline, self.deadline)? {
            Ok(order) => Some(Ok(order)),
            stop => Some(renumber(stop, |part| Some(parts[part as usize].call))),
        }
    }

    /// The order of whole calls, unless something is in the way of a drain.
    fn rejoin(&self, parts: impl Iterator<Item = Part>) -> Option<Vec<u32>> {
        // The drain that has begun and not ended, with the removals that it has left.
        let mut open: Option<(u32, usize)> = None;
        let mut order = Vec::new();
        for Part { call, act, .. } in parts {
            let drain = self.drains.binary_search_by_key(&call, |drain| drain.call).ok();
            if let Some(drain) = drain {
                let (owner, left) = open.get_or_insert((call, self.drains[drain].values.len()));
                match act {
                    _ if *owner != call => return None,
                    Act::Empty => open = None,
                    _ if *left == 1 => {
                        *left = 0;
                        order.push(call);
                    }
                    _ => *left -= 1,
                }
                continue;
            }
            match (open, act) {
                (None, _) | (_, Act::Add(_)) | (Some((_, 0)), Act::Empty) => order.push(call),
                _ => return None,
            }
        }
        Some(order)
    }
}
