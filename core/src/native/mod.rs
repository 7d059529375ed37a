//! What it takes to save a history as native JSON Lines. The readers are in the crate `histcheck`.

pub(crate) mod sources;
pub(crate) mod writer;

pub use sources::Sources;
pub use writer::write_native;
