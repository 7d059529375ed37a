//! One call: an invocation, and how it ended.

/// Stands for the end of a call that has no ending event.
pub const NEVER: u32 = u32::MAX;

/// How a call ended.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Outcome<Ret> {
    /// It returned this result.
    Returned(Ret),
    /// It ended, and certainly had no effect.
    Failed,
    /// It may take effect at any time after its invocation, or never. See also [`Call::is_bounded`].
    Pending,
}

/// An invocation and its matching return, if there is one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call<Op, Ret> {
    pub(crate) thread: u32,
    pub(crate) invoked: u32,
    /// The index of the `ret`, `fail` or `info` event, or [`NEVER`].
    pub(crate) ended: u32,
    pub(crate) is_bounded: bool,
    pub(crate) op: Op,
    pub(crate) outcome: Outcome<Ret>,
}

impl<Op, Ret> Call<Op, Ret> {
    /// The calling thread, as an index into [`History::threads`](crate::History::threads).
    pub fn thread(&self) -> usize {
        self.thread as usize
    }

    /// The operation, with its argument.
    pub fn op(&self) -> &Op {
        &self.op
    }

    /// How the call ended.
    pub fn outcome(&self) -> &Outcome<Ret> {
        &self.outcome
    }

    /// The result, if the call returned.
    pub fn result(&self) -> Option<&Ret> {
        if let Outcome::Returned(result) = &self.outcome { Some(result) } else { None }
    }

    /// The index of the invocation event.
    pub fn invoked(&self) -> usize {
        self.invoked as usize
    }

    /// The index of the event that returned, failed or abandoned the call.
    pub fn ended(&self) -> Option<usize> {
        (self.ended != NEVER).then_some(self.ended as usize)
    }

    /// Whether the outcome is unknown.
    pub fn is_pending(&self) -> bool {
        matches!(self.outcome, Outcome::Pending)
    }

    /// Whether the call ended without effect.
    pub fn is_failed(&self) -> bool {
        matches!(self.outcome, Outcome::Failed)
    }

    /// Whether the call is pending, and took effect before its [end](Self::ended) if at all.
    pub fn is_bounded(&self) -> bool {
        self.is_bounded
    }

    /// Whether the call is pending, and may take effect at any later time.
    pub(crate) fn runs_for_ever(&self) -> bool {
        self.is_pending() && !self.is_bounded
    }

    /// Whether its thread gave up on the call, which may yet take effect.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.runs_for_ever() && self.ended != NEVER
    }

    /// The last event at which the call may still be running.
    pub(crate) fn runs_until(&self) -> u32 {
        if self.runs_for_ever() { NEVER } else { self.ended }
    }
}
