//! What running a client on real code found, and how much was explored.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use histcheck_paper::action::{Counterexample, Trace, Traces};
use histcheck_runtime::{Cut, Cuts};

use crate::Verdict;

#[derive(Clone, Debug, Default)]
pub(super) enum Conclusion {
    #[default]
    Holds,
    Violated(Counterexample),
    Unknown(String),
}

/// Whether a client can tell a real object from the abstract one. It prints that for people.
#[derive(Clone, Debug)]
#[must_use = "a violation does not panic until `assert_holds`"]
pub struct Refined {
    /// The client's traces with the abstract object, unless a budget ran out.
    pub abstract_traces: Option<Arc<Traces>>,
    /// The traces that were seen with the real object.
    pub concrete_traces: BTreeSet<Trace>,
    /// How many executions were run.
    pub executions: u64,
    /// Whether every execution within the preemption bound was run.
    pub complete: bool,
    pub(super) conclusion: Conclusion,
    /// The greatest preemption bound that was explored to its end.
    pub(super) finished: Option<Option<usize>>,
    pub(super) cuts: Cuts,
    threads: usize,
    runner: &'static str,
}

impl Refined {
    pub(super) fn before(threads: usize, runner: &'static str) -> Self {
        Self {
            abstract_traces: None,
            concrete_traces: BTreeSet::new(),
            executions: 0,
            complete: false,
            conclusion: Conclusion::Holds,
            finished: None,
            cuts: Cuts::default(),
            threads,
            runner,
        }
    }

    pub(super) fn unknown(self, reason: String) -> Self {
        Self { conclusion: Conclusion::Unknown(reason), ..self }
    }

    /// Whether refinement holds within the [bounds](Self::bounds).
    pub fn verdict(&self) -> Verdict {
        match self.conclusion {
            Conclusion::Holds => Verdict::Holds,
            Conclusion::Violated(_) => Verdict::Violated,
            Conclusion::Unknown(_) => Verdict::Unknown,
        }
    }

    /// Ends a test unless refinement holds.
    ///
    /// # Panics
    ///
    /// With all that was found, if it is violated or unknown.
    #[track_caller]
    pub fn assert_holds(&self) {
        assert!(self.verdict() == Verdict::Holds, "{self}");
    }

    /// Of the runs with the fewest preemptions that offend, one with the shortest trace.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        if let Conclusion::Violated(run) = &self.conclusion { Some(run) } else { None }
    }

    /// Whether every execution was run, with no bound and nothing cut off.
    pub fn is_exhaustive(&self) -> bool {
        self.finished == Some(None) && self.cuts.is_empty()
    }

    /// The verdict's reason, in one line.
    pub fn message(&self) -> String {
        match &self.conclusion {
            Conclusion::Holds => {
                format!(
                    "every trace that {} reached is one that the abstract system has",
                    self.runner
                )
            }
            Conclusion::Violated(run) => format!("not a refinement: {}", run.cause()),
            Conclusion::Unknown(reason) => reason.clone(),
        }
    }

    /// What was explored, in one line.
    pub fn bounds(&self) -> String {
        let covered = match self.finished {
            None => "no preemption bound finished".into(),
            Some(None) => "every schedule".into(),
            Some(Some(most)) => format!("every schedule with a preemption bound of {most}"),
        };
        let cuts = String::from_iter(self.cuts.iter().map(|cut| match cut {
            Cut::Spin => ", but for those that spin on and on".into(),
            cut => format!(", but {}", cut.sentence()),
        }));
        let allowed = self.abstract_traces.as_deref().and_then(Traces::count);
        let allowed = allowed.map_or("not counted".into(), |count| count.to_string());
        let Self { runner, threads, executions, concrete_traces, .. } = self;
        format!(
            "under {runner}, {covered}{cuts}; threads: {threads}; executions: {executions}; \
             abstract traces: {allowed}; concrete traces seen: {}",
            concrete_traces.len()
        )
    }
}

impl fmt::Display for Refined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n  bounds: {}", self.verdict(), self.message(), self.bounds())?;
        self.counterexample().map_or(Ok(()), |run| write!(f, "\n\n{run}"))
    }
}
