//! All that is particular to x86-64 Linux, apart from the hooks' names.

pub mod arena;
pub mod code;
pub mod context;
pub mod frames;
pub mod image;
pub mod interrupt;
pub mod peek;
pub mod real;
pub mod signals;
