//! Every legal order of a few calls, by a plain depth-first search that remembers where it has been.
//!
//! The engines only say whether an order exists. An explanation also wants the longest legal order,
//! and the states in which a stretch of the past can end. The cost is exponential, so it is bounded.

use std::cmp::Reverse;
use std::time::Instant;

use indexmap::IndexSet;

use super::draft::{Order, Pick, Span};
use crate::history::NEVER;
use crate::{Condition, Spec};

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    nodes: usize,
    deadline: Option<Instant>,
}

impl Bounds {
    /// A node holds a bit for each call, and a state that may hold a value for each.
    pub fn for_calls(calls: usize, deadline: Option<Instant>) -> Self {
        Self { nodes: ((32 << 20) / calls.max(1)).min(200_000), deadline }
    }
}

pub(super) struct Walk<State> {
    /// Whether every order was tried.
    pub is_complete: bool,
    /// The states left by the orders that have every returned call.
    pub ends: Vec<State>,
    /// The order with the most returned calls: places in the draft, each with the state after it.
    pub longest: Vec<(usize, State)>,
    /// The calls that the condition would let come next.
    pub next: Vec<usize>,
}

/// How a node was first reached.
#[derive(Clone, Copy, Default)]
struct Trail {
    from: Option<(usize, usize)>,
    returned: usize,
    pending: usize,
}

impl<State: crate::spec::Data> Walk<State> {
    pub fn new<S: Spec<State = State>>(
        spec: &S,
        order: &Order<'_, S::Op, S::Ret>,
        draft: &[Pick],
        states: Vec<State>,
        bounds: Bounds,
    ) -> Self {
        let turns = Turns::new(order, draft);
        let due = draft.iter().filter(|pick| pick.returns).count();
        let nothing_done = vec![0_u64; draft.len().div_ceil(64)];
        let mut nodes: IndexSet<_, foldhash::fast::RandomState> =
            states.into_iter().map(|state| (nothing_done.clone(), state)).collect();
        let mut trails = vec![Trail::default(); nodes.len()];
        let mut unvisited: Vec<usize> = (0..nodes.len()).collect();
        let (mut ends, mut best) = (Vec::new(), 0);
        let is_late = || bounds.deadline.is_some_and(|deadline| Instant::now() > deadline);
        while nodes.len() < bounds.nodes && !is_late() {
            let Some(node) = unvisited.pop() else { break };
            let ((done, state), trail) = (nodes[node].clone(), trails[node]);
            let merit = |trail: Trail| (trail.returned, Reverse(trail.pending));
            if merit(trail) > merit(trails[best]) {
                best = node;
            }
            if trail.returned == due {
                ends.push(state.clone());
            }
            for place in turns.enabled(&done).into_iter().rev() {
                let pick = draft[place];
                for (result, after) in spec.step(state.clone(), order.call(pick).op()) {
                    let mut done = done.clone();
                    done[place / 64] |= 1 << (place % 64);
                    let fits = order.result(pick).map_or(after != state, |given| *given == result);
                    if fits && nodes.insert((done, after)) {
                        unvisited.push(trails.len());
                        trails.push(Trail {
                            from: Some((node, place)),
                            returned: trail.returned + usize::from(pick.returns),
                            pending: trail.pending + usize::from(!pick.returns),
                        });
                    }
                }
            }
        }
        let next = turns.enabled(&nodes[best].0);
        let mut longest = Vec::new();
        while let Some((parent, place)) = trails[best].from {
            longest.push((place, nodes[best].1.clone()));
            best = parent;
        }
        longest.reverse();
        Self { is_complete: unvisited.is_empty(), ends, longest, next }
    }

    pub fn is_violated(&self) -> Option<bool> {
        if self.ends.is_empty() { self.is_complete.then_some(true) } else { Some(false) }
    }
}

/// Whose turn it may be.
struct Turns {
    spans: Vec<Span>,
    /// For each call, the last returned one that its thread puts before it.
    previous: Vec<Option<usize>>,
}

impl Turns {
    fn new<Op, Ret>(order: &Order<'_, Op, Ret>, draft: &[Pick]) -> Self {
        let mut last_on = foldhash::HashMap::default();
        let previous = draft.iter().enumerate().map(|(place, &pick)| {
            let thread = order.call(pick).thread;
            let previous = last_on.get(&thread).copied();
            if pick.returns && order.condition != Condition::Qc {
                last_on.insert(thread, place);
            }
            previous
        });
        let previous = previous.collect();
        Self { spans: draft.iter().map(|&pick| order.span(pick)).collect(), previous }
    }

    fn enabled(&self, done: &[u64]) -> Vec<usize> {
        let is_done = |place: usize| done[place / 64] >> (place % 64) & 1 == 1;
        let mut first_end = NEVER;
        let waiting = (0..self.spans.len()).filter(|&place| !is_done(place));
        let in_time = waiting.take_while(|&place| {
            first_end = first_end.min(self.spans[place].end);
            self.spans[place].start <= first_end
        });
        in_time.filter(|&place| self.previous[place].is_none_or(is_done)).collect()
    }
}
