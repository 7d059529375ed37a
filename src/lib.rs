//! Checks concurrent histories for linearizability, sequential consistency and quiescent
//! consistency.
//!
//! A [`History`] of calls is [checked](check()) against a sequential [`Spec`] under a [`Condition`].
//! The [`Verdict`] is a [`Witness`] that [`verify`] confirms, a [`Violation`] that [`explain`] shrinks
//! to a few calls, or [`Unknown`] if a budget ran out.
//!
//! ```
//! use histcheck::spec::{Queue, QueueOp::*};
//! use histcheck::{Condition, History, Verdict, check, verify};
//!
//! // thread 1  |--- enqueue(1) ---|
//! // thread 2    |- enqueue(2) -|    |- dequeue gives 2 -|
//! let mut history = History::new();
//! history.invoke(1, Enqueue(1))?.call(2, Enqueue(2), ())?.ret(1, ())?.call(2, Dequeue, Some(2))?;
//!
//! let queue = Queue::new();
//! let Verdict::Holds(witness) = check(&queue, &history, Condition::Lin) else { panic!() };
//! assert_eq!(witness.order(&history), [1, 0, 2]);
//! verify(&queue, &history, &witness)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | module | for |
//! |---|---|
//! | [`spec`] | The built-in specifications, and what your own needs |
//! | [`format`](mod@format) | Reading and writing histories and witnesses. The feature `compression` adds gzip and zstd |
//! | [`explain`], [`report`] | Cores and reasons; terminal text and HTML |
//! | [`action`] | Clients and models: trace refinement, progress and simulation |
//!
//! The default feature `parallel` spreads reading and checking over rayon's threads. Without it the
//! API is the same, and that work stays on the calling thread.
//!
//! To check a service, share a [`Recorder`] among its clients, and give a plain model to
//! [`History::assert_holds`]. To record a structure of your own, on real threads or under loom, use `histcheck-harness`.

#![forbid(unsafe_code)]

pub mod format;

/// What the command needs and no user does. None of it is stable.
#[doc(hidden)]
pub mod internal {
    pub use histcheck_core::internal::{
        Internals, NativeWriter, Tables, advice, if_bounded, isolation, layout_of, words,
    };

    pub use crate::format::untyped::{omitted_results, parse_json, read_witness, untyped};

    pub use crate::format::decode::{AnyBuiltin, SpecName, Visitor};
    pub use crate::format::recording::Compact;
    pub use crate::format::witness::CommitOrder;
}

pub use histcheck_core::{
    Call, Checked, Checker, Condition, Event, History, Limit, Malformed, OpenCall, Outcome,
    Progress, Recorder, Rejection, Spec, Unknown, UnknownCondition, Value, Verdict, Violation,
    Witness, check, explain, report, spec, verify,
};
pub use histcheck_paper::action;
