//! Waits for work that may never end.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

/// How long a run may make no progress before its calls count as hung.
pub(crate) const DEFAULT_PATIENCE: Duration = Duration::from_secs(10);

const LOOKS: u32 = 20;

/// Receives from `done`, unless `progress` gives the same `Some` for all of `patience`.
///
/// It counts looks and not the time between them, so that a process that was suspended is not taken
/// for hung.
pub(crate) fn wait<T, P: PartialEq>(
    done: &Receiver<T>,
    patience: Duration,
    progress: impl Fn() -> Option<P>,
) -> Result<T, RecvTimeoutError> {
    let interval = (patience / LOOKS).max(Duration::from_millis(1));
    let (mut last, mut idle_looks) = (None, 0);
    while idle_looks < LOOKS {
        match done.recv_timeout(interval) {
            Err(RecvTimeoutError::Timeout) => {}
            ended => return ended,
        }
        let now = progress();
        idle_looks = if now.is_some() && now == last { idle_looks + 1 } else { 0 };
        last = now;
    }
    Err(RecvTimeoutError::Timeout)
}
