//! Specifications as the layered search sees them.
//!
//! A [`Machine`] numbers its states, and keeps them all. A *stepper* keeps nothing: each state stands
//! alone, so that any thread can take a step, and a state goes when its layer does.

use std::any::Any;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use foldhash::quality::FixedState;

use crate::Spec;
use crate::check::search::machine::Machine;
use crate::interner::hashed_bytes;
use crate::spec::internals::Internals;
use crate::spec::{CallOf, Data};

/// What an allocator and an [`Arc`] add to a state.
const OVERHEAD_BYTES: usize = 48;

pub(in crate::check) trait Stepper: Sync {
    fn init(&self) -> State;

    /// Appends the states that [`Machine::step`] would, in the same order.
    fn step(&self, state: &State, call: u32, next: &mut Vec<State>);

    /// Whether a read-only call can run in `state`.
    fn fits(&self, state: &State, call: u32) -> bool;
}

/// A state of any type, so that the search is compiled once.
#[derive(Clone)]
pub(in crate::check) struct State {
    /// A plain machine's number for it, or else the hash of `erased`.
    key: u32,
    first_of_pair: Option<u32>,
    erased: Option<Arc<dyn Erased>>,
}

impl State {
    /// See [`Machine::first_of_pair`].
    pub fn first_of_pair(&self) -> Option<u32> {
        self.first_of_pair
    }

    pub fn owns_memory(&self) -> bool {
        self.erased.is_some()
    }

    pub fn owned_bytes(&self) -> usize {
        self.erased.as_ref().map_or(0, |erased| erased.bytes())
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        (self.key, self.first_of_pair) == (other.key, other.first_of_pair)
            && self.erased.as_deref().zip(other.erased.as_deref()).is_none_or(|(a, b)| a.equals(b))
    }
}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key.hash(hasher);
    }
}

trait Erased: Any + Send + Sync {
    fn equals(&self, other: &dyn Erased) -> bool;

    fn bytes(&self) -> usize;
}

impl<T: Data> Erased for T {
    fn equals(&self, other: &dyn Erased) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }

    fn bytes(&self) -> usize {
        OVERHEAD_BYTES + size_of::<T>() + hashed_bytes(self)
    }
}

/// The stepper of a machine that [is plain](Machine::is_plain).
pub(in crate::check) struct PlainStepper<M>(pub M);

impl<M: Machine + Clone + Sync> Stepper for PlainStepper<M> {
    fn init(&self) -> State {
        State { key: self.0.clone().init(), first_of_pair: None, erased: None }
    }

    fn step(&self, state: &State, call: u32, next: &mut Vec<State>) {
        self.with_outcomes(state, call, |keys| {
            next.extend(keys.iter().map(|&key| State { key, first_of_pair: None, erased: None }));
        });
    }

    fn fits(&self, state: &State, call: u32) -> bool {
        self.with_outcomes(state, call, |keys| keys.contains(&state.key))
    }
}

impl<M: Machine + Clone> PlainStepper<M> {
    fn with_outcomes<T>(&self, state: &State, call: u32, take: impl FnOnce(&[u32]) -> T) -> T {
        thread_local!(static KEYS: std::cell::RefCell<Vec<u32>> = const { std::cell::RefCell::new(Vec::new()) });
        KEYS.with_borrow_mut(|keys| {
            keys.clear();
            self.0.clone().step(state.key, call, keys);
            take(keys)
        })
    }
}

/// The stepper of any [`Spec`].
pub(in crate::check) struct SpecStepper<'a, S: Spec> {
    pub spec: &'a S,
    pub calls: &'a [&'a CallOf<S>],
}

impl<S: Spec> SpecStepper<'_, S> {
    fn erase(state: S::State, first_of_pair: Option<u32>) -> State {
        let key = FixedState::default().hash_one(&state) as u32;
        State { key, first_of_pair, erased: Some(Arc::new(state)) }
    }

    fn typed(state: &State) -> &S::State {
        let erased = state.erased.as_deref().and_then(|erased| (erased as &dyn Any).downcast_ref());
        erased.expect("a stepper is given only its own states")
    }
}

impl<S: Spec> Stepper for SpecStepper<'_, S> {
    fn init(&self) -> State {
        Self::erase(self.spec.init(), None)
    }

    fn step(&self, state: &State, index: u32, next: &mut Vec<State>) {
        let (spec, call, from) =
            (self.spec, self.calls[index as usize], Self::typed(state).clone());
        let mut reach = |to: S::State| {
            let first_of_pair = spec.internals().is_within_pair(&to).then_some(index);
            next.push(Self::erase(to, first_of_pair));
        };
        match call.result() {
            Some(result) => spec.step_giving(from, call.op(), result).into_iter().for_each(reach),
            None => spec.step(from, call.op()).into_iter().for_each(|(_, to)| reach(to)),
        }
    }

    fn fits(&self, state: &State, index: u32) -> bool {
        let (call, from) = (self.calls[index as usize], Self::typed(state));
        call.result().is_some_and(|result| {
            self.spec.step_giving(from.clone(), call.op(), result).into_iter().any(|to| to == *from)
        })
    }
}
