//! What the primitives need to know of the exploration on their thread.
//!
//! Loom runs all of a model's threads as coroutines on one system thread, so they share this state.

use std::cell::Cell;

/// How often the threads of one execution may spin before the rest of it is left to loom's fair
/// default schedule. Otherwise two spinners could take turns for ever, and look like a livelock.
const SPINS_EXPLORED: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Context {
    /// Whether the object has called a primitive of `sync`.
    pub is_modelled: bool,
    /// Whether an execution has passed [`SPINS_EXPLORED`].
    pub spins_were_cut: bool,
    spins: usize,
}

thread_local! {
    static CONTEXT: Cell<Option<Context>> = const { Cell::new(None) };
}

pub(super) fn begin_execution() {
    CONTEXT.set(Some(Context { spins: 0, ..current() }));
}

pub(super) fn current() -> Context {
    CONTEXT.get().unwrap_or_default()
}

/// Whether a primitive should call loom now.
///
/// Not while unwinding: loom is then being torn down, and would panic in a destructor, which aborts.
#[inline]
pub(crate) fn is_exploring() -> bool {
    CONTEXT.get().is_some() && !std::thread::panicking()
}

/// The loom side of a primitive, if it has one and should call it now.
#[inline]
pub(crate) fn modelled<T>(model: &Option<T>) -> Option<&T> {
    let model = model.as_ref().filter(|_| is_exploring())?;
    CONTEXT.set(Some(Context { is_modelled: true, ..current() }));
    Some(model)
}

/// Lets another of the model's threads run.
pub(crate) fn spin() {
    let mut context = current();
    context.spins += 1;
    if context.spins > SPINS_EXPLORED {
        context.spins_were_cut = true;
        loom::skip_branch();
    }
    CONTEXT.set(Some(context));
    loom::thread::yield_now();
}

/// A point at which threads may switch. Loom tries both orders of two threads that pass the same
/// one, but passing it makes nothing visible to anyone.
#[derive(Debug, Default)]
pub(crate) struct Crossing(loom::sync::Condvar);

impl Crossing {
    pub fn pass(&self) {
        self.0.notify_one();
    }
}
