//! A client that has been fitted to an object's procedures, and the meaning of its steps.
//!
//! A call's arguments are read in the step that invokes it, and its result is assigned in a step
//! after it returns. Were either joined to the abstract object's one step, no object with longer
//! calls could refine it.

use super::code::{CallSite, Instruction, Statement};
use super::expression::{ExpressionForm, literal};
use super::{Client, ClientError};
use crate::object::procedure::Signature;
use histcheck_core::Value;

/// What a thread does next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Phase {
    /// It starts its instruction.
    Ready,
    /// It waits for the object to return.
    Calling,
    /// It assigns this result.
    Holding(Value),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ClientState {
    pub values: Vec<Value>,
    /// Each thread's instruction, and how far through it the thread is.
    pub places: Vec<(usize, Phase)>,
}

/// What came of asking a thread for a step.
pub(crate) enum ClientMove {
    Finished,
    Blocked,
    /// The step was taken, and reads like this.
    Stepped(String),
    /// The thread invokes the procedure with this index.
    Invokes(usize, Vec<i64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub client: Client,
    signatures: Vec<Signature>,
}

impl Program {
    /// Checks each call against `signatures`, and tells its result parameter from its values.
    pub fn new(client: &Client, signatures: Vec<Signature>) -> Result<Self, ClientError> {
        let mut client = client.clone();
        for instruction in client.threads.iter_mut().flat_map(|thread| &mut thread.code) {
            if let Statement::Call(call) = &mut instruction.effect {
                fit(call, &signatures).map_err(|cause| instruction.position.error(cause))?;
            }
        }
        Ok(Self { client, signatures })
    }

    pub fn init(&self) -> ClientState {
        ClientState {
            values: self.client.variables.iter().map(|variable| variable.initial.clone()).collect(),
            places: vec![(0, Phase::Ready); self.client.threads.len()],
        }
    }

    /// The values of the observable variables.
    pub fn observe(&self, state: &ClientState) -> Vec<Value> {
        let variables = self.client.variables.iter().zip(&state.values);
        variables.filter(|(variable, _)| variable.observable).map(|(_, v)| v.clone()).collect()
    }

    pub fn instruction(&self, state: &ClientState, thread: usize) -> Option<&Instruction> {
        self.client.threads[thread].code.get(state.places[thread].0)
    }

    /// Takes the next step of `thread`, unless that is the object's to take.
    pub fn step(&self, state: &mut ClientState, thread: usize) -> Result<ClientMove, ClientError> {
        let Some(instruction) = self.instruction(state, thread) else {
            return Ok(ClientMove::Finished);
        };
        let (index, phase) = state.places[thread].clone();
        let (next, text) = match (&instruction.effect, phase) {
            (Statement::Assign { guard, values }, _) => {
                if !guard.as_ref().map_or(Ok(true), |guard| guard.truth(&state.values))? {
                    return Ok(ClientMove::Blocked);
                }
                let before = state.values.clone();
                for (variable, expression) in values {
                    state.values[*variable] = expression.value(&before)?;
                }
                (index + 1, instruction.text.clone())
            }
            (Statement::Branch { condition, otherwise }, _) => {
                if condition.truth(&state.values)? {
                    (index + 1, format!("{}: enters", instruction.text))
                } else {
                    (*otherwise, format!("{}: does not enter", instruction.text))
                }
            }
            (Statement::Call(call), Phase::Ready) => {
                let arguments = call.arguments.iter().map(|value| value.integer(&state.values));
                let arguments = arguments.collect::<Result<_, _>>()?;
                let procedure = find(&self.signatures, call).expect("calls were fitted");
                state.places[thread].1 = Phase::Calling;
                return Ok(ClientMove::Invokes(procedure, arguments));
            }
            (Statement::Call(CallSite { result: Some(variable), .. }), Phase::Holding(value)) => {
                let text =
                    format!("{} := {}", self.client.variables[*variable].name, literal(&value));
                state.values[*variable] = value;
                (index + 1, text)
            }
            (Statement::Call(_), _) => return Ok(ClientMove::Blocked),
            (Statement::Jump(_), _) => unreachable!("control never rests on a jump"),
        };
        state.places[thread] = (self.client.threads[thread].land(next), Phase::Ready);
        Ok(ClientMove::Stepped(text))
    }

    /// Ends the call that `thread` is waiting for.
    pub fn ret(
        &self,
        state: &mut ClientState,
        thread: usize,
        result: Option<Value>,
    ) -> Result<(), ClientError> {
        let index = state.places[thread].0;
        let Instruction { effect, position, .. } = &self.client.threads[thread].code[index];
        state.places[thread] = match (effect, result) {
            (Statement::Call(CallSite { result: Some(_), .. }), Some(value)) => {
                (index, Phase::Holding(value))
            }
            (Statement::Call(CallSite { result: Some(_), procedure, .. }), None) => {
                return Err(position.error(format!("`{procedure}` returns nothing to assign")));
            }
            _ => (self.client.threads[thread].land(index + 1), Phase::Ready),
        };
        Ok(())
    }

    /// The error for a call of `thread` whose procedure refuses `arguments`.
    pub fn refusal(&self, state: &ClientState, thread: usize, arguments: &[i64]) -> ClientError {
        let position = self.client.threads[thread].code[state.places[thread].0].position;
        let arguments: Vec<_> = arguments.iter().map(i64::to_string).collect();
        position.error(format!("the object cannot be given {}", arguments.join(", ")))
    }
}

fn find(signatures: &[Signature], call: &CallSite) -> Option<usize> {
    signatures.iter().position(|signature| signature.name.eq_ignore_ascii_case(&call.procedure))
}

fn fit(call: &mut CallSite, signatures: &[Signature]) -> Result<(), String> {
    let Some(index) = find(signatures, call) else {
        let names: Vec<_> = signatures.iter().map(|signature| signature.name).collect();
        return Err(format!("the object has no `{}`; it has {}", call.procedure, names.join(", ")));
    };
    let Signature { name, arity } = signatures[index];
    if call.result.is_none()
        && let Some([last]) = call.arguments.get(arity..)
        && let ExpressionForm::Variable(variable) = last.form
    {
        call.result = Some(variable);
        call.arguments.pop();
    }
    if call.arguments.len() == arity {
        return Ok(());
    }
    let values = histcheck_text::english::plain_count(arity, "value");
    Err(format!("`{name}` takes {values}, and then at most one variable for its result"))
}
