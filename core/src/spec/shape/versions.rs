//! What the reads say about each key: whose write each saw, and in what order the writes came.
//!
//! A *version* of a key is what one transaction left there. A list's longest read gives the order of
//! the versions that it has, which are *known*. The others are *late*: they follow those, in any
//! order. All versions of a register are late.

use std::cmp::Reverse;
use std::mem::discriminant;
use std::ops::Range;

use super::{Fate, Transactions};
use crate::buckets::Buckets;

const NONE: u32 = u32::MAX;

/// A value of a read, and what is wrong with it.
type Fault = (u32, Objection);

/// What is wrong with a read, whatever the order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Objection {
    Unwritten,
    Repeated,
    /// It lacks the value, which its own transaction had written.
    LacksOwn,
    /// It has the value, its own transaction's, in another place than at its end.
    OwnNotLast,
    /// Its own transaction wrote the value only later.
    OwnFuture,
    /// This transaction wrote the value, and failed.
    Failed(u32),
    /// This transaction wrote the value, and then one that the read lacks.
    Intermediate(u32),
    /// This transaction wrote another value first, which the read lacks or has later.
    OutOfTurn(u32),
    /// This transaction's read has another value in its place.
    Disagrees(u32),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BadRead {
    pub txn: u32,
    pub key: u32,
    pub value: u32,
    pub objection: Objection,
}

impl BadRead {
    pub fn suspects(&self) -> Vec<u32> {
        match self.objection {
            Objection::Failed(other)
            | Objection::Intermediate(other)
            | Objection::OutOfTurn(other)
            | Objection::Disagrees(other) => vec![self.txn, other],
            _ => vec![self.txn],
        }
    }
}

/// A value that two transactions which did not fail write to one key, or that one writes twice.
#[derive(Debug)]
pub(crate) struct Repeat {
    pub txns: [u32; 2],
    pub key: u32,
    pub value: u32,
}

/// A read of what other transactions left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Read {
    pub key: u32,
    /// One more than the place of the version's writer among the key's, or 0 for the initial one.
    pub version: u32,
    pub txn: u32,
    /// Whether its transaction writes the key too.
    pub overwrites: bool,
}

#[derive(Clone, Debug)]
struct Key {
    writers: Range<u32>,
    known: u32,
    reads: Range<u32>,
    /// The transaction whose read shows the known order.
    shown_by: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Versions {
    has_lists: bool,
    keys: Vec<Key>,
    writers: Vec<u32>,
    /// Ascending. The faulty ones are left out.
    pub reads: Vec<Read>,
    /// Whether each transaction returned, or was read by one that did. Leaving out the other pending
    /// ones never hurts.
    pub is_committed: Vec<bool>,
    /// The first with each kind of objection.
    pub bad_reads: Vec<BadRead>,
    /// Where reads may be dirty there are no versions, but only these pairs of writers in order.
    pub dirty_orders: Vec<(u32, u32)>,
}

/// One write to the key in hand.
#[derive(Clone, Copy)]
struct Write {
    value: u32,
    is_failed: bool,
    txn: u32,
    /// Its place among its transaction's writes to the key.
    nth: u32,
    is_last: bool,
    /// The last read that was found to have it.
    mark: u32,
}

/// One read of the key in hand.
struct Seen<'a> {
    txn: u32,
    values: &'a [u32],
    /// How often its transaction had written the key.
    own_writes: u32,
    overwrites: bool,
}

impl Versions {
    pub fn new(all: &Transactions, may_be_dirty: bool) -> Result<Self, Repeat> {
        let accesses = all.accesses_in(all.numbers()).map(|it| (all.access(it.1).key, it));
        let by_key = Buckets::new(all.keys.len(), accesses);
        let is_committed = all.txns.iter().map(|txn| txn.fate == Fate::Returned).collect();
        let versions = Self { has_lists: all.has_lists, is_committed, ..Self::default() };
        let (writes, seen, own, boundaries) = Default::default();
        let mut pass = Pass { all, versions, key: 0, writes, seen, own, boundaries, marks: 0 };
        for key in 0..all.keys.len() as u32 {
            pass.key = key;
            pass.gather_writes(by_key.get(key))?;
            pass.gather_reads(by_key.get(key), may_be_dirty);
            if may_be_dirty { pass.order_dirty_writes() } else { pass.place_reads() }
        }
        Ok(pass.versions)
    }

