//! A subject whose calls borrow one object.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use histcheck_core::Spec;

use super::Subject;
use crate::Draw;

/// A [`Subject`] whose calls get a plain `&O`, so that a method can be named in place of a closure.
/// [`Subject::shared`] makes one. It has the same methods, and dereferences to the subject.
///
/// ```
/// use std::sync::Mutex;
/// use histcheck_harness::{Subject, spec::Stack};
///
/// #[derive(Default)]
/// struct MyStack(Mutex<Vec<u64>>);
///
/// impl MyStack {
///     fn push(&self, value: u64) { self.0.lock().unwrap().push(value) }
///     fn pop(&self) -> Option<u64> { self.0.lock().unwrap().pop() }
/// }
///
/// Subject::shared(Stack::new(), MyStack::default).push(MyStack::push).pop(MyStack::pop).assert_holds();
/// ```
#[must_use = "a subject does nothing until a runner runs it"]
pub struct SharedSubject<S: Spec, O>(pub(crate) Subject<S, Arc<O>>);

impl<S: Spec, O: Send + Sync + 'static> Subject<S, Arc<O>> {
    /// The same as [`new`](Self::new), but each call gets a `&O` and not a `&mut Arc<O>`.
    pub fn shared(spec: S, make: impl Fn() -> O + Send + Sync + 'static) -> SharedSubject<S, O> {
        SharedSubject(Self::new(spec, make))
    }
}

impl<S: Spec, O> SharedSubject<S, O> {
    /// See [`Subject::operation`].
    pub fn operation(self, generate: impl Fn(&mut Draw) -> S::Op + Send + Sync + 'static) -> Self {
        Self(self.0.operation(generate))
    }

    /// See [`Subject::apply`].
    pub fn apply(self, call: impl Fn(&O, &S::Op) -> S::Ret + Send + Sync + 'static) -> Self {
        Self(self.0.apply(move |object, op| call(object, op)))
    }

    /// See [`Subject::only_on`].
    #[track_caller]
    pub fn only_on(self, threads: impl IntoIterator<Item = usize>) -> Self {
        Self(self.0.only_on(threads))
    }

    /// See [`Subject::drains_until`].
    #[track_caller]
    pub fn drains_until(self, empty: S::Ret) -> Self {
        Self(self.0.drains_until(empty))
    }

    /// See [`Subject::observes`].
    #[track_caller]
    pub fn observes(self) -> Self {
        Self(self.0.observes())
    }

    /// See [`Subject::blocks`].
    #[track_caller]
    pub fn blocks(self) -> Self {
        Self(self.0.blocks())
    }

    /// See [`Subject::may_give_up`].
    #[track_caller]
    pub fn may_give_up(self, result: impl fmt::Debug + 'static) -> Self {
        Self(self.0.may_give_up(result))
    }

    /// See [`Subject::keep_going`].
    pub fn keep_going(self) -> Self {
        Self(self.0.keep_going())
    }

    /// See [`Subject::invariant`].
    pub fn invariant(self, holds: impl Fn(&O) -> bool + Send + Sync + 'static) -> Self {
        Self(self.0.invariant(move |object| holds(object)))
    }
}

impl<S: Spec, O> Deref for SharedSubject<S, O> {
    type Target = Subject<S, Arc<O>>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<S: Spec, O> From<SharedSubject<S, O>> for Subject<S, Arc<O>> {
    fn from(shared: SharedSubject<S, O>) -> Self {
        shared.0
    }
}

impl<S: Spec, O> Clone for SharedSubject<S, O> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<S: Spec, O> fmt::Debug for SharedSubject<S, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
