//! A client's threads, on either runner.
//!
//! The client's variables live where the runner cannot see them. Before a step that conflicts with
//! another thread's, a thread passes that group's gate: it acquires and releases. The runner then
//! tries the group's steps in every order, and each sees all that came before the earlier ones.
//!
//! With less, a correct Acquire/Release stack could read a head older than a change that the trace
//! already shows, which is a false alarm. With more, such as a gate at each call, a missing Acquire
//! or store buffering between two calls would be hidden.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use histcheck_core::Outcome;
use histcheck_interleave::lock;
use histcheck_paper::action::{Callable, ClientError, Counterexample, Ending, Trace, Traces};
use histcheck_paper::driven::{Execution, Script, Taken};
use histcheck_runtime::Cuts;

use super::outcome::Conclusion;
use crate::Finding;
use crate::any::AnyData;
use crate::subject::{AnyHandle, Erased};

/// What a client needs of the runner that has its threads.
pub(super) trait Runner {
    /// It may switch threads before this, and does not after it.
    fn pass_gate(&self, gate: usize);
    /// Blocks the running thread, which has this number.
    fn rest(&self, thread: usize);
    /// It may synchronise, but no more than the gate that the sleeper passes next.
    fn rouse(&self, thread: usize);
    /// Runs a call of the object.
    fn call(&self, work: &mut dyn FnMut());
}

pub(super) struct Stage<S: Callable> {
    pub subject: Erased,
    pub script: Script<S>,
    allowed: Arc<Traces>,
    pub threads: usize,
    /// The threads run one at a time. The runner does not see these locks, and none is held while it
    /// may switch.
    scene: Mutex<Scene>,
    findings: Mutex<Findings>,
}

/// The current execution.
struct Scene {
    run: Execution,
    /// The threads that rest in an `await`, each after its gate.
    waiting: Vec<(usize, usize)>,
    /// How many threads are neither resting nor finished.
    active: usize,
}

#[derive(Default)]
struct Findings {
    traces: BTreeSet<Trace>,
    /// The shortest offending trace's length, and its run.
    offence: Option<(usize, Counterexample)>,
    unsupported: Option<ClientError>,
    has_called: bool,
}

/// What exploring under one preemption bound found.
#[derive(Default)]
pub(super) struct Pass {
    /// An offending trace takes precedence over this.
    pub conclusion: Conclusion,
    pub executions: u64,
    pub is_finished: bool,
    pub cuts: Cuts,
}

impl<S: Callable> Stage<S> {
    pub fn new(
        subject: Erased,
        script: Script<S>,
        allowed: Arc<Traces>,
        threads: usize,
    ) -> Arc<Self> {
        let scene = Mutex::new(Scene { run: script.start(), waiting: Vec::new(), active: threads });
        Arc::new(Self { subject, script, allowed, threads, scene, findings: Mutex::default() })
    }

    pub fn begin_execution(&self) {
        *lock(&self.scene) =
            Scene { run: self.script.start(), waiting: Vec::new(), active: self.threads };
    }

    /// Takes all the steps of `thread`.
    pub fn play(&self, runner: &impl Runner, thread: usize, handle: &mut AnyHandle) {
        while self.advance(runner, thread, handle).is_continue() {}
    }

    /// For an execution whose threads all finished. It breaks if there is no point in another.
    pub fn end_execution(&self) -> ControlFlow<()> {
        if lock(&self.findings).unsupported.is_some() {
            return ControlFlow::Break(());
        }
        self.note(Ending::Stops);
        ControlFlow::Continue(())
    }

    /// Judges an execution that failed. If its trace offends, that is noted as any other.
    pub fn judge_failure(&self, finding: &Finding) -> Conclusion {
        let reason = match finding {
            Finding::Deadlock => {
                self.note(Ending::Stops);
                "the object blocks where the abstract one may too, and the search cannot go past that"
            }
            Finding::Livelock | Finding::Hang => {
                self.note(Ending::Diverges);
                "a call never returned"
            }
            _ => {
                let cause = finding.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
                return Conclusion::Violated(lock(&self.scene).run.crash(cause));
            }
        };
        Conclusion::Unknown(reason.into())
    }

