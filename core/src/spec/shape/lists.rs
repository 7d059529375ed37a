//! The dependency graph of transactions on lists, when no value is appended to a key twice.
//!
//! **Idea.** A list only grows, so each read of a key is a prefix of the longest, and that one gives
//! the order of the appends. A transaction runs as one step, so on each key it takes the list from
//! one length to another. It follows the append just before that *range*, and precedes the one just
//! after.
//!
//! ```text
//! longest read       10        11        12
//! ranges        |--- a ---|--- b ---|--- c ---|      a -> b -> c -> gate -> e
//! d: read → [10]          d                          a -> d -> b
//! e: append 13, which no read has
//! ```
//!
//! An append that no read has is *late*: it follows all the ranges, and late ones may take any order.
//! But if its transaction has just seen the whole list, it must be next, and so extends the list.
//!
//! **Why it is right.** Every legal run builds the longest read, so it follows the edges. An order
//! that follows them gives each transaction the list at the start of its range, and its accesses
//! were seen to fit from there. A pending transaction is in the run if a read has one of its values,
//! and then with all its appends. Otherwise it is left out, which never hurts.
//!
//! **Cost.** Linear in the accesses and in the length of the reads.
//!
//! **Source.** Kingsbury and Alvaro, "Elle: Inferring Isolation Anomalies from Experimental
//! Observations", 2020.

use foldhash::{HashMap, HashMapExt};

use super::{Graph, Halt, Lowered, Shape};
use crate::Call;
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::Data;

/// What one access of a transaction does to the list at a key.
#[derive(Clone, Debug)]
pub enum ListAct<K, V, List> {
    Append(K, V),
    Read(K, List),
}

/// Stands for the place of a late append, and for the length after one.
const LATE: u32 = u32::MAX;

/// An access, by where it stands in its key's list.
#[derive(Clone, Copy)]
struct PlacedAccess {
    call: u32,
    key: u32,
    is_append: bool,
    /// The length of the list that it finds.
    length: u32,
}

/// One key's values.
struct TypedList<'a, V> {
    longest: &'a [V],
    reader: Option<u32>,
    /// Each with the index of its access.
    appends: Vec<(&'a V, u32)>,
}

/// One key's order.
struct List {
    /// The call that appends each value.
    appenders: Vec<u32>,
    /// The call with the longest read.
    reader: Option<u32>,
    /// The index of the last range on this key.
    last_range: usize,
}

/// The lengths between which a call takes a list.
struct Range {
    call: u32,
    key: u32,
    from: u32,
    to: u32,
}

impl Shape {
    /// `acts` gives `None` for a result that the transaction never gives.
    pub(crate) fn lists<'a, Op, Ret, K: Data, V: Data, Acts>(
        calls: &[&'a Call<Op, Ret>],
        deadline: Deadline,
        acts: impl Fn(&'a Op, Option<&'a Ret>) -> Option<Acts>,
    ) -> Option<Self>
    where
        Acts: Iterator<Item = ListAct<&'a K, &'a V, &'a [V]>>,
    {
        let lower = || {
            let (mut keys, mut typed, mut accesses) = (Interner::default(), Vec::new(), Vec::new());
            for (number, call) in (0..).zip(calls) {
                deadline.check_at(number as usize)?;
                let impossible = || Halt::Contradiction(vec![number]);
                for act in acts(call.op(), call.result()).ok_or_else(impossible)? {
                    let (ListAct::Append(key, _) | ListAct::Read(key, _)) = act;
                    let key = keys.number(key);
                    typed.resize_with(keys.len(), TypedList::new);
                    let list = &mut typed[key as usize];
                    let (is_append, length) = match act {
                        ListAct::Append(_, value) => {
                            list.appends.push((value, accesses.len() as u32));
                            (true, LATE)
                        }
                        ListAct::Read(_, seen) => (false, list.read(number, seen)?),
                    };
                    accesses.push(PlacedAccess { call: number, key, is_append, length });
                }
            }
            let mut takes_effect: Vec<bool> = calls.iter().map(|call| !call.is_pending()).collect();
            let mut lists = Vec::with_capacity(typed.len());
            for list in typed {
                deadline.check_at(lists.len())?;
                lists.push(list.place_appends(&mut accesses, &mut takes_effect)?);
            }
            accesses.retain(|access| takes_effect[access.call as usize]);
            let ranges = ranges(&accesses, &mut lists, deadline)?;
            Ok(Lowered::Graph(graph(calls.len(), &ranges, &lists)))
        };
        Self::of(lower())
    }
}

