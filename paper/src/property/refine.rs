//! Trace refinement: every complete trace of the concrete system is one of the abstract system's.
//!
//! Both systems become deterministic automata, and a breadth-first walk of their product finds the
//! shortest trace that only the concrete one has. The definitions are Back and von Wright's, as
//! Dongol and Groves give them in section 4: a concrete system may stop or diverge only where the
//! abstract one may, and no scheduler is assumed to be fair.

use crate::budget::ExplorerMeter;
use crate::observation::automaton::{Excess, can_end};
use crate::observation::trace_set::Explored;
use crate::report::{Claim, SearchResult};
use crate::step::tuple;
use crate::system::graph::{StateEdge, StateStatus};
use crate::{ClientError, Counterexample, Ending, Exhausted, Flaw, Report, Step, System};
use crate::{Trace, Traces};
use histcheck_text::english::{abridged, listed, plain_count};

/// Whether one system refines another, and the traces of each.
#[derive(Debug)]
#[non_exhaustive]
#[must_use]
pub struct Refinement {
    /// The answer.
    pub report: Report,
    /// The abstract system's traces, unless a budget ran out before all were known.
    pub abstract_traces: Option<Traces>,
    /// The same for the concrete system.
    pub concrete_traces: Option<Traces>,
}

/// `subject` says what was explored, for the bounds.
pub(crate) fn decide(
    specified: System<'_>,
    concrete: System<'_>,
    subject: &str,
    meter: &ExplorerMeter,
) -> Result<Refinement, ClientError> {
    let (ours, theirs) = (concrete.0.variables(), specified.0.variables());
    assert_eq!(ours, theirs, "the two systems must have the same observable variables");
    let mut specified = Explored::new(specified, meter);
    if let Some(error) = specified.fault.take() {
        return Err(error);
    }
    let allowed = specified.all_traces(meter);
    let mut bounds = format!("{subject}; {}", size("abstract", &specified, allowed.as_ref().ok()));
    drop(specified);

    let (mut states, mut concrete_traces) = (0, None);
    let search = allowed.as_ref().map_err(|exhausted| *exhausted).and_then(|allowed| {
        let concrete = Explored::new(concrete, meter);
        let traces = concrete.traces(meter);
        let search = traces.as_ref().map_err(|exhausted| *exhausted);
        let search = search.and_then(|traces| compare(&concrete, traces, allowed, meter));
        states = concrete.graph.len();
        concrete_traces = traces.ok().filter(|_| concrete.graph.cut.is_none());
        bounds = format!("{bounds}; {}", size("concrete", &concrete, concrete_traces.as_ref()));
        search
    });
    let claim = Claim {
        holds: "every trace is one that the abstract system has",
        violated: "not a refinement",
    };
    let report = Report::new(search, claim, bounds, states);
    Ok(Refinement { report, abstract_traces: allowed.ok(), concrete_traces })
}

fn size(side: &str, system: &Explored, traces: Option<&Traces>) -> String {
    let states = plain_count(system.graph.len(), "state");
    match traces.map(|traces| (traces.count(), traces.go_on())) {
        Some((Some(traces), _)) => format!("{side}: {states}, {}", plain_count(traces, "trace")),
        Some((None, true)) => format!("{side}: {states}, endless traces"),
        Some((None, false)) => format!("{side}: {states}, too many traces to count"),
        None => format!("{side}: cut off at {states}"),
    }
}

fn compare(
    concrete: &Explored,
    traces: &Traces,
    allowed: &Traces,
    meter: &ExplorerMeter,
) -> SearchResult {
    let graph = &concrete.graph;
    let translate = |letter| allowed.valuations.find(&traces.valuations[letter]);
    let start = translate(0).filter(|&letter| letter == 0);
    let excess = traces.automaton.excess(&allowed.automaton, start, &translate, true, meter)?;
    let Some(Excess { word, ending }) = excess else {
        return graph.cut.map_or(Ok(None), Err::<_, Exhausted>);
    };
    let path = graph.path_showing(0, &word, &|state| can_end(graph, state, ending));
    let path = path.expect("the automaton has only the graph's words");
    let last = path.last().map_or(0, |edge| edge.to);
    let observe = |edge: &StateEdge| Step {
        observed: edge.letter.map(|letter| traces.valuations[letter].clone()),
        ..graph.step(*edge)
    };
    let steps = path.iter().map(observe).collect();
    let is_stuck = graph.status(last) == StateStatus::Stuck;
    let mut run = explain(allowed, traces.trace(&word, ending), steps, is_stuck);
    if ending == Ending::Diverges {
        run.cycle = graph.describe(&graph.cycle_at(last));
    }
    Ok(Some(run))
}

/// Says where `trace` parts from those that are `allowed`.
pub(crate) fn explain(
    allowed: &Traces,
    trace: Trace,
    steps: Vec<Step>,
    is_stuck: bool,
) -> Counterexample {
    let followed: Vec<_> = allowed.follow(&trace).collect();
    let cause = match (trace.states().get(followed.len()), trace.ending()) {
        (Some(state), _) if followed.is_empty() => format!("it starts in {}", tuple(state)),
        (Some(state), _) => {
            format!(
                "it goes from {} to {}",
                tuple(&trace.states()[followed.len() - 1]),
                tuple(state)
            )
        }
        (None, Ending::Diverges) => "it diverges".into(),
        (None, Ending::Aborts) => "the client aborts".into(),
        (None, _) => if is_stuck { "it deadlocks" } else { "it stops" }.into(),
    };
    let cause = format!("{cause} where the abstract system cannot");
    let mut run = Counterexample::new(Flaw::Trace, cause, steps);
    if let Some(&node) = followed.last() {
        let shared = Trace::new(trace.states()[..followed.len()].to_vec(), Ending::Stops);
        run.conclusion =
            format!("After {shared}, the abstract system must {}.", options(allowed, node));
    }
    run.trace = Some(Box::new((format!("({})", allowed.variables().join(", ")), trace)));
    run
}

/// What can follow `node`: "go to (1) or (2), or stop".
fn options(allowed: &Traces, node: u32) -> String {
    let next = allowed.automaton.edges(node).map(|(letter, _)| &allowed.valuations[letter]);
    let mut states: Vec<_> = next.collect();
    states.sort();
    let moves = (!states.is_empty()).then(|| {
        let states = abridged(states.into_iter().map(|state| tuple(state)).collect());
        format!("go to {}", listed(&states, "or"))
    });
    let endings = allowed.automaton.endings(node);
    let endings = endings.map(|ending| if ending == Ending::Diverges { "diverge" } else { "stop" });
    moves.into_iter().chain(endings.map(Into::into)).collect::<Vec<_>>().join(", or ")
}
