//! Action systems: guarded atomic actions over observable and hidden state.

mod compose;
pub(super) mod general_client;
pub(super) mod graph;

use std::fmt;

use super::ClientError;
use super::budget::Table;
use super::step::Step;
use graph::{Label, Space, StateStatus};
use histcheck_core::Value;
use histcheck_core::spec::Data;

/// A space whose letters are the values of its observable variables, shown when they change.
pub(super) trait Observable: Space {
    fn variables(&self) -> Vec<String>;
    /// What each letter stands for. Letter 0 is the initial state's.
    fn valuations(&mut self) -> &mut Table<Vec<Value>>;
    /// The first error that a client was seen to run into.
    fn fault(&self) -> Option<ClientError> {
        None
    }
}

/// An action system, ready to be explored. Make one from [`Actions`], or with
/// [`Client::using`](super::Client::using).
pub struct System<'a>(pub(super) Box<dyn Observable + 'a>);

impl fmt::Debug for System<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("System").field("observables", &self.0.variables()).finish_non_exhaustive()
    }
}

type StateReader<'a, S, T> = (String, Box<dyn Fn(&S) -> T + 'a>);

/// Builds a [`System`] over states of type `S`. It takes any enabled action, until none is.
///
/// ```
/// use histcheck::action::{Actions, Explorer};
///
/// let count = Actions::new(0)
///     .observe("n", |n| *n)
///     .action("add one", |n| *n < 2, |n| *n += 1);
/// let halves = Actions::new(0)
///     .observe("n", |halves| halves / 2)
///     .action("add a half", |halves| *halves < 4, |halves| *halves += 1);
/// assert!(Explorer::new().refine_system(count, halves)?.report.holds());
/// # Ok::<(), histcheck::action::ClientError>(())
/// ```
#[must_use]
pub struct Actions<'a, S> {
    initial: S,
    observers: Vec<StateReader<'a, S, Value>>,
    actions: Vec<StateReader<'a, S, Vec<S>>>,
}

impl<'a, S: Data> Actions<'a, S> {
    /// A system that starts in `initial`, and has no actions and nothing observable.
    pub fn new(initial: S) -> Self {
        Self { initial, observers: Vec::new(), actions: Vec::new() }
    }

    /// Adds an observable variable. The rest of the state is hidden.
    pub fn observe<V: Into<Value>>(
        mut self,
        name: impl Into<String>,
        read: impl Fn(&S) -> V + 'a,
    ) -> Self {
        self.observers.push((name.into(), Box::new(move |state| read(state).into())));
        self
    }

    /// Adds the action `guard → effect`.
    pub fn action(
        self,
        name: impl Into<String>,
        guard: impl Fn(&S) -> bool + 'a,
        effect: impl Fn(&mut S) + 'a,
    ) -> Self {
        self.choice(name, move |state| {
            let mut next = guard(state).then(|| state.clone());
            next.iter_mut().for_each(&effect);
            next
        })
    }

    /// Adds an action that leads to any of `successors`, and is disabled where there are none.
    pub fn choice<I: IntoIterator<Item = S>>(
        mut self,
        name: impl Into<String>,
        successors: impl Fn(&S) -> I + 'a,
    ) -> Self {
        self.actions.push((name.into(), Box::new(move |s| successors(s).into_iter().collect())));
        self
    }

    fn valuation(&self, state: &S) -> Vec<Value> {
        self.observers.iter().map(|(_, read)| read(state)).collect()
    }
}

impl<S: fmt::Debug> fmt::Debug for Actions<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Actions").field("initial", &self.initial).finish_non_exhaustive()
    }
}

impl<'a, S: Data> From<Actions<'a, S>> for System<'a> {
    fn from(actions: Actions<'a, S>) -> Self {
        Self(Box::new(Guarded {
            states: Table::starting_with(actions.initial.clone()),
            valuations: Table::starting_with(actions.valuation(&actions.initial)),
            system: actions,
        }))
    }
}

struct Guarded<'a, S: Data> {
    system: Actions<'a, S>,
    states: Table<S>,
    valuations: Table<Vec<Value>>,
}

impl<S: Data> Space for Guarded<'_, S> {
    fn expand(&mut self, state: u32, out: &mut Vec<(u32, Label)>) -> StateStatus {
        let before = self.valuations.number(self.system.valuation(&self.states[state]));
        for (step, (_, successors)) in (0..).zip(&self.system.actions) {
            for next in successors(&self.states[state]) {
                let after = self.valuations.number(self.system.valuation(&next));
                let letter = (after != before).then_some(after);
                out.push((self.states.number(next), Label { letter, step }));
            }
        }
        if out.is_empty() { StateStatus::Finished } else { StateStatus::Live }
    }

    fn step(&self, number: u32) -> Step {
        Step::new(None, None, self.system.actions[number as usize].0.clone())
    }

    fn bytes(&self) -> usize {
        self.states.bytes() + self.valuations.bytes()
    }
}

impl<S: Data> Observable for Guarded<'_, S> {
    fn variables(&self) -> Vec<String> {
        self.system.observers.iter().map(|(name, _)| name.clone()).collect()
    }

    fn valuations(&mut self) -> &mut Table<Vec<Value>> {
        &mut self.valuations
    }
}
