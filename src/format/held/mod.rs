//! A history whose events stay on their [tapes](super::tape), for the checks that need no values.
//!
//! Only what is plainly well-formed is held. At anything else the events are assembled as usual, which
//! also words any error. So this need only be right about what it accepts.

mod collection;
mod transactions;

use histcheck_core::internal::{MAX_EVENTS, NEVER};

use super::entry::{EntryKind, Name, Symbols};
use super::tape::{ABSENT, Row, Section, Tape, View};
use super::{Format, decode};
use crate::spec::Header;

/// Threads are looked up in a table, and so must be integers below this.
const MAX_THREADS: u32 = 1 << 20;

/// The calls that are worth holding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// For [`Packed::confirm`].
    Collection,
    /// For [`Packed::transactions`].
    Transactions,
}

pub(super) struct Block {
    section: Section,
    /// The file's number for each of the tape's names.
    pub names: Vec<Name>,
    pub lines_before: u32,
}

pub(super) struct Held {
    wanted: Wanted,
    pub blocks: Vec<Block>,
    /// Those of all the blocks. A few large lists are given back whole, where many small ones might not be.
    tape: Tape,
    /// Each call's invocation, and its ending event or [`NEVER`].
    calls: Vec<[u32; 2]>,
    /// For each thread, the call that it is running or [`NEVER`], and that call's name.
    running: Vec<(u32, Name)>,
}

/// A whole history that is held.
#[expect(missing_debug_implementations, reason = "its tapes would say nothing")]
pub struct Packed<'a> {
    pub(super) held: &'a Held,
    pub(super) header: Header,
    pub(super) format: Format,
    pub(super) symbols: &'a Symbols,
}

impl Packed<'_> {
    /// The format that the input had.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The number of calls.
    pub fn call_count(&self) -> usize {
        self.held.calls.len()
    }
}

impl Held {
    pub fn new(wanted: Wanted, format: Format) -> Option<Self> {
        let (blocks, tape, calls, running) = Default::default();
        let held = Self { wanted, blocks, tape, calls, running };
        (wanted == Wanted::Transactions || format.name() == "native").then_some(held)
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn has_calls(&self) -> bool {
        !self.calls.is_empty()
    }

    pub fn wants_flat_arrays(&self) -> bool {
        self.wanted == Wanted::Transactions
    }

    /// Takes a copy of the next block. If it cannot, only the blocks before are of any more use.
    pub fn add(
        &mut self,
        tape: View<'_>,
        names: &[Name],
        lines_before: u32,
        symbols: &Symbols,
    ) -> bool {
        let is_wanted = match self.wanted {
            Wanted::Collection => decode::is_of_a_collection,
            Wanted::Transactions => decode::is_txn,
        };
        let is_wanted = Vec::from_iter(names.iter().map(|&name| is_wanted(symbols.spelling(name))));
        let first_event = self.tape.rows.len() as u32;
        let is_held = tape.rows.len() <= (MAX_EVENTS - first_event) as usize
            && (first_event..).zip(tape.rows).all(|(event, row)| {
                let name = names.get(row.name as usize).copied();
                self.is_plain(row)
                    && self.pair(event, row, name, is_wanted.get(row.name as usize) == Some(&true))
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
        let is_wanted = self.wanted == Wanted::Transactions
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

    /// Those of the blocks.
    pub fn tapes(&self) -> Vec<View<'_>> {
        self.blocks.iter().map(|block| self.tape.section(&block.section)).collect()
    }

    /// Finds the block and the row of events, most quickly where each is near the last.
    fn finder<'a>(&'a self) -> impl FnMut(u32) -> (usize, &'a Row) {
        let mut block = 0;
        move |event| {
            if !self.blocks[block].section.rows.contains(&(event as usize)) {
                block = self.blocks.partition_point(|it| it.section.rows.end <= event as usize);
            }
            (block, &self.tape.rows[event as usize])
        }
    }
}
