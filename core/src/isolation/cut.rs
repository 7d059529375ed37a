//! Cutting a violated history down to a core.
//!
//! A *cut* keeps some accesses. A value is kept if all its writes are, and any other leaves the reads
//! that have it. A commit order that satisfies a level then satisfies it for the cut too. So a cut that
//! is violated shows that the history is.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::decide::Engine;
use super::level::{Level, Reads};
use super::{Verdict, verify};
use crate::Checker;
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::shape::{Fate, Transactions, Versions};

/// The plain search tries every order of this many transactions at most.
const MOST_PERMUTED: usize = 8;

/// So many transactions are searched in milliseconds, and few cycles are cut at their ends.
const WINDOW: usize = 1000;

/// A transaction of the whole history, and one of its accesses.
type Kept = (u32, u32);

pub(crate) struct Cut {
    pub part: Transactions,
    /// For each of its transactions and accesses, the number in the whole history.
    pub txns: Vec<u32>,
    pub accesses: Vec<u32>,
}

pub(crate) struct Cutter<'a> {
    all: &'a Transactions,
    level: Level,
    checker: &'a Checker,
    deadline: Deadline,
    /// The transactions that write each value to each key, for the keys that cuts may have.
    writers: HashMap<(u32, u32), Vec<u32>>,
    has_key: Vec<bool>,
}

impl<'a> Cutter<'a> {
    pub fn new(
        all: &'a Transactions,
        level: Level,
        checker: &'a Checker,
        deadline: Deadline,
    ) -> Self {
        let (writers, has_key) = (HashMap::default(), vec![false; all.keys.len()]);
        Self { all, level, checker, deadline, writers, has_key }
    }

    /// A violated cut, from which no access can be dropped unless time runs out.
    pub fn core(&mut self, versions: &Versions, suspects: &[u32]) -> Cut {
        let mut kept = self.start(versions, suspects);
        let mut txns = Vec::from_iter(kept.chunk_by(|a, b| a.0 == b.0).map(<[Kept]>::to_vec));
        self.shrink(&mut txns, |txns| txns.concat());
        kept = txns.concat();
        self.shrink(&mut kept, <[Kept]>::to_vec);
        self.cut(&kept)
    }

    /// A run of neighbours in time that is violated by itself. A search of the whole history may spend
    /// all its time on guesses far from there.
    pub fn violated_window(&mut self) -> Option<Vec<u32>> {
        let all = self.all;
        if all.txns.len() < 2 * WINDOW {
            return None;
        }
        let accesses = Vec::from_iter(all.accesses_in(all.numbers()));
        self.find_writers(&accesses);
        let firsts =
            Vec::from_iter(all.txns.iter().step_by(WINDOW).map(|txn| txn.first_access as usize));
        let windows = firsts.windows(2).take_while(|_| self.deadline.check().is_ok());
        windows.map(|ends| self.cut(&accesses[ends[0]..ends[1]])).find_map(
            |Cut { part, txns, .. }| {
                violates(&part, self.level, self.checker, self.deadline.first_of(16))
                    .then_some(txns)
            },
        )
    }

    /// The suspects and those that they read from, then ever more of their neighbours in time.
    fn start(&mut self, versions: &Versions, suspects: &[u32]) -> Vec<Kept> {
        let all = self.all;
        let mut near = BTreeSet::from_iter(suspects.iter().copied());
        let keys =
            suspects.iter().flat_map(|&txn| all.accesses_of(txn)).map(|it| all.access(it).key);
        if self.level.reads > Reads::Uncommitted {
            near.extend(keys.filter_map(|key| versions.shown_by(key)));
        }
        let mut reach = 0;
        loop {
            let mut txns = BTreeSet::new();
            for &txn in &near {
                let first = txns.last().map_or(0, |last| last + 1).max(txn.saturating_sub(reach));
                txns.extend(first..all.numbers().end.min(txn.saturating_add(reach) + 1));
            }
            let accesses =
                |txns: &BTreeSet<u32>| Vec::from_iter(all.accesses_in(txns.iter().copied()));
            let own = accesses(&txns);
            self.find_writers(&own);
            let values = own.iter().flat_map(|&(_, access)| self.written(access));
            txns.extend(values.filter_map(|value| self.writers.get(&value)).flatten());
            let kept = accesses(&txns);
            self.find_writers(&kept);
            if txns.len() == all.txns.len() || self.is_violated(&kept) {
                return kept;
            }
            near.insert(suspects.first().copied().unwrap_or(0));
            let is_late = self.deadline.check().is_err();
            reach =
                if is_late { all.numbers().end } else { (8 * reach).max(8).min(all.numbers().end) };
        }
    }

