//! The library, but for its engines. These share a binary, and so the checker's instances.

mod action;
mod explain;
mod formats;
mod imports;
mod support;
