//! Dongol and Groves's "Contextual trace refinement for concurrent objects", decided for finite systems.
//!
//! Use it through `histcheck::action`. The module [`driven`] is for `histcheck-harness` alone.

#![forbid(unsafe_code)]

pub mod action;
mod budget;
mod client;
pub mod driven;
mod explorer;
pub mod models;
mod object;
mod observation;
mod property;
mod report;
mod step;
mod system;

use action::*;