    /// Each value of an access, with its key.
    fn written(&self, access: u32) -> impl Iterator<Item = (u32, u32)> + use<'a> {
        let key = self.all.access(access).key;
        self.all.values(access).iter().map(move |&value| (key, value))
    }

    fn find_writers(&mut self, kept: &[Kept]) {
        let all = self.all;
        let mut is_new = vec![false; all.keys.len()];
        for key in kept.iter().map(|it| all.access(it.1).key as usize) {
            is_new[key] |= !std::mem::replace(&mut self.has_key[key], true);
        }
        for (txn, access) in all.accesses_in(all.numbers()) {
            if all.access(access).is_write() && is_new[all.access(access).key as usize] {
                self.written(access).for_each(|it| self.writers.entry(it).or_default().push(txn));
            }
        }
    }

    /// Drops runs of items, from long ones to single ones, while what is left is violated.
    fn shrink<T: Clone>(&self, items: &mut Vec<T>, kept: impl Fn(&[T]) -> Vec<Kept>) {
        let mut size = items.len().div_ceil(2).max(1);
        loop {
            let (mut end, before) = (items.len(), items.len());
            while end > 0 && self.deadline.check().is_ok() {
                let start = end.saturating_sub(size);
                let rest = [&items[..start], &items[end..]].concat();
                if self.is_violated(&kept(&rest)) {
                    *items = rest;
                }
                end = start;
            }
            if size == 1 && items.len() == before {
                return;
            }
            size = size.div_ceil(2);
        }
    }

    fn is_violated(&self, kept: &[Kept]) -> bool {
        violates(&self.cut(kept).part, self.level, self.checker, self.deadline.first_of(4))
    }

    fn cut(&self, kept: &[Kept]) -> Cut {
        let all = self.all;
        let mut writes: HashMap<(u32, u32), usize> = HashMap::default();
        for &(_, access) in kept.iter().filter(|it| all.access(it.1).is_write()) {
            self.written(access).for_each(|value| *writes.entry(value).or_default() += 1);
        }
        let is_kept = |value: &(u32, u32)| {
            writes.get(value).copied() == self.writers.get(value).map(Vec::len)
        };
        let mut cut = Cut { part: all.like(), txns: Vec::new(), accesses: Vec::new() };
        let mut keys = Interner::default();
        for &(txn, access) in kept {
            let values = Vec::from_iter(self.written(access).filter(is_kept).map(|it| it.1));
            let is_write = all.access(access).is_write();
            if (is_write || !all.has_lists) && values.len() < all.values(access).len() {
                continue;
            }
            if cut.txns.last() != Some(&txn) {
                cut.txns.push(txn);
                cut.part.begin(*all.txn(txn));
            }
            cut.accesses.push(access);
            let key = keys.number(all.access(access).key);
            if is_write { cut.part.write(key, values[0]) } else { cut.part.read(key, &values) }
        }
        cut.part.keys = keys.into_items().iter().map(|&key| all.keys[key as usize]).collect();
        cut
    }
}

/// The versions of a cut, whose writes are distinct as its history's are.
pub(crate) fn versions_of(part: &Transactions, level: Level) -> Versions {
    Versions::new(part, level.reads == Reads::Uncommitted).expect("a cut has no new write")
}

pub(crate) fn violates(
    part: &Transactions,
    level: Level,
    checker: &Checker,
    deadline: Deadline,
) -> bool {
    let engine = Engine {
        all: part,
        versions: &versions_of(part, level),
        checker,
        deadline,
        wants_all: false,
    };
    matches!(engine.decide(level), Verdict::Violated(_))
}

/// The second opinion: whether the verifier accepts any order. `None` if there are too many.
pub(crate) fn has_any_order(part: &Transactions, level: Level) -> Option<bool> {
    fn extend(
        part: &Transactions,
        level: Level,
        order: &mut Vec<u32>,
        left: &mut HashSet<u32>,
    ) -> bool {
        let is_whole = left.iter().all(|&txn| part.txn(txn).fate != Fate::Returned);
        is_whole && verify(part, level, order).is_ok()
            || Vec::from_iter(left.iter().copied()).into_iter().any(|next| {
                left.remove(&next);
                order.push(next);
                let is_found = extend(part, level, order, left);
                left.extend(order.pop());
                is_found
            })
    }

    let mut left =
        HashSet::from_iter(part.numbers().filter(|&txn| part.txn(txn).fate != Fate::Failed));
    (left.len() <= MOST_PERMUTED).then(|| extend(part, level, &mut Vec::new(), &mut left))
}
