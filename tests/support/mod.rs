//! Seeded histories for tests and benchmarks.

pub mod clients;
pub mod trace;
pub mod workload;
