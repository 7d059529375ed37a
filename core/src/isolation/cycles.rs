//! Finding a cycle of each kind, in a graph that has some.
//!
//! Each edge that lies on a cycle is closed by the shortest path back, in the narrowest view that has
//! one. Such a path stays between the edge's ends in that view's order, so most searches are short.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::anomaly::{Anomalies, Anomaly, Evidence, Kind};
use super::graph::{Incoming, Sorted, View};
use super::level::{Level, Reads};
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Edge, Link};

/// Once there is an example, the search for other kinds may follow this many edges for each one of
/// the graph's, and so many more.
const EFFORT: usize = 4;
const LEAST_STEPS: usize = 1 << 20;

struct Search<'a> {
    graph: &'a Incoming,
    /// Whether each node is on a cycle.
    is_tangled: Vec<bool>,
    places: HashMap<View, Vec<u32>>,
    /// For each point that was reached, the next on the way to the edge, and the link to that.
    onward: HashMap<u32, (u32, Option<Link>)>,
    steps: usize,
    deadline: Deadline,
}

/// `whole` is the level's view, sorted. Unless it `wants_all`, it stops at the first cycle.
pub(crate) fn find(
    (graph, whole): (&Incoming, &Sorted),
    level: Level,
    wants_all: bool,
    deadline: Deadline,
    found: &mut Anomalies,
) -> Result<(), Late> {
    let view = View::whole(level);
    let mut is_tangled = vec![false; graph.nodes as usize];
    let same_place = |a: &u32, b: &u32| whole.places[*a as usize] == whole.places[*b as usize];
    for component in whole.points.chunk_by(same_place).filter(|it| it.len() > 1) {
        component.iter().for_each(|&point| is_tangled[view.node(point) as usize] = true);
    }
    let (places, onward) = Default::default();
    let mut search = Search { graph, is_tangled, places, onward, steps: 0, deadline };
    let most_steps = if wants_all { LEAST_STEPS + EFFORT * graph.into.sorted().len() } else { 0 };
    // The worse kinds go first, so that they are not lost if the effort runs out.
    for link in [Link::WriteWrite, Link::WriteRead, Link::Seen, Link::ReadWrite] {
        let views = views(link, level);
        search.steps = 0;
        for to in 0..graph.nodes {
            for &edge in graph.into.get(to).iter().filter(|edge| edge.link == link) {
                let (from_point, to_point) = view.ends(edge, to);
                let is_spent = !found.0.is_empty() && search.steps >= most_steps;
                if is_spent || !same_place(&from_point, &to_point) {
                    continue;
                }
                match search.close(edge, to, &views) {
                    Ok(Some(cycle)) => found.add(classify(cycle, level)),
                    Ok(None) => {}
                    Err(Late) if found.0.is_empty() => return Err(Late),
                    Err(Late) => return Ok(()),
                }
            }
        }
    }
    Ok(())
}

/// Where to look for the rest of a cycle that has this link and no milder one, from the narrowest.
fn views(link: Link, level: Level) -> Vec<View> {
    let flow = View::of(&[Link::WriteWrite, Link::WriteRead, Link::Onward]);
    let all = flow.with(&[Link::ReadWrite, Link::Seen]);
    let views = match (link, level.reads) {
        (Link::WriteWrite, _) => vec![View::of(&[Link::WriteWrite])],
        (Link::ReadWrite, Reads::Serial) => vec![flow, all.split(), all],
        (Link::ReadWrite, Reads::Snapshot) => vec![flow, all.split()],
        (Link::Seen, _) => vec![flow.with(&[Link::Seen])],
        _ => vec![flow],
    };
    let has_order = level.needs_threads() || level.needs_times();
    let ordered = views.iter().filter(|_| has_order).map(|view| view.with(&[Link::Order]));
    views.iter().copied().chain(ordered).collect()
}

