//! The description of an object under test, which the runners share.

mod built_in;
mod channel;
mod erased;
mod fit;
mod promises;
mod shared;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use histcheck_core::{Outcome, Spec, Value};
use histcheck_runtime::{HAS_HOOKS, enter_object};

use crate::any::map_outcome;
use crate::{Draw, Error, task};

pub use channel::ChannelEnd;
pub(crate) use erased::{AnyHandle, Erased};
pub use shared::SharedSubject;

type Make<H> = Arc<dyn Fn(usize) -> Vec<H> + Send + Sync>;
/// Makes a call, or gives `None` if the operation is another's.
type Caller<H, Op, Ret> = Arc<dyn Fn(&mut H, &Op) -> Option<Outcome<Ret>> + Send + Sync>;
type Invariant<H> = Arc<dyn Fn(&mut H) -> bool + Send + Sync>;

/// An object under test: its specification, how to make it, and how to call it.
///
/// Each thread calls the object through its own handle, an `H`. For a built-in specification there
/// is a method for each operation, such as [`push`](Self::push). Give those that your object has.
/// For a specification of your own, list the operations and say how to apply them:
///
/// ```
/// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
/// use std::time::Duration;
/// use histcheck_harness::{Spec, Subject};
///
/// #[derive(Clone, Debug, PartialEq, Eq, Hash)]
/// enum Op { Raise(u64), Reset }
///
/// /// Keeps the highest value, and returns the one before.
/// struct HighScore;
///
/// impl Spec for HighScore {
///     type Op = Op;
///     type Ret = u64;
///     type State = u64;
///
///     fn init(&self) -> u64 { 0 }
///
///     fn step(&self, high: u64, op: &Op) -> impl IntoIterator<Item = (u64, u64)> {
///         [(high, if let Op::Raise(score) = op { high.max(*score) } else { 0 })]
///     }
/// }
///
/// let report = Subject::new(HighScore, || AtomicU64::new(0))
///     .operation(|draw| Op::Raise(draw.value()))
///     .operation(|_| Op::Reset)
///     .apply(|high, op| match op {
///         Op::Raise(score) => high.fetch_max(*score, SeqCst),
///         Op::Reset => high.swap(0, SeqCst),
///     })
///     .stress()
///     .duration(Duration::from_millis(100))
///     .run()?;
/// assert!(report.failure().is_none());
/// # Ok::<(), histcheck_harness::Error>(())
/// ```
#[must_use = "a subject does nothing until a runner runs it"]
pub struct Subject<S: Spec, H> {
    pub(crate) spec: Arc<S>,
    pub(crate) operations: Vec<Operation<S::Op>>,
    make: Make<H>,
    callers: Vec<Caller<H, S::Op, S::Ret>>,
    /// What a draining call may return once nothing is left.
    empty: Vec<S::Ret>,
    invariant: Option<Invariant<H>>,
    pub(crate) traits: Traits,
}

/// The parts of a subject that depend on none of its types.
#[derive(Clone, Default)]
pub(crate) struct Traits {
    promises: Promises,
    /// The number of threads, if the object has just so many handles.
    fixed_threads: Option<usize>,
    /// Whether the specification is a [`Model`](crate::Model), which gets a dry run first.
    pub has_model: bool,
    pub keeps_going: bool,
    /// Whether all the handles are one `Arc`.
    pub is_shared: bool,
}

/// One kind of call that scenarios are generated from.
#[derive(Clone)]
pub(crate) struct Operation<Op> {
    pub generate: Arc<dyn Fn(&mut Draw) -> Op + Send + Sync>,
    pub role: Role,
    pub only_on: Option<Vec<usize>>,
}

/// An operation's part in the set-up and the closing part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// May be in the set-up.
    Changes,
    /// Empties the object at the end.
    Drains,
    /// Reads the object at the end.
    Observes,
    /// Is the last call that its thread makes.
    Retires,
}

impl<Op> Operation<Op> {
    pub fn runs_on(&self, thread: usize) -> bool {
        self.only_on.as_ref().is_none_or(|threads| threads.contains(&thread))
    }

    pub fn first_thread(&self) -> usize {
        self.only_on.iter().flatten().copied().min().unwrap_or(0)
    }
}

