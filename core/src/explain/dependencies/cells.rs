//! For registers, maps, sets and locks: a call depends on every write that it may have seen.
//!
//! ```text
//! thread 1  |- write(1) -| |- write(2) -| |- write(1) -|   |-- write(1) --|
//! thread 2                                                    |- read → 1 -|   the root
//! kept                                    |- write(1) -|   |-- write(1) --|
//! ```
//!
//! **Why it is right.** In a legal run, a call finds what the last write before it left. That write
//! left the value that was found. It did not begin after the call returned. Nor did a third call
//! that replaced the value lie wholly between the two, as `write(2)` does for the first write above.
//! Every write that passes these three tests is kept, so the last one is among them, and it is still
//! the last in the smaller run. If no write came before the call, then none does now.
//!
//! Text is left by a write and the appends since. That write is of the text's beginning, each append
//! is of a part of it, and all of them pass the other two tests. So those are kept.

use foldhash::HashMap;

use super::{Closure, Dependencies};
use crate::Value;
use crate::explain::candidate::Lifetime;
use crate::history::NEVER;
use crate::spec::meaning::{Leaves, Sees};

#[derive(Clone)]
pub(in crate::explain) struct CellTouch {
    pub place: u32,
    pub cell: u32,
    pub lifetime: Lifetime,
    pub returns: bool,
    pub sees: Sees,
    pub leaves: Leaves,
}

pub(in crate::explain) struct CellDependencies {
    /// In the order of their calls.
    touches: Vec<CellTouch>,
    cells: Vec<CellWrites>,
}

/// Writes are named by their indices in `touches`.
#[derive(Default)]
struct CellWrites {
    writes: Writes,
    writes_of: HashMap<Value, Writes>,
    /// The calls that certainly replaced the value, in the order they ended.
    overwrites: Vec<Overwrite>,
    has_appends: bool,
    has_non_text: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Overwrite {
    end: u32,
    /// Of the overwrites that had ended by then, the one that started last.
    latest: u32,
}

struct EndedWrite {
    write: u32,
    /// The latest end of this write and those before it, which tells a backward scan when to stop.
    latest_end: u32,
}

/// Each list is in the order that the writes started.
#[derive(Default)]
struct Writes {
    ended: Vec<EndedWrite>,
    endless: Vec<u32>,
}

impl Writes {
    fn push(&mut self, write: u32, end: u32) {
        if end == NEVER {
            self.endless.push(write);
        } else {
            let latest_end = self.ended.last().map_or(end, |last| last.latest_end.max(end));
            self.ended.push(EndedWrite { write, latest_end });
        }
    }
}

fn as_text(value: &Value) -> Option<&str> {
    if value.is_null() { Some("") } else { value.as_str() }
}

impl CellDependencies {
    /// `first_values` are all that a cell may start with.
    pub fn new<'a>(
        touches: Vec<CellTouch>,
        mut first_values: impl Iterator<Item = &'a Value>,
    ) -> Self {
        let count = touches.iter().map(|touch| touch.cell as usize + 1).max().unwrap_or(0);
        let has_non_text = first_values.any(|value| as_text(value).is_none());
        let blank = || CellWrites { has_non_text, ..CellWrites::default() };
        let mut cells: Vec<CellWrites> = std::iter::repeat_with(blank).take(count).collect();
        for (index, touch) in (0..).zip(&touches) {
            let (cell, end) = (&mut cells[touch.cell as usize], touch.lifetime.end);
            match &touch.leaves {
                Leaves::Same => continue,
                Leaves::Suffix(_) => cell.has_appends = true,
                Leaves::Value(value) => {
                    cell.has_non_text |= as_text(value).is_none();
                    cell.writes_of.entry(value.clone()).or_default().push(index, end);
                    if end != NEVER {
                        cell.overwrites.push(Overwrite { end, latest: index });
                    }
                }
            }
            cell.writes.push(index, end);
        }
        for cell in &mut cells {
            cell.overwrites.sort_unstable();
            let mut latest = 0;
            for overwrite in &mut cell.overwrites {
                latest = latest.max(overwrite.latest);
                overwrite.latest = latest;
            }
        }
        Self { touches, cells }
    }

