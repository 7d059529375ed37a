//! The usual faults of registers, maps, sets and locks.

use super::origin::Unsupplied;
use super::shortage::Supply;
use super::{Basis, Case, Reason, at_key};
use crate::Value;
use crate::explain::candidate::CallRef;
use crate::explain::cells::{CellHistory, CellVisit};
use crate::phrase::brief;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::{Leaves, Meaning, Sees};

/// One value that a returned call of the core found in a cell.
struct Sighting<'a> {
    case: &'a Case<'a>,
    reader: CallRef,
    cell: &'a CellHistory,
    value: &'a Value,
    /// Whether the value is text, and an append may have come before the reader.
    may_have_grown: bool,
    /// The other calls that may have put the value there in time, or its beginning if it has grown.
    suppliers: Vec<CallRef>,
    /// Whether the reader changes nothing, and is all that the core's longest legal order lacks.
    is_odd_one_out: bool,
}

pub(super) fn find(case: &Case<'_>, odd_one_out: Option<CallRef>) -> Option<Reason> {
    let cells =
        CellHistory::all_of(case.whole, case.core.iter().map(|&it| (it, case.in_core(it))))?;
    let visits = cells.iter().flat_map(|cell| cell.visits.iter().map(move |visit| (cell, visit)));
    let mut sightings: Vec<Sighting> = visits
        .filter(|(_, visit)| case.core.contains(&visit.call))
        .filter_map(|(cell, visit)| Sighting::new(case, cell, visit, odd_one_out))
        .collect();
    sightings.sort_by_key(|sighting| sighting.reader.index);
    let patterns = [
        Sighting::unsupplied,
        Sighting::stale,
        Sighting::overdrawn,
        Sighting::lost_append,
        Sighting::never_restored,
    ];
    patterns
        .iter()
        .find_map(|find| sightings.iter().find_map(find))
        .or_else(|| forked(case, &cells))
}

/// Two reads of a set that never loses a value, each with one that the other lacks.
fn forked(case: &Case<'_>, cells: &[CellHistory]) -> Option<Reason> {
    let only_grows =
        |cell: &&CellHistory| cell.writes().all(|(_, value)| value.as_bool() == Some(true));
    let only_in = |first: CallRef, second: CallRef| {
        let found = |cell: &CellHistory, call| cell.visits_by(call).first()?.found()?.as_bool();
        let mut cells = cells.iter().filter(only_grows);
        let cell =
            cells.find(|it| found(it, first) == Some(true) && found(it, second) == Some(false))?;
        Some(brief(&cell.key))
    };
    let reads: Vec<CallRef> = case.returned_calls().filter(|&it| reads_all(case, it)).collect();
    let mut pairs = reads.iter().flat_map(|&last| reads.iter().map(move |&first| (first, last)));
    pairs.find_map(|(first, last)| {
        let (ours, theirs) = (only_in(last, first)?, only_in(first, last)?);
        let sentence = format!(
            "{} had {ours} and lacked {theirs}, but {} had {theirs} and lacked {ours}, and neither \
             was ever removed",
            case.name(last),
            case.name(first),
        );
        Some(Reason::new(sentence, last, Basis::Conflict))
    })
}

fn reads_all(case: &Case<'_>, call: CallRef) -> bool {
    matches!(case.whole.meaning(call), Meaning::Members(_))
}

impl<'a> Sighting<'a> {
    fn new(
        case: &'a Case<'a>,
        cell: &'a CellHistory,
        visit: &'a CellVisit,
        odd_one_out: Option<CallRef>,
    ) -> Option<Self> {
        let (value, reader) = (visit.found()?, visit.call);
        // A transaction that touches a cell twice may see its own write.
        if cell.visits_by(reader).len() > 1 {
            return None;
        }
        let is_read = visit.leaves == Leaves::Same && !case.whole.is_transaction(reader);
        let mut sighting = Self {
            case,
            reader,
            cell,
            value,
            may_have_grown: false,
            suppliers: Vec::new(),
            is_odd_one_out: is_read && odd_one_out == Some(reader),
        };
        sighting.may_have_grown = value.as_str().is_some()
            && sighting.appends().any(|(append, _)| sighting.may_precede(append));
        let writes = cell.writes().filter(|(_, written)| sighting.may_come_from(written));
        let suppliers = writes.map(|(call, _)| call).filter(|&call| sighting.may_precede(call));
        sighting.suppliers = suppliers.collect();
        Some(sighting)
    }

