//! The reachable states of a system, and the runs through them.
//!
//! States are expanded breadth first and numbered as they are met, so a lower number is never
//! further from the start. Each edge shows a letter to the observer, or is hidden. Time and memory
//! are linear in the edges.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use petgraph::Direction;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::budget::{Exhausted, ExplorerMeter};
use crate::step::Step;
use histcheck_core::internal::{Deadline, Late, Nested, for_each_component};

/// What a node and an edge cost, with room for the search for cycles and for a path.
const NODE_BYTES: usize = 96;
const EDGE_BYTES: usize = 36;

/// Indices are 32 bits wide, and one state may add many edges.
const MAX_EDGES: usize = 1 << 31;

/// Even with no time left, the states that were reached are searched for a livelock for this long.
const LAST_LOOK: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StateStatus {
    /// The budget ran out before its steps were listed.
    Unexpanded,
    Live,
    /// The same, but a pending call has no step until another has taken one.
    Waiting,
    /// There is nothing left to do.
    Finished,
    /// There is something left to do, and none of it is enabled.
    Stuck,
    /// The client computed something meaningless.
    Aborted,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Label {
    pub letter: Option<u32>,
    /// A number for [`Space::step`].
    pub step: u32,
}

/// A system that numbers its states as it meets them, from 0 for the initial one.
pub(crate) trait Space {
    /// Adds each step from `state` to `out`, with the state that it leads to.
    fn expand(&mut self, state: u32, out: &mut Vec<(u32, Label)>) -> StateStatus;
    /// Describes any step up to the highest that `expand` has given.
    fn step(&self, number: u32) -> Step;
    fn bytes(&self) -> usize;
}

#[derive(Clone, Copy)]
pub(crate) struct StateEdge {
    index: EdgeIndex,
    pub from: u32,
    pub to: u32,
    pub letter: Option<u32>,
}

pub(crate) struct StateGraph {
    graph: DiGraph<StateStatus, Label>,
    steps: Nested<Step>,
    /// For each state, whether it lies on a cycle of hidden steps.
    spins: Vec<bool>,
    /// Why some states are unexpanded. The runs that the graph has are real all the same.
    pub cut: Option<Exhausted>,
}

impl StateGraph {
    pub fn explore(space: &mut dyn Space, meter: &ExplorerMeter) -> Self {
        let mut graph = DiGraph::new();
        graph.add_node(StateStatus::Unexpanded);
        let bytes = |graph: &DiGraph<_, _>| {
            graph.node_count() * NODE_BYTES + graph.edge_count() * EDGE_BYTES
        };
        let (mut out, mut steps) = (Vec::new(), Nested::default());
        let mut cut = None;
        let mut state = 0;
        while (state as usize) < graph.node_count() {
            let is_full = state as usize >= meter.budget.states || graph.edge_count() > MAX_EDGES;
            cut = meter.check(bytes(&graph) + space.bytes()).err();
            if is_full && cut.is_none() {
                cut = Some(Exhausted::States(state as usize));
            }
            if cut.is_some() {
                break;
            }
            graph[NodeIndex::from(state)] = space.expand(state, &mut out);
            // petgraph lists a node's edges last first.
            for (target, label) in out.drain(..).rev() {
                while graph.node_count() <= target as usize {
                    graph.add_node(StateStatus::Unexpanded);
                }
                graph.add_edge(state.into(), target.into(), label);
                // Done here, this counts against the time. There may be a new step for each state.
                let described = steps.len() as u32;
                steps.extend((described..=label.step).map(|number| space.step(number)));
            }
            state += 1;
        }
        meter.keep(bytes(&graph));
        let mut spins = vec![false; graph.node_count()];
        let deadline = Deadline::after(meter.deadline.time_left().max(LAST_LOOK));
        let unfinished = mark_spinning(&graph, &|_| true, &mut spins, deadline).err();
        let cut = cut.or(unfinished.map(|late| meter.out_of_time(late)));
        Self { spins, graph, steps, cut }
    }

    pub fn len(&self) -> usize {
        self.graph.node_count()
    }

    pub fn states(&self) -> std::ops::Range<u32> {
        0..self.len() as u32
    }

    pub fn status(&self, state: u32) -> StateStatus {
        self.graph[NodeIndex::from(state)]
    }

    pub fn spins(&self, state: u32) -> bool {
        self.spins[state as usize]
    }

    /// Whether some thread's hidden steps alone form a cycle.
    pub fn spins_alone(&self, deadline: Deadline) -> Result<bool, Late> {
        let thread_of = |label: &Label| self.steps[label.step as usize].thread.as_deref();
        let spinning =
            self.graph.edge_references().filter(|edge| self.spins[edge.source().index()]);
        let mut spins = vec![false; self.len()];
        for thread in BTreeSet::from_iter(spinning.map(|edge| thread_of(edge.weight()))) {
            mark_spinning(&self.graph, &|label| thread_of(label) == thread, &mut spins, deadline)?;
        }
        Ok(spins.contains(&true))
    }

    pub fn edges_from(&self, state: u32) -> impl Iterator<Item = StateEdge> {
        self.edges(state, Direction::Outgoing)
    }

    pub fn edges_into(&self, state: u32) -> impl Iterator<Item = StateEdge> {
        self.edges(state, Direction::Incoming)
    }

    fn edges(&self, state: u32, direction: Direction) -> impl Iterator<Item = StateEdge> {
        self.graph.edges_directed(state.into(), direction).map(|edge| StateEdge {
            index: edge.id(),
            from: edge.source().index() as u32,
            to: edge.target().index() as u32,
            letter: edge.weight().letter,
        })
    }

    pub fn step(&self, edge: StateEdge) -> Step {
        self.steps[self.graph[edge.index].step as usize].clone()
    }

    pub fn describe(&self, path: &[StateEdge]) -> Vec<Step> {
        path.iter().map(|&edge| self.step(edge)).collect()
    }

    /// The states that hidden steps lead to from `states`, themselves included, ascending.
    pub fn closure(&self, states: impl IntoIterator<Item = u32>) -> Vec<u32> {
        self.closure_by(Deadline::NEVER, states).expect("there is no deadline")
    }

    /// The same, where they may be many.
    pub fn closure_by(
        &self,
        deadline: Deadline,
        states: impl IntoIterator<Item = u32>,
    ) -> Result<Vec<u32>, Late> {
        let mut work: Vec<_> = states.into_iter().collect();
        let mut seen = foldhash::HashSet::default();
        let mut closure = Vec::new();
        while let Some(state) = work.pop() {
            if seen.insert(state) {
                deadline.check_at(closure.len())?;
                closure.push(state);
                work.extend(self.edges_from(state).filter(|e| e.letter.is_none()).map(|e| e.to));
            }
        }
        closure.sort_unstable();
        Ok(closure)
    }

    /// A shortest run from the initial state to `state`.
    pub fn path_to(&self, mut state: u32) -> Vec<StateEdge> {
        let mut path = Vec::new();
        while state != 0
            && let Some(edge) = self.edges_into(state).min_by_key(|edge| edge.from)
        {
            path.push(edge);
            state = edge.from;
        }
        path.reverse();
        path
    }

    /// A shortest run from `start` that shows exactly `word`, and ends in a state that is a `goal`.
    pub fn path_showing(
        &self,
        start: u32,
        word: &[u32],
        goal: &dyn Fn(u32) -> bool,
    ) -> Option<Vec<StateEdge>> {
        let mut reached_by = foldhash::HashMap::default();
        reached_by.insert((start, 0), None::<StateEdge>);
        let mut queue = VecDeque::from([(start, 0)]);
        let mut place = loop {
            let (state, shown) = queue.pop_front()?;
            if shown == word.len() && goal(state) {
                break (state, shown);
            }
            let wanted = word.get(shown).copied();
            for edge in self.edges_from(state).filter(|e| e.letter.is_none() || e.letter == wanted)
            {
                let next = (edge.to, shown + usize::from(edge.letter.is_some()));
                if let Entry::Vacant(entry) = reached_by.entry(next) {
                    entry.insert(Some(edge));
                    queue.push_back(next);
                }
            }
        };
        let mut path = Vec::new();
        while let Some(edge) = reached_by[&place] {
            path.push(edge);
            place = (edge.from, place.1 - usize::from(edge.letter.is_some()));
        }
        path.reverse();
        Some(path)
    }

    /// A shortest cycle of hidden steps through `state`, or no steps if it lies on none.
    pub fn cycle_at(&self, state: u32) -> Vec<StateEdge> {
        let back = |from| self.edges_from(from).find(|e| e.letter.is_none() && e.to == state);
        let Some(mut cycle) = self.path_showing(state, &[], &|from| back(from).is_some()) else {
            return Vec::new();
        };
        cycle.extend(back(cycle.last().map_or(state, |edge| edge.to)));
        cycle
    }
}

/// Marks the states that lie on a cycle of hidden steps, each of which `counts`. Those marked before the deadline do.
fn mark_spinning(
    graph: &DiGraph<StateStatus, Label>,
    counts: &dyn Fn(&Label) -> bool,
    spins: &mut [bool],
    deadline: Deadline,
) -> Result<(), Late> {
    let hidden_from = |state: u32| {
        let hidden = graph.edges(state.into()).filter(|edge| edge.weight().letter.is_none());
        hidden.filter(|edge| counts(edge.weight())).map(|edge| edge.target().index() as u32)
    };
    for_each_component(graph.node_count(), hidden_from, deadline.ticker(), |states| {
        if states.len() > 1 || hidden_from(states[0]).any(|next| next == states[0]) {
            states.iter().for_each(|&state| spins[state as usize] = true);
        }
    })
}
