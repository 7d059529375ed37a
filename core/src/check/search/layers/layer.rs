//! The configurations of one layer, in tables that are split by hash so that each has one writer.
//!
//! A node gives way to one with the same state that is *as good*: the second has run every returned
//! call that the first has, and used no pending call that the first has not. Within a layer, its
//! further calls can only be read-only ones. Strike those from any way to finish the first node, and
//! what is left finishes the second.

use hashbrown::HashTable;

use super::discards::Discards;
use super::node::{LayerNode, Problem};
use crate::check::budget::{Budget, bytes_of};
use crate::check::result::NONE;
use crate::deadline::free;
use crate::parallel;

/// A layer has a table for about this many nodes of the one before, up to a limit.
const PARENTS_PER_TABLE: usize = 64;
const MOST_TABLES: usize = 32;
/// Fewer new nodes are not worth another thread.
const WORTH_SHARING: usize = 128;

/// Nodes and their rows.
#[derive(Default)]
pub(super) struct LayerNodes {
    pub nodes: Vec<LayerNode>,
    pub rows: Vec<u64>,
}

impl LayerNodes {
    fn row(&self, index: usize, words: usize) -> &[u64] {
        &self.rows[index * words..][..words]
    }

    pub fn bytes(&self, state_bytes: usize) -> usize {
        bytes_of(&self.nodes) + bytes_of(&self.rows) + self.nodes.len() * state_bytes
    }
}

/// Nodes on their way to a layer, each with the number of its table there.
#[derive(Default)]
pub(super) struct Arrivals {
    pub all: LayerNodes,
    pub tables: Vec<u8>,
}

impl Arrivals {
    pub fn push(&mut self, node: LayerNode, row: &[u64], table: u8) {
        self.all.nodes.push(node);
        self.all.rows.extend_from_slice(row);
        self.tables.push(table);
    }

    pub fn clear(&mut self, discards: &Discards) {
        discards.leave(&mut self.all.nodes);
        self.all.rows.clear();
        self.tables.clear();
    }
}

#[derive(Clone, Copy)]
pub(super) struct NodeId {
    table: u32,
    index: u32,
}

#[derive(Default)]
struct LayerTable {
    number: u8,
    all: LayerNodes,
    /// For each set of moves and state, the newest of a list of nodes that no other is better than.
    firsts: HashTable<u32>,
    next_rival: Vec<u32>,
    is_retired: Vec<bool>,
    /// How many nodes have had their chance to be chosen.
    considered: usize,
}

pub(super) struct Layer {
    pub depth: u32,
    /// Whether no node of an earlier layer was passed over.
    pub is_complete: bool,
    tables: Vec<LayerTable>,
}

impl Layer {
    pub fn new(depth: u32) -> Self {
        Self { depth, is_complete: true, tables: vec![LayerTable::default()] }
    }

    /// Splits a layer that is still empty, to suit the number of its parents.
    pub fn prepare_for(&mut self, parents: usize, budget: Budget<'_>) {
        let per_table = budget.threshold("parents for a table", PARENTS_PER_TABLE).max(1);
        let tables = (parents / per_table).next_power_of_two().min(MOST_TABLES);
        if self.is_empty() && tables > self.tables.len() {
            self.tables = (0..tables as u8)
                .map(|number| LayerTable { number, ..LayerTable::default() })
                .collect();
        }
    }

