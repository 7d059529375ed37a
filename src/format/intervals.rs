//! Turns calls with start and end times into a sequence of events.
//!
//! The calls are swept in order of their starts, with the running ones in a heap by their ends.
//! That takes O(n log c) for n calls of which c run at once, after a sort if the file needs one.
//!
//! The care is all in equal times. With threads, the events of one instant must order nothing but
//! each thread's own calls. So its invocations come first and its returns last, and between them
//! go the threads that return and then invoke again. Two such threads fit no plain sequence, since
//! one's return would precede the other's invocation; only then is the instant marked as a tie.
//! Without threads, the format's rule is that a return comes first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::entry::{Extras, Name};
use super::limits::make_room;
use super::recording::{RawHistory, RawOp};
use super::{Error, Sources};
use crate::history::{MAX_EVENTS, NEVER};
use crate::{Call, Malformed, Outcome, Value};

/// Calls in file order, not yet given their events.
#[derive(Default)]
pub(super) struct Intervals {
    history: RawHistory,
    /// Each call's start and end. A pending call's end is its start.
    times: Vec<[i64; 2]>,
    /// The times that are no `i64`, by their index in the flattened `times`.
    inexact: Vec<(usize, Value)>,
    lines: Vec<u32>,
    fields: Vec<(u32, Name, Value)>,
}

impl Intervals {
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    #[inline]
    pub fn push(
        &mut self,
        line: u32,
        thread: Value,
        (op, outcome): (RawOp, Outcome<Option<Value>>),
        (start, end): (Value, Option<Value>),
        extras: Extras,
    ) -> Result<(), Error> {
        let index = self.lines.len();
        let end = end.as_ref().unwrap_or(&start);
        if *end < start {
            return Err(Error::new(format!("the call ends at {end}, before it starts at {start}")));
        }
        if index >= MAX_EVENTS as usize / 2 {
            return Err(Malformed::TooLong.into());
        }
        make_room(&mut self.history.calls)?;
        make_room(&mut self.times)?;
        make_room(&mut self.lines)?;
        let mut exact = |slot: usize, time: &Value| {
            time.as_i64().unwrap_or_else(|| {
                self.inexact.push((slot, time.clone()));
                0
            })
        };
        let times = [exact(2 * index, &start), exact(2 * index + 1, end)];
        self.times.push(times);
        self.lines.push(line);
        self.fields.extend(extras.into_iter().map(|(name, value)| (index as u32, name, value)));
        let threads = &mut self.history.threads;
        let thread = if thread.is_null() { 0 } else { threads.insert_full(thread).0 as u32 };
        self.history.calls.push(Call { thread, invoked: NEVER, ended: NEVER, op, outcome });
        Ok(())
    }

    pub fn into_history(
        mut self,
        has_threads: bool,
        sources: &mut Sources,
    ) -> Result<RawHistory, Error> {
        self.rank_inexact_times();
        let order = if has_threads { self.sweep_threads()? } else { self.sweep_lanes() };
        let Self { mut history, times, lines, mut fields, .. } = self;
        drop(times);

        sources.lines = vec![0; history.event_count()];
        for (call, line) in history.calls.iter().zip(lines) {
            sources.lines[call.invoked()] = line;
            if let Some(ended) = call.ended() {
                sources.lines[ended] = line;
            }
        }
        for field in &mut fields {
            field.0 = history.calls[field.0 as usize].invoked;
        }
        fields.sort_by_key(|field| field.0);
        sources.fields = fields;

        permute(&mut history.calls, order);
        if has_threads {
            history.renumber_threads();
        }
        Ok(history)
    }

    /// Only the order of times matters, so where some are fractions all become their ranks.
    fn rank_inexact_times(&mut self) {
        if self.inexact.is_empty() {
            return;
        }
        let times = self.times.as_flattened_mut();
        let mut values: Vec<(Value, usize)> = times.iter().map(|&t| t.into()).zip(0..).collect();
        for (slot, time) in std::mem::take(&mut self.inexact) {
            values[slot].0 = time;
        }
        values.sort_unstable();
        for (rank, equal) in (0..).zip(values.chunk_by(|a, b| a.0 == b.0)) {
            equal.iter().for_each(|&(_, slot)| times[slot] = rank);
        }
    }

    /// The calls' indices by `key` of their times, and then by file order.
    fn sorted_by<K: Ord>(&self, key: impl Fn([i64; 2]) -> K) -> Vec<u32> {
        if self.times.is_sorted_by_key(|&times| key(times)) {
            return (0..self.times.len() as u32).collect();
        }
        let mut order: Vec<(i64, u32)> = self.times.iter().map(|t| t[0]).zip(0..).collect();
        order.sort_unstable();
        for together in order.chunk_by_mut(|a, b| a.0 == b.0) {
            together.sort_by_key(|&(_, call)| key(self.times[call as usize]));
        }
        order.iter().map(|&(_, call)| call).collect()
    }

