//! Confirms a commit order by the definitions, with none of the engine's code.
//!
//! The transactions are run in that order. Each read must give its key as of some *prefix* of it, and
//! the prefixes that would do are a range of lengths. The levels differ in what they ask of the ranges.

use std::ops::RangeInclusive;

use foldhash::{HashMap, HashSet};

use super::level::{Keeps, Level, Reads};
use crate::history::NEVER;
use crate::spec::shape::{Fate, Transactions};

/// One key, as far as the order has been run.
#[derive(Clone, Default)]
struct KeyState {
    /// All that was written to it.
    values: Vec<u32>,
    /// Each transaction that wrote it: its place in the order, and the number of `values` after it.
    commits: Vec<(usize, usize)>,
}

struct Run<'a> {
    all: &'a Transactions,
    keys: Vec<KeyState>,
    /// For a register and a value, how many commits the register had when it held that.
    held: HashMap<(u32, u32), usize>,
    /// For each place so far, each read of other transactions: its key, and how many commits it saw.
    reads: Vec<Vec<(u32, usize)>>,
}

/// Whether `order` shows that the level holds. It lists the committed transactions by their numbers.
///
/// # Errors
///
/// The transaction at which it fails, and the rest of a sentence about it.
pub fn verify(all: &Transactions, level: Level, order: &[u32]) -> Result<(), (u32, &'static str)> {
    let places = places(all, order)?;
    if level.reads == Reads::Uncommitted {
        return verify_dirty(all, &places);
    }
    let (in_session, in_time) =
        (last_in_session(all, &places), least_prefixes_in_time(all, &places));
    let keys = vec![KeyState::default(); all.keys.len()];
    let mut run = Run { all, keys, held: HashMap::default(), reads: Vec::new() };
    for (place, &txn) in order.iter().enumerate() {
        let reject = |why| Err((txn, why));
        let Some((reads, writes)) = run.accesses(txn) else {
            return reject("has a read that no prefix of the order gives");
        };
        let session = in_session[txn as usize].map_or(0, |last| last + 1);
        let least = [0, session, session.max(in_time[txn as usize])][level.keeps as usize];
        if least > place {
            return reject("comes before one that had returned when it began");
        }
        let ranges = || reads.iter().map(|&read| run.prefixes(read, place));
        let (shortest, longest) =
            (ranges().map(|it| *it.start()).max(), ranges().map(|it| *it.end()).min());
        let rivals = writes.keys().filter_map(|&key| run.keys[key as usize].commits.last());
        let least = match level.reads {
            Reads::Serial => place,
            Reads::Snapshot => rivals.map(|it| it.0 + 1).chain(shortest).fold(least, usize::max),
            _ => 0,
        };
        if longest.is_some_and(|longest| longest < least) {
            return reject("has reads that are not all of one prefix which the level allows");
        }
        run.reads.push(reads);
        let previous = |place: usize| {
            in_session[order[place] as usize].filter(|_| level.keeps == Keeps::Session)
        };
        if matches!(level.reads, Reads::Atomic | Reads::Causal)
            && run.misses_a_write(place, level.reads == Reads::Causal, previous)
        {
            return reject("reads a value that is older than a write of one that it has seen");
        }
        run.commit(place, writes);
    }
    Ok(())
}

/// Each transaction's place in the order, if it has one.
fn places(all: &Transactions, order: &[u32]) -> Result<Vec<Option<usize>>, (u32, &'static str)> {
    let mut places = vec![None; all.txns.len()];
    for (place, &txn) in order.iter().enumerate() {
        if places[txn as usize].replace(place).is_some() {
            return Err((txn, "is in the order twice"));
        }
    }
    for (txn, place) in all.numbers().zip(&places) {
        match (all.txn(txn).fate, place) {
            (Fate::Returned, None) => return Err((txn, "returned, but is not in the order")),
            (Fate::Failed, Some(_)) => return Err((txn, "failed, but is in the order")),
            _ => {}
        }
    }
    Ok(places)
}

/// For each transaction, the place of the last on its thread that had ended when it began.
fn last_in_session(all: &Transactions, places: &[Option<usize>]) -> Vec<Option<usize>> {
    let mut last_on = HashMap::default();
    let last = all.txns.iter().zip(places).map(|(txn, &place)| {
        let last = last_on.get(&txn.thread).copied();
        if let Some(place) = place
            && txn.ends() != NEVER
        {
            last_on.insert(txn.thread, place);
        }
        last
    });
    last.collect()
}

/// For each transaction, the shortest prefix with all that had ended when it began.
fn least_prefixes_in_time(all: &Transactions, places: &[Option<usize>]) -> Vec<usize> {
    let ends = all.txns.iter().zip(places).filter_map(|(txn, &place)| Some((txn.ends(), place?)));
    let mut ends = Vec::from_iter(ends);
    ends.sort_unstable();
    let (mut ends, mut least) = (ends.into_iter().peekable(), 0);
    let least = all.txns.iter().map(|txn| {
        while let Some((_, place)) = ends.next_if(|&(end, _)| end < txn.begins()) {
            least = least.max(place + 1);
        }
        least
    });
    least.collect()
}

