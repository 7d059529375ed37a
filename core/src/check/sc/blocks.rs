//! sc for a stack with distinct values, in polynomial time.
//!
//! **Idea.** A stack's run is a row of *blocks* and empty results. A block is a push, a row of
//! blocks and of peeks at that value, and its pop. Join the calls on each value into one node, give
//! each empty result its own, and draw program order between the nodes. Each strongly connected
//! component with a value must lie within one block. It may as well be a block by itself, with the
//! components one after another. So each needs a *bottom*, a value such that:
//!
//! 1. Nothing in the component precedes its push.
//! 2. Its pop precedes nothing in the component.
//! 3. When the rest is split in the same way, with a node for each of its peeks, none of those is
//!    on a cycle.
//!
//! Take any such value, and go on with the components above it.
//!
//! ```text
//! thread a:  push 1    push 2   pop → 1              1 <--> 2 ---> 3
//! thread b:  pop → 2   push 3   pop → 3
//! ```
//!
//! The components are {1, 2} and then {3}. 2 is no bottom, since the push of 1 precedes its own,
//! but 1 is. The run is `push 1, push 2, pop 2, pop 1`, and then `push 3, pop 3`.
//!
//! A value that is never popped has a block that lasts to the end. So there is a node for the end,
//! which follows every call and is joined to such values. Its component runs last, and must have
//! one of them as its bottom.
//!
//! **Why a run is legal.** Components run in an order that keeps the edges between them, and rules
//! 1 and 2 keep those to and from a bottom. Each block leaves the stack as it found it, so between
//! blocks the bottom is on top for its peeks and its pop. At the outermost level there is no
//! bottom, and the empty results take the place of the peeks.
//!
//! **Why a refutation is sound.** Suppose that there is a run. Its edges lead from a block only to
//! itself or to later ones, so a cycle stays within a block, and passes through no empty result.
//! Now [drop](crate::check::by_value) all values but those of one component. What is left is a run,
//! and by the same reasoning a single block. Its first value obeys all three rules, so the
//! component has a bottom. It may not be the one that is taken, but the components above any bottom
//! are also left by dropping, and so have runs too. Hence no choice is ever taken back, and a
//! component with no bottom refutes the history.
//!
//! A component has every call that lies between two of its own in program order, since that call is
//! on the same cycle. So the direct edges within it are all that need to be looked at.
//!
//! **Cost.** O(n log n) time for each level of the stack's depth, and for each value tried as a
//! bottom.
//!
//! **Source.** Our own. It carries over to program order the peeling of bottom values in Lee and
//! Mathur, "Efficient Decrease-and-Conquer Linearizability Monitoring", 2025.

use crate::check::buckets::Buckets;
use crate::check::budget::{Budget, Meter};
use crate::check::by_value::ByValue;
use crate::check::finding::{Finding, NONE, Stop};
use crate::check::program_order::ProgramOrder;
use crate::components::for_each_component;
use crate::spec::shape::Act;

/// Calls that must run as one block.
#[derive(Default)]
struct Component {
    calls: Vec<u32>,
    /// Whether the history ends within the block, as it does under a value that is never popped.
    has_end: bool,
}

enum Task {
    Run(u32),
    Open(Component),
}

struct Splitter<'a> {
    acts: &'a [Act],
    by_value: &'a ByValue,
    after: &'a [u32],
    meter: Meter<'a>,
    /// For the calls being split, their nodes; for all others, [`NONE`].
    node_of: Vec<u32>,
}

/// There must be no pending removal, and no pending add of a value that is never seen.
pub(super) fn decide(
    acts: &[Act],
    by_value: &ByValue,
    program: &ProgramOrder,
    budget: Budget<'_>,
) -> Finding {
    let meter = budget.meter(acts.len(), 0);
    let mut splitter =
        Splitter { acts, by_value, after: &program.after, meter, node_of: vec![NONE; acts.len()] };
    let all: Vec<u32> = (0..acts.len() as u32).collect();
    let mut tasks = splitter.split(&all, true, None)?.map_err(Stop::Refuted)?;
    let mut order = Vec::with_capacity(acts.len());
    while let Some(task) = tasks.pop() {
        match task {
            Task::Run(call) => order.push(call),
            Task::Open(component) => splitter.open(component, &mut tasks)?,
        }
        splitter.meter.placed = order.len();
    }
    Ok(order)
}

