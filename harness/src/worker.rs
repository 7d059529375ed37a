//! A thread whose work may never end.
//!
//! Only a slot for the result has the work's types. Threads and channels are much code, which would
//! otherwise be compiled again for each specification.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{panic, thread};

use crate::log::lock;
use crate::{Error, watchdog};

/// Dropping it leaves the thread behind.
pub(crate) struct Worker<T> {
    thread: thread::JoinHandle<()>,
    /// Nothing is sent. It is disconnected when the work returns or panics.
    running: Receiver<()>,
    result: Arc<Mutex<Option<T>>>,
}

impl<T: Send + 'static> Worker<T> {
    pub fn start(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<Self, Error> {
        let result = Arc::new(Mutex::new(None));
        let slot = result.clone();
        let (thread, running) = spawn(
            name,
            Box::new(move || {
                let returned = work();
                *lock(&slot) = Some(returned);
            }),
        )?;
        Ok(Self { thread, running, result })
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
        self.thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
        lock(&self.result).take().expect("work that did not panic has left its result")
    }
}

fn spawn(
    name: &str,
    work: Box<dyn FnOnce() + Send>,
) -> Result<(thread::JoinHandle<()>, Receiver<()>), Error> {
    let (sender, running) = mpsc::channel();
    let thread = thread::Builder::new().name(name.into()).spawn(move || {
        work();
        drop(sender);
    });
    Ok((thread.map_err(Error::spawn)?, running))
}
