//! Will a program see any difference if this object is swapped in?
//!
//! This module decides the client-level properties of Dongol and Groves's "Contextual trace
//! refinement for concurrent objects", by exploring finite action systems. An object is a
//! [`Model`]: one of the [`models`], or your own. An [`Explorer`] asks the questions.
//!
//! | question | method | for |
//! |---|---|---|
//! | Can this client tell the model from the abstract object? | [`Explorer::refine`] | a [`Client`] |
//! | Is the model lin, sc or qc? | [`Explorer::judge`] | a [`GeneralClient`] |
//! | Does some pending call always return? | [`Explorer::progress`] | a [`GeneralClient`] |
//! | Is there a simulation to the canonical object? | [`Explorer::simulate`] | a [`GeneralClient`] |
//!
//! ```
//! use histcheck::action::models::{ScStack, Treiber};
//! use histcheck::action::{Client, Explorer};
//!
//! let client: Client = "
//!     init pushed = false, x = 0
//!     thread 1: s.push(1); pushed := true
//!     thread 2: await pushed; s.pop(x)
//! ".parse()?;
//! assert!(Explorer::new().refine(&client, &Treiber::new())?.report.holds());
//!
//! let report = Explorer::new().refine(&client, &ScStack::new())?.report;
//! let trace = report.counterexample().and_then(|run| run.trace()).unwrap();
//! assert_eq!(trace.to_string(), "(false, 0) (true, 0) (true, empty)");
//! # Ok::<(), histcheck::action::ClientError>(())
//! ```

mod automaton;
mod budget;
mod client;
mod compose;
#[doc(hidden)]
pub mod driven;
mod explorer;
mod general;
mod graph;
mod judge;
mod machine;
mod model;
pub mod models;
mod procedure;
mod progress;
mod refine;
mod report;
mod simulate;
mod step;
mod system;
mod trace;
mod traces;
mod words;

pub use budget::Exhausted;
pub use client::{Client, ClientError};
pub use explorer::Explorer;
pub use general::GeneralClient;
pub use judge::Judgement;
pub use model::{Action, Model};
pub use procedure::{Callable, Procedure};
pub use refine::Refinement;
pub use report::{Answer, Counterexample, Flaw, Report};
pub use simulate::Direction;
pub use step::Step;
pub use system::{Actions, System};
pub use trace::{Ending, Trace};
pub use traces::Traces;
