//! parking_lot 0.12.0: a writer that finds the last reader gone does so with no Acquire. 0.12.1 mends it.
//!
//! The lock is used only by threads that a call spawns.

use histcheck_harness::{Draw, Model, Subject};

use crate::score::Score;

#[test]
fn spawned_reader() {
    let read_beside_write = |(): &(), ()| {
        let lock = std::sync::Arc::new(parking_lot::RwLock::new(0));
        let shared = lock.clone();
        let reader = std::thread::spawn(move || *shared.read());
        *lock.write() = 1;
        reader.join().unwrap() <= 1
    };
    Subject::shared(Model::new(()), || ())
        .op("read_beside_write", Draw::none, |(), ()| true, read_beside_write)
        .score();
}
