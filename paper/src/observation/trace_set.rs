//! Everything that an observer can see a system do.

use std::fmt;
use std::sync::Arc;

use super::automaton::Automaton;
use crate::budget::{Exhausted, ExplorerMeter, Table};
use crate::system::graph::StateGraph;
use crate::{ClientError, Ending, System, Trace};
use histcheck_core::Value;

/// A system's state graph, with what its letters stand for.
pub(crate) struct Explored {
    pub graph: StateGraph,
    pub variables: Vec<String>,
    pub valuations: Arc<Table<Vec<Value>>>,
    pub fault: Option<ClientError>,
}

impl Explored {
    pub fn new(System(mut space): System<'_>, meter: &ExplorerMeter) -> Self {
        let graph = StateGraph::explore(&mut *space, meter);
        let valuations = Arc::new(std::mem::replace(space.valuations(), Table::new()));
        Self { graph, variables: space.variables(), valuations, fault: space.fault() }
    }

    /// The traces of the runs that the graph has, which are not all if it was cut.
    pub fn traces(&self, meter: &ExplorerMeter) -> Result<Traces, Exhausted> {
        let automaton = Automaton::of(&self.graph, meter)?;
        Ok(Traces {
            count: automaton.count(),
            automaton,
            variables: self.variables.clone(),
            valuations: self.valuations.clone(),
        })
    }

    pub fn all_traces(&self, meter: &ExplorerMeter) -> Result<Traces, Exhausted> {
        self.graph.cut.map_or_else(|| self.traces(meter), Err)
    }
}

/// The complete, stutter-free observable traces of a system. There may be infinitely many.
///
/// ```
/// use histcheck::action::{Client, Ending, Explorer, Trace, models::Treiber};
///
/// let client: Client = "init x = 0 \n thread 1: s.push(7) \n thread 2: s.pop(x)".parse()?;
/// let traces = Explorer::new().traces(client.using(&Treiber::new())?)?;
/// assert_eq!(traces.count(), Some(2));
/// assert!(traces.contains(&Trace::new([[0], [7]], Ending::Stops)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Traces {
    pub(crate) automaton: Automaton,
    pub(crate) valuations: Arc<Table<Vec<Value>>>,
    variables: Vec<String>,
    count: Option<u64>,
}

impl Traces {
    /// The names of the observable variables, in the order that states list them.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// How many traces there are, or `None` if one of them is infinite, or they number 2⁶⁴ − 1 or
    /// more.
    pub fn count(&self) -> Option<u64> {
        self.count.filter(|&count| count < u64::MAX)
    }

    /// Whether some trace has infinitely many states.
    pub(crate) fn go_on(&self) -> bool {
        self.count.is_none()
    }

    /// Whether every run of the system is finite.
    pub fn always_end(&self) -> bool {
        !self.go_on() && !self.automaton.ever_ends(Ending::Diverges)
    }

    /// Whether `trace` is one of them or, if it [continues](Ending::Continues), a prefix of one.
    pub fn contains(&self, trace: &Trace) -> bool {
        let ending = trace.ending();
        let last = self.follow(trace).nth(trace.states().len().wrapping_sub(1));
        last.is_some_and(|node| ending == Ending::Continues || self.automaton.ends(node, ending))
    }

    /// The traces in depth-first order, or `None` if one of them is infinite.
    pub fn list(&self) -> Option<impl Iterator<Item = Trace>> {
        self.count?;
        let mut prefixes = vec![(0, Vec::new())];
        let by_prefix = std::iter::from_fn(move || {
            let (node, word) = prefixes.pop()?;
            let edges: Vec<_> = self.automaton.edges(node).collect();
            for (letter, next) in edges.into_iter().rev() {
                prefixes.push((next, [&word[..], &[letter]].concat()));
            }
            Some(self.automaton.endings(node).map(move |ending| self.trace(&word, ending)))
        });
        Some(by_prefix.flatten())
    }

    pub(crate) fn trace(&self, word: &[u32], ending: Ending) -> Trace {
        Trace::new([0].iter().chain(word).map(|&letter| self.valuations[letter].clone()), ending)
    }

    /// The node after each state of `trace`, for as long as the system can follow it.
    pub(crate) fn follow(&self, trace: &Trace) -> impl Iterator<Item = u32> {
        trace.states().iter().scan(None, |node, state| {
            let letter = self.valuations.find(state)?;
            *node = match *node {
                None => (letter == 0).then_some(0),
                Some(node) => self.automaton.after(node, letter),
            };
            *node
        })
    }
}

impl fmt::Debug for Traces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut traces = f.debug_struct("Traces");
        traces.field("variables", &self.variables).field("count", &self.count()).finish()
    }
}
