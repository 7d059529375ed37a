//! Real-time order, for lin and qc.
//!
//! The frontier is the first slot in which a returned call that has not run ends, and a bit for
//! each returned call that is *open* there: whose span has that slot. The bit is set if the call
//! has run. Calls that do not overlap share a bit, their *chain*.
//!
//! That says all: a call that ends before the slot has run, and one that starts after it cannot
//! have. The calls that may run next are the open ones whose bits are clear, since no waiting call
//! ends before they start. A pending call may run too, if it has started by that slot.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Freedom, Precedence};
use crate::check::budget::bytes_of;
use crate::check::timeline::Timeline;
use crate::deadline::{Deadline, Late};

/// How many slots have their lists made at once.
const SLOTS_PER_PAGE: usize = 16;
/// The penalty of each call that has run before it had to.
const PENALTY_OF_HASTE: f32 = 0.1;

#[derive(Clone, Copy)]
struct Open {
    hi: u32,
    call: u32,
    chain: u32,
}

/// The calls that are open in each of a few slots, by deadline.
struct SlotPage {
    open: Vec<Open>,
    starts: [usize; SLOTS_PER_PAGE + 1],
    /// How many calls have started by the last of the slots.
    started: usize,
}

pub(in crate::check) struct RealTime<'a> {
    timeline: &'a Timeline,
    /// For each call, one that must also precede it, as on a thread whose clock readings tie.
    after: Option<&'a [u32]>,
    /// The returned calls that are ordered here.
    members: Vec<u32>,
    chain_of: Vec<u32>,
    chains: usize,
    /// A page is made when a search first gets there.
    pages: Vec<OnceLock<SlotPage>>,
    page_bytes: AtomicUsize,
}

impl<'a> RealTime<'a> {
    pub fn new(timeline: &'a Timeline, deadline: Deadline) -> Result<Self, Late> {
        Self::among(timeline, |_| true, deadline)
    }

    /// Orders only the calls that `is_member` accepts.
    pub fn among(
        timeline: &'a Timeline,
        is_member: impl Fn(u32) -> bool,
        deadline: Deadline,
    ) -> Result<Self, Late> {
        let returned = timeline.calls().filter(|&call| !timeline.span(call).is_pending());
        let members: Vec<u32> = returned.filter(|&call| is_member(call)).collect();
        let mut chain_of = vec![0; timeline.spans.len()];
        let mut busy_until: BinaryHeap<Reverse<(u32, u32)>> = BinaryHeap::new();
        for (index, &call) in members.iter().enumerate() {
            deadline.check_at(index)?;
            let span = timeline.span(call);
            let mut chain = busy_until.len() as u32;
            if let Some(&Reverse((until, free))) = busy_until.peek()
                && until < span.lo
            {
                chain = free;
                busy_until.pop();
            }
            busy_until.push(Reverse((span.hi, chain)));
            chain_of[call as usize] = chain;
        }
        let pages =
            (0..=timeline.slots as usize / SLOTS_PER_PAGE).map(|_| OnceLock::new()).collect();
        let (chains, page_bytes) = (busy_until.len(), AtomicUsize::new(0));
        Ok(Self { timeline, after: None, members, chain_of, chains, pages, page_bytes })
    }

    /// Also makes each call wait for the one that `after` names.
    pub fn and_after(self, after: &'a [u32]) -> Self {
        Self { after: Some(after), ..self }
    }

    /// The last slot in which the next call can run.
    pub fn slot(frontier: &[u64]) -> u32 {
        frontier[0] as u32
    }

    pub fn is_pending(&self, call: u32) -> bool {
        self.timeline.span(call).is_pending()
    }

    #[inline]
    fn open_in(&self, slot: u32) -> &[Open] {
        let (page, line) =
            (self.page(slot as usize / SLOTS_PER_PAGE), slot as usize % SLOTS_PER_PAGE);
        &page.open[page.starts[line]..page.starts[line + 1]]
    }

    #[inline]
    fn page(&self, number: usize) -> &SlotPage {
        self.pages[number].get_or_init(|| self.make_page(number))
    }

