//! Precedence: which calls must run before which, in the form that a search needs.
//!
//! A *frontier* is a few words that say which returned calls have run. Its size depends on how many
//! calls overlap and not on the history's length, which keeps a search's memory linear.
//!
//! A returned call is *enabled*, and a pending one *admitted*, if it may run next.

mod lags;
mod real_time;
mod threads;
mod two_ends;

pub(in crate::check) use real_time::RealTime;
pub(in crate::check) use threads::Threads;
pub(in crate::check) use two_ends::TwoEnds;

/// What a precedence lets a search assume about a call that may run next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::check) enum Freedom {
    None,
    /// Running it sooner never holds another call back.
    Sooner,
    /// That, and it does no worse than an equal call that [`Precedence::enabled`] lists later.
    SoonerAndFirstOfEquals,
}

pub(in crate::check) trait Precedence: Sync {
    /// The frontier before any call.
    fn start(&self) -> Vec<u64>;

    fn is_finished(&self, frontier: &[u64]) -> bool;

    /// Appends the returned calls that may run next, the most urgent first.
    fn enabled(&self, frontier: &[u64], calls: &mut Vec<u32>);

    fn most_urgent(&self, frontier: &[u64]) -> Option<u32> {
        let mut calls = Vec::new();
        self.enabled(frontier, &mut calls);
        calls.first().copied()
    }

    /// Whether a pending call may run next. Once it may, it always may.
    fn admits(&self, frontier: &[u64], pending: u32) -> bool;

    /// Whether `next`, which may run straight after `last`, need not have waited for it. The two may
    /// then be a [pair](crate::spec::internals::Internals::is_within_pair).
    fn may_pair(&self, _last: u32, _next: u32) -> bool {
        false
    }

    /// Runs a call that is enabled or admitted.
    fn take(&self, frontier: &mut [u64], call: u32);

    fn freedom(&self, call: u32) -> Freedom;

    /// Whether every call that has run at `other` has run at `frontier`. It may miss that they have.
    fn includes(&self, frontier: &[u64], other: &[u64]) -> bool {
        frontier == other
    }

    /// The length of the notes that [`penalty`](Self::penalty) keeps along a run.
    fn note_words(&self) -> usize {
        0
    }

    /// How far a run has strayed from what the clocks make likely. It only guides a
    /// search. `call` was the last move, which was the run's `nth`.
    fn penalty(&self, _frontier: &[u64], _notes: &mut [u64], _call: u32, _nth: u32) -> f32 {
        0.0
    }

    /// The memory that it has taken since it was made.
    fn bytes(&self) -> usize;
}
