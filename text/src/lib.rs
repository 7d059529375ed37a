//! How histcheck's messages and traces are put in words and laid out. It knows nothing of histories or
//! of threads, and has no stable interface: use `histcheck` or `histcheck-harness`.

#![forbid(unsafe_code)]

pub mod english;
mod layout;
mod safe;
pub mod sheet;

pub use layout::{BAD, BOLD, DIM, GOOD, Layout, PLAIN, UNSURE, pad};
pub use safe::{clip, escape};