    /// A search goes slot by slot, so the page before is there already.
    fn make_page(&self, number: usize) -> SlotPage {
        let first = (number * SLOTS_PER_PAGE) as u32;
        let (mut list, mut started) = match first.checked_sub(1) {
            Some(before) => (self.open_in(before).to_vec(), self.page(number - 1).started),
            None => (Vec::new(), 0),
        };
        let mut open = Vec::with_capacity(SLOTS_PER_PAGE * list.len().min(64));
        let mut starts = [0; SLOTS_PER_PAGE + 1];
        for (slot, end) in (first..).zip(&mut starts[1..]) {
            list.drain(..list.iter().take_while(|open| open.hi < slot).count());
            while let Some(&call) = self.members.get(started)
                && self.timeline.span(call).lo <= slot
            {
                let (hi, chain) = (self.timeline.span(call).hi, self.chain_of[call as usize]);
                list.push(Open { hi, call, chain });
                started += 1;
            }
            list.sort_by_key(|open| open.hi);
            open.extend(&list);
            *end = open.len();
        }
        // Relaxed: the total guards no other data.
        self.page_bytes.fetch_add(bytes_of(&open), Relaxed);
        SlotPage { open, starts, started }
    }

    /// Moves on past every slot whose ending calls have all run.
    fn advance(&self, frontier: &mut [u64]) {
        loop {
            let slot = Self::slot(frontier);
            let ending = self.open_in(slot).iter().take_while(|open| open.hi == slot);
            if self.is_finished(frontier)
                || !ending.clone().all(|open| is_set(frontier, open.chain))
            {
                return;
            }
            // Their chains are free for later calls.
            ending.for_each(|open| flip(frontier, open.chain));
            frontier[0] += 1;
        }
    }

    #[inline]
    fn is_next_in_thread(&self, frontier: &[u64], call: u32) -> bool {
        let before = self.after.map(|after| after[call as usize] as usize);
        before
            .and_then(|before| Some((self.timeline.spans.get(before)?, self.chain_of[before])))
            .is_none_or(|(span, chain)| span.hi < Self::slot(frontier) || is_set(frontier, chain))
    }
}

impl Precedence for RealTime<'_> {
    fn start(&self) -> Vec<u64> {
        let mut frontier = vec![0; 1 + self.chains.div_ceil(64)];
        self.advance(&mut frontier);
        frontier
    }

    fn is_finished(&self, frontier: &[u64]) -> bool {
        Self::slot(frontier) == self.timeline.slots
    }

    fn enabled(&self, frontier: &[u64], calls: &mut Vec<u32>) {
        let open = self.open_in(Self::slot(frontier)).iter();
        let waiting = open.filter(|open| !is_set(frontier, open.chain)).map(|open| open.call);
        // The searches spend much of their time here, and few histories have ties.
        match self.after {
            None => waiting.for_each(|call| calls.push(call)),
            Some(_) => calls.extend(waiting.filter(|&call| self.is_next_in_thread(frontier, call))),
        }
    }

    fn admits(&self, frontier: &[u64], pending: u32) -> bool {
        self.timeline.span(pending).lo <= Self::slot(frontier)
            && self.is_next_in_thread(frontier, pending)
    }

    fn may_pair(&self, last: u32, next: u32) -> bool {
        self.timeline.span(last).meets(self.timeline.span(next))
            && self.after.is_none_or(|after| after[next as usize] != last)
    }

    fn take(&self, frontier: &mut [u64], call: u32) {
        let span = self.timeline.span(call);
        if !span.is_pending() {
            flip(frontier, self.chain_of[call as usize]);
        }
        if span.hi == Self::slot(frontier) {
            self.advance(frontier);
        }
    }

    /// With `after`, equal calls cannot be exchanged: each may hold back its own thread's next.
    fn freedom(&self, _: u32) -> Freedom {
        if self.after.is_some() { Freedom::Sooner } else { Freedom::SoonerAndFirstOfEquals }
    }

    fn includes(&self, frontier: &[u64], other: &[u64]) -> bool {
        let (slot, other_slot) = (Self::slot(frontier), Self::slot(other));
        if slot == other_slot {
            return frontier.iter().zip(other).all(|(chains, others)| others & !chains == 0);
        }
        let has_run = |open: &Open| open.hi < slot || is_set(frontier, open.chain);
        slot > other_slot
            && self.open_in(other_slot).iter().filter(|open| is_set(other, open.chain)).all(has_run)
    }

    fn penalty(&self, frontier: &[u64], _: &mut [u64], _: u32, _: u32) -> f32 {
        PENALTY_OF_HASTE
            * frontier[1..].iter().map(|chains| chains.count_ones()).sum::<u32>() as f32
    }

    fn bytes(&self) -> usize {
        // Relaxed: the total guards no other data.
        self.page_bytes.load(Relaxed)
    }
}

fn is_set(frontier: &[u64], chain: u32) -> bool {
    frontier[1 + chain as usize / 64] >> (chain % 64) & 1 == 1
}

fn flip(frontier: &mut [u64], chain: u32) {
    frontier[1 + chain as usize / 64] ^= 1 << (chain % 64);
}
