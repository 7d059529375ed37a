//! async-lock 3.5.0: of two waiters, one sleeps on after two calls of `add_permits(1)`.

use async_lock::Semaphore;
use histcheck_harness::{Draw, Model, Subject};

use crate::score::Score;

#[test]
#[rustfmt::skip]
fn semaphore() {
    Subject::new(Model::new(0_u64), || Semaphore::new(0))
        .op("add_permit", Draw::none, |permits, ()| *permits += 1, |it, ()| it.add_permits(1))
        .blocking_op("acquire", Draw::none,
            |permits, ()| permits.checked_sub(1).map(|left| *permits = left),
            |it, ()| it.acquire_blocking().forget())
        .score();
}
