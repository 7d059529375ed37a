//! Tests a concurrent structure against its sequential specification.
//!
//! Describe the structure once, as a [`Subject`], and hand it to a runner:
//!
//! ```
//! use std::sync::Mutex;
//! use histcheck_harness::{Subject, spec::Stack};
//!
//! let stack = Subject::new(Stack::new(), || Mutex::new(Vec::new()))
//!     .push(|stack, value| stack.lock().unwrap().push(value))
//!     .pop(|stack| stack.lock().unwrap().pop());
//! stack.assert_holds();
//! ```
//!
//! For other operations, give a plain sequential type as a [`Model`], or
//! [no specification](Subject::without_spec). [Channels](Subject::channel) have their own, and
//! [`task`] awaits and cancels futures.
//!
//! | runner | takes | the schedule is |
//! |---|---|---|
//! | [`Subject::interleave`] | Any structure, under `cargo histcheck test` | Controlled, step by step |
//! | [`Subject::prove`] | The same, for every client up to a size | Every one |
//! | [`Subject::stress`] | Any structure | The system's |
//! | `Subject::explore` | A structure built on the module `sync` | Controlled by [loom](https://docs.rs/loom) |
//!
//! [`interleave()`] needs no subject: it searches the schedules of any closure that spawns threads.
//!
//! [`Subject::assert_holds`] takes the first of these that the build allows. Each runner shrinks a
//! failure to a small [`Scenario`], explains its history, and saves it.
//!
//! | feature | adds |
//! |---|---|
//! | `loom` (default) | `Subject::explore`, and the modules `sync` and `refine` |
//! | `objects` | The module `objects`: bundled stacks, some correct and some broken |

mod any;
mod blocking;
mod draw;
mod error;
#[cfg(feature = "loom")]
mod explore;
mod failure;
mod generate;
mod interleave;
mod judge;
mod known;
mod log;
#[cfg(feature = "loom")]
mod loom_driver;
mod model;
#[cfg(feature = "objects")]
pub mod objects;
mod play;
#[cfg(feature = "loom")]
pub mod refine;
mod report;
mod runner;
mod scenario;
mod settings;
mod shrink;
mod stress;
mod subject;
#[cfg(feature = "loom")]
pub mod sync;
pub mod task;
mod watchdog;
mod worker;

pub use draw::Draw;
pub use error::Error;
#[cfg(feature = "loom")]
pub use explore::{Explore, Explored};
pub use failure::{Failure, Finding};
pub use histcheck_core::{Condition, Progress, Spec, spec};
pub use histcheck_interleave::trace::StepTrace;
pub use interleave::{Classified, Interleave, Interleaved, Prove, Proved, interleave};
pub use model::{Answer, Call, Choice, Itself, Model, Returnable, call};
pub use report::{Report, Verdict};
pub use runner::Runner;
pub use scenario::Scenario;
pub use stress::{Stress, Stressed};
pub use subject::{ChannelEnd, SharedSubject, Subject};

/// What the crate `histcheck` has, but for the readers of files.
pub mod histcheck {
    pub use histcheck_core::{
        Call, Checked, Checker, Condition, Event, History, Limit, Malformed, OpenCall, Outcome,
        Progress, Recorder, Rejection, Spec, Unknown, Value, Verdict, Violation, Witness, check,
        explain, report, spec, verify,
    };
    #[cfg(feature = "loom")]
    pub use histcheck_paper::action;
}

#[cfg(all(doctest, feature = "loom"))]
#[doc = include_str!("../../docs/guides/rust.md")]
struct Guide;

#[cfg(all(doctest, feature = "loom"))]
#[doc = include_str!("../../docs/reference/runners.md")]
struct Runners;

#[cfg(doctest)]
#[doc = include_str!("../../docs/guides/operations.md")]
struct OperationsGuide;

#[cfg(all(doctest, feature = "loom"))]
#[doc = include_str!("../../docs/guides/loom.md")]
struct LoomGuide;

#[cfg(doctest)]
#[doc = include_str!("../../docs/guides/tests.md")]
struct TestsGuide;

#[cfg(doctest)]
#[doc = include_str!("../../docs/guides/proofs.md")]
struct ProofsGuide;

#[cfg(doctest)]
#[doc = include_str!("../../docs/guides/progress.md")]
struct ProgressGuide;
