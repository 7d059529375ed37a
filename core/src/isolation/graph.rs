//! A level's dependency [`Graph`], and the orders in which it can be sorted.
//!
//! Under snapshot isolation each node is *split* into its snapshot and its commit. An rw edge leads
//! from a snapshot to a commit, and every other edge from a commit to a snapshot. So the cycles that
//! are left are those with no two rw edges in a row.
//!
//! **Source.** Cerone and Gotsman, "Analysing Snapshot Isolation", 2016.

use foldhash::HashSet;

use super::anomaly::{Anomalies, Anomaly, Evidence, Kind};
use super::level::{Keeps, Level, Reads};
use crate::spec::shape::{Edge, Graph, Link, Transactions, Versions};

use crate::buckets::Buckets;
use crate::components::for_each_component;
use crate::deadline::{Deadline, Late};
use crate::history::NEVER;

/// A graph to which no more is added, with its edges by the node that they lead to.
pub(crate) struct Incoming {
    pub txns: u32,
    pub nodes: u32,
    pub into: Buckets<Edge>,
}

/// Some of a graph's edges. Its *points* are the nodes or, if it is split, their halves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct View {
    links: u8,
    pub is_split: bool,
}

impl View {
    pub const ALL: Self = Self { links: u8::MAX, is_split: false };

    pub fn of(links: &[Link]) -> Self {
        Self { links: 0, is_split: false }.with(links)
    }

    /// All that the level forbids a cycle of.
    pub fn whole(level: Level) -> Self {
        Self { is_split: level.reads == Reads::Snapshot, ..Self::ALL }
    }

    pub fn with(self, links: &[Link]) -> Self {
        Self { links: links.iter().fold(self.links, |all, &link| all | 1 << link as u8), ..self }
    }

    fn has(self, link: Link) -> bool {
        self.links & 1 << link as u8 != 0
    }

    pub fn split(self) -> Self {
        Self { is_split: true, ..self }
    }

    pub fn node(self, point: u32) -> u32 {
        point >> u32::from(self.is_split)
    }

    pub fn point(self, node: u32, is_commit: bool) -> u32 {
        if self.is_split { 2 * node + u32::from(is_commit) } else { node }
    }

    /// The points at which an edge starts and ends.
    pub fn ends(self, Edge { from, link }: Edge, to: u32) -> (u32, u32) {
        let is_to_commit = matches!(link, Link::ReadWrite | Link::Onward);
        (self.point(from, link != Link::ReadWrite), self.point(to, is_to_commit))
    }
}

/// The points of a view, each after all that lead to it unless they share a cycle.
pub(crate) struct Sorted {
    pub points: Vec<u32>,
    /// For each point, the place in `points` of the first of its strongly connected component.
    pub places: Vec<u32>,
    pub has_cycle: bool,
}

/// All the edges that the reads and the level's order give. A lost update goes to `found`.
pub(super) fn of_level(
    all: &Transactions,
    versions: &Versions,
    level: Level,
    found: &mut Anomalies,
) -> Graph {
    let (mut graph, lost_update) = Graph::of_versions(versions, level.reads >= Reads::Snapshot);
    if let Some(txns) = lost_update {
        let anomaly = Anomaly::new(Kind::GSingle, Evidence::Suspects(txns));
        found.add(Anomaly { common_name: Some("lost-update"), ..anomaly });
    }
    if level.keeps > Keeps::Nothing {
        add_order(&mut graph, all, &versions.is_committed, level.keeps);
    }
    graph
}

fn add_order(graph: &mut Graph, all: &Transactions, is_committed: &[bool], keeps: Keeps) {
    let committed = || all.numbers().filter(|&txn| is_committed[txn as usize]);
    for (txn, last) in all.numbers().zip(all.previous_in_session(is_committed)) {
        if let Some(last) = last
            && (keeps == Keeps::Session || all.txn(last).ends() >= all.txn(txn).begins())
        {
            graph.add(last, txn, Link::Order);
        }
    }
    if keeps < Keeps::Time {
        return;
    }
    // Each gate follows the one before, and the transactions that have ended since.
    let ends = committed().map(|txn| (all.txn(txn).ends(), txn));
    let mut by_end = Vec::from_iter(ends.filter(|&(end, _)| end != NEVER));
    by_end.sort();
    let (mut running, mut last_gate) = (by_end.into_iter().peekable(), None);
    for txn in committed() {
        let has_ended = |&(end, _): &(u32, u32)| end < all.txn(txn).begins();
        if running.peek().is_some_and(has_ended) {
            let gate = graph.gate();
            last_gate.replace(gate).into_iter().for_each(|last| graph.add(last, gate, Link::Order));
            while let Some((_, ended)) = running.next_if(has_ended) {
                graph.add(ended, gate, Link::Order);
            }
        }
        last_gate.into_iter().for_each(|gate| graph.add(gate, txn, Link::Order));
    }
}