    pub fn keys(&self) -> Range<u32> {
        0..self.keys.len() as u32
    }

    /// The known ones in their order, and then the late ones, which need not be committed.
    pub fn writers(&self, key: u32) -> &[u32] {
        let Range { start, end } = self.keys[key as usize].writers;
        &self.writers[start as usize..end as usize]
    }

    pub fn known(&self, key: u32) -> &[u32] {
        &self.writers(key)[..self.keys[key as usize].known as usize]
    }

    pub fn late(&self, key: u32) -> impl Iterator<Item = u32> + Clone {
        let late = self.writers(key)[self.known(key).len()..].iter().copied();
        late.filter(|&txn| self.is_committed[txn as usize])
    }

    pub fn committed_writers(&self, key: u32) -> impl Iterator<Item = u32> + Clone {
        self.known(key).iter().copied().chain(self.late(key))
    }

    pub fn reads_of(&self, key: u32) -> &[Read] {
        let Range { start, end } = self.keys[key as usize].reads;
        &self.reads[start as usize..end as usize]
    }

    pub fn shown_by(&self, key: u32) -> Option<u32> {
        self.keys[key as usize].shown_by
    }

    /// The writer of the version that was read.
    pub fn supplier(&self, read: Read) -> Option<u32> {
        self.sources(read).last().copied()
    }

    /// The writers of all the values that were read.
    pub fn sources(&self, read: Read) -> &[u32] {
        let first = if self.has_lists { 0 } else { read.version.saturating_sub(1) };
        &self.writers(read.key)[first as usize..read.version as usize]
    }

    /// The same, supposing that the late versions came in the order of their writers' `places`.
    pub fn supposing(&self, places: &[u32]) -> Self {
        let mut all_known = self.clone();
        for key in self.keys() {
            let mut writers = Vec::from_iter(self.committed_writers(key));
            writers[self.known(key).len()..].sort_by_key(|&txn| places[txn as usize]);
            let Key { writers: range, known, reads, .. } = &mut all_known.keys[key as usize];
            (*known, range.end) = (writers.len() as u32, range.start + writers.len() as u32);
            all_known.writers[range.start as usize..range.end as usize].copy_from_slice(&writers);
            for read in &mut all_known.reads[reads.start as usize..reads.end as usize] {
                let place = writers.iter().rposition(|&txn| Some(txn) == self.supplier(*read));
                read.version = place.map_or(0, |place| place as u32 + 1);
            }
        }
        all_known
    }
}

/// Goes over the keys one at a time.
struct Pass<'a> {
    all: &'a Transactions,
    versions: Versions,
    key: u32,
    /// By value, and each value's failed writes last.
    writes: Vec<Write>,
    /// The longest first.
    seen: Vec<Seen<'a>>,
    own: Vec<u32>,
    /// For each length of the longest read, the version that it is, or [`NONE`].
    boundaries: Vec<u32>,
    marks: u32,
}

impl<'a> Pass<'a> {
    fn gather_writes(&mut self, accesses: &[(u32, u32)]) -> Result<(), Repeat> {
        let all = self.all;
        self.writes.clear();
        for &(txn, access) in accesses.iter().filter(|it| all.access(it.1).is_write()) {
            let earlier = self.writes.last_mut().filter(|earlier| earlier.txn == txn);
            let nth = earlier.map_or(0, |earlier| {
                earlier.is_last = false;
                earlier.nth + 1
            });
            let (value, is_failed) = (all.values(access)[0], all.txn(txn).fate == Fate::Failed);
            self.writes.push(Write { value, is_failed, txn, nth, is_last: true, mark: 0 });
        }
        self.writes.sort_unstable_by_key(|write| (write.value, write.is_failed, write.txn));
        let Some(twins) =
            self.writes.windows(2).find(|it| it[0].value == it[1].value && !it[1].is_failed)
        else {
            return Ok(());
        };
        Err(Repeat { txns: [twins[0].txn, twins[1].txn], key: self.key, value: twins[0].value })
    }

