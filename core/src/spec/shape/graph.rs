//! Calls whose results force some of them to come before others, and ask no more than that.

use super::{Halt, Lowered, Shape};
use crate::Call;
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::Data;

/// A *dependency graph*. An order of calls is a legal run exactly if it has the returned calls and
/// all that lead to them, and follows the edges.
///
/// Its nodes are the calls, and after them the *gates*. A gate is no call: it stands between many
/// calls and many others, to spare an edge for each pair.
#[derive(Debug)]
pub(crate) struct Graph {
    pub nodes: u32,
    pub edges: Vec<Edge>,
    /// Whether an edge leads from the first of several calls, of which any one would do. Of calls
    /// that are ordered by time, the first to start does as well as any. Under sc it may not.
    pub has_choice: bool,
}

/// `from` comes before `to` in every legal run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Edge {
    pub from: u32,
    pub to: u32,
    /// A third call whose result shows that, if it takes one.
    pub shown_by: Option<u32>,
}

impl Graph {
    pub(super) fn new(calls: usize) -> Self {
        Self { nodes: calls as u32, edges: Vec::new(), has_choice: false }
    }

    pub(super) fn gate(&mut self) -> u32 {
        self.nodes += 1;
        self.nodes - 1
    }

    pub(super) fn add_edge(&mut self, from: u32, to: u32, shown_by: Option<u32>) {
        self.edges.push(Edge { from, to, shown_by });
    }
}

impl Shape {
    /// Calls that may take any order, if no two of their results are equal and none is `taken`.
    pub(crate) fn distinct_results<'a, Op, Ret: Data>(
        taken: impl Iterator<Item = &'a Ret>,
        calls: &[&'a Call<Op, Ret>],
        deadline: Deadline,
    ) -> Option<Self> {
        let lower = || {
            let mut results = Interner::with_capacity(calls.len());
            let mut givers: Vec<Option<u32>> =
                taken.filter_map(|result| results.number_if_new(result)).map(|_| None).collect();
            for (number, call) in (0..).zip(calls) {
                deadline.check_at(number as usize)?;
                let Some(result) = call.result() else { continue };
                if let Some(&earlier) = givers.get(results.number(result) as usize) {
                    return Err(Halt::Contradiction(earlier.into_iter().chain([number]).collect()));
                }
                givers.push(Some(number));
            }
            Ok(Lowered::Graph(Graph::new(calls.len())))
        };
        Self::of(lower())
    }
}
