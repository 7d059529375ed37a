//! Which of a client's steps must be ordered with which, when its threads really run in parallel.
//!
//! Two steps on different threads conflict if one writes a variable that the other uses. They also
//! conflict if both write observable variables, since a trace puts those in one order. Steps that a
//! chain of conflicts joins form a group. Any other step concerns only its own thread.

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;

use super::Client;
use super::code::Statement;
use super::program::Phase;

/// How a step must be ordered.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gate {
    pub group: usize,
    /// Whether it conflicts with others only if it changes what is observed.
    pub is_for_observer: bool,
}

#[derive(Debug)]
pub(crate) struct Sharing {
    /// By thread and instruction: the gate for starting it, and for assigning its result.
    gates: Vec<Vec<[Option<Gate>; 2]>>,
    pub groups: usize,
}

#[derive(Default)]
struct Footprint {
    reads: Vec<usize>,
    writes: Vec<usize>,
}

fn footprints(effect: &Statement) -> [Footprint; 2] {
    let [mut start, mut result] = <[Footprint; 2]>::default();
    match effect {
        Statement::Assign { guard, values } => {
            let expressions = guard.iter().chain(values.iter().map(|(_, value)| value));
            expressions.for_each(|expression| expression.reads(&mut start.reads));
            start.writes.extend(values.iter().map(|(variable, _)| variable));
        }
        Statement::Call(call) => {
            call.arguments.iter().for_each(|argument| argument.reads(&mut start.reads));
            result.writes.extend(call.result);
        }
        Statement::Branch { condition, .. } => condition.reads(&mut start.reads),
        Statement::Jump(_) => {}
    }
    [start, result]
}

impl Sharing {
    pub fn of(client: &Client) -> Self {
        let threads = client.threads.iter();
        let steps: Vec<Vec<_>> = threads
            .map(|thread| thread.code.iter().map(|i| footprints(&i.effect)).collect())
            .collect();
        // The observer counts as one more variable.
        let observer = client.variables.len();
        let mut writers = vec![BTreeSet::new(); observer];
        let mut users = writers.clone();
        for (thread, code) in steps.iter().enumerate() {
            for Footprint { reads, writes } in code.iter().flatten() {
                writes.iter().for_each(|&variable| _ = writers[variable].insert(thread));
                reads.iter().chain(writes).for_each(|&variable| _ = users[variable].insert(thread));
            }
        }
        let contested = |thread: usize, Footprint { reads, writes }: &Footprint| -> Vec<usize> {
            let has_other =
                |threads: &BTreeSet<usize>| threads.iter().any(|&other| other != thread);
            let read = reads.iter().filter(|&&variable| has_other(&writers[variable]));
            let written = writes.iter().filter(|&&variable| has_other(&users[variable]));
            let is_seen = writes.iter().any(|&variable| client.variables[variable].observable);
            read.chain(written).copied().chain(is_seen.then_some(observer)).collect()
        };

        let mut groups = UnionFind::new(observer + 1);
        for (thread, code) in steps.iter().enumerate() {
            for step in code.iter().flatten() {
                contested(thread, step)
                    .windows(2)
                    .for_each(|pair| _ = groups.union(pair[0], pair[1]));
            }
        }
        let gate = |thread, step: &Footprint| {
            let first = *contested(thread, step).first()?;
            Some(Gate { group: groups.find(first), is_for_observer: first == observer })
        };
        let gates = steps.iter().enumerate().map(|(thread, code)| {
            code.iter().map(|both| both.each_ref().map(|step| gate(thread, step))).collect()
        });
        Self { gates: gates.collect(), groups: observer + 1 }
    }

    pub fn gate(&self, thread: usize, (index, phase): &(usize, Phase)) -> Option<Gate> {
        self.gates[thread].get(*index)?[usize::from(matches!(phase, Phase::Holding(_)))]
    }
}
