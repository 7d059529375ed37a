//! Seeded histories for tests and benchmarks.
#![allow(dead_code, reason = "each test and benchmark uses only a part")]

pub mod clients;
pub mod store;
pub mod timed;
pub mod workload;
