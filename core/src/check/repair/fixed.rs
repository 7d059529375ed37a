//! The orders between calls that the condition fixes: real time, program order, or both.

use foldhash::HashMap;

use crate::buckets::Buckets;
use crate::check::program_order::Stamp;
use crate::check::result::NONE;
use crate::check::timeline::{Span, Timeline};
use crate::history::NEVER;

/// The orders that a run must keep, and where to start looking for one.
#[derive(Clone, Copy, Default)]
pub(in crate::check) struct GivenOrders<'a> {
    pub timeline: Option<&'a Timeline>,
    /// Program order.
    pub stamps: Option<&'a [Stamp]>,
    /// Some of the calls, in an order that keeps the timeline and may be nearly legal.
    pub near: &'a [u32],
}

pub(super) struct Fixed {
    /// Without a timeline, all calls but the initial adds share a slot, so only their threads order
    /// them.
    spans: Vec<Span>,
    /// Each call's thread, and the returned call before it there. Empty without program order.
    stamps: Vec<(u32, u32)>,
    /// Whether real time binds the calls, and so is a good guide to their order.
    pub has_timeline: bool,
}

impl Fixed {
    /// Puts this many `initial` adds, one after another, before those that are given.
    pub fn new(given: GivenOrders<'_>, initial: u32) -> Self {
        let mut spans: Vec<Span> = (0..initial).map(|slot| Span { lo: slot, hi: slot }).collect();
        let later = |Span { lo, hi }| Span { lo: lo + initial, hi: hi.saturating_add(initial) };
        match given.timeline {
            Some(timeline) => spans.extend(timeline.spans.iter().copied().map(later)),
            None => spans.extend(given.stamps.into_iter().flatten().map(|stamp| {
                let lo = u32::from(stamp.thread != Stamp::INITIAL.thread);
                later(Span { lo, hi: if stamp.is_pending() { NEVER } else { lo } })
            })),
        }
        let mut stamps = Vec::new();
        if let Some(given) = given.stamps {
            stamps.resize(initial as usize, (NONE, NONE));
            let mut last_on: HashMap<u32, u32> = HashMap::default();
            for (call, stamp) in (initial..).zip(given) {
                let last = last_on.entry(stamp.thread).or_insert(NONE);
                stamps.push((stamp.thread, *last));
                if !stamp.is_pending() {
                    *last = call;
                }
            }
        }
        Self { spans, stamps, has_timeline: given.timeline.is_some() }
    }

    pub fn calls(&self) -> std::ops::Range<u32> {
        0..self.spans.len() as u32
    }

    pub fn span(&self, call: u32) -> Span {
        self.spans[call as usize]
    }

    pub fn is_pending(&self, call: u32) -> bool {
        self.span(call).is_pending()
    }

    /// The call that directly precedes `call` in program order.
    pub fn after(&self, call: u32) -> Option<u32> {
        self.stamps.get(call as usize).map(|&(_, before)| before).filter(|&before| before != NONE)
    }

    /// There must be a program order.
    pub fn thread(&self, call: u32) -> u32 {
        self.stamps[call as usize].0
    }

    pub fn precedes(&self, first: u32, second: u32) -> bool {
        self.span(first).hi < self.span(second).lo
            || !self.stamps.is_empty()
                && first < second
                && self.thread(first) == self.thread(second)
                && !self.is_pending(first)
    }

    /// All the calls, in an order that keeps the fixed ones. It follows `near` as far as it can, and
    /// puts each other call in the middle of its span.
    pub fn first_order(&self, near: &[u32]) -> Vec<u32> {
        // Times are in half slots. Each lies in its call's span, so sorting by them keeps real time.
        let mut is_near = vec![false; self.spans.len()];
        let mut timed = Vec::with_capacity(self.spans.len());
        let mut slot = 0;
        for &call in near {
            slot = slot.max(self.span(call).lo);
            is_near[call as usize] = true;
            timed.push((2 * slot, call));
        }
        timed.extend(self.calls().filter(|&call| !is_near[call as usize]).map(|call| {
            let Span { lo, hi } = self.span(call);
            (lo + if hi == NEVER { lo } else { hi }, call)
        }));
        let times = timed.iter().map(|&(time, _)| time as usize + 1).max().unwrap_or(0);
        let by_time = Buckets::new(times, timed.iter().copied()).into_sorted();

        // A call takes along those before it on its thread. They start no later than it does, so
        // whatever precedes them in real time is there already.
        let mut is_placed = vec![false; self.spans.len()];
        let mut order = Vec::with_capacity(self.spans.len());
        for call in by_time {
            let known = order.len();
            let chain = std::iter::successors(Some(call), |&call| self.after(call));
            order.extend(
                chain.take_while(|&it| !std::mem::replace(&mut is_placed[it as usize], true)),
            );
            order[known..].reverse();
        }
        order
    }
}
