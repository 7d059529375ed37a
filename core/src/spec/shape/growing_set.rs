//! The dependency graph of a set that only grows, and is read whole.
//!
//! **Idea.** In a run each read has all that the reads before it have. So sort the reads by size,
//! into *levels* of equal ones. All that is left of a read is then its difference from the level
//! before, and the adds of those values lie between the two levels.
//!
//! ```text
//!                  +-> add 2 -+
//! read → {1} -> gate          gate -> read → {1, 2, 3} -> gate -> add 4, which no read has
//!                  +-> add 3 -+
//! ```
//!
//! **Why it is right.** A read is legal exactly if an add of each value that it has comes before it,
//! and every add of any other value comes after it. The paths of the graph say just that. A read
//! that lacks a value of one no larger, or that has a value which nothing adds, is a contradiction.
//!
//! **Cost.** Linear in the calls and in the length of the reads. A chunk that reads share is looked
//! up only once.
//!
//! **Source.** Our own.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{Graph, Halt, Link, Lowered, Shape};
use crate::Call;
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::Data;
use crate::spec::items::Items;

pub(crate) enum Growth<'a, T> {
    Add(&'a T),
    Read(&'a Items<T>),
    /// A pending read.
    Idle,
}

/// The calls, with their values numbered. The initial values come first.
#[derive(Default)]
struct GrowingSet {
    initial: usize,
    values: usize,
    /// Each add's call and value, in the order they were invoked.
    adds: Vec<(u32, u32)>,
    reads: Vec<WholeRead>,
    chunks: Vec<Vec<u32>>,
}

struct WholeRead {
    call: u32,
    chunks: Vec<u32>,
}

impl Shape {
    /// `growth` gives `None` for a call that this shape has no place for.
    pub(crate) fn growing_set<'a, Op, Ret, T: Data>(
        initial: &'a BTreeSet<T>,
        calls: &[&'a Call<Op, Ret>],
        deadline: Deadline,
        growth: impl Fn(&'a Op, Option<&'a Ret>) -> Option<Growth<'a, T>>,
    ) -> Option<Self> {
        let (mut set, mut values) = (GrowingSet::default(), Interner::default());
        set.initial = initial.iter().filter_map(|value| values.number_if_new(value)).count();
        let mut chunk_at: HashMap<*const [T], u32> = HashMap::default();
        for (number, call) in (0..).zip(calls) {
            deadline.check_at(number as usize).ok()?;
            match growth(call.op(), call.result())? {
                Growth::Add(value) => set.adds.push((number, values.number(value))),
                Growth::Read(members) => {
                    deadline.check().ok()?;
                    let chunks = members.chunks().iter().map(|chunk| {
                        *chunk_at.entry(&raw const **chunk).or_insert_with(|| {
                            set.chunks.push(chunk.iter().map(|it| values.number(it)).collect());
                            set.chunks.len() as u32 - 1
                        })
                    });
                    set.reads.push(WholeRead { call: number, chunks: chunks.collect() });
                }
                Growth::Idle => {}
            }
        }
        set.values = values.len();
        Self::of(set.graph(calls.len(), deadline).map(Lowered::Graph))
    }
}

impl GrowingSet {
    fn members<'a>(&'a self, chunks: &'a [u32]) -> impl Iterator<Item = usize> {
        chunks.iter().flat_map(|&chunk| &self.chunks[chunk as usize]).map(|&value| value as usize)
    }

    /// The reads, the smallest first, each after its number of distinct values.
    fn reads_by_size(&self, deadline: Deadline) -> Result<Vec<(usize, &WholeRead)>, Halt> {
        let (mut last_reader, mut sized) = (vec![u32::MAX; self.values], Vec::new());
        for read @ WholeRead { call, chunks } in &self.reads {
            deadline.check()?;
            let is_new =
                |&value: &usize| std::mem::replace(&mut last_reader[value], *call) != *call;
            sized.push((self.members(chunks).filter(is_new).count(), read));
        }
        sized.sort_by_key(|&(size, _)| size);
        Ok(sized)
    }

    fn graph(&self, calls: usize, deadline: Deadline) -> Result<Graph, Halt> {
        let mut graph = Graph::new(calls);
        let mut first_add = vec![None; self.values];
        for &(call, value) in &self.adds {
            graph.has_choice |= *first_add[value as usize].get_or_insert(call) != call;
        }
        // For each value that a read has, the gate that its adds come after.
        let mut gate_of = vec![None; self.values];
        // The gates on either side of the latest level's reads.
        let (mut before_reads, mut after_reads) = (graph.gate(), graph.gate());
        let (mut seen, mut previous) = (self.initial, None);
        for (size, &WholeRead { call: read, ref chunks }) in self.reads_by_size(deadline)? {
            deadline.check()?;
            let contradiction =
                || Halt::Contradiction(previous.into_iter().chain([read]).collect());
            if size > seen {
                let before_adds = after_reads;
                (before_reads, after_reads) = (graph.gate(), graph.gate());
                for value in self.members(chunks).filter(|&value| value >= self.initial) {
                    if gate_of[value].is_none() {
                        let add = first_add[value].ok_or_else(contradiction)?;
                        graph.add(add, before_reads, Link::WriteRead);
                        (gate_of[value], seen) = (Some(before_adds), seen + 1);
                    }
                }
            }
            let is_seen = |value: usize| value < self.initial || gate_of[value].is_some();
            if size != seen || !self.members(chunks).all(is_seen) {
                return Err(contradiction());
            }
            graph.add(before_reads, read, Link::Onward);
            graph.add(read, after_reads, Link::ReadWrite);
            previous = Some(read);
        }
        for &(call, value) in self.adds.iter().filter(|add| add.1 as usize >= self.initial) {
            graph.add(gate_of[value as usize].unwrap_or(after_reads), call, Link::Onward);
        }
        Ok(graph)
    }
}