    /// Numbers the events, and gives each call a lane that is free for its whole time.
    fn sweep_lanes(&mut self) -> Vec<u32> {
        let order = self.sorted_by(|[start, end]| (start, end > start));
        let history = &mut self.history;
        let mut running = BinaryHeap::new();
        let mut free = Vec::new();
        for &call in &order {
            let [start, end] = self.times[call as usize];
            // Calls that take no time overlap each other, for none can be said to be first.
            let is_instant = start == end;
            while let Some(&Reverse((end, was_instant, earlier))) = running.peek()
                && (end < start || end == start && !(was_instant && is_instant))
            {
                running.pop();
                free.push(end_event(history, earlier));
            }
            history.calls[call as usize].thread = free.pop().unwrap_or_else(|| {
                history.running.push(None);
                history.threads.insert_full(history.threads.len().into()).0 as u32
            });
            invoke_event(history, call);
            running.push(Reverse((end, is_instant, call)));
        }
        while let Some(Reverse((_, _, call))) = running.pop() {
            end_event(history, call);
        }
        order
    }

    /// Numbers the events, and returns the calls in the order of their invocations.
    fn sweep_threads(&mut self) -> Result<Vec<u32>, Error> {
        let mut order = self.sorted_by(|times| times);
        let Self { history, times, lines, .. } = self;
        history.running = vec![None; history.threads.len()];
        let mut ends = BinaryHeap::new();
        // For each thread, how many of its calls start or end at this instant.
        let mut busy = vec![0_u32; history.threads.len()];
        let start_of = |call: u32| times[call as usize][0];
        for starting in order.chunk_by_mut(|&a, &b| start_of(a) == start_of(b)) {
            let now = start_of(starting[0]);
            end_calls(history, &mut ends, |end| end < now);
            let thread_of = |history: &RawHistory, call: u32| history.calls[call as usize].thread();
            for &call in &*starting {
                let thread = thread_of(history, call);
                busy[thread] = busy[thread].max(history.running[thread].is_some().into()) + 1;
            }
            starting.sort_by_key(|&call| {
                Some(thread_of(history, call)).filter(|&thread| busy[thread] > 1)
            });
            let (mut chains, mut first_chained) = (0, NEVER);
            for &call in &*starting {
                let thread = thread_of(history, call);
                if std::mem::take(&mut busy[thread]) > 1 {
                    chains += 1;
                    first_chained = first_chained.min(history.event_count);
                }
                if let Some(earlier) = history.running[thread] {
                    if times[earlier as usize][1] > now {
                        return Err(Error::new(format!(
                            "thread {} starts a call while its call from line {} is still running",
                            history.threads[thread], lines[earlier as usize]
                        ))
                        .at(lines[call as usize]));
                    }
                    end_event(history, earlier);
                }
                invoke_event(history, call);
                if !history.calls[call as usize].is_pending() {
                    ends.push(Reverse((times[call as usize][1], call)));
                }
            }
            if chains > 1 {
                history.ties.push(first_chained..history.event_count);
            }
        }
        end_calls(history, &mut ends, |_| true);
        Ok(order)
    }
}

fn invoke_event(history: &mut RawHistory, index: u32) {
    let call = &mut history.calls[index as usize];
    call.invoked = history.event_count;
    history.event_count += 1;
    history.running[call.thread()] = Some(index);
}

/// Returns the thread that is now free.
fn end_event(history: &mut RawHistory, index: u32) -> u32 {
    let call = &mut history.calls[index as usize];
    call.ended = history.event_count;
    history.event_count += 1;
    history.running[call.thread()] = None;
    call.thread
}

fn end_calls(
    history: &mut RawHistory,
    ends: &mut BinaryHeap<Reverse<(i64, u32)>>,
    is_due: impl Fn(i64) -> bool,
) {
    while let Some(&Reverse((end, call))) = ends.peek()
        && is_due(end)
    {
        ends.pop();
        if history.calls[call as usize].ended == NEVER {
            end_event(history, call);
        }
    }
}

/// Moves the item at `order[i]` to `i`, in place.
fn permute<T>(items: &mut [T], mut order: Vec<u32>) {
    for start in 0..items.len() {
        let mut place = start;
        loop {
            let from = std::mem::replace(&mut order[place], place as u32) as usize;
            if from == start {
                break;
            }
            items.swap(place, from);
            place = from;
        }
    }
}
