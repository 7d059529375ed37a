//! A thread whose work may never end.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

use crate::{Error, watchdog};

/// Dropping it leaves the thread behind.
pub(crate) struct Worker<T> {
    thread: thread::JoinHandle<T>,
    /// Nothing is sent. It is disconnected when the work returns or panics.
    running: Receiver<()>,
}

impl<T: Send + 'static> Worker<T> {
    pub fn start(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<Self, Error> {
        let (sender, running) = mpsc::channel();
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            let _sender = sender;
            work()
        });
        Ok(Self { thread: thread.map_err(Error::spawn)?, running })
    }

    /// Waits until the work ends, or until `progress` has given the same `Some` for all of `patience`.
    pub fn hangs<P: PartialEq>(
        &self,
        patience: Duration,
        progress: impl Fn() -> Option<P>,
    ) -> bool {
        watchdog::wait(&self.running, patience, progress) == Err(RecvTimeoutError::Timeout)
    }

    /// Waits for the result, and passes on a panic.
    pub fn join(self) -> T {
        self.thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}
