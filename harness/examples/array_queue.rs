//! crossbeam-queue 0.3.14: `ArrayQueue`, under the test that `ThingBuf` fails.

use crossbeam_queue::ArrayQueue;
use histcheck_harness::{Subject, spec::Queue};

fn main() {
    Subject::new(Queue::new().capacity(2), || ArrayQueue::new(2))
        .enqueue(|queue, value| queue.push(value).is_ok())
        .dequeue(|queue| queue.pop())
        .stress()
        .assert_holds();
}
