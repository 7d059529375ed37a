//! Searches the schedules of a [`Program`], makes a failure small, and puts it in words.
//!
//! It knows nothing of specifications or histories: a program judges its own executions. It has no
//! stable interface; use `histcheck-harness`.
//!
//! | module | job |
//! |---|---|
//! | `host`, `session`, `panics` | Starts a scheduler, makes sure that the hooks work, and reads its record |
//! | `executor` | Runs a program under the plans of a search |
//! | `sweep` | The systematic search over many inputs, one bound after another |
//! | `simplify` | Makes a failure small, and sure to recur |
//! | `explain`, `stuck`, `advice` | Its words, and the orderings that would have prevented it |
//! | `steps`, `symbols`, `symbolizer`, `trace` | Its trace, with files and lines |

#![expect(
    missing_docs,
    missing_debug_implementations,
    reason = "only the harness and the command see its items"
)]

mod advice;
pub mod bounds;
mod deadline;
pub mod environment;
mod estimate;
mod executor;
mod explain;
mod finding;
mod host;
pub mod panics;
mod session;
mod simplify;
mod steps;
mod stuck;
mod sweep;
mod symbolizer;
mod symbols;
pub mod trace;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use deadline::Deadline;
pub use estimate::Estimate;
pub use executor::{Executor, Failed, Found, Halt, Program, Tally};
pub use explain::{Explained, explain};
pub use finding::Finding;
pub use host::Host;
pub use session::{Detectors, MOST_CALLERS, SCHEDULED, Session, SessionSettings};
pub use simplify::{Attempt, simplify};
pub use sweep::{Covered, Sweep};
pub use symbolizer::Binary;

/// Locks a record that stays worth reading after a call has panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