    /// The client's steps in the current execution.
    pub fn step_count(&self) -> usize {
        lock(&self.scene).run.steps().len()
    }

    pub fn has_called(&self) -> bool {
        lock(&self.findings).has_called
    }

    /// The traces of every execution so far.
    pub fn traces(&self) -> BTreeSet<Trace> {
        lock(&self.findings).traces.clone()
    }

    /// The run with the shortest offending trace, if any. It fails if the object lacks a call.
    pub fn take_offence(&self) -> Result<Option<Counterexample>, ClientError> {
        let mut findings = lock(&self.findings);
        findings.unsupported.take().map_or(Ok(()), Err)?;
        Ok(findings.offence.take().map(|(_, run)| run))
    }

    /// Takes one step of `thread`, and breaks if it will never take another.
    fn advance(
        &self,
        runner: &impl Runner,
        thread: usize,
        handle: &mut AnyHandle,
    ) -> ControlFlow<()> {
        let gate = self.script.gate(&lock(&self.scene).run, thread);
        gate.inspect(|&gate| runner.pass_gate(gate));
        let taken = self.script.step(&mut lock(&self.scene).run, thread);
        match (taken, gate) {
            (Taken::Step { changed: true }, Some(gate)) => self.wake(runner, gate),
            (Taken::Step { .. }, _) => {}
            (Taken::Call(op), _) => {
                lock(&self.findings).has_called = true;
                let (any_op, mut result) = (AnyData::new(op.clone()), None);
                runner.call(&mut || {
                    result =
                        self.subject.try_call(handle, &any_op).and_then(|outcome| match outcome {
                            Outcome::Returned(result) => Some(result),
                            // No future is cancelled here.
                            Outcome::Failed | Outcome::Pending => None,
                        })
                });
                let Some(result) = result else {
                    let error = self.script.unsupported(&lock(&self.scene).run, thread, &op);
                    lock(&self.findings).unsupported = error;
                    return self.rest(runner, thread, None);
                };
                self.script.ret(&mut lock(&self.scene).run, thread, &op, result.get());
            }
            (Taken::Blocked, gate) => return self.rest(runner, thread, gate),
            (Taken::Nothing, _) => return self.rest(runner, thread, None),
        }
        ControlFlow::Continue(())
    }

    /// Rests until a step behind `gate` changes a variable, or with no gate, finishes. The last
    /// active thread ends the run instead, so that the client's own deadlock is never the runner's.
    fn rest(&self, runner: &impl Runner, thread: usize, gate: Option<usize>) -> ControlFlow<()> {
        let mut scene = lock(&self.scene);
        scene.active -= 1;
        if scene.active == 0 {
            scene.waiting.drain(..).for_each(|(_, sleeper)| runner.rouse(sleeper));
            return ControlFlow::Break(());
        }
        let Some(gate) = gate else { return ControlFlow::Break(()) };
        scene.waiting.push((gate, thread));
        drop(scene);
        runner.rest(thread);
        if lock(&self.scene).active == 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn wake(&self, runner: &impl Runner, gate: usize) {
        let Scene { waiting, active, .. } = &mut *lock(&self.scene);
        for (_, sleeper) in waiting.extract_if(.., |(awaited, _)| *awaited == gate) {
            *active += 1;
            runner.rouse(sleeper);
        }
    }

    /// Records the current execution's trace, which ends like this.
    fn note(&self, ending: Ending) {
        let (run, mut findings) = (&lock(&self.scene).run, lock(&self.findings));
        let trace = run.trace(ending);
        let length = trace.states().len();
        let is_shortest = findings.offence.as_ref().is_none_or(|(best, _)| length < *best);
        if findings.traces.insert(trace.clone()) && is_shortest && !self.allowed.contains(&trace) {
            findings.offence = Some((length, self.script.explain(run, trace, &self.allowed)));
        }
    }
}
