//! What an observer sees: the trace of one run, the set of all traces, and the automaton that holds
//! that set.

pub(super) mod automaton;
pub(super) mod trace;
pub(super) mod trace_set;
