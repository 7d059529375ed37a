//! All that is particular to Linux with the GNU C library, apart from the functions that the hooks replace.

pub mod arena;
pub mod code;
pub mod context;
pub mod frames;
pub mod image;
pub mod interrupt;
pub mod peek;
pub mod real;
pub mod signals;