impl<S: Spec, O: Send + Sync + 'static> Subject<S, Arc<O>> {
    /// An object that all threads share. `make` gives a fresh one, in the specification's initial
    /// state, for each run of a scenario. Calls get it in an `Arc`; see [`shared`](Self::shared).
    pub fn new(spec: S, make: impl Fn() -> O + Send + Sync + 'static) -> Self {
        let share = move |threads| std::iter::repeat_n(Arc::new(make()), threads).collect();
        let traits = Traits { is_shared: true, ..Traits::default() };
        Self { traits, ..Self::with_handles(spec, share) }
    }
}

impl<S: Spec, H> Subject<S, H> {
    /// An object that each thread reaches through a handle of its own. `make` gets the number of
    /// threads, and gives that many handles to one fresh object.
    pub fn with_handles(spec: S, make: impl Fn(usize) -> Vec<H> + Send + Sync + 'static) -> Self {
        Self {
            spec: Arc::new(spec),
            operations: Vec::new(),
            make: Arc::new(make),
            callers: Vec::new(),
            empty: Vec::new(),
            invariant: None,
            traits: Traits::default(),
        }
    }

    /// Adds an operation for scenarios to be generated from. [`apply`](Self::apply) makes the call.
    pub fn operation(
        mut self,
        generate: impl Fn(&mut Draw) -> S::Op + Send + Sync + 'static,
    ) -> Self {
        let generate = Arc::new(generate);
        self.operations.push(Operation { generate, role: Role::Changes, only_on: None });
        self
    }

    /// Says how to make the calls that no method such as [`push`](Self::push) has covered.
    pub fn apply(
        mut self,
        call: impl Fn(&mut H, &S::Op) -> S::Ret + Send + Sync + 'static,
    ) -> Self {
        self.callers.push(Arc::new(move |handle, op| {
            Some(in_object(|| call(handle, op), std::convert::identity))
        }));
        self
    }

    /// Lets only these threads call the operation that was added last. Threads count from 0.
    ///
    /// # Panics
    ///
    /// Panics if no operation has been added, or if `threads` is empty.
    #[track_caller]
    pub fn only_on(mut self, threads: impl IntoIterator<Item = usize>) -> Self {
        let threads: Vec<_> = threads.into_iter().collect();
        assert!(!threads.is_empty(), "`only_on` needs at least one thread");
        self.last_operation("only_on").only_on = Some(threads);
        self
    }

    /// Ends each generated scenario by repeating the operation that was added last until it
    /// returns `empty`, so that a lost value shows.
    ///
    /// # Panics
    ///
    /// Panics if no operation has been added.
    #[track_caller]
    pub fn drains_until(mut self, empty: S::Ret) -> Self {
        self.last_operation("drains_until").role = Role::Drains;
        self.empty.push(empty);
        self
    }

    /// Ends each generated scenario with the operation that was added last, once for each
    /// [key](Draw::key), so that a lost update shows.
    ///
    /// # Panics
    ///
    /// Panics if no operation has been added.
    #[track_caller]
    pub fn observes(mut self) -> Self {
        self.last_operation("observes").role = Role::Observes;
        self
    }

    /// Requires `holds` of thread 0's handle, after the last call of each scenario.
    pub fn invariant(mut self, holds: impl Fn(&mut H) -> bool + Send + Sync + 'static) -> Self {
        self.invariant = Some(Arc::new(holds));
        self
    }

    /// Has a run go on past its first finding, and list up to ten that differ: in their kind, in the
    /// operation and the sort of result that is blamed, or in their lines. Each takes a run of its own.
    pub fn keep_going(mut self) -> Self {
        self.traits.keeps_going = true;
        self
    }

    /// Says how to make the calls for which `caller` gives `Some`. It comes before those so far, so
    /// that an `apply` gets only what is left.
    pub(crate) fn called_by(
        mut self,
        caller: impl Fn(&mut H, &S::Op) -> Option<Outcome<S::Ret>> + Send + Sync + 'static,
    ) -> Self {
        self.callers.insert(0, Arc::new(caller));
        self
    }