impl Search<'_> {
    fn close(
        &mut self,
        edge: Edge,
        to: u32,
        views: &[View],
    ) -> Result<Option<Vec<(u32, Link)>>, Late> {
        for &view in views {
            let (last, first) = view.ends(edge, to);
            if self.reaches(view, first, last)? {
                let mut walk = vec![(edge.from, edge.link)];
                let mut point = first;
                while point != last {
                    let (next, link) = self.onward[&point];
                    walk.extend(link.map(|link| (view.node(point), link)));
                    point = next;
                }
                walk.retain(|&(node, _)| node < self.graph.txns);
                return Ok(Some(innermost(walk)));
            }
        }
        Ok(None)
    }

    /// Searches back from `last`, breadth first.
    fn reaches(&mut self, view: View, first: u32, last: u32) -> Result<bool, Late> {
        let Self { graph, is_tangled, deadline, .. } = self;
        let places = match self.places.entry(view) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(
                graph.components(view, |node| is_tangled[node as usize], *deadline)?.places,
            ),
        };
        // Clearing a table takes as long as it was ever large.
        self.onward = HashMap::default();
        let is_between = |point: u32| {
            places[point as usize] >= places[first as usize]
                && is_tangled[view.node(point) as usize]
        };
        let mut queue = VecDeque::from_iter(is_between(last).then_some(last));
        while let Some(point) = queue.pop_front() {
            for (before, link) in graph.before(view, point) {
                self.steps += 1;
                deadline.check_at(self.steps)?;
                if before != last
                    && is_between(before)
                    && let Entry::Vacant(new) = self.onward.entry(before)
                {
                    new.insert((point, link));
                    if before == first {
                        return Ok(true);
                    }
                    queue.push_back(before);
                }
            }
        }
        Ok(false)
    }
}

/// A walk of a split view may pass both halves of a transaction. What lies between is a cycle too.
fn innermost(walk: Vec<(u32, Link)>) -> Vec<(u32, Link)> {
    let mut places = HashMap::default();
    let repeat =
        |(place, &(txn, _)): (usize, &(u32, Link))| Some(places.insert(txn, place)?..place);
    let inner = walk.iter().enumerate().find_map(repeat);
    let mut cycle = inner.map_or_else(|| walk.clone(), |inner| walk[inner].to_vec());
    let first = (0..cycle.len()).min_by_key(|&place| cycle[place].0).unwrap_or(0);
    cycle.rotate_left(first);
    cycle
}

fn classify(cycle: Vec<(u32, Link)>, level: Level) -> Anomaly {
    let links = Vec::from_iter(cycle.iter().map(|&(_, link)| link));
    let count = |link: Link| links.iter().filter(|&&other| other == link).count();
    let mut pairs = links.iter().zip(links.iter().cycle().skip(1));
    let is_adjacent = pairs.any(|pair| pair == (&Link::ReadWrite, &Link::ReadWrite));
    let (reads, overwrites) = (count(Link::WriteRead), count(Link::ReadWrite));
    let kind = match overwrites {
        _ if count(Link::Seen) > 0 && level.reads == Reads::Causal => Kind::CausalityViolation,
        _ if count(Link::Seen) > 0 => Kind::FracturedRead,
        0 if reads == 0 => Kind::G0,
        0 => Kind::G1c,
        1 => Kind::GSingle,
        _ if is_adjacent => Kind::G2,
        _ => Kind::GNonadjacent,
    };
    let common_name = match (kind, links.len(), reads) {
        (Kind::GSingle, ..) if level.reads == Reads::Atomic => Some("fractured-read"),
        (Kind::GSingle, ..) if level.reads == Reads::Causal => Some("causality-violation"),
        (Kind::GNonadjacent, 4, 2) => Some("long-fork"),
        (Kind::G2, 2, _) => Some("write-skew"),
        _ => None,
    };
    let anomaly = Anomaly { common_name, ..Anomaly::new(kind, Evidence::Cycle(cycle)) };
    if count(Link::Order) > 0 { Anomaly { keeps: level.keeps, ..anomaly } } else { anomaly }
}
