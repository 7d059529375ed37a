//! Reading and writing histories.

mod write;

pub use write::write_native;
