//! A plain sequential type as the specification, with a line for each operation.

mod call;
pub(crate) mod dry_run;
mod itself;

use std::fmt::{self, Debug};
use std::sync::Arc;

use histcheck_core::spec::{Data, Operation};
use histcheck_core::{Spec, Value};

use crate::subject::in_object;
use crate::{Draw, SharedSubject, Subject};
pub use call::{Answer, Call, Returnable, call};
pub use itself::Itself;

/// A call has no more outcomes than this, or else its choices are taken to be endless.
const MOST_OUTCOMES: usize = 100_000;

/// A specification that is made of a plain sequential value, the *model*, and a closure for each
/// operation. Give it to a [`Subject`], and add the operations with [`op`](Subject::op).
///
/// ```no_run
/// use std::collections::{BTreeMap, HashMap};
/// use std::sync::Mutex;
/// use histcheck_harness::{Draw, Model, Subject};
///
/// Subject::new(Model::new(BTreeMap::new()), || Mutex::new(HashMap::new()))
///     .op("insert", Draw::pair, |m, (k, v)| m.insert(k, v), |o, (k, v)| o.lock().unwrap().insert(k, v))
///     .op("len", Draw::none, |m, ()| m.len(), |o, ()| o.lock().unwrap().len())
///     .assert_holds();
/// ```
///
/// The model must be `Clone + Debug + Eq + Hash`, as `BTreeMap` and `VecDeque` are and `HashMap` is
/// not. It must act the same each time: a run tries it alone first, and fails with an
/// [`Error`](crate::Error) if it does not.
#[derive(Clone)]
pub struct Model<M> {
    initial: M,
    rules: Vec<Rule<M>>,
}

type StepFn<M> = dyn Fn(M, &Call) -> Vec<(Answer, M)> + Send + Sync;

/// What one operation does to the model.
#[derive(Clone)]
struct Rule<M> {
    name: &'static str,
    arguments: Arc<dyn Fn(&Call) -> Value + Send + Sync>,
    step: Arc<StepFn<M>>,
}

impl<M> Model<M> {
    /// A model that starts as `initial`, and has no operations yet.
    pub fn new(initial: M) -> Self {
        Self { initial, rules: Vec::new() }
    }

    fn rule(&self, call: &Call) -> &Rule<M> {
        let rule = self.rules.iter().find(|rule| rule.name == call.name);
        rule.unwrap_or_else(|| panic!("the subject has no operation {:?}", call.name))
    }
}

impl<M: Debug> Debug for Model<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("initial", &self.initial).finish_non_exhaustive()
    }
}

impl<M: Data> Spec for Model<M> {
    type Op = Call;
    type Ret = Answer;
    type State = M;

    fn init(&self) -> M {
        self.initial.clone()
    }

    fn step(&self, model: M, call: &Call) -> impl IntoIterator<Item = (Answer, M)> {
        (self.rule(call).step)(model, call)
    }

    fn describe(&self, call: &Call) -> Operation {
        let (operation, arguments) = (Operation::new(call.name), (self.rule(call).arguments)(call));
        match arguments.as_array() {
            _ if arguments.is_null() && call.numbers.is_empty() => operation,
            Some([key, value]) => operation.key(key.clone()).value(value.clone()),
            _ => operation.value(arguments),
        }
    }

    fn describe_result(&self, _: &Call, answer: &Answer) -> Option<Value> {
        answer.describe()
    }
}

/// The choices of a model that may act in several ways. See [`Subject::choosing_op`].
#[derive(Debug)]
pub struct Choice<'a>(&'a mut Draw);

impl Choice<'_> {
    /// Any number from 0 up to and including `most`.
    pub fn up_to(&mut self, most: usize) -> usize {
        self.0.below(most as u64 + 1) as usize
    }
}

