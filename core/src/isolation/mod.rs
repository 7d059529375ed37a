//! Isolation levels, for transactions on lists or on registers whose writes are distinct.
//!
//! The *committed* transactions are those that returned, and any choice of the pending ones. A level
//! holds if they have a *commit order* under which their reads are as it asks. That order is the witness.
//!
//! A history's [`Versions`](crate::spec::shape::Versions) have the reads that are wrong whatever the order,
//! and its [`graph`] the orders that the others force. A cycle refutes the level, and [`cycles`] names it.
//! With none, a sorting of the graph is a commit order, once [`sight`] or [`write_orders`] has settled what
//! it leaves open.

mod anomaly;
pub(crate) mod cut;
mod cycles;
mod decide;
mod graph;
mod level;
mod lowering;
mod sight;
mod verify;
mod words;
mod worst;
mod write_orders;

use std::sync::Arc;

pub use anomaly::Anomalies;
pub(crate) use anomaly::{Anomaly, Evidence};
pub(crate) use decide::Engine;
pub use level::Level;
pub(crate) use level::Reads;
pub(crate) use lowering::{Act, acts};
pub use lowering::{Lowering, Unfit};
pub use verify::verify;
pub(crate) use words::{Verbal, WordedLink};
pub(crate) use worst::{Worst, worst};

use crate::Unknown;

/// Whether a history satisfies a level.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// It does, in this commit order.
    Holds(Arc<[u32]>),
    /// It does not.
    Violated(Anomalies),
    /// A budget ran out first, or a second opinion disagreed.
    Unknown(Unknown),
}

impl Verdict {
    /// The name in JSON output.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Holds(_) => "holds",
            Self::Violated(_) => "violated",
            Self::Unknown(_) => "unknown",
        }
    }
}