    pub fn table_for(&self, hash: u64) -> u8 {
        // A table itself uses the highest bits and the lowest.
        ((hash >> 40) as usize & (self.tables.len() - 1)) as u8
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn node(&self, id: NodeId) -> &LayerNode {
        &self.tables[id.table as usize].all.nodes[id.index as usize]
    }

    pub fn row(&self, id: NodeId, words: usize) -> &[u64] {
        self.tables[id.table as usize].all.row(id.index as usize, words)
    }

    pub fn is_retired(&self, id: NodeId) -> bool {
        self.tables[id.table as usize].is_retired[id.index as usize]
    }

    /// Up to `quota` of the nodes that are new since the last choice, and whether that is all of them.
    pub fn choose(&mut self, quota: usize) -> (Vec<NodeId>, bool) {
        let mut new = Vec::new();
        for (number, table) in (0..).zip(&mut self.tables) {
            let indices =
                std::mem::replace(&mut table.considered, table.is_retired.len())..table.considered;
            let live = indices.filter(|&index| !table.is_retired[index]);
            new.extend(live.map(|index| NodeId { table: number, index: index as u32 }));
        }
        if new.len() <= quota {
            return (new, true);
        }
        // The hash breaks ties, so that no one parent's children crowd out the rest.
        let key = |id: NodeId| (self.node(id).score, self.node(id).hash);
        let mut scored: Vec<_> = new.iter().map(|&id| (key(id), id)).collect();
        scored.select_nth_unstable_by(quota, |(a, _), (b, _)| {
            a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
        });
        (scored[..quota].iter().map(|&(_, id)| id).collect(), false)
    }

    /// Lets every node be chosen again.
    pub fn reopen(&mut self) {
        self.tables.iter_mut().for_each(|table| table.considered = 0);
    }

    /// Whether a known node is as good as this one.
    pub fn covers(&self, node: &LayerNode, row: &[u64], problem: &Problem<'_>) -> bool {
        let LayerTable { all, firsts, next_rival, .. } =
            &self.tables[self.table_for(node.hash) as usize];
        let first = firsts.find(node.hash, |&index| all.nodes[index as usize].is_rival_of(node));
        let next = |&rival: &u32| Some(next_rival[rival as usize]).filter(|&next| next != NONE);
        let mut rivals = std::iter::successors(first.copied(), next);
        rivals.any(|rival| problem.is_as_good(all.row(rival as usize, row.len()), row))
    }

    pub fn take_in(&mut self, arrivals: &[&Arrivals], problem: &Problem<'_>) {
        let take_own = |table: &mut LayerTable| {
            for Arrivals { all, tables } in arrivals {
                for index in memchr::memchr_iter(table.number, tables) {
                    table.insert(&all.nodes[index], all.row(index, problem.row_words), problem);
                }
            }
        };
        match arrivals.iter().map(|it| it.tables.len()).sum() {
            0 => {}
            1..WORTH_SHARING => self.tables.iter_mut().for_each(take_own),
            _ => parallel::for_each_mut(&mut self.tables, take_own),
        }
    }

    pub fn discard(mut self, discards: &Discards) {
        self.tables.iter_mut().for_each(|table| discards.leave(&mut table.all.nodes));
    }

    pub fn bytes(&self, state_bytes: usize) -> usize {
        let lists =
            |table: &LayerTable| table.firsts.allocation_size() + 5 * table.next_rival.len();
        self.tables.iter().map(|table| table.all.bytes(state_bytes) + lists(table)).sum()
    }

    fn len(&self) -> usize {
        self.tables.iter().map(|table| table.all.nodes.len()).sum()
    }
}

impl Drop for Layer {
    fn drop(&mut self) {
        free(self.len(), std::mem::take(&mut self.tables));
    }
}

impl LayerTable {
    /// Adds `node` unless a known one is as good, and retires those that it is better than.
    fn insert(&mut self, node: &LayerNode, row: &[u64], problem: &Problem<'_>) {
        let Self { all, firsts, next_rival, is_retired, .. } = self;
        let is_same = |&index: &u32| all.nodes[index as usize].is_rival_of(node);
        let hash_of = |&index: &u32| all.nodes[index as usize].hash;
        let first = firsts.entry(node.hash, is_same, hash_of).or_insert(NONE).into_mut();
        let (mut previous, mut rival) = (NONE, *first);
        while rival != NONE {
            let (rivals_row, next) =
                (all.row(rival as usize, row.len()), next_rival[rival as usize]);
            if problem.is_as_good(rivals_row, row) {
                return;
            }
            if problem.is_as_good(row, rivals_row) {
                is_retired[rival as usize] = true;
                *next_rival.get_mut(previous as usize).unwrap_or(first) = next;
            } else {
                previous = rival;
            }
            rival = next;
        }
        next_rival.push(std::mem::replace(first, all.nodes.len() as u32));
        is_retired.push(false);
        all.nodes.push(node.clone());
        all.rows.extend_from_slice(row);
    }
}