    /// Holds each read against its own transaction's writes, and keeps what is left of it.
    fn gather_reads(&mut self, accesses: &[(u32, u32)], may_be_dirty: bool) {
        let all = self.all;
        self.seen.clear();
        for of_one in accesses.chunk_by(|a, b| a.0 == b.0) {
            let overwrites = of_one.iter().any(|it| all.access(it.1).is_write());
            self.own.clear();
            for &(txn, access) in of_one {
                let values = all.values(access);
                if all.access(access).is_write() {
                    self.own.push(values[0]);
                    continue;
                }
                match self.without_own(values, may_be_dirty) {
                    Ok(Some(values)) => {
                        self.seen.push(Seen {
                            txn,
                            values,
                            own_writes: self.own.len() as u32,
                            overwrites,
                        });
                    }
                    Ok(None) => {}
                    Err(fault) => self.object(txn, fault),
                }
            }
        }
        self.seen.sort_by_key(|seen| Reverse(seen.values.len()));
    }

    /// `None` if the read says nothing of other transactions.
    fn without_own(
        &self,
        values: &'a [u32],
        may_be_dirty: bool,
    ) -> Result<Option<&'a [u32]>, Fault> {
        let Some(&last) = self.own.last() else { return Ok(Some(values)) };
        if !self.all.has_lists {
            return if values == [last] { Ok(None) } else { Err((last, Objection::LacksOwn)) };
        }
        if let Some(others) = values.strip_suffix(&self.own[..]) {
            return Ok(Some(if may_be_dirty { values } else { others }));
        }
        if let Some(&lost) = self.own.iter().find(|own| !values.contains(own)) {
            return Err((lost, Objection::LacksOwn));
        }
        let mut from_the_end = self.own.iter().rev().zip(values.iter().rev());
        match from_the_end.find(|(own, read)| own != read) {
            Some((&own, _)) if !may_be_dirty => Err((own, Objection::OwnNotLast)),
            _ => Ok(Some(values)),
        }
    }

    fn object(&mut self, txn: u32, (value, objection): Fault) {
        let known = &mut self.versions.bad_reads;
        if known.iter().all(|it| discriminant(&it.objection) != discriminant(&objection)) {
            known.push(BadRead { txn, key: self.key, value, objection });
        }
    }

    /// The place in `writes` of the value's write. One that did not fail is preferred.
    fn write_of(&self, value: u32) -> Result<usize, Fault> {
        let place = self.writes.partition_point(|write| write.value < value);
        let is_written = self.writes.get(place).is_some_and(|write| write.value == value);
        if is_written { Ok(place) } else { Err((value, Objection::Unwritten)) }
    }

    /// Marks a write as one that the read in hand has.
    fn mark(&mut self, place: usize) -> Result<Write, Fault> {
        let write = &mut self.writes[place];
        match std::mem::replace(&mut write.mark, self.marks) == self.marks {
            true => Err((write.value, Objection::Repeated)),
            false => Ok(*write),
        }
    }

    fn order_dirty_writes(&mut self) {
        let seen = std::mem::take(&mut self.seen);
        let mut last: &[u32] = &[];
        for &Seen { txn, values, .. } in &seen {
            if !last.starts_with(values) {
                match self.order_dirty_list(values) {
                    Ok(()) => last = values,
                    Err(fault) => self.object(txn, fault),
                }
            }
        }
        self.seen = seen;
    }

    /// A pending transaction is taken to have failed. A value that was written again, after a
    /// failure, may be either write's, and so says nothing.
    fn order_dirty_list(&mut self, values: &[u32]) -> Result<(), Fault> {
        self.marks += 1;
        let mut last: Option<Write> = None;
        for &value in values {
            let place = self.write_of(value)?;
            if self.writes.get(place + 1).is_some_and(|next| next.value == value) {
                continue;
            }
            let write = self.mark(place)?;
            if self.all.txn(write.txn).fate != Fate::Returned {
                continue;
            }
            match last.replace(write) {
                Some(last) if last.txn != write.txn => {
                    self.versions.dirty_orders.push((last.txn, write.txn));
                }
                Some(last) if last.nth > write.nth => {
                    return Err((last.value, Objection::OutOfTurn(last.txn)));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn place_reads(&mut self) {
        let seen = std::mem::take(&mut self.seen);
        let (first_writer, first_read) = (self.versions.writers.len(), self.versions.reads.len());
        let longest = match self.all.has_lists {
            true => seen.iter().find(|seen| self.check_list(seen).is_ok()),
            false => None,
        };
        let known = self.list_writers(longest.map_or(&[], |it| it.values));
        for read in &seen {
            let version = match self.all.has_lists {
                true => self.version_of_list(read, longest),
                false => self.version_of_register(read, first_writer),
            };
            match version {
                Ok(version) => {
                    let (key, txn, overwrites) = (self.key, read.txn, read.overwrites);
                    self.versions.reads.push(Read { key, version, txn, overwrites });
                }
                Err(fault) => self.object(read.txn, fault),
            }
        }
        let Versions { keys, writers, reads, .. } = &mut self.versions;
        reads[first_read..].sort_unstable();
        keys.push(Key {
            writers: first_writer as u32..writers.len() as u32,
            known,
            reads: first_read as u32..reads.len() as u32,
            shown_by: longest.map(|it| it.txn),
        });
        self.seen = seen;
    }

    /// Whether the list is made of all the appends of some other transactions, each in its order.
    fn check_list(&mut self, read: &Seen<'_>) -> Result<(), Fault> {
        self.marks += 1;
        let mut open: Vec<Write> = Vec::new();
        for &value in read.values {
            let write = self.mark(self.write_of(value)?)?;
            Self::check_writer(write, read)?;
            let earlier = open.iter().rposition(|earlier| earlier.txn == write.txn);
            let earlier = earlier.map(|place| open.swap_remove(place));
            if write.nth != earlier.map_or(0, |earlier| earlier.nth + 1) {
                return Err((value, Objection::OutOfTurn(write.txn)));
            }
            open.extend((!write.is_last).then_some(write));
        }
        open.first().map_or(Ok(()), |it| Err((it.value, Objection::Intermediate(it.txn))))
    }

    fn check_writer(write: Write, read: &Seen<'_>) -> Result<(), Fault> {
        match write {
            Write { is_failed: true, value, txn, .. } => Err((value, Objection::Failed(txn))),
            Write { txn, .. } if txn != read.txn => Ok(()),
            // The read has it at its end too.
            Write { value, nth, .. } if nth < read.own_writes => Err((value, Objection::Repeated)),
            Write { value, .. } => Err((value, Objection::OwnFuture)),
        }
    }

    /// Appends the writers of `longest`, and then the late ones ascending. Gives how many are known.
    fn list_writers(&mut self, longest: &[u32]) -> u32 {
        self.marks += 1;
        let (first, mut open) = (self.versions.writers.len(), 0);
        self.boundaries.clear();
        self.boundaries.push(0);
        for &value in longest {
            let found = self.write_of(value).and_then(|place| self.mark(place));
            let write = found.expect("the longest read was checked");
            let Versions { writers, is_committed, .. } = &mut self.versions;
            if writers[first..].last() != Some(&write.txn) {
                writers.push(write.txn);
                is_committed[write.txn as usize] = true;
            }
            open += i32::from(write.nth == 0) - i32::from(write.is_last);
            self.boundaries.push(if open == 0 { (writers.len() - first) as u32 } else { NONE });
        }
        let writers = &mut self.versions.writers;
        let first_late = writers.len();
        let late =
            self.writes.iter().filter(|it| it.is_last && !it.is_failed && it.mark != self.marks);
        writers.extend(late.map(|write| write.txn));
        writers[first_late..].sort_unstable();
        (first_late - first) as u32
    }

    fn version_of_list(
        &mut self,
        read: &Seen<'_>,
        longest: Option<&Seen<'_>>,
    ) -> Result<u32, Fault> {
        let known = longest.map_or(&[][..], |it| it.values);
        let version = known.starts_with(read.values).then(|| self.boundaries[read.values.len()]);
        // Only a transaction that appends can find its own later value.
        if read.overwrites || version.is_none_or(|version| version == NONE) {
            self.check_list(read)?;
        }
        version.ok_or_else(|| {
            let (&own, _) = read
                .values
                .iter()
                .zip(known)
                .find(|(own, other)| own != other)
                .expect("a sound read is no longer than the longest");
            (own, Objection::Disagrees(longest.map_or(read.txn, |it| it.txn)))
        })
    }

    fn version_of_register(&mut self, read: &Seen<'_>, first_writer: usize) -> Result<u32, Fault> {
        let &[value] = read.values else { return Ok(0) };
        let write = self.writes[self.write_of(value)?];
        Self::check_writer(write, read)?;
        if !write.is_last {
            return Err((value, Objection::Intermediate(write.txn)));
        }
        self.versions.is_committed[write.txn as usize] = true;
        Ok(self.versions.writers[first_writer..].partition_point(|&txn| txn <= write.txn) as u32)
    }
}