/// A transaction's values for each key that it writes.
type Writes = HashMap<u32, Vec<u32>>;

impl Run<'_> {
    /// `None` if a read is not a state of its key, with the transaction's own writes after it.
    fn accesses(&self, txn: u32) -> Option<(Vec<(u32, usize)>, Writes)> {
        let (all, mut reads, mut writes) = (self.all, Vec::new(), Writes::default());
        for number in all.accesses_of(txn) {
            let (key, values) = (all.access(number).key, all.values(number));
            if all.access(number).is_write() {
                writes.entry(key).or_default().extend(values);
                continue;
            }
            let (own, state) =
                (writes.get(&key).map_or(&[][..], Vec::as_slice), &self.keys[key as usize]);
            if !all.has_lists && !own.is_empty() {
                (values.last() == own.last()).then_some(())?;
                continue;
            }
            let commits = match values.strip_suffix(own)? {
                [] => 0,
                &[value] if !all.has_lists => *self.held.get(&(key, value))?,
                list if state.values.starts_with(list) => {
                    state.commits.binary_search_by_key(&list.len(), |it| it.1).ok()? + 1
                }
                _ => return None,
            };
            reads.push((key, commits));
        }
        Some((reads, writes))
    }

    /// The lengths of the prefixes that give a read, for a reader at `place`.
    fn prefixes(&self, (key, seen): (u32, usize), place: usize) -> RangeInclusive<usize> {
        let (before, after) = self.keys[key as usize].commits.split_at(seen);
        before.last().map_or(0, |it| it.0 + 1)..=after.first().map_or(place, |it| it.0)
    }

    /// Whether the transaction at `place` has seen a writer that one of its reads lacks.
    fn misses_a_write(
        &self,
        place: usize,
        is_causal: bool,
        previous: impl Fn(usize) -> Option<usize>,
    ) -> bool {
        let commits = |key: u32| &self.keys[key as usize].commits;
        let lacked = self.reads[place].iter().flat_map(|&(key, seen)| &commits(key)[seen..]);
        let lacked: HashSet<usize> = lacked.map(|it| it.0).collect();
        let Some(&first) = lacked.iter().min() else { return false };
        let (mut seen, mut unvisited) = (HashSet::default(), vec![place]);
        while let Some(reader) = unvisited.pop() {
            let writers = self.reads[reader].iter().flat_map(|&(key, count)| {
                let newest_first = commits(key)[..count].iter().rev().map(|it| it.0);
                newest_first.take(if self.all.has_lists { count } else { 1 })
            });
            for writer in writers.chain(previous(reader)).filter(|&writer| writer >= first) {
                if seen.insert(writer) && is_causal {
                    unvisited.push(writer);
                }
            }
        }
        !seen.is_disjoint(&lacked)
    }

    fn commit(&mut self, place: usize, writes: Writes) {
        for (key, values) in writes {
            let state = &mut self.keys[key as usize];
            state.values.extend(&values);
            state.commits.push((place, state.values.len()));
            if let Some(&last) = values.last().filter(|_| !self.all.has_lists) {
                self.held.insert((key, last), state.commits.len());
            }
        }
    }
}

/// Reads may have any values that were written, with those of committed transactions in their order.
fn verify_dirty(all: &Transactions, places: &[Option<usize>]) -> Result<(), (u32, &'static str)> {
    /// Its transaction's place in the order, and its access.
    type Write = (Option<usize>, u32);
    let mut writes: HashMap<(u32, u32), Vec<Write>> = HashMap::default();
    for txn in all.numbers() {
        for access in all.accesses_of(txn).filter(|&access| all.access(access).is_write()) {
            let written = (all.access(access).key, all.values(access)[0]);
            writes.entry(written).or_default().push((places[txn as usize], access));
        }
    }
    for txn in all.numbers() {
        let mut own = Writes::default();
        for access in all.accesses_of(txn) {
            let (key, values) = (all.access(access).key, all.values(access));
            let own = own.entry(key).or_default();
            if all.access(access).is_write() {
                own.extend(values);
                continue;
            }
            let must_see = if all.has_lists { own.len() } else { 1 };
            if !own.iter().rev().take(must_see).all(|value| values.contains(value)) {
                return Err((txn, "does not read its own write"));
            }
            let mut of_one_write = Vec::new();
            for &value in values {
                match writes.get(&(key, value)).map(Vec::as_slice) {
                    None => return Err((txn, "reads a value that nobody wrote")),
                    Some(&[write]) => of_one_write.push(write),
                    Some(_) => {}
                }
            }
            let is_repeated = HashSet::from_iter(&of_one_write).len() < of_one_write.len();
            if is_repeated || !of_one_write.iter().filter(|write| write.0.is_some()).is_sorted() {
                return Err((txn, "reads a list that does not have its values in the order"));
            }
        }
    }
    Ok(())
}
