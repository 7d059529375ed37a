//! Small structures on the standard library's types, with faults that can be switched on.
//!
//! This package's tests and benchmarks need a build with hooks, and so stand apart from the harness's:
//! `cargo histcheck test -p histcheck-hooked`.

pub mod livelock;
pub mod michael_scott;
pub mod pooled;
pub mod ring;
pub mod treiber;
