//! Calls whose results force some of them to come before others, and ask no more than that.

use super::{Halt, Lowered, Shape};
use crate::Call;
use crate::buckets::Buckets;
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
    pub calls: u32,
    pub nodes: u32,
    /// Each with the node that it leads to.
    edges: Vec<(u32, Edge)>,
    /// Whether an edge leads from the first of several calls, of which any one would do. Of calls
    /// that are ordered by time, the first to start does as well as any. Under sc it may not.
    pub has_choice: bool,
    /// Calls, ascending, each with a third one whose result may be what shows its edges.
    pub(super) shown_by: Vec<(u32, u32)>,
}

/// An edge into a node.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Edge {
    pub from: u32,
    pub link: Link,
}

/// Why one call must come before another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Link {
    #[default]
    WriteWrite,
    WriteRead,
    ReadWrite,
    /// The second half of another link, from a gate.
    Onward,
    /// Their order in time, or on their thread, is to be kept.
    Order,
    /// A transaction that had seen the first read what the second wrote to a key of the first.
    Seen,
}

impl Graph {
    pub(super) fn new(calls: usize) -> Self {
        let (calls, edges, shown_by) = (calls as u32, Vec::new(), Vec::new());
        Self { calls, nodes: calls, edges, has_choice: false, shown_by }
    }

    pub fn gate(&mut self) -> u32 {
        self.nodes += 1;
        self.nodes - 1
    }

    pub fn add(&mut self, from: u32, to: u32, link: Link) {
        if from != to {
            self.edges.push((to, Edge { from, link }));
        }
    }

    pub fn edges_by_target(&self) -> Buckets<Edge> {
        Buckets::new(self.nodes as usize, self.edges.iter().copied())
    }

    /// The calls whose results may be what shows the edges of this one.
    pub fn shown_by(&self, call: u32) -> impl Iterator<Item = u32> {
        let rest = &self.shown_by[self.shown_by.partition_point(|it| it.0 < call)..];
        rest.iter().take_while(move |it| it.0 == call).map(|it| it.1)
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
