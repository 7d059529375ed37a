//! The properties that an [`Explorer`](super::Explorer) decides, a file for each.

pub(super) mod judge;
pub(super) mod progress;
pub(super) mod refine;
pub(super) mod simulate;
