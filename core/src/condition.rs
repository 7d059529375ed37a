//! The three correctness conditions.

use std::fmt;
use std::str::FromStr;

/// Which orders between calls a sequential run must keep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Condition {
    /// Linearizability: a call that returned before another was invoked stays before it.
    #[default]
    Lin,
    /// Sequential consistency: the same, but only for calls on one thread.
    Sc,
    /// Quiescent consistency: calls keep their order across a moment when none is running.
    Qc,
}

impl Condition {
    /// Every condition, the strongest first.
    pub const ALL: &[Self] = &[Self::Lin, Self::Sc, Self::Qc];

    /// The name in flags and files: `lin`, `sc` or `qc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lin => "lin",
            Self::Sc => "sc",
            Self::Qc => "qc",
        }
    }

    /// What a history that satisfies the condition is called, such as "linearizable".
    pub fn adjective(self) -> &'static str {
        match self {
            Self::Lin => "linearizable",
            Self::Sc => "sequentially consistent",
            Self::Qc => "quiescently consistent",
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is no condition's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownCondition(String);

impl fmt::Display for UnknownCondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} is not a condition; the conditions are lin, sc and qc", self.0)
    }
}

impl std::error::Error for UnknownCondition {}

impl FromStr for Condition {
    type Err = UnknownCondition;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = Self::ALL.iter().find(|condition| name.eq_ignore_ascii_case(condition.name()));
        known.copied().ok_or_else(|| UnknownCondition(name.into()))
    }
}