    fn touch(&self, index: u32) -> &CellTouch {
        &self.touches[index as usize]
    }

    /// Keeps the writes that `reader` may have seen. `taken` counts, for the writes of a value or of
    /// a whole cell, the endless ones that are kept already.
    fn keep_suppliers<'a>(
        &'a self,
        reader: &'a CellTouch,
        closure: &mut Closure,
        taken: &mut HashMap<(u32, Option<&'a Value>), usize>,
    ) {
        let cell = &self.cells[reader.cell as usize];
        let (value, text) = match (&reader.sees, &reader.leaves) {
            // An append leaves text, so it is not where any other value came from.
            (Sees::Value(value), _) if cell.has_appends && value.as_str().is_some() => {
                (None, value.as_str())
            }
            (Sees::Value(value), _) => (Some(value), None),
            (Sees::Other(_) | Sees::OwnOrMissing, _) => (None, None),
            // An append is enabled only on text, so it may depend on what it finds.
            (Sees::Nothing, Leaves::Suffix(_)) if cell.has_non_text => (None, None),
            (Sees::Nothing, _) => return,
        };
        let Some(writes) = value.map_or(Some(&cell.writes), |value| cell.writes_of.get(value))
        else {
            return;
        };
        let fits = |write: &&CellTouch| match (text, &write.leaves) {
            (Some(text), Leaves::Value(put)) => as_text(put).is_some_and(|p| text.starts_with(p)),
            (Some(text), Leaves::Suffix(part)) => as_text(part).is_none_or(|p| text.contains(p)),
            _ => true,
        };
        let in_time = |write: u32| !reader.lifetime.precedes(self.touch(write).lifetime);

        let ended_before = cell.overwrites.partition_point(|it| it.end < reader.lifetime.start);
        let overwriter = cell.overwrites[..ended_before].last().map(|last| self.touch(last.latest));
        // A write that ended before the horizon had been overwritten when the reader began.
        let horizon = overwriter.map_or(0, |overwriter| overwriter.lifetime.start);
        let started = &writes.ended[..writes.ended.partition_point(|it| in_time(it.write))];
        let recent = started.iter().rev().take_while(|it| it.latest_end >= horizon);
        let recent = recent.map(|it| self.touch(it.write)).filter(fits);
        let mut recent = recent.filter(|write| write.lifetime.end >= horizon).peekable();
        if let (None, true, Some(overwriter)) = (recent.peek(), reader.returns, overwriter) {
            // Soundness needs neither, but without them a stale value would seem made up.
            let stale = started.iter().rev().map(|it| self.touch(it.write)).find(fits);
            closure.keep(stale.into_iter().flat_map(|stale| [stale.place, overwriter.place]));
        }
        closure.keep(recent.map(|write| write.place));

        let endless = &writes.endless[..writes.endless.partition_point(|&write| in_time(write))];
        let taken = taken.entry((reader.cell, value)).or_default();
        let fresh = endless.iter().skip(*taken).map(|&write| self.touch(write));
        closure.keep(fresh.filter(fits).map(|write| write.place));
        if text.is_none() {
            *taken = endless.len().max(*taken);
        }
    }
}

impl Dependencies for CellDependencies {
    fn close(&self, roots: &[u32]) -> Vec<u32> {
        let mut closure = Closure::of(roots);
        let mut taken = HashMap::default();
        while let Some(place) = closure.unvisited.pop() {
            let first = self.touches.partition_point(|touch| touch.place < place);
            for reader in self.touches[first..].iter().take_while(|touch| touch.place == place) {
                self.keep_suppliers(reader, &mut closure, &mut taken);
            }
        }
        closure.into_sorted()
    }
}