impl<M: Data, H> Subject<Model<M>, H> {
    /// Adds an operation: its name, how to draw its arguments, what it does to the model, and what it
    /// does to the object. The last two must return the same.
    ///
    /// The arguments are often just [`Draw::key`], [`Draw::value`], [`Draw::pair`] or [`Draw::none`].
    ///
    /// # Panics
    ///
    /// Panics if the subject has an operation of this name.
    #[track_caller]
    pub fn op<A: Debug + 'static, R: Returnable>(
        self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        on_model: impl Fn(&mut M, A) -> R + Send + Sync + 'static,
        on_object: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let step = move |mut model, _: &Call, arguments: &dyn Fn() -> A| {
            vec![(Answer::new(on_model(&mut model, arguments())), model)]
        };
        self.with_rule(name, draw, step, on_object)
    }

    /// The same as [`op`](Self::op), for a call that [blocks](Self::blocks) while `on_model` gives
    /// `None`.
    ///
    /// # Panics
    ///
    /// Panics if the subject has an operation of this name.
    #[track_caller]
    pub fn blocking_op<A: Debug + 'static, R: Returnable>(
        self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        on_model: impl Fn(&mut M, A) -> Option<R> + Send + Sync + 'static,
        on_object: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let step = move |mut model, _: &Call, arguments: &dyn Fn() -> A| {
            Vec::from_iter(
                on_model(&mut model, arguments()).map(|result| (Answer::new(result), model)),
            )
        };
        self.with_rule(name, draw, step, on_object).blocks()
    }

    /// The same as [`op`](Self::op), for a call that may act in several ways, as one that takes a
    /// batch of any size does. The object may do whatever `on_model` does under some [`Choice`].
    ///
    /// # Panics
    ///
    /// Panics if the subject has an operation of this name.
    #[track_caller]
    pub fn choosing_op<A: Debug + 'static, R: Returnable>(
        self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        on_model: impl Fn(&mut M, A, &mut Choice<'_>) -> R + Send + Sync + 'static,
        on_object: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let step = move |model: M, _: &Call, arguments: &dyn Fn() -> A| {
            let outcomes = Draw::enumerate(1, |choices| {
                let mut model = model.clone();
                (Answer::new(on_model(&mut model, arguments(), &mut Choice(choices))), model)
            });
            let outcomes = Vec::from_iter(outcomes.take(MOST_OUTCOMES).map(|(outcome, _)| outcome));
            assert!(outcomes.len() < MOST_OUTCOMES, "the model of {name} has too many choices");
            outcomes
        };
        self.with_rule(name, draw, step, on_object)
    }

    #[track_caller]
    fn with_rule<A: Debug + 'static, R: Returnable>(
        mut self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        step: impl Fn(M, &Call, &dyn Fn() -> A) -> Vec<(Answer, M)> + Send + Sync + 'static,
        on_object: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let rules = &mut Arc::make_mut(&mut self.spec).rules;
        assert!(rules.iter().all(|rule| rule.name != name), "two operations are named {name:?}");
        let draw = Arc::new(draw);
        let [for_text, for_model, for_object] = [(); 3].map(|()| {
            let draw = draw.clone();
            move |call: &Call| Draw::play(&call.numbers, &*draw)
        });
        rules.push(Rule {
            name,
            arguments: Arc::new(move |call| Value::of(&for_text(call))),
            step: Arc::new(move |model, call| step(model, call, &|| for_model(call))),
        });
        self.traits.has_model = true;
        self.operation(move |source| Call { name, numbers: source.record(&*draw) }).called_by(
            move |handle, call| {
                let arguments = (call.name == name).then(|| for_object(call))?;
                Some(in_object(|| on_object(handle, arguments), Answer::new))
            },
        )
    }
}

impl<M: Data, O> SharedSubject<Model<M>, O> {
    /// See [`Subject::op`].
    #[track_caller]
    pub fn op<A: Debug + 'static, R: Returnable>(
        self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        on_model: impl Fn(&mut M, A) -> R + Send + Sync + 'static,
        on_object: impl Fn(&O, A) -> R + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.op(name, draw, on_model, move |object, arguments| on_object(object, arguments)))
    }

    /// See [`Subject::blocking_op`].
    #[track_caller]
    pub fn blocking_op<A: Debug + 'static, R: Returnable>(
        self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        on_model: impl Fn(&mut M, A) -> Option<R> + Send + Sync + 'static,
        on_object: impl Fn(&O, A) -> R + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.blocking_op(name, draw, on_model, move |object, arguments| {
            on_object(object, arguments)
        }))
    }

    /// See [`Subject::choosing_op`].
    #[track_caller]
    pub fn choosing_op<A: Debug + 'static, R: Returnable>(
        self,
        name: &'static str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        on_model: impl Fn(&mut M, A, &mut Choice<'_>) -> R + Send + Sync + 'static,
        on_object: impl Fn(&O, A) -> R + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.choosing_op(name, draw, on_model, move |object, arguments| {
            on_object(object, arguments)
        }))
    }
}
