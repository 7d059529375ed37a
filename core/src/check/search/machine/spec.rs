//! Any [`Spec`], with its states numbered as they are met.

use super::Machine;
use crate::Spec;
use crate::check::search::steps::{Reached, Steps};
use crate::deadline::free;
use crate::interner::{Interner, hashed_bytes};

/// A guess at how finely a large state is divided, as a tree's nodes are.
const BYTES_PER_ALLOCATION: usize = 128;

pub(in crate::check::search) struct SpecMachine<'a, S: Spec> {
    steps: &'a Steps<'a, S>,
    states: Interner<Reached<S::State>>,
    /// An estimate of what the states own beyond their own size.
    owned_bytes: usize,
    /// The states of a step that are yet to be numbered. `None` is the one that it started in.
    reached: Vec<Option<Reached<S::State>>>,
}

impl<'a, S: Spec> SpecMachine<'a, S> {
    pub fn new(steps: &'a Steps<'a, S>) -> Self {
        Self { steps, states: Interner::default(), owned_bytes: 0, reached: Vec::new() }
    }

    /// A result with which `call` leads from one state to another.
    pub fn result(&self, from: u32, call: u32, to: u32) -> S::Ret {
        let Steps { spec, calls, .. } = self.steps;
        let outcomes = spec.step(self.state(from).clone(), calls[call as usize].op());
        let found = outcomes.into_iter().find(|(_, state)| state == self.state(to));
        found.expect("`Spec::step` must give the same answers for the same arguments").0
    }

    pub fn state(&self, number: u32) -> &S::State {
        &self.states.get(number).state
    }

    pub fn number(&mut self, reached: Reached<S::State>) -> u32 {
        let known = self.states.len();
        let number = self.states.number(reached);
        if self.states.len() > known {
            let content = hashed_bytes(self.state(number));
            self.owned_bytes += content.saturating_sub(size_of::<S::State>() / 4);
        }
        number
    }
}

impl<S: Spec> Machine for SpecMachine<'_, S> {
    fn init(&mut self) -> u32 {
        self.number(Reached::start(self.steps.spec.init()))
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        let (from, mut reached) = (self.states.get(state), std::mem::take(&mut self.reached));
        self.steps.step(from, call, |to| reached.push((to != *from).then_some(to)));
        next.extend(reached.drain(..).map(|to| to.map_or(state, |to| self.number(to))));
        self.reached = reached;
    }

    fn foresee(&self, state: u32, calls: &mut dyn Iterator<Item = u32>) {
        self.steps.foresee(self.states.get(state), calls);
    }

    fn has_room(&self, state: u32) -> bool {
        self.states.get(state).has_room
    }

    fn first_of_pair(&self, state: u32) -> Option<u32> {
        self.states.get(state).first_of_pair
    }

    fn bytes(&self) -> usize {
        self.states.bytes() + self.owned_bytes
    }
}

impl<S: Spec> Drop for SpecMachine<'_, S> {
    fn drop(&mut self) {
        let allocations = self.states.len().max(self.owned_bytes / BYTES_PER_ALLOCATION);
        free(allocations, std::mem::take(&mut self.states));
    }
}
