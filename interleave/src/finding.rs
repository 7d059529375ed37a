//! The ways in which a run can fail.

use std::fmt;

/// The way in which an object failed. `V` is what the checker of its histories found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Finding<V> {
    /// The history does not satisfy the condition.
    Violation(V),
    /// The subject's invariant was false at the end.
    Invariant,
    /// A call, or the making or dropping of the object, panicked with this message.
    Panic(String),
    /// Two accesses to plain memory were not ordered. The message names their lines.
    DataRace(String),
    /// Every unfinished thread was blocked.
    Deadlock,
    /// The threads took step after step and did not finish.
    Livelock,
    /// Nothing returned for as long as the runner's patience lasted.
    Hang,
    /// Memory was used or freed after it had been freed. The text says where.
    UseAfterFree(String),
    /// A thread got a signal that would have ended the process. The text says which, and where.
    Crash(String),
    /// A call that may block is still blocked, though no legal order leaves
    /// it so. The text names it.
    LostWakeUp(String),
    /// Memory could not be reached at the end. The text says where it was allocated.
    Leak(String),
    /// A call that ran alone could not finish. The text says where it was stuck, and where the others stopped.
    NotObstructionFree(String),
    /// Calls kept each other from finishing. The text says where.
    NotLockFree(String),
    /// A call took more steps than its bound. The text says where.
    NotWaitFree(String),
}

impl<V> Finding<V> {
    /// The name in JSON output: `violation`, `invariant`, `panic`, `data-race`, `deadlock`,
    /// `livelock`, `hang`, `use-after-free`, `crash`, `lost-wake-up`, `leak`, `not-obstruction-free`,
    /// `not-lock-free` or `not-wait-free`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Violation(_) => "violation",
            Self::Invariant => "invariant",
            Self::Panic(_) => "panic",
            Self::DataRace(_) => "data-race",
            Self::Deadlock => "deadlock",
            Self::Livelock => "livelock",
            Self::Hang => "hang",
            Self::UseAfterFree(_) => "use-after-free",
            Self::Crash(_) => "crash",
            Self::Leak(_) => "leak",
            Self::LostWakeUp(_) => "lost-wake-up",
            Self::NotObstructionFree(_) => "not-obstruction-free",
            Self::NotLockFree(_) => "not-lock-free",
            Self::NotWaitFree(_) => "not-wait-free",
        }
    }

    /// Whether calls were left running.
    pub fn is_stuck(&self) -> bool {
        matches!(self, Self::Deadlock | Self::Livelock | Self::Hang | Self::LostWakeUp(_))
    }
}

impl<V: fmt::Display> fmt::Display for Finding<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Violation(violation) => violation.fmt(f),
            Self::Invariant => f.write_str("the invariant is false at the end"),
            Self::Panic(message) => write!(f, "panicked: {message}"),
            Self::DataRace(message) => write!(f, "data race: {}", message.trim()),
            Self::Deadlock => f.write_str("deadlock: every unfinished thread is blocked"),
            Self::Livelock => f.write_str("livelock: the threads keep running and never finish"),
            Self::UseAfterFree(message) => write!(f, "use after free: {message}"),
            Self::Leak(message) => write!(f, "leak: {message}"),
            Self::Crash(message) => write!(f, "crashed: {message}"),
            Self::LostWakeUp(message) => write!(f, "deadlock by a lost wake-up: {message}"),
            Self::NotObstructionFree(message) => write!(f, "not obstruction-free: {message}"),
            Self::NotLockFree(message) => write!(f, "not lock-free: {message}"),
            Self::NotWaitFree(message) => write!(f, "not wait-free: {message}"),
            Self::Hang => {
                f.write_str("hung: nothing returned before the runner's patience ran out")
            }
        }
    }
}
