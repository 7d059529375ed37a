//! Awaits a future within a call, with no runtime, and may cancel it.
//!
//! Wrap the future in one of these functions, in any closure that makes a call:
//!
//! | function | the future is dropped at an await | and the call must then have taken effect |
//! |---|---|---|
//! | [`block_on`] | Never | |
//! | [`cancellable`] | In some executions | Wholly, or not at all |
//! | [`cancel_safe`] | In some executions | Not at all |
//!
//! A future is cancelled only in a scenario's parallel part. The rest of the closure is then left
//! by unwinding, so hold no guard of a lock outside the future.

use std::any::Any;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::task::{Context, Poll, Wake, Waker};

use histcheck_core::Outcome;
use histcheck_interleave::lock;

/// A future that keeps waking itself is not cancelled after this many awaits, so that a search ends.
const CANCELLED_AWAITS: usize = 64;

thread_local! {
    /// How the runner decides whether a future is dropped now.
    static CANCELLER: Cell<Option<fn() -> bool>> = const { Cell::new(None) };
}

/// What a cancelled call unwinds with.
struct Cancelled {
    may_have_effect: bool,
}

/// Runs `future` to its end on this thread.
pub fn block_on<F: IntoFuture>(future: F) -> F::Output {
    run(future, None).expect("nothing cancels it")
}

/// The same as [`block_on`], but some executions drop the future at an await. The call then counts as
/// pending: it takes effect wholly, or not at all.
pub fn cancellable<F: IntoFuture>(future: F) -> F::Output {
    run(future, CANCELLER.get()).unwrap_or_else(|| unwind(Cancelled { may_have_effect: true }))
}

/// The same as [`cancellable`], but a cancelled call must have had no effect.
pub fn cancel_safe<F: IntoFuture>(future: F) -> F::Output {
    run(future, CANCELLER.get()).unwrap_or_else(|| unwind(Cancelled { may_have_effect: false }))
}

fn unwind(cancelled: Cancelled) -> ! {
    panic::resume_unwind(Box::new(cancelled))
}

fn run<F: IntoFuture>(future: F, canceller: Option<fn() -> bool>) -> Option<F::Output> {
    let signal = Arc::new(Signal::new());
    let waker = Waker::from(signal.clone());
    // If this unwinds, the future is leaked: its destructor may wait for a thread that is gone.
    let mut future = ManuallyDrop::new(Box::pin(future.into_future()));
    let mut awaits = 0;
    let output = loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            break Some(output);
        }
        awaits += 1;
        let cancels = || awaits <= CANCELLED_AWAITS && canceller.is_some_and(|cancels| cancels());
        if cancels() {
            break None;
        }
        signal.wait();
        // A future that was woken, and is never polled again, must pass on what it was given.
        if cancels() {
            break None;
        }
    };
    drop(ManuallyDrop::into_inner(future));
    output
}

/// Lets `cancels` decide for the futures that `work` awaits on this thread.
pub(crate) fn with_canceller<T>(cancels: fn() -> bool, work: impl FnOnce() -> T) -> T {
    struct Reset;

    impl Drop for Reset {
        fn drop(&mut self) {
            CANCELLER.set(None);
        }
    }

    CANCELLER.set(Some(cancels));
    let _reset = Reset;
    work()
}

/// How a user's closure ends: with its result, or cancelled. A panic goes on.
#[inline]
pub(crate) fn outcome_of<T>(call: impl FnOnce() -> T) -> Outcome<T> {
    panic::catch_unwind(AssertUnwindSafe(call)).map_or_else(if_cancelled, Outcome::Returned)
}

#[cold]
fn if_cancelled<T>(payload: Box<dyn Any + Send>) -> Outcome<T> {
    match payload.downcast_ref() {
        Some(Cancelled { may_have_effect: true }) => Outcome::Pending,
        Some(Cancelled { may_have_effect: false }) => Outcome::Failed,
        None => panic::resume_unwind(payload),
    }
}

/// Wakes one thread. Each future has its own, so that no wake-up outlives an execution.
enum Signal {
    Real(Mutex<Sleeper>, Condvar),
    #[cfg(feature = "loom")]
    InLoom(crate::loom_driver::alarm::Alarm),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sleeper {
    Awake,
    Asleep,
    Woken,
}

impl Signal {
    fn new() -> Self {
        #[cfg(feature = "loom")]
        if let Some(alarm) = crate::loom_driver::alarm::Alarm::new() {
            return Self::InLoom(alarm);
        }
        Self::Real(Mutex::new(Sleeper::Awake), Condvar::new())
    }

    fn wait(&self) {
        match self {
            Self::Real(sleeper, condvar) => {
                let mut sleeper = lock(sleeper);
                while *sleeper != Sleeper::Woken {
                    *sleeper = Sleeper::Asleep;
                    sleeper = condvar.wait(sleeper).unwrap_or_else(PoisonError::into_inner);
                }
                *sleeper = Sleeper::Awake;
            }
            #[cfg(feature = "loom")]
            Self::InLoom(alarm) => alarm.wait(),
        }
    }
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        match &*self {
            Self::Real(sleeper, condvar) => {
                let before = std::mem::replace(&mut *lock(sleeper), Sleeper::Woken);
                // A notification is a system call, and under the scheduler a step.
                if before == Sleeper::Asleep {
                    condvar.notify_one();
                }
            }
            #[cfg(feature = "loom")]
            Self::InLoom(alarm) => alarm.ring(),
        }
    }
}
