//! A model with its states, operations and results numbered, so that the algorithms never see a
//! user's types and are compiled once.

use super::procedure::Procedure;
use crate::budget::Table;
use crate::object::model::{Model, OpOf, RetOf, Then};
use histcheck_core::{Spec, Value};

/// One action of a running call.
pub(crate) struct ModelMove {
    pub label: &'static str,
    pub state: u32,
    /// The result, if the action returns.
    pub result: Option<u32>,
}

/// State 0 is the initial one.
pub(crate) trait ModelMachine {
    /// The operation that a procedure stands for, unless it refuses `arguments`.
    fn op(&mut self, procedure: usize, arguments: &[i64]) -> Option<u32>;
    /// The operation that `thread` is running.
    fn running(&self, state: u32, thread: usize) -> Option<u32>;
    fn invoke(&mut self, state: u32, thread: usize, op: u32) -> u32;
    fn moves(&mut self, state: u32, thread: usize) -> Vec<ModelMove>;
    fn describe(&self, op: u32) -> String;
    fn describe_result(&self, op: u32, result: u32) -> Option<Value>;
    fn bytes(&self) -> usize;
}

/// The shared variables, and each thread's running operation with its frame.
type ModelState<M> = (<M as Model>::Shared, Vec<Option<(u32, <M as Model>::Frame)>>);

pub(crate) struct Numbered<'a, M: Model> {
    model: &'a M,
    spec: M::Spec,
    states: Table<ModelState<M>>,
    pub procedures: Vec<Procedure<OpOf<M>>>,
    pub ops: Table<OpOf<M>>,
    pub results: Table<RetOf<M>>,
}

impl<'a, M: Model> Numbered<'a, M> {
    pub fn new(model: &'a M, threads: usize) -> Self {
        Self {
            model,
            spec: model.spec(),
            states: Table::starting_with((model.init(threads), vec![None; threads])),
            procedures: Vec::new(),
            ops: Table::new(),
            results: Table::new(),
        }
    }
}

impl<M: Model> ModelMachine for Numbered<'_, M> {
    fn op(&mut self, procedure: usize, arguments: &[i64]) -> Option<u32> {
        Some(self.ops.number(self.procedures[procedure].op(arguments)?))
    }

    fn running(&self, state: u32, thread: usize) -> Option<u32> {
        self.states[state].1[thread].as_ref().map(|(op, _)| *op)
    }

    fn invoke(&mut self, state: u32, thread: usize, op: u32) -> u32 {
        let (shared, mut calls) = self.states[state].clone();
        calls[thread] = Some((op, self.model.invoke(&self.ops[op])));
        self.states.number((shared, calls))
    }

    fn moves(&mut self, state: u32, thread: usize) -> Vec<ModelMove> {
        let (shared, calls) = &self.states[state];
        let Some((op, frame)) = calls[thread].clone() else { return Vec::new() };
        let mut moves = Vec::new();
        for mut action in self.model.step(thread, shared.clone(), frame) {
            let mut calls = self.states[state].1.clone();
            let result;
            (calls[thread], result) = match action.then {
                Then::Goto(frame) => (Some((op, frame)), None),
                Then::Return(result) => (None, Some(self.results.number(result))),
            };
            let mut frames: Vec<_> = calls.iter_mut().flatten().map(|(_, frame)| frame).collect();
            self.model.tidy(&mut action.shared, &mut frames);
            let state = self.states.number((action.shared, calls));
            moves.push(ModelMove { label: action.label, state, result });
        }
        moves
    }

    fn describe(&self, op: u32) -> String {
        self.spec.describe(&self.ops[op]).to_string()
    }

    fn describe_result(&self, op: u32, result: u32) -> Option<Value> {
        self.spec.describe_result(&self.ops[op], &self.results[result])
    }

    fn bytes(&self) -> usize {
        self.states.bytes() + self.ops.bytes() + self.results.bytes()
    }
}
