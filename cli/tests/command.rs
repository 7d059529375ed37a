//! The commands, as a user calls them.

mod cargo;
mod explain;
mod files;
// Its test runs here, or the whole command would be compiled a second time for it.
#[cfg(target_os = "linux")]
#[path = "../src/heap.rs"]
mod heap;
mod models;
mod objects;
mod readme;
