use heapless::mpmc::Q16;
use histcheck_harness::{Subject, spec::Queue};

#[test]
#[should_panic = "not linearizable"]
fn the_queue_is_linearizable() {
    Subject::new(Queue::new().capacity(16), Q16::new)
        .enqueue(|queue, value| queue.enqueue(value).is_ok())
        .dequeue(|queue| queue.dequeue())
        .assert_holds();
}
