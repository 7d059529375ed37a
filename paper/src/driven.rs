//! A client whose threads and object somebody else runs. This is what `histcheck-harness` builds its
//! `refine` on, and is no part of the stable interface.

use super::budget::ExplorerMeter;
use super::client::program::{ClientMove, ClientState, Program};
use super::client::sharing::Sharing;
use super::models::Abstract;
use super::observation::trace_set::Explored;
use super::property::refine;
use super::step::{INVOKED, returns};
use super::{Callable, Client, ClientError, Counterexample, Ending, Exhausted, Explorer, Flaw};
use super::{Procedure, Step, Trace, Traces};
use histcheck_core::Value;

/// The traces of `client` with the abstract object. The outer error is the client's fault.
pub fn abstract_traces<S: Callable + Clone>(
    explorer: &Explorer,
    client: &Client,
    spec: &S,
) -> Result<Result<Traces, Exhausted>, ClientError> {
    let meter = ExplorerMeter::start(explorer.budget);
    let mut explored = Explored::new(client.using(&Abstract::new(spec.clone()))?, &meter);
    explored.fault.take().map_or_else(|| Ok(explored.all_traces(&meter)), Err)
}

/// A client, fitted to a specification's procedures.
#[derive(Debug)]
pub struct Script<S: Callable> {
    spec: S,
    procedures: Vec<Procedure<S::Op>>,
    program: Program,
    sharing: Sharing,
}

/// One run of a [`Script`], as far as it has got.
#[derive(Clone, Debug)]
pub struct Execution {
    state: ClientState,
    observed: Vec<Vec<Value>>,
    steps: Vec<Step>,
    has_aborted: bool,
}

/// What came of [`Script::step`].
#[derive(Debug)]
pub enum Taken<Op> {
    /// The thread has finished, or the client has aborted.
    Nothing,
    /// The thread's `await` does not hold.
    Blocked,
    /// A step of the client's own.
    Step {
        /// Whether it gave a variable a new value.
        changed: bool,
    },
    /// The thread invokes this. [`Script::ret`] must follow.
    Call(Op),
}

impl<S: Callable> Script<S> {
    /// Fails if a call does not fit.
    pub fn new(client: &Client, spec: S) -> Result<Self, ClientError> {
        let procedures = spec.procedures();
        let program = Program::new(client, procedures.iter().map(|p| p.signature).collect())?;
        Ok(Self { spec, procedures, sharing: Sharing::of(&program.client), program })
    }

    /// A run that has taken no step.
    pub fn start(&self) -> Execution {
        let state = self.program.init();
        let observed = vec![self.program.observe(&state)];
        Execution { state, observed, steps: Vec::new(), has_aborted: false }
    }

    /// A bound on the numbers that [`gate`](Self::gate) gives.
    pub fn gates(&self) -> usize {
        self.sharing.groups
    }

    /// The group of steps with which the next one of `thread` must be ordered, if any. No step of
    /// another thread can change the answer.
    pub fn gate(&self, run: &Execution, thread: usize) -> Option<usize> {
        let gate = self.sharing.gate(thread, &run.state.places[thread])?;
        let stutters = || {
            let mut after = run.state.clone();
            self.program.step(&mut after, thread).is_ok()
                && self.program.observe(&after) == self.program.observe(&run.state)
        };
        (!(gate.is_for_observer && stutters())).then_some(gate.group)
    }

    /// Takes the next step of `thread`.
    pub fn step(&self, run: &mut Execution, thread: usize) -> Taken<S::Op> {
        if run.has_aborted {
            return Taken::Nothing;
        }
        self.try_step(run, thread).unwrap_or_else(|error| {
            self.abort(run, thread, &error);
            Taken::Nothing
        })
    }

    fn try_step(&self, run: &mut Execution, thread: usize) -> Result<Taken<S::Op>, ClientError> {
        let before = run.state.values.clone();
        Ok(match self.program.step(&mut run.state, thread)? {
            ClientMove::Finished => Taken::Nothing,
            ClientMove::Blocked => Taken::Blocked,
            ClientMove::Stepped(text) => {
                let now = self.program.observe(&run.state);
                let observed = (run.observed.last() != Some(&now)).then_some(now);
                run.observed.extend(observed.clone());
                run.steps.push(Step { observed, ..self.describe(thread, None, text) });
                Taken::Step { changed: run.state.values != before }
            }
            ClientMove::Invokes(procedure, arguments) => {
                let op = self.procedures[procedure].op(&arguments);
                let op = op.ok_or_else(|| self.program.refusal(&run.state, thread, &arguments))?;
                run.steps.push(self.describe(thread, Some(&op), INVOKED.into()));
                Taken::Call(op)
            }
        })
    }

    /// Ends the call of `op` that `thread` has made.
    pub fn ret(&self, run: &mut Execution, thread: usize, op: &S::Op, result: &S::Ret) {
        let result = self.spec.describe_result(op, result);
        run.steps.push(self.describe(thread, Some(op), returns(result.as_ref())));
        if let Err(error) = self.program.ret(&mut run.state, thread, result) {
            self.abort(run, thread, &error);
        }
    }

    /// The error for the call that `thread` has made, which the object does not offer.
    pub fn unsupported(&self, run: &Execution, thread: usize, op: &S::Op) -> Option<ClientError> {
        let position = self.program.instruction(&run.state, thread)?.position;
        Some(position.error(format!("this object has no `{}`", self.spec.describe(op).name)))
    }

    /// Why `run`, whose `trace` is not `allowed`, is no refinement.
    pub fn explain(&self, run: &Execution, trace: Trace, allowed: &Traces) -> Counterexample {
        let mut threads = 0..self.program.client.threads.len();
        let is_stuck = threads.any(|thread| self.program.instruction(&run.state, thread).is_some());
        refine::explain(allowed, trace, run.steps.clone(), is_stuck)
    }

    fn abort(&self, run: &mut Execution, thread: usize, error: &ClientError) {
        run.has_aborted = true;
        run.steps.push(self.describe(thread, None, format!("aborts: {error}")));
    }

    fn describe(&self, thread: usize, op: Option<&S::Op>, action: String) -> Step {
        let call = op.map(|op| self.spec.describe(op).to_string());
        Step::new(Some(&self.program.client.threads[thread].name), call, action)
    }
}

impl Execution {
    /// The trace so far, which ends like this unless the client has aborted.
    pub fn trace(&self, ending: Ending) -> Trace {
        Trace::new(self.observed.clone(), if self.has_aborted { Ending::Aborts } else { ending })
    }

    /// The steps so far.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// This run, as one that the object ended by panicking or racing.
    pub fn crash(&self, cause: String) -> Counterexample {
        Counterexample::new(Flaw::Crash, cause, self.steps.clone())
    }
}
