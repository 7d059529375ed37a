//! The isolation levels, each as what a transaction reads and the order that it keeps.

use std::fmt;
use std::str::FromStr;

use crate::Condition;
use histcheck_text::english::listed;

/// What a transaction's reads may give, from the weakest rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reads {
    Uncommitted,
    Committed,
    Atomic,
    Causal,
    Snapshot,
    Serial,
}

/// Which transactions must come before one that began after they had returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Keeps {
    Nothing,
    /// Those of its own thread.
    Session,
    /// All of them.
    Time,
}

/// An isolation level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    name: &'static str,
    pub(crate) reads: Reads,
    pub(crate) keeps: Keeps,
}

impl Level {
    /// Every level, each before all that it implies.
    pub const ALL: &[Self] = &[
        Self::new("strict-serializable", Reads::Serial, Keeps::Time),
        Self::new("strong-session-serializable", Reads::Serial, Keeps::Session),
        Self::new("serializable", Reads::Serial, Keeps::Nothing),
        Self::new("strong-snapshot-isolation", Reads::Snapshot, Keeps::Time),
        Self::new("strong-session-snapshot-isolation", Reads::Snapshot, Keeps::Session),
        Self::new("snapshot-isolation", Reads::Snapshot, Keeps::Nothing),
        Self::new("causal", Reads::Causal, Keeps::Session),
        Self::new("read-atomic", Reads::Atomic, Keeps::Nothing),
        Self::new("read-committed", Reads::Committed, Keeps::Nothing),
        Self::new("read-uncommitted", Reads::Uncommitted, Keeps::Nothing),
    ];

    const fn new(name: &'static str, reads: Reads, keeps: Keeps) -> Self {
        Self { name, reads, keeps }
    }

    /// The level that transactions satisfy exactly if they satisfy a condition. For qc that is once each
    /// has been widened to its quiescent stretch, and has a thread of its own.
    pub fn of(condition: Condition) -> Self {
        Self::ALL[usize::from(condition == Condition::Sc)]
    }

    /// The name in flags and files.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// One line about the level.
    pub fn summary(self) -> &'static str {
        match (self.reads, self.keeps) {
            (Reads::Uncommitted, _) => "only the order of the writes has no cycle",
            (Reads::Committed, _) => "each read is of committed writes",
            (Reads::Atomic, _) => "the same, and of all of a transaction's writes or none",
            (Reads::Causal, _) => {
                "the same, and of all that came before those, or on its own process"
            }
            (Reads::Snapshot, Keeps::Nothing) => "reads are of one snapshot, and no update is lost",
            (Reads::Serial, Keeps::Nothing) => "transactions run one at a time, in some order",
            (Reads::Snapshot, Keeps::Session) => {
                "each snapshot has its process's earlier transactions"
            }
            (Reads::Snapshot, Keeps::Time) => {
                "each snapshot has all transactions that had returned"
            }
            (Reads::Serial, Keeps::Session) => "one at a time, in each process's order; this is sc",
            (Reads::Serial, Keeps::Time) => "one at a time, in the order of time; this is lin",
        }
    }

    /// Whether each commit order that satisfies this level satisfies `other` too.
    pub fn implies(self, other: Self) -> bool {
        self.reads >= other.reads && self.keeps >= other.keeps
    }

    /// Whether it asks which thread ran each transaction.
    pub fn needs_threads(self) -> bool {
        self.keeps == Keeps::Session
    }

    /// Whether it asks when each transaction began.
    pub fn needs_times(self) -> bool {
        self.keeps == Keeps::Time
    }

    /// The form of serializability that keeps the same order.
    pub(crate) fn serial(self) -> Self {
        Self { reads: Reads::Serial, ..self }
            .keeping(self.keeps)
            .expect("each order has a serial level")
    }

    /// The level that has the same rule for reads, and keeps another order.
    pub(crate) fn keeping(self, keeps: Keeps) -> Option<Self> {
        Self::ALL.iter().copied().find(|level| (level.reads, level.keeps) == (self.reads, keeps))
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl FromStr for Level {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let spelling = name.trim_start_matches(':').to_ascii_lowercase().replace(['_', ' '], "-");
        // With no predicates, Elle's repeatable-read is serializable.
        let spelling = match &*spelling {
            "repeatable-read" => "serializable",
            "strong-serializable" => "strict-serializable",
            other => other,
        };
        Self::ALL.iter().copied().find(|level| level.name == spelling).ok_or_else(|| {
            let names = Vec::from_iter(Self::ALL.iter().map(|level| level.name));
            format!("{name:?} is not an isolation level; expected {}", listed(&names, "or"))
        })
    }
}
