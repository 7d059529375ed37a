//! Any [`Spec`], with its states numbered as they are met.

use super::Machine;
use crate::Spec;
use crate::deadline::free;
use crate::interner::{Interner, hashed_bytes};
use crate::spec::CallOf;
use crate::spec::internals::Internals;

/// A guess at how finely a large state is divided, as a tree's nodes are.
const BYTES_PER_ALLOCATION: usize = 128;
/// A number from here up stands for a state within a pair, together with the pair's first call.
const FIRST_PAIR: u32 = 1 << 31;

pub(in crate::check) struct SpecMachine<'a, S: Spec> {
    spec: &'a S,
    calls: &'a [&'a CallOf<S>],
    states: Interner<S::State>,
    /// The number of a state within a pair, and the call that led there.
    pairs: Interner<(u32, u32)>,
    /// An estimate of what the states own beyond their own size.
    owned_bytes: usize,
}

impl<'a, S: Spec> SpecMachine<'a, S> {
    pub fn new(spec: &'a S, calls: &'a [&'a CallOf<S>]) -> Self {
        Self {
            spec,
            calls,
            states: Interner::default(),
            pairs: Interner::default(),
            owned_bytes: 0,
        }
    }

    /// A result with which `call` leads from one state to another.
    pub fn result(&self, from: u32, call: u32, to: u32) -> S::Ret {
        let outcomes = self.spec.step(self.state(from).clone(), self.calls[call as usize].op());
        let found = outcomes.into_iter().find(|(_, state)| state == self.state(to));
        found.expect("`Spec::step` must give the same answers for the same arguments").0
    }

    pub fn state(&self, number: u32) -> &S::State {
        let pair = number.checked_sub(FIRST_PAIR).map(|pair| self.pairs.get(pair));
        self.states.get(pair.map_or(number, |&(state, _)| state))
    }

    pub fn number(&mut self, state: S::State) -> u32 {
        let known = self.states.len();
        let number = self.states.number(state);
        if self.states.len() > known {
            let content = hashed_bytes(self.states.get(number));
            self.owned_bytes += content.saturating_sub(size_of::<S::State>() / 4);
        }
        number
    }
}

impl<S: Spec> Machine for SpecMachine<'_, S> {
    fn init(&mut self) -> u32 {
        self.number(self.spec.init())
    }

    fn step(&mut self, state: u32, index: u32, next: &mut Vec<u32>) {
        let (spec, call) = (self.spec, self.calls[index as usize]);
        let from = self.state(state).clone();
        let mut reach = |reached: S::State| {
            next.push(if spec.internals().is_within_pair(&reached) {
                let reached = self.number(reached);
                FIRST_PAIR + self.pairs.number((reached, index))
            } else if reached == *self.state(state) {
                state
            } else {
                self.number(reached)
            });
        };
        match call.result() {
            Some(result) => spec.step_giving(from, call.op(), result).into_iter().for_each(reach),
            None => spec.step(from, call.op()).into_iter().for_each(|(_, to)| reach(to)),
        }
    }

    fn first_of_pair(&self, state: u32) -> Option<u32> {
        state.checked_sub(FIRST_PAIR).map(|pair| self.pairs.get(pair).1)
    }

    fn bytes(&self) -> usize {
        self.states.bytes() + self.pairs.bytes() + self.owned_bytes
    }
}

impl<S: Spec> Drop for SpecMachine<'_, S> {
    fn drop(&mut self) {
        let allocations = self.states.len().max(self.owned_bytes / BYTES_PER_ALLOCATION);
        free(allocations, std::mem::take(&mut self.states));
    }
}
