//! Adding events to a history, which keeps it well-formed.

use super::parts::{EditHistory, new_call};
use super::{History, NEVER, Outcome};
use crate::Value;

/// Event indices, and twice the number of calls, must fit in 32 bits.
pub const MAX_EVENTS: u32 = 1_000_000_000;

/// Why an event cannot follow those before it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Malformed {
    /// A thread invoked a call before its last one had ended.
    #[non_exhaustive]
    AlreadyRunning {
        /// The thread's name.
        thread: Value,
        /// The event that invoked the running call.
        invoked: usize,
    },
    /// A thread ended a call that it had not invoked.
    #[non_exhaustive]
    NotRunning {
        /// The thread's name.
        thread: Value,
    },
    /// The history is at its limit of events.
    TooLong,
}

impl std::fmt::Display for Malformed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::AlreadyRunning { thread, .. } => {
                write!(f, "thread {thread} starts a call while its last one is still running")
            }
            Self::NotRunning { thread } => {
                write!(f, "thread {thread} ends a call, but has none running")
            }
            Self::TooLong => write!(f, "a history may have at most {MAX_EVENTS} events"),
        }
    }
}

impl std::error::Error for Malformed {}

/// Each method adds its event at the end. On an error the history keeps the events that it had.
impl<Op, Ret> History<Op, Ret> {
    /// Starts a call on `thread`, which is named by an integer or a string.
    ///
    /// # Errors
    ///
    /// If the thread is already running a call, or the history is full.
    pub fn invoke(&mut self, thread: impl Into<Value>, op: Op) -> Result<&mut Self, Malformed> {
        let (thread, _) = self.threads.insert_full(thread.into());
        self.running.resize(self.threads.len(), None);
        if let Some(call) = self.running[thread] {
            let invoked = self.calls[call as usize].invoked();
            return Err(Malformed::AlreadyRunning {
                thread: self.threads[thread].clone(),
                invoked,
            });
        }
        let invoked = self.next_event()?;
        self.running[thread] = Some(self.calls.len() as u32);
        self.calls.push(new_call(thread as u32, [invoked, NEVER], op, Outcome::Pending));
        Ok(self)
    }

    /// Returns `result` from the call that `thread` is running.
    ///
    /// # Errors
    ///
    /// If the thread is running no call, or the history is full.
    pub fn ret(
        &mut self,
        thread: impl Into<Value>,
        result: impl Into<Ret>,
    ) -> Result<&mut Self, Malformed> {
        self.end(thread, Outcome::Returned(result.into()))
    }

    /// Ends the call that `thread` is running. With [`Outcome::Pending`] the call may still take
    /// effect later, but the thread is free to go on.
    ///
    /// # Errors
    ///
    /// If the thread is running no call, or the history is full.
    pub fn end(
        &mut self,
        thread: impl Into<Value>,
        outcome: Outcome<Ret>,
    ) -> Result<&mut Self, Malformed> {
        let name = thread.into();
        let call = self.running_on(&name).ok_or(Malformed::NotRunning { thread: name })?;
        self.end_call(call, outcome)?;
        Ok(self)
    }

    /// Ends the call that `thread` is running as a pending one that is *bounded*: it has taken effect
    /// by now, or it never will.
    ///
    /// # Errors
    ///
    /// As [`end`](Self::end).
    pub fn end_bounded(&mut self, thread: impl Into<Value>) -> Result<&mut Self, Malformed> {
        let name = thread.into();
        let call = self.running_on(&name).ok_or(Malformed::NotRunning { thread: name })?;
        self.end_call(call, Outcome::Pending)?;
        self.calls[call].is_bounded = true;
        Ok(self)
    }

    /// Adds an invocation and, straight after it, its return.
    ///
    /// # Errors
    ///
    /// As [`invoke`](Self::invoke).
    pub fn call(
        &mut self,
        thread: impl Into<Value>,
        op: Op,
        result: impl Into<Ret>,
    ) -> Result<&mut Self, Malformed> {
        let thread = thread.into();
        self.invoke(thread.clone(), op)?.ret(thread, result)
    }

    /// Adds text to show beside the history. It has no part in a verdict.
    ///
    /// # Errors
    ///
    /// If the history is full.
    pub fn note(&mut self, text: impl Into<String>) -> Result<&mut Self, Malformed> {
        let event = self.next_event()?;
        self.notes.push((event, text.into()));
        Ok(self)
    }

    /// Says that the last two events happened at the same instant, so that they are ordered only if
    /// they are on one thread. Does nothing before the second event.
    pub fn tie(&mut self) -> &mut Self {
        let end = self.event_count;
        match self.ties.last_mut() {
            Some(tie) if tie.end + 1 >= end => tie.end = end,
            _ if end >= 2 => self.ties.push(end - 2..end),
            _ => {}
        }
        self
    }

    pub(super) fn next_event(&mut self) -> Result<u32, Malformed> {
        if self.event_count == MAX_EVENTS {
            return Err(Malformed::TooLong);
        }
        self.event_count += 1;
        Ok(self.event_count - 1)
    }
}
