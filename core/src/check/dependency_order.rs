//! Deciding any condition for calls that have a dependency [`Graph`].
//!
//! The graph has the orders between calls that their results force. A *gate* is a node of it that
//! is no call.
//!
//! **Idea.** Take the returned calls in the order they end. To place one, the *goal*, first place all
//! that it depends on, depth first. If that leads back to a call that is waiting, or to one that began
//! after the goal had ended, there is a cycle. Under sc a call also depends on the one before it on
//! its thread, and time does not count.
//!
//! ```text
//! a: append 10    |-----|                 a ends first. It depends on b, which lacks its value.
//! b: read → []            |-----|         But b began after a had ended: a -> b -> a.
//! ```
//!
//! **Why a run is legal.** It follows the edges, which is all that the graph asks. Each call was
//! placed for the sake of the first to end of those left, and had begun by that end. So none that
//! was left had to precede it.
//!
//! **Why a refutation is sound.** Every call on the cycle is a returned one or leads to one, and so
//! is in every run, where each would have to come before the next.
//!
//! An edge may lead from the first to start of several calls [that would each do](Graph::has_choice).
//! Under lin and qc, a run that uses another can have the first just before it, so some run follows
//! the edge if there is any. Under sc that may break program order, so a cycle then refutes nothing.
//!
//! **Cost.** Linear in the graph.
//!
//! **Source.** Joining the order of time or of threads to the dependencies, and looking for a cycle,
//! is from Kingsbury and Alvaro, "Elle: Inferring Isolation Anomalies from Experimental
//! Observations", 2020.

use super::program_order::ProgramOrder;
use super::result::{EngineResult, NONE, Stop};
use super::timeline::Timeline;
use crate::buckets::Buckets;
use crate::deadline::Deadline;
use crate::spec::shape::{Edge, Graph, Link};

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unvisited,
    /// It is on the path, and waits for what it depends on.
    Waiting,
    Placed,
}

/// A node on the path from the call that is being placed, and how many of its edges have been
/// followed.
struct Waiter {
    node: u32,
    followed: usize,
}

pub(super) fn in_time(graph: &Graph, timeline: &Timeline, deadline: Deadline) -> EngineResult {
    let ends = timeline.calls().map(|call| (timeline.span(call).hi, call));
    let returned = ends.filter(|&(_, call)| !timeline.span(call).is_pending());
    let by_end = Buckets::new(timeline.slots as usize, returned);
    let precedes = |first: u32, other: u32| timeline.span(first).hi < timeline.span(other).lo;
    place(graph, by_end.sorted(), &precedes, deadline)
}

/// `None` if there is a cycle that another choice of edges might avoid.
pub(super) fn by_thread(
    mut graph: Graph,
    program: &ProgramOrder,
    deadline: Deadline,
) -> Option<EngineResult> {
    let in_thread = (0..).zip(&program.after).filter(|&(_, &before)| before != NONE);
    in_thread.for_each(|(to, &from)| graph.add(from, to, Link::Order));
    let returned: Vec<u32> =
        (0..graph.calls).filter(|&call| !program.stamps[call as usize].is_pending()).collect();
    let found = place(&graph, &returned, &|_, _| false, deadline);
    (found.is_ok() || !graph.has_choice).then_some(found)
}

/// Places each of `goals` in turn.
fn place(
    graph: &Graph,
    goals: &[u32],
    precedes: &dyn Fn(u32, u32) -> bool,
    deadline: Deadline,
) -> EngineResult {
    let edges_into = graph.edges_by_target();
    let is_call = |node: &u32| *node < graph.calls;
    let mut marks = vec![Mark::Unvisited; graph.nodes as usize];
    let (mut order, mut path, mut tick) =
        (Vec::with_capacity(graph.calls as usize), Vec::new(), deadline.ticker());
    for &goal in goals {
        if marks[goal as usize] == Mark::Unvisited {
            marks[goal as usize] = Mark::Waiting;
            path.push(Waiter { node: goal, followed: 0 });
        }
        while let Some(Waiter { node, followed }) = path.last_mut() {
            tick()?;
            let Some(&Edge { from, .. }) = edges_into.get(*node).get(*followed) else {
                marks[*node as usize] = Mark::Placed;
                order.extend(Some(*node).filter(is_call));
                path.pop();
                continue;
            };
            *followed += 1;
            let start_of_cycle = match marks[from as usize] {
                Mark::Placed => continue,
                Mark::Waiting => from,
                Mark::Unvisited if is_call(&from) && precedes(goal, from) => goal,
                Mark::Unvisited => {
                    marks[from as usize] = Mark::Waiting;
                    path.push(Waiter { node: from, followed: 0 });
                    continue;
                }
            };
            let cycle = path.iter().skip_while(|waiter| waiter.node != start_of_cycle);
            let calls = cycle.map(|waiter| waiter.node).chain([from]).filter(is_call);
            let suspects = calls.flat_map(|call| graph.shown_by(call).chain([call]));
            return Err(Stop::Refuted(suspects.collect()));
        }
    }
    Ok(order)
}
