//! Rows of integers with start and end times, gathered in any order until they can become events.
//!
//! With no threads to keep, the events are simply a merge of the sorted starts and the sorted ends.
//! At equal times the format says whether a return comes first. Calls that take no time overlap each
//! other even so, for none can be said to be first.

use std::convert::Infallible;
use std::hint::select_unpredictable;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::Malformed;
use crate::format::Error;
use crate::format::entry::{IntegerRow, Name};
use crate::format::limits::make_room;
use crate::format::packed::column::Column;
use crate::format::packed::rows::{PackedKind, Rows};
use histcheck_core::internal::{MAX_EVENTS, parallel};

/// Rows in file order.
#[derive(Default)]
pub(super) struct TimedRows {
    rows: Rows,
    starts: Column<u32>,
    ends: Column<u32>,
    /// The rows that have times above `i64::MAX`, each with how many.
    large_times: Vec<(usize, u8)>,
}

impl TimedRows {
    pub fn is_empty(&self) -> bool {
        self.starts.len() == 0
    }

    pub fn extend(
        &mut self,
        rows: &[IntegerRow],
        names: &[Name],
        lines_before: u32,
    ) -> Result<(), Error> {
        let before = self.starts.len();
        if before + rows.len() > MAX_EVENTS as usize / 2 {
            return Err(Malformed::TooLong.into());
        }
        let Rows { kinds, values, line_runs, .. } = &mut self.rows;
        let mut next_line = None;
        for (index, row) in (before..).zip(rows) {
            if next_line.replace(row.line.wrapping_add(1)) != Some(row.line) {
                make_room(line_runs)?;
                line_runs.push((index as u32, row.line.saturating_add(lines_before)));
            }
            if row.large_times > 0 {
                make_room(&mut self.large_times)?;
                self.large_times.push((index, row.large_times));
            }
        }
        let kind =
            |row: &IntegerRow| PackedKind::new(names[usize::from(row.name)], row.role, row.value);
        kinds.extend(rows.iter().map(|row| kind(row).0))?;
        values.extend(rows.iter().map(|row| row.value))?;
        self.starts.extend(rows.iter().map(|row| row.times[0]))?;
        self.ends.extend(rows.iter().map(|row| row.times[1]))
    }

    /// `ties_overlap` is whether a call overlaps one that starts just as it ends.
    pub fn into_rows(mut self, ties_overlap: bool) -> Rows {
        self.renumber_large_times();
        let Self { mut rows, starts, ends, .. } = self;
        match (starts, ends) {
            (Column::Narrow(starts), Column::Narrow(ends)) => {
                number_events(&mut rows, starts, ends, ties_overlap);
            }
            (starts, ends) => {
                number_events(&mut rows, starts.into_wide(), ends.into_wide(), ties_overlap);
            }
        }
        rows
    }

    /// Only the order of times matters, so where some do not fit all are numbered in order.
    fn renumber_large_times(&mut self) {
        if self.large_times.is_empty() {
            return;
        }
        let both =
            (0..self.starts.len()).flat_map(|row| [self.starts.get(row), self.ends.get(row)]);
        let mut times: Vec<(i128, usize)> = both.map(i128::from).zip(0..).collect();
        for &(row, count) in &self.large_times {
            let large = &mut times[2 * row + 2 - usize::from(count)..2 * row + 2];
            large.iter_mut().for_each(|(time, _)| *time += 1 << 64);
        }
        times.sort_unstable();
        let mut numbers = [(); 2].map(|()| vec![0; self.starts.len()]);
        for (number, equal) in (0..).zip(times.chunk_by(|a, b| a.0 == b.0)) {
            equal.iter().for_each(|&(_, place)| numbers[place % 2][place / 2] = number);
        }
        [self.starts, self.ends] = numbers.map(Column::Narrow);
    }
}

trait Time: Copy + Ord + Sync {
    /// A time, a phase among the events of that time, and a call, in one number.
    type Key: Copy + Ord + Default + Send + Sync;

    fn key(self, phase: u32, call: usize) -> Self::Key;

    fn call(key: Self::Key) -> usize;
}

/// A key's lowest bits hold the call.
const CALL_BITS: u32 = 30;

macro_rules! time {
    ($time:ty, $key:ty) => {
        impl Time for $time {
            type Key = $key;

            fn key(self, phase: u32, call: usize) -> $key {
                <$key>::from(self) << 32 | <$key>::from(phase << CALL_BITS | call as u32)
            }

            fn call(key: $key) -> usize {
                key as usize % (1 << CALL_BITS)
            }
        }
    };
}

time!(u32, u64);
time!(i64, i128);

