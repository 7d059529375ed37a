//! Turns the calls of threads, with start and end times, into a sequence of events.
//!
//! The calls are swept in order of their starts, with the running ones in a heap by their ends.
//! That takes O(n log c) for n calls of which c run at once, after a sort if the file needs one.
//!
//! The care is all in equal times. The events of one instant must order nothing but
//! each thread's own calls. So its invocations come first and its returns last, and between them
//! go the threads that return and then invoke again. Two such threads fit no plain sequence, since
//! one's return would precede the other's invocation; only then is the instant marked as a tie.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Value;
use crate::format::Error;
use crate::format::error::already_running;
use crate::format::recording::RawOp;
use histcheck_core::internal::{EditCall, HistoryParts, NEVER};

/// Each call's start and end. Without an end, it has its start twice.
type Times<'a> = &'a [[i64; 2]];

/// Numbers the events of a history whose calls are still in file order.
pub(super) struct Events<'a> {
    pub history: HistoryParts<'a, RawOp, Option<Value>>,
    pub call_lines: &'a [u32],
    /// The line of each event so far.
    pub lines: &'a mut Vec<u32>,
}

/// When a call ends, and the call, in one number. Comparing these takes no branch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct EndKey(i128);

impl EndKey {
    fn new(time: i64, call: u32) -> Self {
        Self(i128::from(time) << 64 | i128::from(call))
    }

    const LAST: Self = Self(i128::MAX);
}

#[derive(Default)]
struct Running(BinaryHeap<Reverse<EndKey>>);

impl Running {
    /// Takes out the call that ends first, if that is before `bound`.
    #[inline]
    fn pop_before(&mut self, bound: EndKey) -> Option<u32> {
        let Reverse(first) = self.0.peek().copied().filter(|first| first.0 < bound)?;
        self.0.pop();
        Some(first.0 as u32)
    }
}

impl Events<'_> {
    /// Returns the calls in the order of their invocations.
    pub fn sweep(&mut self, times: Times<'_>, has_end: &[bool]) -> Result<Vec<u32>, Error> {
        let mut order = sorted(times);
        *self.history.running = vec![None; self.history.threads.len()];
        let mut running = Running::default();
        // For each thread, how many of its calls start or end at this instant.
        let mut busy = vec![0_u32; self.history.threads.len()];
        let start_of = |call: u32| times[call as usize][0];
        for starting in order.chunk_by_mut(|&a, &b| start_of(a) == start_of(b)) {
            let now = start_of(starting[0]);
            self.end_before(EndKey::new(now, 0), &mut running);
            for &call in &*starting {
                let thread = self.thread_of(call);
                busy[thread] = busy[thread].max(self.history.running[thread].is_some().into()) + 1;
            }
            starting
                .sort_by_key(|&call| Some(self.thread_of(call)).filter(|&thread| busy[thread] > 1));
            let (mut chains, mut first_chained) = (0, NEVER);
            for &call in &*starting {
                let thread = self.thread_of(call);
                if std::mem::take(&mut busy[thread]) > 1 {
                    chains += 1;
                    first_chained = first_chained.min(*self.history.event_count);
                }
                match self.history.running[thread] {
                    Some(earlier) if times[earlier as usize][1] > now => {
                        return Err(self.overlap(earlier, call));
                    }
                    Some(earlier) => self.end(earlier),
                    None => {}
                }
                self.invoke(call);
                if has_end[call as usize] {
                    running.0.push(Reverse(EndKey::new(times[call as usize][1], call)));
                }
            }
            if chains > 1 {
                self.history.ties.push(first_chained..*self.history.event_count);
            }
        }
        self.end_before(EndKey::LAST, &mut running);
        Ok(order)
    }

    fn thread_of(&self, call: u32) -> usize {
        self.history.calls[call as usize].thread()
    }

    fn overlap(&self, earlier: u32, call: u32) -> Error {
        let thread = &self.history.threads[self.thread_of(call)];
        already_running(thread, self.call_lines[earlier as usize])
            .at(self.call_lines[call as usize])
    }

    #[inline]
    fn next_event(&mut self, call: u32) -> u32 {
        self.lines.push(self.call_lines[call as usize]);
        *self.history.event_count += 1;
        *self.history.event_count - 1
    }

    #[inline]
    fn invoke(&mut self, call: u32) {
        *self.history.calls[call as usize].parts().invoked = self.next_event(call);
        let thread = self.thread_of(call);
        self.history.running[thread] = Some(call);
    }

    #[inline]
    fn end(&mut self, call: u32) {
        *self.history.calls[call as usize].parts().ended = self.next_event(call);
        let thread = self.thread_of(call);
        self.history.running[thread] = None;
    }

    fn end_before(&mut self, bound: EndKey, running: &mut Running) {
        while let Some(call) = running.pop_before(bound) {
            if self.history.calls[call as usize].ended().is_none() {
                self.end(call);
            }
        }
    }
}

/// The calls' indices by their times, and then by file order.
fn sorted(times: Times<'_>) -> Vec<u32> {
    if times.is_sorted() {
        return (0..times.len() as u32).collect();
    }
    let mut order: Vec<(i64, u32)> = times.iter().map(|times| times[0]).zip(0..).collect();
    order.sort_unstable();
    for together in order.chunk_by_mut(|a, b| a.0 == b.0) {
        together.sort_by_key(|&(_, call)| times[call as usize]);
    }
    order.iter().map(|&(_, call)| call).collect()
}
