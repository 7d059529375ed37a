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
//!
//! | in the paper | here |
//! |---|---|
//! | Action system (section 3) | `Actions`, `System` |
//! | Object (L, P, I) | `Model`, `Action` |
//! | Client; `C[O]` | `Client`; `Client::using` |
//! | Complete traces; Tr.s and ↑ (Definition 2) | `Explorer::traces`; `Trace` and `Ending::Diverges` |
//! | Trace refinement (Definition 3) | `Explorer::refine_system` |
//! | Contextual trace refinement (Definition 4) | `refine`, `Explorer::refine`, for one client |
//! | Event; history (section 5) | `Event`; `History` |
//! | Matching pair; pending invocation | `Call`; `Call::is_pending` |
//! | Most general client; an object's histories (Definitions 5 and 6) | `GeneralClient` |
//! | Minimal progress (Definition 7) | `progress`, `Explorer::progress` |
//! | Mapping function f; extension; map(h, f) | `Witness::mapping`; `Witness::extension`; `Witness::order` |
//! | VMF(h, f), total(h, f), and map(h, f) a history of OA | `verify`, the command and the function, with a `Spec` as OA |
//! | lin(h, f), sc(h, f), qc(h, f) | `Condition::Lin`, `Sc`, `Qc`. `check` searches for f |
//! | qp(m, h) | `History::quiescent_points` |
//! | OC ⊨ Z; linearizable, sc and qc objects (Definitions 8, 9 and 11) | `judge`, `Explorer::judge` |
//! | Canonical implementation (Definition 10) | `models::Canonical` |

pub use crate::budget::Exhausted;
pub use crate::client::{Client, ClientError};
pub use crate::explorer::Explorer;
pub use crate::models;
pub use crate::object::model::{Action, Model};
pub use crate::object::procedure::{Callable, Procedure};
pub use crate::observation::trace::{Ending, Trace};
pub use crate::observation::trace_set::Traces;
pub use crate::property::judge::Judgement;
pub use crate::property::refine::Refinement;
pub use crate::property::simulate::Direction;
pub use crate::report::{Answer, Counterexample, Flaw, Report};
pub use crate::step::Step;
pub use crate::system::general_client::GeneralClient;
pub use crate::system::{Actions, System};
