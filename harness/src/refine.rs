//! Runs a terminating client on a real object, and compares its traces with those that it has with
//! the abstract object.
//!
//! Under `cargo histcheck test` the object may be any code, and the scheduler of
//! [`interleave`](Subject::interleave) runs it. Otherwise it must be built on [`sync`](crate::sync),
//! and loom runs it.
//!
//! ```
//! use histcheck_harness::histcheck::action::Client;
//! use histcheck_harness::{Subject, spec::Stack, sync::Mutex};
//!
//! let stack = Subject::new(Stack::<u64>::new(), || Mutex::new(Vec::new()))
//!     .push(|stack, value| stack.lock().unwrap().push(value))
//!     .pop(|stack| stack.lock().unwrap().pop());
//! let client: Client = "
//!     init x = 0, y = 0, z = 0
//!     thread 1: s.push(1); s.push(2); s.pop(x)
//!     thread 2: s.pop(y); z := x
//! ".parse()?;
//! let refined = stack.refine(&client).run()?;
//! refined.assert_holds();
//! assert_eq!(refined.concrete_traces.len(), 9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The client's variables are sequentially consistent, and an observer sees their changes in one
//! order. So a step that changes an observable variable, or uses a variable that the threads share,
//! synchronises with earlier steps of that kind. Calls and all other steps synchronise nothing.

mod on_loom;
mod on_scheduler;
mod outcome;
mod stage;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use histcheck_interleave::bounds::rising_bounds;
use histcheck_interleave::{Deadline, MOST_CALLERS};
use histcheck_paper::action::{Callable, Client, ClientError, Explorer};
use histcheck_paper::driven;
use histcheck_paper::driven::Script;
use histcheck_runtime::HAS_HOOKS;

use crate::loom_driver::bounds::Bounds;
use crate::subject::Erased;
use crate::{Error, Subject, loom_driver};
use outcome::Conclusion;
use stage::{Pass, Stage};

pub use outcome::Refined;

/// One more than an exploration's, since there is one scenario. The paper's Figure 4 needs three.
const DEFAULT_PREEMPTIONS: usize = 3;
const OUT_OF_TIME: &str = "out of time; try a longer timeout, or bound the preemptions";

/// Why a client cannot be run on an object.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RefineError {
    /// The client does not fit the object, or can abort even with the abstract one.
    Client(ClientError),
    /// The client has more threads than the runner does.
    Runner(Error),
    /// The client has an infinite run with the abstract object.
    Endless,
}

impl fmt::Display for RefineError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Client(error) => error.fmt(f),
            Self::Runner(error) => error.fmt(f),
            Self::Endless => f.write_str(
                "this client can run for ever, and only one that ends can run on real code; \
                 bound its loops, and wait with `await`",
            ),
        }
    }
}

impl std::error::Error for RefineError {}

impl From<ClientError> for RefineError {
    fn from(error: ClientError) -> Self {
        Self::Client(error)
    }
}

impl From<Error> for RefineError {
    fn from(error: Error) -> Self {
        Self::Runner(error)
    }
}

/// The settings of a search for a trace that the abstract object lacks. [`Subject::refine`] makes
/// them.
#[derive(Debug)]
#[must_use = "nothing runs until `run`"]
pub struct Refine<S: Callable> {
    subject: Erased,
    spec: S,
    client: Client,
    explorer: Explorer,
    timeout: Duration,
    bounds: Bounds,
}

impl<S: Callable + Clone + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares to run `client` on the object. The client's first thread gets the first handle,
    /// and so on. See the module [`refine`](crate::refine).
    pub fn refine(&self, client: &Client) -> Refine<S> {
        Refine {
            subject: self.erased(),
            spec: S::clone(&self.spec),
            client: client.clone(),
            explorer: Explorer::new(),
            timeout: Duration::from_secs(60),
            bounds: Bounds { preemptions: Some(DEFAULT_PREEMPTIONS), ..Bounds::default() },
        }
    }
}

impl<S: Callable + Clone + Send + 'static> Refine<S> {
    /// Sets how often a thread that could go on may be switched out in one execution. The default
    /// is three, and `None` is no bound. Lower bounds are explored first.
    pub fn preemptions(mut self, most: impl Into<Option<usize>>) -> Self {
        self.bounds.preemptions = most.into();
        self
    }

    /// Sets the time after which the search is cut off as unknown. The default is a minute.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets the memory and states with which the abstract traces are found.
    pub fn explorer(self, explorer: Explorer) -> Self {
        Self { explorer, ..self }
    }

    /// Says that the object is built on loom's own types. See
    /// [`Explore::calls_loom`](crate::Explore::calls_loom).
    pub fn calls_loom(mut self) -> Self {
        self.bounds.calls_loom = true;
        self
    }

    /// Explores, and says what was found.
    ///
    /// # Errors
    ///
    /// Fails if the client does not suit the object or the runner.
    pub fn run(self) -> Result<Refined, RefineError> {
        let deadline = Deadline::after(self.timeout);
        let threads = self.client.threads().len();
        let is_on_loom = self.bounds.calls_loom || !HAS_HOOKS;
        let most_threads =
            if is_on_loom { loom_driver::bounds::MOST_THREADS } else { MOST_CALLERS };
        Error::unless_threads_fit(threads, most_threads)?;
        let script = Script::new(&self.client, self.spec.clone())?;
        let explorer = self.explorer.timeout(self.timeout);
        let mut refined =
            Refined::before(threads, if is_on_loom { "loom" } else { "the scheduler" });
        let allowed = match driven::abstract_traces(&explorer, &self.client, &self.spec)? {
            Ok(allowed) if allowed.always_end() => Arc::new(allowed),
            Ok(_) => return Err(RefineError::Endless),
            Err(spent) => return Ok(refined.unknown(format!("with the abstract object, {spent}"))),
        };
        refined.abstract_traces = Some(Arc::clone(&allowed));

        let stage = Stage::new(self.subject, script, allowed, threads);
        let Bounds { preemptions: target, patience, .. } = self.bounds;
        if is_on_loom {
            return deepen(&stage, refined, target, |preemptions| {
                on_loom::explore(&stage, Bounds { preemptions, deadline, ..self.bounds })
            });
        }
        let deepened = on_scheduler::run(&stage, patience, |executor| {
            deepen(&stage, refined.clone(), target, |bound| {
                on_scheduler::explore(executor, bound, deadline)
            })
        });
        deepened.unwrap_or_else(|reason| Ok(refined.unknown(reason)))
    }
}

/// Explores under one bound after another, until refinement fails or the target is reached.
fn deepen<S: Callable>(
    stage: &Stage<S>,
    mut refined: Refined,
    target: Option<usize>,
    mut explore: impl FnMut(Option<usize>) -> Pass,
) -> Result<Refined, RefineError> {
    for bound in rising_bounds(target) {
        let pass = explore(bound);
        refined.conclusion = stage.take_offence()?.map_or(pass.conclusion, Conclusion::Violated);
        refined.executions += pass.executions;
        refined.cuts |= pass.cuts;
        refined.concrete_traces = stage.traces();
        if pass.is_finished {
            refined.finished = Some(bound);
            refined.complete = bound == target;
        }
        if !matches!(refined.conclusion, Conclusion::Holds) {
            break;
        }
    }
    Ok(refined)
}
