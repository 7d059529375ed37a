//! What an observer sees of one run.

use std::fmt;

use crate::step::tuple;
use histcheck_core::Value;

/// What follows the last state of a [`Trace`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Ending {
    /// No action is enabled. An observer cannot tell termination from deadlock.
    Stops,
    /// The system runs for ever and changes nothing observable: the paper's ↑.
    Diverges,
    /// The client computes something meaningless, such as `empty + 1`.
    Aborts,
    /// Anything: the trace is a prefix.
    Continues,
}

/// The observable states of a run, without stuttering: the paper's Tr.s.
///
/// ```
/// use histcheck::action::{Ending, Trace};
///
/// let trace = Trace::new([[0, 0], [0, 0], [1, 0]], Ending::Diverges);
/// assert_eq!(trace.to_string(), "(0, 0) (1, 0) ↑");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Trace {
    states: Vec<Vec<Value>>,
    ending: Ending,
}

impl Trace {
    /// The trace of a run through `states`, the initial one included. Repeats are dropped.
    pub fn new(
        states: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Value>>>,
        ending: Ending,
    ) -> Self {
        let mut states: Vec<Vec<_>> =
            states.into_iter().map(|state| state.into_iter().map(Into::into).collect()).collect();
        states.dedup();
        Self { states, ending }
    }

    /// The values of the observable variables, at the start and after each change.
    pub fn states(&self) -> &[Vec<Value>] {
        &self.states
    }

    /// What follows the last state.
    pub fn ending(&self) -> Ending {
        self.ending
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.states.iter().map(|state| tuple(state)).collect::<Vec<_>>().join(" "))?;
        f.write_str(match self.ending {
            Ending::Stops => "",
            Ending::Diverges => " ↑",
            Ending::Aborts => " abort",
            Ending::Continues => " …",
        })
    }
}