impl Splitter<'_> {
    /// Finds a bottom for `component`, and adds the tasks that run it, the first on top.
    fn open(&mut self, component: Component, tasks: &mut Vec<Task>) -> Result<(), Stop> {
        let Component { calls, has_end } = &component;
        let is_inside = |call: u32| calls.binary_search(&call).is_ok();
        for &push in calls {
            self.meter.tick()?;
            let Act::Add(value) = self.acts[push as usize] else { continue };
            // Rule 1.
            if is_inside(self.after[push as usize]) {
                continue;
            }
            let pop = self.by_value.removal(value);
            // Rule 2. The end counts as a call that every pop precedes.
            if pop.is_some_and(|pop| {
                *has_end || calls.iter().any(|&call| self.after[call as usize] == pop)
            }) {
                continue;
            }
            let rest: Vec<u32> =
                calls.iter().copied().filter(|&call| call != push && Some(call) != pop).collect();
            // Rule 3.
            if let Ok(above) = self.split(&rest, *has_end, Some(value))? {
                tasks.extend(pop.map(Task::Run));
                tasks.extend(above);
                tasks.push(Task::Run(push));
                return Ok(());
            }
        }
        Err(Stop::Refuted(component.calls))
    }

    /// The tasks that run `calls` on top of `bottom`, the first last. Fails with a component that
    /// has a call which needs to see the bottom.
    fn split(
        &mut self,
        calls: &[u32],
        has_end: bool,
        bottom: Option<u32>,
    ) -> Result<Result<Vec<Task>, Vec<u32>>, Stop> {
        let value_above =
            |call: u32| self.acts[call as usize].value().filter(|&value| Some(value) != bottom);
        (0..).zip(calls).for_each(|(node, &call)| self.node_of[call as usize] = node);
        let end = calls.len() as u32;
        let mut edges = Vec::with_capacity(3 * calls.len());
        let mut edge = |from: u32, to: u32| edges.push((from, to));
        for (node, &call) in (0..).zip(calls) {
            self.meter.step(|| 0)?;
            if let Some(&before) =
                self.node_of.get(self.after[call as usize] as usize).filter(|&&node| node != NONE)
            {
                edge(before, node);
            }
            if has_end {
                edge(node, end);
            }
            let Some(value) = value_above(call) else { continue };
            let push = self.node_of[self.by_value.add(value) as usize];
            // Edges both ways join a call to its push. A value that stays is joined to the end.
            if push != node {
                edge(push, node);
                edge(node, push);
            } else if self.by_value.removal(value).is_none() {
                edge(end, node);
            }
        }
        calls.iter().for_each(|&call| self.node_of[call as usize] = NONE);

        let graph = Buckets::new(calls.len() + 1, edges.iter().copied());
        let (mut tasks, mut refused) = (Vec::new(), None);
        // A component comes after all that it precedes, so the first to run ends up on top.
        let add_task = |nodes: &[u32]| {
            let members = nodes.iter().filter_map(|&node| calls.get(node as usize).copied());
            let mut component =
                Component { calls: members.collect(), has_end: nodes.contains(&end) };
            component.calls.sort_unstable();
            let sees_bottom = component.calls.iter().any(|&call| value_above(call).is_none());
            match component.calls[..] {
                [] => {}
                [look] if sees_bottom => tasks.push(Task::Run(look)),
                _ if sees_bottom => {
                    refused.get_or_insert(component.calls);
                }
                _ => tasks.push(Task::Open(component)),
            }
        };
        let successors = |node: u32| graph.get(node).iter().copied();
        for_each_component(calls.len() + 1, successors, || self.meter.tick(), add_task)?;
        Ok(refused.map_or(Ok(tasks), Err))
    }
}
