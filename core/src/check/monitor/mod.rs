//! Monitors: engines that decide one data type in log-linear time, with no search.
//!
//! They see only a [`Timeline`](super::timeline::Timeline), so each serves lin and qc alike. Those
//! for collections share the terms of [`windows`], which is the file to read first.

pub(super) mod collection;
mod cover_counts;
pub(super) mod drains;
mod nesting;
mod priority_queue;
mod queue;
pub(super) mod ranks;
pub(super) mod register;
mod slot_set;
mod stack;
pub(super) mod toggle;
mod unordered_queue;
mod waiting_spans;
mod windows;
