//! A specification with no hints and no shape, so that only the general search takes it.
//!
//! Its types are hidden too, so that the checker is compiled for it once, and not again for each
//! specification that it stands for.

use std::any::Any;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use histcheck::spec::{Data, HistoryOf};
use histcheck::{Outcome, Spec};
use histcheck_core::internal::Internals;

use crate::support::timed::{Timed, history_of};

pub struct Bare<'a>(pub &'a dyn Steps);

impl Spec for Bare<'_> {
    type Op = Hidden;
    type Ret = Hidden;
    type State = Hidden;

    fn init(&self) -> Hidden {
        self.0.first_state()
    }

    fn step(&self, state: Hidden, op: &Hidden) -> impl IntoIterator<Item = (Hidden, Hidden)> {
        self.0.outcomes(&state, op)
    }

    fn step_giving(
        &self,
        state: Hidden,
        op: &Hidden,
        result: &Hidden,
    ) -> impl IntoIterator<Item = Hidden> {
        self.0.states_giving(&state, op, result)
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Bare<'_> {
    fn is_within_pair(&self, state: &Hidden) -> bool {
        self.0.awaits_partner(state)
    }

    fn has_pairs(&self) -> bool {
        self.0.makes_pairs()
    }
}

/// The same calls, for [`Bare`].
pub fn history<Op: Data, Ret: Data>(timed: &[Timed<Op, Ret>]) -> HistoryOf<Bare<'static>> {
    let mut hidden = Vec::new();
    for &Timed { thread, ref op, ref outcome, start, end } in timed {
        let outcome = match outcome {
            Outcome::Returned(result) => Outcome::Returned(Hidden::new(result.clone())),
            Outcome::Failed => Outcome::Failed,
            Outcome::Pending => Outcome::Pending,
        };
        hidden.push(Timed { thread, op: Hidden::new(op.clone()), outcome, start, end });
    }
    history_of(&hidden)
}

/// The steps of a [`Spec`], on hidden types.
pub trait Steps: Sync {
    fn first_state(&self) -> Hidden;
    fn outcomes(&self, state: &Hidden, op: &Hidden) -> Vec<(Hidden, Hidden)>;
    fn states_giving(&self, state: &Hidden, op: &Hidden, result: &Hidden) -> Vec<Hidden>;
    fn awaits_partner(&self, state: &Hidden) -> bool;
    fn makes_pairs(&self) -> bool;
}

impl<S: Spec> Steps for S {
    fn first_state(&self) -> Hidden {
        Hidden::new(self.init())
    }

    fn outcomes(&self, state: &Hidden, op: &Hidden) -> Vec<(Hidden, Hidden)> {
        let mut outcomes = Vec::new();
        for (result, next) in self.step(state.get::<S::State>().clone(), op.get()) {
            outcomes.push((Hidden::new(result), Hidden::new(next)));
        }
        outcomes
    }

    fn states_giving(&self, state: &Hidden, op: &Hidden, result: &Hidden) -> Vec<Hidden> {
        let mut states = Vec::new();
        for next in self.step_giving(state.get::<S::State>().clone(), op.get(), result.get()) {
            states.push(Hidden::new(next));
        }
        states
    }

    fn awaits_partner(&self, state: &Hidden) -> bool {
        self.internals().is_within_pair(state.get())
    }

    fn makes_pairs(&self) -> bool {
        self.internals().has_pairs()
    }
}

/// An operation, a result or a state of any type.
#[derive(Clone, Debug)]
pub struct Hidden(Arc<dyn AnyData>);

impl Hidden {
    fn new(data: impl Data) -> Self {
        Self(Arc::new(data))
    }

    fn get<T: Data>(&self) -> &T {
        let any: &dyn Any = &*self.0;
        any.downcast_ref().expect("the history is of this specification")
    }
}

impl PartialEq for Hidden {
    fn eq(&self, other: &Self) -> bool {
        (*self.0).equals(other)
    }
}

impl Eq for Hidden {}

impl Hash for Hidden {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (*self.0).hash_into(hasher);
    }
}

trait AnyData: Any + Debug + Send + Sync {
    fn equals(&self, other: &Hidden) -> bool;
    fn hash_into(&self, hasher: &mut dyn Hasher);
}

impl<T: Data> AnyData for T {
    fn equals(&self, other: &Hidden) -> bool {
        self == other.get()
    }

    fn hash_into(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }
}
