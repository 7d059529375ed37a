//! The reason for a violation, in a sentence.
//!
//! The usual faults of the built-in types are recognised by their patterns. The core only says which
//! calls to ask about: a pattern is looked for in the [whole history](super::whole), so it is true of
//! that, and is a proof by itself. Any other core is explained by the dead end of its longest legal
//! order, in a sentence that says it is about the core.

mod bank;
mod cells;
mod collection;
mod dead_end;
mod difference;
mod origin;
mod parts;
mod shortage;
mod transactions;

use super::candidate::{CallRef, Excerpt};
use super::failing_history::FailingHistory;
use super::whole::Whole;
use crate::Value;
use crate::isolation::WordedLink;
use crate::phrase;
use crate::spec::Operation;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::Meaning;
pub(crate) use dead_end::DeadEnd;

/// Each call of the core may cost a pass over the history, and a larger core seldom has a pattern.
const MAX_CALLS_FOR_PATTERNS: usize = 100;

pub(super) struct Reason {
    pub sentence: String,
    /// The call of the core that the sentence is about.
    pub culprit: Option<CallRef>,
    pub basis: Basis,
    /// The calls that must each come before the next, if that is the reason.
    pub cycle: Vec<WordedLink>,
}

impl Reason {
    fn new(sentence: String, culprit: CallRef, basis: Basis) -> Self {
        Self { sentence, culprit: Some(culprit), basis, cycle: Vec::new() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    /// The culprit found a value that nothing had put there.
    Unsupplied {
        is_supplied_later: bool,
    },
    /// The calls are at odds with each other, whatever else took effect.
    Conflict,
    OtherPattern,
    DeadEnd,
}

/// A history and its core, for the patterns to look at.
pub(super) struct Case<'a> {
    pub whole: &'a dyn Whole,
    pub core: &'a [CallRef],
    /// What the core starts with, as an `init`.
    pub core_init: Value,
    /// The core's calls as it has them, which may be with fewer values.
    pub failing: &'a dyn FailingHistory,
    pub is_trimmed: bool,
    /// The core as a history, and the index there of each of `core`.
    pub excerpt: &'a Excerpt<Operation, Option<Value>>,
    pub index_of: &'a [usize],
}

impl Case<'_> {
    pub fn reason(&self, dead_end: &DeadEnd) -> Reason {
        let pattern = match self.kind() {
            _ if self.core.len() > MAX_CALLS_FOR_PATTERNS => None,
            ObjectKind::Collection { serves, added, inside } => {
                collection::find(self, collection::Manner { serves, added, inside })
            }
            kind if kind.has_cells() => cells::find(self, dead_end.odd_one_out(self.core)),
            ObjectKind::Bank => bank::find(self),
            _ => None,
        };
        pattern.or_else(|| transactions::find(self)).unwrap_or_else(|| dead_end.reason(self))
    }

    pub fn kind(&self) -> ObjectKind {
        self.whole.family().kind
    }

    /// What a call does with the values that the core keeps.
    fn in_core(&self, call: CallRef) -> Meaning {
        if self.is_trimmed { self.failing.meaning(call) } else { self.whole.meaning(call) }
    }

    /// Such as "read on thread 2 returned []", for the call at this place in the core.
    fn as_in_core(&self, place: usize) -> String {
        let call = &self.excerpt.history.calls()[self.index_of[place]];
        let thread = phrase::thread(self.whole.thread(self.core[place]));
        let returned = self.returning(call.result().and_then(Option::as_ref));
        format!("{} on thread {thread} {returned}", phrase::brief(call.op()))
    }

    /// The calls of the core that have their results.
    pub fn returned_calls(&self) -> impl Iterator<Item = CallRef> {
        self.core.iter().copied().filter(|call| call.returns)
    }

    /// Such as "pop on thread 2".
    pub fn name(&self, call: CallRef) -> String {
        let (op, thread) = (self.whole.operation(call), self.whole.thread(call));
        format!("{} on thread {}", phrase::brief(&op), phrase::thread(thread))
    }

    /// Such as "returned 1".
    fn returned(&self, call: CallRef) -> String {
        self.returning(self.whole.result(call).as_ref())
    }

    fn returning(&self, result: Option<&Value>) -> String {
        result.map_or("returned".into(), |result| {
            format!("returned {}", result_in_words(self.kind(), result))
        })
    }

    /// Such as "pop on thread 2 returned 1, but …".
    fn blame(&self, call: CallRef, objection: &str) -> Reason {
        let sentence = format!("{} {}, but {objection}", self.name(call), self.returned(call));
        Reason::new(sentence, call, Basis::OtherPattern)
    }
}

fn result_in_words(kind: ObjectKind, result: &Value) -> String {
    if result.is_null() && kind.is_collection() { "empty".into() } else { phrase::brief(result) }
}

/// Such as ` at key "x"`, or nothing where calls have no keys.
fn at_key(key: Option<&Value>) -> String {
    key.map_or(String::new(), |key| format!(" at key {}", phrase::brief(key)))
}
