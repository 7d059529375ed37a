//! Calls with start and end times, gathered in any order until they can become events.

use super::sweep::Events;
use crate::format::entry::{Extras, Name};
use crate::format::limits::make_room;
use crate::format::recording::{RawCall, RawHistory};
use crate::format::{Error, Sources};
use crate::{Malformed, Value};
use histcheck_core::internal::{EditCall, EditHistory, HistoryParts, MAX_EVENTS, NEVER, Tables};

/// Calls in file order, not yet given their events.
#[derive(Default)]
pub(super) struct Intervals {
    history: RawHistory,
    /// Each call's start and end. Without an end, it has its start twice.
    times: Vec<[i64; 2]>,
    has_end: Vec<bool>,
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
        mut call: RawCall,
        (start, end): (Value, Option<Value>),
        extras: Extras,
    ) -> Result<(), Error> {
        let index = self.lines.len();
        make_room(&mut self.has_end)?;
        self.has_end.push(end.is_some());
        let end = end.as_ref().unwrap_or(&start);
        if *end < start {
            return Err(Error::new(format!("the call ends at {end}, before it starts at {start}")));
        }
        if index >= MAX_EVENTS as usize / 2 {
            return Err(Malformed::TooLong.into());
        }
        make_room(self.history.parts().calls)?;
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
        *call.parts().thread = self.history.parts().threads.insert_full(thread).0 as u32;
        self.history.parts().calls.push(call);
        Ok(())
    }

    pub fn into_history(mut self, sources: &mut Sources) -> Result<RawHistory, Error> {
        self.renumber_inexact_times();
        sources.tables_mut().lines.reserve(2 * self.lines.len());
        let Self { mut history, times, has_end, lines, mut fields, .. } = self;
        let mut events = Events {
            history: history.parts(),
            call_lines: &lines,
            lines: &mut sources.tables_mut().lines,
        };
        let order = events.sweep(&times, &has_end)?;
        for field in &mut fields {
            field.0 = history.calls()[field.0 as usize].invoked() as u32;
        }
        fields.sort_by_key(|field| field.0);
        sources.tables_mut().fields = fields;
        permute(history.parts().calls, order);
        renumber_threads(&mut history);
        Ok(history)
    }

    /// Only the order of times matters, so where some are fractions all are numbered in order.
    fn renumber_inexact_times(&mut self) {
        if self.inexact.is_empty() {
            return;
        }
        let times = self.times.as_flattened_mut();
        let mut values: Vec<(Value, usize)> = times.iter().map(|&t| t.into()).zip(0..).collect();
        for (slot, time) in std::mem::take(&mut self.inexact) {
            values[slot].0 = time;
        }
        values.sort_unstable();
        for (number, equal) in (0..).zip(values.chunk_by(|a, b| a.0 == b.0)) {
            equal.iter().for_each(|&(_, slot)| times[slot] = number);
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

/// After the calls were reordered, lists the threads by first appearance again.
fn renumber_threads(history: &mut RawHistory) {
    let HistoryParts { calls, threads, running, .. } = history.parts();
    let names = std::mem::take(threads);
    let mut numbers = vec![NEVER; names.len()];
    *running = vec![None; names.len()];
    for (index, call) in (0..).zip(calls) {
        let number = &mut numbers[call.thread()];
        if *number == NEVER {
            *number = threads.insert_full(names[call.thread()].clone()).0 as u32;
        }
        *call.parts().thread = *number;
        running[call.thread()] = call.ended().is_none().then_some(index);
    }
}
