//! An execution as the complete search sees it. See [`Complete`](crate::search::Complete).

use std::ops::Range;

use crate::{Cuts, Position, Site};

/// Which store a [`Use`] finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    Nothing,
    /// Any that the memory model allows.
    Any,
    /// The last one made, as the standard library's own code and the kernel do.
    Latest,
}

/// An access to something that threads share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Use {
    /// Its bytes, by numbers that are the same in each execution, as the heap's addresses are not.
    pub place: Range<usize>,
    pub reading: Reading,
    pub writes: bool,
    /// How many its transition had made before it.
    pub depth: usize,
}

#[cfg_attr(not(histcheck), allow(dead_code, reason = "some platforms have no scheduler"))]
impl Use {
    fn overlaps(&self, other: &Self) -> bool {
        self.place.start < other.place.end && other.place.start < self.place.end
    }

    /// Whether the order in which the two are made decides what one of them finds.
    pub fn is_ordered_with(&self, other: &Self) -> bool {
        self.overlaps(other)
            && ((self.reading == Reading::Latest && other.writes)
                || (other.reading == Reading::Latest && self.writes))
    }

    /// Whether anything could come of making it after `other` that cannot come of making it before.
    pub fn gains_by(&self, other: &Self) -> bool {
        self.is_ordered_with(other)
            || (self.reading == Reading::Any && other.writes && self.overlaps(other))
    }
}

/// What a thread does in one go: any number of loads, and then one step of another kind.
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub thread: u8,
    pub site: Site,
    /// Into the graph's.
    pub uses: Range<usize>,
    pub picks: Range<usize>,
    /// The last of the plan's postponements that it has waited out.
    pub waited: Option<usize>,
    /// Whether another thread could have run in its place.
    pub can_wait: bool,
    /// Whether it might gain by that.
    pub is_contested: bool,
}

/// A choice within a transition, such as of the store that a load reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pick {
    pub at: Position,
    /// A bit for each but the default.
    pub choices: u64,
}

/// An execution's transitions. It is empty unless the plan has a [`Reduction`].
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub(crate) transitions: Vec<Transition>,
    pub(crate) uses: Vec<Use>,
    pub(crate) picks: Vec<Pick>,
    pub(crate) cuts: Cuts,
    /// Whether they go on to its end. If not, it turned out to show nothing new, and ran on by the
    /// default schedule.
    pub is_whole: bool,
    /// For each call of the parallel part, in the order of invocation, the set of those that must have
    /// been invoked before it returns. It is empty if the part is timed, or has over 64 calls.
    pub invoked_before_return: Vec<u64>,
}

impl Graph {
    /// Empties it, and keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.transitions.clear();
        self.uses.clear();
        self.picks.clear();
        self.invoked_before_return.clear();
        (self.cuts, self.is_whole) = (Cuts::default(), false);
    }
}

/// The part of a [`Plan`](crate::Plan) that says when the complete search has threads wait.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reduction {
    /// In the order of their transitions.
    pub(crate) postponements: Vec<Postponement>,
    /// Sets of threads that do the same, and so need to start in one order only.
    pub(crate) twins: Vec<u64>,
    /// Whether a turn of a loop that wrote nothing is taken to leave no trace in its thread. Otherwise
    /// the thread's registers, stack and writes must be seen to repeat.
    pub(crate) skips_retries: bool,
}

impl Reduction {
    /// The default has no `twins`, and does not skip retries.
    pub fn new(twins: Vec<u64>, skips_retries: bool) -> Self {
        Self { postponements: Vec::new(), twins, skips_retries }
    }
}

/// In place of making a transition, a thread waits until another has done something that it gains by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Postponement {
    /// How many transitions come before it.
    pub transition: usize,
    pub thread: u8,
    /// The uses of the transition, under all its picks.
    pub footprint: Vec<Use>,
}
