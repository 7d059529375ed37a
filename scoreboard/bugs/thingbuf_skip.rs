//! thingbuf 0.1.6: `pop` can skip a value, which is then lost.
//!
//! It reads a slot's state while the last lap's `pop` is still at it. If that one leaves and a `push`
//! fills the slot, it then finds that the tail has moved on, and takes the slot for one that was skipped.

use std::collections::VecDeque;

use histcheck_harness::{Draw, Model, Subject};
use thingbuf::ThingBuf;

use crate::score::Score;

#[test]
#[rustfmt::skip]
fn lost_value() {
    Subject::new(Model::new(VecDeque::new()), || ThingBuf::<u64>::new(1))
        .choosing_op("push", Draw::value,
            |all, v, choice| (choice.up_to(1) == 1).then(|| all.push_back(v)).is_some(),
            |buffer, v| buffer.push(v).is_ok())
        .op("pop", Draw::none, |all, ()| all.pop_front(), |buffer, ()| buffer.pop())
        .may_give_up(None::<u64>)
        .score();
}
