//! The data that the threads of one scheduler share. The modules beside this one act on it.

pub mod checks;
pub mod contents;
pub mod heap;
pub mod held_locks;
pub mod journal;
pub mod reducer;
pub mod shared_depths;
pub mod spin;
pub mod states;
pub mod test;
pub mod thread;
pub mod time;
pub mod turn;
pub mod word_map;
pub mod world;