    fn may_precede(&self, other: CallRef) -> bool {
        other != self.reader && !self.case.whole.precedes(self.reader, other)
    }

    fn appends(&self) -> impl Iterator<Item = (CallRef, &'a str)> + use<'a> {
        self.cell.visits.iter().filter_map(|visit| match &visit.leaves {
            Leaves::Suffix(part) => Some((visit.call, part.as_str()?)),
            _ => None,
        })
    }

    fn may_come_from(&self, written: &Value) -> bool {
        let start = written.as_str().or(written.is_null().then_some(""));
        let is_start = self.value.as_str().zip(start).is_some_and(|(it, s)| it.starts_with(s));
        written == self.value || (self.may_have_grown && is_start)
    }

    /// Whether a call comes after every supplier and before the reader.
    fn comes_between(&self) -> impl Fn(CallRef) -> bool {
        let whole = self.case.whole;
        let suppliers = whole.last_of(&self.suppliers);
        move |call| {
            whole.precedes(call, self.reader) && suppliers.iter().all(|&s| whole.precedes(s, call))
        }
    }

    /// Of a set's member or a lock, whether the reader found it present or held.
    fn is_on(&self) -> bool {
        self.value.as_bool() == Some(true)
    }

    /// Says which read of a transaction is meant, or which member of a set that was read whole.
    fn blame(&self, objection: &str) -> Reason {
        let mut reason = self.case.blame(self.reader, objection);
        if self.case.whole.is_transaction(self.reader) {
            let (name, value, key) =
                (self.case.name(self.reader), brief(self.value), brief(&self.cell.key));
            reason.sentence = format!("{name} read {value} at {key}, but {objection}");
        } else if reads_all(self.case, self.reader) {
            let (name, member) = (self.case.name(self.reader), brief(&self.cell.key));
            let had = if self.is_on() { "had" } else { "lacked" };
            reason.sentence = format!("{name} {had} {member}, but {objection}");
        }
        reason
    }

    /// Nothing put the value there.
    fn unsupplied(&self) -> Option<Reason> {
        let Self { case, reader, cell, value, .. } = *self;
        if *value == cell.initial || !self.suppliers.is_empty() || self.may_have_grown {
            return None;
        }
        let there = at_key(cell.object.as_ref());
        let is_supplied_later = cell.writes().any(|(_, written)| written == value);
        let basis = Basis::Unsupplied { is_supplied_later };
        let (objection, basis) = match case.kind() {
            ObjectKind::Mutex => (format!("the lock{there} was free"), basis),
            ObjectKind::Set { .. } => {
                let was = if self.is_on() { "was not" } else { "was" };
                (format!("{} {was} in the set{there}", brief(&cell.key)), basis)
            }
            // Later appends may spell the value between them, so more than this may be untrue.
            _ if value.as_str().is_some() && self.appends().next().is_some() => (
                format!("{} had not yet been written{}", brief(value), at_key(self.map_key())),
                Basis::Unsupplied { is_supplied_later: true },
            ),
            _ => Unsupplied { reader, value, key: self.map_key(), verb: "written" }.objection(case),
        };
        Some(Reason { basis, ..self.blame(&objection) })
    }

    fn map_key(&self) -> Option<&Value> {
        (self.case.kind() == ObjectKind::Map).then_some(&self.cell.key)
    }

    /// The calls of the core that show another value in the cell before the reader, each with that
    /// value. Those that only saw it come first.
    fn newer(&self) -> Vec<(&'a CellVisit, &'a Value)> {
        // Only a transaction's last word on a cell counts.
        let last_words = self.case.core.iter().filter_map(|&call| self.cell.visits_by(call).last());
        let shown = last_words.filter_map(|visit| match (&visit.leaves, &visit.sees) {
            (Leaves::Value(value), _) | (Leaves::Same, Sees::Value(value)) => Some((visit, value)),
            _ => None,
        });
        let mut newer: Vec<_> = shown
            .filter(|(_, value)| !self.may_come_from(value))
            .filter(|(visit, _)| self.case.whole.precedes(visit.call, self.reader))
            .collect();
        newer.sort_by_key(|(visit, _)| visit.leaves != Leaves::Same);
        newer
    }

    /// The value had been there, and had given way to another.
    fn stale(&self) -> Option<Reason> {
        let comes_between = self.comes_between();
        let (newer, other) = self.newer().into_iter().rfind(|(it, _)| comes_between(it.call))?;
        let (name, key, is_read) =
            (self.case.name(newer.call), brief(&self.cell.key), newer.leaves == Leaves::Same);
        let value = Some(brief(self.value)).filter(|value| !value.contains('…'));
        let value = value.as_deref().unwrap_or("that value");
        let deed = match (self.case.kind(), self.is_on()) {
            (ObjectKind::Mutex, true) => "freed the lock".into(),
            (ObjectKind::Mutex, false) => "taken the lock".into(),
            (ObjectKind::Set { .. }, true) if is_read => format!("found {key} absent"),
            (ObjectKind::Set { .. }, false) if is_read => format!("found {key} present"),
            (ObjectKind::Set { .. }, true) => format!("removed {key}"),
            (ObjectKind::Set { added, .. }, false) => format!("{added} {key}"),
            _ if self.may_have_grown => {
                format!("{}, which that does not start with", showing(newer, other))
            }
            _ if is_read => format!("seen {} in its place", brief(other)),
            _ if self.is_next_write(newer.call) => format!("replaced {value}"),
            _ => format!("{} since {value} was last there", showing(newer, other)),
        };
        Some(self.blame(&format!("{name} had already {deed}")))
    }

    /// Whether no other change can have come between the last supplier and `write`.
    fn is_next_write(&self, write: CallRef) -> bool {
        let (whole, supplier) = (self.case.whole, self.suppliers.last());
        let mut changes = self.cell.visits.iter().filter(|visit| match &visit.leaves {
            Leaves::Same => false,
            Leaves::Value(value) => value != self.value,
            Leaves::Suffix(_) => true,
        });
        changes.all(|&CellVisit { call, .. }| {
            call == write
                || whole.precedes(write, call)
                || supplier.is_some_and(|&supplier| whole.precedes(call, supplier))
        })
    }

    /// More calls replaced the value than there were calls to put it there.
    fn overdrawn(&self) -> Option<Reason> {
        let Self { case, cell, value, .. } = *self;
        let givers: Vec<CallRef> =
            cell.writes().filter(|(_, written)| *written == value).map(|(call, _)| call).collect();
        let replaces = |visit: &&CellVisit| {
            visit.found() == Some(value)
                && matches!(&visit.leaves, Leaves::Value(it) if it != value)
        };
        let takers: Vec<CallRef> = cell.visits.iter().filter(replaces).map(|it| it.call).collect();
        let there = at_key(cell.object.as_ref().or(self.map_key()));
        let given = match (case.kind(), self.is_on()) {
            _ if self.appends().next().is_some() => return None,
            (ObjectKind::Mutex, true) => format!("the lock{there} was held"),
            (ObjectKind::Mutex, false) => format!("the lock{there} was free"),
            (ObjectKind::Set { .. }, true) => format!("{} was present{there}", brief(&cell.key)),
            (ObjectKind::Set { absent, .. }, false) => {
                format!("{} was {absent}{there}", brief(&cell.key))
            }
            _ => format!("{} was there to replace{there}", brief(value)),
        };
        let initial = usize::from(*value == cell.initial);
        Supply { initial, givers: &givers, takers: &takers }.shortage(case, self.reader, &given)
    }

    /// Text lacks something that had been appended to it.
    fn lost_append(&self) -> Option<Reason> {
        let (text, comes_between) = (self.value.as_str().unwrap_or_default(), self.comes_between());
        let (lost, _) = self.appends().find(|&(append, part)| {
            self.case.core.contains(&append) && !text.contains(part) && comes_between(append)
        })?;
        Some(self.blame(&format!("that lacks what {} had already added", self.case.name(lost))))
    }

    /// The cell had held another value, and the calls that could have changed that cannot be fitted in.
    ///
    /// Were there a legal order of the other calls with the value in place for the read, the read
    /// could join it, and the core would not be violated.
    fn never_restored(&self) -> Option<Reason> {
        let has_values = matches!(self.case.kind(), ObjectKind::Register | ObjectKind::Map);
        let (newer, other) = self.newer().pop().filter(|_| has_values && self.is_odd_one_out)?;
        Some(self.blame(&format!(
            "{} had already {}, and no legal order of the core's other calls puts {} there in time",
            self.case.name(newer.call),
            showing(newer, other),
            brief(self.value),
        )))
    }
}

/// Such as "written 2".
fn showing(visit: &CellVisit, value: &Value) -> String {
    match visit.leaves {
        Leaves::Same => format!("seen {}", brief(value)),
        _ => format!("written {}", brief(value)),
    }
}
