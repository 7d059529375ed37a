//! The classes of progress.

use std::fmt;

/// What an object promises of calls whose threads keep running. Each class promises more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Progress {
    /// Nothing: a thread that stops may keep the others from finishing.
    Blocking,
    /// A call finishes if it runs alone.
    ObstructionFree,
    /// Some call finishes.
    LockFree,
    /// Every call finishes, within a bound on its own steps.
    WaitFree,
}

impl Progress {
    /// `blocking`, `obstruction-free`, `lock-free` or `wait-free`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Blocking => "blocking",
            Self::ObstructionFree => "obstruction-free",
            Self::LockFree => "lock-free",
            Self::WaitFree => "wait-free",
        }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
