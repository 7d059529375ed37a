//! A history whose events stay on their [tapes](crate::format::tape).
//!
//! Only what is plainly well-formed is held here. At anything else the events are assembled as usual,
//! which also words any error. So this need only be right about what it accepts.

use histcheck_core::internal::{MAX_EVENTS, NEVER, Tables};

use crate::Value;
use crate::format::entry::{EntryKind, Name, Symbols};
use crate::format::tape::{ABSENT, Row, Section, Tape, View};
use crate::format::{Sources, decode};

/// Threads are looked up in a table, and so must be integers below this.
const MAX_THREADS: u32 = 1 << 20;

/// The calls that can be checked while they are packed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Workload {
    /// They must all return.
    Collection,
    Transactions,
}

impl Workload {
    fn of(operation: &str) -> Option<Self> {
        let collection = || decode::is_of_a_collection(operation).then_some(Self::Collection);
        decode::is_txn(operation).then_some(Self::Transactions).or_else(collection)
    }
}

pub(in crate::format) struct Block {
    section: Section,
    /// The file's number for each of the tape's names.
    pub names: Vec<Name>,
    pub lines_before: u32,
}

#[derive(Default)]
pub(in crate::format) struct Tapes {
    /// That of the first call, and so of all.
    pub(super) workload: Option<Workload>,
    pub blocks: Vec<Block>,
    /// Those of all the blocks. A few large lists are given back whole, where many small ones might not be.
    tape: Tape,
    /// Each call's invocation, and its ending event or [`NEVER`].
    pub calls: Vec<[u32; 2]>,
    /// For each thread, the call that it is running or [`NEVER`], and that call's name.
    pub(super) running: Vec<(u32, Name)>,
}

impl Tapes {
    pub fn wants_flat_arrays(&self) -> bool {
        self.workload != Some(Workload::Collection)
    }

    /// Takes a copy of the next block. If it cannot, only the blocks before are of any more use.
    pub fn add(
        &mut self,
        tape: View<'_>,
        names: &[Name],
        lines_before: u32,
        symbols: &Symbols,
    ) -> bool {
        let workloads =
            Vec::from_iter(names.iter().map(|&name| Workload::of(symbols.spelling(name))));
        let workload_of = |row: &Row| workloads.get(row.name as usize).copied().flatten();
        self.workload = self.workload.or_else(|| tape.rows.iter().find_map(workload_of));
        let first_event = self.tape.rows.len() as u32;
        let is_held = tape.rows.len() <= (MAX_EVENTS - first_event) as usize
            && (first_event..).zip(tape.rows).all(|(event, row)| {
                let name = names.get(row.name as usize).copied();
                let is_wanted = self.workload.is_some() && workload_of(row) == self.workload;
                self.is_plain(row) && self.pair(event, row, name, is_wanted)
            });
        if is_held && !tape.rows.is_empty() {
            self.blocks.push(Block {
                section: self.tape.append(tape),
                names: names.to_vec(),
                lines_before,
            });
        }
        is_held
    }

    #[inline]
    fn is_plain(&self, row: &Row) -> bool {
        let is_wanted = self.workload != Some(Workload::Collection)
            || matches!(row.step, EntryKind::Invoke | EntryKind::Return);
        is_wanted && row.key == ABSENT && !row.tie && !row.may_run_on
    }

    /// Starts or ends a call, if the event is sure to do that.
    #[inline]
    fn pair(&mut self, event: u32, row: &Row, name: Option<Name>, is_wanted: bool) -> bool {
        if row.step == EntryKind::Note || row.thread >= MAX_THREADS {
            return row.step == EntryKind::Note;
        }
        if self.running.len() <= row.thread as usize {
            self.running.resize(row.thread as usize + 1, (NEVER, 0));
        }
        let running = &mut self.running[row.thread as usize];
        match (row.step == EntryKind::Invoke, *running, name) {
            (true, (NEVER, _), Some(name)) if is_wanted => {
                *running = (self.calls.len() as u32, name);
                self.calls.push([event, NEVER]);
            }
            (false, (call, began), _) if call != NEVER && name.is_none_or(|name| name == began) => {
                self.calls[call as usize][1] = event;
                running.0 = NEVER;
            }
            _ => return false,
        }
        true
    }

    pub fn event_count(&self) -> usize {
        self.tape.rows.len()
    }

    /// Those of the blocks.
    pub fn views(&self) -> Vec<View<'_>> {
        self.blocks.iter().map(|block| self.tape.section(&block.section)).collect()
    }

    /// A copy of `rest`, with the line of each event.
    pub fn with_lines(&self, rest: &Sources) -> Sources {
        let mut sources = rest.clone();
        let lines = &mut sources.tables_mut().lines;
        lines.reserve(self.tape.rows.len());
        for (block, tape) in self.blocks.iter().zip(self.views()) {
            lines.extend(tape.rows.iter().map(|row| row.line.saturating_add(block.lines_before)));
        }
        sources
    }

    /// The extra fields, each with its event.
    pub(super) fn fields(&self) -> Vec<(u32, Name, Value)> {
        let mut fields = Vec::new();
        for (block, tape) in self.blocks.iter().zip(self.views()) {
            for (row, event) in block.section.rows.clone().enumerate() {
                let extras = tape.extras(row, &block.names);
                fields.extend(extras.map(|(name, value)| (event as u32, name, value)));
            }
        }
        fields
    }

    /// Finds the block and the row of events, most quickly where each is near the last.
    pub(super) fn finder<'a>(&'a self) -> impl FnMut(u32) -> (usize, &'a Row) {
        let mut block = 0;
        move |event| {
            if !self.blocks[block].section.rows.contains(&(event as usize)) {
                block = self.blocks.partition_point(|it| it.section.rows.end <= event as usize);
            }
            (block, &self.tape.rows[event as usize])
        }
    }
}
