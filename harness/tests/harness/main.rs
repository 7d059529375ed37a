//! The harness, through its public interface. No test here needs a lucky race: each runs under loom
//! or forces its schedule.

mod anything;
mod blocking;
mod built_in;
mod careless_drop;
mod keep_going;
mod litmus;
mod locks;
mod loom_faults;
mod models;
mod objects;
mod orderings;
mod outcomes;
mod plain_build;
mod progress;
mod refine;
mod reports;
mod scenarios;
mod stress;
mod support;
mod surface;
mod toy_channel;
mod traces;
mod warnings;