/// Puts the rows in the order of their invocations, and gives them their events.
///
/// At one time, the ends of calls that took time have phase 0. Calls that take no time start and end
/// at phase 1, and the others start at phase 2. If ties overlap, every start comes first instead.
fn number_events<T: Time>(
    rows: &mut Rows,
    mut starts: Vec<T>,
    mut ends: Vec<T>,
    ties_overlap: bool,
) {
    let phase = |start: T, end: T| u32::from(start == end);
    let start_keys = starts.iter().zip(&ends).enumerate();
    let start_keys =
        start_keys.map(|(call, (&start, &end))| start.key(2 - phase(start, end), call));
    if !start_keys.clone().is_sorted() {
        let order: Vec<u32> = {
            let mut keys: Vec<T::Key> = start_keys.collect();
            sort(&mut keys);
            keys.iter().map(|&key| T::call(key) as u32).collect()
        };
        let in_order = |times: Vec<T>| order.iter().map(|&row| times[row as usize]).collect();
        (starts, ends) = (in_order(starts), in_order(ends));
        rows.reorder(order);
    }

    let mut end_keys = vec![T::Key::default(); ends.len()];
    let Ok(()) = parallel::try_shares_mut(&mut end_keys, |first, share| {
        for (call, key) in (first..).zip(&mut *share) {
            *key = ends[call].key(phase(starts[call], ends[call]), call);
        }
        sort_if_nearly_sorted(share);
        Ok::<_, Infallible>(())
    });
    sort(&mut end_keys);
    // Equal ends go in file order. Stored witnesses number the events so.
    if let Some(places) = &rows.places {
        let when = |call: usize| (ends[call], phase(starts[call], ends[call]));
        for equal in end_keys.chunk_by_mut(|&a, &b| when(T::call(a)) == when(T::call(b))) {
            equal.sort_unstable_by_key(|&key| places[T::call(key)]);
        }
    }

    let start_key = |call: usize| {
        let phase = if ties_overlap { 0 } else { 2 - phase(starts[call], ends[call]) };
        starts[call].key(phase, 0)
    };
    rows.events = merge::<T>(start_key, &end_keys);
}

/// Each call's invocation and return. A share of the calls numbers the events up to its last
/// invocation.
fn merge<T: Time>(
    start_key: impl Fn(usize) -> T::Key + Sync,
    end_keys: &[T::Key],
) -> Vec<[u32; 2]> {
    let calls = end_keys.len();
    // Both conversions happen in place.
    let events: Vec<_> = vec![[0; 2]; calls]
        .into_iter()
        .map(|[a, b]| [AtomicU32::new(a), AtomicU32::new(b)])
        .collect();
    let ended_by = |started: usize| {
        started
            .checked_sub(1)
            .map_or(0, |last| end_keys.partition_point(|&end| end < start_key(last)))
    };
    // Relaxed: each event has one writer, and nothing is read until all have finished.
    let number = |call: usize, is_end: bool, event: usize| {
        events[call][usize::from(is_end)].store(event as u32, Relaxed);
    };
    parallel::map_each(parallel::shares(calls, usize::MAX), |share| {
        let (mut started, mut ended) = (share.start, ended_by(share.start));
        // A call ends after it starts, so an end is left as long as a start is.
        while started < share.end {
            let is_end = end_keys[ended] < start_key(started);
            number(
                select_unpredictable(is_end, T::call(end_keys[ended]), started),
                is_end,
                started + ended,
            );
            started += usize::from(!is_end);
            ended += usize::from(is_end);
        }
    });
    (ended_by(calls)..calls)
        .for_each(|ended| number(T::call(end_keys[ended]), true, calls + ended));
    events.into_iter().map(|[a, b]| [a.into_inner(), b.into_inner()]).collect()
}

fn sort<K: Copy + Ord + Send>(keys: &mut [K]) {
    if !sort_if_nearly_sorted(keys) {
        parallel::sort_unstable_by(keys, K::cmp);
    }
}

/// An insertion sort, which gives up once keys move far. Where few calls run at once, they end in
/// nearly the order in which they start.
fn sort_if_nearly_sorted<K: Copy + Ord>(keys: &mut [K]) -> bool {
    const MOVES_PER_KEY: usize = 32;
    let mut moves = 0;
    for next in 1..keys.len() {
        let (key, mut place) = (keys[next], next);
        while place > 0 && key < keys[place - 1] {
            keys[place] = keys[place - 1];
            place -= 1;
        }
        keys[place] = key;
        moves += next - place;
        if moves > MOVES_PER_KEY * next {
            return false;
        }
    }
    true
}
