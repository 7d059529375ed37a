//! Recording a history from threads and async tasks.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{History, Malformed, Outcome};
use crate::Value;

/// A history that threads and async tasks add to as they make their calls. Its clones share it.
///
/// ```
/// use histcheck::Recorder;
/// use histcheck::spec::{Register, RegisterOp::*};
///
/// let recorder = Recorder::new();
/// drop(recorder.invoke("a", Write(7))); // It timed out, so it is pending.
/// recorder.invoke("b", Read).ret(Some(7));
/// recorder.history().assert_holds(&Register::new(0));
/// ```
#[derive(Debug)]
pub struct Recorder<Op, Ret>(Arc<Mutex<History<Op, Ret>>>);

/// A call that has begun. If it is dropped, as by a timeout, an error or a panic, the call is pending.
#[derive(Debug)]
#[must_use = "the call is pending once this is dropped"]
pub struct OpenCall<Op, Ret> {
    recorder: Recorder<Op, Ret>,
    /// `None` once the call has ended.
    thread: Option<Value>,
}

impl<Op, Ret> Recorder<Op, Ret> {
    /// A recorder with no calls.
    pub fn new() -> Self {
        Self(Arc::default())
    }

    /// Begins a call. Do this before the request is sent. `thread` is an integer or a string, and names
    /// whatever makes one call at a time: a thread, a task or a client.
    ///
    /// # Panics
    ///
    /// If the last call of `thread` is still open, or the history is full.
    #[track_caller]
    pub fn invoke(&self, thread: impl Into<Value>, op: Op) -> OpenCall<Op, Ret> {
        let thread = thread.into();
        let invoked = self.lock().invoke(thread.clone(), op).map(drop);
        if let Err(error) = invoked {
            panic!("{error}");
        }
        OpenCall { recorder: self.clone(), thread: Some(thread) }
    }

    /// Adds text to show beside the history, such as the start of a fault.
    pub fn note(&self, text: impl Into<String>) {
        // A full history does without it.
        let _ = self.lock().note(text);
    }

    /// The history so far, in which the open calls are pending.
    pub fn history(&self) -> History<Op, Ret>
    where
        History<Op, Ret>: Clone,
    {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, History<Op, Ret>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<Op, Ret> Clone for Recorder<Op, Ret> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<Op, Ret> Default for Recorder<Op, Ret> {
    fn default() -> Self {
        Self::new()
    }
}

impl<Op, Ret> OpenCall<Op, Ret> {
    /// The call returned `result`.
    pub fn ret(mut self, result: impl Into<Ret>) {
        let outcome = Outcome::Returned(result.into());
        self.end(|history, thread| history.end(thread, outcome));
    }

    /// The call certainly had no effect.
    pub fn fail(mut self) {
        self.end(|history, thread| history.end(thread, Outcome::Failed));
    }

    /// The call's outcome is unknown, but it has taken effect by now or never will.
    pub fn end_bounded(mut self) {
        self.end(History::end_bounded);
    }

    fn end(
        &mut self,
        add: impl FnOnce(&mut History<Op, Ret>, Value) -> Result<&mut History<Op, Ret>, Malformed>,
    ) {
        if let Some(thread) = self.thread.take() {
            // Only a full history refuses the event, and the call then stays pending.
            let _ = add(&mut self.recorder.lock(), thread);
        }
    }
}

impl<Op, Ret> Drop for OpenCall<Op, Ret> {
    fn drop(&mut self) {
        self.end(|history, thread| history.end(thread, Outcome::Pending));
    }
}
