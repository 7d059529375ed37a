//! The `interleave` runner, in a build with hooks.

#![cfg(any(histcheck, clippy))]

mod accesses;
#[path = "../../../harness/tests/harness/anything.rs"]
mod anything;
mod blocking;
#[path = "../../../harness/tests/harness/careless_drop.rs"]
mod careless_drop;
mod classes;
mod conditions;
#[cfg_attr(target_arch = "aarch64", path = "cpu/aarch64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "cpu/x86_64.rs")]
mod cpu;
mod cuts;
mod docs;
mod heap;
mod histories;
mod litmus;
mod models;
mod opaque;
mod outcomes;
mod primitives;
mod progress;
mod proofs;
mod races;
mod random_classes;
mod refine;
mod reports;
mod support;
mod system;
mod threads;
#[path = "../../../harness/tests/harness/toy_channel.rs"]
mod toy_channel;
mod traces;
