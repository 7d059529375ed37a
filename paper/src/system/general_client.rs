//! The most general client, within bounds.

use std::fmt;

use super::graph::{Label, Space, StateGraph, StateStatus};
use crate::budget::{ExplorerMeter, Table};
use crate::object::machine::{ModelMachine, ModelMove, Numbered};
use crate::object::model::{OpOf, RetOf};
use crate::step::{CallStep, INVOKED, Step};
use crate::{Callable, Model};
use histcheck_core::Spec;
use histcheck_core::spec::Data;
use histcheck_text::english::{abridged, plain_count};

/// The paper's M\[O\], bounded: any idle thread may invoke any of the operations, until the calls
/// are used up. It may also stop at any time.
///
/// ```
/// use histcheck::action::{Explorer, GeneralClient, models::Treiber};
/// use histcheck::spec::StackOp::{Pop, Push};
///
/// let client = GeneralClient::new([Push(1), Push(2), Pop]).threads(3).calls(3);
/// assert!(Explorer::new().progress(&Treiber::new(), &client).holds());
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GeneralClient<Op> {
    ops: Vec<Op>,
    threads: usize,
    calls: usize,
}

impl<Op: Data> GeneralClient<Op> {
    /// Two threads, which make up to four calls in all, each one of `ops`.
    ///
    /// # Panics
    ///
    /// If there are no operations, since every property would then hold.
    pub fn new(ops: impl IntoIterator<Item = Op>) -> Self {
        let ops: Vec<_> = ops.into_iter().collect();
        assert!(!ops.is_empty(), "a most general client needs an operation to call");
        Self { ops, threads: 2, calls: 4 }
    }

    /// As [`new`](Self::new), with every procedure of `spec` and every argument in `1..=values`.
    pub fn over(spec: &impl Callable<Op = Op>, values: u16) -> Self {
        let mut ops = Vec::new();
        for procedure in spec.procedures() {
            let mut lists = vec![Vec::new()];
            for _ in 0..procedure.signature.arity {
                let longer =
                    |list: Vec<i64>| (1..=values).map(move |v| [&list[..], &[v.into()]].concat());
                lists = lists.into_iter().flat_map(longer).collect();
            }
            ops.extend(lists.iter().filter_map(|arguments| procedure.op(arguments)));
        }
        Self::new(ops)
    }

    /// Sets the number of threads.
    ///
    /// # Panics
    ///
    /// If it is zero.
    pub fn threads(self, threads: usize) -> Self {
        assert!(threads > 0, "a most general client needs a thread");
        Self { threads, ..self }
    }

    /// Sets the most calls that the threads make between them.
    ///
    /// # Panics
    ///
    /// If it is zero.
    pub fn calls(self, calls: usize) -> Self {
        assert!(calls > 0, "a most general client needs a call");
        Self { calls, ..self }
    }

    pub(crate) fn bounds(&self, spec: &impl Spec<Op = Op>, reached: fmt::Arguments<'_>) -> String {
        let ops: Vec<_> = self.ops.iter().map(|op| spec.describe(op).to_string()).collect();
        let (threads, calls) =
            (plain_count(self.threads, "thread"), plain_count(self.calls, "call"));
        format!("{threads}, up to {calls} in all, of {}; {reached}", abridged(ops).join(", "))
    }

    /// The runs of `model` under this client. Its letters are numbered by `alphabet`.
    pub(crate) fn explore<M: Model<Spec: Spec<Op = Op>>>(
        &self,
        model: &M,
        alphabet: &mut Alphabet<OpOf<M>, RetOf<M>>,
        meter: &ExplorerMeter,
    ) -> StateGraph {
        let mut machine = Numbered::new(model, self.threads);
        machine.results = alphabet.results.clone();
        for op in &self.ops {
            machine.ops.number(op.clone());
        }
        let mut space = General {
            ops: machine.ops.len() as u32,
            threads: self.threads,
            calls: self.calls,
            machine: &mut machine,
            events: &mut alphabet.events,
            states: Table::starting_with((0, 0)),
            steps: Table::new(),
        };
        let graph = StateGraph::explore(&mut space, meter);
        (alphabet.ops, alphabet.results) = (machine.ops, machine.results);
        graph
    }
}

/// An invocation or, with a result, a return.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Letter {
    pub thread: usize,
    pub op: u32,
    pub result: Option<u32>,
}

/// What letters stand for. Models that are explored with one alphabet can be compared.
pub(crate) struct Alphabet<Op: Data, Ret: Data> {
    pub events: Table<Letter>,
    pub ops: Table<Op>,
    pub results: Table<Ret>,
}

impl<Op: Data, Ret: Data> Alphabet<Op, Ret> {
    pub fn new() -> Self {
        Self { events: Table::new(), ops: Table::new(), results: Table::new() }
    }
}

struct General<'a> {
    machine: &'a mut dyn ModelMachine,
    events: &'a mut Table<Letter>,
    ops: u32,
    threads: usize,
    calls: usize,
    /// The object's state, and the number of calls so far.
    states: Table<(u32, usize)>,
    steps: Table<CallStep>,
}

impl General<'_> {
    fn edge(&mut self, to: (u32, usize), step: CallStep, is_event: bool) -> (u32, Label) {
        let CallStep { thread, op, result, .. } = step;
        let letter = is_event.then(|| self.events.number(Letter { thread, op, result }));
        (self.states.number(to), Label { letter, step: self.steps.number(step) })
    }
}

impl Space for General<'_> {
    /// A state is stuck even if an idle thread could help, since no client is bound to call again.
    fn expand(&mut self, state: u32, out: &mut Vec<(u32, Label)>) -> StateStatus {
        let (object, calls) = self.states[state];
        let (mut must_wait, mut can_move) = (false, false);
        for thread in 0..self.threads {
            if let Some(op) = self.machine.running(object, thread) {
                let moves = self.machine.moves(object, thread);
                must_wait |= moves.is_empty();
                for ModelMove { label, state, result } in moves {
                    can_move = true;
                    let step = CallStep { thread, op, label, result };
                    out.push(self.edge((state, calls), step, result.is_some()));
                }
            } else if calls < self.calls {
                for op in 0..self.ops {
                    let next = (self.machine.invoke(object, thread, op), calls + 1);
                    out.push(self.edge(
                        next,
                        CallStep { thread, op, label: INVOKED, result: None },
                        true,
                    ));
                }
            }
        }
        match (must_wait, can_move) {
            (false, false) => StateStatus::Finished,
            (false, true) => StateStatus::Live,
            (true, false) => StateStatus::Stuck,
            (true, true) => StateStatus::Waiting,
        }
    }

    fn step(&self, number: u32) -> Step {
        let step = self.steps[number];
        step.describe(&(step.thread + 1).to_string(), self.machine)
    }

    fn bytes(&self) -> usize {
        self.machine.bytes() + self.states.bytes() + 2 * self.steps.bytes()
    }
}
