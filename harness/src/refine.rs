//! Runs a terminating client on a real object under loom, and compares its traces with those that
//! it has with the abstract object.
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

mod outcome;
mod stage;

use std::sync::Arc;
use std::time::{Duration, Instant};

use histcheck::action::driven::{self, Script};
use histcheck::action::{Callable, Client, ClientError, Explorer};

use crate::model::{self, Bounds};
use crate::{Error, Subject};
use outcome::Conclusion;
pub use outcome::Refined;
use stage::Stage;

/// One more than an exploration's, since there is one scenario. The paper's Figure 4 needs three.
const DEFAULT_PREEMPTIONS: usize = 3;
/// Past this bound, a step deeper costs about as much as going all the way.
const DEEPEST_STEP: usize = 3;

/// Why a client cannot be run on an object.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RefineError {
    /// The client does not fit the object, or can abort even with the abstract one.
    #[error(transparent)]
    Client(#[from] ClientError),
    /// The client has more threads than loom does.
    #[error(transparent)]
    Runner(#[from] Error),
    /// The client has an infinite run with the abstract object.
    #[error(
        "this client can run for ever, and only one that ends can run on real code; \
         bound its loops, and wait with `await`"
    )]
    Endless,
}

/// The settings of a search for a trace that the abstract object lacks. [`Subject::refine`] makes
/// them.
#[derive(Debug)]
#[must_use = "nothing runs until `run`"]
pub struct Refine<S: Callable, H> {
    subject: Subject<S, H>,
    client: Client,
    explorer: Explorer,
    timeout: Duration,
    bounds: Bounds,
}

impl<S: Callable + Clone + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares to run `client` on the object under loom. The client's first thread gets the first
    /// handle, and so on. See the module [`refine`](crate::refine).
    pub fn refine(&self, client: &Client) -> Refine<S, H> {
        Refine {
            subject: self.clone(),
            client: client.clone(),
            explorer: Explorer::new(),
            timeout: Duration::from_secs(60),
            bounds: Bounds { preemptions: Some(DEFAULT_PREEMPTIONS), ..Bounds::default() },
        }
    }
}

impl<S: Callable + Clone + Send + 'static, H: Send + 'static> Refine<S, H> {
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
    /// Fails if the client does not suit the object or loom.
    pub fn run(self) -> Result<Refined, RefineError> {
        let deadline = Instant::now().checked_add(self.timeout);
        let threads = self.client.threads().len();
        Error::unless_threads_fit(threads, model::MOST_THREADS)?;
        let script = Script::new(&self.client, S::clone(&self.subject.spec))?;
        let explorer = self.explorer.timeout(self.timeout);
        let mut refined = Refined::before(threads);
        let allowed = match driven::abstract_traces(&explorer, &self.client, &*self.subject.spec)? {
            Ok(allowed) if allowed.always_end() => Arc::new(allowed),
            Ok(_) => return Err(RefineError::Endless),
            Err(spent) => return Ok(refined.unknown(format!("with the abstract object, {spent}"))),
        };
        refined.abstract_traces = Some(Arc::clone(&allowed));

        let stage = Stage::new(self.subject, script, allowed, threads);
        let target = self.bounds.preemptions;
        let steps = (0..=DEEPEST_STEP).filter(|&step| target.is_none_or(|target| step < target));
        for preemptions in steps.map(Some).chain([target]) {
            let bounds = Bounds { preemptions, deadline, ..self.bounds };
            let pass = stage.explore(bounds.for_threads(threads))?;
            refined.executions += pass.executions;
            refined.spins_were_cut |= pass.spins_were_cut;
            refined.concrete_traces = pass.traces;
            if pass.is_finished {
                refined.finished = Some(preemptions);
                refined.complete = preemptions == target;
            }
            refined.conclusion = pass.conclusion;
            if !matches!(refined.conclusion, Conclusion::Holds) {
                break;
            }
        }
        Ok(refined)
    }
}