impl<'a, V: Data> TypedList<'a, V> {
    fn new() -> Self {
        Self { longest: &[], reader: None, appends: Vec::new() }
    }

    /// Gives the read's length.
    fn read(&mut self, call: u32, seen: &'a [V]) -> Result<u32, Halt> {
        if seen.iter().zip(self.longest).any(|(own, other)| own != other) {
            return Err(Halt::Contradiction(self.reader.into_iter().chain([call]).collect()));
        }
        if seen.len() > self.longest.len() {
            (self.longest, self.reader) = (seen, Some(call));
        }
        Ok(seen.len() as u32)
    }

    /// Gives each append that was read its place, and notes that its call took effect.
    fn place_appends(
        self,
        accesses: &mut [PlacedAccess],
        takes_effect: &mut [bool],
    ) -> Result<List, Halt> {
        let mut unplaced = HashMap::with_capacity(self.appends.len());
        if self.appends.into_iter().any(|(value, access)| unplaced.insert(value, access).is_some())
        {
            return Err(Halt::NoShape);
        }
        let mut appenders = Vec::with_capacity(self.longest.len());
        for (place, value) in (0..).zip(self.longest) {
            // The value was never appended, or the read has it twice.
            let unappended = || Halt::Contradiction(self.reader.into_iter().collect());
            let access = &mut accesses[unplaced.remove(value).ok_or_else(unappended)? as usize];
            (access.length, takes_effect[access.call as usize]) = (place, true);
            appenders.push(access.call);
        }
        Ok(List { appenders, reader: self.reader, last_range: usize::MAX })
    }
}

/// Joins each call's accesses to a key. Each must find the list as the one before left it.
fn ranges(
    accesses: &[PlacedAccess],
    lists: &mut [List],
    deadline: Deadline,
) -> Result<Vec<Range>, Halt> {
    let mut ranges: Vec<Range> = Vec::with_capacity(accesses.len());
    for (index, &PlacedAccess { call, key, is_append, mut length }) in accesses.iter().enumerate() {
        deadline.check_at(index)?;
        let list = &mut lists[key as usize];
        if ranges.get(list.last_range).is_none_or(|range| range.call != call) {
            list.last_range = ranges.len();
            ranges.push(Range { call, key, from: length, to: length });
        }
        let range = &mut ranges[list.last_range];
        if length == LATE && range.to as usize == list.appenders.len() {
            length = range.to;
            list.appenders.push(call);
        }
        if length != range.to {
            let rival = list.appenders.get(range.to as usize).copied();
            return Err(Halt::Contradiction(
                [Some(call), rival, list.reader].into_iter().flatten().collect(),
            ));
        }
        range.to = length.saturating_add(is_append.into());
    }
    Ok(ranges)
}

fn graph(calls: usize, ranges: &[Range], lists: &[List]) -> Graph {
    let mut graph = Graph::new(calls);
    let gates: Vec<u32> = lists.iter().map(|_| graph.gate()).collect();
    for &Range { call, key, from, to } in ranges {
        let (List { appenders, reader, .. }, gate) = (&lists[key as usize], gates[key as usize]);
        if from == LATE {
            graph.add_edge(gate, call, *reader);
            continue;
        }
        if let Some(last) = from.checked_sub(1) {
            graph.add_edge(appenders[last as usize], call, *reader);
        }
        graph.add_edge(call, appenders.get(to as usize).copied().unwrap_or(gate), *reader);
    }
    graph
}
