//! What an observer can tell of a graph, as a deterministic automaton.
//!
//! This is Rabin and Scott's subset construction. A node stands for every state that the system may
//! be in after one word, so each word has one path, and counting or comparing words is counting or
//! comparing paths. It can be exponential in the states, so it is metered.
//!
//! Infinite words need no acceptance condition. A finite graph has one exactly if it has all of its
//! prefixes, by König's lemma.

use std::collections::BTreeMap;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::trace::Ending;
use crate::budget::{Exhausted, ExplorerMeter, Table};
use crate::system::graph::{StateGraph, StateStatus};

const NODE_BYTES: usize = 64;
const EDGE_BYTES: usize = 40;

/// The ways in which a complete trace can have finitely many states.
const ENDINGS: [Ending; 3] = [Ending::Stops, Ending::Aborts, Ending::Diverges];

/// Whether a run that has come to `state` can end like this.
pub(crate) fn can_end(graph: &StateGraph, state: u32, ending: Ending) -> bool {
    match ending {
        Ending::Stops => matches!(graph.status(state), StateStatus::Finished | StateStatus::Stuck),
        Ending::Aborts => graph.status(state) == StateStatus::Aborted,
        Ending::Diverges => graph.spins(state),
        Ending::Continues => true,
    }
}

/// Node 0 stands for the empty word. Each node says which of [`ENDINGS`] it has.
pub(crate) struct Automaton(DiGraph<[bool; ENDINGS.len()], u32>);

/// A word that one automaton has and another lacks.
pub(crate) struct Excess {
    pub word: Vec<u32>,
    pub ending: Ending,
}

impl Automaton {
    pub fn of(graph: &StateGraph, meter: &ExplorerMeter) -> Result<Self, Exhausted> {
        let mut nodes = DiGraph::new();
        let closure = |states: Vec<u32>| {
            graph.closure_by(meter.deadline, states).map_err(|late| meter.out_of_time(late))
        };
        let mut sets = Table::starting_with(closure(vec![0])?);
        let mut edges = Vec::new();
        let mut bytes = 0;
        while nodes.node_count() < sets.len() {
            meter.check(bytes + sets.bytes())?;
            let node = nodes.node_count() as u32;
            let states = &sets[node];
            nodes.add_node(ENDINGS.map(|end| states.iter().any(|&s| can_end(graph, s, end))));
            let mut targets = BTreeMap::<u32, Vec<u32>>::new();
            for edge in states.iter().flat_map(|&state| graph.edges_from(state)) {
                if let Some(letter) = edge.letter {
                    targets.entry(letter).or_default().push(edge.to);
                }
            }
            bytes += NODE_BYTES + targets.len() * EDGE_BYTES;
            for (letter, states) in targets {
                meter.check(bytes + sets.bytes())?;
                edges.push((node, sets.number(closure(states)?), letter));
            }
        }
        // petgraph lists a node's edges last first.
        nodes.extend_with_edges(edges.into_iter().rev());
        meter.keep(bytes);
        Ok(Self(nodes))
    }

    /// Each letter that can follow `node`, with the node that it leads to.
    pub fn edges(&self, node: u32) -> impl Iterator<Item = (u32, u32)> {
        self.0.edges(node.into()).map(|edge| (*edge.weight(), edge.target().index() as u32))
    }

    pub fn after(&self, node: u32, letter: u32) -> Option<u32> {
        self.edges(node).find(|edge| edge.0 == letter).map(|edge| edge.1)
    }

    pub fn endings(&self, node: u32) -> impl Iterator<Item = Ending> + use<> {
        let present = self.0[NodeIndex::from(node)];
        ENDINGS.into_iter().zip(present).filter_map(|(ending, has)| has.then_some(ending))
    }

    pub fn ends(&self, node: u32, ending: Ending) -> bool {
        self.endings(node).any(|other| other == ending)
    }

    pub fn ever_ends(&self, ending: Ending) -> bool {
        (0..self.0.node_count() as u32).any(|node| self.ends(node, ending))
    }

    /// The number of complete words, which saturates, or `None` if some word is infinite.
    pub fn count(&self) -> Option<u64> {
        let mut counts = vec![0_u64; self.0.node_count()];
        for node in toposort(&self.0, None).ok()?.into_iter().rev() {
            let own = self.endings(node.index() as u32).count() as u64;
            let longer = self.0.neighbors(node).map(|next| counts[next.index()]);
            counts[node.index()] = longer.fold(own, u64::saturating_add);
        }
        Some(counts[0])
    }

    /// A shortest word of `self` that `other` lacks, if `other` starts from node `start` and spells
    /// letters as `translate` says.
    ///
    /// With `complete`, endings count too, and a word with an ending is preferred to a prefix.
    pub fn excess(
        &self,
        other: &Self,
        start: Option<u32>,
        translate: &dyn Fn(u32) -> Option<u32>,
        complete: bool,
        meter: &ExplorerMeter,
    ) -> Result<Option<Excess>, Exhausted> {
        let mut pairs = Table::starting_with((0, start));
        let mut reached_by = vec![(0, 0)];
        let mut found = None;
        let mut pair = 0;
        while (pair as usize) < pairs.len() {
            let (node, follower) = pairs[pair];
            let lacks = |&ending: &Ending| follower.is_none_or(|node| !other.ends(node, ending));
            if complete && let Some(ending) = self.endings(node).find(lacks) {
                found = Some((pair, ending));
                break;
            }
            if found.is_none() && follower.is_none() {
                found = Some((pair, Ending::Continues));
            }
            match meter.check(2 * pairs.bytes()) {
                Err(exhausted) if found.is_none() => return Err(exhausted),
                Ok(()) if complete || found.is_none() => {}
                _ => break,
            }
            for (letter, next) in self.edges(node) {
                let follower = follower.and_then(|node| other.after(node, translate(letter)?));
                if pairs.number((next, follower)) as usize == reached_by.len() {
                    reached_by.push((pair, letter));
                }
            }
            pair += 1;
        }
        Ok(found.map(|(mut pair, ending)| {
            let mut word = Vec::new();
            while pair != 0 {
                let (before, letter) = reached_by[pair as usize];
                word.push(letter);
                pair = before;
            }
            word.reverse();
            Excess { word, ending }
        }))
    }
}
