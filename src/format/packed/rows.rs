//! Finished calls that are all integers and have no threads, packed in columns.
//!
//! A row takes 13 bytes, where a call of a history takes 56.

use indexmap::IndexSet;

use super::column::Column;
use crate::format::entry::{Name, ValueRole};
use crate::format::recording::{NO_KEY, RawCall, RawHistory, RawOp};
use crate::format::{Sources, Unpacked};
use crate::{Outcome, Value};
use histcheck_core::internal::{EditHistory, Tables, new_call, parallel};

/// The value that stands for empty.
pub(in crate::format) const EMPTY: i64 = -1;

/// A row's name, the role of its value, and whether that is [`EMPTY`], in one small number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::format) struct PackedKind(pub i64);

impl PackedKind {
    const ROLES: [ValueRole; 5] = [
        ValueRole::Member(false),
        ValueRole::Member(true),
        ValueRole::Argument,
        ValueRole::Result,
        ValueRole::Echo,
    ];

    #[inline]
    pub fn new(name: Name, role: ValueRole, value: i64) -> Self {
        let role = match role {
            ValueRole::Member(answer) => answer.into(),
            ValueRole::Argument => 2,
            ValueRole::Result => 3,
            ValueRole::Echo => 4,
        };
        Self(i64::from(name) << 4 | role << 1 | i64::from(value == EMPTY))
    }

    pub fn is_empty(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    fn call(self, value: i64, thread: u32, events: [u32; 2]) -> RawCall {
        let element = if self.is_empty() { Value::NULL } else { value.into() };
        let (value, result) = match Self::ROLES[self.0 as usize >> 1 & 7] {
            ValueRole::Argument => (Some(element), None),
            ValueRole::Result => (None, Some(element)),
            ValueRole::Echo => (Some(element.clone()), Some(element)),
            ValueRole::Member(answer) => (Some(value.into()), Some(answer.into())),
        };
        let op = RawOp { name: (self.0 >> 4) as Name, key: NO_KEY, value };
        new_call(thread, events, op, Outcome::Returned(result))
    }
}

/// Rows in the order of their invocations.
#[derive(Clone, Debug, Default)]
pub(in crate::format) struct Rows {
    pub kinds: Column<u8>,
    pub values: Column<i32>,
    /// Each row's invocation and return.
    pub events: Vec<[u32; 2]>,
    /// The rows of the file that do not follow straight on the one before, each with its line.
    pub line_runs: Vec<(u32, u32)>,
    /// Each row's place in the file, unless they are all in order there.
    pub places: Option<Vec<u32>>,
}

impl Rows {
    /// The [sample](Self::sample) has each kind with both of these, unless it is empty.
    pub const SAMPLE_VALUES: [i64; 2] = [1, 2];

    /// Moves the row at `order[i]` to `i`, before the rows have events.
    pub fn reorder(&mut self, order: Vec<u32>) {
        self.kinds.reorder(&order);
        self.values.reorder(&order);
        self.places = Some(order);
    }

    /// The kinds, as they first appear.
    pub fn used_kinds(&self) -> Vec<PackedKind> {
        match &self.kinds {
            Column::Narrow(kinds) => {
                let (mut is_used, mut used) = ([false; 256], Vec::new());
                for &kind in kinds {
                    if !is_used[usize::from(kind)] {
                        is_used[usize::from(kind)] = true;
                        used.push(PackedKind(kind.into()));
                    }
                }
                used
            }
            Column::Wide(kinds) => IndexSet::<&i64>::from_iter(kinds)
                .into_iter()
                .map(|&kind| PackedKind(kind))
                .collect(),
        }
    }

    /// Two calls of each of the [used kinds](Self::used_kinds), one after another. Whatever depends
    /// only on which kinds there are, as the specification does, can be told from it.
    pub fn sample(&self) -> RawHistory {
        let rows = self.used_kinds().into_iter().flat_map(|kind| {
            Self::SAMPLE_VALUES.map(|value| (kind, if kind.is_empty() { EMPTY } else { value }))
        });
        let calls = (0..).step_by(2).zip(rows);
        history_of(
            calls.map(|(event, (kind, value))| kind.call(value, 0, [event, event + 1])).collect(),
            1,
        )
    }

    /// A copy of `rest`, with the line of each event.
    pub fn with_lines(&self, rest: &Sources) -> Sources {
        let mut sources = rest.clone();
        sources.tables_mut().lines = self.lines_of(self.owners());
        sources
    }

    /// Gives `rest` a call for each row.
    pub fn unpack(&self, mut rest: Unpacked) -> Unpacked {
        let owners = self.owners();
        let (lanes, count) = self.lanes(&owners);
        rest.sources.tables_mut().lines = self.lines_of(owners);
        let call = |row: usize| {
            PackedKind(self.kinds.get(row)).call(self.values.get(row), lanes[row], self.events[row])
        };
        Unpacked { history: history_of(parallel::collect(lanes.len(), &call), count), ..rest }
    }

    /// The row of each event.
    fn owners(&self) -> Vec<u32> {
        let mut owners = vec![0; 2 * self.events.len()];
        for (row, events) in (0..).zip(&self.events) {
            events.iter().for_each(|&event| owners[event as usize] = row);
        }
        owners
    }

    fn lines_of(&self, mut rows: Vec<u32>) -> Vec<u32> {
        let ends = self.line_runs.iter().skip(1).map(|run| run.0).chain([self.events.len() as u32]);
        let mut lines = Vec::with_capacity(self.events.len());
        for (&(first, line), end) in self.line_runs.iter().zip(ends) {
            lines.extend((0..end - first).map(|offset| line.saturating_add(offset)));
        }
        for row in &mut rows {
            let place = self.places.as_ref().map_or(*row, |places| places[*row as usize]);
            *row = lines[place as usize];
        }
        rows
    }

    /// Gives each row a *lane* that is free for its whole time, to stand for a thread. Also gives the
    /// number of lanes.
    fn lanes(&self, owners: &[u32]) -> (Vec<u32>, u32) {
        let (mut lanes, mut free, mut count) =
            (Vec::with_capacity(self.events.len()), Vec::new(), 0);
        for &row in owners {
            match lanes.get(row as usize) {
                Some(&lane) => free.push(lane),
                None => lanes.push(free.pop().unwrap_or_else(|| {
                    count += 1;
                    count - 1
                })),
            }
        }
        (lanes, count)
    }
}

fn history_of(calls: Vec<RawCall>, lanes: u32) -> RawHistory {
    let mut history = RawHistory::new();
    let parts = history.parts();
    *parts.event_count = 2 * calls.len() as u32;
    *parts.calls = calls;
    *parts.threads = (0..lanes).map(Value::from).collect();
    *parts.running = vec![None; lanes as usize];
    history
}
