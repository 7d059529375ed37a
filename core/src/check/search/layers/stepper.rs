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
use crate::check::search::steps::{Reached, Steps};
use crate::interner::hashed_bytes;
use crate::spec::Data;

/// What an allocator and an [`Arc`] add to a state.
const OVERHEAD_BYTES: usize = 48;

pub(in crate::check) trait Stepper: Sync {
    fn init(&self) -> State;

    /// Appends the states that [`Machine::step`] would, in the same order.
    fn step(&self, state: &State, call: u32, next: &mut Vec<State>);

    /// See [`Machine::foresee`].
    fn foresee(&self, _state: &State, _calls: &mut dyn Iterator<Item = u32>) {}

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

fn erase<T: Data>(reached: Reached<T>) -> State {
    let key = FixedState::default().hash_one(&reached) as u32;
    State { key, first_of_pair: reached.first_of_pair, erased: Some(Arc::new(reached)) }
}

fn typed<T: Data>(state: &State) -> &Reached<T> {
    let erased = state.erased.as_deref().and_then(|erased| (erased as &dyn Any).downcast_ref());
    erased.expect("a stepper is given only its own states")
}

impl<S: Spec> Stepper for Steps<'_, S> {
    fn init(&self) -> State {
        erase(Reached::start(self.spec.init()))
    }

    fn step(&self, state: &State, call: u32, next: &mut Vec<State>) {
        Steps::step(self, typed(state), call, |to| next.push(erase(to)));
    }

    fn foresee(&self, state: &State, calls: &mut dyn Iterator<Item = u32>) {
        Steps::foresee(self, typed(state), calls);
    }

    fn fits(&self, state: &State, call: u32) -> bool {
        let (from, mut fits) = (typed(state), false);
        Steps::step(self, from, call, |to| fits |= to == *from);
        fits
    }
}