    /// Makes the operation of this index one that drains the object.
    pub(crate) fn set_drain(&mut self, operation: usize, empty: S::Ret) {
        self.operations[operation].role = Role::Drains;
        self.empty.push(empty);
    }

    #[track_caller]
    fn last_operation(&mut self, method: &str) -> &mut Operation<S::Op> {
        let Some(operation) = self.operations.last_mut() else {
            panic!("`{method}` must follow the operation that it is about")
        };
        operation
    }

    /// A fresh object, as a handle for each thread.
    pub(crate) fn handles(&self, threads: usize) -> Vec<H> {
        let handles = (self.make)(threads);
        assert_eq!(handles.len(), threads, "`with_handles` must give one handle for each thread");
        handles
    }

    pub(crate) fn call(&self, handle: &mut H, op: &S::Op) -> Outcome<S::Ret> {
        let result = self.try_call(handle, op);
        result.unwrap_or_else(|| panic!("the subject does not say how to apply {op:?}"))
    }

    /// Gives `None` if the subject lacks the operation.
    pub(crate) fn try_call(&self, handle: &mut H, op: &S::Op) -> Option<Outcome<S::Ret>> {
        self.callers.iter().find_map(|caller| caller(handle, op))
    }

    pub(crate) fn means_empty(&self, outcome: &Outcome<S::Ret>) -> bool {
        matches!(outcome, Outcome::Returned(result) if self.empty.contains(result))
    }

    pub(crate) fn invariant_holds(&self, handle: &mut H) -> bool {
        self.invariant.as_ref().is_none_or(|holds| holds(handle))
    }

    /// The fewest threads that give each `only_on` its thread.
    pub(crate) fn named_threads(&self) -> Option<usize> {
        let named = self.operations.iter().filter_map(|operation| operation.only_on.as_ref());
        named
            .map(|threads| threads.iter().max().map_or(0, |last| last.saturating_add(1)))
            .max()
            .max(self.traits.fixed_threads)
    }

    /// Whether scenarios can be generated for this many threads.
    pub(crate) fn validate(&self, threads: usize) -> Result<(), Error> {
        let operations = &self.operations;
        let needed = operations.iter().map(Operation::first_thread).max();
        let needed = needed.ok_or(Error::NoOperations)?;
        if let Some(ends) = self.traits.fixed_threads.filter(|&ends| ends != threads) {
            return Err(Error::ChannelThreads { asked: threads, ends });
        }
        if needed >= threads {
            return Err(Error::MissingThread(needed));
        }
        let idle = (0..threads).find(|&thread| !operations.iter().any(|op| op.runs_on(thread)));
        idle.map_or(Ok(()), |thread| Err(Error::IdleThread(thread)))
    }
}

/// Goes round each call of the user's closures: the scheduler watches just that, and not `reply`.
#[inline]
pub(crate) fn in_object<T, Ret>(
    call: impl FnOnce() -> T,
    reply: impl FnOnce(T) -> Ret,
) -> Outcome<Ret> {
    let outcome = if HAS_HOOKS {
        let (mut call, mut outcome) = (Some(call), None);
        enter_object(&mut || outcome = call.take().map(task::outcome_of));
        outcome.expect("the call was made")
    } else {
        task::outcome_of(call)
    };
    map_outcome(outcome, reply)
}

impl<S: Spec, H> Clone for Subject<S, H> {
    fn clone(&self) -> Self {
        Self {
            spec: self.spec.clone(),
            operations: self.operations.clone(),
            make: self.make.clone(),
            callers: self.callers.clone(),
            empty: self.empty.clone(),
            invariant: self.invariant.clone(),
            traits: self.traits.clone(),
        }
    }
}

impl<S: Spec, H> fmt::Debug for Subject<S, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject")
            .field("spec", &std::any::type_name::<S>())
            .field("operations", &self.operations.len())
            .finish_non_exhaustive()
    }
}

type Name = Cow<'static, str>;

/// A scenario has calls and not the operations that they came from, so those are told by name.
#[derive(Clone, Default)]
struct Promises {
    blocking: Vec<Name>,
    /// Each with a result, as a file would spell it and as `Debug` does.
    giving_up: Vec<(Name, Value, String)>,
    retiring: Vec<Name>,
}