impl Incoming {
    pub fn of(graph: &Graph) -> Self {
        Self { txns: graph.calls, nodes: graph.nodes, into: graph.edges_by_target() }
    }

    /// The points that directly precede `point`, each with its link. A commit's own snapshot has none.
    pub fn before(&self, view: View, point: u32) -> impl Iterator<Item = (u32, Option<Link>)> {
        let node = view.node(point);
        let edges = self.into.get(node).iter().filter_map(move |&edge| {
            let (from, to) = view.ends(edge, node);
            (view.has(edge.link) && to == point).then_some((from, Some(edge.link)))
        });
        let snapshot = view.point(node, false);
        (snapshot != point).then_some((snapshot, None)).into_iter().chain(edges)
    }

    pub fn has_path(&self, view: View, from: u32, to: u32) -> bool {
        let (mut reached, mut unvisited) = (HashSet::default(), vec![to]);
        while let Some(point) = unvisited.pop() {
            unvisited
                .extend(self.before(view, point).map(|it| it.0).filter(|&it| reached.insert(it)));
        }
        reached.contains(&from)
    }

    /// A transaction is put as late as it was invoked, unless an earlier one depends on it.
    pub fn sort(&self, view: View, deadline: Deadline) -> Result<Sorted, Late> {
        const UNSEEN: u32 = u32::MAX;
        const WAITING: u32 = UNSEEN - 1;
        let size = view.point(self.nodes, false) as usize;
        let (mut points, mut places) = (Vec::with_capacity(size), vec![UNSEEN; size]);
        // The points that wait, each with the number of edges that it has followed.
        let mut path: Vec<(u32, usize)> = Vec::new();
        for root in 0..size as u32 {
            deadline.check_at(root as usize)?;
            let mut next = (places[root as usize] == UNSEEN).then_some((root, 0));
            while let Some((point, followed)) = next {
                places[point as usize] = WAITING;
                let is_unplaced = |before: u32| places[before as usize] >= WAITING;
                let node = view.node(point);
                let mut edges = (followed..).zip(&self.into.get(node)[followed..]);
                let blocker = edges.find_map(|(index, &edge)| {
                    let (from, to) = view.ends(edge, node);
                    (is_unplaced(from) && to == point && view.has(edge.link))
                        .then_some((from, index))
                });
                let snapshot =
                    Some(view.point(node, false)).filter(|&it| it != point && is_unplaced(it));
                next = match blocker.or(snapshot.map(|snapshot| (snapshot, followed))) {
                    Some((before, _)) if places[before as usize] == WAITING => {
                        return self.components(view, |_| true, deadline);
                    }
                    Some((before, followed)) => {
                        path.push((point, followed));
                        Some((before, 0))
                    }
                    None => {
                        places[point as usize] = points.len() as u32;
                        points.push(point);
                        path.pop()
                    }
                };
            }
        }
        Ok(Sorted { points, places, has_cycle: false })
    }

    /// The same where there may be cycles, which takes a few times as long. Only the edges into the
    /// nodes that `counts` accepts are followed.
    pub fn components(
        &self,
        view: View,
        counts: impl Fn(u32) -> bool,
        deadline: Deadline,
    ) -> Result<Sorted, Late> {
        let size = view.point(self.nodes, false) as usize;
        let mut sorted =
            Sorted { points: Vec::with_capacity(size), places: vec![0; size], has_cycle: false };
        let before = |point: u32| {
            let most = if counts(view.node(point)) { usize::MAX } else { 0 };
            self.before(view, point).take(most).map(|(from, _)| from)
        };
        for_each_component(size, before, deadline.ticker(), |component| {
            for &point in component {
                sorted.places[point as usize] = sorted.points.len() as u32;
            }
            sorted.points.extend(component);
            sorted.has_cycle |= component.len() > 1;
        })?;
        Ok(sorted)
    }
}
