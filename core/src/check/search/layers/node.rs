//! The nodes of the layered search, and the problem that they belong to.

use super::stepper::{State, Stepper};
use crate::check::budget::Budget;
use crate::check::search::call_classes::CallClasses;
use crate::check::search::precedence::Precedence;

/// A call, with the place among the back links of the move before it, and the index of its outcome.
#[derive(Clone, Copy)]
pub(super) struct LinkedMove {
    pub parent: u32,
    pub call: u32,
    pub outcome: u32,
}

#[derive(Clone)]
pub(super) struct LayerNode {
    pub state: State,
    /// A hash of the set of returned calls that were moves.
    pub moves: u64,
    /// A hash of `moves` and the state.
    pub hash: u64,
    pub reached_by: LinkedMove,
    /// How many returned calls have run.
    pub placed: u32,
    /// The lower, the more promising.
    pub score: f32,
    /// The thread that made the state. It has no bearing on the search.
    pub maker: u16,
}

impl LayerNode {
    /// Whether one of the two might be as good as the other.
    pub fn is_rival_of(&self, other: &Self) -> bool {
        self.hash == other.hash && self.state == other.state
    }
}

/// What is searched. A node's *row* is its frontier, the set of pending calls that it has used, and
/// the precedence's notes.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub precedence: &'a dyn Precedence,
    pub stepper: &'a dyn Stepper,
    pub classes: &'a CallClasses,
    pub budget: Budget<'a>,
    pub used_at: usize,
    pub notes_at: usize,
    pub row_words: usize,
}

impl<'a> Problem<'a> {
    pub fn new(
        precedence: &'a dyn Precedence,
        stepper: &'a dyn Stepper,
        classes: &'a CallClasses,
        budget: Budget<'a>,
    ) -> Self {
        let used_at = precedence.start().len();
        let notes_at = used_at + classes.pending_words();
        let row_words = notes_at + precedence.note_words();
        Self { precedence, stepper, classes, budget, used_at, notes_at, row_words }
    }

    /// Whether, in one layer and one state, `row` can do all that `other` can.
    pub fn is_as_good(&self, row: &[u64], other: &[u64]) -> bool {
        self.used(row).iter().zip(self.used(other)).all(|(used, others)| used & !others == 0)
            && self.precedence.includes(&row[..self.used_at], &other[..self.used_at])
    }

    pub fn used<'r>(&self, row: &'r [u64]) -> &'r [u64] {
        &row[self.used_at..self.notes_at]
    }
}
