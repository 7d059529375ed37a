//! thingbuf 0.1.5: `push` can spin for ever on a full buffer. 0.1.6 mends it.
//!
//! That release can lose a value, as `thingbuf_skip.rs` shows. So the results are not held to a queue.

use histcheck_harness::{Draw, Model, Subject};
use thingbuf::ThingBuf;

use crate::score::Score;

#[test]
fn full_buffer() {
    Subject::new(Model::new(0_u64), || ThingBuf::<u64>::new(3))
        .op("push", Draw::value, |pushes, _| *pushes += 1, |buffer, value| _ = buffer.push(value))
        .op("pop", Draw::none, |_, ()| (), |buffer, ()| _ = buffer.pop())
        .score();
}
