//! The paper's C\[O\]: a client's threads, calling a model.

use super::Observable;
use super::graph::{Label, Space, StateStatus};
use crate::budget::Table;
use crate::client::program::{self, ClientMove, Program};
use crate::object::machine::{ModelMachine, ModelMove, Numbered};
use crate::step::{CallStep, INVOKED, Step};
use crate::{Callable, Client, ClientError, Model, System};
use histcheck_core::Value;

impl Client {
    /// The system in which this client calls `model`: the paper's C\[O\]. See
    /// [`Traces`](crate::Traces) for an example.
    ///
    /// # Errors
    ///
    /// If a call does not fit the model's procedures.
    pub fn using<'a, M>(&self, model: &'a M) -> Result<System<'a>, ClientError>
    where
        M: Model<Spec: Callable>,
    {
        let mut machine = Numbered::new(model, self.threads.len());
        machine.procedures = model.spec().procedures();
        let program = Program::new(self, machine.procedures.iter().map(|p| p.signature).collect())?;
        let initial = program.init();
        Ok(System(Box::new(Composition {
            machine: Box::new(machine),
            states: Table::starting_with(Some((0, 0))),
            valuations: Table::starting_with(program.observe(&initial)),
            clients: Table::starting_with(initial),
            steps: Table::new(),
            fault: None,
            program,
        })))
    }
}

#[derive(PartialEq, Eq, Hash)]
enum AnyStep {
    Client(usize, String),
    Object(CallStep),
}

struct Composition<'a> {
    program: Program,
    machine: Box<dyn ModelMachine + 'a>,
    /// The client's state and the object's, or `None` once the client has aborted.
    states: Table<Option<(u32, u32)>>,
    clients: Table<program::ClientState>,
    valuations: Table<Vec<Value>>,
    steps: Table<AnyStep>,
    fault: Option<ClientError>,
}

impl Composition<'_> {
    /// Adds the steps of `thread` to `out`.
    fn expand_thread(
        &mut self,
        (client, object): (u32, u32),
        thread: usize,
        out: &mut Vec<(u32, Label)>,
    ) -> Result<(), ClientError> {
        if let Some(op) = self.machine.running(object, thread) {
            for ModelMove { label, state, result } in self.machine.moves(object, thread) {
                let mut client = client;
                if let Some(result) = result {
                    let mut next = self.clients[client].clone();
                    self.program.ret(
                        &mut next,
                        thread,
                        self.machine.describe_result(op, result),
                    )?;
                    client = self.clients.number(next);
                }
                let step = AnyStep::Object(CallStep { thread, op, label, result });
                out.push(self.edge(Some((client, state)), None, step));
            }
            return Ok(());
        }
        let mut next = self.clients[client].clone();
        let (object, letter, step) = match self.program.step(&mut next, thread)? {
            ClientMove::Finished | ClientMove::Blocked => return Ok(()),
            ClientMove::Stepped(text) => {
                let after = self.program.observe(&next);
                let changed = after != self.program.observe(&self.clients[client]);
                let letter = changed.then(|| self.valuations.number(after));
                (object, letter, AnyStep::Client(thread, text))
            }
            ClientMove::Invokes(procedure, arguments) => {
                let op = self.machine.op(procedure, &arguments);
                let op = op.ok_or_else(|| self.program.refusal(&next, thread, &arguments))?;
                let step = CallStep { thread, op, label: INVOKED, result: None };
                (self.machine.invoke(object, thread, op), None, AnyStep::Object(step))
            }
        };
        let client = self.clients.number(next);
        out.push(self.edge(Some((client, object)), letter, step));
        Ok(())
    }

    fn edge(&mut self, to: Option<(u32, u32)>, letter: Option<u32>, step: AnyStep) -> (u32, Label) {
        (self.states.number(to), Label { letter, step: self.steps.number(step) })
    }
}

impl Space for Composition<'_> {
    fn expand(&mut self, state: u32, out: &mut Vec<(u32, Label)>) -> StateStatus {
        let Some(parts) = self.states[state] else { return StateStatus::Aborted };
        let mut threads = 0..self.program.client.threads.len();
        for thread in threads.clone() {
            if let Err(error) = self.expand_thread(parts, thread, out) {
                out.push(self.edge(
                    None,
                    None,
                    AnyStep::Client(thread, format!("aborts: {error}")),
                ));
                self.fault.get_or_insert(error);
            }
        }
        let client = &self.clients[parts.0];
        if !out.is_empty() {
            StateStatus::Live
        } else if threads.any(|thread| self.program.instruction(client, thread).is_some()) {
            StateStatus::Stuck
        } else {
            StateStatus::Finished
        }
    }

    fn step(&self, number: u32) -> Step {
        let name = |thread: usize| self.program.client.threads[thread].name.as_str();
        match &self.steps[number] {
            AnyStep::Client(thread, text) => Step::new(Some(name(*thread)), None, text.clone()),
            AnyStep::Object(step) => step.describe(name(step.thread), &*self.machine),
        }
    }

    fn bytes(&self) -> usize {
        // The graph holds each step once more, in words.
        let labels = 2 * self.steps.bytes() + self.valuations.bytes();
        self.machine.bytes() + self.states.bytes() + self.clients.bytes() + labels
    }
}

impl Observable for Composition<'_> {
    fn variables(&self) -> Vec<String> {
        self.program.client.observables().map(Into::into).collect()
    }

    fn valuations(&mut self) -> &mut Table<Vec<Value>> {
        &mut self.valuations
    }

    fn fault(&self) -> Option<ClientError> {
        self.fault.clone()
    }
}
