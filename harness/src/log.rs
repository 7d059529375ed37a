//! What a run recorded, in a form that is cheap to build, hash and compare.

use std::sync::{Mutex, MutexGuard, PoisonError};

use histcheck::spec::HistoryOf;
use histcheck::{History, Spec};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Event<Op, Ret> {
    Invoke(usize, Op),
    Return(usize, Ret),
}

/// Events in the order they happened, each with its thread.
pub(crate) type Log<S> = Vec<Event<<S as Spec>::Op, <S as Spec>::Ret>>;

pub(crate) fn history<S: Spec>(log: Log<S>) -> HistoryOf<S> {
    let mut history = History::new();
    for event in log {
        match event {
            Event::Invoke(thread, op) => history.invoke(thread as u64, op),
            Event::Return(thread, result) => history.ret(thread as u64, result),
        }
        .expect("each thread's invocations and returns are logged in turn");
    }
    history
}

/// Locks a record that stays worth reading after a call has panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
