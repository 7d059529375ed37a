//! What a run recorded, in a form that is cheap to build, hash and compare.

use std::sync::{Mutex, MutexGuard, PoisonError};

use histcheck_core::{Outcome, Spec};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Event<Op, Ret> {
    Invoke(usize, Op),
    /// A call that does not return was cancelled.
    End(usize, Outcome<Ret>),
    /// The next call is not the scenario's: it is made to release those that are blocked.
    Release,
    /// The calls from here on are those of the scenario's drains and last looks.
    Drain,
}

/// Events in the order they happened, each with its thread.
pub(crate) type Log<S> = Vec<Event<<S as Spec>::Op, <S as Spec>::Ret>>;

/// Locks a record that stays worth reading after a call has panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
